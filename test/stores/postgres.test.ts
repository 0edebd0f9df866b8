import { createApp } from 'bootwright';
import { postgresStore } from 'bootwright/postgres';
import pg from 'pg';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { released } from '../releases/builds.js';
import { reported, started, states } from '../support/apps.js';
import { rejection } from '../support/outcomes.js';
import { startPostgres } from '../support/postgres.js';
import { eventually } from '../support/processes.js';
import { conforms } from './conformance.js';
import { showsProcesses } from './postings.js';
import { servesReplicas } from './replicas.js';

let postgres;
let tables = 0;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres?.stop());

const newTable = () => `modules_${++tables}`;

/** One connection is all that the store may count on. */
function newPool(settings = {}) {
  const pool = new pg.Pool({ ...postgres.settings, max: 1, ...settings }).on('error', () => {});
  onTestFinished(() => pool.end());
  return pool;
}

conforms(() => {
  const table = newTable();
  return () => postgresStore(newPool(), { table });
});
servesReplicas(() => ({ settings: postgres.settings, table: newTable() }));
showsProcesses(
  () => ({ settings: postgres.settings, table: `${'long_'.repeat(10)}${newTable()}` }),
  ({ table }) => postgresStore(newPool(), { table }),
);

test('settings are in format 1, in a table that the first write makes, and a newer format is refused', async () => {
  const [pool, table] = [newPool(), newTable()];
  const store = postgresStore(pool, { table });
  await started({ store });
  expect((await pool.query('SELECT to_regclass($1) AS it', [`${table}_settings`])).rows).toEqual([{ it: null }]);
  await store.lock(() => store.writeSettings({ a: { b: 1 } }));
  const rows = async () => (await pool.query(`SELECT * FROM ${table}_settings`)).rows;
  expect(await rows()).toEqual([{ module: 'a', settings: '{"b":1}', format: 1 }]);
  await pool.query(`UPDATE ${table}_settings SET settings = '{ hunter2'`);
  expect((await rejection(store.readSettings())).message).toMatch(/module "a" are not a JSON object\.$/);
  await pool.query(`UPDATE ${table}_settings SET format = 2`);
  expect((await rejection(store.writeSettings({}))).message).toContain('Upgrade Bootwright');
  expect(await rows()).toHaveLength(1);
});

test.each(['first', 'second'])('an app of the %s release shares the store, and leaves the settings', async (name) => {
  const [table, old] = [newTable(), await released(name, ['postgres.js'])];
  const store = postgresStore(newPool(), { table });
  await store.lock(() => store.writeSettings({ p: { a: 1 } }));
  const app = old.createApp({ plugins: [{ name: 'p' }], store: old.postgresStore(newPool(), { table }) });
  await app.start();
  for (const call of ['activate', 'deactivate', 'uninstall']) await app[call]('p');
  await app.stop();
  expect(await store.readSettings()).toEqual({ p: { a: 1 } });
});

test('it opens format 1, and refuses a newer one without changing it', async () => {
  const pool = newPool();
  await pool.query(`CREATE TABLE bootwright_modules (name text PRIMARY KEY, is_on boolean NOT NULL, version text, format integer NOT NULL);
    INSERT INTO bootwright_modules VALUES ('views', true, '1.2.0', 1)`);
  const store = postgresStore(pool);
  expect(await store.read()).toEqual([{ name: 'views', on: true, version: '1.2.0' }]);
  await pool.query('UPDATE bootwright_modules SET format = 2');
  for (const use of [
    () => store.read(),
    () => store.write([{ name: 'views', on: false }]),
    () => store.delete('views'),
  ]) {
    expect(await rejection(use())).toMatchObject({
      code: 'STORE_UNREADABLE',
      message: expect.stringContaining('public.bootwright_modules is in format 2'),
    });
  }
  expect((await pool.query('SELECT is_on FROM bootwright_modules')).rows).toEqual([{ is_on: true }]);
});

test('a replica catches up with what it missed while the server was away', async () => {
  const table = newTable();
  const app = await started({ plugins: [{ name: 'p' }, { name: 'q' }], store: postgresStore(newPool(), { table }) });
  const errors = reported(app);
  // No notification is sent for this, so only reading again can find it.
  await newPool().query(`INSERT INTO ${table} VALUES ('p', true, NULL, 1)`);
  await postgres.server.stop();
  await eventually(() => expect(errors[0]?.code).toBe('STORE_FAILED'));
  await postgres.server.start();
  await eventually(() => expect(states(app).p).toBe('on'));
  await postgresStore(newPool(), { table }).write([{ name: 'q', on: true }]);
  await eventually(() => expect(states(app).q).toBe('on'));
});

test('an app shows again after the server was away, and runs unseen under a role that may not make the table', async () => {
  const table = newTable();
  const store = postgresStore(newPool(), { table });
  await started({ store });
  await postgres.server.stop();
  await postgres.server.start();
  await eventually(async () => expect(await store.postings()).toHaveLength(1));

  const other = newTable();
  await postgresStore(newPool(), { table: other }).read();
  await newPool().query(`CREATE ROLE humble LOGIN PASSWORD 'password'; GRANT ALL ON ${other} TO humble`);
  const humble = postgresStore(newPool({ user: 'humble', database: 'postgres' }), { table: other });
  const app = createApp({ store: humble, plugins: [{ name: 'p' }] });
  onTestFinished(() => app.stop());
  const errors = reported(app);
  await app.start();
  await app.activate('p');
  expect([errors, await humble.postings()]).toEqual([[], []]);
});

test('a hook can use the pool, and a switch whose lock was lost is not recorded', async () => {
  const pool = newPool();
  const store = postgresStore(pool, { table: newTable() });
  const activate = () => pool.query(`SELECT pg_terminate_backend(pid, 5000) FROM pg_locks WHERE locktype = 'advisory'`);
  const app = await started({ plugins: [{ name: 'p', activate }], store });
  expect((await rejection(app.activate('p'))).errors[0].code).toBe('STORE_FAILED');
  expect([states(app), await store.read()]).toEqual([{ p: 'off' }, []]);
});

test('a server that refuses the connection fails the start, and can be asked again', async () => {
  const store = postgresStore(newPool({ database: 'later' }));
  expect(await rejection(createApp({ store }).start())).toMatchObject({
    code: 'STORE_FAILED',
    message: expect.stringContaining('"later" does not exist'),
  });
  await rejection(store.read());
  await newPool().query('CREATE DATABASE later');
  expect(await store.read()).toEqual([]);
});

test('a wrong pool or table name is refused', () => {
  expect(() => postgresStore(new pg.Client())).toThrow('a Pool from the package pg');
  expect(() => postgresStore(newPool(), { table: 'a"; DROP TABLE b' })).toThrow('lower-case letters');
});
