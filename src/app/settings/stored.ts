// Stored settings as data. Each module has a tree of parameters, so that `uninstall` knows what to remove.

import { leavesOf, lookUp, same, withValue, type Path, type Tree } from '../../container/wiring/trees.js';
import { BootwrightError } from '../../errors/error.js';

/** The tree of each module. In a list of changes, `undefined` removes a module's tree. */
export type TreesByModule = ReadonlyMap<string, Tree | undefined>;

/** Every process reads all settings whenever the store changes, so they must stay small. */
const MAX_BYTES = 1_000_000;

export function withChanges(trees: TreesByModule, changes: TreesByModule): Map<string, Tree> {
  const isFilled = (entry: [string, Tree | undefined]): entry is [string, Tree] => leavesOf(entry[1] ?? {}).length > 0;
  return new Map([...new Map([...trees, ...changes])].filter(isFilled));
}

/** The trees of `after` that differ from those of `before`. */
export function changesBetween(before: TreesByModule, after: TreesByModule): TreesByModule {
  const names = [...new Set([...before.keys(), ...after.keys()])];
  const changed = names.filter((name) => !same(before.get(name) ?? {}, after.get(name) ?? {}));
  return new Map(changed.map((name) => [name, after.get(name)]));
}

/** The paths of the leaves that differ. Those that `after` lacks come first. */
export function pathsBetween(before: Tree = {}, after: Tree = {}): Path[] {
  const leaves = [...leavesOf(before), ...leavesOf(after)].map(([path]) => path);
  const paths = new Map(leaves.map((path) => [JSON.stringify(path), path]));
  return [...paths.values()].filter((path) => !same(lookUp(before, path), lookUp(after, path)));
}

/** Takes back the change from `before` to `after`. A value that someone has changed again since then stays. */
export function withoutChange(now: TreesByModule, before: TreesByModule, after: TreesByModule): Map<string, Tree> {
  const restored = [...changesBetween(before, after).keys()].map((name): [string, Tree | undefined] => {
    const [old, changed, present] = [before.get(name), after.get(name), now.get(name)];
    const paths = pathsBetween(changed, old).filter((path) => same(lookUp(present, path), lookUp(changed, path)));
    return [name, paths.reduce((tree, path) => withValue(tree, path, lookUp(old, path)), present)];
  });
  return withChanges(now, new Map(restored));
}

/** Settings that are too large already may still shrink. */
export function expectRoom(before: TreesByModule, after: TreesByModule): void {
  const bytesOf = (trees: TreesByModule): number =>
    new TextEncoder().encode(JSON.stringify(Object.fromEntries(trees))).length;
  const bytes = bytesOf(after);
  if (bytes <= MAX_BYTES || bytes <= bytesOf(before)) return;
  const message = `The stored settings would take ${bytes} bytes as JSON, and the limit is ${MAX_BYTES}. Keep large data in a file or a database.`;
  throw new BootwrightError('INVALID_CONFIG', message);
}
