import { BootwrightError, together } from '../../errors/error.js';
import { assemble, problemsError } from './assembly.js';
import type { Follower } from './follower.js';
import { lifecycle } from '../lifecycle/actions.js';
import { install, recordNewcomers } from './installation.js';
import { bootOrder, needsOf, withDependants } from './order.js';
import { buildAll, eagerSlotsOf, raise } from '../lifecycle/phases.js';
import { removeFailed } from './removal.js';
import type { Casualty } from './rewiring.js';
import { BOOTED, READY, type Run } from '../lifecycle/instance.js';
import type { Runtime } from '../runtime.js';

/** Checks the wiring and brings every module up. If it throws, the caller must undo it with a stop. */
export async function start(runtime: Runtime, signal: AbortSignal, follower: Follower): Promise<void> {
  const { fatal, ofPlugins } = await assemble(runtime, () => {
    runtime.engine.refusal = undefined;
    runtime.publish(lifecycle.registered, {});
  });
  follower.caughtUp();
  if (fatal.length > 0) throw problemsError([...fatal, ...ofPlugins]);
  for (const error of ofPlugins) runtime.report(error);
  await recordNewcomers(runtime);
  for (const run of runtime.runs.values()) run.endRegistration();
  if (runtime.overrides) await buildAll(runtime, runtime.overrides, eagerSlotsOf(runtime.overrides));
  await raiseAll(runtime, BOOTED, signal);
  if (runtime.goal === READY) await raiseAll(runtime, READY, signal);
}

/** A plugin that fails is undone before anything else begins, so that nothing meets its wiring. */
async function raiseAll(runtime: Runtime, level: typeof BOOTED | typeof READY, signal: AbortSignal): Promise<void> {
  for (;;) {
    const due = bootOrder(runtime).filter((run) => run.level < level);
    if (due.length === 0) return;
    signal.throwIfAborted();
    const casualties: Casualty[] = [];
    const halted = (): boolean => casualties.length > 0 || signal.aborted;
    await schedule(runtime, due, halted, async (run) => {
      try {
        if (level === BOOTED) await install(runtime, run);
        if (signal.aborted) return;
        await raise(runtime, run, level);
        run.goal = level;
      } catch (error) {
        casualties.push({ run, error: error as BootwrightError });
      }
    });
    if (casualties.length > 0) await survive(runtime, casualties, signal);
  }
}

/** Goes on without the casualties if only plugins are lost, and throws otherwise. */
async function survive(runtime: Runtime, casualties: readonly Casualty[], signal: AbortSignal): Promise<void> {
  const errors = casualties.map(({ error }) => error);
  if (signal.aborted && errors.every((error) => isAbort(error, signal))) throw signal.reason;
  const essential = [
    ...withDependants(
      runtime,
      casualties.map(({ run }) => run),
    ),
  ].some(({ entry }) => !entry.isPlugin);
  if (essential || signal.aborted) {
    for (const { run, error } of casualties) run.entry.set('failed', error);
    throw startError(errors);
  }
  const failures: BootwrightError[] = [];
  await removeFailed(runtime, casualties, failures);
  if (runtime.catalog.entries.some(({ isPlugin, state }) => !isPlugin && state === 'failed'))
    throw startError(failures);
  for (const failure of failures) runtime.report(failure);
}

export function startError(errors: readonly BootwrightError[]): BootwrightError {
  return together('START_FAILED', 'The app did not start', errors);
}

/** Whether a hook only gave up because it was told to. */
function isAbort(error: BootwrightError, { reason }: AbortSignal): boolean {
  return (
    error === reason || error.cause === reason || (error.cause instanceof Error && error.cause.name === 'AbortError')
  );
}

/** Runs `step` for each module, after the earlier ones that it needs, and as many at once as the app allows. */
async function schedule(
  runtime: Runtime,
  runs: readonly Run[],
  halted: () => boolean,
  step: (run: Run) => Promise<void>,
): Promise<void> {
  let free = runtime.options.concurrency ?? 1;
  if (free === 1) {
    for (const run of runs) if (!halted()) await step(run);
    return;
  }
  const waiting: Array<() => void> = [];
  const finished = new Map<Run, Promise<void>>();
  const take = async (run: Run, before: ReadonlyArray<Promise<void>>): Promise<void> => {
    await Promise.all(before);
    if (free-- <= 0) await new Promise<void>((resume) => waiting.push(resume));
    if (!halted()) await step(run);
    free++;
    waiting.shift()?.();
  };
  for (const run of runs)
    finished.set(
      run,
      take(
        run,
        needsOf(runtime, run).flatMap((needed) => finished.get(needed) ?? []),
      ),
    );
  await Promise.all(finished.values());
}
