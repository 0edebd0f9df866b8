import type { ModuleInstance } from '../../lifecycle/instance.js';
import type { ModuleFailure } from '../faults.js';
import type { ModuleGraph } from '../module-graph.js';
import type { Turn } from '../turn.js';

/**
 * Holds back the modules whose hook failed for a missing key or parameter, until the boot of another module has added
 * it.
 */
export class MissingKeys {
  readonly #modules: ModuleGraph;
  readonly #postponed = new Map<ModuleInstance, ModuleFailure>();
  readonly #retried = new Set<ModuleInstance>();

  constructor(modules: ModuleGraph) {
    this.#modules = modules;
  }

  /** Puts a failed module behind the others, if one of their boots may add what it missed. Says whether it did. */
  postpone(instance: ModuleInstance, failure: ModuleFailure): boolean {
    const { isCured } = failure;
    if (!isCured) return false;
    if (isCured()) {
      // A boot that ran beside this one may have added the key since. A second failure shows that the cause is another.
      if (this.#retried.has(instance)) return false;
      this.#retried.add(instance);
    } else {
      const blocked = this.#modules.withUsers([instance, ...this.#postponed.keys()], this.#modules.needsOf);
      const mayAdd = (other: ModuleInstance): boolean =>
        !other.isBooted && !blocked.has(other) && 'boot' in other.definition;
      if (!this.#modules.all.some(mayAdd)) return false;
    }
    this.#postponed.set(instance, failure);
    return true;
  }

  /** The modules, less those that still miss a key and those that need such a module. */
  without(due: readonly ModuleInstance[]): readonly ModuleInstance[] {
    const modules = this.#modules;
    for (const [instance, { isCured }] of this.#postponed)
      if (!modules.has(instance) || isCured!()) this.#postponed.delete(instance);
    const blocked = modules.withUsers([...this.#postponed.keys()], modules.needsOf);
    return blocked.size > 0 ? due.filter((instance) => !blocked.has(instance)) : due;
  }

  /** For when no boot is left that could add a key: the failure of the first module that waits for one now stands. */
  giveUp(): Turn | undefined {
    const [first] = this.#postponed;
    if (first) this.#postponed.delete(first[0]);
    return first && { failure: first[1] };
  }
}
