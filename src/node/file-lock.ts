import { open } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { wrap } from '../errors/error.js';
import { poll } from './poll.js';

interface Locking {
  tryLock(this: void, descriptor: number): boolean;
}

/**
 * Runs `work` under the operating system's lock on a file. The kernel frees it when its holder dies,
 * and never takes it from one that is only slow, as a lock that goes stale by age would.
 */
export async function withFileLock<T>(
  file: string,
  work: () => Promise<T>,
  signal: AbortSignal | undefined,
): Promise<T> {
  const { tryLock } = loadLocking();
  const handle = await open(file, 'a');
  try {
    await poll(() => tryLock(handle.fd), signal);
    return await work();
  } finally {
    await handle.close();
  }
}

/** The package is pinned: its version 1.6.0 crashes Node 20 on load. */
function loadLocking(): Locking {
  try {
    return createRequire(import.meta.url)('fs-native-extensions') as Locking;
  } catch (error) {
    throw wrap(
      'STORE_FAILED',
      'fileStore cannot lock files on this platform (it needs glibc Linux, macOS or Windows)',
      error,
    );
  }
}
