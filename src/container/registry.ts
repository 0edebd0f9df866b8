import { aBoolean, aFunction, aName, aNumber, expect, expectOptions, isObject, mustBe } from '../errors/arguments.js';
import { isClass } from '../keys/classes.js';
import { isDescriptor, type Descriptor } from '../keys/descriptors.js';
import {
  brandOf,
  idOf,
  isToken,
  labelOf,
  nameOf,
  type AnyToken,
  type Class,
  type ClassKey,
  type Key,
} from '../keys/key.js';
import type { Blueprint } from './blueprint.js';
import { Builder, type BindingBuilder, type Injected } from './builder.js';
import { describe, type BindingDescription } from './describe.js';
import { ListenerFace, type PriorityOptions } from './listening.js';
import type { Engine } from './resolution/engine.js';
import type { Site } from './resolution/site.js';
import { currentOwner, viewFrom } from './resolution/view.js';
import type { Public, Resolver } from './resolver.js';
import { Binding, ownedBy, type Decorate, type Owned, type Slot } from './wiring/model.js';
import { copyOf, DEFAULTS, PARAMETERS } from './wiring/layers.js';
import { aTree } from './wiring/trees.js';

/** The read side and the write side together. All that is registered through it belongs to one owner. */
export interface Registry extends Public<RegistryFace> {}

export interface ContributionOptions extends PriorityOptions {
  /** What errors and graphs call this contribution. It is no key, and need not be unique. */
  name?: string;
}

export interface DecoratorOptions extends PriorityOptions {
  /** The key need not be bound. */
  optional?: boolean;
}

/** A value in `bindAll`: a class, a factory, a blueprint, a token to alias, or `value(x)`. */
export type Definition<T = unknown> =
  | (new (...args: never) => T)
  | ((resolver: Resolver) => T)
  | Blueprint<T>
  | AnyToken<T>
  | Descriptor<T>;

/** Holds each pair of an array to its own key's type. */
type Checked<Pairs> = Pairs extends readonly unknown[]
  ? { readonly [I in keyof Pairs]: CheckedPair<Pairs[I]> }
  : unknown;
type CheckedPair<Pair> = Pair extends readonly [infer K, unknown]
  ? readonly [unknown, Definition<K extends AnyToken<infer T> | ClassKey<infer T> ? T : unknown>]
  : unknown;

type BindableKey<T, A extends unknown[]> = AnyToken<T> | string | symbol | ((Class<T, A> | ClassKey<T>) & Injected<A>);

const PRIORITY = { priority: aNumber };
const CONTRIBUTION = { priority: aNumber, name: aName };

export class RegistryFace extends ListenerFace {
  readonly #engine: Engine;
  readonly #site: Site;

  /** @internal */
  constructor(site: Site) {
    super(site);
    this.#engine = site.engine;
    this.#site = site;
  }

  /** Binds a key, once: to a singleton unless the binding says otherwise, and a class to itself. */
  bind<T = unknown, A extends unknown[] = never>(key: BindableKey<T, A>): BindingBuilder<T> {
    return this.#begin('bind', this.#engine.wiring.slots.open(key));
  }

  /** Replaces a key's binding and keeps its decorators. Only one module may rebind a key. */
  rebind<T = unknown, A extends unknown[] = never>(key: BindableKey<T, A>): BindingBuilder<T> {
    return this.#begin('rebind', this.#engine.wiring.slots.open(key));
  }

  /** Adds one member to `all(key)`. */
  contribute<T = unknown>(key: Key<T>, options?: ContributionOptions): BindingBuilder<T> {
    expectOptions('contribute()', options, CONTRIBUTION);
    return this.#begin('contribute', this.#engine.wiring.slots.newMember(key, options?.name), options?.priority);
  }

