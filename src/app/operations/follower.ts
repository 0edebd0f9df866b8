import { BootwrightError, wrap } from '../../errors/error.js';
import { checkFailure } from '../changes/faults.js';
import type { Goal } from '../changes/goal.js';
import type { Entry } from '../modules/catalog.js';
import type { Runtime, Session } from '../runtime.js';
import { changesBetween, withChanges, type TreesByModule } from '../settings/stored.js';
import type { ModuleRecord } from '../storage/store.js';
import { switchOff, switchOn } from './switches.js';
import { expectInstalled, hasFitterListing, hasStoredCode, isOutdated, pluginsBehind, upgrade } from './upgrade.js';

/** Follows the switches, upgrades and settings that other processes record in the store. */
export class Follower {
  readonly #runtime: Runtime;
  readonly #session: Session;
  /** The records that were last acted on. A switch that cannot be followed is tried once. */
  #seen: ReadonlyMap<string, ModuleRecord> = new Map();
  #seenSettings: TreesByModule = new Map();
  readonly #settingsFailures = new Map<string, BootwrightError>();
  readonly #failures = new Map<string, BootwrightError>();

  constructor(runtime: Runtime, session: Session) {
    this.#runtime = runtime;
    this.#session = session;
  }

  /** Why following this module last failed. */
  failureOf(name: string): BootwrightError | undefined {
    return this.#failures.get(name);
  }

  /** Why this process does not run with the module's stored settings, if it does not. */
  settingsFailureOf(name: string): BootwrightError | undefined {
    return this.#settingsBehind.has(name) ? this.#settingsFailures.get(name) : undefined;
  }

  /** Makes the next `follow` try these modules' stored settings, even if it has tried them before. */
  retrySettings(names: readonly string[]): void {
    const { stored } = this.#runtime.settings;
    this.#seenSettings = withChanges(this.#seenSettings, new Map(names.map((name) => [name, stored.get(name)])));
  }

  /** Marks the records, as last read, as followed. */
  caughtUp(): void {
    this.#seen = this.#runtime.records.known;
    this.#seenSettings = this.#runtime.records.settings;
  }

