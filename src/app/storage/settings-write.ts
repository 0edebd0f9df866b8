import { changesBetween, withChanges, type TreesByModule } from '../settings/stored.js';
import type { Records } from './records.js';

/** The write of the settings that a change brings. The change holds the store's lock. */
export class SettingsWrite {
  readonly #records: Records;
  readonly #changes: TreesByModule;
  readonly #earlier: TreesByModule;
  #isBegun = false;

  constructor(records: Records, trees: TreesByModule) {
    const after = withChanges(records.settings, trees);
    this.#records = records;
    this.#changes = changesBetween(records.settings, after);
    this.#earlier = changesBetween(after, records.settings);
  }

  /** It writes once, however often it is called. */
  async make(): Promise<void> {
    if (this.#isBegun || this.#changes.size === 0) return;
    this.#isBegun = true;
    await this.#records.writeSettings(this.#changes);
  }

  /** A write that has failed may have arrived all the same, so the store is asked. */
  async takeBack(): Promise<void> {
    if (!this.#isBegun) return;
    const records = this.#records;
    const stored = await records.readSettings();
    if (changesBetween(stored, withChanges(stored, this.#earlier)).size > 0) await records.writeSettings(this.#earlier);
  }
}
