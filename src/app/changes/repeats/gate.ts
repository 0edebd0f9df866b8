import { reachable } from '../../../container/graph/components.js';
import { runningHookOf, type Caller } from '../../../container/resolution/caller.js';
import type { Gate } from '../../../container/resolution/engine.js';
import { isMade, sourcesOf, type Node, type Owner } from '../../../container/wiring/model.js';
import { BootwrightError } from '../../../errors/error.js';
import { ModuleInstance, type Boot } from '../../lifecycle/instance.js';
import { RunningPhase } from '../../lifecycle/phases.js';
import { eagerOwnerOf } from '../eager.js';
import { namesOf } from '../goal.js';

/** A service whose module, the provider, has a step of its preparation still to take. */
interface Unprepared {
  readonly service: Node;
  readonly provider: ModuleInstance;
  readonly step: 'upgrade' | 'activate' | 'eager';
}

/** A request for such a service, made on behalf of a hook. */
export interface EarlyUse extends Unprepared {
  readonly wasRefused: boolean;
  /** Whether a factory or constructor asked, and not the hook itself. */
  readonly isInBuild: boolean;
}

/**
 * A module is prepared once its `upgrade` and `activate` have run and its eager services are built. A `get` cannot wait
 * for that, so the gate decides what happens when one comes too early:
 *
 * | Who asks                           | Before the provider's `upgrade` | Before its `activate` or eager builds |
 * | ---------------------------------- | ------------------------------- | ------------------------------------- |
 * | `activate`, `upgrade` or a factory | Refused, and the hook stopped   | Served, and noted                     |
 * | `boot` or `ready`                  | Refused, and the hook stopped   | Refused, and the hook stopped         |
 * | Any other code                     | Refused                         | Refused                               |
 */
export class PreparationGate implements Gate {
  /** The modules that have a once-only hook still to run, each with the first of those hooks. */
  readonly #closed = new Map<Owner, 'upgrade' | 'activate'>();
  readonly #builtEarly = new Set<Node>();
  readonly #uses = new Map<RunningPhase, EarlyUse[]>();
  readonly #retries: Array<() => void> = [];

  close(instance: ModuleInstance, hook: 'upgrade' | 'activate'): void {
    this.#closed.set(instance, hook);
  }

  open(instance: ModuleInstance): void {
    if (this.#closed.delete(instance)) for (const retry of this.#retries.splice(0)) retry();
  }

  isOpenTo({ module }: Owner): boolean {
    return !this.#closed.has(module);
  }

  holdsBack(node: Node, retry: () => void): boolean {
    const isHeld = this.unprepared([node], undefined).length > 0;
    if (isHeld) this.#retries.push(retry);
    return isHeld;
  }

  admit(node: Node, caller: Caller, waits: boolean): void {
    const hook = runningHookOf(caller);
    // Outside a hook, an eager service that is not built yet gets the usual error of an async one.
    const needsEager = hook !== undefined && !waits && node.async && !node.built;
    if (this.#closed.size === 0 && !needsEager) return;

    const user = hook?.owner.module;
    const phase = hook instanceof RunningPhase && hook.isGoingUp ? hook : undefined;
    const isInBuild = caller.tasks.some((task) => task.node !== undefined);
    const early = this.#unpreparedAmong(this.#toBuild([node]), user, needsEager);
    const refused = isInBuild || hook?.runsOnce ? early.filter(({ step }) => step === 'upgrade') : early;
    if (refused.length > 0) {
      const error = tooEarly(refused);
      this.#note(phase, refused, { wasRefused: true, isInBuild });
      phase?.stop(error);
      throw error;
    }
    for (const { service, step } of early) if (step === 'activate') this.#builtEarly.add(service);
    this.#note(phase, [...early, ...this.#heldBy(node, user)], { wasRefused: false, isInBuild });
  }

  /** The modules, other than `user`, that must run a once-only hook before these nodes are built. */
  unprepared(nodes: readonly Node[], user: Owner | undefined): ModuleInstance[] {
    if (this.#closed.size === 0) return [];
    return [...new Set(this.#unpreparedAmong(this.#toBuild(nodes), user, false).map(({ provider }) => provider))];
  }

  /** What the failed phase of a boot has asked for too early. That may be why it failed. */
  takeEarlyUses(boot: Boot): EarlyUse[] {
    const [phase, uses = []] = [...this.#uses].find(([{ owner, hasFailed }]) => owner === boot && hasFailed) ?? [];
    if (phase) this.#uses.delete(phase);
    return uses;
  }

  /** The services of these modules that were served before their `activate`. */
  takeBuiltEarly(providers: readonly Owner[]): Node[] {
    const nodes = [...this.#builtEarly].filter(({ binding }) => providers.includes(binding!.owner.module));
    for (const node of nodes) this.#builtEarly.delete(node);
    return nodes;
  }

  /** An action goes on past a failed handler, so one run of a hook can ask too early many times. */
  #note(phase: RunningPhase | undefined, found: readonly Unprepared[], how: Omit<EarlyUse, keyof Unprepared>): void {
    if (!phase || found.length === 0) return;
    const uses = this.#uses.get(phase) ?? [];
    const isNew = ({ service }: Unprepared): boolean =>
      !uses.some((use) => use.service === service && use.wasRefused === how.wasRefused);
    this.#uses.set(phase, [...uses, ...found.filter(isNew).map((it) => ({ ...it, ...how }))]);
  }

  /** The nodes that a request for these would build, and those among their dependencies that were built early. */
  #toBuild(nodes: readonly Node[]): Node[] {
    const reached = reachable(nodes, ({ built, inputs }) => (built ? [] : inputs));
    return [...reached].filter((node) => !node.built || this.#builtEarly.has(node));
  }

  /** The services that were built early, and that the node's service holds. */
  #heldBy(node: Node, user: Owner | undefined): Unprepared[] {
    const held = this.#builtEarly.size > 0 ? [...reachable([node], sourcesOf)] : [];
    return this.#unpreparedAmong(
      held.filter((it) => this.#builtEarly.has(it)),
      user,
      false,
    );
  }

  #unpreparedAmong(nodes: readonly Node[], user: Owner | undefined, needsEager: boolean): Unprepared[] {
    const found: Unprepared[] = [];
    for (const service of nodes) {
      if (!service.binding || !isMade(service)) continue;
      const add = (provider: Owner | undefined, step: Unprepared['step'] | undefined): void => {
        if (step && provider !== user && provider instanceof ModuleInstance) found.push({ service, provider, step });
      };
      const { module } = service.binding.owner;
      add(module, this.#closed.get(module));
      if (needsEager && service.async && !service.built) add(eagerOwnerOf(service.slot, service.until - 1), 'eager');
    }
    return found;
  }
}

function tooEarly(refused: readonly Unprepared[]): BootwrightError {
  const providers = namesOf(new Set(refused.map(({ provider }) => provider)));
  const message = `The services of ${providers} cannot be used before its upgrade, activate and eager builds.`;
  return new BootwrightError('WRONG_STATE', message);
}
