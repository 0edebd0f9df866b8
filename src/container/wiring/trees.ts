// Trees of parameters: records whose leaves are anything else, lists included.

import { invalid, isObject, isRecord, type Rule } from '../../errors/arguments.js';

export type Tree = Record<string, unknown>;
export type Path = readonly string[];

const MAX_DEPTH = 100;

/** `process.env` is no plain object, but serves as one. */
export const aTree: Rule = [
  'a plain object',
  (value) =>
    isRecord(value) || (isObject(value) && value === (globalThis as { process?: { env?: unknown } }).process?.env),
];

/** Follows own properties only, so that no path reaches a prototype. A path in one string has dots between its names. */
export function lookUp(tree: unknown, path: string | Path): unknown {
  const names = typeof path === 'string' ? path.split('.') : path;
  return names.reduce((at, name) => (isObject(at) && Object.hasOwn(at, name) ? at[name] : undefined), tree);
}

export function pathsOf(tree: Tree): string[] {
  return Object.entries(tree).flatMap(([name, value]) => [
    name,
    ...(isRecord(value) ? pathsOf(value).map((path) => `${name}.${path}`) : []),
  ]);
}

/** Each leaf with its path. An empty record has none, and a value that is no record is one itself. */
export function leavesOf(value: unknown, path: Path = []): Array<[Path, unknown]> {
  if (!isRecord(value)) return [[path, value]];
  expectShallow(path.length);
  return Object.entries(value).flatMap(([name, inner]) => leavesOf(inner, [...path, name]));
}

/** Whether `path` is `start`, or lies under it. */
export function startsWith(path: Path, start: Path): boolean {
  return start.every((name, index) => name === path[index]);
}

/** A tree like the given one, with the value at the path. `undefined` removes it, and each record that it leaves empty. */
export function withValue(tree: unknown, [name, ...rest]: Path, value: unknown): Tree {
  const members = new Map(Object.entries(isRecord(tree) ? tree : {}));
  if (value === undefined && lookUp(tree, [name!, ...rest]) === undefined) return Object.fromEntries(members);
  const inner = rest.length > 0 ? withValue(members.get(name!), rest, value) : value;
  if (value === undefined && Object.keys(inner ?? {}).length === 0) members.delete(name!);
  else members.set(name!, inner);
  return Object.fromEntries(members);
}

/** Copies `source` into `target`. Records merge; arrays and everything else replace. */
export function merge(target: Tree, source: Tree, depth = 0): Tree {
  expectShallow(depth);
  for (const [name, given] of Object.entries(source)) {
    if (given === undefined) continue;
    const present = Object.hasOwn(target, name) ? target[name] : undefined;
    const value = aTree[1](given) ? merge(isRecord(present) ? present : {}, given as Tree, depth + 1) : given;
    // Defined, not assigned: a key named __proto__ stays ordinary data.
    Object.defineProperty(target, name, { value, enumerable: true, writable: true, configurable: true });
  }
  return target;
}

export function same(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true;
  if (!(isRecord(a) && isRecord(b)) && !(Array.isArray(a) && Array.isArray(b))) return false;
  const [left, right] = [Object.entries(a), new Map(Object.entries(b))];
  return left.length === right.size && left.every(([name, value]) => same(value, right.get(name)));
}

/** Whether the value would come back from JSON as it is. */
export function isJson(value: unknown, depth = 0): boolean {
  if (Array.isArray(value) || isRecord(value)) {
    const items: unknown[] = Array.isArray(value) ? [...(value as unknown[])] : Object.values(value);
    return depth < MAX_DEPTH / 2 && items.every((it) => isJson(it, depth + 1));
  }
  return value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
}

export function expectShallow(depth: number): void {
  if (depth > MAX_DEPTH) throw invalid(`Parameters are nested more than ${MAX_DEPTH} deep. Does one contain itself?`);
}
