import { BootwrightError, wrap } from '../../errors/error.js';
import { checkFailure } from '../changes/faults.js';
import type { Goal } from '../changes/goal.js';
import type { Entry } from '../modules/catalog.js';
import type { Runtime, Session } from '../runtime.js';
import type { ModuleRecord } from '../storage/store.js';
import { switchOff, switchOn } from './switches.js';
import { expectInstalled, hasFitterListing, hasStoredCode, isOutdated, pluginsBehind, upgrade } from './upgrade.js';

/** Follows the switches and upgrades that other processes record in the store. */
export class Follower {
  readonly #runtime: Runtime;
  readonly #session: Session;
  /** The records that were last acted on. A switch that cannot be followed is tried once. */
  #seen: ReadonlyMap<string, ModuleRecord> = new Map();
  readonly #failures = new Map<string, BootwrightError>();

  constructor(runtime: Runtime, session: Session) {
    this.#runtime = runtime;
    this.#session = session;
  }

  /** Why following this module last failed. */
  failureOf(name: string): BootwrightError | undefined {
    return this.#failures.get(name);
  }

  /** Marks the records, as last read, as followed. */
  caughtUp(): void {
    this.#seen = this.#runtime.records.known;
  }

  /**
   * Makes the switches that the records, as last read, ask for. The modules named in `again` are tried even if their
   * records have not changed. A switch that fails is published, and the app keeps serving.
   */
  async follow(isLocked: boolean, again: readonly string[] = []): Promise<void> {
    const runtime = this.#runtime;
    const { catalog, modules, records } = runtime;
    const { switched, raised } = changesBetween(this.#seen, records.known);
    const outdated = raised.filter((name) => isOutdated(runtime, catalog.get(name)));
    // The other process records a migration in the middle of its switch, and the modules that the new version requires
    // only at the end. So this waits for the lock, which that process holds until then.
    if (outdated.length > 0 && !isLocked) return records.locked(() => this.follow(true, again));
    switched.push(...again);
    this.caughtUp();
    if (switched.length + raised.length === 0) return;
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
function changesBetween(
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
