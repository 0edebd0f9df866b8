import { BootwrightError } from '../index.js';

/** Anything with `get` and `has`: a container, an app, a scope or a `Map`. */
interface Lookup {
  get(key: string): unknown;
  has(key: string): boolean;
}

/** A value, and the object that it is a property of. */
type Found = readonly [value: unknown, holder: unknown];

export const FORBIDDEN: ReadonlySet<string> = new Set(['__proto__', 'prototype', 'constructor']);

/**
 * Follows a dot path through keys, objects and nested containers. In a container, the longest bound
 * name wins. Where the path ends early, it gives the fallback or throws `NOT_BOUND`.
 */
export function getPath<T = unknown>(from: Lookup, path: string, ...fallback: [fallback?: T]): T {
  const found = follow(from, path);
  if (found) return found[0] as T;
  if (fallback.length > 0) return fallback[0] as T;
  throw nothingAt(path);
}

/** Calls the function at a dot path, on the object that holds it. */
export function callPath<T = unknown>(from: Lookup, path: string, ...args: unknown[]): T {
  const found = follow(from, path);
  if (!found) throw nothingAt(path);
  const [callee, holder] = found;
  if (typeof callee === 'function') return Reflect.apply(callee, holder, args) as T;
  throw new BootwrightError('NO_SUCH_METHOD', `What is at "${path}" is not a function.`, { path: [path] });
}

function follow(from: Lookup, path: string): Found | undefined {
  if (!isLookup(from) || typeof path !== 'string') {
    throw new BootwrightError(
      'INVALID_ARGUMENT',
      'A path needs a container to start from, and a string such as "mail.options.host".',
    );
  }
  const names = path.split('.');
  if (names.some((name) => FORBIDDEN.has(name))) return undefined;
  let found = entryIn(from, names);
  while (found && names.length > 0) {
    const [at] = found;
    found = (isLookup(at) && entryIn(at, names)) || propertyOf(at, names.shift()!);
  }
  return found;
}

/** Takes the names that make up the key off the list. */
function entryIn(lookup: Lookup, names: string[]): Found | undefined {
  for (let count = names.length; count > 0; count--) {
    if (lookup.has(names.slice(0, count).join('.'))) return [lookup.get(names.splice(0, count).join('.')), undefined];
  }
  return undefined;
}

function propertyOf(holder: unknown, name: string): Found | undefined {
  if (holder === null || holder === undefined) return undefined;
  const value = (holder as Record<string, unknown>)[name];
  // What every object or function inherits includes other ways to a prototype, such as __lookupGetter__.
  const isBuiltIn =
    typeof value === 'function' &&
    value ===
      Reflect.getOwnPropertyDescriptor(name in Object.prototype ? Object.prototype : Function.prototype, name)?.value;
  return value === undefined || isBuiltIn ? undefined : [value, holder];
}

function isLookup(value: unknown): value is Lookup {
  const { get, has } = (value ?? {}) as Partial<Lookup>;
  return typeof get === 'function' && typeof has === 'function';
}

function nothingAt(path: string): BootwrightError {
  return new BootwrightError('NOT_BOUND', `There is nothing at the path "${path}".`, { path: [path] });
}
