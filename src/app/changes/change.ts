import { unlessAborted } from '../../async/turns.js';
import { missingIn } from '../../container/wiring/messages.js';
import type { BootwrightError } from '../../errors/error.js';
import { lifecycle } from '../lifecycle/actions.js';
import type { ModuleInstance } from '../lifecycle/instance.js';
import { attempt } from '../lifecycle/steps.js';
import type { Entry, Failure } from '../modules/catalog.js';
import type { Fault } from '../modules/requirements.js';
import type { Runtime, Session } from '../runtime.js';
import { Installer } from '../storage/installer.js';
import { BringUp } from './bring-up.js';
import { checkFailure, lostNeed, wiringFaults, type ModuleFailure } from './faults.js';
import { byRank } from './module-graph.js';
import { Plan } from './plan.js';
import { takeDown } from './take-down.js';

/** Traffic can cast doubt on each repair in turn, so they must end. What is left is safe, and waits for the next change. */
const MAX_REPAIRS = 3;

/** Applies a plan that has passed its check, and then commits it or rolls it back. */
export class Change {
  /** What went wrong without ending the change, in order. */
  readonly failures: BootwrightError[] = [];
  /** What ended it, if anything did. */
  readonly causes: BootwrightError[] = [];
  /** The modules that it went on without. */
  readonly failed = new Map<Entry, Failure>();
  readonly #runtime: Runtime;
  readonly #session: Session;
  readonly #plan: Plan;
  readonly #installer: Installer;
  readonly #bringUp: BringUp;

  constructor(runtime: Runtime, session: Session, plan: Plan) {
    this.#runtime = runtime;
    this.#session = session;
    this.#plan = plan;
    this.#installer = new Installer(runtime.records, runtime.steps, plan.goal);
    this.#bringUp = new BringUp(runtime, session, plan, this.#installer);
  }

