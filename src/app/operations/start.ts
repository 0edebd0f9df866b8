// A start is a change from no modules to those that are on, and a stop is the way back.

import { together, type BootwrightError } from '../../errors/error.js';
import { Change } from '../changes/change.js';
import { Draft } from '../changes/draft.js';
import { missingVersions, problemsError, wiringFaults } from '../changes/faults.js';
import { Plan } from '../changes/plan.js';
import { takeDown } from '../changes/take-down.js';
import { lifecycle } from '../lifecycle/actions.js';
import { notRunning, type Runtime, type Session } from '../runtime.js';

/** If the start throws, the caller must undo it with a stop. `planned` is called once the store has been read. */
export async function start(runtime: Runtime, session: Session, planned: () => void): Promise<void> {
  const { engine, publisher } = runtime;
  const plan = await planStart(runtime, () => {
    engine.commit();
    engine.refuse(undefined);
    publisher.publish(lifecycle.registered, {});
  });
  planned();
  if (plan.problems.length > 0) throw problemsError(await abandonStart(runtime, plan));

  const change = new Change(runtime, session, plan);
  const { fatal, others, modules } = change.failures;
  if (!(await change.apply())) {
    const [first] = fatal;
    // An error that no module caused, such as a stop or a failure of the store, is thrown as it is and so keeps its
    // code.
    const isOfModule = runtime.catalog.entries.some(({ name }) => name === first!.module);
    throw isOfModule || fatal.length > 1 ? startError([...fatal, ...others]) : first;
  }
  change.conclude();
  const lacking = [...plan.skipped.values()].flatMap(({ errors, isCured }) => (isCured ? errors : []));
  for (const error of [...lacking, ...others, ...missingVersions(runtime)]) runtime.report(error);
  if (runtime.catalog.entries.some(({ isPlugin, state }) => !isPlugin && state === 'failed'))
    throw startError([...modules.values()].map(({ error }) => error));
}

/** Takes down whatever is up, and disposes whatever was built. It goes on past failures, which join `failures`. */
export async function stop(runtime: Runtime, failures: BootwrightError[]): Promise<void> {
  const { modules, retirement, engine } = runtime;
  const retired = retirement.finished();
  const pause = async (): Promise<void> => {
    await retirement.drain(() => true);
    failures.push(...(await retired));
  };
  await takeDown(runtime, modules.bootOrder, failures, { ends: () => true, pause });
  failures.push(...(await engine.disposeAll(notRunning)));
}

/** The problems that a start would find. The wiring stays, for `graph`. */
export async function checkStart(runtime: Runtime): Promise<BootwrightError[]> {
  const plan = await planStart(runtime);
  const problems = await abandonStart(runtime, plan);
  for (const instance of runtime.modules.all.toReversed()) await runtime.steps.close(instance, problems);
  return problems;
}

/** Registers the listed modules without asking the store, so that an app which has done nothing yet can be drawn. */
export function registerListed(runtime: Runtime): void {
  clear(runtime);
  const draft = new Draft(runtime);
  draft.edit(
    [],
    runtime.catalog.entries.flatMap((entry) => (entry.state === 'on' && entry.code) || []),
  );
  draft.addOverrides();
  wiringFaults(runtime);
  draft.commit();
  for (const instance of draft.added.toReversed()) void runtime.steps.close(instance, []);
}

/** Takes away the wiring that an earlier check or start has left. */
export function clear(runtime: Runtime): void {
  const { engine, modules, overrides } = runtime;
  const owners = modules.all.flatMap((instance) => [instance, ...(instance.boot ? [instance.boot] : [])]);
  engine.clear(overrides ? [...owners, overrides] : owners);
  for (const instance of modules.all) modules.set(instance, false);
  runtime.overrides = undefined;
}

export function startError(errors: readonly BootwrightError[]): BootwrightError {
  return together('START_FAILED', 'The app did not start', errors);
}

async function planStart(runtime: Runtime, registered?: () => void): Promise<Plan> {
  const { catalog, records } = runtime;
  await catalog.refresh();
  await records.refresh();
  clear(runtime);
  for (const entry of catalog.entries) entry.switchTo('off');
  const on = catalog.entries.filter((entry) => records.isOn(entry));
  const plan = await Plan.make(runtime, { recording: 'start', on }, registered);
  for (const { entry } of plan.draft.added) entry.switchTo('on');
  for (const [entry, failure] of plan.skipped) entry.fail(failure);
  runtime.engine.commit();
  return plan;
}

/** Ends a start before anything has booted, and gives all that is wrong with it. */
async function abandonStart({ steps }: Runtime, { draft, problems, skipped }: Plan): Promise<BootwrightError[]> {
  const errors = [...problems, ...[...skipped.values()].flatMap((it) => it.errors)];
  draft.commit();
  for (const instance of draft.removed) await steps.close(instance, errors);
  return errors;
}
