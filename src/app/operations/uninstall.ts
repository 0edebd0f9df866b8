import { BootwrightError, together } from '../../errors/error.js';
import { asGuest } from '../changes/guest.js';
import type { Code, Entry } from '../modules/catalog.js';
import { load } from '../modules/requirements.js';
import type { Runtime, Session } from '../runtime.js';
import { uninstalledRecord } from '../storage/records.js';
import { switchOn } from './switches.js';

/** Runs `uninstall` for a module that is off, and forgets its version and its stored settings. Needs the lock. */
export async function uninstall(runtime: Runtime, session: Session, entry: Entry): Promise<void> {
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
    await retirement.drainOf([name], session.signal);
    const failures = await runHook(runtime, code);
    if (failures.length > 0)
      throw together('SWITCH_FAILED', `Uninstalling "${name}" failed, so its record is kept`, failures);
  }
  if (records.settings.get(name)) {
    const settings = new Map([[name, undefined]]);
    await switchOn(runtime, session, { recording: 'follow', isLocked: true, settings, storesSettings: true });
  }
  // A listed module without a record would be on again at the next start.
  await (entry.isPlugin ? records.delete(name) : records.write([uninstalledRecord(name)]));
  entry.unload();
}

async function runHook(runtime: Runtime, code: Code): Promise<BootwrightError[]> {
  const failures: BootwrightError[] = [];
  await asGuest(runtime, code, failures, async (instance) => {
    const others = instance.registrations.filter(({ type }) => type !== 'bind' && type !== 'parameters');
    runtime.engine.wiring.remove(instance, others);
    if (failures.length === 0) await runtime.steps.down(instance, 'uninstall', failures);
  });
  return failures;
}
