import { BootwrightError, together } from '../../errors/error.js';
import { Draft } from '../changes/draft.js';
import { UninstallingInstance } from '../lifecycle/instance.js';
import type { Code, Entry } from '../modules/catalog.js';
import { load } from '../modules/requirements.js';
import type { Runtime, Session } from '../runtime.js';
import { uninstalledRecord } from '../storage/records.js';

/** Runs `uninstall` for a module that is off, and forgets its version. Needs the lock. */
export async function uninstall(runtime: Runtime, { signal }: Session, entry: Entry): Promise<void> {
  const { records, modules, retirement, timeouts } = runtime;
  const { name } = entry;
  if (modules.get(entry) || records.get(name)?.on)
    throw new BootwrightError('WRONG_STATE', `Module "${name}" is on. Deactivate it before uninstalling it.`, {
      module: name,
    });

  await load(entry, timeouts.start);
  const code = entry.code!;
  if (code.definition.uninstall) {
    // Requests from before the deactivation may still use its data, and its disposers may still write some.
    await retirement.drainOf([name], signal);
    const failures = await runHook(runtime, code);
    if (failures.length > 0)
      throw together('SWITCH_FAILED', `Uninstalling "${name}" failed, so its record is kept`, failures);
  }
  // A listed module without a record would be on again at the next start.
  await (entry.isPlugin ? records.delete(name) : records.write([uninstalledRecord(name)]));
  entry.unload();
}

/**
 * The hook runs in a draft that is never committed. It can use the module's own services, and nothing else sees them.
 */
async function runHook(runtime: Runtime, code: Code): Promise<BootwrightError[]> {
  const { engine, steps } = runtime;
  const draft = new Draft(runtime);
  const failures = draft.edit([], [code], UninstallingInstance).map(({ error }) => error);
  const instance = draft.added[0]!;
  engine.wiring.remove(
    instance,
    instance.registrations.filter(({ type }) => type !== 'bind' && type !== 'parameters'),
  );
  if (failures.length === 0) await steps.down(instance, 'uninstall', failures);
  await steps.close(instance, failures);
  await draft.rollBack(failures);
  return failures;
}
