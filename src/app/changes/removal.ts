// Taking modules out of a running app, because they were switched off or because they failed.

import { BootwrightError } from '../../errors/error.js';
import { inOrder, withDependants } from './order.js';
import { close } from '../lifecycle/phases.js';
import { unregister, watchFaults } from './registration.js';
import type { Fault } from '../modules/requirements.js';
import { Rewiring, takeDown, type Casualty } from './rewiring.js';
import type { Run } from '../lifecycle/instance.js';
import type { Runtime } from '../runtime.js';

/** What taking modules out would do. */
export interface Forecast {
  readonly leaving: ReadonlySet<Run>;
  /** The modules that stay, but read something of those that leave. */
  readonly readers: readonly Run[];
  readonly faults: readonly Fault[];
}

/** Takes the modules out of the wiring and puts them back, with no other code running in between. */
export function forecast(runtime: Runtime, leaving: ReadonlySet<Run>): Forecast {
  const newFaults = watchFaults(runtime);
  const trial = new Rewiring(runtime, []);
  const putBack = unregister(runtime, [...leaving]);
  const readers = [...runtime.runs.values()].filter(({ reading }) => reading?.stale);
  const faults = newFaults();
  trial.rollBack(putBack);
  return { leaving, readers, faults };
}

/**
 * Shuts the modules down while all that they use still resolves, takes them out, and reboots their
 * readers. It always completes: a reader that fails to come back is marked `failed` and leaves too.
 */
export async function remove(
  runtime: Runtime,
  { leaving, readers }: Omit<Forecast, 'faults'>,
  failures: BootwrightError[],
  afterShutdown?: (run: Run) => Promise<void>,
): Promise<void> {
  await takeOut(runtime, leaving, readers, failures, afterShutdown);
  const rewiring = new Rewiring(runtime, failures);
  unregister(runtime, [...leaving]);
  const casualty = await rewiring.settle();
  rewiring.commit();
  if (casualty) await removeFailed(runtime, [casualty], failures);
}

/** Shuts both kinds of module down in reverse order, and closes those that are leaving. */
export async function takeOut(
  runtime: Runtime,
  leaving: ReadonlySet<Run>,
  staying: Iterable<Run>,
  failures: BootwrightError[],
  afterShutdown?: (run: Run) => Promise<void>,
): Promise<void> {
  for (const run of inOrder(runtime, [...leaving, ...staying]).toReversed()) {
    await takeDown(runtime, run, failures);
    if (!leaving.has(run)) continue;
    await afterShutdown?.(run);
    await close(runtime, run, failures);
  }
}

/** Boots again the modules that a rolled-back change has left down or stale. */
export function recover(runtime: Runtime, failures: BootwrightError[]): Promise<void> {
  return remove(runtime, { leaving: new Set(), readers: [] }, failures);
}

/** Marks modules `failed`, with all that cannot do without them, and removes them. No record changes. */
export async function removeFailed(
  runtime: Runtime,
  casualties: readonly Casualty[],
  failures: BootwrightError[],
): Promise<void> {
  const errors = new Map(casualties.map(({ run, error }) => [run, error]));
  for (;;) {
    const plan = forecast(runtime, withDependants(runtime, [...errors.keys()]));
    const broken = plan.faults.filter(({ entry }) => entry && !errors.has(runtime.runs.get(entry)!));
    for (const { entry, error } of broken) errors.set(runtime.runs.get(entry!)!, error);
    if (broken.length > 0) continue;

    for (const run of plan.leaving) {
      const error = errors.get(run) ?? lostNeed(run, casualties);
      run.entry.set('failed', error);
      failures.push(error);
    }
    return remove(runtime, plan, failures);
  }
}

function lostNeed({ name }: Run, casualties: readonly Casualty[]): BootwrightError {
  const names = casualties.map(({ run }) => `"${run.name}"`).join(' or ');
  const { error } = casualties[0]!;
  return new BootwrightError('MODULE_FAILED', `Module "${name}" cannot run without ${names}, which failed.`, {
    module: name,
    cause: error.cause ?? error,
  });
}
