// Node never forgets code that it has loaded, so what this file knows belongs to the process and not to an app.

import { channel } from 'node:diagnostics_channel';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { mismatch } from '../../app/modules/versions.js';
import { Turns } from '../../async/turns.js';
import { restartNeeded } from '../../errors/error.js';
import { INPUT_CHANNEL } from '../loading/inputs.js';
import { intercept } from '../loading/intercept.js';
import { stampOf } from '../loading/stamp.js';
import { catchStrays } from '../strays.js';
import { copyOf } from './copies.js';
import { explained, mendedIn, type FailedLoad } from './failed-loads.js';
import { claim, heldOf } from './held.js';
import { installationIn, linksOf, stampOfAll, type Installation, type Package } from './installation.js';
import { Pins } from './pins.js';

/** A plugin as discovery has found it. All paths are real ones. */
export interface Found {
  readonly name: string;
  readonly version: string | undefined;
  readonly appFolder: string;
  readonly folder: string;
  readonly entry: string;
  /** `engines.node` of its package.json. */
  readonly nodeRange: string | undefined;
}

/** What has been loaded of one app's plugin so far. */
interface History {
  /** The peers that its first version was given. Later ones must make do with the same. */
  readonly peers: Installation['peers'];
  /** The installed folders that its versions came from. */
  readonly folders: Set<string>;
  failure?: FailedLoad;
  latestCopy?: { readonly contents: string; readonly namespace: unknown };
}

const histories = new Map<string, History>();
/** Of the plugins that were loaded from where they are installed, by folder. */
const fingerprints = new Map<string, string>();
const firstListed = new Map<string, string | undefined>();
const turns = new Turns();
let guard: { readonly pins: Pins | undefined } | undefined;

/**
 * The function that imports the plugin. Its first version is imported from where it is installed, and pinned. Any other
 * is imported from a snapshot, with the dependencies that have changed. Where that cannot be right, it throws
 * `RESTART_NEEDED`.
 */
export function loaderOf(found: Found): () => Promise<unknown> {
  if (!firstListed.has(found.folder)) firstListed.set(found.folder, found.version);
  return async () => {
    const since = Date.now();
    // One at a time, each plugin sees what the others have claimed. Their own code may take long, and runs outside the
    // turn.
    const { installation, history, load } = await turns.take(() => prepare(found));
    try {
      return await load();
    } catch (thrown) {
      const earlier = history.failure;
      history.failure = { since: earlier?.since ?? since, thrown };
      const mended = earlier?.thrown === thrown ? mendedIn(installation, earlier) : [];
      if (mended.length === 0) throw explained(thrown, installation);
      // Node has run no code, and has only repeated its earlier error.
      return (await turns.take(() => fromCopy(found, installation, history, mended, new Map())))();
    }
  };
}

type Load = () => Promise<unknown>;

async function prepare(found: Found): Promise<{ installation: Installation; history: History; load: Load }> {
  const { name, version, appFolder, folder } = found;
  channel(INPUT_CHANNEL).publish(join(folder, 'package.json'));
  const installation = await installationIn(folder, appFolder);
  const { own, fingerprint, peers } = installation;
  if (own.version !== version)
    throw new Error(`It was found as ${version}, but ${own.version ?? 'nothing'} is installed by now. Try again.`);
  await warnOfEngine(found);

  const key = JSON.stringify([appFolder, name]);
  const earlier = histories.get(key);
  const history = earlier ?? { peers, folders: new Set() };
  const isLoadedAsIs = fingerprints.get(folder) === fingerprint;
  const moved = isLoadedAsIs ? new Map<string, string>() : await movedPeers(name, history, peers);
  histories.set(key, history);
  const changed = isLoadedAsIs ? [] : await changedIn(installation, !earlier);
  const load =
    isLoadedAsIs || (!earlier && !fingerprints.has(folder) && changed.length === 0)
      ? inPlace(found, installation, history)
      : await fromCopy(found, installation, history, [...changed, ...mendedIn(installation, history.failure)], moved);
  return { installation, history, load };
}

/** npm only warns of this too, and most such packages work all the same. */
async function warnOfEngine({ name, nodeRange }: Found): Promise<void> {
  const [running] = process.versions.node.split('-');
  if (!nodeRange || !(await mismatch(running, nodeRange))?.startsWith('found')) return;
  process.emitWarning(`Plugin "${name}" asks for Node ${nodeRange}, but this is Node ${running}.`, {
    code: 'BOOTWRIGHT_ENGINES',
  });
}

