import type { BootwrightError } from '../../errors/error.js';
import type { Parent } from '../graph/linker.js';
import {
  about,
  buildFailure,
  captive,
  cycle,
  disposed,
  needsArguments,
  notYetBuilt,
  ownFault,
  via,
} from '../wiring/messages.js';
import { Node } from '../wiring/model.js';
import { takeArguments, type Call } from '../wiring/recipe.js';
import type { Access, Finisher } from './finisher.js';
import { ScopeState, type Home, type Ledger, type Pending } from './homes.js';
import { ABSENT } from './short-map.js';
import { creatorOf, isPlain, type Supplier } from './suppliers.js';

type Constructor = new (...args: unknown[]) => unknown;
type Factory = (...args: unknown[]) => unknown;

/** Chains longer than this are built from the bottom up, well before the call stack runs out. */
const TALL = 100;

/** Builds services. A request goes one way: inputs, construction, calls, decorators, cache. */
export class Assembler {
  /** The node whose code is running on the call stack. Whatever is resolved meanwhile, it has read. */
  building: Node | undefined = undefined;
  /** The innermost singleton being built on the call stack. */
  singleton: Node | undefined = undefined;
  /** The async build whose turn it is on the call stack. */
  pending: Pending | undefined = undefined;
  readonly finisher: Finisher;
  readonly #singletons: Ledger;
  readonly #access: Access;

  constructor(finisher: Finisher, singletons: Ledger, access: Access) {
    this.finisher = finisher;
    this.#singletons = singletons;
    this.#access = access;
  }

  /** The node's service, from its cache or newly built. */
  produce(node: Node, home: Home): unknown {
    if (node.built) return node.value;
    if (node.lifetime === 'transient') return this.#build(node, home);
    if (node.lifetime === 'singleton') return this.#buildSingleton(node);
    const scope = scopeFor(node, home);
    const held = scope.held.get(node);
    if (held !== ABSENT) return held;
    const service = this.#build(node, scope);
    scope.hold(node, service);
    return service;
  }

  /** Runs one synchronous stretch of an async build. */
  resume<T>(pending: Pending, stretch: () => T): T {
    const { building, singleton, pending: outer } = this;
    this.building = pending.node;
    this.singleton = pending.home instanceof Node ? pending.home : undefined;
    this.pending = pending;
    try {
      return this.finisher.askedBy(pending.caller, stretch);
    } finally {
      this.building = building;
      this.singleton = singleton;

      this.pending = outer;
    }
  }

  /** Makes the undecorated service, from the values of the node's inputs. */
  construct(node: Node, target: unknown, calls: readonly Call[] | undefined, values: unknown[], home: Home): unknown {
    const args = calls ? takeArguments(calls[0]!, values) : values;
    switch (node.kind) {
      case 'class':
      case 'import':
        return new (target as Constructor)(...args);
      case 'factory':
      case 'asyncFactory':
        return (target as Factory)(...args);
      case 'alias':
        return args[0];
      case 'list':
        return args;
      case 'scopeValue':
        return providedValue(node, home);
      case 'parent':
        return (target as Parent).get(node.slot.id as never);
      default:
        return target;
    }
  }

  #buildSingleton(node: Node): unknown {
    const outer = this.singleton;
    this.singleton = node;
    try {
      return keep(node, node, this.#build(node, node));
    } finally {
      this.singleton = outer;
    }
  }

  #build(node: Node, home: Home): unknown {
    const consumer = this.building;
    if (node.kind === 'access') return this.#access(node.target, consumer!.binding?.owner, consumer!, home);
    if (node.busy || node.async || node.state === 'disposed' || node.kind === 'argument') this.#refuse(node, home);
    // A declared consumer that is being built synchronously is taller still, and has done this already.
    if (node.height > TALL && (consumer?.async !== false || !consumer.inputs.includes(node))) this.#buildBelow(node);

