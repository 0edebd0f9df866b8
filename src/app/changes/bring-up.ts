import { within } from '../../async/deadline.js';
import { Node, type Owner, type Slot } from '../../container/wiring/model.js';
import { BootwrightError } from '../../errors/error.js';
import { FOREVER } from '../../revisions/span.js';
import type { Boot, ModuleInstance } from '../lifecycle/instance.js';
import { andThen, attempt } from '../lifecycle/steps.js';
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
      if (await this.#installer.hasHookDue(instance)) this.gate.close(instance);
    }
    for (const boot of this.#plan.draft.withdrawn) if (boot.isBooted) this.#foresee(boot);
  }

  /** Builds the eager services that only the overrides bind, as soon as the gate lets it. */
  async buildOverrides(): Promise<void> {
    const { overrides, steps, engine, timeouts } = this.#runtime;
    const { latest } = engine.revisions;
    const isFree = (slot: Slot): boolean => this.gate.unprepared(slot.nodes, undefined, false).length === 0;
    const slots =
      overrides &&
      unbuiltEager(mayBeEager([overrides]), latest)
        .get(overrides)
        ?.filter(isFree);
    if (!slots) return;
    await within(
      timeouts.start,
      engine.stack.enter({ revision: latest, tasks: [] }, () => steps.build(overrides, slots)),
      () => {
        throw new BootwrightError(
          'TIMEOUT',
          `An eager service of the overrides was not built within ${timeouts.start} ms.`,
        );
      },
    );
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

  nextBeforeTakeDown(): Turn | undefined {
    return this.#queue.nextBeforeTakeDown();
  }

  /** What is left to do before any `ready`. */
  nextBoots(): Turn | undefined {
    const { modules } = this.#runtime;
    const eager = this.#eagerDue();
    return this.#queue.next(modules.inOrder(modules.all.filter((it) => !it.isBooted || eager.has(it))));
  }

  nextReadies(): Turn | undefined {
    const { modules } = this.#runtime;
    const isDue = ({ boot, definition }: ModuleInstance): boolean =>
      definition.ready !== undefined && boot!.stage === 'booted';
    const due = this.#session.ready ? modules.all.filter(isDue) : [];
    return due.length > 0 ? { step: 'ready', instances: modules.inOrder(due) } : undefined;
  }

  /** Takes a turn, as far as its first failure. A boot that is to be run again is withdrawn, and is no failure. */
  async take(turn: Turn): Promise<ModuleFailure[]> {
    if ('failure' in turn) return [turn.failure];
    const { modules, options, engine } = this.#runtime;
    const { step, instances } = turn;
    const { isStart } = this.#plan;
    const eager = this.#eagerDue();
    const errors = new Map<ModuleInstance, BootwrightError>();
    this.#hasReadied ||= step === 'ready';
    const take = (instance: ModuleInstance): Promise<void> | undefined => {
      const failures: BootwrightError[] = [];
      const note = (): void => {
        if (failures[0]) errors.set(instance, failures[0]);
        else if (instance.isBooted) this.booted.add(instance);
      };
      return andThen(
        attempt(failures, () => this.#step(step, instance, eager.get(instance))),
        note,
      );
    };
    const isHalted = (): boolean => errors.size > 0 || this.#isStopped;
    const takeAll = (): Promise<void> =>
      schedule(instances, take, { concurrency: options.concurrency ?? 1, needsOf: modules.needsOf, isHalted });
    // A start has no older wiring to serve. Once a port may be open, it shows only states with every module up.
    await (isStart && (step === 'ready' || !this.#hasReadied) ? engine.revisions.withoutDraft(takeAll) : takeAll());
    return [...errors].flatMap(([instance, error]) => this.#failureOf(instance, error) ?? []);
  }

  /** A stop cuts a start short. A switch only has its signals aborted. */
  get #isStopped(): boolean {
    return this.#plan.isStart && this.#session.signal.aborted;
  }

  #step(
    step: 'prepare' | 'boot' | 'ready',
    instance: ModuleInstance,
    eager: Slot[] | undefined,
  ): Promise<void> | undefined {
    const { steps } = this.#runtime;
    const boot = instance.boot ?? this.#plan.draft.beginBoot(instance);
    if (step === 'ready') return steps.ready(boot);
    const next = (): Promise<void> | undefined => {
      this.#queue.prepared(instance);
      return step === 'boot' && !boot.isBooted && !this.#isStopped ? steps.boot(boot) : undefined;
    };
    return eager || this.#uninstalled.has(instance) ? this.#prepare(boot, eager).then(next) : next();
  }

  async #prepare(boot: Boot, eager: readonly Slot[] | undefined): Promise<void> {
    const { instance } = boot;
    if (this.#uninstalled.has(instance)) await this.#installer.install(boot);
    this.#uninstalled.delete(instance);
    this.gate.open(instance);
    if (eager && !this.#isStopped) await this.#runtime.steps.buildEager(boot, eager);
  }

  #eagerDue(): Map<Owner, Slot[]> {
    const slots = new Set([...this.#eager, ...mayBeEager(this.#plan.draft.begun), ...this.#plan.draft.retiredSlots]);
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
    // A module that was under way beside this one may be prepared by now.
    const eager = this.#eagerDue();
    if (awaited)
      this.#queue.wait(
        instance,
        awaited.filter((it) => this.#uninstalled.has(it) || eager.has(it)),
        true,
      );
    const boot = instance.boot!;
    boot.isInterrupted = instance.timings.at(-1)?.phase === 'boot';
    // A module that is up, and failed only to rebuild an eager service, has no boot to take back.
    if (boot.stage === 'booting' || boot.stage === 'readying')
      this.#plan.draft.withdrawBoots(new Map([[boot, FOREVER]]));
    return isPostponed ? undefined : failure;
  }
}
