import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { defineModule, param, token } from 'bootwright';
import Libsql from 'libsql';

export type Database = Libsql.Database;
export const Database = token<Database>('blog.database');

export function openDatabase(file: string): Database {
  mkdirSync(dirname(file), { recursive: true });
  const db = new Libsql(file);
  // The command line and the server may have the file open at once.
  db.exec('PRAGMA busy_timeout = 5000; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL');
  return db;
}

export const database = defineModule({
  name: 'database',
  register(c) {
    c.bind(Database)
      .toFactory(openDatabase, [param<string>('blog.database')])
      .onDispose((db) => db.close());
  },
});
