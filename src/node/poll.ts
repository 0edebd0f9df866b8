import { setTimeout as sleep } from 'node:timers/promises';

/** Tries until it succeeds. Unlike a blocking wait for a lock, this can be given up. */
export async function poll(succeeds: () => boolean | Promise<boolean>, signal: AbortSignal | undefined): Promise<void> {
  while (!(await succeeds())) {
    signal?.throwIfAborted();
    // Uneven pauses keep waiting processes from trying in step.
    await sleep(5 + Math.random() * 20);
  }
}
