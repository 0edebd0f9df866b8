// Putting modules into the wiring, taking them out, and checking the result.

import { check } from '../../container/graph/check.js';
import { RegistryFace } from '../../container/registry.js';
import { Requester } from '../../container/resolution/requester.js';
import { OVERRIDING, Owner } from '../../container/wiring/model.js';
import { abandon, invalid, isPromise } from '../../errors/arguments.js';
import { BootwrightError, wrap } from '../../errors/error.js';
import { noteTiming, phaseFailure } from '../lifecycle/phases.js';
import type { Fault } from '../modules/requirements.js';
import type { Entry } from '../modules/catalog.js';
import { Run } from '../lifecycle/instance.js';
import type { Runtime } from '../runtime.js';

function cannotResolve(): BootwrightError {
  const fix = 'Take a handle with lazy(), declare the dependency, or move the work to boot.';
  return new BootwrightError('WRONG_STATE', `Nothing can be resolved or dispatched during register. ${fix}`);
}

/** Runs a module's `register`. Whatever goes wrong joins `faults`; what it registered stays until `unregister`. */
export function register(runtime: Runtime, entry: Entry, faults: Fault[]): Run {
  const run = new Run(entry, runtime.engine, runtime.requestStop);
  runtime.runs.set(entry, run);
  runtime.order = undefined;
  if (!run.module.register) return run;
  const began = performance.now();
  const errors = collect(
    run.requester,
    () => run.module.register!(run.context),
    (error) => phaseFailure(run.name, 'register', error),
  );
  noteTiming(runtime, run, 'register', began);
  for (const error of errors) faults.push({ entry, error });
  return run;
}

export function registerOverrides(runtime: Runtime, faults: Fault[]): void {
  const { overrides } = runtime.options;
  if (!overrides) return;
  const requester = new Requester(runtime.engine, (runtime.overrides = new Owner('(overrides)', OVERRIDING)));
  const errors = collect(
    requester,
    () => overrides(new RegistryFace(requester)),
    (error) => wrap('MODULE_FAILED', 'The overrides failed', error),
  );
  for (const error of errors) faults.push({ entry: undefined, error });
}

function collect(
  requester: Requester,
  work: () => unknown,
  failure: (thrown: unknown) => BootwrightError,
): BootwrightError[] {
  const { engine, owner } = requester;
  const { refusal } = engine;
  const errors: BootwrightError[] = (owner.problems = []);
  engine.refusal = cannotResolve;
  engine.registering = requester.watched = true;
  try {
    const result = work();
    if (isPromise(result)) {
      abandon(result);
      throw invalid(
        'register must be synchronous, but it returned a promise. Move async work to boot or toAsyncFactory().',
      );
    }
  } catch (error) {
    errors.push(failure(error));
  }
  engine.refusal = refusal;
  engine.registering = requester.watched = false;
  owner.problems = undefined;
  return errors;
}

/** Takes all that the modules registered out of the wiring. Returns a function that puts it back. */
export function unregister(runtime: Runtime, runs: readonly Run[]): () => void {
  const { wiring } = runtime.engine;
  const { order } = runtime;
  const registrations = runs.flatMap(({ owner }) => owner.registrations);
  wiring.setAll(registrations, false);
  for (const { entry } of runs) runtime.runs.delete(entry);
  runtime.order = undefined;
  return () => {
    wiring.setAll(registrations, true);
    for (const run of runs) runtime.runs.set(run.entry, run);
    runtime.order = order;
  };
}

/** Clears away what an earlier check or start left for `graph` to show. */
export function unregisterAll(runtime: Runtime): void {
  const { engine, runs, overrides } = runtime;
  engine.graph.clear();
  unregister(runtime, [...runs.values()]);
  if (overrides) engine.wiring.setAll(overrides.registrations, false);
  runtime.overrides = undefined;
  engine.wiring.parameters.forgetReads();
}

/** The problems of the wiring as it stands. Each is laid on the last listed of the modules that take part in it. */
export function wiringFaults(runtime: Runtime): Fault[] {
  const { engine, runs, catalog, overrides } = runtime;
  const owners = [...runs.values()].map(({ owner }) => owner);
  return check(engine, overrides ? [...owners, overrides] : owners).flatMap(({ error, owners: involved }) => {
    // An override for a key of a module that is off waits for that module.
    const dormant = error.code === 'NOTHING_MATCHED' && involved[0] === overrides && runs.size < catalog.entries.length;
    const entries = involved.flatMap((owner) => runtime.runOf(owner)?.entry ?? []);
    return dormant ? [] : { error, entry: entries.toSorted((a, b) => a.rank - b.rank).at(-1) };
  });
}

/** Notes the problems there are now. The function it returns finds those that have appeared since. */
export function watchFaults(runtime: Runtime): () => Fault[] {
  const identify = ({ error }: Fault): string => `${error.code} ${error.module} ${error.path?.at(-1)}`;
  const known = new Set(wiringFaults(runtime).map(identify));
  return () => wiringFaults(runtime).filter((fault) => !known.has(identify(fault)));
}
