// A repeat is a phase of a module that runs again within one start or switch. Every repeat is decided in this folder,
// and has one of these causes. A reboot for what the switch itself has changed is no repeat; see `../reboots.ts`.
//
// | Cause         | What happened                                   | Runs again            | Files                   |
// | ------------- | ----------------------------------------------- | --------------------- | ----------------------- |
// | Too early     | A hook asked for an unprepared module's service | once that is prepared | gate, preparation-order |
// | Missing key   | A hook failed for a key that a later boot binds | after that boot       | missing-keys            |
// | Missing need  | A module was left out for something it lacked   | once that is there    | missing-needs           |
// | Outdated read | A later hook changed what a boot had read       | once all have booted  | outdated-reads          |
// | Misread       | A callback gave a boot the old wiring           | after the commit      | misreads                |
// | Plugin failed | A plugin's code threw in another module's hook  | without that plugin   | this one                |
//
// In each case the boot is withdrawn from the draft, so the change takes it down and begins a new one. `reasons.ts`
// words the cause for users, and `log.ts` publishes it when the phase begins again.

import { Node, type Slot, type Source } from '../../../container/wiring/model.js';
import type { BootwrightError } from '../../../errors/error.js';
import { FOREVER } from '../../../revisions/span.js';
import type { Boot, ModuleInstance } from '../../lifecycle/instance.js';
import type { Runtime } from '../../runtime.js';
import { blame, withHint, type ModuleFailure } from '../faults.js';
import { namesOf } from '../goal.js';
import type { Plan } from '../plan.js';
import type { Turn } from '../turn.js';
import { PreparationGate, type EarlyUse } from './gate.js';
import { MissingKeys } from './missing-keys.js';
import { OutdatedReads } from './outdated-reads.js';
import { PreparationOrder } from './preparation-order.js';
import {
  becauseMisread,
  becauseMissingKey,
  becauseMissingNeed,
  becausePluginFailed,
  becauseTooEarly,
} from './reasons.js';

/** The repeats of one change. */
export class Repeats {
  readonly gate = new PreparationGate();
  readonly order: PreparationOrder;
  readonly outdatedReads: OutdatedReads;
  readonly #missingKeys: MissingKeys;
  readonly #runtime: Runtime;
  readonly #plan: Plan;

  constructor(runtime: Runtime, plan: Plan) {
    this.order = new PreparationOrder(runtime.modules);
    this.outdatedReads = new OutdatedReads(runtime, plan);
    this.#missingKeys = new MissingKeys(runtime.modules);
    this.#runtime = runtime;
    this.#plan = plan;
  }

  /**
   * Avoids a repeat: a rebooting module will most likely read what it read last time, so those modules are prepared
   * first.
   */
  foresee({ instance, reads }: Boot): void {
    const { engine, modules } = this.#runtime;
    const { latest } = engine.revisions;
    const slotOf = (source: Source): Slot | undefined => {
      if (source instanceof Node) return source.slot;
      const slot = engine.wiring.slots.peek(source.id);
      return slot?.extras?.wish === source ? slot : undefined;
    };
    const nodes = [...(reads ?? [])].flatMap((it) => slotOf(it)?.nodeAt(latest) ?? []);
    const reader = modules.get(instance.entry);
    if (reader) this.order.expect(reader, this.gate.unprepared(nodes, reader));
  }

  /** `due` is the modules that have something left to do before `ready`, in boot order. */
  nextTurn(due: readonly ModuleInstance[]): Turn | undefined {
    const free = this.#missingKeys.without(due);
    return free.length > 0 ? this.order.next(free) : this.#missingKeys.giveUp();
  }

  /**
   * Arranges a repeat if a module's failed phase may do better later. Gives the failure that stands, which may be
   * another module's. `isUnprepared` tells whether a module still has something to do before its `boot`.
   */
  afterFailure(
    instance: ModuleInstance,
    error: BootwrightError,
    isUnprepared: (instance: ModuleInstance) => boolean,
  ): ModuleFailure | undefined {
    const boot = instance.boot!;
    const uses = this.gate.takeEarlyUses(boot);
    if (uses.length > 0) {
      this.#repeatAfterProviders(boot, uses, error, isUnprepared);
      return undefined;
    }

    const failure = this.order.explain(blame(this.#runtime, instance, error));
    if (!instance.isBooted && this.#missingKeys.postpone(instance, failure)) {
      this.#repeat(boot, becauseMissingKey(error));
      return undefined;
    }
    if (failure.instance !== instance) this.#repeat(boot, becausePluginFailed(failure));
    // A repair comes only after the commit, so it cannot help a hook that fails for what it has misread.
    const misread = this.#runtime.engine.graph.misreadOf(boot);
    return misread && failure.instance === instance ? withHint(failure, becauseMisread(misread)) : failure;
  }

  /** Registers the failed modules whose needs a boot has met by now. Says whether there were any. */
  async bringBackCured(): Promise<boolean> {
    const { repeatLog } = this.#runtime;
    const { draft, reboots } = this.#plan;
    const cured = await this.#plan.registerCured();
    for (const instance of cured) {
      const { entry, definition } = instance;
      const earlier = draft.removed.findLast((it) => it.entry === entry && it !== instance);
      if (!earlier) continue;
      const reason = becauseMissingNeed(entry.failure!);
      if (definition.register) repeatLog.publish(entry.name, 'register', reason);
      if (earlier.boot) repeatLog.expect(earlier.boot, reason);
    }
    if (cured.length > 0) reboots.plan(`${namesOf(cured)} came on late`);
    return cured.length > 0;
  }

  #repeatAfterProviders(
    boot: Boot,
    uses: readonly EarlyUse[],
    error: BootwrightError,
    isUnprepared: (instance: ModuleInstance) => boolean,
  ): void {
    const providers = [...new Set(uses.map(({ provider }) => provider))];
    const wasStopped = uses.some(({ wasRefused }) => wasRefused);
    // Under concurrency, a provider may have been prepared since the phase asked.
    this.order.require(boot.instance, providers.filter(isUnprepared), wasStopped ? undefined : error);
    if (!wasStopped) this.#retireBuiltEarly(providers);
    // The gate checks declared dependencies before any factory runs. An eager phase that it stops there has run no
    // code.
    const hasRunCode = uses.some(({ wasRefused, isInBuild }) => !wasRefused || isInBuild);
    this.#repeat(boot, becauseTooEarly(boot.instance, uses, this.#runtime.modules), hasRunCode);
  }

  /** A service that was built before its module's `activate` may have kept what it found, such as an empty table. */
  #retireBuiltEarly(providers: readonly ModuleInstance[]): void {
    const { revisions, graph } = this.#runtime.engine;
    const nodes = this.gate.takeBuiltEarly(providers);
    if (nodes.length === 0) return;
    revisions.advance();
    graph.retire(nodes, undefined);
  }

  #repeat(boot: Boot, reason: string, hasRunCode = true): void {
    const { repeatLog } = this.#runtime;
    if (boot.phasesBegun.at(-1) === 'eager' && hasRunCode) repeatLog.expectEager(boot, reason);
    // A module that is up, and failed only to rebuild an eager service, has no boot to take back.
    if (boot.stage === 'booted' || boot.stage === 'ready') return;
    repeatLog.expect(boot, reason);
    boot.isCutShort = boot.stage === 'booting';
    this.#plan.draft.withdrawBoots(new Map([[boot, FOREVER]]));
  }
}
