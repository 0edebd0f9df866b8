// Reads what is installed for one plugin, and runs none of it.

import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { realpath } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { isRecord } from '../../errors/arguments.js';
import { parseJsonObject, unlessMissing } from '../json-file.js';
import { stampOf } from '../loading/stamp.js';

/** How much of a plugin's own code is kept in memory. */
const MAX_SOURCES = 16 * 2 ** 20;

/** Where a package finds another: the `path` in a node_modules, and the real `folder` that it leads to. */
export interface Link {
  readonly name: string;
  readonly range: string;
  readonly path: string;
  readonly folder: string;
}

export interface Release {
  readonly folder: string;
  readonly version: string | undefined;
  /** That of its package.json. */
  readonly stamp: string;
  readonly installedAt: number;
}

export interface Package extends Release {
  readonly dependencies: readonly Link[];
  readonly peers: readonly Link[];
}

export interface Installation {
  readonly own: Package;
  /** All that it depends on, however indirectly, but for `peers` and Bootwright. */
  readonly dependencies: readonly Package[];
  /** Its own peers, and those of its dependencies that the app depends on. */
  readonly peers: ReadonlyArray<Release & Pick<Link, 'name' | 'range'>>;
  /** The text of its own code and JSON files. */
  readonly sources: ReadonlyMap<string, string>;
  /** It differs if those files do, the version of a dependency, or which peers are there. */
  readonly fingerprint: string;
}

export async function installationIn(folder: string, appFolder: string): Promise<Installation> {
  const own = await packageIn(folder);
  let app: Package | undefined;
  const isApps = (peer: Link): boolean => app!.dependencies.some((it) => it.folder === peer.folder);
  const known = new Set([folder, ...own.peers.map((peer) => peer.folder)]);
  const dependencies: Package[] = [];
  for (let users = [own]; users.length > 0; dependencies.push(...users)) {
    const open = (user: Package): Link[] => user.peers.filter((it) => !known.has(it.folder));
    // Finding all of the app's dependencies takes time, and most plugins give no cause.
    if (users.some((user) => open(user).length > 0)) app ??= await packageIn(appFolder);
    const links = users.flatMap((user) => [...user.dependencies, ...open(user).filter((it) => !isApps(it))]);
    const fresh = links.filter((it) => it.name !== 'bootwright' && !known.has(it.folder) && known.add(it.folder));
    users = await Promise.all(fresh.map((it) => packageIn(it.folder)));
  }
  const isShared = (peer: Link): boolean => ![own, ...dependencies].some((it) => it.folder === peer.folder);
  const shared = [own, ...dependencies].flatMap((it) => it.peers).filter(isShared);
  const peers = shared.map(({ name, range, folder: at }) => ({ ...releaseIn(at).release, name, range }));
  const sources = sourcesIn(folder);
  const hash = createHash('sha256');
  for (const part of [
    own.version,
    peers.map(({ name }) => name),
    ...sources,
    ...dependencies.map((it) => [it.folder, it.version]),
  ])
    hash.update(JSON.stringify([part]));
  return { own, dependencies, peers, sources, fingerprint: hash.digest('hex') };
}

export function linksOf({ dependencies, peers }: Package): Link[] {
  return [...dependencies, ...peers];
}

/**
 * One that is missing or cannot be read counts as empty. Plugins load one by one, so waiting for the disk gains
 * nothing.
 */
export function manifestIn(folder: string): Record<string, unknown> {
  return quietly(() => parseJsonObject(readFileSync(join(folder, 'package.json')))) ?? {};
}

/** The names of an app's direct dependencies, of every kind. */
export function dependencyNames({
  dependencies,
  devDependencies,
  optionalDependencies,
}: Record<string, unknown>): string[] {
  return [dependencies, devDependencies, optionalDependencies].filter(isRecord).flatMap(Object.keys);
}

/** Looks where Node would, but for the folder itself: a package need not export its package.json. */
export async function locate(from: string, name: string): Promise<Pick<Link, 'path' | 'folder'> | undefined> {
  const path = join(from, 'node_modules', name);
  const folder = await unlessMissing(realpath(path));
  if (folder !== undefined) return { path, folder };
  return dirname(from) === from ? undefined : locate(dirname(from), name);
}

function releaseIn(folder: string): { release: Release; manifest: Record<string, unknown> } {
  const file = join(folder, 'package.json');
  const stamp = stampOf(file);
  const manifest = manifestIn(folder);
  const version = typeof manifest.version === 'string' ? manifest.version : undefined;
  return { release: { folder, version, stamp, installedAt: quietly(() => statSync(file).ctimeMs) ?? 0 }, manifest };
}

async function packageIn(folder: string): Promise<Package> {
  const { release, manifest } = releaseIn(folder);
  const linksIn = async (...lists: unknown[]): Promise<Link[]> => {
    const links = lists
      .filter(isRecord)
      .flatMap(Object.entries<unknown>)
      .map(async ([name, range]) => {
        const found = await locate(folder, name).catch(() => undefined);
        return found ? { name, range: String(range), ...found } : [];
      });
    return (await Promise.all(links)).flat();
  };
  return {
    ...release,
    dependencies: await linksIn(manifest.dependencies, manifest.optionalDependencies),
    peers: await linksIn(manifest.peerDependencies),
  };
}

/** It differs once any file of the package has been written, code or not. */
export function stampOfAll(folder: string): string {
  return createHash('sha256')
    .update(
      filesIn(folder)
        .map((file) => stampOf(file))
        .join(),
    )
    .digest('hex');
}

/**
 * What cannot be read, or does not fit, is left out. For many small files, synchronous reads are several times faster.
 */
function sourcesIn(root: string): Map<string, string> {
  const sources = new Map<string, string>();
  let room = MAX_SOURCES;
  for (const path of filesIn(root)) {
    if (!/\.([cm]?[jt]s|[jt]sx|json)$/.test(path) || /\.d\.[cm]?ts$/.test(path)) continue;
    const size = quietly(() => statSync(path).size) ?? Infinity;
    const text = size > room ? undefined : quietly(() => readFileSync(path, 'utf8'));
    if (text === undefined) continue;
    sources.set(path, text);
    room -= size;
  }
  return sources;
}

function quietly<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

export function filesIn(root: string): string[] {
  const [folders, files]: [string[], string[]] = [[root], []];
  for (const folder of folders) {
    const entries = quietly(() => readdirSync(folder, { withFileTypes: true })) ?? [];
    for (const entry of entries.toSorted((a, b) => (a.name < b.name ? -1 : 1))) {
      if (entry.isFile()) files.push(join(folder, entry.name));
      else if (entry.isDirectory() && !/^(\.|node_modules$)/.test(entry.name)) folders.push(join(folder, entry.name));
    }
  }
  return files;
}
