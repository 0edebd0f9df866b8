import type { Tree } from '../../container/wiring/trees.js';
import { BootwrightError, wrap } from '../../errors/error.js';
import { soonAfter, within } from '../../async/deadline.js';
import { abandon } from '../../async/thenables.js';
import type { Code, Entry } from '../modules/catalog.js';
import { withChanges, type TreesByModule } from '../settings/stored.js';
import type { ModuleRecord, Posting, Store } from './store.js';

/** The suffix of the version in the record of a listed module that was uninstalled. */
const UNINSTALLED = '+uninstalled';
const LOWEST = '0.0.0-0';

/**
 * A listed module that was uninstalled needs a record to stay off, but has no data to upgrade. The first release does
 * not know the suffix, and replaces a stored version only when its own is newer. So the version is the lowest there is:
 * whatever that release installs, it records, and no later migration is skipped.
 */
export function uninstalledRecord(name: string): ModuleRecord {
  return { name, on: false, version: LOWEST + UNINSTALLED };
}

export function isInstalled(record: ModuleRecord | undefined): record is ModuleRecord {
  return record !== undefined && (record.on || !record.version?.endsWith(UNINSTALLED));
}

/**
 * The version of an installed module's data. The first release may have left the suffix on a record that it switched
 * on.
 */
export function installedVersion({ version }: ModuleRecord): string | undefined {
  return version === LOWEST + UNINSTALLED ? undefined : version?.replace(UNINSTALLED, '');
}

/** The app's view of its store: the records and settings as last read, and errors in our form. */
export class Records {
  #signal: AbortSignal | undefined;
  #lockLost: AbortSignal | undefined;
  #known = new Map<string, ModuleRecord>();
  #settings = new Map<string, Tree | undefined>();
  readonly #store: Store;
  readonly #timeout: number;
  readonly #writeGrace: number;

  /** A write may record a hook that has finished, so a stop gives it `writeGrace` more. */
  constructor(store: Store, timeout: number, writeGrace: number) {
    this.#writeGrace = Math.max(writeGrace, 1000);
    this.#store = store;
    this.#timeout = timeout;
  }

  get(name: string): ModuleRecord | undefined {
    return this.#known.get(name);
  }

  /**
   * Each `refresh` makes a new map, which the follower compares with the last. The app's own writes change the map in
   * place, and so make no difference.
   */
  get known(): ReadonlyMap<string, ModuleRecord> {
    return this.#known;
  }

  /** As with `known`, each `refresh` makes a new map, and the app's own writes change it in place. */
  get settings(): TreesByModule {
    return this.#settings;
  }

  /** Without a record, a module is on and a plugin is off. */
  isOn({ name, isPlugin }: Entry): boolean {
    return this.get(name)?.on ?? !isPlugin;
  }

  /** A module's record in the given state. A stored version stays: only `upgrade` raises it, and nothing lowers it. */
  recordOf({ entry: { name }, version }: Pick<Code, 'entry' | 'version'>, on: boolean): ModuleRecord {
    const stored = this.get(name);
    const kept = isInstalled(stored) ? installedVersion(stored) : version;
    return kept === undefined ? { name, on } : { name, on, version: kept };
  }

  /** Aborted if the store's lock, which is held now, is lost. */
  get lockLost(): AbortSignal | undefined {
    return this.#lockLost;
  }

  /**
   * From now on, aborting `signal` ends a wait for the lock at once, and any other wait for the store a moment later.
   */
  heed(signal: AbortSignal | undefined): void {
    this.#signal = signal;
  }

  async refresh(): Promise<void> {
    const known = new Map<string, ModuleRecord>();
    (await this.#ask('read', () => this.#store.read())).forEach((record) => known.set(record.name, record));
    // A change writes its settings before its records, so they are read in the other order.
    if (this.#keepsSettings) this.#settings = await this.readSettings();
    this.#known = known;
  }

  async write(records: readonly ModuleRecord[]): Promise<void> {
    if (records.length === 0) return;
    await this.#ask('written', () => this.#store.write(records), this.#writeGrace);
    for (const record of records) this.#known.set(record.name, record);
  }

  async delete(name: string): Promise<void> {
    await this.#ask('written', () => this.#store.delete(name), this.#writeGrace);
    this.#known.delete(name);
  }

  expectSettings(): void {
    if (this.#keepsSettings) return;
    const message = 'The app’s store cannot keep settings, because it lacks readSettings or writeSettings.';
    throw new BootwrightError('STORE_FAILED', message);
  }

  async readSettings(): Promise<Map<string, Tree>> {
    return new Map(Object.entries(await this.#ask('read', () => this.#store.readSettings!())));
  }

  /** Replaces the trees of these modules. Needs the lock. */
  async writeSettings(changes: TreesByModule): Promise<void> {
    const settings = Object.fromEntries(withChanges(this.#settings, changes));
    await this.#ask('written', () => this.#store.writeSettings!(settings), this.#writeGrace);
    for (const [name, tree] of changes) this.#settings.set(name, tree);
  }

  get #keepsSettings(): boolean {
    return typeof this.#store.readSettings === 'function' && typeof this.#store.writeSettings === 'function';
  }

  get takesPostings(): boolean {
    return typeof this.#store.post === 'function' && typeof this.#store.postings === 'function';
  }

  post(id: string, text: string | undefined): Promise<void> {
    return this.#ask('written', () => this.#store.post!(id, text));
  }

  postings(): Promise<readonly Posting[]> {
    return this.#ask('read', () => this.#store.postings!());
  }

  /** Runs `work` under the store's lock, on records that were read again. */
  async locked<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await this.#store.lock(async (lost: unknown) => {
        // A store may pass anything here, as one does that queues its work with `then`.
        this.#lockLost = lost instanceof AbortSignal ? lost : undefined;
        try {
          await this.refresh();
          return await work();
        } finally {
          this.#lockLost = undefined;
        }
      }, this.#signal);
    } catch (error) {
      throw storeFailure('locked', error);
    }
  }

  /** Resolves to the function that ends the watch. */
  async watch(changed: () => void, failed: (error: BootwrightError) => void): Promise<() => Promise<void>> {
    const watching = (async () => this.#store.watch(changed, (error) => failed(storeFailure('watched', error))))();
    const end = await this.#ask('watched', () => watching).catch((error: unknown) => {
      abandon(watching.then((late) => late()));
      throw error;
    });
    return () => this.#ask('closed', end, this.#writeGrace);
  }

  async #ask<T>(verb: string, request: () => Promise<T>, grace?: number): Promise<T> {
    try {
      return await within(this.#timeout, soonAfter(this.#signal, Promise.resolve(request()), grace), () => {
        throw new Error(`It did not answer within ${this.#timeout} ms.`);
      });
    } catch (error) {
      throw storeFailure(verb, error);
    }
  }
}

function storeFailure(verb: string, error: unknown): BootwrightError {
  return error instanceof BootwrightError ? error : wrap('STORE_FAILED', `The store could not be ${verb}`, error);
}
