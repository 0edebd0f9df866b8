import { BootwrightError, together } from '../../errors/error.js';
import { attempt, close, runHook } from '../lifecycle/phases.js';
import { register, unregister } from './registration.js';
import { recover } from './removal.js';
import { load, type Fault } from '../modules/requirements.js';
import { Rewiring } from './rewiring.js';
import type { Entry } from '../modules/catalog.js';
import type { Run } from '../lifecycle/instance.js';
import type { Runtime } from '../runtime.js';

/** Runs `uninstall` for a module that is off, and deletes its record. Needs the lock. */
export async function uninstall(runtime: Runtime, entry: Entry): Promise<void> {
  const { records, runs, engine } = runtime;
  if (runs.has(entry) || records.get(entry.name)?.on) {
    throw new BootwrightError('WRONG_STATE', `Module "${entry.name}" is on. Deactivate it before uninstalling it.`, {
      module: entry.name,
    });
  }

  await load(runtime, entry);
  if (entry.module?.uninstall) {
    const faults: Fault[] = [];
    const failures: BootwrightError[] = [];
    const trial = new Rewiring(runtime, failures);
    let run!: Run;
    // The hook can use the module's own services, while nothing of it reaches into the rest of the app.
    engine.graph.batch(() => {
      run = register(runtime, entry, faults);
      engine.wiring.setAll(
        run.owner.registrations.filter(({ type }) => type !== 'bind' && type !== 'parameters'),
        false,
      );
    });
    failures.push(...faults.map(({ error }) => error));
    if (failures.length === 0) await attempt(failures, runHook(runtime, run, 'uninstall'));
    await close(runtime, run, failures);
    trial.rollBack(() => unregister(runtime, [run]));
    await recover(runtime, failures);
    if (failures.length > 0)
      throw together('SWITCH_FAILED', `Uninstalling "${entry.name}" failed, so its record is kept`, failures);
  }
  await records.delete(entry.name);
}
