import { aFunction, expect, invalid, mustBe } from '../errors/arguments.js';
import { isConstructor } from '../keys/classes.js';
import type { Dependencies, Dependency, Untyped } from '../keys/descriptors.js';
import { brandOf, idOf, labelOf, type Key } from '../keys/key.js';
import { withStep, type Blueprint, type BlueprintData, type ThenCall } from './blueprint.js';
import type { Engine } from './resolution/engine.js';
import type { Resolver } from './resolver.js';
import type { Binding, BindingKind } from './wiring/model.js';
import { listOf, type Lifetime } from './wiring/recipe.js';
import { settingsAt, type Schema } from './wiring/settings.js';

/** Lets the compiler check `static inject`: by position when it is `as const`, else by type alone. */
export interface Injected<A extends unknown[]> {
  readonly inject?: NoInfer<Dependencies<A> | Array<Dependency<A[number]>>>;
  readonly prototype: unknown;
}

/** What may follow a binding's target. */
export interface BindingOptions<T> {
  /** A new instance for every use. It belongs to the scope or singleton it is built for, else to the caller. */
  transient(): BindingOptions<T>;
  /** One instance for each scope. */
  scoped(): BindingOptions<T>;
  /** In an app, builds the singleton just before its module boots. */
  eager(): BindingOptions<T>;
  /**
   * In an app, the singleton lasts for one boot of its module: a reboot or a rollback builds it, and its consumers,
   * anew. Use it for a singleton that `boot` fills or `shutdown` closes.
   */
  perBoot(): BindingOptions<T>;
  /** Only the binding's own module may use, rebind or decorate it. */
  private(): BindingOptions<T>;
  /** A scope may `provide` its own service for the key. Singletons keep the shared one. */
  overridable(): BindingOptions<T>;
  /** Calls a method after construction and before any decorator. */
  thenCall(...call: ThenCall<T>): BindingOptions<T>;
  /** Takes the place of `Symbol.asyncDispose` and `Symbol.dispose`. It gets the undecorated service. */
  onDispose(dispose: (service: T) => unknown): BindingOptions<T>;
}

/** Says what a key is bound to. If one of its calls throws, the binding is gone. */
export interface BindingBuilder<T> extends BindingOptions<T> {
  /** Given back as it is, function or promise too, and never disposed. */
  toValue(value: T): Pick<BindingOptions<T>, 'private' | 'overridable'>;
  toClass<S extends T, A extends unknown[]>(
    type: new (...args: A) => S,
    deps: NoInfer<Dependencies<A>>,
  ): BindingOptions<S>;
  /** Takes the dependencies from `static inject` or from decorators. */
  toClass<S extends T, A extends unknown[]>(type: (new (...args: A) => S) & Injected<A>): BindingOptions<S>;
  /** For a constructor with up to four overloads, the dependencies may fit any of them. */
  toClass<C extends new (...args: never) => T>(
    type: C,
    deps: NoInfer<OverloadDependencies<C>>,
  ): BindingOptions<InstanceOf<C>>;
  /** What the factory resolves is hidden from `check` and `graph`; a dependency list is not. */
  toFactory<S extends T>(factory: (resolver: Resolver) => S): FactoryOptions<S, T>;
  toFactory<S extends T, const D extends Listed>(factory: (...args: Given<D>) => S, deps: D): FactoryOptions<S, T>;
  toFactory<S extends T, A extends unknown[]>(
    factory: (...args: A) => S,
    deps: NoInfer<Dependencies<A>>,
  ): FactoryOptions<S, T>;
  toAsyncFactory<S extends T>(factory: (resolver: Resolver) => PromiseLike<S>): FactoryOptions<S, T>;
  toAsyncFactory<S extends T, const D extends Listed>(
    factory: (...args: Given<D>) => PromiseLike<S>,
    deps: D,
  ): FactoryOptions<S, T>;
  toAsyncFactory<S extends T, A extends unknown[]>(
    factory: (...args: A) => PromiseLike<S>,
    deps: NoInfer<Dependencies<A>>,
  ): FactoryOptions<S, T>;
  /** The default export is the class. It is loaded on first use, so the service is async. */
  toImport<S extends T, A extends unknown[]>(
    load: () => PromiseLike<{ default: new (...args: A) => S }>,
    deps?: NoInfer<Dependencies<A>>,
  ): BindingOptions<S>;
  /** Another name for a key, with that key's lifetime. */
  toAlias(other: Key<T>): Pick<BindingOptions<T>, 'private' | 'overridable'>;
  /** The parameters under `path`, parsed by a synchronous Standard Schema. `check` reports each bad key. */
  toSettings(path: string, schema: Schema<T>): Pick<BindingOptions<T>, 'private' | 'overridable'>;
  /** Each scope gives the value with `provide`. */
  toScopeValue(): Pick<BindingOptions<T>, 'private'>;
  toBlueprint<S extends T>(blueprint: Blueprint<S>): BindingOptions<S>;
}

/**
 * The options for a factory that makes an `S`. For `() => []` that is `never[]`, so the options for the key's type come
 * first. The condition stands beside `BindingOptions<S>`, not inside it, since the compiler cannot decide it in a
 * generic helper.
 */
type FactoryOptions<S, T> = ([S] extends [never[]] ? (0 extends 1 & S ? unknown : BindingOptions<T>) : unknown) &
  BindingOptions<S>;

type InstanceOf<C> = C extends new (...args: never) => infer S ? S : never;
type OverloadDependencies<C> = C extends {
  new (...args: infer A): unknown;
  new (...args: infer B): unknown;
  new (...args: infer D): unknown;
  new (...args: infer E): unknown;
}
  ? Dependencies<A> | Dependencies<B> | Dependencies<D> | Dependencies<E>
  : never;

