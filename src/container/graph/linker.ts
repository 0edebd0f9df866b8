import { BootwrightError, wrap } from '../../errors/error.js';
import { isUserClass } from '../../keys/classes.js';
import { isDescriptor, throughCalls } from '../../keys/descriptors.js';
import { idOf, nameOf, type KeyId } from '../../keys/key.js';
import { unchangedAround } from '../../revisions/span.js';
import { cycle, missingParameter, needsArguments, notBound, trespass, via } from '../wiring/messages.js';
import { Binding, Node, noteRead, Slot, type Fact, type Owner } from '../wiring/model.js';
import { callsOf, flatten, requireDeps, RESOLVER, wiringOf } from '../wiring/recipe.js';
import type { Slots } from '../wiring/slots.js';
import type { Tables } from '../wiring/tables.js';
import type { Graph } from './graph.js';

/** Anything with `get` and `has`. It is asked for what is not bound, with tokens given as their names. */
export interface Parent {
  get(key: never): unknown;
  has(key: never): boolean;
}

/** A wiring error, and whose registrations it comes from. */
export interface Problem {
  readonly error: BootwrightError;
  readonly owners: readonly Owner[];
}

interface Frame {
  readonly node: Node;
  readonly consumer: Frame | undefined;
  /** Each dependency is replaced by its node in turn, which leaves an array of just the right size. */
  readonly deps: unknown[];
  next: number;
  broken: boolean;
}

/** The slot of nodes that stand for no key. */
const NO_SLOT = /* @__PURE__ */ new Slot('');

/** Turns bindings into nodes. It builds nothing, so `get` and `check` find the same problems through it. */
export class Linker {
  autowire = false;
  parent: Parent | undefined;
  readonly #tables: Tables;
  readonly #graph: Graph;
  /** Owns what no module registered: autowired classes. */
  readonly #root: Owner;
  readonly #resolver = leaf('access', RESOLVER);
  /** What the run under way has found. */
  readonly #problems: Problem[] = [];
  readonly #broken: Node[] = [];

  constructor(tables: Tables, graph: Graph, root: Owner) {
    this.#tables = tables;
    this.#graph = graph;
    this.#root = root;
  }

  has(id: KeyId, revision: number): boolean {
    return this.#tables.slots.peek(id)?.baseAt(revision) !== undefined || this.parent?.has(id as never) === true;
  }

  /** The linked node of a slot. Throws the first problem below it. */
  require(slot: Slot, revision: number): Node {
    return this.#linked(this.#nodeIn(slot, revision), revision);
  }

  /** The linked node for any dependency. `read` is told of the parameters and presences that it rests on. */
  resolve(dep: unknown, revision: number, read: (fact: Fact) => void): Node {
    return this.#linked(this.#nodeFor(dep, revision, read), revision);
  }

  /** Links every given slot, and returns every problem. */
  linkAll(slots: Iterable<Slot>, revision: number): Problem[] {
    for (const slot of slots) {
      const node = this.#nodeIn(slot, revision);
      if (node.state === 'unlinked') this.#link(node, revision);
    }
    return this.#endRun();
  }

  #linked(node: Node, revision: number): Node {
    if (node.state === 'unlinked') this.#link(node, revision);
    if (this.#problems.length > 0) throw this.#endRun()[0]!.error;
    return node;
  }

  #endRun(): Problem[] {
    for (const node of this.#broken.splice(0)) node.state = 'unlinked';
    return this.#problems.splice(0);
  }

