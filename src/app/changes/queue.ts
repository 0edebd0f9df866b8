import { reachable } from '../../container/graph/components.js';
import { BootwrightError } from '../../errors/error.js';
import type { ModuleInstance } from '../lifecycle/instance.js';
import type { ModuleFailure } from './faults.js';
import type { ModuleGraph } from './module-graph.js';

/** What to do next: take some modules through a step, or give up on one. */
export type Turn =
  | { readonly step: 'prepare' | 'boot' | 'ready'; readonly instances: readonly ModuleInstance[] }
  | { readonly failure: ModuleFailure };

/** Orders the boots of a change: by boot order, unless a module has turned out to wait for a later one. */
export class BootQueue {
  readonly #modules: ModuleGraph;
  /** For each module, those that must be prepared before it boots. It `isSure` once it has been interrupted. */
  readonly #waits = new Map<ModuleInstance, { providers: Set<ModuleInstance>; isSure: boolean }>();
  /** The modules whose boot missed something that the boot of another may yet register. */
  readonly #postponed = new Map<ModuleInstance, ModuleFailure>();
  readonly #retried = new Set<ModuleInstance>();
  /** The modules that are prepared before all that they need has booted, each with the reader that made it so. */
  readonly #early = new Map<ModuleInstance, ModuleInstance>();

  constructor(modules: ModuleGraph) {
    this.#modules = modules;
  }

  wait(reader: ModuleInstance, providers: readonly ModuleInstance[], isSure: boolean): void {
    if (providers.length > 0) this.#waits.set(reader, { providers: new Set(providers), isSure });
  }

  prepared(provider: ModuleInstance): void {
    for (const { providers } of this.#waits.values()) providers.delete(provider);
    this.#early.delete(provider);
  }

  /** Adds to a failure that the module was prepared early, if it was, since that may well be the cause. */
  explain(failure: ModuleFailure): ModuleFailure {
    const reader = this.#early.get(failure.instance);
    if (!reader) return failure;
    const { code, message, module, path, cause } = failure.error;
    const why = `It needs "${reader.name}", but had to run first because that module uses its services.`;
    return { ...failure, error: new BootwrightError(code, `${message}\n  ${why}`, { module, path, cause }) };
  }

  /** Puts a failed boot behind the others, if one of them could cure it. Says whether it did. */
  postpone(instance: ModuleInstance, failure: ModuleFailure): boolean {
    const { isCured } = failure;
    const blocked = this.#modules.withUsers([instance, ...this.#postponed.keys()], this.#modules.needsOf);
    const mayCure = (other: ModuleInstance): boolean =>
      !other.isBooted && !blocked.has(other) && 'boot' in other.definition;
    // A boot that ran beside this one may have cured it already. That is believed once.
    const isWorthIt = isCured?.()
      ? !this.#retried.has(instance) && !!this.#retried.add(instance)
      : this.#modules.all.some(mayCure);
    if (!isCured || !isWorthIt) return false;
    this.#postponed.set(instance, failure);
    return true;
  }

  /** A module that a rebooting one waits for, although it requires that. Its only chance is while the old boot is still up. */
  nextBeforeTakeDown(): Turn | undefined {
    const { needsOf, requiredBy } = this.#modules;
    for (const [reader, { providers }] of this.#waits) {
      const isDue = (provider: ModuleInstance): boolean =>
        this.#modules.has(provider) &&
        !this.#providerOf(provider) &&
        reachable([provider], requiredBy).has(reader) &&
        [...reachable(needsOf(provider), needsOf)].every((need) => need === provider || need.isBooted);
      const provider = [...providers].find(isDue);
      if (provider) return { step: 'prepare', instances: [provider] };
    }
    return undefined;
  }

  /** `due` is the modules that have something left to do before `ready`, in boot order. */
  next(due: readonly ModuleInstance[]): Turn | undefined {
    const modules = this.#modules;
    for (const [instance, { isCured }] of this.#postponed)
      if (!modules.has(instance) || isCured!()) this.#postponed.delete(instance);
    const blocked = modules.withUsers([...this.#postponed.keys()], modules.needsOf);
    const free = blocked.size > 0 ? due.filter((instance) => !blocked.has(instance)) : due;
    if (free.length === 0) {
      const [first] = this.#postponed;
      if (first) this.#postponed.delete(first[0]);
      return first && { failure: first[1] };
    }
    const waiting = this.#waits.size > 0 ? free.findIndex((instance) => this.#providerOf(instance)) : -1;
    if (waiting !== 0) return { step: 'boot', instances: waiting === -1 ? free : free.slice(0, waiting) };
    return this.#towards(free[0]!, 'boot', free, []) ?? this.next(due);
  }

  #providerOf(reader: ModuleInstance): ModuleInstance | undefined {
    return [...(this.#waits.get(reader)?.providers ?? [])].find((provider) => this.#modules.has(provider));
  }

  /** The first thing to do so that `reader` can take its step. `chain` is the modules that wait for it in turn. */
  #towards(
    reader: ModuleInstance,
    step: 'prepare' | 'boot',
    due: readonly ModuleInstance[],
    chain: ModuleInstance[],
  ): Turn | undefined {
    const provider = this.#providerOf(reader);
    if (!provider) return { step, instances: [reader] };
    chain.push(reader);
    const { needsOf, requiredBy } = this.#modules;
    const blocked = this.#modules.withUsers(chain, needsOf);
    const required = chain.find((it) => reachable([provider], requiredBy).has(it));
    const isImpossible = chain.includes(provider) || (required !== undefined && provider.entry.isPlugin);
    const guess = chain.find((it) => !this.#waits.get(it)!.isSure);
    if (isImpossible && guess) return void this.#waits.delete(guess);
    // The plugin is left out for now. Once the module that it requires is up, it can be prepared before that reboots.
    const isCured = required && ((): boolean => required.isBooted);
    if (isImpossible) return { failure: { ...impasse(reader, provider, required ?? reader), isCured } };

    // The provider's needs boot first, but for those that are themselves waiting for it.
    const needs = reachable([provider], needsOf);
    const need = due.find((it) => it !== provider && needs.has(it) && !it.isBooted && !blocked.has(it));
    if (blocked.has(provider)) this.#early.set(provider, reader);
    return this.#towards(need ?? provider, need ? 'boot' : 'prepare', due, chain);
  }
}

function impasse(reader: ModuleInstance, provider: ModuleInstance, awaited: ModuleInstance): ModuleFailure {
  const message =
    `Module "${reader.name}" uses a service of "${provider.name}" before that module's upgrade, activate or eager ` +
    `builds have run, and those have to wait for "${awaited.name}". Take the service later, or drop a "requires".`;
  const instance = provider.entry.isPlugin ? provider : reader;
  return {
    instance,
    error: new BootwrightError('CYCLE', message, { module: instance.name, path: [reader.name!, provider.name!] }),
  };
}
