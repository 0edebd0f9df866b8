import { mkdir, open, realpath, stat, writeFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { aVersion } from '../app/modules/module.js';
import type { ModuleRecord, Store } from '../app/storage/store.js';
import { Turns } from '../async/turns.js';
import { aName, expect, isRecord } from '../errors/arguments.js';
import { BootwrightError } from '../errors/error.js';
import { messageOf } from '../errors/thrown.js';
import { withFileLock } from './file-lock.js';
import { readJsonObject, unlessMissing } from './json-file.js';

const FORMAT = 1;
/** Polling also works on shared and container volumes, where change events often do not arrive. */
const WATCH_INTERVAL = 200;

type Stored = Omit<ModuleRecord, 'name'>;

interface State {
  /** Members that someone added by hand are kept. */
  readonly rest: Record<string, unknown>;
  readonly modules: Map<string, Stored>;
}

/** A store in one readable JSON file, for processes on one machine. Beside it lies `<path>.lock`. */
export function fileStore(path: string | URL): Store {
  if (!(path instanceof URL)) expect('The path of fileStore()', aName, path);
  const file = path instanceof URL ? fileURLToPath(path) : resolve(path);
  const turns = new Turns();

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
    lock: (work, signal) =>
      turns.take(async () => {
        await mkdir(dirname(file), { recursive: true });
        // Two links to one file must share one lock.
        return withFileLock(`${(await unlessMissing(realpath(file))) ?? file}.lock`, work, signal);
      }, signal),
    watch: (changed) => watchFile(file, changed),
  };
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
  const { default: writeFileAtomic } = await import('write-file-atomic');
  await mkdir(dirname(file), { recursive: true });
  // The library takes a short write, as on a full disk, for a whole one. So `writeFile` fills its temporary file.
  const fill = (temporary: string): Promise<void> => writeFile(temporary, text);
  await writeFileAtomic(file, '', { tmpfileCreated: fill as (temporary: string) => unknown });
  await syncFolder(dirname(await realpath(file)));
}

/** Makes the rename itself survive a power cut. Windows cannot open a folder, and does not need to. */
async function syncFolder(folder: string): Promise<void> {
  if (process.platform === 'win32') return;
  const handle = await open(folder, 'r');
  await handle.sync().finally(() => handle.close());
}

async function watchFile(file: string, changed: () => void): Promise<() => Promise<void>> {
  const signature = (): Promise<string> =>
    stat(file, { bigint: true }).then(({ ino, size, ctimeNs }) => `${ino} ${size} ${ctimeNs}`, messageOf);
  let known = await signature();
  let watching = true;
  const look = async (): Promise<void> => {
    const now = await signature();
    if (!watching) return;
    if (now !== known) changed();
    known = now;
    timer.refresh();
  };
  const timer = setTimeout(() => void look(), WATCH_INTERVAL).unref();
  return async () => {
    watching = false;
    clearTimeout(timer);
  };
}
