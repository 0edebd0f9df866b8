// A lock that needs no addon. Whoever wants it listens on a socket of its own beside the file, and has the lock if no
// other such socket answers. The kernel answers for a holder that is only slow, and never for one that has died. The
// locks on npm go stale by age, so they get both of these wrong.

import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdir, rm, symlink } from 'node:fs/promises';
import { connect, createServer, type Server } from 'node:net';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { poll } from '../poll.js';

/** The longest path of a socket on macOS. Linux allows four bytes more. */
const MAX_PATH = 103;
const ID_LENGTH = 12;

/** Runs `work` under the lock. Where the folder cannot hold a socket, `work` runs without it, and is given the reason. */
export async function withSocketLock<T>(
  file: string,
  work: (obstacle: unknown) => Promise<T>,
  signal: AbortSignal | undefined,
): Promise<T> {
  const prefix = `.lock-${digest(basename(file))}-`;
  let folder = dirname(file);
  let link: string | undefined;
  let server: Server | undefined;
  let obstacle: unknown;
  try {
    try {
      if (process.platform !== 'win32' && Buffer.byteLength(join(folder, prefix)) + ID_LENGTH > MAX_PATH) {
        await symlink(folder, (link = join(tmpdir(), `bootwright-${newId()}`)));
        folder = link;
      }
      const attempt = process.platform === 'win32' ? () => claimPipe(file) : () => claim(folder, prefix);
      await poll(async () => (server = await attempt()) !== undefined, signal);
    } catch (error) {
      if (signal?.aborted && error === signal.reason) throw error;
      obstacle = error;
    }
    return await work(obstacle);
  } finally {
    // This also removes its file.
    server?.close();
    if (link) await rm(link, { force: true });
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
  return listen(`\\\\.\\pipe\\bootwright-${digest(file.toLowerCase())}`).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'EADDRINUSE') throw error;
    return undefined;
  });
}

async function listen(path: string): Promise<Server> {
  const server = createServer((socket) => socket.destroy()).unref();
  await once(server.listen({ path, exclusive: true, writableAll: true }), 'listening');
  return server;
}

/** It removes a dead owner's socket. No name is used twice, so that cannot hit a live one. */
async function isAlive(path: string): Promise<boolean> {
  const socket = connect(path).on('error', () => {});
  try {
    await once(socket, 'connect');
    return true;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ECONNREFUSED') await rm(path, { force: true }).catch(() => {});
    return code !== 'ECONNREFUSED' && code !== 'ENOENT';
  } finally {
    socket.destroy();
  }
}

function newId(): string {
  return randomBytes(ID_LENGTH / 2).toString('hex');
}

function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 8);
}
