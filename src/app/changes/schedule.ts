import type { ModuleInstance } from '../lifecycle/instance.js';
import type { Step } from '../lifecycle/steps.js';

/** What the modules of one turn have to do. Neither step throws. */
export interface Work {
  readonly concurrency: number;
  /** Once this holds, no further step begins. Those under way are waited for. */
  readonly isHalted: () => boolean;
  readonly needsOf: (instance: ModuleInstance) => readonly ModuleInstance[];
  readonly hasOnceOnlyHook: (instance: ModuleInstance) => boolean;
  /** Runs only the module's once-only hooks. */
  readonly install: (instance: ModuleInstance) => Step;
  /** Takes the module as far as the turn goes, through whatever it has not done yet. */
  readonly takeStep: (instance: ModuleInstance) => Step;
}

/** Takes the modules, which are in boot order, through their work. */
export async function schedule(instances: readonly ModuleInstance[], work: Work): Promise<void> {
  if (work.concurrency > 1) return overlap(instances, work);
  for (const instance of instances) if (!work.isHalted()) await work.takeStep(instance);
}

/**
 * Runs each module after those that it needs. A hook may also use what an earlier module offers without needing that
 * module. So every module waits for the once-only hooks of the earlier ones, as it would without concurrency. It does
 * not wait for their eager builds: those are often slow connections, which concurrency is there to overlap.
 */
async function overlap(instances: readonly ModuleInstance[], work: Work): Promise<void> {
  const run = limited(work);
  const finished = new Map<ModuleInstance, Promise<unknown>>();
  let installed: Promise<unknown> | undefined;
  for (const instance of instances) {
    const before = [installed, ...work.needsOf(instance).map((needed) => finished.get(needed))];
    const installing = work.hasOnceOnlyHook(instance) ? run(before, () => work.install(instance)) : undefined;
    if (installing && instance.registrations.length > 0) installed = installing;
    finished.set(
      instance,
      run([...before, installing], () => work.takeStep(instance)),
    );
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
