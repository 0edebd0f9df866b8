import { readdir, realpath } from 'node:fs/promises';
import Module from 'node:module';
import { join, resolve, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { PLACES, RELIST, type LazyPlugin } from '../../app/modules/module.js';
import { aName, expectOptions } from '../../errors/arguments.js';
import { BootwrightError, wrap } from '../../errors/error.js';
import { readJsonObject, unlessMissing } from '../json-file.js';
import { survey } from './held.js';
import { dependencyNames, locate } from './installation.js';
import { pluginIn, unusable } from './plugin-package.js';
import { isInside } from './snapshot.js';

export interface DiscoveryOptions {
  /** The folder of the app's package.json. The default is the working directory. */
  cwd?: string;
  /** Folders whose subfolders are plugin packages, relative to `cwd`. One that does not exist is empty. */
  dirs?: readonly string[];
}

/** Yarn Plug'n'Play has no node_modules. It knows where packages are, and lets `fs` read inside their archives. */
interface PlugAndPlay {
  resolveToUnqualified(name: string, from: string): string | null;
}

type Candidate = readonly [name: string, folder: string | undefined];

/**
 * The plugins among the app's direct dependencies and in `dirs`, sorted by name. It runs none of their
 * code. A broken one is returned too, and the app lists it as `failed`.
 */
export async function discoverPlugins(options?: DiscoveryOptions): Promise<LazyPlugin[]> {
  expectOptions('discoverPlugins()', options, {
    cwd: aName,
    dirs: ['a list of paths', (dirs) => Array.isArray(dirs) && dirs.every(aName[1])],
  });
  const [cwd, dirs] = [resolve(options?.cwd ?? '.'), [...(options?.dirs ?? [])]];
  const refuse = (error: unknown): never => {
    throw wrap('INVALID_CONFIG', `Plugins cannot be looked for in ${cwd} (is its package.json sound?)`, error);
  };
  const root = await realpath(cwd).catch(refuse);
  const [candidates] = await Promise.all([candidatesOf(root, dirs).catch(refuse), survey(root)]);
  // By real folder, so that a package that is reached in two ways counts once.
  const packages = new Map(
    candidates.flatMap(([name, folder]) => (folder === undefined ? [] : [[folder, name] as const])),
  );
  const found = await Promise.all(
    [...packages].map(async ([folder, name]) => ({ folder, plugin: await pluginIn(folder, name, root) })),
  );

  const byName = new Map<string, { folder: string; plugin: LazyPlugin }>();
  for (const { folder, plugin } of found) {
    if (!plugin) continue;
    const rival = byName.get(plugin.name);
    byName.set(plugin.name, { folder, plugin: rival ? ambiguous(plugin.name, rival.folder, folder) : plugin });
  }
  const relist = { value: () => discoverPlugins({ cwd, dirs }) };
  return [...byName.values()]
    .map(({ folder, plugin }) =>
      Object.defineProperties(plugin, { [RELIST]: relist, [PLACES]: { value: placesOf(folder, root) } }),
    )
    .toSorted((a, b) => (a.name < b.name ? -1 : 1));
}

async function candidatesOf(root: string, dirs: readonly string[]): Promise<Candidate[]> {
  const names = dependencyNames((await readJsonObject(join(root, 'package.json'))) ?? {});
  const pnp = (Module as { findPnpApi?(path: string): PlugAndPlay | null }).findPnpApi?.(join(root, '/'));
  if (!pnp && (await isPlugAndPlay(root)))
    throw new Error('It is installed with Yarn Plug’n’Play, so run it through yarn.');
  const installed = names.map(async (name): Promise<Candidate> => [
    name,
    pnp ? await locatedBy(pnp, root, name) : (await locate(root, name))?.folder,
  ]);
  const listed = await Promise.all(dirs.map((dir) => packagesIn(resolve(root, dir), '')));
  return [...(await Promise.all(installed)), ...listed.flat()];
}

async function locatedBy(pnp: PlugAndPlay, root: string, name: string): Promise<string | undefined> {
  try {
    return await realpath(pnp.resolveToUnqualified(`${name}/`, join(root, '/'))!);
  } catch {
    // An optional dependency, or one left out of a production install.
    return undefined;
  }
}

async function isPlugAndPlay(root: string): Promise<boolean> {
  return (
    (await unlessMissing(realpath(join(root, '.pnp.cjs')))) !== undefined &&
    !(await unlessMissing(realpath(join(root, 'node_modules'))))
  );
}

async function packagesIn(dir: string, scope: string): Promise<Candidate[]> {
  const names = ((await unlessMissing(readdir(dir))) ?? []).filter((name) => !name.startsWith('.'));
  const nested = names.map(async (name): Promise<Candidate[]> => {
    if (scope === '' && name.startsWith('@')) return packagesIn(join(dir, name), `${name}/`);
    // A link that leads nowhere, or round in a circle, is no package.
    return [[scope + name, await realpath(join(dir, name)).catch(() => undefined)]];
  });
  return (await Promise.all(nested)).flat();
}

/** If the app itself lies in the plugin's folder, a file there says nothing about whose code it is. */
function placesOf(folder: string, appFolder: string): string[] {
  return isInside(appFolder, folder) ? [] : [folder + sep, `${pathToFileURL(folder).pathname}/`];
}

function ambiguous(name: string, first: string, second: string): LazyPlugin {
  const message = `Two packages hold a plugin named "${name}": ${first} and ${second}. Remove one.`;
  return unusable(name, undefined, new BootwrightError('DUPLICATE_MODULE', message, { module: name }));
}
