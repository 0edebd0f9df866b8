import { abandon, isObject, isPromise } from '../../errors/arguments.js';
import type { BootwrightError } from '../../errors/error.js';
import { byOrder } from '../../hooks/ordered-list.js';
import type { KeyId } from '../../keys/key.js';
import type { Parent } from '../graph/linker.js';
import {
  about,
  buildFailure,
  captive,
  cycle,
  disposed,
  needsArguments,
  noSuchMethod,
  notYetBuilt,
  ownFault,
  via,
} from '../wiring/messages.js';
import { Node, type Decorator, type Owner, type Reader, type TypeDecorator } from '../wiring/model.js';
import { argumentsFor, RESOLVER, valuesOf, type Call } from '../wiring/recipe.js';
import type { Wiring } from '../wiring/wiring.js';
import type { Disposer } from './disposer.js';
import { ScopeState, type Home, type Pending } from './homes.js';
import { ABSENT } from './short-map.js';
import { creatorOf, isPlain, type Supplier } from './suppliers.js';

/** Makes the resolver or lazy handle that `what` asks for, as `owner` sees the container from a build. */
export type Access = (what: unknown, owner: Owner | undefined, consumer: Node, home: Home) => unknown;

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
  /** The `boot` or `ready` that asked for what is being built. */
  caller: Reader | undefined = undefined;
  /** The async build whose turn it is on the call stack. */
  pending: Pending | undefined = undefined;
  readonly #wiring: Wiring;
  readonly #disposer: Disposer;
  readonly #access: Access;

  constructor(wiring: Wiring, disposer: Disposer, access: Access) {
    this.#wiring = wiring;
    this.#disposer = disposer;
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

  /** Runs a request on behalf of a `boot` or `ready`. */
  askedBy<T>(caller: Reader, request: () => T): T {
    const outer = this.caller;
    this.caller = caller;
    try {
      return request();
    } finally {
      this.caller = outer;
    }
  }

  /** Runs one synchronous stretch of an async build. */
  resume<T>(pending: Pending, stretch: () => T): T {
    const { building, singleton, caller, pending: outer } = this;
    this.caller = pending.caller;
    this.building = pending.node;
    this.singleton = pending.home instanceof Node ? pending.home : undefined;
    this.pending = pending;
    try {
      return stretch();
    } finally {
      this.building = building;
      this.singleton = singleton;
      this.caller = caller;
      this.pending = outer;
    }
  }

  /** Makes the undecorated service, from the values of the node's inputs. */
  construct(node: Node, target: unknown, calls: readonly Call[] | undefined, values: unknown[], home: Home): unknown {
    const first = calls?.[0];
    const args = first ? argumentsFor(first.deps, values.splice(0, valuesOf(first.deps).length)) : values;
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

  /** Takes a new service through its calls, which use up `values`, and its decorators. */
  finish(node: Node, service: unknown, calls: readonly Call[] | undefined, values: unknown[], home: Home): unknown {
    const made = isMade(node);
    if (made) this.#own(node, service, home);
    else if (node.kind === 'parent') this.#disposer.disown(service);
    if (calls) for (const call of calls.slice(1)) applyCall(node.slot.id, service, call, values);

    const own = node.decorators;
    const general = this.#wiring.typeDecorators;
    if (!own && general.size === 0) return service;
    const decorators = [...(own ?? []), ...(made ? general.items : [])].toSorted(byOrder);
    return decorators.reduce((inner, decorator) => this.#decorate(node, inner, decorator, home), service);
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
    if (node.height > TALL) this.#buildBelow(node);

    node.busy = true;
    this.building = node;
    try {
      const create = this.#shortcutOf(node);
      if (create !== null && this.caller === undefined && this.#wiring.typeDecorators.size === 0) {
        return this.#own(node, create(home), home);
      }
      const { calls, inputs } = node;
      const values: unknown[] = inputs.slice();
      for (let index = 0; index < inputs.length; index++) values[index] = this.produce(inputs[index]!, home);
      return this.finish(node, this.construct(node, node.target, calls, values, home), calls, values, home);
    } catch (error) {
      throw buildFailure(error, node);
    } finally {
      node.busy = false;
      this.building = consumer;
    }
  }

  /** Hands a new service to its home. */
  #own(node: Node, service: unknown, home: Home): unknown {
    if (home !== undefined) this.#disposer.claim(service, node, home, node.binding?.disposer);
    if (node.lifetime === 'transient') this.#noteParts(home, service);
    return service;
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
        return home === undefined ? create(home) : this.#own(node, create(home), home);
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
    const isPending = (home instanceof ScopeState ? home.ledger : this.#disposer.root)?.pending.has(node);
    if (!isPending && node.kind !== 'asyncFactory' && node.kind !== 'import') return;
    const route = [node];
    for (let at: Node | undefined = node; (at = at.inputs.find((input) => input.async && !input.built)) && isPending;)
      route.push(at);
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

  #decorate(node: Node, inner: unknown, decorator: Decorator | TypeDecorator, home: Home): unknown {
    if (decorator.type === 'decorateEach') {
      if (!decorator.matches(inner) || (isObject(inner) && decorator.seen.has(inner))) return inner;
    }
    const outer = decorator.decorate(inner, this.#access(RESOLVER, decorator.owner, node, home));
    if (decorator.type === 'decorateEach')
      for (const done of [inner, outer]) if (isObject(done)) decorator.seen.add(done);

    const { id } = node.slot;
    const whose = `has a decorator${decorator.owner.name === undefined ? '' : ` in module ${decorator.owner.name}`}`;
    if (outer === undefined && isGiven(node, inner)) {
      const fix = 'Return a replacement: a change in place to a given value could not be undone.';
      throw ownFault(about(id, 'INVALID_ARGUMENT', `is a given value, and ${whose} that returned nothing`, fix));
    }
    if (outer === undefined || outer === inner) return inner;
    if (isPromise(outer) && !isPromise(inner)) {
      abandon(outer);
      throw ownFault(about(id, 'ASYNC_SERVICE', `${whose} that returned a promise`, 'Decorators are synchronous.'));
    }
    if (home) this.#disposer.claimWrapper(outer, inner, node, home);
    this.#noteParts(home, inner);
    if (home !== node) this.#noteParts(home, outer);
    return outer;
  }

  #noteParts(home: Home, part: unknown): void {
    const holder = home instanceof Node ? home : this.caller;
    if (holder) (holder.parts ??= []).push(part);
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

/** Whether the container makes the service itself, rather than passing on someone else's. */
function isMade({ kind }: Node): boolean {
  return kind === 'class' || kind === 'factory' || kind === 'asyncFactory' || kind === 'import';
}

function isGiven({ kind, target, inputs }: Node, service: unknown): boolean {
  return kind === 'alias' ? isGiven(inputs[0]!, service) : kind === 'value' && target === service;
}

function providedValue({ slot }: Node, home: Home): unknown {
  const value = (home as ScopeState).provided(slot);
  if (value !== ABSENT) return value;
  throw ownFault(about(slot.id, 'NO_SCOPE', 'was not provided to this scope', 'Call scope.provide(key, value) first.'));
}

function applyCall(id: KeyId, service: unknown, { deps, member, assign }: Call, values: unknown[]): void {
  const args = argumentsFor(deps, values.splice(0, valuesOf(deps).length));
  if (assign) return assign(service as object, args[0]);
  const method = isObject(service) ? service[member!] : undefined;
  if (typeof method !== 'function') throw ownFault(noSuchMethod(id, member!, service));
  const result: unknown = method.apply(service, args);
  if (!isPromise(result) || result === service) return;
  abandon(result);
  throw ownFault(
    about(
      id,
      'ASYNC_SERVICE',
      `has a set-up method, "${String(member)}", that returned a promise`,
      'Use toAsyncFactory().',
    ),
  );
}