  #nodeFor(dep: unknown, revision: number, read: (fact: Fact) => void): Node {
    const { slots, parameters } = this.#tables;
    if (!isDescriptor(dep)) {
      const id = idOf(dep);
      if (id === RESOLVER.name) return this.#resolver;
      if (!slots.peek(dep) && !this.#canSupply(id, revision)) throw notBound(id, slots);
      return this.#nodeIn(slots.open(dep), revision);
    }
    switch (dep.kind) {
      case 'value':
        return constant(dep.value);
      case 'param': {
        const { fact, value } = parameters.read(dep.path, revision, dep.schema);
        read(fact);
        if (dep.parse) return constant(dep.parse(value));
        if (value !== undefined) return constant(value);
        if (dep.fallback.length > 0) return constant(dep.fallback[0]);
        throw missingParameter(dep.path, parameters.treeAt(revision));
      }
      case 'optional':
        read(slots.presenceOf(dep.id));
        return this.has(dep.id, revision) ? this.#nodeIn(slots.open(dep.id), revision) : constant(undefined);
      case 'all':
        return this.#nodeIn(slots.listOf(dep.id), revision);
      case 'arg':
        return leaf('argument', undefined);
      case 'lazy':
      case 'lazyAsync':
        return leaf('access', dep);
      case 'scopedCall':
        // Its dependencies are linked when the call is made. A change of their parameters must have it checked again.
        for (const it of throughCalls(dep))
          if (isDescriptor(it) && it.kind === 'param') read(parameters.read(it.path, revision, it.schema).fact);
        return leaf('access', dep);
    }
  }

  /** Built-ins are not autowired: an `Object` or a `String` built for a dependency is always a mistake. */
  #canSupply(id: KeyId, revision: number): boolean {
    return this.has(id, revision) || (this.autowire && isUserClass(id));
  }

  #nodeIn(slot: Slot, revision: number): Node {
    const node = slot.nodeAt(revision);
    if (node && node.state !== 'unlinked') return node;
    if (!slot.baseAt(revision) && !slot.extras?.members && !this.#canSupply(slot.id, revision))
      throw notBound(slot.id, this.#tables.slots);
    return node ?? this.#graph.addNode(slot, revision);
  }

  /** Depth first, on a stack of its own, so that the call stack does not limit the length of a chain. */
  #link(root: Node, revision: number): void {
    let frame: Frame | undefined = this.#enter(root, revision, undefined);
    while (frame) {
      if (frame.next < frame.deps.length) {
        frame = this.#linkNext(frame, revision);
        continue;
      }
      if (frame.broken) this.#broken.push(frame.node);
      finish(frame);
      frame = frame.consumer;
    }
  }

  #enter(node: Node, revision: number, consumer: Frame | undefined): Frame {
    node.state = 'linking';
    try {
      return { node, consumer, deps: this.#define(node, revision).slice(), next: 0, broken: false };
    } catch (error) {
      return this.#report(error, { node, consumer, deps: [], next: 0, broken: false });
    }
  }

  /** Takes the frame's next dependency, or enters it and comes back to it once it is linked. */
  #linkNext(frame: Frame, revision: number): Frame {
    const { node, deps, next } = frame;
    try {
      const input = this.#inputFor(node, deps[next], revision);
      if (input.state === 'unlinked') return this.#enter(input, revision, frame);
      if (input.state === 'linking') throw cycle(input.slot.id);
      const refusal = input.privateTo && trespass(input.slot.id, input.privateTo, node.binding?.owner ?? this.#root);
      if (refusal) throw refusal;
      if (input.inputs.some(isArgument)) throw needsArguments(input.slot.id);
      frame.broken ||= input.state === 'broken';
      input.isTaken = true;
      this.#graph.narrow(node, input);
      deps[next] = input;
    } catch (error) {
      this.#report(error, frame);
    }
    frame.next++;
    return frame;
  }

  #inputFor(node: Node, dep: unknown, revision: number): Node {
    const slot = dep instanceof Slot ? dep : this.#tables.slots.peek(dep);
    return slot?.base ? this.#nodeIn(slot, revision) : this.#describedInput(node, dep, revision);
  }

  #describedInput(node: Node, dep: unknown, revision: number): Node {
    const input = this.#nodeFor(dep, revision, (fact) => {
      noteRead(node, fact);
      this.#graph.narrow(node, unchangedAround(revision, fact.registrations()));
    });
    if (input.kind !== 'access' || input === this.#resolver) return input;
    node.uses ??= new Set();
    for (const it of throughCalls(input.target)) {
      const key = !isDescriptor(it) ? it : 'id' in it ? it.id : undefined;
      if (key !== undefined && idOf(key) !== RESOLVER.name) node.uses.add(this.#tables.slots.open(key));
    }
    return input;
  }

  #report(thrown: unknown, frame: Frame): Frame {
    const route: Node[] = [];
    for (let at: Frame | undefined = frame; at; at = at.consumer) route.push(at.node);
    const error = asLinkError(thrown);
    const loopsAt = error.code === 'CYCLE' ? route.findIndex((node) => nameOf(node.slot.id) === error.path?.[0]) : 0;
    const owners = route.slice(0, loopsAt + 1).flatMap(({ binding }) => binding?.owner ?? []);
    for (const it of error.errors?.length ? error.errors : [error])
      this.#problems.push({ error: via(it, route.toReversed()), owners });
    frame.broken = true;
    return frame;
  }

  /** Sets the node up from what its slot holds in the revision, and returns its dependencies. */
  #define(node: Node, revision: number): readonly unknown[] {
    const { slot } = node;
    const members = slot.extras?.members;
    const base = slot.baseAt(revision);
    const binding =
      slot.bindingAt(revision) ?? (members || this.has(slot.id, revision) ? undefined : this.#autowired(slot));
    this.#graph.narrow(node, base && !slot.extras ? base : unchangedAround(revision, slot.registrations));
    node.binding = binding;
    node.privateTo = base?.private ? base.owner : binding?.private ? binding.owner : undefined;
    node.overridable = binding?.overridable || base?.overridable ? 'itself' : undefined;
    node.calls = undefined;
    node.decorators = binding && slot.extras?.decorators?.at(revision);
    if (!binding) {
      node.kind = members ? 'list' : 'parent';
      node.target = this.parent;
      node.lifetime = 'transient';
      return members?.at(revision).map((member) => member.slot) ?? [];
    }
    node.kind = binding.kind;
    node.target = binding.target;
    node.lifetime = lifetimeOf(binding);
    if (binding.kind === 'unfinished') {
      throw new BootwrightError(
        'INVALID_ARGUMENT',
        'A binding was begun but never finished with toClass(), toValue() or the like.',
      );
    }
    if (binding.kind === 'alias') return [binding.target];
    const deps = requireDeps(binding);
    node.calls = callsOf(binding, deps);
    return flatten(deps, node.calls);
  }

  #autowired(slot: Slot): Binding {
    const binding = new Binding('bind', slot, this.#root);
    binding.kind = 'class';
    binding.target = slot.id;
    return binding;
  }
}

