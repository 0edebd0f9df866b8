// A lock that needs no addon. Whoever wants it listens on a socket of its own beside the file, and has the lock if no
// other such socket answers. The kernel answers for a holder that is only slow, and never for one that has died. The
// locks on npm go stale by age, so they get both of these wrong.

import { renameSync, rmSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { poll } from '../poll.js';
import { digest, isAlive, listen, newId, pipeNamed, socketFolder, type SocketFolder } from './sockets.js';

type Release = () => void;

/** Runs `work` under the lock. Where the folder cannot hold a socket, `work` runs without it, and is given the reason. */
export async function withSocketLock<T>(
  file: string,
  work: (obstacle: unknown) => Promise<T>,
  signal: AbortSignal | undefined,
): Promise<T> {
  const prefix = `.lock-${digest(basename(file))}-`;
  let folder: SocketFolder | undefined;
  let release: Release | undefined;
  let obstacle: unknown;
  try {
    try {
      const { path } = (folder = await socketFolder(dirname(file), prefix + newId()));
      const attempt = process.platform === 'win32' ? () => claimPipe(file) : () => claim(path, prefix);
      await poll(async () => (release = await attempt()) !== undefined, signal);
    } catch (error) {
      if (signal?.aborted && error === signal.reason) throw error;
      obstacle = error;
    }
    return await work(obstacle);
  } finally {
    release?.();
    await folder?.release();
  }
}

/** Of two that try at once, at least one sees the other and steps back. */
async function claim(folder: string, prefix: string): Promise<Release | undefined> {
  const own = prefix + newId();
  const others = async (): Promise<boolean> => {
    const names = (await readdir(folder)).filter((name) => name.startsWith(prefix) && name !== own);
    return (await Promise.all(names.map((name) => isAlive(join(folder, name))))).includes(true);
  };
  if (await others()) return undefined;
  const release = await appear(folder, own);
  let isOurs = false;
  try {
    isOurs = !(await others());
    return isOurs ? release : undefined;
  } finally {
    if (!isOurs) release();
  }
}

/**
 * A socket refuses between its making and its listening. A rival that saw it then would take it for a dead one, and might
 * remove it only once we hold the lock. So it gets its name when it listens.
 */
async function appear(folder: string, name: string): Promise<Release> {
  const [draft, path] = [join(folder, `.new-${newId()}`), join(folder, name)];
  const server = await listen(draft);
  try {
    renameSync(draft, path);
  } catch (error) {
    server.close();
    throw error;
  }
  return () => {
    server.close();
    try {
      rmSync(path, { force: true });
    } catch {
      // It no longer answers, so the next to come removes it.
    }
  };
}

/** Windows has no socket files, and gives a pipe's name to one listener only. */
function claimPipe(file: string): Promise<Release | undefined> {
  return listen(pipeNamed(digest(file.toLowerCase()))).then(
    (server) => () => void server.close(),
    (error: NodeJS.ErrnoException) => {
      if (error.code !== 'EADDRINUSE') throw error;
      return undefined;
    },
  );
}
