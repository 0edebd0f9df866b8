import { reachable } from '../../../container/graph/components.js';
import { BootwrightError } from '../../../errors/error.js';
import type { ModuleInstance } from '../../lifecycle/instance.js';
import { withHint, type ModuleFailure } from '../faults.js';
import type { ModuleGraph } from '../module-graph.js';
import type { Turn } from '../turn.js';

/** The providers that must be prepared before a reader goes on. */
interface Wait {
  readonly providers: Set<ModuleInstance>;
  /** The reader has only read their services in an earlier boot, so the wait is dropped if it cannot be met. */
  readonly isGuess: boolean;
  /** How the reader failed, if it was served early and not stopped. */
  readonly error?: BootwrightError | undefined;
}

/** Departs from the boot order where a module, the reader, uses the services of a later one, the provider. */
export class PreparationOrder {
  readonly #modules: ModuleGraph;
  readonly #waits = new Map<ModuleInstance, Wait>();
  /** The providers that are prepared before a module that they need has booted, each with that reader. */
  readonly #movedAhead = new Map<ModuleInstance, ModuleInstance>();

  constructor(modules: ModuleGraph) {
    this.#modules = modules;
  }

  /** The reader will probably use these providers. */
  expect(reader: ModuleInstance, providers: readonly ModuleInstance[]): void {
    if (providers.length > 0) this.#waits.set(reader, { providers: new Set(providers), isGuess: true });
  }

  /** The reader could not do without these providers. */
  require(reader: ModuleInstance, providers: readonly ModuleInstance[], error: BootwrightError | undefined): void {
    if (providers.length > 0) this.#waits.set(reader, { providers: new Set(providers), isGuess: false, error });
  }

  prepared(provider: ModuleInstance): void {
    if (this.#waits.size === 0) return;
    for (const { providers } of this.#waits.values()) providers.delete(provider);
    this.#movedAhead.delete(provider);
  }

  /** If the failed module was moved ahead of a module that it needs, this adds that to its error, as a likely cause. */
  explain(failure: ModuleFailure): ModuleFailure {
    const reader = this.#movedAhead.get(failure.instance);
    if (!reader) return failure;
    return withHint(failure, `It needs "${reader.name}", but had to run first because that module uses its services.`);
  }

  /**
   * Say `search` requires `menu`, and `menu` reboots to read the entries of `search`. Then `search` can be activated
   * only while the old boot of `menu` is still up. This gives such a provider, if there is one.
   */
  nextBeforeTakeDown(): ModuleInstance | undefined {
    const { needsOf, requiredBy } = this.#modules;
    for (const [reader, { providers }] of this.#waits) {
      const isDue = (provider: ModuleInstance): boolean =>
        this.#modules.has(provider) &&
        !this.#providerOf(provider) &&
        reachable([provider], requiredBy).has(reader) &&
        [...reachable(needsOf(provider), needsOf)].every((need) => need === provider || need.isBooted);
      const provider = [...providers].find(isDue);
      if (provider) return provider;
    }
    return undefined;
  }

  /** `due` is the modules that can take a step, in boot order. It must not be empty. */
  next(due: readonly ModuleInstance[]): Turn {
    const waiting = this.#waits.size > 0 ? due.findIndex((instance) => this.#providerOf(instance)) : -1;
    if (waiting !== 0) return { step: 'boot', instances: waiting === -1 ? due : due.slice(0, waiting) };
    return this.#towards(due[0]!, 'boot', due, []) ?? this.next(due);
  }

  #providerOf(reader: ModuleInstance): ModuleInstance | undefined {
    return [...(this.#waits.get(reader)?.providers ?? [])].find((provider) => this.#modules.has(provider));
  }

  /**
   * The first thing to do so that `reader` can take its step. `chain` is the modules that wait for the reader, directly
   * or not. It gives nothing after it has dropped a guess, and must then be asked again.
   */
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
    const required = chain.find((it) => reachable([provider], requiredBy).has(it));
    if (chain.includes(provider) || (required !== undefined && provider.entry.isPlugin)) {
      const guess = chain.find((it) => this.#waits.get(it)!.isGuess);
      if (guess) return void this.#waits.delete(guess);
      // The plugin is left out for now. Once the module that it requires is up, `nextBeforeTakeDown` can prepare it.
      const isCured = required && ((): boolean => required.isBooted);
      return { failure: { ...this.#impasse(reader, provider, required ?? reader), isCured } };
    }

    // The modules that the provider needs boot first, unless they are waiting for the provider themselves.
    const blocked = this.#modules.withUsers(chain, needsOf);
    const needs = reachable([provider], needsOf);
    const need = due.find((it) => it !== provider && needs.has(it) && !it.isBooted && !blocked.has(it));
    if (blocked.has(provider)) this.#movedAhead.set(provider, reader);
    return this.#towards(need ?? provider, need ? 'boot' : 'prepare', due, chain);
  }

  #impasse(reader: ModuleInstance, provider: ModuleInstance, awaited: ModuleInstance): ModuleFailure {
    const { error } = this.#waits.get(reader)!;
    const message =
      `Module "${reader.name}" uses a service of "${provider.name}" before that module's upgrade, activate or eager ` +
      `builds have run, and those have to wait for "${awaited.name}". Take the service later, or drop a "requires".` +
      (error ? `\n  ${error.message}` : '');
    const instance = provider.entry.isPlugin ? provider : reader;
    const details = { module: instance.name, path: [reader.name!, provider.name!], cause: error?.cause };
    return { instance, error: new BootwrightError('CYCLE', message, details) };
  }
}
