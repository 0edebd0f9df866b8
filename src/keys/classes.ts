import type { Class } from './key.js';

const BUILT_INS = new Set<unknown>([
  Object,
  Function,
  String,
  Number,
  Boolean,
  Symbol,
  BigInt,
  Array,
  Promise,
  Date,
  RegExp,
  Error,
  Map,
  Set,
  WeakMap,
  WeakSet,
]);

/** Tells `class` from `function`: only a class's (or a built-in's) prototype is read-only. */
export function isClass(value: unknown): value is Class {
  return typeof value === 'function' && Object.getOwnPropertyDescriptor(value, 'prototype')?.writable === false;
}

/** A class that is none of the language's own, such as `Object` or `Map`. */
export function isUserClass(value: unknown): value is Class {
  return isClass(value) && !BUILT_INS.has(value);
}

/** Whether `new` works on the value. It runs none of its code. */
export function isConstructor(value: unknown): value is Class {
  if (typeof value !== 'function') return false;
  if (Object.hasOwn(value, 'prototype')) return true;
  try {
    // A bound class has no prototype, just like an arrow function.
    return !!Reflect.construct(Object, [], value);
  } catch {
    return false;
  }
}
