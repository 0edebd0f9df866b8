import { unlessAborted } from '../../async/turns.js';
import { lifecycle } from '../lifecycle/actions.js';
import type { ModuleInstance } from '../lifecycle/instance.js';
import { attempt, type Step } from '../lifecycle/steps.js';
import type { Entry } from '../modules/catalog.js';
import type { Runtime, Session } from '../runtime.js';
import { Installer } from '../storage/installer.js';
import { SettingsWrite } from '../storage/settings-write.js';
import { BringUp } from './bring-up.js';
import { Failures } from './failures.js';
import type { Plan } from './plan.js';
import { MAX_REPAIRS, planRepair } from './repeats/misreads.js';
import { Repeats } from './repeats/repeats.js';
import { takeDown } from './take-down.js';
import type { Turn } from './turn.js';

/** Applies a plan that has passed its check, and then commits it or rolls it back. */
export class Change {
  readonly failures: Failures;
  readonly #runtime: Runtime;
  readonly #session: Session;
  readonly #plan: Plan;
  readonly #installer: Installer;
  readonly #settingsWrite: SettingsWrite | undefined;
  readonly #repeats: Repeats;
  readonly #bringUp: BringUp;

  constructor(runtime: Runtime, session: Session, plan: Plan) {
    this.failures = new Failures(runtime, plan, session.signal);
    this.#runtime = runtime;
    this.#session = session;
    this.#plan = plan;
    this.#installer = new Installer(runtime.records, runtime.steps, plan.goal);
    this.#settingsWrite = plan.goal.storesSettings
      ? new SettingsWrite(runtime.records, plan.goal.settings!)
      : undefined;
    this.#repeats = new Repeats(runtime, plan);
    this.#bringUp = new BringUp(runtime, session, plan, this.#installer, this.#repeats);
  }

  /**
   * Says whether the change stands. A switch that fails is rolled back; a start that fails is left for a stop to undo.
   */
  async apply(): Promise<boolean> {
    const { repeatLog } = this.#runtime;
    repeatLog.reset(this.#plan.draft.base);
    const stands = await this.#applyAlone();
    // The boots that follow a rollback bring the old wiring back, and repeat nothing.
    if (!stands) repeatLog.reset(this.#plan.draft.base);
    if (stands || !this.#plan.isStart) await this.#repair();
    repeatLog.reset();
    return stands;
  }

  /** Must follow `apply`. Publishes what went off, came on and was configured, in that order, and retires the old wiring. */
  conclude(began = 0): void {
    const { modules, publisher, retirement } = this.#runtime;
    const { draft, isStart, goal, changedKeys } = this.#plan;
    retirement.schedule();
    if (isStart || this.#hasFailed) return;
    const announce = (state: 'on' | 'off', { entry }: ModuleInstance): void => {
      const restarted = goal.isRestart && goal.replacements!.some((it) => it.entry === entry);
      const event = { module: entry.name, state, duration: performance.now() - began };
      publisher.publish(lifecycle.switched, restarted ? { ...event, restarted } : event);
    };
    for (const instance of this.#plan.switchedOff.toReversed()) announce('off', instance);
    for (const it of this.#bringUp.booted) if (it.since > draft.base && modules.has(it)) announce('on', it);
    if (changedKeys.length === 0) return;
    const event = { keys: [...changedKeys], duration: performance.now() - began };
    publisher.publish(lifecycle.configured, goal.rereads ? { ...event, reloaded: true as const } : event);
  }

  async #applyAlone(): Promise<boolean> {
    const { engine } = this.#runtime;
    const { signal } = this.#session;
    const { draft, isStart } = this.#plan;
    const abortAll = (): void => draft.added.forEach((instance) => instance.abort(signal.reason));
    if (signal.aborted) abortAll();
    signal.addEventListener('abort', abortAll);
    await attempt(this.failures.fatal, () => this.#run());
    signal.removeEventListener('abort', abortAll);

    const stands = !this.#hasFailed;
    await (stands || isStart ? this.#commit(stands) : this.#rollBack());
    // After a failed start the gate stays, so that no `shutdown` builds a service that was never prepared. The stop
    // lifts it.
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
    engine.setGate(this.#repeats.gate);
    // A plugin that only lacks a key may yet get it from a boot. Its failure is published at the end of the start, if
    // at all.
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

  /** Works until nothing is left to take down or bring up, and records the outcome in the store. */
  async #settle(): Promise<void> {
    const { modules } = this.#runtime;
    do {
      while (await this.#takeNextStep());
      if (this.#hasFailed) return;
      await this.#settingsWrite?.make();
      await this.#installer.record((instance) => modules.has(instance));
      // A module may have registered something while the store was being written.
    } while (await this.#takeNextStep());
  }

  /** Takes the first of these steps that has something to do. Says whether one had. */
  async #takeNextStep(): Promise<boolean> {
    if (this.#hasFailed) return false;
    if (await this.#prepareBeforeTakeDown()) return true;
    await this.#takeDownFalling();
    await this.#buildOverrides();
    if (this.#hasFailed) return false;
    return (
      (await this.#take(this.#bringUp.nextBoots())) ||
      this.#repeats.outdatedReads.withdraw() ||
      (await this.#bringBackCured()) ||
      this.failures.handleLostBindings() ||
      (await this.#take(this.#bringUp.nextReadies()))
    );
  }

  get #hasFailed(): boolean {
    return this.failures.fatal.length > 0;
  }

  async #take(turn: Turn | undefined): Promise<boolean> {
    if (!turn) return false;
    if (this.#plan.isStart) this.#session.signal.throwIfAborted();
    this.failures.handle(await this.#bringUp.take(turn));
    return true;
  }

  /**
   * Prepares a module while one that it requires is still up. Its own old code must be down first, before any
   * `upgrade`.
   */
  async #prepareBeforeTakeDown(): Promise<boolean> {
    const { modules } = this.#runtime;
    const provider = this.#repeats.order.nextBeforeTakeDown();
    if (!provider) return false;
    await this.#takeDownFalling(
      new Set([...modules.withUsers([provider], modules.requiredBy)].map(({ entry }) => entry)),
    );
    return this.#take({ step: 'prepare', instances: [provider] });
  }

  /** A deactivation cannot be undone, so there a failure does not end the change. */
  #buildOverrides(): Step {
    const { fatal, others } = this.failures;
    return attempt(this.#plan.goal.off ? others : fatal, () => this.#bringUp.buildOverrides());
  }

  async #bringBackCured(): Promise<boolean> {
    const hasAny = await this.#repeats.bringBackCured();
    if (hasAny) await this.#bringUp.admit();
    return hasAny;
  }

  #takeDownFalling(only?: ReadonlySet<Entry>): Promise<void> {
    const { modules } = this.#runtime;
    const { draft, leaving, replaced } = this.#plan;
    const { others } = this.failures;
    const falling = draft.takeFalling(only);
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
    for (const { entry, definition, source } of (goal.isRestart ? undefined : goal.replacements) ?? [])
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
    await attempt(others, () => this.#settingsWrite?.takeBack());
  }

  async #repair(): Promise<void> {
    for (let round = 0; round < MAX_REPAIRS; round++) {
      const plan = planRepair(this.#runtime, this.#installer.isLocked);
      if (!plan) return;
      const repair = new Change(this.#runtime, this.#session, plan);
      await repair.#applyAlone();
      this.failures.others.push(...repair.failures.others);
      for (const [entry, failure] of repair.failures.modules)
        this.failures.modules.set(entry, { error: failure.error });
    }
  }
}
