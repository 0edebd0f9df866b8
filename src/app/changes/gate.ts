import { reachable } from '../../container/graph/components.js';
import type { HookTask } from '../../container/resolution/call-stack.js';
import type { Gate } from '../../container/resolution/engine.js';
import { isMade, type Node, type Owner } from '../../container/wiring/model.js';
import { BootwrightError } from '../../errors/error.js';
import { ModuleInstance } from '../lifecycle/instance.js';
import { RunningPhase } from '../lifecycle/phases.js';
import { eagerOwnerOf } from './eager.js';
import { namesOf } from './goal.js';

/**
 * A module is prepared once its `upgrade` and `activate` have run and its eager services are built. A request
 * cannot wait for that, so a hook that asks too early is interrupted, and is run again afterwards.
 */
export class PreparationGate implements Gate {
  /** The modules that have a once-only hook still to run. */
  readonly #uninstalled = new Set<Owner>();
  readonly #awaited = new WeakMap<BootwrightError, readonly ModuleInstance[]>();
  readonly #retries: Array<() => void> = [];

  close(instance: ModuleInstance): void {
    this.#uninstalled.add(instance);
  }

  open(instance: ModuleInstance): void {
    if (this.#uninstalled.delete(instance)) for (const retry of this.#retries.splice(0)) retry();
  }

  holdsBack(node: Node, retry: () => void): boolean {
    return this.unprepared([node], undefined, false).length > 0 && this.#retries.push(retry) > 0;
  }

  isOpenTo({ module }: Owner): boolean {
    return !this.#uninstalled.has(module);
  }

  admit(node: Node, hook: HookTask | undefined, waits: boolean): void {
    // Outside a hook, an eager service that is not built yet gets the usual error of an async one.
    const needsEager = hook !== undefined && !waits && node.async;
    if (this.#uninstalled.size === 0 && !needsEager) return;
    const awaited = this.unprepared([node], hook?.owner.module, needsEager);
    if (awaited.length === 0) return;
    const message = `The services of ${namesOf(awaited)} cannot be used before its upgrade, activate and eager builds.`;
    const error = new BootwrightError('WRONG_STATE', message);
    // An action goes on past a failed handler, so one run of a hook can find many modules to wait for.
    const interruption = hook instanceof RunningPhase && hook.interrupt(error);
    if (interruption) this.#awaited.set(interruption, [...(this.awaitedBy(interruption) ?? []), ...awaited]);
    throw error;
  }

  /** The modules that a phase has to wait for, if it failed by being interrupted. */
  awaitedBy(error: BootwrightError): readonly ModuleInstance[] | undefined {
    return this.#awaited.get(error);
  }

  /** The modules, other than `user`, that must be prepared before these nodes are built. */
  unprepared(nodes: readonly Node[], user: Owner | undefined, needsEager: boolean): ModuleInstance[] {
    const owners = new Set<Owner | undefined>();
    for (const node of reachable(nodes, ({ built, inputs }) => (built ? [] : inputs))) {
      if (node.built || !node.binding || !isMade(node)) continue;
      if (!this.isOpenTo(node.binding.owner)) owners.add(node.binding.owner.module);
      if (needsEager && node.async) owners.add(eagerOwnerOf(node.slot, node.until - 1));
    }
    return [...owners].filter((owner): owner is ModuleInstance => owner !== user && owner instanceof ModuleInstance);
  }
}
