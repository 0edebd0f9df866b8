import type { BootwrightError } from '../../errors/error.js';
import { bootOrder } from './order.js';
import { close, shutDown, unready } from '../lifecycle/phases.js';
import { notRunning, type Runtime } from '../runtime.js';

/** Takes down whatever is up, and disposes whatever was built. It goes on past failures, which join `failures`. */
export async function stop(runtime: Runtime, failures: BootwrightError[]): Promise<void> {
  const runs = bootOrder(runtime).toReversed();
  for (const run of runs) await unready(runtime, run, failures);
  await Promise.all([runtime.drain(), runtime.retiring]);
  for (const run of runs) {
    await shutDown(runtime, run, failures);
    await close(runtime, run, failures);
  }
  failures.push(...(await runtime.engine.disposeAll(notRunning)));
}