/** Other errors come from the user's code, such as a `static get inject()` that meets a circular import. */
export function asLinkError(thrown: unknown): BootwrightError {
  if (thrown instanceof BootwrightError) return thrown;
  return wrap('UNKNOWN_DEPENDENCIES', 'Reading the dependencies failed', thrown);
}

export function lifetimeOf({ lifetime, kind, target, eager, perBoot }: Binding): Node['lifetime'] {
  if (eager || perBoot) return 'singleton';
  if (kind === 'scopeValue') return 'scoped';
  return lifetime ?? (kind === 'class' ? wiringOf(target)?.lifetime : undefined) ?? 'singleton';
}

/** The slot behind an input that is a lazy handle. */
export function lazySlotOf({ kind, target }: Node, slots: Slots): Slot | undefined {
  return kind === 'access' && isDescriptor(target) && 'id' in target ? slots.open(target.id) : undefined;
}

/** A node that is built from the start. */
export function constant(value: unknown): Node {
  const node = leaf('value', value);
  node.built = true;
  node.value = value;
  return node;
}

function leaf(kind: Node['kind'], target: unknown): Node {
  const node = new Node(NO_SLOT, kind, target);
  node.state = 'linked';
  return node;
}

function isArgument({ kind }: Node): boolean {
  return kind === 'argument';
}

function finish({ node, deps, broken }: Frame): void {
  const inputs = (broken ? deps.filter((dep) => dep instanceof Node) : deps) as Node[];
  node.state = broken ? 'broken' : 'linked';
  node.inputs = inputs;
  node.create = undefined;
  node.async = node.kind === 'asyncFactory' || node.kind === 'import' || node.kind === 'parent';
  node.height = 0;
  for (const input of inputs) {
    node.async ||= input.async;
    node.height = Math.max(node.height, input.height + 1);
  }
  if (node.kind !== 'alias' || broken) return;
  node.lifetime = inputs[0]!.lifetime;
  if (inputs[0]!.overridable) node.overridable ??= 'its target';
}
