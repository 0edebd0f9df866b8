// The switches of a running app. A switch that this process makes holds the store's lock from its check until it is
// recorded.

import { BootwrightError, together } from '../../errors/error.js';
import { Change } from '../changes/change.js';
import { problemsError } from '../changes/faults.js';
import { namesOf, subjectOf, type Goal } from '../changes/goal.js';
import { Plan } from '../changes/plan.js';
import { lifecycle } from '../lifecycle/actions.js';
import { attempt } from '../lifecycle/steps.js';
import type { Entry } from '../modules/catalog.js';
import type { Module } from '../modules/module.js';
import type { Runtime, Session } from '../runtime.js';

/** Brings modules on, or gives them other code or other settings: all of them, or none. */
export async function switchOn(runtime: Runtime, session: Session, goal: Goal): Promise<void> {
  const { replacements, settings, rereads, on } = goal;
  if (!replacements?.length && !settings?.size && !rereads && !on?.some((entry) => !runtime.modules.get(entry))) return;
  const began = performance.now();
  const change = new Change(runtime, session, await checkedPlan(runtime, goal));
  const stands = await change.apply();
  // If the switch stands, `others` are failures of the modules that went down for it. The caller's switch has not
  // failed.
  const { fatal, others, modules } = change.failures;
  if (stands) for (const failure of others) runtime.report(failure);
  change.conclude(began);
  if (stands) return;
  const down = [...modules.keys()].filter(({ state }) => state === 'failed');
  const rest = down.length > 0 ? `, but ${namesOf(down)} could not be brought up again` : '';
  throw together('SWITCH_FAILED', `${subjectOf(goal)} failed, and was undone${rest}`, [...fatal, ...others]);
}

/** Switches modules off. Once its check has passed it completes, and throws what failed on the way. */
export async function switchOff(
  runtime: Runtime,
  session: Session,
  goal: Goal & { off: readonly Entry[] },
): Promise<void> {
  const { records } = runtime;
  const began = performance.now();
  const plan = await checkedPlan(runtime, goal);
  const entries = new Set([...goal.off, ...plan.leaving.map(({ entry }) => entry).toReversed()]);
  const recorded = goal.recording === 'follow' ? [] : [...entries].filter((entry) => records.isOn(entry));
  try {
    // A deactivation cannot be undone. So the records are first written unchanged, to learn whether the store takes
    // writes.
    await records.write(recorded.flatMap(({ name }) => records.get(name) ?? []));
  } catch (error) {
    await plan.discard([]);
    throw error;
  }

  for (const entry of goal.off) if (!plan.leaving.some((it) => it.entry === entry)) entry.switchTo('off');
  const change = new Change(runtime, session, plan);
  await change.apply();
  const failures = [...change.failures.fatal, ...change.failures.others];
  await attempt(failures, () =>
    records.write(recorded.map((entry) => records.recordOf({ entry, version: entry.version }, false))),
  );
  change.conclude(began);
  if (failures.length > 0) throw together('SWITCH_FAILED', `${subjectOf(goal)} is done, but not cleanly`, failures);
}

/** Swaps in other code. A module that is off keeps the code for when it comes on. */
export async function replace(runtime: Runtime, session: Session, definitions: readonly Module[]): Promise<void> {
  const { catalog, modules } = runtime;
  const codes = definitions.map((definition) => ({
    entry: catalog.require(definition.name),
    definition,
    version: definition.version,
  }));
  const replacements = codes.filter(({ entry }) => isMeantToRun(runtime, entry));
  const dormant = codes.filter((code) => !replacements.includes(code));
  await switchOn(runtime, session, { recording: 'switch', replacements, dormant });
  for (const { entry, definition } of dormant) {
    entry.replace(definition);
    if (!modules.get(entry)) entry.switchTo('off');
  }
}

/** Takes a module down and up again in this process, with new instances of its services. It writes no record. */
export async function restart(runtime: Runtime, session: Session, entry: Entry): Promise<void> {
  await switchOn(runtime, session, restartGoal(runtime, entry));
}

export function restartGoal(runtime: Runtime, entry: Entry): Goal {
  const { name } = entry;
  if (!isMeantToRun(runtime, entry))
    throw new BootwrightError('MODULE_OFF', `Module "${name}" is off. Activate it instead.`, { module: name });
  const goal = entry.code ? { replacements: [entry.code], isRestart: true } : { on: [entry] };
  return { recording: 'follow', ...goal };
}

/** Whether the module runs, or has failed while it should be on. */
export function isMeantToRun({ modules, records }: Runtime, entry: Entry): boolean {
  return modules.get(entry) !== undefined || (entry.state === 'failed' && records.isOn(entry));
}

async function checkedPlan(runtime: Runtime, goal: Goal): Promise<Plan> {
  const plan = await Plan.make(runtime, goal, () => {
    // Only the modules that come on hear `registered`, as they would at a start. The others have heard it at theirs.
    runtime.publisher.publish(lifecycle.registered, {}, (owner) => runtime.engine.revisions.isNew(owner));
  });
  const { problems, unloadable } = plan;
  if (problems.length === 0) return plan;
  const failures: BootwrightError[] = [];
  await plan.discard(failures);
  for (const { entries, error } of unloadable) entries[0]!.fail({ error });
  if (problems[0]!.code === 'MODULE_NEEDED') throw problems[0];
  const errors = [...problems.map((error) => withStoredHint(runtime, goal, error)), ...failures];
  throw problemsError(errors, `${subjectOf(goal)} is refused, because of`);
}

/** The running version may refuse the value that the new one needs, so the refusal says how to change both at once. */
function withStoredHint(
  { records }: Runtime,
  { replacements, settings }: Goal,
  error: BootwrightError,
): BootwrightError {
  const { code, message, module, path } = error;
  const isUpgraded = replacements?.some(({ entry, source }) => source && entry.name === module);
  if (code !== 'INVALID_CONFIG' || settings || !isUpgraded || !records.settings.get(module!)) return error;
  const hint = `To change stored settings with the upgrade, run "bootwright upgrade ${module} --set ${path?.at(-1)}=<value>".`;
  return new BootwrightError(code, `${message}\n  ${hint}`, { module, path });
}
