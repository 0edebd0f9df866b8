import { missingIn } from '../../container/wiring/messages.js';
import type { BootwrightError } from '../../errors/error.js';
import { isError } from '../../errors/thrown.js';
import type { Entry, Failure } from '../modules/catalog.js';
import type { Fault } from '../modules/requirements.js';
import type { Runtime } from '../runtime.js';
import { checkFailure, lostNeed, wiringFaults, type ModuleFailure } from './faults.js';
import { namesOf } from './goal.js';
import { byRank } from './module-graph.js';
import type { Plan } from './plan.js';

/** What goes wrong while a plan is applied, and whether the change can go on. */
export class Failures {
  /** The failures that have ended the change. While this is empty, the change goes on. */
  readonly fatal: BootwrightError[] = [];
  /** The failures that did not end the change, in order. The operation throws or publishes them. */
  readonly others: BootwrightError[] = [];
  /** The modules that the change has gone on without. */
  readonly modules = new Map<Entry, Failure>();
  readonly #runtime: Runtime;
  readonly #plan: Plan;
  readonly #signal: AbortSignal;

  constructor(runtime: Runtime, plan: Plan, signal: AbortSignal) {
    this.#runtime = runtime;
    this.#plan = plan;
    this.#signal = signal;
  }

  /**
   * Withdraws the modules that failed, and those that need them. If the plan cannot do without one of them, the change
   * ends instead. Says whether there were any failures.
   */
  handle(first: readonly ModuleFailure[]): boolean {
    const runtime = this.#runtime;
    const { modules, engine } = runtime;
    const plan = this.#plan;
    for (let failures = first.filter(({ instance }) => modules.has(instance)); failures.length > 0;) {
      const own = new Map(failures.map((failure) => [failure.instance, failure]));
      const lost = [...modules.withDependants([...own.keys()])];
      if (!lost.every(({ entry }) => plan.mayFail(entry)) || (plan.isStart && this.#signal.aborted))
        return this.#giveUp(failures);

      const { committed, latest } = engine.revisions;
      const all = lost.map((instance) => own.get(instance) ?? lostNeed(runtime, instance, failures));
      plan.draft.withdraw(lost);
      if (plan.isStart && committed === latest) engine.commit();
      for (const failure of all) this.#leaveOut(failure);
      failures = this.#ofFaults(wiringFaults(runtime, latest));
    }
    if (first.length > 0) plan.reboots.plan(`${namesOf(first.map(({ instance }) => instance))} was left out`);
    return first.length > 0;
  }

  /**
   * The plan assumes that a reboot binds the same keys as the boot before it. Where one has not, this fails the modules
   * that need those keys. Says whether there were any.
   */
  handleLostBindings(): boolean {
    const { draft } = this.#plan;
    const bound = draft.withdrawn.flatMap(({ registrations }) => registrations);
    const keys = new Set<unknown>(bound.flatMap((it) => (it.type === 'bind' ? it.slot.id : [])));
    const faults = keys.size > 0 ? wiringFaults(this.#runtime, draft.base) : [];
    return this.handle(this.#ofFaults(faults.filter(({ error }) => keys.has(missingIn(error)))));
  }

  /** The errors of the modules that only lacked something, and did not come back in the same change. */
  get uncured(): BootwrightError[] {
    const left = [...this.modules].filter(([entry, { isCured }]) => isCured && !this.#runtime.modules.get(entry));
    return this.#plan.goal.off ? [] : left.map(([, { error }]) => error);
  }

  #leaveOut({ instance: { entry }, error, isCured }: ModuleFailure): void {
    this.modules.set(entry, { error, isCured });
    entry.fail({ error, isCured });
    if (this.#plan.goal.off) this.others.push(error);
    else if (!isCured) this.#runtime.report(error);
  }

  #giveUp(failures: readonly ModuleFailure[]): true {
    const signal = this.#signal;
    const { isStart } = this.#plan;
    if (isStart && signal.aborted && failures.every(({ error }) => isAbort(error, signal))) throw signal.reason;
    // If a listed module lacked a key, a plugin that was left out earlier may be why. So those plugins' errors are
    // given too.
    const isForNeed = isStart && failures.some(({ isCured }) => isCured);
    this.fatal.push(...[...(isForNeed ? this.modules.values() : []), ...failures].map(({ error }) => error));
    if (isStart) for (const { instance, error } of failures) instance.entry.fail({ error });
    return true;
  }

  #ofFaults(faults: readonly Fault[]): ModuleFailure[] {
    const { modules } = this.#runtime;
    return faults.flatMap(({ entries, error }) => {
      const instance = modules.get(
        entries
          .filter((entry) => modules.get(entry))
          .toSorted(byRank)
          .at(-1),
      );
      return instance ? { instance, ...checkFailure(this.#runtime, [error]) } : [];
    });
  }
}

/** Whether a hook has failed only because its signal was aborted. */
function isAbort(error: BootwrightError, { reason }: AbortSignal): boolean {
  return error === reason || error.cause === reason || (isError(error.cause) && error.cause.name === 'AbortError');
}
