import { createHash } from 'node:crypto';
import type { Query } from './connection.js';

/** The first half of the lock whose second is the table's OID, or 0 while making it: "boot" in ASCII. */
const BY_OID = 0x62_6f_6f_74;
/** The first half of the lock whose second is a hash of the table's name. */
const BY_NAME = BY_OID + 1;

/** The name of a further table of the store. A name holds 63 characters, so a long one is shortened with a hash. */
export function nameBeside(table: string, suffix: string): string {
  const hash = createHash('sha256').update(table).digest('hex').slice(0, 8);
  return `${table.length > 53 ? table.slice(0, 45) + hash : table}_${suffix}`;
}

/**
 * A table of the store, and its advisory locks. The lock by name outlasts a restore, which gives the table another OID.
 * The first release locks only the OID that it found at its start, so every OID that we have seen is locked too.
 */
export class Table {
  readonly #given: string;
  readonly #columns: string;
  readonly #oids = new Set<number>();
  #name: string | undefined;

  constructor(given: string, columns: string) {
    this.#given = given;
    this.#columns = columns;
  }

  /** With its schema and quoted. It is made only if it is missing, so that a role without CREATE can use one made for it. */
  async name(query: Query): Promise<string> {
    const found = await this.nameIfMade(query);
    if (found !== undefined) return found;
    // IF NOT EXISTS alone fails when two processes run it at once. One query is one transaction.
    await query(`SELECT pg_advisory_xact_lock(${BY_OID}, 0);
      CREATE TABLE IF NOT EXISTS "${this.#given}" (${this.#columns})`);
    return (this.#name = (await this.existingName(query))!);
  }

  /** Like `name`, but it makes no table. */
  async nameIfMade(query: Query): Promise<string | undefined> {
    return (this.#name ??= await this.existingName(query));
  }

  existingName(query: Query): Promise<string | undefined> {
    return this.#find(query, `"${this.#given}"`);
  }

  forgetName(): void {
    this.#name = undefined;
  }

  /** Says whether the session has all the locks. It keeps those that it got, and nobody waits for them in another order. */
  async tryLock(query: Query): Promise<boolean> {
    const name = await this.name(query);
    const take = async (...key: [number, number]): Promise<boolean> =>
      (await query('SELECT 1 WHERE pg_try_advisory_lock($1, $2)', key)).length > 0;
    if (!(await take(BY_NAME, createHash('sha256').update(name).digest().readInt32BE()))) return false;
    await this.#find(query, name);
    for (const oid of this.#oids) if (!(await take(BY_OID, oid))) return false;
    return true;
  }

  async #find(query: Query, name: string): Promise<string | undefined> {
    const [found] = await query<{ name: string; oid: number }>(
      `SELECT format('%s.%I', relnamespace::regnamespace, relname) AS name, oid::int FROM pg_class WHERE oid = to_regclass($1)`,
      [name],
    );
    if (found) this.#oids.add(found.oid);
    return found?.name;
  }
}
