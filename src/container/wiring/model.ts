// The data that every other part reads. A Slot is a key's place, a Binding says how to fill it, and
// a Node is a binding linked to its dependencies, together with its instance. Registrations and nodes
// are spans: each exists in a run of revisions, so one slot can serve old and new work at once.

import type { BootwrightError } from '../../errors/error.js';
import type { Callee, Listener } from '../../hooks/channel.js';
import type { Hook } from '../../hooks/hook.js';
import { DEFAULT_PRIORITY, nextSequence } from '../../hooks/ordered-list.js';
import type { Ordered, OrderedList, Ranked } from '../../hooks/ordered-list.js';
import type { KeyId } from '../../keys/key.js';
import { covers, FOREVER, type Span } from '../../revisions/span.js';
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

const NONE: readonly never[] = [];

export class Slot {
  readonly id: KeyId;
  /** The newest of what `bind` gave. Rebinds lie on top of it, and count only while it is there. */
  base: Binding | undefined = undefined;
  /** The newest node. Those of other revisions hang on its `sibling`. */
  node: Node | undefined = undefined;
  /** Most keys need none of these, which keeps an unbuilt binding small. */
  extras: SlotExtras | undefined = undefined;

  constructor(id: KeyId) {
    this.id = id;
  }

  get more(): SlotExtras {
    return (this.extras ??= {});
  }

  baseAt(revision: number): Binding | undefined {
    const { base } = this;
    return base && covers(base, revision) ? base : this.extras?.olderBases?.find((it) => covers(it, revision));
  }

  /** The binding in force: the last rebind, or else the base. */
  bindingAt(revision: number): Binding | undefined {
    const base = this.baseAt(revision);
    return base && (this.extras?.rebinds?.at(revision).at(-1) ?? base);
  }

  nodeAt(revision: number): Node | undefined {
    let { node } = this;
    while (node !== undefined && !covers(node, revision)) node = node.sibling;
    return node;
  }

  /** The nodes of every revision. */
  get nodes(): Node[] {
    const nodes: Node[] = [];
    for (let { node } = this; node; node = node.sibling) nodes.push(node);
    return nodes;
  }

  /** The registrations of every revision that say what the key gives. */
  get registrations(): Span[] {
    const { olderBases = NONE, rebinds, decorators, members } = this.extras ?? {};
    const lists = [rebinds, decorators, members].flatMap((list) => [...(list?.members ?? NONE)]);
    return [...(this.base ? [this.base] : NONE), ...olderBases, ...lists];
  }
}

export interface SlotExtras {
  /** The bases that older revisions still see. */
  olderBases?: Binding[];
  rebinds?: OrderedList<Binding>;
  decorators?: OrderedList<Decorator>;
  /** The slot of `all(key)`, on the key's slot and on that of each contribution. */
  list?: Slot;
  /** The contributions, on the slot of `all(key)`. */
  members?: OrderedList<Binding>;
  /** The `@on` handlers of the class that the key is bound to. */
  handlers?: Set<Handler>;
  /** What `has` and `optional` read. It changes only when the key becomes bound or unbound. */
  presence?: Fact;
  /**
   * What `optional` also reads while the key is unbound. It never changes, and shows that the reader would take the
   * service.
   */
  wish?: Fact;
  /** What `make` reads. It changes with the key's binding and decorators. */
  definition?: Fact;
  /** The module that bound the key before it was switched off. */
  formerOwner?: string | undefined;
}

export class Binding implements Ordered, Recipe {
  readonly type: 'bind' | 'rebind' | 'contribute';
  readonly slot: Slot;
  readonly owner: Owner;
  readonly priority: number;
  readonly sequence = nextSequence();
  since = 0;
  until = FOREVER;
  kind: BindingKind = 'unfinished';
  target: unknown = undefined;
  deps: DependencyList | undefined = undefined;
  steps: readonly Call[] | undefined = undefined;
  lifetime: Lifetime | undefined = undefined;
  eager = false;
  perBoot = false;
  private = false;
  overridable = false;
  disposer: ((service: unknown) => unknown) | undefined = undefined;

