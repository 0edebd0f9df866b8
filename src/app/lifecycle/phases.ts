import { within } from '../../async/deadline.js';
import { isThenable } from '../../async/thenables.js';
import { runAs } from '../../async/tracer.js';
import type { HookTask, Task } from '../../container/resolution/caller.js';
import type { Engine } from '../../container/resolution/engine.js';
import type { Reader } from '../../container/wiring/model.js';
import { BootwrightError, wrap } from '../../errors/error.js';
import { isError, messageOf } from '../../errors/thrown.js';
import type { Revisions } from '../../revisions/revisions.js';
import type { Timeouts } from '../options.js';
import { lifecycle, type Phase } from './actions.js';
import type { ModuleOwner, ModuleInstance } from './instance.js';
import type { Publisher } from './publisher.js';
import type { LazySignal } from './signal.js';

const GOING_DOWN = new Set<Phase>(['shutdown', 'cleanup', 'deactivate', 'uninstall']);
const NONE: readonly never[] = [];

/** What each failed eager phase threw. The `cause` of its error skips that, and names what the factory threw. */
const thrownIn = new WeakMap<BootwrightError, unknown>();

/** One phase while it runs. */
export class RunningPhase implements HookTask, Reader {
  readonly owner: ModuleOwner;
  readonly phase: Phase;
  readonly node = undefined;
  readonly hook = this;
  readonly tasks: readonly Task[] = [this];
  /**
   * What `boot` and `ready` take, their boot has read. `activate` and `upgrade` are not run again when what they took
   * changes, so they keep their reads to themselves.
   */
  readonly readers: readonly Reader[];
  reads: Reader['reads'] = undefined;
  parts: Reader['parts'] = undefined;
  isRunning = true;
  hasFailed = false;
  #stoppedBy: BootwrightError | undefined = undefined;
  readonly #revisions: Revisions;
  #revision: number | undefined;

  constructor(owner: ModuleOwner, phase: Phase, revisions: Revisions, revision: number | undefined) {
    this.owner = owner;
    this.phase = phase;
    this.readers = phase === 'boot' || phase === 'ready' ? [owner] : this.runsOnce ? [this] : NONE;
    this.#revisions = revisions;
    this.#revision = revision;
  }

  /** On the way up a phase sees the draft as that grows. On the way down it sees the last wiring of its owner. */
  get revision(): number {
    return this.#revision ?? Math.min(this.#revisions.latest, this.owner.until - 1);
  }

  get runsOnce(): boolean {
    return this.phase === 'activate' || this.phase === 'upgrade';
  }

  get isGoingUp(): boolean {
    return !GOING_DOWN.has(this.phase);
  }

  get stoppedBy(): BootwrightError | undefined {
    return this.#stoppedBy;
  }

  /** Makes the phase fail with this error in the end, even if its code catches the error and goes on. */
  stop(error: BootwrightError): void {
    this.#stoppedBy ??= error;
  }

  end(hasFailed: boolean): void {
    this.#revision = this.revision;
    this.isRunning = false;
    this.hasFailed = hasFailed;
  }
}

/** Hears of each phase just before it begins. */
export interface PhaseObserver {
  phaseBegins(module: string, phase: Phase): void;
}

/** Runs phases: each under its timeout, timed, and published. Running one gives a promise only if its work does. */
export class Phases {
  readonly #engine: Engine;
  readonly #publisher: Publisher;
  readonly #timeouts: Timeouts;
  readonly #observer: PhaseObserver;
  #startedAt = 0;

  constructor(engine: Engine, publisher: Publisher, timeouts: Timeouts, observer: PhaseObserver) {
    this.#observer = observer;
    this.#engine = engine;
    this.#publisher = publisher;
    this.#timeouts = timeouts;
  }

  /** Timings count from now. */
  startClock(): void {
    this.#startedAt = performance.now();
  }