  /** Says whether the change stands. A start that does not is left for a stop to undo. */
  async apply(): Promise<boolean> {
    const stands = await this.#applyAlone();
    if (stands || !this.#plan.isStart) await this.#repair();
    return stands;
  }

  async #applyAlone(): Promise<boolean> {
    const { signal } = this.#session;
    const { draft, isStart } = this.#plan;
    const interrupt = (): void => draft.added.forEach((instance) => instance.interrupt(signal.reason));
    signal.addEventListener('abort', interrupt);
    await attempt(this.causes, () => this.#run());
    signal.removeEventListener('abort', interrupt);

    const stands = this.causes.length === 0;
    await (stands || isStart ? this.#commit() : this.#rollBack());
    return stands;
  }

  /** Must follow `apply`. Publishes the modules that went off or came on, in that order, and retires the old wiring. */
  conclude(began = 0): void {
    const { modules, publisher, retirement } = this.#runtime;
    const { leaving, draft, isStart } = this.#plan;
    retirement.schedule();
    if (isStart || this.causes.length > 0) return;
    const came = [...this.#bringUp.booted].filter((it) => draft.added.includes(it) && modules.has(it));
    for (const [state, instances] of [
      ['off', leaving.toReversed()],
      ['on', came],
    ] as const)
      for (const { entry } of instances)
        publisher.publish(lifecycle.switched, { module: entry.name, state, duration: performance.now() - began });
  }

  async #run(): Promise<void> {
    const runtime = this.#runtime;
    const { engine, retirement } = runtime;
    const { draft, leaving, withoutLeaving, isStart } = this.#plan;
    const bringUp = this.#bringUp;
    if (!isStart && retirement.holdsInstancesOf(new Set(draft.added.map(({ entry }) => entry.name))))
      await unlessAborted(retirement.finished(), this.#session.signal);
    await bringUp.admit();
    await attempt(this.#plan.goal.off ? this.failures : this.causes, () => bringUp.buildOverrides());
    if (this.causes.length > 0) return;

    await runtime.behind(bringUp.gate, async () => {
      if (leaving.length > 0) {
        // New work must not reach a module that is shutting down, so its withdrawal is committed first.
        const failures = await bringUp.complete(withoutLeaving);
        engine.commit(withoutLeaving);
        await this.#takeDownFalling();
        this.#survive(failures);
      }
      await this.#settle();
    });
  }

  /** Takes down what has been withdrawn and brings up what is due, until nothing is left of either. */
  async #settle(): Promise<void> {
    const { modules } = this.#runtime;
    const plan = this.#plan;
    const bringUp = this.#bringUp;
    for (let isRecorded = false; this.causes.length === 0;) {
      await this.#takeDownFalling();
      const boots = bringUp.nextBoots();
      if (!boots && plan.reboots.followBoots()) continue;
      if (!boots && (await plan.reviveMore())) {
        plan.reboots.plan();
        await bringUp.admit();
        continue;
      }
      if (!boots && this.#survive(this.#lostBindings())) continue;
      const turn = boots ?? bringUp.nextReadies();
      if (turn && plan.isStart) this.#session.signal.throwIfAborted();
      if (turn) this.#survive(await bringUp.take(turn));
      else if (isRecorded) return;
      else await this.#installer.record((instance) => modules.has(instance));
      isRecorded = !turn;
    }
  }

  #takeDownFalling(): Promise<void> {
    const { modules } = this.#runtime;
    const { draft, leaving } = this.#plan;
    const falling = draft.takeFalling();
    // Code that is being replaced may yet have to come back, so it ends only at the commit.
    const ends = (it: ModuleInstance): boolean => !modules.has(it) && (it.since > draft.base || !modules.get(it.entry));
    for (const instance of falling.filter(ends)) instance.switchOff();
    return takeDown(this.#runtime, falling, this.failures, {
      ends,
      afterShutdown: (instance) => this.#installer.deactivate(instance, leaving.includes(instance), this.failures),
    });
  }

  /** Goes on without the modules that failed and those that need them, if the plan allows it. Says whether there were any. */
  #survive(first: readonly ModuleFailure[]): boolean {
    const runtime = this.#runtime;
    const { modules, engine } = runtime;
    const plan = this.#plan;
    for (let failures = first.filter(({ instance }) => modules.has(instance)); failures.length > 0;) {
      const own = new Map(failures.map((failure) => [failure.instance, failure]));
      const lost = [...modules.withUsers([...own.keys()], modules.allNeedsOf)];
      if (!lost.every(({ entry }) => plan.mayFail(entry)) || (plan.isStart && this.#session.signal.aborted))
        return this.#giveUp(failures);

      const { committed, latest } = engine.revisions;
      const all = lost.map((instance) => own.get(instance) ?? lostNeed(runtime, instance, failures));
      plan.draft.withdraw(lost);
      if (plan.isStart && committed === latest) engine.commit();
      for (const failure of all) this.#fail(failure);
      failures = this.#failuresOf(wiringFaults(runtime, latest));
    }
    if (first.length > 0) plan.reboots.plan();
    return first.length > 0;
  }

  #fail(failure: ModuleFailure): void {
    const { instance, error, isCured } = failure;
    this.failed.set(instance.entry, failure);
    instance.entry.fail({ error, isCured });
    if (this.#plan.goal.off) this.failures.push(error);
    else this.#runtime.report(error);
  }

  #giveUp(failures: readonly ModuleFailure[]): true {
    const { signal } = this.#session;
    const { isStart } = this.#plan;
    if (isStart && signal.aborted && failures.every(({ error }) => isAbort(error, signal))) throw signal.reason;
    // The failure that a start could not do without may go back to a plugin that it has left out.
    const isForNeed = isStart && failures.some(({ isCured }) => isCured);
    this.causes.push(...[...(isForNeed ? this.failed.values() : []), ...failures].map(({ error }) => error));
    if (isStart) for (const { instance, error } of failures) instance.entry.fail({ error });
    return true;
  }

  /** The plan took it that each reboot would bind again what the boot before had. These modules need what one did not. */
  #lostBindings(): ModuleFailure[] {
    const { draft } = this.#plan;
    const bound = draft.withdrawn.flatMap(({ registrations }) => registrations.filter((it) => it.type === 'bind'));
    const keys = new Set<unknown>(bound.flatMap((it) => ('slot' in it ? it.slot.id : [])));
    const faults = keys.size > 0 ? wiringFaults(this.#runtime, draft.base) : [];
    return this.#failuresOf(faults.filter(({ error }) => keys.has(missingIn(error))));
  }

  #failuresOf(faults: readonly Fault[]): ModuleFailure[] {
    const { modules } = this.#runtime;
    return faults.flatMap(({ entries, error }) => {
      const instance = entries
        .flatMap((entry) => modules.get(entry) ?? [])
        .toSorted(byRank)
        .at(-1);
      return instance ? { instance, ...checkFailure(this.#runtime, [error]) } : [];
    });
  }

  async #commit(): Promise<void> {
    const { modules, steps } = this.#runtime;
    const { draft, skipped, leaving, goal } = this.#plan;
    if (this.causes.length > 0) await this.#takeDownFalling();
    draft.commit();
    for (const { entry, definition } of goal.replacements ?? []) entry.replace(definition);
    for (const [entry, failure] of skipped) entry.fail(failure);
    for (const { entry } of leaving) entry.switchTo('off');
    if (this.causes.length === 0) for (const it of draft.added) if (modules.has(it)) it.entry.switchTo('on');
    for (const instance of draft.removed.toReversed()) if (instance.isOpen) await steps.close(instance, this.failures);
  }

  /** Takes down what the change brought up, and disposes what it built, before the old wiring returns. */
  async #rollBack(): Promise<void> {
    const runtime = this.#runtime;
    const { engine, modules, retirement } = runtime;
    const { draft } = this.#plan;
    const added = new Set(draft.added.filter(({ isOpen }) => isOpen));
    const rebooted = draft.begun.filter(({ stage }) => stage !== 'down').map(({ instance }) => instance);
    await takeDown(runtime, modules.inOrder([...added, ...rebooted]), this.failures, {
      ends: (instance) => added.has(instance),
      afterShutdown: (instance) => this.#installer.deactivate(instance, false, this.failures),
    });
    await retirement.drain((revision) => revision > draft.base);
    this.failures.push(...(await engine.disposeDraft()));
    draft.rollBack();
    await attempt(this.failures, () => this.#installer.record(() => false));
  }

  /**
   * Follows up with a change that switches nothing. It boots the modules that a rollback has left down, and
   * does again what may have been given the other wiring while there were two.
   */
  async #repair(): Promise<void> {
    const runtime = this.#runtime;
    const { graph } = runtime.engine;
    for (let round = 0; round < MAX_REPAIRS; round++) {
      const suspects = graph.takeSuspects();
      if (suspects.length === 0 && runtime.modules.all.every(({ isBooted }) => isBooted)) break;
      const plan = new Plan(runtime, { recording: 'follow', isLocked: this.#installer.isLocked, off: [] });
      graph.retire(suspects, undefined);
      plan.reboots.plan();
      const repair = new Change(runtime, this.#session, plan);
      await repair.#applyAlone();
      this.failures.push(...repair.failures);
      for (const [entry, failure] of repair.failed) this.failed.set(entry, failure);
    }
  }
}

/** Whether a hook only gave up because it was told to. */
function isAbort(error: BootwrightError, { reason }: AbortSignal): boolean {
  return (
    error === reason || error.cause === reason || (error.cause instanceof Error && error.cause.name === 'AbortError')
  );
}