  constructor(type: Binding['type'], slot: Slot, owner: Owner, priority = DEFAULT_PRIORITY) {
    this.type = type;
    this.slot = slot;
    this.owner = owner;
    this.priority = priority;
  }
}

export interface Owned extends Ordered {
  readonly owner: Owner;
}

/** The members that every registration has. The wiring sets the span when it is added. */
export function ownedBy(owner: Owner, priority = DEFAULT_PRIORITY): Owned {
  return { owner, priority, sequence: nextSequence(), since: 0, until: FOREVER };
}

export type Decorate = (service: unknown, resolver: unknown, key?: KeyId) => unknown;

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
  /** The objects that it has decorated or made. One that it wrapped has the node that holds the wrapper. */
  readonly seen: WeakMap<object, Node | undefined>;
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
  const state = { since: 0, until: FOREVER, addedBy: undefined, active: true, direct: undefined };
  return { type: 'on', hook, target, method, owner, priority, sequence, once, ...state };
}

export interface Off extends Callee, Owned {
  readonly type: 'off';
  readonly owner: Owner;
  readonly hook: Hook;
}

/** One call of `setDefaults` or `setParameters`, or an app's stored settings. The priority says which it is. */
export interface ParameterLayer extends Owned {
  readonly type: 'parameters';
  readonly tree: Record<string, unknown>;
  /** The paths that come from a later reading of the config files, each with the tree of that reading. */
  readonly renewed?: ReadonlyMap<string, Record<string, unknown>> | undefined;
}

export type Registration = Binding | Decorator | TypeDecorator | Handler | Off | ParameterLayer;

export function isBinding(registration: Registration): registration is Binding {
  return registration instanceof Binding;
}

/** The key that a contribution is added to. Its own slot may go by another name. */
export function listKeyOf({ slot }: Binding): KeyId {
  return slot.more.list!.id;
}

/** The rank of an app's `overrides`, which win over every module and may reach private bindings. */
export const OVERRIDING = Number.MAX_SAFE_INTEGER;

/**
 * A bare container, a module, or one boot of a module. Ending an owner's registrations undoes all that it did. Its span
 * is the revisions that its code may see. Of the three kinds, only a boot is ever a reader.
 */
export class Owner implements Ranked, Span, Reader {
  readonly name: string | undefined;
  /** For a boot, the owner of its module. Any other owner is its own. */
  readonly module: Owner;
  since: number;
  until = FOREVER;
  reads: Set<Source> | undefined = undefined;
  parts: unknown[] | undefined = undefined;
  readonly #listed: Ranked;
  #refusal: (() => BootwrightError) | undefined = undefined;
  #registrations: Registration[] = [];
  #forgotten: Set<Registration> | undefined = undefined;

  constructor(listed: Ranked, since = 0, module?: Owner) {
    this.name = listed.name;
    this.module = module ?? this;
    this.since = since;
    this.#listed = listed;
  }

  get rank(): number {
    return this.#listed.rank;
  }

  /** Whether a check is still to come, which will find the rebinds and decorators that match nothing. */
  get awaitsCheck(): boolean {
    return true;
  }

  /** Whether its module has been switched off. */
  get isOff(): boolean {
    return false;
  }

  /** Whether another owner's binding gives way to this one's in the draft, and is no conflict. */
  displaces(_rival: Owner): boolean {
    return false;
  }

  /** The boots that cannot be run again for what this owner registers. */
  get fixedReaders(): readonly Owner[] {
    return NONE;
  }

  get registrations(): readonly Registration[] {
    this.#compact();
    return this.#registrations;
  }

  /** From now on, registrations get the error that `refusal` makes. */
  refuse(refusal: () => BootwrightError): void {
    this.#refusal = refusal;
  }

  get isOpen(): boolean {
    return this.#refusal === undefined;
  }