export type Listed = ReadonlyArray<Dependency<Untyped>> | { readonly [name: string | symbol]: Dependency<Untyped> };
type Gives<D> = D extends Dependency<infer T> ? T : never;
type GivenEach<D> = { -readonly [K in keyof D]: Gives<D[K]> };
/** The arguments that a dependency list gives, so that a factory's parameters need no annotations. */
export type Given<D> = D extends readonly unknown[] ? Extract<GivenEach<D>, unknown[]> : [GivenEach<D>];

/** Fills in a binding that is already registered. Its types are those of {@link BindingBuilder}. */
export class Builder {
  readonly #engine: Engine;
  readonly #binding: Binding;
  #registered: boolean;

  constructor(engine: Engine, binding: Binding) {
    const { id } = binding.slot;
    if (typeof id === 'function') {
      binding.kind = 'class';
      binding.target = id;
    }
    this.#engine = engine;
    this.#binding = binding;
    this.#registered = engine.wiring.add(binding);
  }

  toValue(value: unknown): this {
    this.#engine.disposer.disown(value);
    return this.#to('value', value);
  }

  toClass(type: unknown, deps?: unknown): this {
    return this.#to('class', type, deps);
  }

  toFactory(factory: unknown, deps?: unknown): this {
    return this.#to('factory', factory, deps);
  }

  toAsyncFactory(factory: unknown, deps?: unknown): this {
    return this.#to('asyncFactory', factory, deps);
  }

  toImport(load: unknown, deps?: unknown): this {
    return this.#to('import', load, deps);
  }

  toAlias(other: unknown): this {
    return this.#to('alias', other);
  }

  toSettings(path: string, schema: Schema): this {
    return this.#amend((binding) => retarget(binding, 'factory', (it: unknown) => it, [settingsAt(path, schema)]));
  }

  toScopeValue(): this {
    return this.#to('scopeValue', undefined);
  }

  toBlueprint(blueprint: unknown): this {
    return this.#amend((binding) => {
      if (brandOf(blueprint) !== 'blueprint') throw mustBe('The argument of toBlueprint()', 'a blueprint', blueprint);
      const { target, deps, steps, lifetime } = blueprint as BlueprintData;
      Object.assign(binding, { kind: 'class', target, deps, steps, lifetime });
    });
  }

  transient(): this {
    return this.#live('transient');
  }

  scoped(): this {
    return this.#live('scoped');
  }

  eager(): this {
    return this.#amend((binding) => (binding.eager = true));
  }

  perBoot(): this {
    return this.#amend((binding) => (binding.perBoot = true));
  }

  private(): this {
    return this.#amend((binding) => (binding.private = true));
  }

  overridable(): this {
    return this.#amend((binding) => (binding.overridable = true));
  }

  thenCall(method: unknown, deps?: unknown): this {
    return this.#amend((binding) => (binding.steps = withStep(binding, method, deps, binding.slot.id)));
  }

  onDispose(dispose: (service: unknown) => unknown): this {
    return this.#amend((binding) => {
      expect('The argument of onDispose()', aFunction, dispose);
      binding.disposer = dispose;
    });
  }

  #live(lifetime: Lifetime): this {
    return this.#amend((binding) => (binding.lifetime = lifetime));
  }

  #to(kind: BindingKind, target: unknown, deps?: unknown): this {
    return this.#amend(retarget, kind, target, deps);
  }

  #amend<A extends unknown[]>(change: (binding: Binding, ...args: A) => unknown, ...args: A): this {
    const binding = this.#binding;
    const { wiring } = this.#engine;
    if (this.#registered) wiring.beforeAmending(binding);
    try {
      change(binding, ...args);
      const contradiction = contradictionIn(binding);
      if (contradiction) throw invalid(`${labelOf(binding.slot.id)} ${contradiction}.`, binding.owner.name);
    } catch (error) {
      if (this.#registered) wiring.remove(binding.owner, [binding]);
      this.#registered = false;
      throw error;
    }
    if (this.#registered) wiring.amended(binding);
    return this;
  }
}

function retarget(binding: Binding, kind: BindingKind, target: unknown, deps: unknown): void {
  const { id } = binding.slot;
  if (kind === 'class' ? !isConstructor(target) : isRun(kind) && typeof target !== 'function') {
    throw mustBe(`What ${labelOf(id)} is bound to`, kind === 'class' ? 'a class' : 'a function', target);
  }
  binding.kind = kind;
  binding.target = kind === 'alias' ? idOf(target) : target;
  binding.deps = deps === undefined ? undefined : listOf(deps, id);
}

function isRun(kind: BindingKind): boolean {
  return kind === 'factory' || kind === 'asyncFactory' || kind === 'import';
}

function contradictionIn(binding: Binding): string | undefined {
  const { kind, lifetime, eager, perBoot, steps, disposer } = binding;
  if ((eager || perBoot) && lifetime) return `cannot be both ${eager ? 'eager' : 'perBoot'} and ${lifetime}`;
  if (binding.type === 'contribute' && (binding.private || binding.overridable))
    return `is a contribution, which cannot be ${binding.private ? 'private' : 'overridable'}`;
  const passedOn = kind === 'value' || kind === 'alias' || kind === 'scopeValue';
  if (passedOn && (lifetime || eager || perBoot || steps || disposer))
    return 'is not built by this binding, so only private() and overridable() may follow';
  return undefined;
}
