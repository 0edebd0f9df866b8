import { reachable } from '../../container/graph/components.js';
import { restartNeeded } from '../../errors/error.js';
import { linksOf, type Installation, type Package } from './installation.js';
import { snapshotOf } from './snapshot.js';

/** A version of a plugin, ready to be loaded beside earlier ones. */
export interface Copy {
  /** Where a path of one of its packages is loaded from. */
  placeOf(this: void, path: string, of: Package): string;
  /** Lets later copies use its dependencies. */
  keep(): void;
  remove(): Promise<void>;
}

/** The folders of copied dependencies. Whichever plugin needs the same again gets the same classes, and no more memory is used. */
const kept = new Map<string, string>();

/** Copies the plugin, the dependencies that have changed, and those that use them or a peer that has `moved`. */
export async function copyOf(
  { name, appFolder }: { readonly name: string; readonly appFolder: string },
  { own, dependencies }: Installation,
  changed: readonly Package[],
  moved: ReadonlyMap<string, string>,
): Promise<Copy> {
  const all = [own, ...dependencies];
  const uses = (user: Package, it: Package): boolean => linksOf(user).some(({ folder }) => folder === it.folder);
  const below = (start: Package): Package[] => [...reachable([start], (user) => all.filter((it) => uses(user, it)))];
  const misled = dependencies.filter(({ peers }) => peers.some(({ folder }) => moved.has(folder)));
  // A package that uses a copied one must be copied too, or it would go on using the original.
  const renewed = [...reachable([own, ...changed, ...misled], (it) => dependencies.filter((user) => uses(user, it)))];
  const keys = new Map<Package, string>();
  for (const it of renewed) {
    const parts = below(it);
    if (!parts.includes(own)) keys.set(it, JSON.stringify(parts.map(({ folder, version }) => [folder, version])));
  }
  const reused = new Map(
    [...keys].flatMap(([it, key]) => (kept.has(key) ? [[it.folder, kept.get(key)!] as const] : [])),
  );

  const copied = renewed.filter(({ folder }) => !reused.has(folder));
  const links = copied
    .flatMap(linksOf)
    .filter((link) => moved.has(link.folder) || renewed.some(({ folder }) => folder === link.folder))
    .map((link) => ({ ...link, inUse: reused.get(link.folder) ?? moved.get(link.folder) }));
  const folders = copied.map(({ folder }) => folder);
  const snapshot = await snapshotOf(folders, links, appFolder, (file) => {
    if (file.endsWith('.node')) throw restartNeeded(name, `${file} is a native addon, which cannot be loaded twice`);
  });
  const placeOf: Copy['placeOf'] = (path, of) =>
    copied.includes(of) ? snapshot.placeOf(path) : path.replace(of.folder, () => reused.get(of.folder) ?? of.folder);
  const keep = (): void => keys.forEach((key, it) => kept.set(key, placeOf(it.folder, it)));
  return { placeOf, keep, remove: () => snapshot.remove() };
}
