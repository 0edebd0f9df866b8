import { aName, expect, mustBe } from '../errors/arguments.js';
import { brandOf, type Key } from '../keys/key.js';
import type { MethodName } from '../keys/methods.js';
import { nextSerial, type Serial } from '../keys/serial-cache.js';

interface HookOf<Kind extends string, Signature> {
  readonly bootwright: 'hook';
  readonly kind: Kind;
  readonly name: string;
  /** Carries the signature for the compiler; never set. */
  readonly type?: Signature;
}

/** An event. Every handler runs, and none may return a promise. */
export interface Action<A extends unknown[]> extends HookOf<'action', (args: A) => A> {}
/** An event whose handlers are awaited one after another. */
export interface AsyncAction<A extends unknown[]> extends HookOf<'asyncAction', (args: A) => A> {}
/** A value passed through every handler. `undefined` from a handler leaves it as it was. */
export interface Filter<V, A extends unknown[]> extends HookOf<'filter', (value: V, args: A) => [V, A]> {}
/** A filter whose handlers are awaited one after another. */
export interface AsyncFilter<V, A extends unknown[]> extends HookOf<'asyncFilter', (value: V, args: A) => [V, A]> {}

export type Hook = HookOf<'action' | 'asyncAction' | 'filter' | 'asyncFilter', unknown>;

/** What a handler of hook `H` must look like. */
export type HandlerFor<H> =
  H extends Action<infer A>
    ? (...args: A) => Synchronous | Thenables<A[number]>
    : H extends AsyncAction<infer A>
      ? (...args: A) => unknown
      : H extends Filter<infer V, infer A>
        ? (value: V, ...args: A) => V | void
        : H extends AsyncFilter<infer V, infer A>
          ? (value: V, ...args: A) => V | void | Promise<V | void>
          : never;

/** The query builders and the like among a hook's arguments, which a handler may return. */
type Thenables<T> = 0 extends 1 & T ? never : T extends { then: unknown } ? T : never;

/** Anything but a promise. */
export type Synchronous = void | null | boolean | number | bigint | string | symbol | (object & { then?: never });

/** A service's key and the name of one of its methods that fits signature `F`. */
export type MethodRef<T, F> = readonly [
  key: Key<T>,
  method: unknown extends T ? string | symbol : NoInfer<MethodName<T, F>>,
];

function define<Kind extends Hook['kind']>(kind: Kind, name: string): HookOf<Kind, never> {
  expect('The name of a hook', aName, name);
  const made: HookOf<Kind, never> & Serial = { bootwright: 'hook', kind, name, serial: nextSerial() };
  return made;
}

/** Defines an {@link Action}. A hook is its name. */
export function action<A extends unknown[] = []>(name: string): Action<A> {
  return define('action', name);
}

/** Defines an {@link AsyncAction}. A hook is its name. */
export function asyncAction<A extends unknown[] = []>(name: string): AsyncAction<A> {
  return define('asyncAction', name);
}

/** Defines a {@link Filter}. A hook is its name. */
export function filter<V, A extends unknown[] = []>(name: string): Filter<V, A> {
  return define('filter', name);
}

/** Defines an {@link AsyncFilter}. A hook is its name. */
export function asyncFilter<V, A extends unknown[] = []>(name: string): AsyncFilter<V, A> {
  return define('asyncFilter', name);
}

export function expectHook(hook: unknown): void {
  if (brandOf(hook) !== 'hook') throw mustBe('A hook', 'made by action(), filter() or their async forms', hook);
}

export function isAsync(hook: Hook): boolean {
  return hook.kind === 'asyncAction' || hook.kind === 'asyncFilter';
}

export function isFilter(hook: Hook): boolean {
  return hook.kind === 'filter' || hook.kind === 'asyncFilter';
}
