import { Turns } from '../../async/turns.js';

/** What is remembered of one module. */
export interface ModuleRecord {
  readonly name: string;
  readonly on: boolean;
  /** The newest version whose `activate` or `upgrade` has finished. */
  readonly version?: string | undefined;
}

/** The settings that have been stored, as plain JSON: for the name of each module, a tree of parameters. */
export type StoredSettings = Readonly<Record<string, Readonly<Record<string, unknown>>>>;

/** A text that a live process has posted. */
export interface Posting {
  readonly text: string;
  /** Where that process runs, in words for a person. */
  readonly origin?: string | undefined;
}

/** Where an app remembers its modules. Processes that share a store follow one another's switches. */
export interface Store {
  /** Set when the records end with the process, so that tools can warn of it. */
  readonly volatile?: boolean;
  /** Every record, in any order. */
  read(): Promise<readonly ModuleRecord[]>;
  /** Adds or replaces these records, all or none, and keeps the others. It is called under the lock. */
  write(records: readonly ModuleRecord[]): Promise<void>;
  /** Removes a record, if there is one. It is called under the lock. */
  delete(name: string): Promise<void>;
  /**
   * Runs `work` while no other caller, in any process, does. A dead holder must not keep the lock.
   * `signal` ends the wait for a lock that is taken, by rejecting with its reason. A store that can lose its lock
   * while `work` runs gives it an `AbortSignal`, and aborts that if it does. Any other argument is ignored.
   */
  // oxlint-disable-next-line typescript/no-explicit-any -- A store may pass anything, and its callers may expect a signal.
  lock<T>(work: (lost?: any) => Promise<T>, signal?: AbortSignal): Promise<T>;
  /** Calls `changed` whenever the records may have changed, until the function it resolves to is called. */
  watch(changed: () => void, failed: (error: unknown) => void): Promise<() => Promise<void>>;
  /** With `writeSettings`, this lets an app keep settings. It gives `{}` if none were ever written. */
  readSettings?(): Promise<StoredSettings>;
  /** Replaces all settings, wholly or not at all. It is called under the lock, and counts as a change for `watch`. */
  writeSettings?(settings: StoredSettings): Promise<void>;
  /**
   * With `postings`, this lets the command line see and reach running processes. It sets the text under an id, or
   * removes it, without the lock. It is called only while this store is being watched. A new id counts as a change for
   * `watch`.
   */
  post?(id: string, text: string | undefined): Promise<void>;
  /** The texts of the processes that are alive, in any order. Those of a process that has died must drop out. */
  postings?(): Promise<readonly Posting[]>;
}

/** A store that lasts as long as the object does. Apps in one process can share it. */
export function memoryStore(): Store {
  const records = new Map<string, ModuleRecord>();
  let settings = '{}';
  const watchers = new Set<{ changed: () => void }>();
  const turns = new Turns();
  const announce = (): void => watchers.forEach(({ changed }) => changed());
  return {
    volatile: true,
    read: async () => [...records.values()],
    async write(written) {
      for (const record of written) records.set(record.name, Object.freeze({ ...record }));
      announce();
    },
    async delete(name) {
      records.delete(name);
      announce();
    },
    readSettings: async () => JSON.parse(settings) as StoredSettings,
    async writeSettings(written) {
      settings = JSON.stringify(written);
      announce();
    },
    lock: (work, signal) => turns.take(work, signal),
    async watch(changed) {
      const watcher = { changed };
      watchers.add(watcher);
      return async () => void watchers.delete(watcher);
    },
  };
}
