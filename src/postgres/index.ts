import type { ModuleRecord, Store } from '../app/storage/store.js';
import { Turns } from '../async/turns.js';
import { expect, expectOptions, having } from '../errors/arguments.js';
import { BootwrightError } from '../errors/error.js';
import { poll } from '../node/poll.js';
import { newConnection, type Connection, type Pool } from './connection.js';
import { CHANNEL, Listener } from './listener.js';

const FORMAT = 1;
/** The first half of our advisory lock keys: "boot" in ASCII. The second is the table's OID, or 0 while making it. */
const LOCKS = 0x62_6f_6f_74;

export interface PostgresStoreOptions {
  /** In the pool's search path; made when it is missing. Apps that share a database each need their own. */
  table?: string;
}

interface Table {
  /** With its schema and quoted, by PostgreSQL itself. */
  readonly name: string;
  readonly key: number;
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
  let opening: Promise<Table> | undefined;
  let lockHolder: Connection | undefined;

  const table = (): Promise<Table> =>
    (opening ??= openTable(pool, options?.table ?? 'bootwright_modules').catch((error: unknown) => {
      opening = undefined;
      throw error;
    }));

  async function read(): Promise<ModuleRecord[]> {
    const { name: from } = await table();
    const rows = (await pool.query(`SELECT * FROM ${from}`)).rows as Array<{
      name: string;
      is_on: boolean;
      version: string | null;
      format: number;
    }>;
    const foreign = rows.find(({ format }) => format !== FORMAT);
    if (foreign) {
      const message = `The store ${from} is in format ${foreign.format}, and this Bootwright reads format ${FORMAT}. It is left as it is. Upgrade Bootwright.`;
      throw new BootwrightError('STORE_UNREADABLE', message);
    }
    return rows.map(({ name, is_on: on, version }) => (version === null ? { name, on } : { name, on, version }));
  }

  /** One statement, on the connection that holds the lock: if the lock is lost, so is the write. */
  async function change(statement: (table: string) => string, values: unknown[]): Promise<void> {
    await read();
    await (lockHolder ?? pool).query(
      `WITH changed AS (${statement((await table()).name)}) SELECT pg_notify('${CHANNEL}', '')`,
      values,
    );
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
    lock: (work, signal) =>
      turns.take(async () => {
        const { key } = await table();
        // Losing it shows in the next write. Ending it frees the lock.
        const connection = newConnection(pool, () => {});
        try {
          await connection.connect();
          await poll(
            async () =>
              (await connection.query('SELECT 1 WHERE pg_try_advisory_lock($1, $2)', [LOCKS, key])).rows.length > 0,
            signal,
          );
          lockHolder = connection;
          return await work();
        } finally {
          lockHolder = undefined;
          await connection.end();
        }
      }, signal),
    async watch(changed, failed) {
      const listener = new Listener(pool, changed, failed);
      await listener.open();
      return () => listener.close();
    },
  };
}

/** Finds the table, and makes it only if it is missing, so that a role without CREATE can use one made for it. */
async function openTable(pool: Pool, name: string): Promise<Table> {
  const find = async (): Promise<Table | undefined> => {
    const query = `SELECT format('%s.%I', relnamespace::regnamespace, relname) AS name, oid::int AS key FROM pg_class WHERE oid = to_regclass($1)`;
    return (await pool.query(query, [`"${name}"`])).rows[0] as Table | undefined;
  };
  const found = await find();
  if (found) return found;
  // IF NOT EXISTS alone fails when two processes run it at once. One query is one transaction.
  await pool.query(`SELECT pg_advisory_xact_lock(${LOCKS}, 0);
    CREATE TABLE IF NOT EXISTS "${name}" (name text PRIMARY KEY, is_on boolean NOT NULL, version text, format integer NOT NULL)`);
  return (await find())!;
}
