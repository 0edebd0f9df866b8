// The data that every other part reads. A Slot is a key's place, a Binding says how to fill it, and
// a Node is a binding linked to its dependencies, together with its instance.

import type { BootwrightError } from '../../errors/error.js';
import type { Callee, Listener } from '../../hooks/channel.js';
import type { Hook } from '../../hooks/hook.js';
import { DEFAULT_PRIORITY, nextSequence, type Ordered, type OrderedList } from '../../hooks/ordered-list.js';
import type { KeyId } from '../../keys/key.js';
import type { Call, DependencyList, Lifetime, Recipe } from './recipe.js';

export type BindingKind =
  | 'unfinished'
  | 'value'
  | 'class'
  | 'factory'
  | 'asyncFactory'
  | 'import'
  | 'alias'
  | 'scopeValue';

/** Adds the kinds that only the linker makes: `all(key)`, a parent's service, a handle or resolver, `arg()`. */
export type NodeKind = BindingKind | 'list' | 'parent' | 'access' | 'argument';

export class Slot {
  readonly id: KeyId;
  /** What `bind` gave. Rebinds lie on top of it and count only while it is there. */
  base: Binding | undefined = undefined;
  node: Node | undefined = undefined;
  /** Most keys need none of these, which keeps an unbuilt binding small. */
  extras: SlotExtras | undefined = undefined;

  constructor(id: KeyId) {
    this.id = id;
  }

  /** The binding in force. */
  get binding(): Binding | undefined {
    return this.base && (this.extras?.rebinds?.items.at(-1) ?? this.base);
  }

  get more(): SlotExtras {
    return (this.extras ??= {});
  }
}

export interface SlotExtras {
  rebinds?: OrderedList<Binding>;
  decorators?: OrderedList<Decorator>;
  /** The slot of `all(key)`, on the key's slot and on that of each contribution. */
  list?: Slot;
  /** The contributions, on the slot of `all(key)`. */
  members?: OrderedList<Binding>;
  /** The `@on` handlers of the class in force. */
  handlers?: Handler[];
  /** What `has` and `optional` read: it changes only when the key becomes bound or unbound. */
  presence?: object;
  /** The module that bound the key before it was switched off. */
  formerOwner?: string | undefined;
}

export class Binding implements Ordered, Recipe {
  readonly type: 'bind' | 'rebind' | 'contribute';
  readonly slot: Slot;
  readonly owner: Owner;
  readonly priority: number;
  readonly sequence = nextSequence();
  kind: BindingKind = 'unfinished';
  target: unknown = undefined;
  deps: DependencyList | undefined = undefined;
  steps: readonly Call[] | undefined = undefined;
  lifetime: Lifetime | undefined = undefined;
  eager = false;
  private = false;
  disposer: ((service: unknown) => unknown) | undefined = undefined;

  constructor(type: Binding['type'], slot: Slot, owner: Owner, priority = DEFAULT_PRIORITY) {
    this.type = type;
    this.slot = slot;
    this.owner = owner;
    this.priority = priority;
  }
}

interface Owned extends Ordered {
  readonly owner: Owner;
}

export type Decorate = (service: unknown, resolver: unknown) => unknown;

export interface Decorator extends Owned {
  readonly type: 'decorate';
  readonly slot: Slot;
  readonly optional: boolean;
  readonly decorate: Decorate;
}

export interface TypeDecorator extends Owned {
  readonly type: 'decorateEach';
  readonly name: string;
  readonly matches: (service: unknown) => boolean;
  readonly decorate: Decorate;
  readonly seen: WeakSet<object>;
}

/** With a `method`, `target` is the service's {@link Slot}. */
export interface Handler extends Listener {
  readonly type: 'on';
  readonly owner: Owner;
}

export function newHandler(
  hook: Hook,
  { target, method, owner }: Callee & { readonly owner: Owner },
  { priority = DEFAULT_PRIORITY, once = false }: { priority?: number; once?: boolean } = {},
  sequence = nextSequence(),
): Handler {
  return { type: 'on', hook, target, method, owner, priority, sequence, once, active: false, direct: undefined };
}

export interface Mute extends Callee, Owned {
  readonly type: 'off';
  readonly owner: Owner;
  readonly hook: Hook;
}

/** Its priority is its level: defaults lie below parameters. */
export interface ParameterLayer extends Owned {
  readonly type: 'parameters';
  readonly tree: Record<string, unknown>;
}

export type Registration = Binding | Decorator | TypeDecorator | Handler | Mute | ParameterLayer;