async function fromCopy(
  found: Found,
  installation: Installation,
  history: History,
  changed: readonly Package[],
  moved: ReadonlyMap<string, string>,
): Promise<Load> {
  const { name, folder } = found;
  if (!pins()) throw restartNeeded(name, 'this process cannot watch how Node loads files');
  for (const it of history.folders) expectUnshared(name, it);
  const { latestCopy } = history;
  const contents = installation.fingerprint + stampOfAll(folder);
  if (latestCopy?.contents === contents) return async () => handOver(found, history, latestCopy);
  const copy = await copyOf(found, installation, changed, moved);
  pin(found, installation, copy.placeOf);
  return async () => {
    try {
      const namespace = await importFile(copy.placeOf(found.entry, installation.own));
      copy.keep();
      return handOver(found, history, { contents, namespace });
    } catch (error) {
      await copy.remove();
      throw error;
    }
  };
}

/**
 * The packages that the process may have in another version. A plugin's first version makes do with the app's, if that
 * fits.
 */
async function changedIn({ own, dependencies }: Installation, isFirst: boolean): Promise<Package[]> {
  const all = [own, ...dependencies];
  const isChanged = async (it: Package): Promise<boolean> => {
    const held = heldOf(it);
    if (!held) return !isFirst;
    if (held.version === it.version) return false;
    if (!isFirst || held.isClaimed) return true;
    const links = all.flatMap(linksOf).filter(({ folder }) => folder === it.folder);
    return (await Promise.all(links.map(({ range }) => mismatch(held.version, range)))).some(Boolean);
  };
  const verdicts = await Promise.all(all.map(isChanged));
  return all.filter((_, index) => verdicts[index]);
}

function inPlace(found: Found, installation: Installation, history: History): Load {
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
  const { own, dependencies, peers, sources } = installation;
  peers.forEach(claim);
  const packages = [own, ...dependencies].map((it) => {
    const folder = placeOf(it.folder, it);
    if (folder === it.folder) claim(it);
    const stamp = folder === it.folder ? it.stamp : stampOf(join(folder, 'package.json'));
    const uses = new Map(
      linksOf(it).flatMap((link) => {
        const used = dependencies.find((other) => other.folder === link.folder);
        return used ? [[link.name, placeOf(used.folder, used)] as const] : [];
      }),
    );
    return [folder, { version: it.version, stamp, origin: it.folder, uses }] as const;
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

/**
 * Refuses a peer that does not fit as the process has it. Where one is installed in another folder by now, as pnpm does
 * it, the result leads from that folder to the one in use.
 */
async function movedPeers(name: string, history: History, peers: Installation['peers']): Promise<Map<string, string>> {
  const moved = new Map<string, string>();
  for (const peer of peers) {
    // Another plugin may be upgraded too, as long as nobody imports it.
    if (firstListed.has(peer.folder) && pins()?.importerOf(peer.folder) === undefined) continue;
    const first = history.peers.find((it) => it.name === peer.name) ?? peer;
    const { version } = heldOf(first) ?? first;
    const shared = `it shares ${peer.name} with the app, which has loaded ${version}`;
    if (version !== peer.version && (await mismatch(version, peer.range)) !== undefined)
      throw restartNeeded(name, `${shared}, not ${peer.version}`);
    if (first.folder === peer.folder) continue;
    if (!existsSync(first.folder)) throw restartNeeded(name, `${shared} from a folder that is gone`);
    moved.set(peer.folder, first.folder);
  }
  return moved;
}

function expectUnshared(name: string, folder: string): void {
  const importer = pins()?.importerOf(folder);
  if (importer !== undefined) throw restartNeeded(name, `${importer} imports its code, and would keep the old classes`);
}

async function importFile(file: string): Promise<unknown> {
  try {
    return await import(pathToFileURL(file).href);
  } catch (error) {
    // If a CommonJS file throws while an ES module imports it, Node 20 also raises that error as an unhandled rejection.
    setImmediate(catchStrays({ claim: (thrown) => thrown === error }));
    throw error;
  }
}

/**
 * Missing in other runtimes, under Yarn Plug'n'Play, in a bundle that has left our files behind, and without the right
 * to start a thread.
 */
function pins(): Pins | undefined {
  const isPlainNode = !['bun', 'deno', 'pnp'].some((it) => it in process.versions);
  try {
    guard ??= { pins: isPlainNode ? intercept('pins', (port) => new Pins(port)) : undefined };
  } catch {
    guard = { pins: undefined };
  }
  return guard.pins;
}
