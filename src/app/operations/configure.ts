import { expectShallow, isJson, type Tree } from '../../container/wiring/trees.js';
import { aRecord, expect, isRecord } from '../../errors/arguments.js';
import { problemsIn, type BootwrightError } from '../../errors/error.js';
import type { Goal } from '../changes/goal.js';
import type { Entry } from '../modules/catalog.js';
import type { Runtime, Session } from '../runtime.js';
import { Proposal } from '../settings/proposal.js';
import { settingsOf, type ModuleSettings } from '../settings/view.js';
import { isMeantToRun, switchOn } from './switches.js';
import { upgradesOf } from './upgrade.js';

/** The changes wait for their turn, and the caller may alter its object meanwhile. Unlike `merge`, this keeps `undefined`. */
export function copyOfChanges(changes: unknown): Tree {
  expect('The changes to the settings', aRecord, changes);
  const copy = (value: unknown): unknown => (isJson(value) ? structuredClone(value) : value);
  const copyOf = (tree: Tree, depth: number): Tree => {
    expectShallow(depth);
    const members = Object.entries(tree).map(([name, it]) => [name, isRecord(it) ? copyOf(it, depth + 1) : copy(it)]);
    return Object.fromEntries(members) as Tree;
  };
  return copyOf(changes as Tree, 0);
}

/** The settings of one module. Without a name, those of each module that should be on and has any. */
export async function describeSettings(runtime: Runtime, name: string | undefined): Promise<ModuleSettings[]> {
  const { catalog } = runtime;
  if (name !== undefined) return [await settingsOf(runtime, catalog.require(name))];
  const all: ModuleSettings[] = [];
  for (const entry of catalog.entries.filter((it) => isMeantToRun(runtime, it)))
    all.push(await settingsOf(runtime, entry));
  return all.filter(({ sections, unused }) => sections.length + unused.length > 0);
}

/** The goal of a change of settings, with the upgrades that go with it. It throws if the settings are refused. */
export async function settingsGoal(
  runtime: Runtime,
  changes: Tree,
  upgraded: readonly Entry[] = [],
): Promise<{ goal: Goal; proposal: Proposal }> {
  runtime.records.expectSettings();
  const replacements = await upgradesOf(runtime, upgraded);
  const proposal = await Proposal.make(runtime, changes, replacements, true);
  // A plugin that has failed may have failed for these very settings, so it is tried with them.
  const on = proposal.completed.filter((entry) => isMeantToRun(runtime, entry) && !upgraded.includes(entry));
  const goal: Goal = {
    recording: replacements.length > 0 ? 'switch' : 'follow',
    isLocked: true,
    settings: proposal.trees,
    storesSettings: true,
    on,
    ...(replacements.length > 0 && { replacements }),
  };
  return { goal, proposal };
}

/** Applies settings to what has read them, and then stores them. Needs the lock. */
export async function configure(
  runtime: Runtime,
  session: Session,
  changes: Tree,
  upgraded: readonly Entry[],
): Promise<Proposal> {
  const { goal, proposal } = await settingsGoal(runtime, changes, upgraded);
  await switchOn(runtime, session, goal);
  return proposal;
}

/** Stores settings that the schemas take, for an app that cannot start. Needs the lock, and the wiring of a check. */
export async function storeUntried(runtime: Runtime, changes: Tree): Promise<Proposal> {
  runtime.records.expectSettings();
  const proposal = await Proposal.make(runtime, changes, [], false);
  await runtime.records.writeSettings(proposal.trees);
  return proposal;
}

/** Reads the config files again. Then it tries the plugins that had failed for their settings. */
export async function reload(runtime: Runtime, session: Session): Promise<void> {
  await switchOn(runtime, session, { recording: 'follow', rereads: true });
  const hasBadSettings = ({ failure }: Entry): boolean =>
    failure !== undefined &&
    problemsIn(failure.error).some(({ code }) => /^(INVALID_CONFIG|MISSING_PARAMETER)$/.test(code));
  for (const entry of runtime.catalog.entries.filter((it) => hasBadSettings(it) && isMeantToRun(runtime, it))) {
    await switchOn(runtime, session, { recording: 'follow', on: [entry] }).catch((error: BootwrightError) => {
      entry.fail({ ...entry.failure, error });
      runtime.report(error);
    });
  }
}
