import { runAs } from '../async/tracer.js';
import { aFunction, expect, invalid, mustBe } from '../errors/arguments.js';
import { together, type BootwrightError } from '../errors/error.js';
import type { Action, AsyncAction, AsyncFilter, Filter, Hook } from '../hooks/hook.js';
import {
  isDescriptor,
  isScopedCall,
  type Dependencies,
  type DescribedCall,
  type Descriptor,
  type Lazy,
  type LazyAsync,
} from '../keys/descriptors.js';
import {
  idOf,
  nameOf,
  type AnyToken,
  type Class,
  type ClassKey,
  type Key,
  type KeyId,
  type Token,
} from '../keys/key.js';
import type { ArgumentsOf, ResultOf } from '../keys/methods.js';
import type { Blueprint } from './blueprint.js';
import { createHandle } from './handles/handle.js';
import { GET_BOXED } from './resolution/async-injector.js';
import { CALL_IN_SCOPE, callInScope } from './resolution/call-in-scope.js';
import { Emitter } from './resolution/dispatch.js';
import { ASYNC_DISPOSE } from './resolution/disposer.js';
import type { Engine } from './resolution/engine.js';
import type { Access } from './resolution/post-processor.js';
import { ScopeState } from './resolution/holders.js';
import { call, make, MAKE_FOR_CHILD, makeForChild } from './resolution/make-and-call.js';
import { Request } from './resolution/request.js';
import { ABSENT } from './resolution/short-map.js';
import { linkPlainly, plainNodeIn } from './resolution/shortcuts.js';
import { Site } from './resolution/site.js';
import { isPlain, viewOfKey, viewOfScope } from './resolution/view.js';
import { about } from './wiring/messages.js';
import type { Slot } from './wiring/model.js';
import { isBuiltIn, RESOLVER } from './wiring/recipe.js';

/** A class's public members as a plain shape, so that the types of two installed copies agree. */
export type Public<T> = { [K in keyof T]: T[K] };

/** The read side, which containers, scopes, apps and module contexts share. */
export interface Resolver extends Public<ResolverFace> {}

/** Injects the consumer's own resolver. What it resolves while the consumer is built counts as read. */
export const Resolver = RESOLVER as Token<Resolver>;

/** Holds scoped services and values, such as those of one request, until it is disposed. */
export interface Scope extends Public<ScopeFace> {}

/**
 * What `scopedCall` injects. It makes the call in the given scope, and returns a promise if it has to wait for a
 * service.
 */
export type ScopedCall<A extends unknown[], R> = (scope: Resolver, ...args: A) => R | Promise<Awaited<R>>;

/** The methods that `[subject, 'method']` can name: a key's service's, a class's own, or an object's. */
type MethodsAt<S> = S extends string | symbol
  ? Record<string | symbol, (...args: unknown[]) => unknown>
  : S extends AnyToken<infer T>
    ? Lazy<T>
    : S extends ClassKey<infer T>
      ? Lazy<T> & Omit<Lazy<S>, keyof T>
      : Lazy<S>;

export class ResolverFace {
  readonly #site: Site;
  #emitter: Emitter | undefined = undefined;

  /** @internal */
  constructor(site: Site) {
    this.#site = site;
  }

