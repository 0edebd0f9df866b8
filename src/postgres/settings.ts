import type { StoredSettings } from '../app/storage/store.js';
import { isRecord } from '../errors/arguments.js';
import { settingsUnreadable } from '../errors/error.js';
import type { Query } from './connection.js';
import { CHANNEL } from './listener.js';
import { nameBeside, Table } from './table.js';

const FORMAT = 1;
/** The settings are JSON in a `text` column, because `jsonb` refuses some strings and reorders keys. */
const COLUMNS = 'module text PRIMARY KEY, settings text NOT NULL, format integer NOT NULL';

/**
 * Each module's settings are a row in a table of their own, which a release that knows no settings never touches. The
 * first write makes it, so an app that stores none needs no right to.
 */
export class SettingsTable {
  readonly table: Table;

  constructor(records: string) {
    this.table = new Table(nameBeside(records, 'settings'), COLUMNS);
  }

  async read(query: Query): Promise<StoredSettings> {
    const from = await this.table.nameIfMade(query);
    // As text, whatever type parsers the pool has, and whatever columns a newer format has.
    const rows = from ? await query<{ row: string }>(`SELECT to_jsonb(it)::text AS row FROM ${from} AS it`) : [];
    const refuse = (reason: string): Error => settingsUnreadable(from!, reason);
    const entries = rows.map(({ row }) => {
      const { module, settings, format } = JSON.parse(row) as { module: string; settings: string; format: number };
      if (format !== FORMAT)
        throw refuse(`They are in format ${format}, and this Bootwright reads format ${FORMAT}. Upgrade Bootwright.`);
      const tree = parsed(settings);
      if (!isRecord(tree)) throw refuse(`Those of module "${module}" are not a JSON object.`);
      return [module, tree] as const;
    });
    return Object.fromEntries(entries);
  }

  /** One statement, and so one transaction. */
  async write(query: Query, settings: StoredSettings): Promise<void> {
    await this.read(query);
    const table = await this.table.name(query);
    await query(
      `WITH dropped AS (DELETE FROM ${table} WHERE module <> ALL ($1::text[])),
        written AS (INSERT INTO ${table} (module, settings, format) SELECT *, ${FORMAT} FROM unnest($1::text[], $2::text[])
          ON CONFLICT (module) DO UPDATE SET settings = excluded.settings)
      SELECT pg_notify('${CHANNEL}', '')`,
      [Object.keys(settings), Object.values(settings).map((tree) => JSON.stringify(tree))],
    );
  }
}

/** The parser's error is dropped, since it quotes the text, which may be a secret. */
function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
