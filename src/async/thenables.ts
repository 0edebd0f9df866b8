// Calling `then` on a user's object can set it off: a query builder sends its query. So only code that
// waits for a result may do that.

import { isObject } from '../errors/arguments.js';

/** Whether `await` would wait for the value. */
export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return isObject(value) && typeof value.then === 'function';
}

/** A promise of the language's own class, from any realm, such as an async function returns. */
export function isNativePromise(value: PromiseLike<unknown>): boolean {
  const prototype = Reflect.getPrototypeOf(value);
  return !!prototype && Reflect.getOwnPropertyDescriptor(prototype, Symbol.toStringTag)?.value === 'Promise';
}

/** Lets go of a result that is being refused, so that its rejection cannot crash the process later. */
export function abandon(result: PromiseLike<unknown>): void {
  try {
    void Promise.prototype.then.call(result, undefined, () => {});
  } catch {
    // It is no promise of the language's, so nothing watches for its rejection.
  }
}
