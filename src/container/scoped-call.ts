import { aFunction, expect, invalid, mustBe } from '../errors/arguments.js';
import {
  isDescriptor,
  type Dependency,
  type Described,
  type DescribedCall,
  type Descriptor,
  type Untyped,
} from '../keys/descriptors.js';
import { idOf, type Key } from '../keys/key.js';
import type { ArgumentsOf, MethodName, ResultOf } from '../keys/methods.js';
import type { Given } from './builder.js';
import type { ScopedCall } from './resolver.js';
import { listOf, valuesOf } from './wiring/recipe.js';

/**
 * A dependency on a call that is made later, in a scope, as that of a route or a job is. `check` and `graph` see it,
 * and it builds nothing until it is called. Its service may be scoped, async, or private to the consumer's module.
 */
export function scopedCall<T, M extends MethodName<T>>(
  method: readonly [key: Key<T>, method: M],
): Descriptor<ScopedCall<ArgumentsOf<T[M]>, ResultOf<T[M]>>>;
/** The function gets the caller's one argument, and then its dependencies. */
export function scopedCall<I, R, const D extends ReadonlyArray<Dependency<Untyped>>>(
  fn: (input: I, ...services: Given<D>) => R,
  deps: D,
): Descriptor<ScopedCall<[input: I], R>>;
export function scopedCall(callee: unknown, deps: unknown = []): Descriptor<unknown> {
  const call = Array.isArray(callee) ? ofMethod(callee) : ofFunction(callee, deps);
  const described: Described = { bootwright: 'descriptor', kind: 'scopedCall', ...call };
  return described;
}

type Call = Pick<DescribedCall, 'callee' | 'deps'>;

function ofMethod([key, method]: unknown[]): Call {
  if (typeof method !== 'string' && typeof method !== 'symbol')
    throw mustBe('The method of scopedCall()', 'a name', method);
  return { callee: method, deps: [idOf(key)] };
}

function ofFunction(fn: unknown, given: unknown): Call {
  expect('What scopedCall() calls', aFunction, fn);
  if (!Array.isArray(given)) throw mustBe('The dependencies of scopedCall()', 'an array', given);
  const deps = valuesOf(listOf(given, 'scopedCall()'));
  if (deps.some((dep) => isDescriptor(dep) && dep.kind === 'arg'))
    throw invalid('scopedCall() cannot take arg(). Pass the value when you make the call.');
  return { callee: fn as (...args: unknown[]) => unknown, deps };
}
