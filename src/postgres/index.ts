import type { ModuleRecord, Store } from '../app/storage/store.js';
import { soonAfter } from '../async/deadline.js';
import { Turns } from '../async/turns.js';
import { expect, expectOptions, having } from '../errors/arguments.js';
import { BootwrightError, wrap } from '../errors/error.js';
import { poll } from '../node/poll.js';
import { Connection, queryOf, type Pool, type Query } from './connection.js';
import { CHANNEL, Listener } from './listener.js';
import { Postings } from './postings.js';
import { SettingsTable } from './settings.js';
import { Table } from './table.js';

const FORMAT = 1;
const COLUMNS = 'name text PRIMARY KEY, is_on boolean NOT NULL, version text, format integer NOT NULL';

export interface PostgresStoreOptions {
  /** In the pool's search path; made when it is missing. Apps that share a database each need their own. */
  table?: string;
}

/** A store in PostgreSQL, for an app with several replicas. It opens up to two connections beside the `pg` pool. */
export function postgresStore(pool: Pool, options?: PostgresStoreOptions): Store {
  expect('The argument of postgresStore()', ['a Pool from the package pg', having('query', 'Client')[1]], pool);
  expectOptions('postgresStore()', options, {
    table: [
      'a name of lower-case letters, digits and underscores',
      (name) => typeof name === 'string' && /^[a-z_][a-z\d_]{0,62}$/.test(name),
    ],
  });
  const turns = new Turns();
  const tableName = options?.table ?? 'bootwright_modules';
  const table = new Table(tableName, COLUMNS);
  const viaPool = queryOf(pool);
  const postings = new Postings(tableName, viaPool);
  const settings = new SettingsTable(tableName);
  /** While the lock is held, all goes through its connection: if the lock is lost, so is a write. */
  let query: Query = viaPool;

  async function read(): Promise<ModuleRecord[]> {
    const from = await table.name(query);
    // As text, whatever type parsers the pool has, and whatever columns a newer format has.
    const rows = (await query<{ row: string }>(`SELECT to_jsonb(it)::text AS row FROM ${from} AS it`)).map(
      ({ row }) => JSON.parse(row) as { name: string; is_on: boolean; version: string | null; format: number },
    );
    const foreign = rows.find(({ format }) => format !== FORMAT);
    if (foreign) {
      const message = `The store ${from} is in format ${foreign.format}, and this Bootwright reads format ${FORMAT}. It is left as it is. Upgrade Bootwright.`;
      throw new BootwrightError('STORE_UNREADABLE', message);
    }
    return rows.map(({ name, is_on: on, version }) => ({ name, on, ...(version !== null && { version }) }));
  }

  async function change(statement: (table: string) => string, values: unknown[]): Promise<void> {
    const send = query;
    await read();
    await send(`WITH changed AS (${statement(await table.name(send))}) SELECT pg_notify('${CHANNEL}', '')`, values);
  }

  async function locked<T>(work: (lost: AbortSignal) => Promise<T>, signal: AbortSignal | undefined): Promise<T> {
    const lost = new AbortController();
    const connection = new Connection(pool, (error) =>
      lost.abort(wrap('STORE_FAILED', 'The lock on the store was lost', error)),
    );
    const acquire = async (): Promise<void> => {
      await connection.open();
      await poll(() => table.tryLock(connection.query), signal);
    };
    try {
      await soonAfter(signal, acquire());
      query = async (...args) => (lost.signal.throwIfAborted(), connection.query(...args));
      return await work(lost.signal);
    } finally {
      query = viaPool;
      // This frees the lock.
      await connection.close();
    }
  }

  return {
    read,
    write: (records) =>
      change(
        (
          into,
        ) => `INSERT INTO ${into} (name, is_on, version, format) SELECT *, ${FORMAT} FROM unnest($1::text[], $2::boolean[], $3::text[])
          ON CONFLICT (name) DO UPDATE SET is_on = excluded.is_on, version = excluded.version`,
        [records.map(({ name }) => name), records.map(({ on }) => on), records.map(({ version }) => version ?? null)],
      ),
    delete: (name) => change((from) => `DELETE FROM ${from} WHERE name = $1`, [name]),
    readSettings: () => settings.read(query),
    writeSettings: (written) => settings.write(query, written),
    lock: (work, signal) => turns.take(() => locked(work, signal), signal),
    async watch(changed, failed) {
      // An app is starting. One that runs must not make a missing table anew: a restore may be under way.
      table.forgetName();
      settings.table.forgetName();
      const listener = new Listener(pool, changed, failed, () => postings.renew());
      await listener.open();
      postings.listeners.add(listener);
      return () => {
        postings.listeners.delete(listener);
        postings.renew();
        return listener.close();
      };
    },
    post: (id, text) => postings.post(id, text),
    postings: () => postings.read(),
  };
}
