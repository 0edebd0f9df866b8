import { Node, type Owner, type Slot } from '../../container/wiring/model.js';
import type { BootwrightError } from '../../errors/error.js';
import { FOREVER } from '../../revisions/span.js';
import type { Boot, ModuleInstance } from '../lifecycle/instance.js';
import { attempt } from '../lifecycle/steps.js';
import type { Runtime, Session } from '../runtime.js';
import type { Installer } from '../storage/installer.js';
import { mayBeEager, unbuiltEager } from './eager.js';
import { blame, type ModuleFailure } from './faults.js';
import { PreparationGate } from './gate.js';
import type { Plan } from './plan.js';
import { BootQueue, type Turn } from './queue.js';
import { schedule } from './schedule.js';

/** Takes the modules of a change up: through their once-only hooks and eager builds, then `boot`, then `ready`. */
export class BringUp {
  readonly gate = new PreparationGate();
  /** The modules that have booted, in the order in which they first did. */
  readonly booted = new Set<ModuleInstance>();
  readonly #runtime: Runtime;
  readonly #session: Session;
  readonly #plan: Plan;
  readonly #installer: Installer;
  readonly #queue: BootQueue;
  /** The new modules that may have a once-only hook to run or a record to write. */
  readonly #uninstalled = new Set<ModuleInstance>();
  /** The slots of new modules that may be eager. */
  readonly #eager = new Set<Slot>();
  #hasReadied = false;

  constructor(runtime: Runtime, session: Session, plan: Plan, installer: Installer) {
    this.#runtime = runtime;
    this.#session = session;
    this.#plan = plan;
    this.#installer = installer;
    this.#queue = new BootQueue(runtime.modules);
  }

