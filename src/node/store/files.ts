// Careful work on files. The libraries for atomic writes install signal handlers, which is the app's business.

import { randomInt } from 'node:crypto';
import { fsync, type Stats } from 'node:fs';
import { chmod, lchown, mkdir, open, readlink, realpath, rename, rm, stat, type FileHandle } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { unlessMissing } from '../json-file.js';

/** The path with every link followed, also one whose target does not exist yet. */
export async function followLinks(path: string): Promise<string> {
  const real = await unlessMissing(realpath(path));
  if (real !== undefined || dirname(path) === path) return real ?? path;
  const folder = await followLinks(dirname(path));
  const place = join(folder, basename(path));
  const target = await readlink(place).catch(() => undefined);
  return target === undefined ? place : followLinks(resolve(folder, target));
}

export async function makeFolder(folder: string): Promise<void> {
  if (await unlessMissing(stat(folder))) return;
  if (dirname(folder) !== folder) await makeFolder(dirname(folder));
  if (await mkdir(folder, { recursive: true })) await giveToFolderOwner(folder);
}

/** What one command under `sudo` makes must not lock the app's own user out. */
export async function giveToFolderOwner(path: string): Promise<void> {
  if (process.geteuid?.() !== 0) return;
  const { uid, gid } = await stat(dirname(path));
  await lchown(path, uid, gid).catch(() => {});
}

/**
 * A crash leaves the old text or the new. The file gets the mode of `like` and, where we may set that, its owner.
 * A private one is open to its owner alone, from its first byte on. Only a durable one also outlasts a power cut.
 */
export async function replaceFile(
  file: string,
  text: string,
  { like = file, isDurable = true, isPrivate = false } = {},
): Promise<void> {
  const before = await unlessMissing(stat(like));
  const mode = isPrivate ? 0o600 : before?.mode;
  const temporary = `${file}.${randomInt(2 ** 47)}`;
  const handle = await open(temporary, 'wx', mode);
  try {
    try {
      await (before ? takeOver(temporary, before, mode!) : giveToFolderOwner(temporary));
      await handle.writeFile(text);
      if (isDurable) await sync(handle);
    } finally {
      await handle.close();
    }
    await rename(temporary, file);
  } catch (error) {
    await rm(temporary, { force: true });
    throw error;
  }
  if (isDurable) await syncFolder(dirname(file));
}

/** Only root may set the owner, but any member may set the group. Some file systems allow neither, nor a mode. */
async function takeOver(file: string, { uid, gid }: Stats, mode: number): Promise<void> {
  await lchown(file, uid, gid)
    .catch(() => lchown(file, -1, gid))
    .catch(() => {});
  await chmod(file, mode).catch(() => {});
}

/**
 * Under Yarn Plug'n'Play a handle's own `sync` does not work. Node's permission model forbids `fsync`, and in some
 * versions that `sync` too. A write then still outlasts a crash of the process, but may not outlast a power cut.
 */
async function sync(handle: FileHandle): Promise<void> {
  for (const attempt of [() => promisify(fsync)(handle.fd), () => handle.sync()]) {
    try {
      return await attempt();
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ERR_ACCESS_DENIED') throw error;
    }
  }
}

/** Makes the rename itself survive a power cut. Windows cannot open a folder, and does not need to. */
async function syncFolder(folder: string): Promise<void> {
  if (process.platform === 'win32') return;
  const handle = await open(folder, 'r');
  await sync(handle).finally(() => handle.close());
}