  /** Binds every definition, or none if one is refused. */
  bindAll<const Pairs extends Iterable<readonly [Key, Definition]>>(definitions: Pairs & NoInfer<Checked<Pairs>>): void;
  bindAll(
    definitions: Iterable<readonly [string | symbol, Definition]> | { readonly [key: string | symbol]: Definition },
  ): void;
  bindAll(definitions: unknown): void {
    if (!isObject(definitions))
      throw mustBe('The argument of bindAll()', 'a record or an iterable of pairs', definitions);
    const entries = entriesOf(definitions);
    const owner = currentOwner(this.#site);
    const before = owner.registrations.length;
    try {
      for (const entry of entries) {
        if (!Array.isArray(entry)) throw mustBe('An entry of bindAll()', 'a [key, definition] pair', entry);
        this.#define(entry[0], entry[1]);
      }
    } catch (error) {
      if (owner.registrations.length > before) this.#engine.wiring.remove(owner, owner.registrations.slice(before));
      throw error;
    }
  }

  /** Wraps or adjusts a service when it is built, and never forces that. Returning `undefined` keeps it. */
  decorate<T>(
    key: Key<T>,
    decorator: (service: T, resolver: Resolver) => NoInfer<T> | void,
    options?: DecoratorOptions,
  ): void {
    expectOptions('decorate()', options, { ...PRIORITY, optional: aBoolean });
    const slot = this.#engine.wiring.slots.open(key);
    this.#engine.wiring.add({
      type: 'decorate',
      slot,
      optional: options?.optional ?? false,
      ...this.#decorating(decorator, options),
    });
  }

  /** Decorates every service that the container builds and that matches, once each. A token is given as its name. */
  decorateEach<T>(
    match: ClassKey<T> | ((service: unknown) => service is T),
    decorator: (service: T, resolver: Resolver, key: Class | string | symbol) => NoInfer<T> | void,
    options?: PriorityOptions,
  ): void {
    expectOptions('decorateEach()', options, PRIORITY);
    expect('What decorateEach() matches', aFunction, match);
    // A constructor written as a function differs from a type guard only in having methods.
    const isType = isClass(match) || Reflect.ownKeys(Object(match.prototype)).length > 1;
    const matches = isType ? (service: unknown) => service instanceof match : (match as (service: unknown) => boolean);
    const name = nameOf(match as Class);
    this.#engine.wiring.add({
      type: 'decorateEach',
      name,
      matches,
      seen: new WeakMap(),
      ...this.#decorating(decorator, options),
    });
  }

  /** Merges parameters in at the lowest level, below `setParameters` and the `parameters` option. */
  setDefaults(tree: object): void {
    this.#addLayer(tree, DEFAULTS);
  }

  /** Merges parameters in above the defaults, and below stored settings and the `parameters` option. */
  setParameters(tree: object): void {
    this.#addLayer(tree, PARAMETERS);
  }

  /** What a key is bound to, or `undefined`. It builds nothing. */
  describe(key: Key): BindingDescription | undefined {
    return describe(this.#engine.wiring.slots, idOf(key), viewFrom(this.#site).revision);
  }

  #begin<T>(type: Binding['type'], slot: Slot, priority?: number): BindingBuilder<T> {
    return new Builder(this.#engine, new Binding(type, slot, currentOwner(this.#site), priority)) as BindingBuilder<T>;
  }

  #define(key: unknown, definition: unknown): void {
    const bind = (): Builder => this.bind(key as string) as Builder;
    if (isClass(definition)) bind().toClass(definition);
    else if (typeof definition === 'function') bind().toFactory(definition);
    else if (brandOf(definition) === 'blueprint') bind().toBlueprint(definition);
    else if (isDescriptor(definition) && definition.kind === 'value') bind().toValue(definition.value);
    else if (isDescriptor(definition)) bind().toFactory((given: unknown) => given, [definition]);
    else if (isToken(definition)) bind().toAlias(definition);
    else
      throw mustBe(
        `The definition of ${labelOf(idOf(key))}`,
        'a class, a factory, a blueprint, a token or value(x)',
        definition,
      );
  }

  #decorating(decorate: unknown, options: PriorityOptions | undefined): Owned & { decorate: Decorate } {
    expect('A decorator', aFunction, decorate);
    return { decorate: decorate as Decorate, ...ownedBy(currentOwner(this.#site), options?.priority) };
  }

  #addLayer(given: object, priority: number): void {
    expect('Parameters', aTree, given);
    const tree = copyOf(given as Record<string, unknown>);
    this.#engine.wiring.add({ type: 'parameters', tree, ...ownedBy(currentOwner(this.#site), priority) });
  }
}

function entriesOf(source: object): unknown[] {
  if (Symbol.iterator in source) return [...(source as Iterable<unknown>)];
  return Reflect.ownKeys(source).map((key): unknown[] => [key, Reflect.get(source, key)]);
}