  /** Fails with an error that names the module and the phase. A timeout aborts `signal`. */
  run(
    owner: ModuleOwner,
    phase: Phase,
    signal: LazySignal,
    work: () => unknown,
    revision?: number,
  ): Promise<void> | undefined {
    const { stack, revisions } = this.#engine;
    const running = new RunningPhase(owner, phase, revisions, revision);
    this.#observer.phaseBegins(owner.name!, phase);
    if (this.#publisher.isHeard(lifecycle.phaseStarted))
      this.#publisher.publish(lifecycle.phaseStarted, { module: owner.name!, phase });
    const began = performance.now();
    let error: BootwrightError | undefined;
    // Whether the work will wait shows only when it returns, and by then it has made its first promises.
    stack.follow();
    try {
      const result = runAs(stack.tracer, owner, () => stack.enter(running, work));
      if (isThenable(result)) return this.#await(running, began, signal, result);
    } catch (thrown) {
      error = phaseFailure(owner.name!, phase, thrown);
    }
    this.#end(running, began, error);
    return undefined;
  }

  noteTiming({ timings, entry }: ModuleInstance, phase: Phase, began: number): number {
    const duration = performance.now() - began;
    timings[phase] = { module: entry.name, phase, start: began - this.#startedAt, duration };
    return duration;
  }

  async #await(running: RunningPhase, began: number, signal: LazySignal, result: PromiseLike<unknown>): Promise<void> {
    const { stack } = this.#engine;
    const { owner, phase } = running;
    const module = owner.name!;
    const limit = this.#timeouts[running.isGoingUp ? 'start' : 'stop'];
    // No code of the module's runs in the eager phase but its factories, and those are tasks of their own.
    const wait = phase === 'eager' ? undefined : stack.beginWait(owner, running);
    let error: BootwrightError | undefined;
    try {
      await within(limit, result, () => {
        const message = `Module "${module}" did not finish ${phase} within ${limit} ms.`;
        signal.abort((error = new BootwrightError('TIMEOUT', message, { module })));
      });
    } catch (thrown) {
      error ??= phaseFailure(module, phase, thrown);
    }
    if (wait) stack.endWait(wait);
    this.#end(running, began, error);
  }

  #end(running: RunningPhase, began: number, failure: BootwrightError | undefined): void {
    const { owner, phase, stoppedBy } = running;
    const thrown = stoppedBy ?? failure;
    running.end(thrown !== undefined);
    this.#engine.stack.unfollow();
    const duration = this.noteTiming(owner.module as ModuleInstance, phase, began);
    // A phase that was stopped will be repeated, so nobody is told of a failure.
    const error = stoppedBy ? undefined : failure;
    if (this.#publisher.isHeard(lifecycle.phaseEnded))
      this.#publisher.publish(lifecycle.phaseEnded, { module: owner.name!, phase, duration, error });
    if (thrown) throw thrown;
  }
}

export function phaseFailure(module: string, phase: Phase, thrown: unknown): BootwrightError {
  const what = `Module "${module}" failed in ${phase}`;
  if (phase !== 'eager' || !(thrown instanceof BootwrightError)) return wrap('MODULE_FAILED', what, thrown, module);
  // No code of the module's threw here, so the cause is what the constructor or factory did.
  const details = { module, path: thrown.path, cause: thrown.cause ?? thrown };
  const error = new BootwrightError('MODULE_FAILED', `${what}: ${messageOf(thrown)}`, details);
  thrownIn.set(error, thrown);
  return error;
}

/** Our errors among the causes of a failed phase, innermost first. */
export function causesOf(error: BootwrightError): BootwrightError[] {
  const causes = new Set<BootwrightError>();
  for (let at = thrownIn.get(error) ?? error.cause; isError(at) && causes.size < 100; at = at.cause) {
    if (causes.has(at as BootwrightError)) break;
    causes.add(at as BootwrightError);
  }
  return [...causes].filter((cause) => cause instanceof BootwrightError).toReversed();
}