    node.busy = true;
    this.building = node;
    try {
      const create = this.#shortcutOf(node);
      if (create !== null && this.finisher.allowsShortcuts()) {
        return this.finisher.own(node, create(home), home);
      }
      const { calls, inputs } = node;
      const values: unknown[] = inputs.slice();
      for (let index = 0; index < inputs.length; index++) values[index] = this.produce(inputs[index]!, home);
      return this.finisher.finish(node, this.construct(node, node.target, calls, values, home), calls, values, home);
    } catch (error) {
      throw buildFailure(error, node);
    } finally {
      node.busy = false;
      this.building = consumer;
    }
  }

  #shortcutOf(node: Node): Supplier<Home> | null {
    if (node.create === undefined) {
      const pays = node.lifetime !== 'singleton' && node.height <= TALL && isPlain(node);
      node.create = pays
        ? creatorOf(
            node,
            node.inputs.map((input) => this.#supplierOf(input)),
          )
        : null;
    }
    return node.create as Supplier<Home> | null;
  }

  /** A plain transient is built as part of its consumer, which stands for it in a cycle and as a reader. */
  #supplierOf(node: Node): Supplier<Home> {
    const create = node.lifetime === 'transient' && !node.built ? this.#shortcutOf(node) : null;
    if (create === null) return (home) => (node.built ? node.value : this.produce(node, home));
    return (home) => {
      try {
        return home === undefined ? create(home) : this.finisher.own(node, create(home), home);
      } catch (error) {
        throw buildFailure(error, node);
      }
    };
  }

  /** Throws if the node cannot be built synchronously now. */
  #refuse(node: Node, home: Home): void {
    const { id } = node.slot;
    if (node.kind === 'argument') throw ownFault(needsArguments(this.building!.slot.id));
    if (node.state === 'disposed') throw disposed(id);
    if (node.busy) throw cycle(id);
    const isPending = (home instanceof ScopeState ? home.ledger : this.#singletons)?.pending.has(node);
    if (!isPending && node.kind !== 'asyncFactory' && node.kind !== 'import') return;
    // The build under way may itself be synchronous, and only waiting for one below it.
    const route = [node];
    for (let next = isPending ? unbuiltAsyncInput(node) : undefined; next; next = unbuiltAsyncInput(next))
      route.push(next);
    const link = route.pop()!;
    throw via(notYetBuilt(link.slot.id), route);
  }

  /** Builds the singletons below a tall node, lowest first, on a stack of its own. */
  #buildBelow(top: Node): void {
    const stack = [{ node: top, next: 0 }];
    const seen = new Set<Node>();
    for (let frame = stack.at(-1); frame; frame = stack.at(-1)) {
      const input = frame.node.inputs[frame.next++];
      if (input) {
        if (!input.built && !seen.has(input)) stack.push({ node: input, next: 0 });
        seen.add(input);
        continue;
      }
      stack.pop();
      try {
        if (frame.node !== top && frame.node.lifetime === 'singleton') this.produce(frame.node, undefined);
      } catch (error) {
        const failure = error as BootwrightError;
        throw failure.code === 'TOO_DEEP'
          ? failure
          : via(
              failure,
              stack.map(({ node }) => node),
            );
      }
    }
  }
}

/** Stores a finished singleton or scoped service in its home. */
export function keep(node: Node, home: Node | ScopeState, service: unknown): unknown {
  if (home instanceof ScopeState) home.hold(node, service);
  else {
    node.value = service;
    node.built = true;
  }
  return service;
}

export function scopeFor({ slot }: Node, home: Home): ScopeState {
  if (home instanceof ScopeState) return home;
  throw home ? captive(slot.id) : about(slot.id, 'NO_SCOPE', 'is scoped', 'Resolve it from createScope().');
}

function providedValue({ slot }: Node, home: Home): unknown {
  const value = (home as ScopeState).provided(slot);
  if (value !== ABSENT) return value;
  throw ownFault(about(slot.id, 'NO_SCOPE', 'was not provided to this scope', 'Call scope.provide(key, value) first.'));
}

function unbuiltAsyncInput({ inputs }: Node): Node | undefined {
  return inputs.find((input) => input.async && !input.built);
}
