// Node caches code, and each package.json, by path and for good. So a new version is loaded from a copy at a new path.

import { rmSync } from 'node:fs';
import { cp, mkdir, mkdtemp, readdir, realpath, rm, stat, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join, parse, relative, sep } from 'node:path';
import type { Link } from './installation.js';
import { SNAPSHOT_PREFIX } from './snapshot-paths.js';

export interface Snapshot {
  /** Where the copy of a file or folder is. */
  placeOf(this: void, path: string): string;
  remove(): Promise<void>;
}

/**
 * A folder far above the app may be huge, as a temporary one often is. Then only what Node looks for there is linked.
 */
const MOST_NEIGHBOURS = 200;

const roots = new Set<string>();

/**
 * Copies packages into a temporary folder, under their whole paths. What lies around them there is links to the
 * originals. So whatever else they import, by name or by relative path, is the one copy that the process has.
 * `links` are the ways by which the packages find one another, or a folder that is `inUse` in its place.
 * `inspect` sees each file, and may throw.
 */
export async function snapshotOf(
  folders: readonly string[],
  links: ReadonlyArray<Link & { readonly inUse: string | undefined }>,
  appFolder: string,
  inspect: (file: string) => void,
): Promise<Snapshot> {
  const root = await newRoot();
  if (roots.size === 0) process.once('exit', removeAll);
  roots.add(root);
  const placeOf = (path: string): string => join(root, relative(parse(path).root, path));
  const remove = async (): Promise<void> => {
    roots.delete(root);
    if (roots.size === 0) process.off('exit', removeAll);
    await rm(root, { recursive: true, force: true });
  };

  try {
    for (const folder of folders) {
      const isOwn = (path: string): boolean =>
        dirname(path) !== folder || !/^(node_modules|\.git)$/.test(basename(path));
      const filter = (path: string): boolean => isOwn(path) && (inspect(path), true);
      await cp(folder, placeOf(folder), { recursive: true, verbatimSymlinks: true, filter });
    }
    const above = new Set([...folders, ...links.map(({ path }) => path)].flatMap(ancestorsOf));
    for (const folder of above) await mkdir(placeOf(folder), { recursive: true });
    for (const { path, folder, inUse } of links) await link(inUse ?? placeOf(folder), placeOf(path));
    for (const folder of new Set([...above, ...folders])) {
      const isNear = isInside(folder, appFolder) || folder.split(sep).includes('node_modules');
      const all = await readdir(folder).catch(() => undefined);
      const isWhole = all && (isNear || all.length <= MOST_NEIGHBOURS || folders.some((it) => dirname(it) === folder));
      const names = isWhole ? all : ['node_modules', 'package.json'];
      await Promise.all(names.map((name) => link(join(folder, name), placeOf(join(folder, name)))));
    }
  } catch (error) {
    await remove();
    throw error;
  }
  return { placeOf, remove };
}

async function newRoot(): Promise<string> {
  try {
    return await realpath(await mkdtemp(join(tmpdir(), SNAPSHOT_PREFIX)));
  } catch (cause) {
    const message = `A new version is loaded from a copy, but the temporary folder ${tmpdir()} cannot be written to. Set TMPDIR to one that can`;
    throw new Error(message, { cause });
  }
}

export function isInside(path: string, folder: string): boolean {
  return path === folder || path.startsWith(join(folder, sep));
}

function ancestorsOf(path: string): string[] {
  return dirname(path) === path ? [] : [dirname(path), ...ancestorsOf(dirname(path))];
}

/** What is in its place already is a copy, or a folder above one. Windows lets anyone link folders, but not files. */
async function link(target: string, place: string): Promise<void> {
  const found = await stat(target).catch(() => undefined);
  if (!found) return;
  await symlink(target, place, found.isDirectory() ? 'junction' : 'file').catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'EEXIST' && (error.code !== 'EPERM' || found.isDirectory())) throw error;
  });
}

function removeAll(): void {
  for (const root of roots) rmSync(root, { recursive: true, force: true });
}
