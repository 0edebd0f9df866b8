import type { BootwrightError } from '../../errors/error.js';
import type { Boot, ModuleInstance } from '../lifecycle/instance.js';
import type { Steps } from '../lifecycle/steps.js';
import type { Code } from '../modules/catalog.js';
import { isNewer, NO_VERSION } from '../modules/versions.js';
import { installedVersion, isInstalled, type Records } from './records.js';
import type { ModuleRecord } from './store.js';

/**
 * How a change uses the store.
 * - `start` takes the lock for each module that has a once-only hook due, and records that module at once.
 * - `switch` holds the lock throughout, and records at its end.
 * - `follow` copies a switch that another process has made and recorded. Of the once-only hooks it runs only
 *   `upgrade`, which is due if this process has newer code.
 */
export type Recording = 'start' | 'switch' | 'follow';

/** Runs and records the hooks that run once in all, however many processes share the store. */
export class Installer {
  readonly isLocked: boolean;
  readonly #records: Records;
  readonly #steps: Steps;
  readonly #recording: Recording;
  /** The modules whose `activate` has finished in this switch. */
  readonly #activated = new Set<ModuleInstance>();
  /**
   * The modules that are newer than their record and have no `upgrade`. Their version is recorded only if they come up.
   */
  readonly #newer = new Set<ModuleInstance>();

  constructor(records: Records, steps: Steps, { recording, isLocked }: { recording: Recording; isLocked?: boolean }) {
    this.#records = records;
    this.#steps = steps;
    this.#recording = recording;
    this.isLocked = recording === 'switch' || isLocked === true;
  }

  /** Whether `install` may have anything to do. It needs no lock, and compares no versions. */
  mayBeDue(code: Code): boolean {
    return this.#isActivationDue(code) || this.#records.get(code.entry.name)?.version !== code.version;
  }

  /** The first hook of the module that `install` would run. */
  async firstHookDue(code: Code): Promise<'upgrade' | 'activate' | undefined> {
    if (code.definition.upgrade && (await this.#upgradeFrom(code))) return 'upgrade';
    return code.definition.activate && this.#isActivationDue(code) ? 'activate' : undefined;
  }

  /** Records, in one write, the modules of a start that are new to the store and have no hook to run for it. */
  async recordNewcomers(instances: readonly ModuleInstance[]): Promise<void> {
    const records = this.#records;
    const newcomers = (): ModuleInstance[] =>
      instances.filter(({ entry, definition }) => !definition.activate && !records.get(entry.name));
    if (this.#recording !== 'start' || newcomers().length === 0) return;
    await records.locked(() => records.write(newcomers().map((it) => records.recordOf(it, true))));
  }

  /** Runs the module's `upgrade` and `activate`, where they are due. */
  async install(boot: Boot): Promise<void> {
    const { instance } = boot;
    const needsLock =
      !this.isLocked &&
      (this.#isActivationDue(instance) || (instance.definition.upgrade && (await this.#upgradeFrom(instance))));
    await (needsLock ? this.#records.locked(() => this.#install(boot)) : this.#install(boot));
  }

  /**
   * Records the activations of a switch: as on, or if it was undone as off, so that a later `upgrade` knows their
   * version. It also records the versions that needed no `upgrade`, of the modules that have come up.
   */
  async record(isOn: (instance: ModuleInstance) => boolean): Promise<void> {
    const due = [...new Set([...this.#activated, ...[...this.#newer].filter(isOn)])];
    const write = async (): Promise<void> => {
      const news: ModuleRecord[] = [];
      for (const it of due) {
        const stored = this.#records.get(it.entry.name);
        const record = this.#records.recordOf(it, this.#activated.has(it) ? isOn(it) : this.#records.isOn(it.entry));
        const version = this.#newer.has(it) && (await this.#upgradeFrom(it)) ? it.version : record.version;
        // Another process may have uninstalled it since.
        if (!stored && !this.#activated.has(it)) continue;
        if (stored?.on !== record.on || stored.version !== version)
          news.push(version ? { ...record, version } : record);
      }
      await this.#records.write(news);
    };
    if (due.length > 0) await (this.isLocked ? write() : this.#records.locked(write));
  }

  /** Runs `deactivate` for a module that is switched off here, or whose activation is being undone. */
  deactivate(instance: ModuleInstance, isAsked: boolean, failures: BootwrightError[]): Promise<void> | undefined {
    const isDue = isAsked
      ? this.#recording === 'switch' && this.#records.isOn(instance.entry)
      : this.#activated.has(instance);
    return isDue ? this.#steps.down(instance, 'deactivate', failures) : undefined;
  }

  async #install(boot: Boot): Promise<void> {
    const records = this.#records;
    const { instance } = boot;
    const from = await this.#upgradeFrom(instance);
    if (from !== undefined && instance.definition.upgrade === undefined) this.#newer.add(instance);
    else if (from !== undefined) {
      await this.#steps.upgrade(boot, from);
      // A migration stands even if the boot fails, so it is recorded at once.
      await records.write([{ ...records.get(instance.entry.name)!, version: instance.version }]);
    }
    if (!this.#isActivationDue(instance)) return;
    await this.#steps.activate(boot);
    if (this.#recording === 'start') await records.write([records.recordOf(instance, true)]);
    else this.#activated.add(instance);
  }

  /** New code for a module that is running is no activation, whatever the store says. */
  #isActivationDue({ entry }: Code): boolean {
    const record = this.#records.get(entry.name);
    return this.#recording === 'start' ? !record : this.#recording === 'switch' && !record?.on && entry.state !== 'on';
  }

  /** The version to upgrade from, if the code is newer than its record. */
  async #upgradeFrom({ entry, version }: Code): Promise<string | undefined> {
    const record = this.#records.get(entry.name);
    if (!isInstalled(record) || version === undefined) return undefined;
    const stored = installedVersion(record) ?? NO_VERSION;
    return (await isNewer(version, stored)) ? stored : undefined;
  }
}
