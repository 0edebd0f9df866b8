import type { Code, Entry } from '../../modules/catalog.js';
import { unmetRequirements, type Outlook } from '../../modules/requirements.js';
import type { Runtime } from '../../runtime.js';

/**
 * Finds the modules that failed only for lacking a key or a module, once that is there. Each is tried once in a change.
 */
export class MissingNeeds {
  readonly #runtime: Runtime;
  readonly #tried = new Set<Entry>();

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  isTriedAgain(entry: Entry): boolean {
    return this.#tried.has(entry);
  }

  /** A quick test that leaves `requires` aside. If it is false, `takeCured` would give nothing. */
  get mayHaveCured(): boolean {
    return this.#candidates().length > 0;
  }

  /** The modules to register now. Their keys may cure further modules, so ask again afterwards. */
  async takeCured(outlook: Outlook): Promise<Code[]> {
    const candidates = this.#candidates().map((entry) => entry.code!);
    const unmet = await unmetRequirements(this.#runtime.catalog, candidates, outlook);
    const cured = candidates.filter(({ entry }) => !unmet.some(({ entries }) => entries.includes(entry)));
    for (const { entry } of cured) this.#tried.add(entry);
    return cured;
  }

  #candidates(): Entry[] {
    const { catalog, records, modules } = this.#runtime;
    const isCured = (entry: Entry): boolean =>
      entry.failure?.isCured?.() === true && records.get(entry.name)?.on !== false;
    return catalog.entries.filter(
      (entry) => isCured(entry) && entry.isLoaded && !this.#tried.has(entry) && !modules.get(entry),
    );
  }
}
