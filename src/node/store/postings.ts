import { readdir, readFile, rm } from 'node:fs/promises';
import type { Server } from 'node:net';
import { basename, dirname, join } from 'node:path';
import type { Posting } from '../../app/storage/store.js';
import { unlessMissing } from '../json-file.js';
import { ownOrigin } from '../origin.js';
import { replaceFile } from './files.js';
import { digest, isAlive, listen, newId, pipeNamed, socketFolder } from './sockets.js';

const SUFFIX = '.json';

/** Each posting is a file beside the store's, and a socket of the same name that answers while its process lives. */
export class FilePostings {
  readonly #own = new Map<string, { readonly name: string; readonly server: Server }>();

  /** `file` is where the store really is. */
  async post(file: string, id: string, text: string | undefined): Promise<void> {
    const folder = dirname(file);
    let own = this.#own.get(id);
    if (text === undefined) {
      this.#own.delete(id);
      own?.server.close();
      if (own) await remove(folder, own.name);
      return;
    }
    // The socket comes first, so a file without one is a dead process's.
    const name = prefixOf(file) + newId();
    this.#own.set(id, (own ??= { name, server: await atSocket(folder, name, listen) }));
    const posting: Posting = { origin: ownOrigin(), text };
    await replaceFile(join(folder, own.name + SUFFIX), JSON.stringify(posting), { like: file, isDurable: false });
  }

  /** It clears away what dead processes have left. */
  async read(file: string): Promise<Posting[]> {
    const folder = dirname(file);
    const postings = (await postedBeside(file)).map(async (name): Promise<Posting | []> => {
      if (!(await atSocket(folder, name, isAlive))) return remove(folder, name).then(() => []);
      const json = await unlessMissing(readFile(join(folder, name + SUFFIX), 'utf8'));
      return json === undefined ? [] : (JSON.parse(json) as Posting);
    });
    return (await Promise.all(postings)).flat();
  }
}

/** The names of the postings, live or not. */
export async function postedBeside(file: string): Promise<string[]> {
  const [names, prefix] = [(await unlessMissing(readdir(dirname(file)))) ?? [], prefixOf(file)];
  return names.filter((name) => name.startsWith(prefix) && name.endsWith(SUFFIX)).map((it) => basename(it, SUFFIX));
}

function prefixOf(file: string): string {
  return `.live-${digest(basename(file))}-`;
}

async function atSocket<T>(folder: string, name: string, use: (path: string) => Promise<T>): Promise<T> {
  if (process.platform === 'win32') return use(pipeNamed(name));
  const { path, release } = await socketFolder(folder, name);
  return use(join(path, name)).finally(release);
}

async function remove(folder: string, name: string): Promise<void> {
  for (const it of [name + SUFFIX, name]) await rm(join(folder, it), { force: true }).catch(() => {});
}
