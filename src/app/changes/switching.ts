// Switching modules on and off in a running app. A switch made here holds the store's lock from its
// check to its record; one that only follows the store runs no once-only hook and writes nothing.

import { BootwrightError, together } from '../../errors/error.js';
import { problemsError } from './assembly.js';
import { activate, recordOf, upgrade, upgradeDue } from './installation.js';
import { lifecycle } from '../lifecycle/actions.js';
import { inOrder, withDependants } from './order.js';
import { attempt, close, runHook } from '../lifecycle/phases.js';
import { register, unregister, watchFaults } from './registration.js';
import { forecast, recover, remove, takeOut } from './removal.js';
import { loadAll, unmetRequirements, type Fault } from '../modules/requirements.js';
import { Rewiring } from './rewiring.js';
import type { Entry } from '../modules/catalog.js';
import type { Run } from '../lifecycle/instance.js';
import type { Runtime } from '../runtime.js';

export interface SwitchOptions {
  /** The switch was made elsewhere and is in the store already. */
  readonly following?: boolean;
  /** The store's lock is held. */
  readonly locked?: boolean;
  readonly cascade?: boolean | undefined;
}

/** Switches modules on, with what they require: all of them, or none. */
export async function switchOn(runtime: Runtime, entries: readonly Entry[], options: SwitchOptions): Promise<void> {
  const { runs, records, catalog, engine } = runtime;
  const began = performance.now();
  const adding = new Set(entries.filter((entry) => !runs.has(entry)));
  if (adding.size === 0) return;
  const subject = `Activating ${namesOf(adding)}`;
  const faults = await loadAll(
    runtime,
    adding,
    (entry) => !runs.has(entry) && (!options.following || records.isOn(entry)),
  );
  for (const { entry, error } of faults) entry?.set('failed', error);
  faults.push(...(await unmetRequirements(catalog, adding, (entry) => runs.has(entry) || adding.has(entry))));
  if (faults.length > 0) throw refusal(subject, faults);

  const newFaults = watchFaults(runtime);
  const failures: BootwrightError[] = [];
  const rewiring = new Rewiring(runtime, failures);
  const added: Run[] = [];
  engine.graph.batch(() => {
    for (const entry of [...adding].toSorted((a, b) => a.rank - b.rank)) added.push(register(runtime, entry, faults));
  });
  faults.push(...newFaults());
  if (faults.length > 0) {
    rewiring.rollBack(() => unregister(runtime, added));
    for (const run of added) await close(runtime, run, failures);
    throw refusal(subject, faults, failures);
  }

  for (const run of added) {
    run.owner.pending = true;
    run.goal = runtime.goal;
  }
  const casualty = await rewiring.settle(async (run) => {
    if (run.owner.pending) await prepare(runtime, run, options);
  });
  const causes = casualty ? [casualty.error] : [];
  if (!casualty) await attempt(causes, recordActivated(runtime, added, true));
  if (causes.length > 0) {
    await undo(runtime, rewiring, added, failures);
    throw together('SWITCH_FAILED', `${subject} failed, and was undone`, [...causes, ...failures]);
  }

  for (const run of added) {
    run.owner.pending = run.activated = false;
    run.entry.set('on');
  }
  rewiring.commit();
  announce(runtime, added, 'on', began);
  // These come from rebooting other modules. The switch itself has succeeded.
  for (const failure of failures) runtime.report(failure);
}

/** Switches modules off. Once its check has passed it completes, and throws what failed on the way. */
export async function switchOff(runtime: Runtime, entries: readonly Entry[], options: SwitchOptions): Promise<void> {
  const { runs, records } = runtime;
  const began = performance.now();
  const subject = `Deactivating ${namesOf(entries)}`;
  const asked = entries.flatMap((entry) => runs.get(entry) ?? []);
  const leaving = withDependants(runtime, asked);
  if (leaving.size > asked.length && !options.cascade) {
    const dependants = namesOf([...leaving].filter((run) => !asked.includes(run)));
    const message = `${subject} is refused, because it is needed by ${dependants}. Switch those off first, or use cascade.`;
    throw new BootwrightError('MODULE_NEEDED', message, { module: entries[0]!.name });
  }
  const plan = leaving.size > 0 ? forecast(runtime, leaving) : undefined;
  if (plan?.faults.length) throw refusal(subject, plan.faults);

  const affected = new Set([
    ...entries,
    ...inOrder(runtime, leaving)
      .map(({ entry }) => entry)
      .toReversed(),
  ]);
  const recorded = options.following ? [] : [...affected].filter((entry) => records.isOn(entry));
  // Writing the records as they are shows, while nothing has changed yet, that the store takes writes.
  await records.write(recorded.flatMap(({ name }) => records.get(name) ?? []));

  const failures: BootwrightError[] = [];
  if (plan) {
    await remove(runtime, plan, failures, async (run) => {
      if (recorded.includes(run.entry)) await attempt(failures, runHook(runtime, run, 'deactivate'));
    });
  }
  await attempt(failures, records.write(recorded.map((entry) => recordOf(runtime, entry, false))));
  for (const entry of affected) entry.set('off');
  announce(runtime, [...leaving].toReversed(), 'off', began);
  if (failures.length > 0) throw together('SWITCH_FAILED', `${subject} is done, but not cleanly`, failures);
}

/** The once-only hooks of a module that is being switched on. */
async function prepare(runtime: Runtime, run: Run, { following, locked }: SwitchOptions): Promise<void> {
  // A replica with newer code than the one that made the switch still has to upgrade.
  if (locked) await upgrade(runtime, run);
  else if ((await upgradeDue(runtime, run)) !== undefined) await runtime.records.locked(() => upgrade(runtime, run));
  if (!following && !runtime.records.get(run.name)?.on) await activate(runtime, run);
}

function recordActivated(runtime: Runtime, runs: readonly Run[], on: boolean): Promise<void> {
  return runtime.records.write(runs.filter((run) => run.activated).map(({ entry }) => recordOf(runtime, entry, on)));
}

/** Takes back a failed activation: its modules go down and out, and those it had shut down boot again. */
async function undo(
  runtime: Runtime,
  rewiring: Rewiring,
  added: readonly Run[],
  failures: BootwrightError[],
): Promise<void> {
  await takeOut(runtime, new Set(added), rewiring.booted, failures, async (run) => {
    if (run.activated) await attempt(failures, runHook(runtime, run, 'deactivate'));
  });
  rewiring.rollBack(() => unregister(runtime, added));
  // What `activate` made is of this version, which a later `upgrade` has to know.
  await attempt(failures, recordActivated(runtime, added, false));
  await recover(runtime, failures);
}

function announce(runtime: Runtime, runs: readonly Run[], state: 'on' | 'off', began: number): void {
  for (const { name } of runs)
    runtime.publish(lifecycle.switched, { module: name, state, duration: performance.now() - began });
}

function refusal(subject: string, faults: readonly Fault[], more: readonly BootwrightError[] = []): BootwrightError {
  return problemsError([...faults.map(({ error }) => error), ...more], `${subject} is refused, because of`);
}

function namesOf(modules: Iterable<{ name: string }>): string {
  return [...modules].map(({ name }) => `"${name}"`).join(', ');
}
