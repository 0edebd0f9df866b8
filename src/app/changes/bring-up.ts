import { within } from '../../async/deadline.js';
import { nobodyIn } from '../../container/resolution/caller.js';
import type { Owner, Slot } from '../../container/wiring/model.js';
import { BootwrightError } from '../../errors/error.js';
import type { Boot, ModuleInstance } from '../lifecycle/instance.js';
import { andThen, attempt, catching, type Step } from '../lifecycle/steps.js';
import type { Runtime, Session } from '../runtime.js';
import type { Installer } from '../storage/installer.js';
import { mayBeEager, unbuiltEager } from './eager.js';
import { blame, type ModuleFailure } from './faults.js';
import type { Plan } from './plan.js';
import type { Repeats } from './repeats/repeats.js';
import { schedule, type Work } from './schedule.js';
import type { Turn, TurnStep } from './turn.js';

/** Takes the modules of a change up: through their once-only hooks and eager builds, then `boot`, then `ready`. */
export class BringUp {
  /** The modules that have booted, in the order in which they first did. */
  readonly booted = new Set<ModuleInstance>();
  readonly #runtime: Runtime;
  readonly #session: Session;
  readonly #plan: Plan;
  readonly #installer: Installer;
  readonly #repeats: Repeats;
  /** The new modules that may have a once-only hook to run or a record to write. */
  readonly #toInstall = new Set<ModuleInstance>();
  /** The slots of new modules that may be eager. */
  readonly #eager = new Set<Slot>();
  #hasReadied = false;

  constructor(runtime: Runtime, session: Session, plan: Plan, installer: Installer, repeats: Repeats) {
    this.#runtime = runtime;
    this.#session = session;
    this.#plan = plan;
    this.#installer = installer;
    this.#repeats = repeats;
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
      this.#toInstall.add(instance);
      const hook = await this.#installer.firstHookDue(instance);
      if (hook) this.#repeats.gate.close(instance, hook);
    }
    for (const boot of this.#plan.draft.withdrawn) if (boot.isBooted) this.#repeats.foresee(boot);
  }

  /** Builds the eager services that only the overrides bind, as far as they use no unprepared module. */
  async buildOverrides(): Promise<void> {
    const { overrides, steps, engine, timeouts } = this.#runtime;
    if (!overrides) return;
    const { latest } = engine.revisions;
    const isFree = (slot: Slot): boolean => this.#repeats.gate.unprepared(slot.nodes, undefined).length === 0;
    const slots = unbuiltEager(mayBeEager([overrides]), latest).get(overrides);
    if (!slots) return;
    const building = engine.stack.enter(nobodyIn(latest), () => steps.build(overrides, slots.filter(isFree)));
    await within(timeouts.start, building, () => {
      const message = `An eager service of the overrides was not built within ${timeouts.start} ms.`;
      throw new BootwrightError('TIMEOUT', message);
    });
  }

  /**
   * Builds the eager services that an earlier revision of the draft lacks, so that this revision can be committed
   * alone.
   */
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
    return this.#repeats.nextTurn(modules.inOrder(modules.all.filter((it) => !it.isBooted || eager.has(it))));
  }

  nextReadies(): Turn | undefined {
    const { modules } = this.#runtime;
    const isDue = ({ boot, definition }: ModuleInstance): boolean =>
      definition.ready !== undefined && boot!.stage === 'booted';
    const due = this.#session.ready ? modules.all.filter(isDue) : [];
    return due.length > 0 ? { step: 'ready', instances: modules.inOrder(due) } : undefined;
  }

  /** Takes a turn, as far as its first failure. A phase that is to be repeated is not among the failures. */
  async take(turn: Turn): Promise<ModuleFailure[]> {
    if ('failure' in turn) return [turn.failure];
    const { engine } = this.#runtime;
    const { step, instances } = turn;
    const errors = new Map<ModuleInstance, BootwrightError>();
    const takeAll = (): Promise<void> => schedule(instances, this.#workOf(step, errors));

    // A start has no older wiring to serve, so it commits as it goes. But once a `ready` may have opened a port,
    // further boots go into a draft, so that requests see only states in which every module is up.
    this.#hasReadied ||= step === 'ready';
    const commitsAtOnce = this.#plan.isStart && (step === 'ready' || !this.#hasReadied);
    await engine.stack.following(() => (commitsAtOnce ? engine.revisions.withoutDraft(takeAll) : takeAll()));

    const isUnprepared = (it: ModuleInstance): boolean => this.#toInstall.has(it) || this.#eagerDue().has(it);
    return [...errors].flatMap(([instance, error]) => this.#repeats.afterFailure(instance, error, isUnprepared) ?? []);
  }

  /** A stop cuts a start short. A switch goes on, and only has its signals aborted. */
  get #isStopped(): boolean {
    return this.#plan.isStart && this.#session.signal.aborted;
  }

  /** The first failure joins `errors`, and so do those of the steps that were under way beside it. */
  #workOf(step: TurnStep, errors: Map<ModuleInstance, BootwrightError>): Work {
    const { modules, options } = this.#runtime;
    const eager = this.#eagerDue();
    const noting = (instance: ModuleInstance, work: () => Step): Step =>
      catching(work, (error) => errors.set(instance, error));
    return {
      concurrency: options.concurrency ?? 1,
      isHalted: () => errors.size > 0 || this.#isStopped,
      needsOf: modules.needsOf,
      hasOnceOnlyHook: (instance) => !this.#repeats.gate.isOpenTo(instance),
      install: (instance) => noting(instance, () => this.#install(this.#bootOf(instance))),
      takeStep: (instance) => noting(instance, () => this.#takeStep(this.#bootOf(instance), step, eager.get(instance))),
    };
  }

  #bootOf(instance: ModuleInstance): Boot {
    return instance.boot ?? this.#plan.draft.beginBoot(instance);
  }

  #takeStep(boot: Boot, step: TurnStep, eager: readonly Slot[] | undefined): Step {
    if (step === 'ready') return this.#runtime.steps.ready(boot);
    const mustPrepare = eager !== undefined || this.#toInstall.has(boot.instance);
    return mustPrepare
      ? this.#prepare(boot, eager).then(() => this.#afterPreparing(boot, step))
      : this.#afterPreparing(boot, step);
  }

  async #install(boot: Boot): Promise<void> {
    await this.#installer.install(boot);
    this.#toInstall.delete(boot.instance);
    this.#repeats.gate.open(boot.instance);
  }

  async #prepare(boot: Boot, eager: readonly Slot[] | undefined): Promise<void> {
    if (this.#toInstall.has(boot.instance)) await this.#install(boot);
    if (eager && !this.#isStopped) await this.#runtime.steps.buildEager(boot, eager);
  }

  #afterPreparing(boot: Boot, step: TurnStep): Step {
    const { instance } = boot;
    this.#repeats.order.prepared(instance);
    if (step !== 'boot' || boot.isBooted || this.#isStopped) return undefined;
    return andThen(this.#runtime.steps.boot(boot), () => this.booted.add(instance));
  }

  #eagerDue(): Map<Owner, Slot[]> {
    const slots = new Set([...this.#eager, ...mayBeEager(this.#plan.draft.begun), ...this.#plan.draft.retiredSlots]);
    return unbuiltEager(slots, this.#runtime.engine.revisions.latest);
  }
}
