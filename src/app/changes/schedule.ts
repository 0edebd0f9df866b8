import { isBinding } from '../../container/wiring/model.js';
import type { ModuleInstance } from '../lifecycle/instance.js';
import type { Step } from '../lifecycle/steps.js';

/** What one module has to do in a turn. Neither step throws. */
export interface Job {
  readonly instance: ModuleInstance;
  /** Runs its once-only hooks and builds its eager services, if it has any to do. */
  readonly prepare: (() => Step) | undefined;
  /** Runs its `boot` or its `ready`. */
  readonly finish: () => Step;
}

export interface Rules {
  readonly concurrency: number;
  /** Once this holds, no further step begins. Those under way are waited for. */
  readonly isHalted: () => boolean;
  readonly needsOf: (instance: ModuleInstance) => readonly ModuleInstance[];
  /** Whether the module has a once-only hook to run, so that its services must not be built yet. */
  readonly hasOnceOnlyHook: (instance: ModuleInstance) => boolean;
  /** Whether the module has an async eager service to build, which a `get` could not wait for. */
  readonly hasAsyncEager: (instance: ModuleInstance) => boolean;
}

/** Runs the jobs, which are in boot order. */
export async function schedule(jobs: readonly Job[], rules: Rules): Promise<void> {
  if (rules.concurrency > 1) return overlap(jobs, rules);
  for (const { prepare, finish } of jobs) {
    if (prepare && !rules.isHalted()) await prepare();
    if (!rules.isHalted()) await finish();
  }
}

/**
 * Runs each module after those that it needs. A hook may also use the services of an earlier module that it does not need.
 * So that it is not stopped for that, a hook waits until the earlier modules' services can be used. Eager builds wait only
 * for the earlier once-only hooks, and so can overlap.
 */
async function overlap(jobs: readonly Job[], rules: Rules): Promise<void> {
  const run = limited(rules);
  const finished = new Map<ModuleInstance, Promise<unknown>>();
  let hooksRun: Promise<unknown> | undefined;
  let prepared: Promise<unknown> | undefined;
  for (const { instance, prepare, finish } of jobs) {
    const needs = rules.needsOf(instance).map((needed) => finished.get(needed));
    const hasHook = prepare && rules.hasOnceOnlyHook(instance);
    const preparing = prepare && run([...needs, hasHook ? prepared : hooksRun], prepare);
    finished.set(instance, run([...needs, preparing, instance.definition.boot && prepared], finish));
    const holdsBackServices = hasHook && instance.registrations.some((it) => isBinding(it) && it.kind !== 'value');
    if (holdsBackServices) hooksRun = preparing;
    if (holdsBackServices || (prepare && rules.hasAsyncEager(instance))) prepared = Promise.all([prepared, preparing]);
  }
  await Promise.all(finished.values());
}

/** A function that runs a step once all of `before` have ended and fewer than `concurrency` steps are under way. */
function limited({ concurrency, isHalted }: Rules): (before: readonly unknown[], step: () => Step) => Promise<void> {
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
