// Node never forgets code that it has loaded, so what this file knows belongs to the process and not to an app.

import { channel } from 'node:diagnostics_channel';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { mismatch } from '../../app/modules/versions.js';
import { Turns } from '../../async/turns.js';
import { restartNeeded } from '../../errors/error.js';
import { INPUT_CHANNEL } from '../loading/inputs.js';
import { intercept } from '../loading/intercept.js';
import { stampOf } from '../loading/stamp.js';
import { installationIn, type Installation, type Package } from './installation.js';
import { Pins } from './pins.js';
import { snapshotOf, type Snapshot } from './snapshot.js';

/** A plugin as discovery has found it. All paths are real ones. */
export interface Found {
  readonly name: string;
  readonly version: string | undefined;
  readonly appFolder: string;
  readonly folder: string;
  readonly entry: string;
}

/** What has been loaded of one app's plugin so far. */
interface History {
  /** The peers that its first version was given. Later ones must make do with the same. */
  readonly peers: Installation['peers'];
  /** The installed folders that its versions came from. */
  readonly folders: Set<string>;
  latestCopy?: { readonly fingerprint: string; readonly namespace: unknown };
}

const histories = new Map<string, History>();
/** The packages that may have been loaded from where they are installed: each plugin's fingerprint, and the others' version. */
const fingerprints = new Map<string, string>();
const versions = new Map<string, string | undefined>();
const firstListed = new Map<string, string | undefined>();
const turns = new Turns();
let guard: { readonly pins: Pins | undefined } | undefined;

/**
 * The function that imports the plugin. Its first version is imported from where it is installed, and pinned. Any other is
 * imported from a snapshot, with the dependencies that have changed. Where that cannot be right, it throws `RESTART_NEEDED`.
 */
export function loaderOf(found: Found): () => Promise<unknown> {
  if (!firstListed.has(found.folder)) firstListed.set(found.folder, found.version);
  // One at a time, each plugin sees what the others have claimed. Their own code may take long, and runs outside the turn.
  return async () => (await turns.take(() => prepare(found)))();
}

async function prepare(found: Found): Promise<() => Promise<unknown>> {
  const { name, version, appFolder, folder } = found;
  channel(INPUT_CHANNEL).publish(join(folder, 'package.json'));
  const installation = await installationIn(folder);
  const { own, dependencies, fingerprint, peers } = installation;
  if (own.version !== version)
    throw new Error(`It was found as ${version}, but ${own.version ?? 'nothing'} is installed by now. Try again.`);

  const key = JSON.stringify([appFolder, name]);
  const earlier = histories.get(key);
  const history = earlier ?? { peers, folders: new Set() };
  histories.set(key, history);
  const isChanged = (it: Package): boolean =>
    versions.has(it.folder)
      ? versions.get(it.folder) !== it.version
      : !!earlier && it.installedAt > performance.timeOrigin;
  const isFresh = !earlier && !fingerprints.has(folder) && ![own, ...dependencies].some(isChanged);
  if (isFresh || fingerprints.get(folder) === fingerprint) return inPlace(found, installation, history);

  await expectSwappable(name, history, installation);
  const { latestCopy } = history;
  if (latestCopy?.fingerprint === fingerprint) return async () => handOver(found, history, latestCopy);
  const copied = withUsers([own, ...dependencies.filter(isChanged)], dependencies);
  const snapshot = await copyOf(found, copied);
  pin(found, installation, (path, of) => (copied.includes(of) ? snapshot.placeOf(path) : path));
  return async () => {
    try {
      return handOver(found, history, { fingerprint, namespace: await importFile(snapshot.placeOf(found.entry)) });
    } catch (error) {
      await snapshot.remove();
      throw error;
    }
  };
}

function inPlace(found: Found, installation: Installation, history: History): () => Promise<unknown> {
  const { name, version, folder, entry } = found;
  if (!fingerprints.has(folder)) pin(found, installation, (path) => path);
  fingerprints.set(folder, installation.fingerprint);
  history.folders.add(folder);
  pins()?.supersede(folder, undefined);
  return async () => {
    const namespace = await importFile(entry);
    // Whoever imported it before may have got the version that was installed then.
    if (firstListed.get(folder) !== version) expectUnshared(name, folder);
    return namespace;
  };
}

function handOver({ name, folder }: Found, history: History, copy: NonNullable<History['latestCopy']>): unknown {
  history.latestCopy = copy;
  for (const it of history.folders.add(folder)) pins()?.supersede(it, name);
  return copy.namespace;
}

/** `placeOf` says where a path of a package is loaded from. */
function pin(found: Found, installation: Installation, placeOf: (path: string, of: Package) => string): void {
  const { own, dependencies, sources } = installation;
  const packages = [own, ...dependencies].map((it) => {
    const folder = placeOf(it.folder, it);
    if (folder === it.folder && !versions.has(folder)) versions.set(folder, it.version);
    const stamp = folder === it.folder ? it.stamp : stampOf(join(folder, 'package.json'));
    return [folder, { version: it.version, stamp }] as const;
  });
  const folder = placeOf(own.folder, own);
  pins()?.add(
    {
      name: found.name,
      folder,
      entry: placeOf(found.entry, own),
      loader: fileURLToPath(import.meta.url),
      packages: new Map(packages),
      sources: folder === own.folder ? sources : new Map(),
    },
    Object.keys(createRequire(found.entry).cache),
  );
}

async function expectSwappable(name: string, history: History, { peers }: Installation): Promise<void> {
  if (!pins()) throw restartNeeded(name, 'this process cannot watch how Node loads files');
  for (const folder of history.folders) expectUnshared(name, folder);
  for (const { name: peer, range, folder, version } of peers) {
    const running = history.peers.find((it) => it.name === peer) ?? { folder, version };
    const isTooOld = running.version !== version && (await mismatch(running.version, range)) !== undefined;
    if (isTooOld || running.folder !== folder)
      throw restartNeeded(name, `it shares ${peer} with the app, which has loaded ${running.version}, not ${version}`);
  }
}

function expectUnshared(name: string, folder: string): void {
  const importer = pins()?.importerOf(folder);
  if (importer !== undefined) throw restartNeeded(name, `${importer} imports its code, and would keep the old classes`);
}

/** A package that uses a copied one must be copied too, or it would go on using the original. */
function withUsers(changed: Package[], all: readonly Package[]): Package[] {
  for (const { folder } of changed) {
    const isUser = (it: Package): boolean => [...it.dependencies, ...it.peers].some((link) => link.folder === folder);
    changed.push(...all.filter((it) => !changed.includes(it) && isUser(it)));
  }
  return changed;
}

function copyOf({ name, appFolder }: Found, packages: readonly Package[]): Promise<Snapshot> {
  const folders = packages.map(({ folder }) => folder);
  const links = packages.flatMap((it) => [...it.dependencies, ...it.peers]).filter((it) => folders.includes(it.folder));
  return snapshotOf(folders, links, appFolder, (file) => {
    if (file.endsWith('.node')) throw restartNeeded(name, `${file} is a native addon, which cannot be loaded twice`);
  });
}

function importFile(file: string): Promise<unknown> {
  return import(pathToFileURL(file).href);
}

/** Missing in other runtimes, under Yarn Plug'n'Play, in a bundle that has left our files behind, and without the right to start a thread. */
function pins(): Pins | undefined {
  const isPlainNode = !['bun', 'deno', 'pnp'].some((it) => it in process.versions);
  try {
    guard ??= { pins: isPlainNode ? intercept('pins', (port) => new Pins(port)) : undefined };
  } catch {
    guard = { pins: undefined };
  }
  return guard.pins;
}