  /** The service. Throws if something on the way is async and not yet built, or is no instance of `type`. */
  get<T = unknown>(dependency: Key<T> | Descriptor<T>): T;
  get<T>(dependency: Key | Descriptor<unknown>, type: ClassKey<T>): T;
  get(dependency: unknown, type?: ClassKey<unknown>): unknown {
    const service = get(this.#site, dependency);
    return type === undefined ? service : checked(dependency, service, type as Class);
  }

  /** The service, once everything async on the way is built. Overlapping requests share one build. */
  async getAsync<T = unknown>(dependency: Key<T> | Descriptor<T>): Promise<Awaited<T>> {
    const [service] = isAccess(dependency) ? [access(this.#site, dependency)] : await this[GET_BOXED](dependency);
    return service as Awaited<T>;
  }

  /** @internal */
  [GET_BOXED](dependency: unknown): Promise<[unknown]> {
    const site = this.#site;
    const request = new Request(site, viewOfKey(site, site.slots.peek(dependency)));
    return request.produceAsync((again) => again.nodeFor(dependency));
  }

  /** Whether the key is bound, here or in the parent. What autowiring could build does not count. */
  has(key: Key): boolean {
    return new Request(this.#site).has(key);
  }

  /** The names of the tokens and strings that are bound here. */
  names(): string[] {
    const request = new Request(this.#site);
    const ids = [...this.#site.slots.named()].map(({ id }) => id);
    return ids.filter((id): id is string => typeof id === 'string' && !isBuiltIn(id) && request.has(id));
  }

  /** A handle that builds the service at its first method call, and follows the key through switches. */
  lazy<T>(key: ClassKey<T>): T;
  lazy<T>(key: Key<T>): Lazy<T>;
  lazy(key: Key): unknown {
    return handle(this.#site, key, false);
  }

  /** Like `lazy`, for async and imported services: each method returns a promise. */
  lazyAsync<T>(key: Key<T>): LazyAsync<T> {
    return handle(this.#site, key, true) as LazyAsync<T>;
  }

  /**
   * Builds a new instance, bound or not, and keeps none. `args` fill the `arg()`s of an array of
   * dependencies; for a record of them, pass one record of overrides.
   */
  make<T = unknown>(what: Key<T> | Blueprint<T>, ...args: unknown[]): T {
    return make(get, this.#site, what, args) as T;
  }

  /** @internal */
  [MAKE_FOR_CHILD](id: KeyId, args: unknown[]): [unknown] | undefined {
    return makeForChild(get, this.#site, id, args);
  }

  /** Runs a function, or a static or instance method, with its dependencies. `args` work as in `make`. */
  call<A extends unknown[], R>(fn: (...args: A) => R, deps?: NoInfer<Dependencies<A>>, ...args: unknown[]): R;
  call<S, M extends keyof MethodsAt<S>>(
    method: readonly [subject: S, method: M],
    deps?: NoInfer<Dependencies<ArgumentsOf<MethodsAt<S>[M]>>>,
    ...args: unknown[]
  ): ResultOf<MethodsAt<S>[M]>;
  call(callee: unknown, deps?: unknown, ...args: unknown[]): unknown {
    return call(get, this.#site, callee, deps, args);
  }

  /** @internal */
  [CALL_IN_SCOPE]({ owner, consumer }: Site, described: DescribedCall, args: unknown[]): unknown {
    const site = this.#site.as(owner);
    return runAs(site.engine.stack.tracer, owner, () => callInScope(get, site, described, consumer, args));
  }

  /** Runs every handler of an action, then throws what failed. */
  emit<A extends unknown[]>(hook: Action<A>, ...args: NoInfer<A>): void;
  emit<A extends unknown[]>(hook: AsyncAction<A>, ...args: NoInfer<A>): Promise<void>;
  emit(hook: Hook, ...args: unknown[]): unknown {
    return (this.#emitter ??= new Emitter(this.#site)).dispatch(hook, args, false);
  }

  /** Passes a value through the handlers of a filter, and stops at the first failure. */
  apply<V, A extends unknown[]>(hook: Filter<V, A>, value: NoInfer<V>, ...args: NoInfer<A>): V;
  apply<V, A extends unknown[]>(hook: AsyncFilter<V, A>, value: NoInfer<V>, ...args: NoInfer<A>): Promise<V>;
  apply(hook: Hook, ...args: unknown[]): unknown {
    return (this.#emitter ??= new Emitter(this.#site)).dispatch(hook, args, true);
  }

  /** Opens a scope, which the caller must dispose. One opened from a scope inherits its provided values. */
  createScope(): Scope {
    return new ScopeFace(openScope(this.#site));
  }
}

export class ScopeFace extends ResolverFace {
  readonly #site: Site;
  readonly #state: ScopeState;

  /** @internal */
  constructor(site: Site) {
    super(site);
    this.#site = site;
    this.#state = site.scope!;
  }

  /** Gives this scope its value for a key that is `toScopeValue()` or `overridable()`. The value is never disposed. */
  provide<T>(key: Key<T>, value: NoInfer<T>): void {
    const site = this.#site;
    const node = plainNodeIn(site, site.slots.peek(key)) ?? new Request(site).nodeFor(key);
    const { slot } = node;
    const isScopeValue = node.kind === 'scopeValue';
    if (!isScopeValue && node.overridable !== 'itself')
      throw about(
        slot.id,
        'INVALID_ARGUMENT',
        'cannot be provided',
        'Bind it with toScopeValue(), or add overridable().',
      );
    if (this.#state.held.get(slot) !== ABSENT || this.#state.held.get(node) !== ABSENT) {
      throw about(slot.id, 'ALREADY_BUILT', 'has a value in this scope already');
    }
    site.engine.disposer.disown(value);
    this.#state.held.add(slot, value);
    if (isScopeValue && !node.decorators?.length) this.#state.hold(node, value);
  }

  /** Disposes what the scope built, consumers first. Every disposer runs; failures are thrown together. */
  dispose(): Promise<void> {
    return this.#site.engine.disposer.disposeScope(this.#state)?.then(throwAny) ?? DONE;
  }

  [ASYNC_DISPOSE](): Promise<void> {
    return this.dispose();
  }
}

function openScope(site: Site): Site {
  const { engine, scope, owner, stack } = site;
  engine.assertOpen(scope);
  const view = isPlain(site) ? undefined : viewOfScope(site);
  const revision = view?.revision ?? engine.revisions.committed;
  const state = new ScopeState(revision, engine.activity.enter(revision), scope, stack.singleton, view?.openedFor);
  return new Site(engine, owner, state);
}

const DONE = Promise.resolve();

function throwAny(failures: readonly BootwrightError[]): void {
  if (failures.length > 0) throw together('DISPOSE_FAILED', 'The scope is disposed, but not cleanly', failures);
}

/**
 * How an engine's builds get their resolvers and handles.
 * @internal
 */
export function accessFor(engine: Engine): Access {
  return (what, owner, consumer, holder) => {
    const build = engine.asyncInjector.buildOnStack;
    return access(
      new Site(engine, owner ?? engine.root, holder, consumer, build?.node === consumer ? build : undefined),
      what,
    );
  };
}

function get(site: Site, dependency: unknown): unknown {
  const cached = typeof dependency === 'object' && dependency !== null ? site.singletons.get(dependency) : undefined;
  return cached !== undefined && isPlain(site) ? cached : resolve(site, dependency);
}

function resolve(site: Site, dependency: unknown): unknown {
  const slot = site.slots.peek(dependency);
  const node = plainNodeIn(site, slot) ?? linkPlainly(site, slot);
  if (node === undefined) return isAccess(dependency) ? access(site, dependency) : resolveFully(site, slot, dependency);
  if (!node.isReady)
    return site.engine.injector.produce(node, site.consumer === undefined ? site.scope : site.holderFor(node));
  return typeof dependency === 'object' ? site.singletons.set(dependency!, node.value) : node.value;
}

function resolveFully(site: Site, slot: Slot | undefined, dependency: unknown): unknown {
  const request = new Request(site, viewOfKey(site, slot));
  return request.produce(request.nodeFor(dependency));
}

function isAccess(dependency: unknown): boolean {
  if (!isDescriptor(dependency)) return idOf(dependency) === RESOLVER.name;
  if (dependency.kind === 'arg')
    throw invalid('arg() stands for an argument of make() or call(), and cannot be resolved.');
  return dependency.kind === 'lazy' || dependency.kind === 'lazyAsync' || dependency.kind === 'scopedCall';
}

function access(site: Site, what: unknown): unknown {
  if (isScopedCall(what)) return callerOf(site, what);
  return isDescriptor(what) && 'id' in what ? handle(site, what.id, what.kind === 'lazyAsync') : new ResolverFace(site);
}

function callerOf(declaredAt: Site, described: DescribedCall): ScopedCall<unknown[], unknown> {
  return (scope, ...args) => {
    if (!(CALL_IN_SCOPE in Object(scope))) throw mustBe('The first argument of a scoped call', 'a scope', scope);
    return (scope as ResolverFace)[CALL_IN_SCOPE](declaredAt, described, args);
  };
}

function handle(site: Site, key: unknown, async: boolean): unknown {
  return createHandle(site, site.engine.wiring.slots.open(key), async);
}

function checked(dependency: unknown, service: unknown, type: Class): unknown {
  expect('The second argument of get()', aFunction, type);
  if (Object(service) instanceof type && service !== null && service !== undefined) return service;
  const id = isDescriptor(dependency) ? ('id' in dependency ? dependency.id : dependency.kind) : idOf(dependency);
  throw about(id, 'WRONG_TYPE', `is not an instance of ${nameOf(type)}`);
}
