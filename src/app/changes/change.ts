import { unlessAborted } from '../../async/turns.js';
import { lifecycle } from '../lifecycle/actions.js';
import type { ModuleInstance } from '../lifecycle/instance.js';
import { attempt } from '../lifecycle/steps.js';
import type { Runtime, Session } from '../runtime.js';
import { Installer } from '../storage/installer.js';
import { BringUp } from './bring-up.js';
import { Failures } from './failures.js';
import { Plan } from './plan.js';
import { takeDown } from './take-down.js';

/** Traffic can cast doubt on each repair in turn, so they must end. What is left is safe, and waits for the next change. */
const MAX_REPAIRS = 3;

/** Applies a plan that has passed its check, and then commits it or rolls it back. */
export class Change {
  readonly failures: Failures;
  readonly #runtime: Runtime;
  readonly #session: Session;
  readonly #plan: Plan;
  readonly #installer: Installer;
  readonly #bringUp: BringUp;

  constructor(runtime: Runtime, session: Session, plan: Plan) {
    this.failures = new Failures(runtime, plan, session.signal);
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

  /** Must follow `apply`. Publishes the modules that went off or came on, in that order, and retires the old wiring. */
  conclude(began = 0): void {
    const { modules, publisher, retirement } = this.#runtime;
    const { draft, isStart } = this.#plan;
    retirement.schedule();
    if (isStart || this.failures.fatal.length > 0) return;
    const announce = (state: 'on' | 'off', { entry }: ModuleInstance): void =>
      publisher.publish(lifecycle.switched, { module: entry.name, state, duration: performance.now() - began });
    for (const instance of this.#plan.switchedOff.toReversed()) announce('off', instance);
    for (const it of this.#bringUp.booted) if (it.since > draft.base && modules.has(it)) announce('on', it);
  }

  async #applyAlone(): Promise<boolean> {
    const { engine } = this.#runtime;
    const { signal } = this.#session;
    const { draft, isStart } = this.#plan;
    const interrupt = (): void => draft.added.forEach((instance) => instance.interrupt(signal.reason));
    if (signal.aborted) interrupt();
    signal.addEventListener('abort', interrupt);
    await attempt(this.failures.fatal, () => this.#run());
    signal.removeEventListener('abort', interrupt);

    const stands = this.failures.fatal.length === 0;
    await (stands || isStart ? this.#commit(stands) : this.#rollBack());
    // The stop that undoes a start must not build what was never prepared either. It lifts the gate when it is done.
    if (stands || !isStart) engine.setGate(undefined);
    if (stands) for (const error of this.failures.uncured) this.#runtime.report(error);
    return stands;
  }

  async #run(): Promise<void> {
    const { engine, retirement } = this.#runtime;
    const { draft, leaving, withoutLeaving, isStart, skipped } = this.#plan;
    const bringUp = this.#bringUp;
    if (!isStart && retirement.holdsInstancesOf(new Set(draft.added.map(({ entry }) => entry.name))))
      await unlessAborted(retirement.finished(), this.#session.signal);
    await bringUp.admit();
    engine.setGate(bringUp.gate);
    // A plugin that only lacks something may yet get it from a boot, so the start tells its failure when that is known.
    for (const { errors, isCured } of skipped.values()) if (!isCured) errors.forEach((it) => this.#runtime.report(it));
    if (leaving.length > 0) {
      // New work must not reach a module that is shutting down, so its withdrawal is committed first.
      const failures = await bringUp.complete(withoutLeaving);
      engine.commit(withoutLeaving);
      await this.#takeDownFalling();
      this.failures.handle(failures);
    }
    await this.#settle();
  }

  /** Takes down what has been withdrawn and brings up what is due, until nothing is left of either. */
  async #settle(): Promise<void> {
    const { modules } = this.#runtime;
    const { failures } = this;
    const plan = this.#plan;
    const bringUp = this.#bringUp;
    for (let isRecorded = false; failures.fatal.length === 0;) {
      const early = bringUp.nextBeforeTakeDown();
      if (!early) await this.#takeDownFalling();
      if (!early) await attempt(plan.goal.off ? failures.others : failures.fatal, () => bringUp.buildOverrides());
      if (failures.fatal.length > 0) return;
      const boots = early ?? bringUp.nextBoots();
      if (!boots && (plan.reboots.followBoots() || (await this.#revive()) || failures.handleLostBindings())) continue;
      const turn = boots ?? bringUp.nextReadies();
      if (turn && plan.isStart) this.#session.signal.throwIfAborted();
      if (turn) failures.handle(await bringUp.take(turn));
      else if (isRecorded) return;
      else await this.#installer.record((instance) => modules.has(instance));
      isRecorded = !turn;
    }
  }

  async #revive(): Promise<boolean> {
    if (!(await this.#plan.reviveMore())) return false;
    this.#plan.reboots.plan();
    await this.#bringUp.admit();
    return true;
  }

  #takeDownFalling(): Promise<void> {
    const { modules } = this.#runtime;
    const { draft, leaving, replaced } = this.#plan;
    const { others } = this.failures;
    const falling = draft.takeFalling();
    // Code that is being replaced may yet have to come back, so it ends only at the commit.
    const ends = (instance: ModuleInstance): boolean => !modules.has(instance) && !replaced.includes(instance);
    for (const instance of falling.filter(ends)) instance.switchOff();
    return takeDown(this.#runtime, falling, others, {
      ends,
      afterShutdown: (instance) => this.#installer.deactivate(instance, leaving.includes(instance), others),
    });
  }

  async #commit(stands: boolean): Promise<void> {
    const { modules, steps } = this.#runtime;
    const { draft, skipped, switchedOff, replaced, goal } = this.#plan;
    if (!stands) await this.#takeDownFalling();
    draft.commit();
    for (const { entry, definition, source } of goal.replacements ?? [])
      entry.replace(source ?? definition, definition);
    for (const [entry, failure] of skipped) entry.fail(failure);
    for (const instance of switchedOff) {
      instance.switchOff();
      instance.entry.switchTo('off');
    }
    if (stands) for (const instance of draft.added) if (modules.has(instance)) instance.entry.switchTo('on');
    for (const instance of replaced.toReversed()) await steps.close(instance, this.failures.others);
  }

  /** Takes down what the change brought up, and disposes what it built, before the old wiring returns. */
  async #rollBack(): Promise<void> {
    const runtime = this.#runtime;
    const { modules } = runtime;
    const { draft } = this.#plan;
    const { others } = this.failures;
    const added = new Set(draft.added.filter(({ isOpen }) => isOpen));
    const rebooted = draft.begun.filter(({ stage }) => stage !== 'down').map(({ instance }) => instance);
    await takeDown(runtime, modules.inOrder([...added, ...rebooted]), others, {
      ends: (instance) => added.has(instance),
      afterShutdown: (instance) => this.#installer.deactivate(instance, false, others),
    });
    await draft.rollBack(others);
    await attempt(others, () => this.#installer.record(() => false));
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
      if (suspects.length === 0 && runtime.modules.all.every(({ isBooted }) => isBooted)) return;
      const plan = new Plan(runtime, { recording: 'follow', isLocked: this.#installer.isLocked, off: [] });
      graph.retire(suspects, undefined);
      plan.reboots.plan();
      const repair = new Change(runtime, this.#session, plan);
      await repair.#applyAlone();
      this.failures.others.push(...repair.failures.others);
      for (const [entry, failure] of repair.failures.modules)
        this.failures.modules.set(entry, { error: failure.error });
    }
  }
}
