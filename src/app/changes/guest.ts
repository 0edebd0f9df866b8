import type { BootwrightError } from '../../errors/error.js';
import { GuestInstance, type ModuleInstance } from '../lifecycle/instance.js';
import type { Code } from '../modules/catalog.js';
import type { Runtime } from '../runtime.js';
import { Draft } from './draft.js';

/**
 * Registers a module in a draft that is never committed, and runs `work` meanwhile. The work can use the module's own
 * services, and nothing else sees them. What goes wrong in `register` and in its clean-ups joins `failures`.
 */
export async function asGuest<T>(
  runtime: Runtime,
  code: Code,
  failures: BootwrightError[],
  work: (instance: ModuleInstance) => T | Promise<T>,
): Promise<T> {
  const running = runtime.modules.get(code.entry);
  const draft = new Draft(runtime);
  failures.push(...draft.edit(running ? [running] : [], [code], GuestInstance).map(({ error }) => error));
  const instance = draft.added[0]!;
  try {
    return await work(instance);
  } finally {
    await runtime.steps.close(instance, failures);
    await draft.rollBack(failures);
  }
}