export function isBinding(registration: Registration): registration is Binding {
  return registration instanceof Binding;
}

/** The rank of an app's `overrides`, which win over every module and may reach private bindings. */
export const OVERRIDING = Number.MAX_SAFE_INTEGER;

/** A module, or a bare container. Its registrations are the one list that undoes all it did. */
export class Owner {
  readonly name: string | undefined;
  rank: number;
  /** While set, wiring conflicts are collected here instead of thrown. */
  problems: BootwrightError[] | undefined = undefined;
  /** While set, makes the error that new registrations get. */
  refusal: (() => BootwrightError) | undefined = undefined;
  /** Past `register`: what it rebinds or decorates now must exist already. */
  late = false;
  /** Being switched on, and not yet committed. */
  pending = false;
  #registrations: Registration[] = [];
  #forgotten: Set<Registration> | undefined;

  constructor(name: string | undefined, rank: number) {
    this.name = name;
    this.rank = rank;
  }

  get registrations(): readonly Registration[] {
    this.#compact();
    return this.#registrations;
  }

  remember(registration: Registration): void {
    if (this.#forgotten?.delete(registration) !== true) this.#registrations.push(registration);
  }

  /** Removals are batched, so that adding and removing many handlers stays linear. */
  forget(registration: Registration): void {
    (this.#forgotten ??= new Set()).add(registration);
    if (this.#forgotten.size * 2 > this.#registrations.length) this.#compact();
  }

  #compact(): void {
    const forgotten = this.#forgotten;
    if (!forgotten) return;
    this.#registrations = this.#registrations.filter((registration) => !forgotten.has(registration));
    this.#forgotten = undefined;
  }
}

/** A build, or a module's `boot` and `ready`. It is redone when something that it read changes. */
export interface Reader {
  /** Nodes, slots, presences, filters' channels and parameters. */
  reads: Set<object> | undefined;
  /** The transients built for it, and a service's undecorated forms, for `decorateEach` to match. */
  parts: unknown[] | undefined;
}

/** What one switch replaced. It serves the scopes that were open then, and undoes a failed switch. */
export interface Past {
  readonly generation: number;
  /** `null` for a key that was not bound. */
  readonly nodes: Map<Slot, Node | null>;
  readonly retired: Node[];
}

const NONE: readonly never[] = [];

export class Node implements Reader {
  readonly slot: Slot;
  /** Missing on the nodes that the linker makes for descriptors and for a parent's services. */
  binding: Binding | undefined = undefined;
  kind: NodeKind;
  target: unknown;
  lifetime: Lifetime = 'transient';
  /** `broken` lasts for one run of the linker, so that a problem is reported once. */
  state: 'unlinked' | 'linking' | 'linked' | 'broken' | 'disposed' = 'unlinked';
  inputs: readonly Node[] = NONE;
  /** How `inputs` are shared out. Missing when they are all positional arguments. */
  calls: readonly Call[] | undefined = undefined;
  decorators: readonly Decorator[] | undefined = undefined;
  privateTo: Owner | undefined = undefined;
  /** Something on the way is async. */
  async = false;
  /** The longest chain of inputs below this node. */
  height = 0;

  /** The shortcut of a plain node that has been built before; `null` for one that is not plain. */
  create: ((holder: never) => unknown) | null | undefined = undefined;

  built = false;
  value: unknown = undefined;
  /** Being built on the call stack right now. */
  busy = false;
  /** Instances held by open scopes, and async builds under way. */
  instances = 0;
  parts: unknown[] | undefined = undefined;
  reads: Set<object> | undefined = undefined;
  /** Lazy edges and later uses of its resolver. They order disposal, but do not spread a switch. */
  uses: Set<Slot> | undefined = undefined;
  /** The generation of wiring that it last took something from. */
  generation = 0;
  retiredIn: Past | undefined = undefined;

  constructor(slot: Slot, kind: NodeKind, target?: unknown) {
    this.slot = slot;
    this.kind = kind;
    this.target = target;
  }

  get module(): string | undefined {
    return this.binding?.owner.name;
  }
}

/** Records a read, and says whether it is a new one. */
export function noteRead(reader: Reader, source: object): boolean {
  const reads = (reader.reads ??= new Set());
  return reads.size < reads.add(source).size;
}

/** The nodes that a reader took, declared or not. */
export function sourcesOf(reader: Reader): readonly Node[] {
  const declared = reader instanceof Node ? reader.inputs : NONE;
  return reader.reads ? [...declared, ...[...reader.reads].filter((source) => source instanceof Node)] : declared;
}
