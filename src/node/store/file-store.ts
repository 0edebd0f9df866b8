import { stat } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { aVersion } from '../../app/modules/module.js';
import type { ModuleRecord, Store } from '../../app/storage/store.js';
import { Turns } from '../../async/turns.js';
import { aName, expect, isRecord } from '../../errors/arguments.js';
import { BootwrightError, wrap } from '../../errors/error.js';
import { messageOf } from '../../errors/thrown.js';
import { readJsonObject } from '../json-file.js';
import { followLinks, makeFolder, replaceFile } from './files.js';
import { FilePostings, postedBeside } from './postings.js';
import { readSettings, settingsBeside, writeSettings } from './settings-file.js';
import { withSocketLock } from './socket-lock.js';
import { withSystemLock } from './system-lock.js';

const FORMAT = 1;
/** Polling also works on shared and container volumes, where change events often do not arrive. */
const WATCH_INTERVAL = 200;

type Stored = Omit<ModuleRecord, 'name'>;

interface State {
  /** Members that someone added by hand are kept. */
  readonly rest: Record<string, unknown>;
  readonly modules: Map<string, Stored>;
}

/** A store in one readable JSON file, for processes on one machine. Beside it lie `<path>.lock` and `<path>.settings`. */
export function fileStore(path: string | URL): Store {
  if (!(path instanceof URL)) expect('The path of fileStore()', aName, path);
  const file = path instanceof URL ? fileURLToPath(path) : resolve(path);
  const turns = new Turns();
  const postings = new FilePostings();

  const update = async (change: (modules: State['modules']) => unknown): Promise<void> => {
    const state = await readState(file);
    change(state.modules);
    await writeState(file, state);
  };

  return {
    read: async () =>
      [...(await readState(file)).modules].map(([name, { on, version }]) =>
        version === undefined ? { name, on } : { name, on, version },
      ),
    write: (records) =>
      update((modules) =>
        records.forEach(({ name, on, version }) => modules.set(name, { ...modules.get(name), on, version })),
      ),
    delete: (name) => update((modules) => modules.delete(name)),
    readSettings: async () => readSettings(await followLinks(file)),
    writeSettings: async (settings) => writeSettings(await placeOf(file), settings),
    lock: (work, signal) => turns.take(async () => withLocks(await placeOf(file), work, signal), signal),
    watch: (changed) => watchFile(file, changed),
    post: async (id, text) => postings.post(await (text === undefined ? followLinks : placeOf)(file), id, text),
    postings: async () => postings.read(await followLinks(file)),
  };
}

/** Where the file really is, in a folder that exists. Two links to one file must share one lock, and stay links. */
async function placeOf(file: string): Promise<string> {
  const real = await followLinks(file);
  await makeFolder(dirname(real));
  return real;
}

/** It takes both locks where it can. Either is enough, if every process has it. */
function withLocks<T>(file: string, work: () => Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  const guarded = (obstacle: unknown, isExclusive: boolean): Promise<T> => {
    if (obstacle === undefined || isExclusive) return work();
    throw wrap(
      'STORE_FAILED',
      `${file} cannot be locked: there is no file lock here, and no socket can be made beside it`,
      obstacle,
    );
  };
  return withSocketLock(
    file,
    (obstacle) => withSystemLock(`${file}.lock`, (isExclusive) => guarded(obstacle, isExclusive), signal),
    signal,
  );
}

async function readState(file: string): Promise<State> {
  const refuse = (reason: string, cause?: unknown): BootwrightError =>
    new BootwrightError('STORE_UNREADABLE', `The store ${file} cannot be used, and is left as it is. ${reason}`, {
      cause,
    });
  const data = await readJsonObject(file).catch((error: unknown) => {
    throw refuse(`Repair or restore it: ${messageOf(error)}`, error);
  });
  const { format, modules, ...rest } = data ?? { format: FORMAT, modules: {} };
  if (typeof format === 'number' && format > FORMAT) {
    throw refuse(`It is in format ${format}, and this Bootwright reads format ${FORMAT}. Upgrade Bootwright.`);
  }
  if (format !== FORMAT || !isRecord(modules))
    throw refuse(`It needs "format": ${FORMAT} and an object named "modules".`);
  for (const [name, stored] of Object.entries(modules)) {
    if (!isRecord(stored) || typeof stored.on !== 'boolean')
      throw refuse(`"on" of module "${name}" must be true or false.`);
    if (stored.version !== undefined && !aVersion[1](stored.version))
      throw refuse(`"version" of module "${name}" must be ${aVersion[0]}.`);
  }
  return { rest, modules: new Map(Object.entries(modules as Record<string, Stored>)) };
}

async function writeState(file: string, { rest, modules }: State): Promise<void> {
  const sorted = [...modules].toSorted(([a], [b]) => (a < b ? -1 : 1));
  const text = `${JSON.stringify({ format: FORMAT, ...rest, modules: Object.fromEntries(sorted) }, undefined, 2)}\n`;
  await replaceFile(await placeOf(file), text);
}

async function watchFile(file: string, changed: () => void): Promise<() => Promise<void>> {
  const stamp = (path: string): Promise<string> =>
    stat(path, { bigint: true }).then(({ ino, size, ctimeNs }) => `${ino} ${size} ${ctimeNs}`, messageOf);
  const glance = async (): Promise<{ stamps: string; posted: string[] }> => {
    const real = followLinks(file);
    const [records, settings, posted] = await Promise.all([
      stamp(file),
      real.then(settingsBeside).then(stamp, messageOf),
      real.then(postedBeside).catch(() => []),
    ]);
    return { stamps: `${records} ${settings}`, posted };
  };
  let known = await glance();
  let watching = true;
  const look = async (): Promise<void> => {
    const now = await glance();
    if (!watching) return;
    if (now.stamps !== known.stamps || now.posted.some((name) => !known.posted.includes(name))) changed();
    known = now;
    timer.refresh();
  };
  const timer = setTimeout(() => void look(), WATCH_INTERVAL).unref();
  return async () => {
    watching = false;
    clearTimeout(timer);
  };
}
