// A lock that needs no addon. Whoever wants it listens on a socket of its own beside the file, and has the lock if no
// other such socket answers. The kernel answers for a holder that is only slow, and never for one that has died. The
// locks on npm go stale by age, so they get both of these wrong.

import { readdir } from 'node:fs/promises';
import type { Server } from 'node:net';
import { basename, dirname, join } from 'node:path';
import { poll } from '../poll.js';
import { digest, isAlive, listen, newId, pipeNamed, socketFolder, type SocketFolder } from './sockets.js';

/** Runs `work` under the lock. Where the folder cannot hold a socket, `work` runs without it, and is given the reason. */
export async function withSocketLock<T>(
  file: string,
  work: (obstacle: unknown) => Promise<T>,
  signal: AbortSignal | undefined,
): Promise<T> {
  const prefix = `.lock-${digest(basename(file))}-`;
  let folder: SocketFolder | undefined;
  let server: Server | undefined;
  let obstacle: unknown;
  try {
    try {
      const { path } = (folder = await socketFolder(dirname(file), prefix + newId()));
      const attempt = process.platform === 'win32' ? () => claimPipe(file) : () => claim(path, prefix);
      await poll(async () => (server = await attempt()) !== undefined, signal);
    } catch (error) {
      if (signal?.aborted && error === signal.reason) throw error;
      obstacle = error;
    }
    return await work(obstacle);
  } finally {
    // This also removes its file.
    server?.close();
    await folder?.release();
  }
}

/** Of two that try at once, at least one sees the other and steps back. */
async function claim(folder: string, prefix: string): Promise<Server | undefined> {
  const own = prefix + newId();
  const others = async (): Promise<boolean> => {
    const names = (await readdir(folder)).filter((name) => name.startsWith(prefix) && name !== own);
    return (await Promise.all(names.map((name) => isAlive(join(folder, name))))).includes(true);
  };
  if (await others()) return undefined;
  // A rival may take our socket for a dead one and remove it, in the moment between its making and its listening.
  const server = await listen(join(folder, own)).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOENT') throw error;
  });
  if (!server) return undefined;
  let isOurs = false;
  try {
    isOurs = !(await others()) && (await isAlive(join(folder, own)));
    return isOurs ? server : undefined;
  } finally {
    if (!isOurs) server.close();
  }
}

/** Windows has no socket files, and gives a pipe's name to one listener only. */
function claimPipe(file: string): Promise<Server | undefined> {
  return listen(pipeNamed(digest(file.toLowerCase()))).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'EADDRINUSE') throw error;
    return undefined;
  });
}
