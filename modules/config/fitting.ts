// A variable's name cannot say how a key is spelt, or that a number means a place in a list. An empty YAML value cannot
// say whether it is a section. What lies below them decides.

import type { Tree } from './refusal.js';
import { isTree, merged } from './tree.js';

export type Path = readonly string[];

export interface Fitting {
  /** Whether the name at this path comes from variables alone. */
  isVariable(path: Path): boolean;
  /** Whether the `null` at this path is a name with nothing after it. */
  isEmpty(path: Path): boolean;
  /** Further names that are known under a path, beside those that lie below. */
  namesUnder(path: Path): string[];
  /** If it returns, the setting is applied as well as it can be. */
  refuse(path: Path, reason: string): void;
}

/** A name without what a variable cannot show: case, and where its words part. */
export function plain(name: string): string {
  return name.toLowerCase().replaceAll(/[_-]/g, '');
}

/** `above`, changed so that merging it over `below` does what its author meant. */
export function fitted(above: Tree, below: unknown, how: Fitting, path: Path = []): Tree {
  const under = isTree(below) || Array.isArray(below) ? (below as Tree) : {};
  const result = new Map<string, unknown>();
  for (const [given, value] of Object.entries(above)) {
    const isVariable = how.isVariable([...path, given]);
    const name = isVariable ? spelling(given, under, how, path) : given;
    const [at, present] = [[...path, name], Object.hasOwn(under, name) ? under[name] : undefined];
    const isSection = (): boolean => isTree(present) || Array.isArray(present) || how.namesUnder(at).length > 0;
    if (value === null && how.isEmpty(at) && isSection()) continue;
    if (result.has(name)) how.refuse(at, `sets "${at.join('.')}", as another variable does`);
    const inner = isTree(value) ? fitted(value, present, how, at) : value;
    result.set(name, isVariable && isTree(inner) && Array.isArray(present) ? patched(present, inner, how, at) : inner);
  }
  return Object.fromEntries(result);
}

function spelling(given: string, under: Tree, how: Fitting, path: Path): string {
  const alike = new Set([...Object.keys(under), ...how.namesUnder(path)].filter((it) => plain(it) === plain(given)));
  if (alike.has(given)) return given;
  if (alike.size > 1) how.refuse([...path, given], `could mean ${[...alike].map((it) => `"${it}"`).join(' or ')}`);
  return [...alike][0] ?? given;
}

/** The list with some items changed, and those that follow its end added. */
function patched(list: readonly unknown[], items: Tree, how: Fitting, at: Path): unknown[] {
  const result = [...list];
  for (const [name, item] of Object.entries(items)) {
    const isPlace = /^(0|[1-9]\d*)$/.test(name) && Number(name) <= result.length;
    if (!isPlace)
      how.refuse([...at, name], `aims into the list "${at.join('.')}", whose places are 0 to ${result.length}`);
    const index = isPlace ? Number(name) : result.length;
    const present = result[index];
    result[index] = isTree(present) && isTree(item) ? merged(present, item) : item;
  }
  return result;
}