  /**
   * Makes the switches that the records, as last read, ask for. The modules named in `again` are tried even if their
   * records have not changed. A switch that fails is published, and the app keeps serving.
   */
  async follow(isLocked: boolean, again: readonly string[] = []): Promise<void> {
    const runtime = this.#runtime;
    const { catalog, modules, records } = runtime;
    const { switched, raised } = switchesBetween(this.#seen, records.known);
    const outdated = raised.filter((name) => isOutdated(runtime, catalog.get(name)));
    // The other process records a migration in the middle of its switch, and the modules that the new version requires
    // only at the end. It may also take settings back that it has written. So this waits for the lock, which that
    // process holds until its switch is over.
    const configured = [...changesBetween(this.#seenSettings, records.settings).keys()];
    if (outdated.length + configured.length > 0 && !isLocked) return records.locked(() => this.follow(true, again));
    // A plugin that has failed may start with its new settings.
    switched.push(...again, ...configured.filter((name) => records.get(name)?.on && catalog.get(name)?.failure));
    this.caughtUp();
    if (switched.length + raised.length + configured.length === 0) return;
    const goal = { recording: 'follow', isLocked } as const;

    const off = switched.flatMap((name) => catalog.get(name) ?? []).filter((entry) => !records.isOn(entry));
    const isDue = (name: string): boolean => records.get(name)?.on === true && !modules.get(catalog.get(name));
    const names = new Set([...switched, ...outdated].filter(isDue));
    if (names.size + outdated.length > 0) await this.#try([], () => catalog.refresh());
    const on = catalog.entries.filter(({ name }) => names.has(name));
    for (const entry of on) if (await hasFitterListing(runtime, entry)) entry.replace(entry.listing);
    if (off.length > 0) await this.#try(off, () => this.#switchOff({ ...goal, off }, on));
    // Without a record a plugin is uninstalled, and its package may be replaced by another of the same version.
    for (const entry of off) if (!records.get(entry.name) && !modules.get(entry)) entry.unload();
    if (outdated.length > 0) await this.#upgrade(goal, outdated);
    if (configured.length > 0) await this.#configure(goal, configured);

    for (const name of names) if (!catalog.get(name)) await this.#try([], async () => void catalog.require(name));
    // They may need one another, so they are tried together first.
    if (on.length > 1) await switchOn(runtime, this.#session, { ...goal, on }).catch(() => {});
    for (const entry of on) await this.#try([entry], () => switchOn(runtime, this.#session, { ...goal, on: [entry] }));
  }

  /**
   * Upgrades the running plugins of these names. One may need another's new version, so all that are behind are tried
   * together first.
   */
  async #upgrade(goal: Goal, names: readonly string[]): Promise<void> {
    const runtime = this.#runtime;
    const behind = await pluginsBehind(runtime);
    const installed = behind.filter((entry) => hasStoredCode(runtime, entry));
    if (installed.length > 1) await upgrade(runtime, this.#session, installed, goal).catch(() => {});
    for (const entry of behind.filter((it) => names.includes(it.name) && isOutdated(runtime, it))) {
      await this.#try([entry], async () => {
        expectInstalled(entry, runtime.records.get(entry.name)!.version);
        await upgrade(runtime, this.#session, [entry], goal);
      });
    }
  }

  /** The stored settings that differ from those in force. */
  get #settingsBehind(): TreesByModule {
    return changesBetween(this.#runtime.settings.stored, this.#runtime.records.settings);
  }

  /** The settings of several modules may only work together, so they are tried together first. */
  async #configure(goal: Goal, names: readonly string[]): Promise<void> {
    const runtime = this.#runtime;
    const due = (): TreesByModule => new Map([...this.#settingsBehind].filter(([name]) => names.includes(name)));
    if (due().size > 1) await switchOn(runtime, this.#session, { ...goal, settings: due() }).catch(() => {});
    for (const [name, tree] of due()) {
      await switchOn(runtime, this.#session, { ...goal, settings: new Map([[name, tree]]) }).catch((cause: unknown) => {
        const error = wrap(
          'SWITCH_FAILED',
          'Settings that another process has stored cannot be used here',
          cause,
          name,
        );
        this.#settingsFailures.set(name, error);
        runtime.report(error);
      });
    }
  }

  /**
   * Say the other process swapped `sqlite` for `postgres`, which binds the same key. Switching `sqlite` off alone is
   * refused here, because others need that key. Then both switches are made as one.
   */
  async #switchOff({ off, ...goal }: Goal & { off: readonly Entry[] }, on: readonly Entry[]): Promise<void> {
    try {
      await switchOff(this.#runtime, this.#session, { ...goal, off });
    } catch (error) {
      if (on.length === 0 || !off.some((entry) => this.#runtime.modules.get(entry))) throw error;
      await switchOn(this.#runtime, this.#session, { ...goal, on, instead: off }).catch(() => Promise.reject(error));
      for (const entry of off) entry.switchTo('off');
    }
  }

  async #try(entries: readonly Entry[], step: () => Promise<void>): Promise<void> {
    try {
      await step();
    } catch (cause) {
      const module = entries[0]?.name ?? (cause instanceof BootwrightError ? cause.module : undefined);
      const error = wrap('SWITCH_FAILED', 'A switch made by another process could not be followed here', cause, module);
      const runtime = this.#runtime;
      const isRefusal = cause instanceof BootwrightError && cause.code === 'CHECK_FAILED';
      const { isCured } = checkFailure(runtime, isRefusal ? cause.errors! : [error]);
      for (const entry of entries)
        if (!runtime.modules.get(entry) && runtime.records.isOn(entry)) entry.fail({ error, isCured });
      for (const { name } of entries) this.#failures.set(name, error);
      runtime.report(error);
    }
  }
}

/** The names whose state differs, or that have gained or lost their record, and those whose version differs. */
function switchesBetween(
  before: ReadonlyMap<string, ModuleRecord>,
  now: ReadonlyMap<string, ModuleRecord>,
): { switched: string[]; raised: string[] } {
  const [switched, raised]: [string[], string[]] = [[], []];
  let common = 0;
  now.forEach(({ on, version }, name) => {
    const earlier = before.get(name);
    if (earlier) common++;
    if (earlier?.on !== on) switched.push(name);
    if (earlier && earlier.version !== version) raised.push(name);
  });
  if (common < before.size) for (const name of before.keys()) if (!now.has(name)) switched.push(name);
  return { switched, raised };
}
