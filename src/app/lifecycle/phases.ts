// What happens to one module: its hooks, each under a timeout and published as lifecycle actions.

import { isBinding, OVERRIDING, type Owner, type Slot } from '../../container/wiring/model.js';
import { isPromise } from '../../errors/arguments.js';
import { BootwrightError, messageOf, wrap } from '../../errors/error.js';
import { within } from '../../async/deadline.js';
import { lifecycle, type Phase } from './actions.js';
import { BOOTED, READY, REGISTERED, type Level, type Run } from './instance.js';
import type { Runtime } from '../runtime.js';

const GOING_DOWN = new Set<Phase>(['shutdown', 'cleanup', 'deactivate', 'uninstall']);

/** Runs one phase. It rejects with an error that names the module and the phase. */
export async function runPhase(runtime: Runtime, run: Run, phase: Phase, work: () => unknown): Promise<void> {
  const module = run.name;
  const limit = runtime.timeouts[GOING_DOWN.has(phase) ? 'stop' : 'start'];
  let error: BootwrightError | undefined;
  runtime.publish(lifecycle.phaseStarted, { module, phase });
  const began = performance.now();
  try {
    const result = work();
    if (isPromise(result)) {
      await within(limit, result, () => {
        const timeout = new BootwrightError(
          'TIMEOUT',
          `Module "${module}" did not finish ${phase} within ${limit} ms.`,
          { module },
        );
        run.abort(() => timeout);
        throw (error = timeout);
      });
    }
  } catch (thrown) {
    error ??= phaseFailure(module, phase, thrown);
  }
  const duration = noteTiming(runtime, run, phase, began);
  runtime.publish(lifecycle.phaseEnded, { module, phase, duration, error });
  if (error) throw error;
}

export function phaseFailure(module: string, phase: Phase, thrown: unknown): BootwrightError {
  const what = `Module "${module}" failed in ${phase}`;
  if (phase !== 'eager' || !(thrown instanceof BootwrightError)) return wrap('MODULE_FAILED', what, thrown, module);
  // No code of the module's threw here, so the cause is what the constructor or factory did.
  return new BootwrightError('MODULE_FAILED', `${what}: ${messageOf(thrown)}`, {
    module,
    path: thrown.path,
    cause: thrown.cause ?? thrown,
  });
}

export function noteTiming({ startedAt }: Runtime, run: Run, phase: Phase, began: number): number {
  const duration = performance.now() - began;
  const earlier = run.timings.findIndex((timing) => timing.phase === phase);
  if (earlier !== -1) run.timings.splice(earlier, 1);
  run.timings.push({ module: run.name, phase, start: began - startedAt, duration });
  return duration;
}

/** Runs a hook that takes only the context, if the module has it. */
export function runHook(
  runtime: Runtime,
  run: Run,
  hook: Exclude<Phase, 'register' | 'upgrade' | 'eager' | 'cleanup'>,
): Promise<void> | undefined {
  return run.module[hook] && runPhase(runtime, run, hook, () => run.module[hook]!(run.context));
}

/** Builds eager singletons, one after another. It is no read by the module, which is not rebooted for them. */
export function buildEager(runtime: Runtime, run: Run, slots: readonly Slot[]): Promise<void> {
  return runPhase(runtime, run, 'eager', () => buildAll(runtime, run.owner, slots));
}

export async function buildAll(runtime: Runtime, owner: Owner, slots: readonly Slot[]): Promise<void> {
  const requester = runtime.requester.as(owner);
  for (const slot of slots) await requester.produceAsync(() => requester.nodeIn(slot));
}

/** Takes a module one level up: through eager builds and `boot`, or through `ready`. */
export async function raise(runtime: Runtime, run: Run, level: typeof BOOTED | typeof READY): Promise<void> {
  const { graph } = runtime.engine;
  if (level === BOOTED) {
    const eager = eagerSlotsOf(run.owner);
    if (eager.length > 0) await buildEager(runtime, run, eager);
  }
  const hook = level === BOOTED ? 'boot' : 'ready';
  if (run.module[hook]) {
    graph.readings.add(
      (run.reading ??= { reads: undefined, parts: undefined, generation: graph.generation, stale: false }),
    );
    run.requester.reading = run.reading;
    run.requester.watched = true;
    run.deferring = level;
    try {
      await runHook(runtime, run, hook);
    } finally {
      run.requester.reading = undefined;
      run.requester.watched = false;
      run.deferring = BOOTED;
    }
  }
  run.level = level;
}

/** Whose turn an eager service is built in: its binding's module's, or for an override, that of the key's module. */
export function eagerOwnerOf({ binding, base }: Slot): Owner | undefined {
  if (!binding?.eager) return undefined;
  return binding.owner.rank === OVERRIDING ? base!.owner : binding.owner;
}

export function eagerSlotsOf(owner: Owner): Slot[] {
  const slots: Slot[] = [];
  for (const it of owner.registrations) if (isBinding(it) && eagerOwnerOf(it.slot) === owner) slots.push(it.slot);
  return slots;
}

/** The first step down: aborts the module's signal and runs the clean-ups of `ready`. */
export async function unready(runtime: Runtime, run: Run, failures: BootwrightError[]): Promise<void> {
  run.renewSignal();
  if (run.cleanups.length > 0) await cleanUp(runtime, run, READY, failures);
  if (run.level === READY) run.level = BOOTED;
}

/** The second step down: `shutdown`, if the module booted, and the clean-ups of `boot`. */
export async function shutDown(runtime: Runtime, run: Run, failures: BootwrightError[]): Promise<void> {
  if (run.level === BOOTED && run.module.shutdown) await attempt(failures, runHook(runtime, run, 'shutdown'));
  if (run.cleanups.length > 0) await cleanUp(runtime, run, BOOTED, failures);
  if (run.reading) runtime.engine.graph.readings.delete(run.reading);
  run.reading = undefined;
  run.level = REGISTERED;
  run.renewSignal();
}

/** The last step: every clean-up that is left runs, and the context takes no more. */
export async function close(runtime: Runtime, run: Run, failures: BootwrightError[]): Promise<void> {
  if (run.cleanups.length > 0) await cleanUp(runtime, run, REGISTERED, failures);
  run.close();
}

/** Going down never stops at a failure. */
export async function attempt(failures: BootwrightError[], step: Promise<unknown> | undefined): Promise<void> {
  try {
    await step;
  } catch (error) {
    failures.push(error as BootwrightError);
  }
}

async function cleanUp(runtime: Runtime, run: Run, from: Level, failures: BootwrightError[]): Promise<void> {
  for (;;) {
    const index = run.cleanups.findLastIndex(({ level }) => level >= from);
    if (index === -1) return;
    const [due] = run.cleanups.splice(index, 1);
    await attempt(failures, runPhase(runtime, run, 'cleanup', due!.cleanup));
  }
}