  /** Takes on the modules that have passed the check since the last call. */
  async admit(): Promise<void> {
    const { modules } = this.#runtime;
    const fresh = this.#plan.draft.added.filter((it) => it.awaitsCheck && modules.has(it));
    await this.#installer.recordNewcomers(fresh);
    for (const slot of mayBeEager(fresh)) this.#eager.add(slot);
    for (const instance of fresh) {
      instance.passCheck();
      if (!this.#installer.mayBeDue(instance)) continue;
      this.#uninstalled.add(instance);
      if (await this.#installer.hasHookDue(instance)) this.gate.setOpen(instance, false);
    }
    for (const boot of this.#plan.draft.withdrawn) this.#foresee(boot);
  }

  /** Builds the eager services that belong to no module, which are those that only the overrides bind. */
  async buildOverrides(): Promise<void> {
    const { overrides, steps, engine } = this.#runtime;
    const { latest } = engine.revisions;
    const slots = overrides && unbuiltEager(mayBeEager([overrides]), latest).get(overrides);
    if (slots) await engine.stack.enter({ revision: latest, tasks: [] }, () => steps.build(overrides, slots));
  }

  /** Builds the eager services that an earlier revision of the draft lacks, so that it can be committed on its own. */
  async complete(revision: number): Promise<ModuleFailure[]> {
    const { modules, steps } = this.#runtime;
    const due = unbuiltEager(this.#plan.draft.retiredSlots, revision);
    const failures: ModuleFailure[] = [];
    for (const instance of modules.inOrder(due.size > 0 ? modules.all.filter((it) => due.has(it)) : [])) {
      const errors: BootwrightError[] = [];
      await attempt(errors, () => steps.buildEager(instance.boot!, due.get(instance)!, revision));
      failures.push(...errors.map((error) => blame(this.#runtime, instance, error)));
    }
    return failures;
  }

  /** What is left to do before any `ready`. */
  nextBoots(): Turn | undefined {
    const { modules } = this.#runtime;
    const eager = this.#eagerDue();
    return this.#queue.next(modules.inOrder(modules.all.filter((it) => !it.isBooted || eager.has(it))));
  }

  nextReadies(): Turn | undefined {
    const { modules } = this.#runtime;
    const instances = this.#session.ready ? modules.all.filter(({ boot }) => boot!.stage === 'booted') : [];
    return instances.length > 0 ? { step: 'ready', instances: modules.inOrder(instances) } : undefined;
  }

  /** Takes a turn, as far as its first failure. A boot that is to be run again is withdrawn, and is no failure. */
  async take(turn: Turn): Promise<ModuleFailure[]> {
    if ('failure' in turn) return [turn.failure];
    const { modules, options } = this.#runtime;
    const { step, instances } = turn;
    const { isStart } = this.#plan;
    const eager = this.#eagerDue();
    const errors = new Map<ModuleInstance, BootwrightError>();
    const isStopped = (): boolean => isStart && this.#session.signal.aborted;
    this.#hasReadied ||= step === 'ready';
    // A start has no older wiring to serve. Once a port may be open, it shows only states with every module up.
    const commits = isStart && (step === 'ready' || !this.#hasReadied);
    const take = async (instance: ModuleInstance): Promise<void> => {
      const { steps, engine } = this.#runtime;
      try {
        if (commits) engine.commit();
        const boot = instance.boot ?? this.#begin(instance);
        if (step === 'ready') await steps.ready(boot);
        else if (this.#uninstalled.has(instance) || eager.has(instance)) await this.#prepare(boot, eager.get(instance));
        if (step !== 'ready') this.#queue.prepared(instance);
        if (step === 'boot' && !boot.isBooted && !isStopped()) await steps.boot(boot);
        if (boot.isBooted) this.booted.add(instance);
      } catch (error) {
        errors.set(instance, error as BootwrightError);
      }
    };
    const isHalted = (): boolean => errors.size > 0 || isStopped();
    await schedule(instances, take, { concurrency: options.concurrency ?? 1, needsOf: modules.needsOf, isHalted });
    return [...errors].flatMap(([instance, error]) => this.#failureOf(instance, error) ?? []);
  }

  #begin(instance: ModuleInstance): Boot {
    const boot = this.#plan.draft.beginBoot(instance);
    boot.signal.follow(instance.signal);
    return boot;
  }

  async #prepare(boot: Boot, eager: readonly Slot[] | undefined): Promise<void> {
    const { instance } = boot;
    if (this.#uninstalled.has(instance)) await this.#installer.install(boot);
    this.#uninstalled.delete(instance);
    this.gate.setOpen(instance, true);
    if (eager && !(this.#plan.isStart && this.#session.signal.aborted))
      await this.#runtime.steps.buildEager(boot, eager);
  }

  #eagerDue(): Map<Owner, Slot[]> {
    const slots = new Set([...this.#eager, ...this.#plan.draft.retiredSlots]);
    return unbuiltEager(slots, this.#runtime.engine.revisions.latest);
  }

  /** A boot will most likely read what it read last time. Preparing for that first spares it an interruption. */
  #foresee({ instance, reads }: Boot): void {
    const { engine, modules } = this.#runtime;
    const { latest } = engine.revisions;
    const nodes = [...(reads ?? [])].flatMap((it) => (it instanceof Node && it.slot.nodeAt(latest)) || []);
    const reader = modules.get(instance.entry);
    if (reader) this.#queue.wait(reader, this.gate.unprepared(nodes, reader, false), false);
  }

  #failureOf(instance: ModuleInstance, error: BootwrightError): ModuleFailure | undefined {
    const awaited = this.gate.awaitedBy(error);
    const failure = awaited ? undefined : this.#queue.explain(blame(this.#runtime, instance, error));
    const isPostponed = failure && !instance.isBooted && this.#queue.postpone(instance, failure);
    if (failure?.instance === instance && !isPostponed) return failure;
    if (awaited) this.#queue.wait(instance, awaited, true);
    // A module that is up, and failed only to rebuild an eager service, has no boot to take back.
    if (instance.boot!.stage === 'booting' || instance.boot!.stage === 'readying')
      this.#plan.draft.withdrawBoots(new Map([[instance.boot!, FOREVER]]));
    return isPostponed ? undefined : failure;
  }
}
