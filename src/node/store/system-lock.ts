// The operating system's lock on `<path>.lock`. It is the only one that the first release takes, so it is what
// keeps old and new processes apart. It belongs to the open file, and ends when that is closed or its holder dies.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { open, type FileHandle } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { poll } from '../poll.js';
import { giveToFolderOwner } from './files.js';

/** `undefined` when there is no means of locking. */
type Attempt = (descriptor: number, shared: boolean) => Promise<boolean | undefined> | boolean;

/** The calls that the addon makes, on descriptor 3. On Linux 37 is F_OFD_SETLK; 11 and 35 are EAGAIN. */
const PERL: Partial<Record<NodeJS.Platform, string>> = {
  linux: 'open F, "<&=3"; $l = pack "s x62", $ARGV[0] ? 0 : 1; exit(fcntl(F, 37, $l) ? 0 : $! == 11 ? 75 : 1)',
  darwin: 'open F, "<&=3"; exit(flock(F, $ARGV[0] ? 5 : 6) ? 0 : $! == 35 ? 75 : 1)',
};
const BUSY = 75;

/** Runs `work` under the lock, if it can be had. `work` is told whether the lock keeps every other process out. */
export async function withSystemLock<T>(
  file: string,
  work: (isExclusive: boolean) => Promise<T>,
  signal: AbortSignal | undefined,
): Promise<T> {
  const { handle, shared } = await openLock(file);
  if (!handle) return work(false);
  try {
    const attempt = viaAddon() ?? viaPerl;
    let isHeld: boolean | undefined;
    await poll(async () => (isHeld = await attempt(handle.fd, shared)) !== false, signal);
    return await work(isHeld === true && !shared);
  } finally {
    await handle.close();
  }
}

/** Another user's file can at most be read. That allows a shared lock, which still excludes the first release. */
async function openLock(file: string): Promise<{ handle: FileHandle | undefined; shared: boolean }> {
  try {
    const handle = await open(file, 'ax');
    await giveToFolderOwner(file);
    return { handle, shared: false };
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  }
  try {
    return { handle: await open(file, 'a'), shared: false };
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EACCES') throw error;
    return { handle: await open(file, 'r').catch(() => undefined), shared: true };
  }
}

/** It is missing from a bundle, and has no build for musl. The package is pinned: its version 1.6.0 crashes Node 20. */
function viaAddon(): Attempt | undefined {
  try {
    const addon = createRequire(import.meta.url)('fs-native-extensions') as {
      tryLock(descriptor: number, options: { shared: boolean }): boolean;
    };
    return (descriptor, shared) => addon.tryLock(descriptor, { shared });
  } catch {
    return undefined;
  }
}

/** The child shares our open file, so the lock that it takes stays ours when it exits. */
async function viaPerl(descriptor: number, shared: boolean): Promise<boolean | undefined> {
  const script = PERL[process.platform];
  if (!script) return undefined;
  try {
    const child = spawn('/usr/bin/perl', ['-e', script, shared ? '1' : '0'], {
      env: {},
      stdio: ['ignore', 'ignore', 'ignore', descriptor],
    });
    const [code] = (await once(child, 'exit')) as [number | null];
    // With no code it was ended by a signal, such as the Ctrl-C that the whole group gets.
    return code === 0 ? true : code === BUSY || code === null ? false : undefined;
  } catch {
    return undefined;
  }
}
