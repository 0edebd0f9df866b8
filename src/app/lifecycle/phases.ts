import { within } from '../../async/deadline.js';
import { isThenable } from '../../async/thenables.js';
import type { Caller, HookTask, Task } from '../../container/resolution/call-stack.js';
import type { Engine } from '../../container/resolution/engine.js';
import type { Node, Reader } from '../../container/wiring/model.js';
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

/** What the code of each failed phase threw, which an error's `cause` does not always give. */
const thrownIn = new WeakMap<BootwrightError, unknown>();

/** One phase while it runs. What `boot` and `ready` resolve, their boot has read. */
export class RunningPhase implements HookTask, Caller {
  readonly owner: ModuleOwner;
  readonly phase: Phase;
  readonly node = undefined;
  readonly hook = this;
  readonly tasks: readonly Task[] = [this];
  readonly readers: readonly Reader[];
  isRunning = true;
  #interruption: BootwrightError | undefined = undefined;
  readonly #revisions: Revisions;
  #revision: number | undefined;
  #taken: Set<Node> | undefined = undefined;

  constructor(owner: ModuleOwner, phase: Phase, revisions: Revisions, revision: number | undefined) {
    this.owner = owner;
    this.phase = phase;
    this.readers = phase === 'boot' || phase === 'ready' ? [owner] : NONE;
    this.#revisions = revisions;
    this.#revision = revision;
  }

  /** On the way up it sees the draft as that grows. On the way down it sees the last wiring of its owner. */
  get revision(): number {
    return this.#revision ?? Math.min(this.#revisions.latest, this.owner.until - 1);
  }

  /** Set when it asked for something too early. It then fails with this, even if its code caught the error. */
  get interruption(): BootwrightError | undefined {
    return this.#interruption;
  }

  /** A phase on the way down is not run again, so it just gets the error. */
  interrupt(error: BootwrightError): BootwrightError | undefined {
    return GOING_DOWN.has(this.phase) ? undefined : (this.#interruption ??= error);
  }

  took(node: Node): void {
    // Only a service with a resolver or a handle can make requests of its own.
    if (node.inputs.some(({ kind }) => kind === 'access')) (this.#taken ??= new Set()).add(node);
  }

  hasTaken(node: Node): boolean {
    return this.#taken?.has(node) === true;
  }

  end(): void {
    this.#revision = this.revision;
    this.isRunning = false;
  }
}

/** Runs phases: each under its timeout, timed, and published. It gives a promise only if the work does. */
export class Phases {
  readonly #engine: Engine;
  readonly #publisher: Publisher;
  readonly #timeouts: Timeouts;
  #startedAt = 0;

  constructor(engine: Engine, publisher: Publisher, timeouts: Timeouts) {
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
    const running = new RunningPhase(owner, phase, this.#engine.revisions, revision);
    if (this.#publisher.isHeard(lifecycle.phaseStarted))
      this.#publisher.publish(lifecycle.phaseStarted, { module: owner.name!, phase });
    const began = performance.now();
    let error: BootwrightError | undefined;
    try {
      const result = this.#engine.stack.enter(running, work);
      if (isThenable(result))
        return this.#await(running, signal, result).then((late) => this.#end(running, began, late));
    } catch (thrown) {
      error = phaseFailure(owner.name!, phase, thrown);
    }
    this.#end(running, began, error);
    return undefined;
  }

  noteTiming({ timings, entry }: ModuleInstance, phase: Phase, began: number): number {
    const duration = performance.now() - began;
    const earlier = timings.findIndex((timing) => timing.phase === phase);
    if (earlier !== -1) timings.splice(earlier, 1);
    timings.push({ module: entry.name, phase, start: began - this.#startedAt, duration });
    return duration;
  }

  async #await(
    running: RunningPhase,
    signal: LazySignal,
    result: PromiseLike<unknown>,
  ): Promise<BootwrightError | undefined> {
    const { owner, phase, tasks } = running;
    const module = owner.name!;
    const limit = this.#timeouts[GOING_DOWN.has(phase) ? 'stop' : 'start'];
    let timeout: BootwrightError | undefined;
    const limited = within(limit, result, () => {
      timeout = new BootwrightError('TIMEOUT', `Module "${module}" did not finish ${phase} within ${limit} ms.`, {
        module,
      });
      signal.abort(timeout);
    });
    try {
      // No code of the module's runs in the eager phase but its factories, and those are tasks of their own.
      await (phase === 'eager' ? limited : this.#engine.stack.waitIn(owner, tasks, limited));
      return timeout;
    } catch (thrown) {
      return timeout ?? phaseFailure(module, phase, thrown);
    }
  }

  #end(running: RunningPhase, began: number, failure: BootwrightError | undefined): void {
    const { owner, phase, interruption } = running;
    running.end();
    const duration = this.noteTiming(owner.module as ModuleInstance, phase, began);
    const error = interruption ? undefined : failure;
    if (this.#publisher.isHeard(lifecycle.phaseEnded))
      this.#publisher.publish(lifecycle.phaseEnded, { module: owner.name!, phase, duration, error });
    if (interruption ?? error) throw interruption ?? error;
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
