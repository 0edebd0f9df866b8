import { aName, expect, mustBe } from '../errors/arguments.js';
import { nextSerial, type Serial } from './serial-cache.js';

/** A typed key. A token is its name: two tokens of one name, and that string or symbol, are one key. */
export interface Token<T, Name extends string | symbol = string> {
  readonly bootwright: 'token';
  readonly name: Name;
  /** Carries `T` for the compiler; never set. */
  readonly type?: [T];
}

/** A class, abstract or not, whose instances are `T`. */
export type Class<T = unknown, A extends unknown[] = never> = abstract new (...args: A) => T;

export type AnyToken<T> = Token<T, string | symbol>;

/** A class as a key, which need not be built: its constructor may be protected or private. */
export type ClassKey<T> = Class<T> | (NewableFunction & { readonly prototype: T });

/** What a service is bound to and asked for by. */
export type Key<T = unknown> = AnyToken<T> | ClassKey<T> | string | symbol;

/** A key with tokens reduced to their names, so that equal keys are identical. */
export type KeyId = Class | string | symbol;

/** Makes a typed key. Prefix the name with your module's, since names are app-wide. */
export function token<T>(name: string): Token<T>;
/** Gives a symbol key a type, so that it can stand in a dependency list. */
export function token<T>(name: symbol): Token<T, symbol>;
export function token<T>(name: string | symbol): AnyToken<T> {
  if (typeof name !== 'symbol') expect('The name of a token', aName, name);
  const made: AnyToken<T> & Serial = { bootwright: 'token', name, serial: nextSerial() };
  return made;
}

/** What kind of Bootwright value this is. It is a plain property so that a second copy agrees. */
export function brandOf(value: unknown): unknown {
  return typeof value === 'object' && value !== null ? (value as { bootwright?: unknown }).bootwright : undefined;
}

export function isToken(value: unknown): value is AnyToken<unknown> {
  return brandOf(value) === 'token';
}

export function idOf(key: unknown): KeyId {
  if (isToken(key)) return key.name;
  if (typeof key === 'string' || typeof key === 'function' || typeof key === 'symbol') return key as KeyId;
  throw mustBe('A key', 'a class, a token, a string or a symbol', key);
}

/** A key's name, for people only: class names change under minification. */
export function nameOf(id: KeyId): string {
  return typeof id === 'function' ? id.name || '(anonymous)' : id.toString();
}

/** A key as messages show it: classes bare, names in quotes. */
export function labelOf(id: KeyId): string {
  return typeof id === 'string' ? `"${id}"` : nameOf(id);
}
