// A listening socket in a folder shows that its process is alive: to other users too, and across containers.

import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { rm, symlink } from 'node:fs/promises';
import { connect, createServer, type Server } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf } from '../../errors/thrown.js';

/** The longest path of a socket on macOS. Linux allows four bytes more. */
const MAX_PATH = 103;
const ID_LENGTH = 12;

export interface SocketFolder {
  readonly path: string;
  release(this: void): Promise<void>;
}

/** A path to the folder that is short enough for a socket with a name as long as this. It may be a temporary link. */
export async function socketFolder(folder: string, name: string): Promise<SocketFolder> {
  if (process.platform === 'win32' || Buffer.byteLength(join(folder, name)) <= MAX_PATH)
    return { path: folder, release: async () => {} };
  const reasons: string[] = [];
  // Node cuts a longer path short, and would make the socket somewhere else.
  for (const temporary of new Set([tmpdir(), '/tmp', '/var/tmp', '/dev/shm'])) {
    const path = join(temporary, `bootwright-${newId()}`);
    try {
      if (Buffer.byteLength(join(path, name)) > MAX_PATH) throw new Error(`${temporary} has too long a path`);
      await symlink(folder, path);
      return { path, release: () => rm(path, { force: true }) };
    } catch (error) {
      reasons.push(messageOf(error));
    }
  }
  throw new Error(
    `${folder} has too long a path for a socket, and no temporary folder takes a link to it: ${reasons.join('; ')}`,
  );
}

export function pipeNamed(name: string): string {
  return `\\\\.\\pipe\\bootwright-${name}`;
}

export async function listen(path: string): Promise<Server> {
  const server = createServer((socket) => socket.destroy()).unref();
  await once(server.listen({ path, exclusive: true, writableAll: true }), 'listening');
  return server;
}

/** It removes a dead owner's socket. No name is used twice, so that cannot hit a live one. */
export async function isAlive(path: string): Promise<boolean> {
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

export function newId(): string {
  return randomBytes(ID_LENGTH / 2).toString('hex');
}

export function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 8);
}
