import { isBinding } from '../../container/wiring/model.js';
import type { ModuleInstance } from '../lifecycle/instance.js';
import type { Step } from '../lifecycle/steps.js';

/** What the modules of one turn have to do. Neither step throws. */
export interface Work {
  readonly concurrency: number;
  /** Once this holds, no further step begins. Those under way are waited for. */
  readonly isHalted: () => boolean;
  readonly needsOf: (instance: ModuleInstance) => readonly ModuleInstance[];
  readonly mustPrepare: (instance: ModuleInstance) => boolean;
  /** Whether the module has a once-only hook to run, so that its services must not be built yet. */
  readonly hasOnceOnlyHook: (instance: ModuleInstance) => boolean;
  /** Whether the module has an async eager service to build, which a `get` could not wait for. */
  readonly hasAsyncEager: (instance: ModuleInstance) => boolean;
  /** Runs the module's once-only hooks and builds its eager services. */
  readonly prepare: (instance: ModuleInstance) => Step;
  /** Runs the module's `boot` or its `ready`. */
  readonly finish: (instance: ModuleInstance) => Step;
}

/** Takes the modules, which are in boot order, through their work. */
export async function schedule(instances: readonly ModuleInstance[], work: Work): Promise<void> {
  if (work.concurrency > 1) return overlap(instances, work);
  for (const instance of instances) {
    if (work.mustPrepare(instance) && !work.isHalted()) await work.prepare(instance);
    if (!work.isHalted()) await work.finish(instance);
  }
}

/**
 * Runs each module after those that it needs. A hook may also use the services of an earlier module that it does not
 * need. So that it is not stopped for that, a hook waits until the earlier modules' services can be used. Eager builds
 * wait only for the earlier once-only hooks, and so can overlap.
 */
async function overlap(instances: readonly ModuleInstance[], work: Work): Promise<void> {
  const run = limited(work);
  const finished = new Map<ModuleInstance, Promise<unknown>>();
  let hooksRun: Promise<unknown> | undefined;
  let prepared: Promise<unknown> | undefined;
  for (const instance of instances) {
    const needs = work.needsOf(instance).map((needed) => finished.get(needed));
    const hasHook = work.hasOnceOnlyHook(instance);
    const preparing = work.mustPrepare(instance)
      ? run([...needs, hasHook ? prepared : hooksRun], () => work.prepare(instance))
      : undefined;
    const beforeBoot = [...needs, preparing, instance.definition.boot && prepared];
    finished.set(
      instance,
      run(beforeBoot, () => work.finish(instance)),
    );

    const holdsBackServices = hasHook && instance.registrations.some((it) => isBinding(it) && it.kind !== 'value');
    if (holdsBackServices) hooksRun = preparing;
    if (holdsBackServices || work.hasAsyncEager(instance)) prepared = Promise.all([prepared, preparing]);
  }
  await Promise.all(finished.values());
}

/** A function that runs a step once all of `before` have ended and fewer than `concurrency` steps are under way. */
function limited({ concurrency, isHalted }: Work): (before: readonly unknown[], step: () => Step) => Promise<void> {
  let free = concurrency;
  const waiting: Array<() => void> = [];
  return async (before, step) => {
    await Promise.all(before);
    if (free-- <= 0) await new Promise<void>((resume) => waiting.push(resume));
    if (!isHalted()) await step();
    free++;
    waiting.shift()?.();
  };
}
