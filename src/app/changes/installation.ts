// The hooks that run once in all, however many processes share the store: `upgrade` and `activate`.

import { runHook, runPhase } from '../lifecycle/phases.js';
import type { Run } from '../lifecycle/instance.js';
import type { Runtime } from '../runtime.js';
import type { ModuleRecord } from '../storage/store.js';
import { isNewer, NO_VERSION } from '../modules/versions.js';

/** The version to upgrade from, if the module is newer than its record. */
export async function upgradeDue({ records }: Runtime, { entry }: Run): Promise<string | undefined> {
  const record = records.get(entry.name);
  const stored = record?.version ?? NO_VERSION;
  return record && entry.version !== undefined && (await isNewer(entry.version, stored)) ? stored : undefined;
}

/** Runs `upgrade` if it is due, and records that at once: a migration stands even if the boot fails. Needs the lock. */
export async function upgrade(runtime: Runtime, run: Run): Promise<void> {
  const from = await upgradeDue(runtime, run);
  if (from === undefined) return;
  const { module, entry } = run;
  if (module.upgrade) await runPhase(runtime, run, 'upgrade', () => module.upgrade!(run.context, from));
  await runtime.records.write([{ ...runtime.records.get(entry.name)!, version: entry.version }]);
}

/** Runs `activate`. The caller holds the lock, and records it. */
export async function activate(runtime: Runtime, run: Run): Promise<void> {
  await runHook(runtime, run, 'activate');
  run.activated = true;
}

/** A module's record in the given state. A stored version stays: only `upgrade` raises it, and nothing lowers it. */
export function recordOf({ records }: Runtime, { name, version }: Run['entry'], on: boolean): ModuleRecord {
  const stored = records.get(name);
  const kept = stored ? stored.version : version;
  return kept === undefined ? { name, on } : { name, on, version: kept };
}

/** What a start does before a module boots. It takes the lock only when there is something to do. */
export async function install(runtime: Runtime, run: Run): Promise<void> {
  const { records } = runtime;
  const record = records.get(run.name);
  if (record && (record.version === run.entry.version || (await upgradeDue(runtime, run)) === undefined)) return;
  await records.locked(async () => {
    await upgrade(runtime, run);
    if (records.get(run.name)) return;
    await runHook(runtime, run, 'activate');
    await records.write([recordOf(runtime, run.entry, true)]);
  });
}

/** Records, in one write, the modules that are new to the store and have no hook to run for it. */
export async function recordNewcomers(runtime: Runtime): Promise<void> {
  const { records, runs } = runtime;
  const newcomers = (): Run[] =>
    [...runs.values()].filter(({ name, module }) => !module.activate && !records.get(name));
  if (newcomers().length === 0) return;
  await records.locked(() => records.write(newcomers().map(({ entry }) => recordOf(runtime, entry, true))));
}
