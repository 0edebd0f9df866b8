// Decides which module a problem is blamed on, and whether that module could succeed later.

import { dependenciesOf } from '../../container/describe.js';
import { check, checkChange } from '../../container/graph/check.js';
import type { Problem } from '../../container/graph/linker.js';
import { about, missingIn } from '../../container/wiring/messages.js';
import { isBinding, type Owner } from '../../container/wiring/model.js';
import { lookUp } from '../../container/wiring/trees.js';
import { BootwrightError, together, type ErrorCode } from '../../errors/error.js';
import { isDescriptor } from '../../keys/descriptors.js';
import type { KeyId } from '../../keys/key.js';
import { ModuleInstance } from '../lifecycle/instance.js';
import { causesOf } from '../lifecycle/phases.js';
import type { Failure } from '../modules/catalog.js';
import type { Fault } from '../modules/requirements.js';
import type { Runtime } from '../runtime.js';
import { namesOf } from './goal.js';

/** A module that could not be brought up, and why. */
export interface ModuleFailure extends Failure {
  readonly instance: ModuleInstance;
}

const UNMET = new Set(['UNKNOWN_MODULE', 'MODULE_OFF', 'VERSION_MISMATCH']);

/** Every problem of the latest wiring, or with `base`, those that have appeared since that revision. */
export function wiringFaults(runtime: Runtime, base?: number): Fault[] {
  const { engine, modules, catalog, overrides } = runtime;
  const { latest } = engine.revisions;
  const problems =
    base === undefined
      ? check(
          engine,
          [...modules.all, ...modules.all.flatMap(({ boot }) => boot ?? []), ...(overrides ? [overrides] : [])],
          latest,
        )
      : checkChange(engine, base, latest);
  // An override for a key of a module that is off waits for that module.
  const isDormant = ({ error, owners: [first] }: Problem): boolean =>
    error.code === 'NOTHING_MATCHED' && first === overrides && modules.size < catalog.entries.length;
  // The boot of replaced code is still in the draft when that is checked, but is about to go.
  const isGoing = ({ module }: Owner): boolean => module instanceof ModuleInstance && !modules.has(module);
  return problems
    .filter((problem) => !isDormant(problem) && !problem.owners.some(isGoing))
    .map((problem) => ({
      error: problem.error,
      entries: problem.owners.flatMap(({ module }) => (module instanceof ModuleInstance ? module.entry : [])),
    }));
}

/**
 * The keys and parameters that a listed module needs and that only a boot adds. In a switch they are there, but the
 * next start checks before any boot, and would fail.
 */
export function needsOfBoots({ modules, engine }: Runtime, instance: ModuleInstance): Fault[] {
  const { latest } = engine.revisions;
  const { given, layers } = engine.wiring.parameters;
  const faults: Fault[] = [];
  const refuse = (id: KeyId, code: ErrorCode, verb: string, owner: Owner): void => {
    const predicate = `is ${verb} only in the boot of module ${owner.name}, so module ${instance.name} could not start`;
    if (owner !== owner.module)
      faults.push({ entries: [], error: about(id, code, predicate, 'Move that to register.') });
  };
  modules.eachNeededSlot(instance, (slot) => refuse(slot.id, 'NOT_BOUND', 'bound', slot.baseAt(latest)!.owner));
  for (const dep of instance.registrations.filter(isBinding).flatMap(dependenciesOf)) {
    if (!isDescriptor(dep) || dep.kind !== 'param' || dep.fallback.length > 0 || lookUp(given, dep.path) !== undefined)
      continue;
    const setters = layers.at(latest).flatMap(({ tree, owner }) => (lookUp(tree, dep.path) === undefined ? [] : owner));
    if (setters.every((owner) => owner !== owner.module) && setters[0])
      refuse(dep.path, 'MISSING_PARAMETER', 'set', setters[0]);
  }
  return faults;
}

/**
 * An error for each module with stored data whose `upgrade` can never run. Such a module works otherwise, so it still
 * starts.
 */
export function missingVersions({ modules, records }: Runtime): BootwrightError[] {
  return modules.all.flatMap(({ entry: { name }, definition, version }) => {
    const stored = definition.upgrade && version === undefined ? records.get(name)?.version : undefined;
    const message =
      `Module "${name}" has an upgrade hook and data of version ${stored}, but no version, so that hook never runs. ` +
      'A plugin that is imported directly does not get its package’s: give the module a "version".';
    return stored === undefined ? [] : new BootwrightError('VERSION_MISMATCH', message, { module: name });
  });
}

export function problemsError(errors: readonly BootwrightError[], subject = 'The wiring has'): BootwrightError {
  return together(
    'CHECK_FAILED',
    `${subject} ${errors.length === 1 ? 'a problem' : `${errors.length} problems`}`,
    errors,
  );
}

/**
 * The failure of a module that did not pass the check. An unmet `requires` counts as cured here, since a retry checks
 * it first.
 */
export function checkFailure(runtime: Runtime, errors: readonly BootwrightError[]): Failure {
  const cures = errors.map((error) => (UNMET.has(error.code) ? () => true : cureOf(runtime, error)));
  return {
    error: errors.length === 1 ? errors[0]! : problemsError(errors),
    isCured: cures.includes(undefined) ? undefined : () => cures.every((isCured) => isCured!()),
  };
}

/** Blames a failed phase on the plugin whose factory, decorator or handler threw, or else on the phase's own module. */
export function blame(runtime: Runtime, instance: ModuleInstance, error: BootwrightError): ModuleFailure {
  const { modules, catalog } = runtime;
  const causes = causesOf(error);
  const isCured = causes[0] && cureOf(runtime, causes[0]);
  for (const cause of causes) {
    const culprit = modules.get(cause.module === undefined ? undefined : catalog.get(cause.module));
    if (culprit === instance && culprit.entry.isPlugin) break;
    if (!culprit?.entry.isPlugin) continue;
    const message = `Module "${culprit.name}" failed when module "${instance.name}" used it: ${cause.message}`;
    const details = { module: culprit.name, path: cause.path, cause: cause.cause ?? cause };
    return { instance: culprit, error: new BootwrightError('MODULE_FAILED', message, details), isCured };
  }
  return { instance, error, isCured };
}

/** The same failure, with one more line that names a likely cause. */
export function withHint(failure: ModuleFailure, hint: string): ModuleFailure {
  const { code, message, module, path, cause } = failure.error;
  return { ...failure, error: new BootwrightError(code, `${message}\n  ${hint}`, { module, path, cause }) };
}

/** The failure of a module that needs one of those that failed. */
export function lostNeed(
  { modules }: Runtime,
  instance: ModuleInstance,
  failed: readonly ModuleFailure[],
): ModuleFailure {
  const entries = failed.map((it) => it.instance.entry);
  const names = namesOf(entries).replaceAll('", "', '" or "');
  const { error } = failed[0]!;
  const details = { module: instance.name, cause: error.cause ?? error };
  return {
    instance,
    error: new BootwrightError(
      'MODULE_FAILED',
      `Module "${instance.name}" cannot run without ${names}, which failed.`,
      details,
    ),
    isCured: () => entries.some((entry) => modules.get(entry)),
  };
}

function cureOf({ engine }: Runtime, error: BootwrightError): (() => boolean) | undefined {
  const { linker, wiring, revisions } = engine;
  const id = missingIn(error);
  if (id === undefined) return undefined;
  if (error.code !== 'MISSING_PARAMETER') return () => linker.has(id, revisions.latest);
  return () => lookUp(wiring.parameters.treeAt(revisions.latest), id as string) !== undefined;
}