  assertOpen(): void {
    if (this.#refusal) throw this.#refusal();
  }

  remember(registration: Registration): void {
    this.#registrations.push(registration);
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

/** Something about the wiring that can be read and is no service, such as a parameter or a filter's handlers. */
export class Fact {
  /** The key, the parameter's path or the filter's name, for messages. */
  readonly id: KeyId;
  /** The revision in which the fact last changed. */
  changedIn = 0;
  /** Gives the registrations, of all revisions, that bear on the fact. */
  readonly registrations: () => Iterable<Span>;

  constructor(id: KeyId, registrations: () => Iterable<Span>) {
    this.id = id;
    this.registrations = registrations;
  }
}

export type Source = Node | Fact;

/** A build or a boot. It is done again when something that it read changes. */
export interface Reader {
  reads: Set<Source> | undefined;
  /** The transients built for it, and a service's undecorated forms, for `decorateEach` to match. */
  parts: unknown[] | undefined;
}

/**
 * A binding linked to its dependencies, with its singleton. A node's span is the revisions in which that binding and
 * all that it took are the same. A node whose span has ended is retired.
 */
export class Node implements Reader, Span {
  readonly slot: Slot;
  /** The slot's next node, which serves other revisions. */
  sibling: Node | undefined = undefined;
  since = 0;
  until = FOREVER;
  /** Missing on the nodes that the linker makes for descriptors and for a parent's services. */
  binding: Binding | undefined = undefined;
  kind: NodeKind;
  target: unknown;
  lifetime: Lifetime = 'transient';
  /** `broken` lasts for one run of the linker, so that a problem is reported once. */
  state: 'unlinked' | 'linking' | 'linked' | 'broken' | 'disposed' = 'unlinked';
  inputs: readonly Node[] = NONE;
  /** Whether another node has linked to it or read it. If not, a change of it need not be spread. */
  isTaken = false;
  /** How `inputs` are shared out. Missing when they are all positional arguments. */
  calls: readonly Call[] | undefined = undefined;
  decorators: readonly Decorator[] | undefined = undefined;
  privateTo: Owner | undefined = undefined;
  /** A scope may provide its own service for this key, or for the one that it is an alias of. */
  overridable: 'itself' | 'its target' | undefined = undefined;
  /** Something on the way is async. */
  async = false;
  /** The longest chain of inputs below this node. */
  height = 0;

  /** The closure that builds the node, once it has been built before. It is `null` for a node that cannot have one. */
  create: ((holder: never) => unknown) | null | undefined = undefined;

  built = false;
  value: unknown = undefined;
  /** Being built on the call stack right now. */
  busy = false;
  /** Instances held by open scopes, and async builds under way. */
  instances = 0;
  parts: unknown[] | undefined = undefined;
  reads: Set<Source> | undefined = undefined;
  /** Lazy edges and later uses of its resolver. They order disposal, but do not spread a change. */
  uses: Set<Slot> | undefined = undefined;

  constructor(slot: Slot, kind: NodeKind, target?: unknown) {
    this.slot = slot;
    this.kind = kind;
    this.target = target;
  }

  /** Whether `value` is what everybody gets, in any scope. */
  get isReady(): boolean {
    return this.built && this.overridable === undefined;
  }

  get module(): string | undefined {
    return this.binding?.owner.name;
  }
}

/** Whether the container makes the node's service itself, rather than passing on someone else's. */
export function isMade({ kind }: Node): boolean {
  return kind === 'class' || kind === 'factory' || kind === 'asyncFactory' || kind === 'import';
}

/** The node, and those that it is an alias of, in turn. */
export function throughAliases(node: Node): Node[] {
  const route = [node];
  for (let at = node; at.kind === 'alias';) route.push((at = at.inputs[0]!));
  return route;
}

export function noteRead(reader: Reader, source: Source): void {
  (reader.reads ??= new Set()).add(source);
  if (source instanceof Node && reader instanceof Node) source.isTaken = true;
}

/** The nodes that a reader took, declared or not. */
export function sourcesOf(reader: Reader): readonly Node[] {
  const declared = reader instanceof Node ? reader.inputs : NONE;
  return reader.reads ? [...declared, ...[...reader.reads].filter((source) => source instanceof Node)] : declared;
}
