import { aName, expect } from '../errors/arguments.js';
import { isConstructor } from './classes.js';
import { brandOf, idOf, type AnyToken, type ClassKey, type Key, type KeyId } from './key.js';
import type { ArgumentsOf, MethodName, ResultOf } from './methods.js';

/** A dependency that is more than a key. It gives a `T`. */
export interface Descriptor<T> {
  readonly bootwright: 'descriptor';
  /** Carries `T` for the compiler; never set. */
  readonly type?: [T];
}

/** A descriptor as it is at run time. Other installed copies read this shape, so it may only grow. */
export type Described = Descriptor<never> &
  (
    | { readonly kind: 'lazy' | 'lazyAsync' | 'optional' | 'all'; readonly id: KeyId }
    | {
        readonly kind: 'param';
        readonly path: string;
        readonly fallback: readonly unknown[];
        /** Gives what to inject for the value. If it throws, linking fails, once for each of the error's `errors`. */
        readonly parse?: (value: unknown) => unknown;
        /** Set for a module's settings, which see what the app's own schema has dropped. */
        readonly schema?: object;
      }
    | { readonly kind: 'value'; readonly value: unknown }
    | { readonly kind: 'arg' }
    | {
        readonly kind: 'scopedCall';
        /** A function, or the name of a method of the one dependency. */
        readonly callee: ((...args: unknown[]) => unknown) | string | symbol;
        readonly deps: readonly unknown[];
      }
  );

export type DescribedCall = Extract<Described, { kind: 'scopedCall' }>;

/** One entry of a dependency list. A bare string is left out because it would read as a literal. */
export type Dependency<T = unknown> = AnyToken<T> | ClassKey<T> | Descriptor<T>;

/** The dependencies for parameters `A`: an array by position, or a record for one options object. */
export type Dependencies<A extends unknown[]> =
  | Readonly<{ [I in keyof A]: Dependency<A[I]> }>
  | (A extends [unknown, unknown, ...unknown[]] | [] ? never : DependencyRecord<NonNullable<A[0]>>);

type DependencyRecord<O> = O extends object ? { readonly [K in keyof O]: Dependency<O[K]> } : never;

/** Parameters and callers' arguments have no type until their user gives them one. */
// oxlint-disable-next-line typescript/no-explicit-any
export type Untyped = any;

/** A handle for a service whose class is not known: only its methods can be used. */
export type Lazy<T> = Pick<T, MethodName<T>>;

/** A handle for an async or imported service: each method returns a promise. */
export type LazyAsync<T> = {
  [K in MethodName<T>]: (...args: ArgumentsOf<T[K]>) => Promise<Awaited<ResultOf<T[K]>>>;
};

export function isDescriptor(value: unknown): value is Described {
  return brandOf(value) === 'descriptor';
}

export function isScopedCall(value: unknown): value is DescribedCall {
  return isDescriptor(value) && value.kind === 'scopedCall';
}

/** The dependency itself, or for a scoped call, the dependencies of that call. */
export function throughCalls(dep: unknown): unknown[] {
  return isScopedCall(dep) ? dep.deps.flatMap(throughCalls) : [dep];
}

function ofKey(kind: 'lazy' | 'lazyAsync' | 'optional' | 'all', key: unknown): Described {
  return { bootwright: 'descriptor', kind, id: idOf(key) };
}

/** A function that gives the key is not called until the wiring is linked, when every file has been loaded. */
function ofLaterKey(kind: 'lazy' | 'lazyAsync', key: unknown): Described {
  if (typeof key !== 'function' || isConstructor(key)) return ofKey(kind, key);
  return {
    bootwright: 'descriptor',
    kind,
    get id() {
      return idOf(key());
    },
  };
}

/**
 * A handle that builds the service at its first method call. A lazy edge breaks a cycle. Where files import
 * each other, write `lazy(() => Key)`.
 */
export function lazy<T>(key: () => ClassKey<T>): Descriptor<T>;
export function lazy<T>(key: () => Key<T>): Descriptor<Lazy<T>>;
export function lazy<T>(key: ClassKey<T>): Descriptor<T>;
export function lazy<T>(key: Key<T>): Descriptor<Lazy<T>>;
export function lazy(key: unknown): Descriptor<unknown> {
  return ofLaterKey('lazy', key);
}

/** Like {@link lazy}, for async and imported services. */
export function lazyAsync<T>(key: () => Key<T>): Descriptor<LazyAsync<T>>;
export function lazyAsync<T>(key: Key<T>): Descriptor<LazyAsync<T>>;
export function lazyAsync(key: unknown): Descriptor<unknown> {
  return ofLaterKey('lazyAsync', key);
}

/** The service, or `undefined` when the key is not bound. Other failures still throw. */
export function optional<T>(key: Key<T>): Descriptor<T | undefined> {
  return ofKey('optional', key);
}

/** Everything contributed to the key, in order, or `[]`. */
export function all<T>(key: Key<T>): Descriptor<T[]> {
  return ofKey('all', key);
}

/** A parameter by dot path. Only `undefined` counts as missing; `null`, `false`, `0` and `''` are values. */
export function param<T = Untyped>(path: string, ...fallback: [fallback?: T]): Descriptor<T> {
  expect('The path of a parameter', aName, path);
  const described: Described = { bootwright: 'descriptor', kind: 'param', path, fallback };
  return described;
}

/** The value itself, where a dependency is expected. */
export function value<T>(given: T): Descriptor<T> {
  const described: Described = { bootwright: 'descriptor', kind: 'value', value: given };
  return described;
}

/** An argument that the caller of `make` or `call` supplies. */
export function arg<T = Untyped>(): Descriptor<T> {
  const described: Described = { bootwright: 'descriptor', kind: 'arg' };
  return described;
}
