import { randomInt } from 'node:crypto';
import type { Posting } from '../app/storage/store.js';
import { Turns } from '../async/turns.js';
import { ownOrigin } from '../node/origin.js';
import type { Query } from './connection.js';
import { CHANNEL, type Listener } from './listener.js';
import { nameBeside, Table } from './table.js';

const COLUMNS =
  'id text PRIMARY KEY, origin text NOT NULL, body text NOT NULL, backend integer NOT NULL, posted timestamptz NOT NULL';

/** The first half of the advisory lock that stands for a live process. The table's own locks have the two before it. */
const LIVE = 0x62_6f_6f_76;

/**
 * A later session may get the same pid. When another role's session began is hidden, but not when the server did.
 * PgBouncer keeps a session when its client has died, and only frees its locks. So an id ends in `@` and the second
 * half of a lock, which the session must hold too. The ids of the second release have no such ending.
 */
const IS_ALIVE = `(EXISTS (SELECT FROM pg_stat_activity WHERE pid = backend
    AND coalesce(backend_start, pg_postmaster_start_time()) <= posted)
  AND (id !~ '@\\d+$' OR EXISTS (SELECT FROM pg_locks WHERE locktype = 'advisory' AND pid = backend
    AND classid = ${LIVE} AND objid::text = substring(id FROM '\\d+$'))))`;

/** Each posting is a row in a second table. It counts while the session that listens for its process does. */
export class Postings {
  /** The store's open watches. */
  readonly listeners = new Set<Listener>();
  readonly #table: Table;
  readonly #viaPool: Query;
  readonly #own = new Map<string, string>();
  readonly #lock = randomInt(2 ** 31);
  readonly #turns = new Turns();

  constructor(table: string, viaPool: Query) {
    this.#table = new Table(nameBeside(table, 'processes'), COLUMNS);
    this.#viaPool = viaPool;
  }

  async post(id: string, text: string | undefined): Promise<void> {
    const isNew = !this.#own.has(id);
    if (text === undefined) this.#own.delete(id);
    else this.#own.set(id, text);
    await this.#turns.take(() => this.#write(id, isNew));
  }

  /** Posts all again, after the session that stood for them has ended. */
  renew(): void {
    for (const id of this.#own.keys()) this.#turns.take(() => this.#write(id, true)).catch(() => {});
  }

  read(): Promise<Posting[]> {
    return this.#turns.take(async () => {
      const query = this.#viaListener ?? this.#viaPool;
      const from = await this.#table.existingName(query);
      return from ? query<Posting>(`SELECT origin, body AS text FROM ${from} WHERE ${IS_ALIVE}`) : [];
    });
  }

  get #viaListener(): Query | undefined {
    return [...this.listeners].find(({ query }) => query)?.query;
  }

  async #write(id: string, isNew: boolean): Promise<void> {
    const [query, text] = [this.#viaListener, this.#own.get(id)];
    if (!query) throw new Error('The store is not being watched, or has lost its connection.');
    this.#table.forgetName();
    const table = await this.#table.name(query);
    const key = `${id}@${this.#lock}`;
    if (text === undefined || isNew) await query(`DELETE FROM ${table} WHERE id = $1 OR NOT ${IS_ALIVE}`, [key]);
    if (text === undefined) return;
    await query(`SELECT pg_advisory_lock_shared(${LIVE}, ${this.#lock})`);
    await query(
      `WITH written AS (INSERT INTO ${table} VALUES ($1, $2, $3, pg_backend_pid(), now()) ON CONFLICT (id)
        DO UPDATE SET body = excluded.body, backend = excluded.backend, posted = excluded.posted)
      SELECT pg_notify('${CHANNEL}', '') WHERE $4`,
      [key, ownOrigin(), text, isNew],
    );
  }
}
