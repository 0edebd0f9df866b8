import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { createApp } from 'bootwright';
import { postgresStore } from 'bootwright/postgres';
import pg from 'pg';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { started } from '../support/apps.js';
import { rejection } from '../support/outcomes.js';
import { startPostgres } from '../support/postgres.js';

let postgres;
let tables = 0;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres?.stop());

const newTable = () => `modules_${++tables}`;
const isFree = (store) => store.lock(async () => true, AbortSignal.timeout(300)).catch(() => false);

function newPool(settings = {}) {
  const pool = new pg.Pool({ ...postgres.settings, ...settings }).on('error', () => {});
  onTestFinished(() => void pool.end());
  return pool;
}

/** A way to the server that can go silent: it then carries nothing and closes nothing. */
async function relay() {
  const sockets = [];
  let isSilent = false;
  const server = createServer({ allowHalfOpen: true }, (near) => {
    const far = connect({ port: postgres.settings.port, host: '127.0.0.1', allowHalfOpen: true });
    sockets.push(...[near, far].map((socket) => socket.on('error', () => {})));
    if (!isSilent) near.pipe(far).pipe(near);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => [...sockets, server].forEach((it) => (it === server ? it.close() : it.destroy())));
  const silence = () => {
    isSilent = true;
    for (const socket of sockets) socket.unpipe();
  };
  return { port: (server.address() as any).port, silence };
}

test('the lock outlasts idle_session_timeout, and its session is probed by the server', async () => {
  const table = newTable();
  let client;
  const pool = newPool({ options: '-c idle_session_timeout=300', onConnect: (it) => void (client = it) });
  await postgresStore(pool, { table }).lock(async (lost) => {
    await sleep(900);
    expect([lost.aborted, await isFree(postgresStore(newPool(), { table }))]).toEqual([false, false]);
    const { rows } = await client.query(`SELECT current_setting('tcp_keepalives_idle')::int
      + current_setting('tcp_keepalives_interval')::int * current_setting('tcp_keepalives_count')::int AS seconds`);
    expect(rows).toEqual([{ seconds: 40 }]);
  });
});

test('the lock outlasts a restore of the table, and covers the OIDs that the first release locks', async () => {
  const [table, pool] = [newTable(), newPool()];
  const store = postgresStore(pool, { table });
  const oid = async () => (await pool.query('SELECT $1::regclass::int AS oid', [table])).rows[0].oid;
  const before = await store.lock(async () => {
    const old = await oid();
    await pool.query(
      `CREATE TABLE copy (LIKE ${table} INCLUDING ALL); DROP TABLE ${table}; ALTER TABLE copy RENAME TO ${table}`,
    );
    expect(await isFree(postgresStore(newPool(), { table }))).toBe(false);
    return old;
  });
  await store.lock(async () => {
    for (const key of [before, await oid()])
      expect((await pool.query('SELECT pg_try_advisory_xact_lock($1, $2) AS got', [0x62_6f_6f_74, key])).rows).toEqual([
        { got: false },
      ]);
  });
});

test.each(['activate', 'deactivate'])('a lock that is lost aborts the signal of %s', async (hook) => {
  const pool = newPool();
  let reason;
  const run = async ({ signal }) => {
    const aborted = once(signal, 'abort');
    await pool.query(`SELECT pg_terminate_backend(pid) FROM pg_locks WHERE locktype = 'advisory'`);
    await aborted;
    reason = signal.reason;
  };
  const app = await started({
    plugins: [{ name: 'p', [hook]: run }],
    store: postgresStore(pool, { table: newTable() }),
  });
  await rejection(app.activate('p').then(() => app.deactivate('p')));
  expect(reason).toMatchObject({
    code: 'STORE_FAILED',
    message: expect.stringContaining('lock on the store was lost'),
  });
});

test('a lock whose connection goes silent counts as lost', async () => {
  const { port, silence } = await relay();
  const reason = await postgresStore(newPool({ port }), { table: newTable() }).lock(async (lost) => {
    silence();
    await once(lost, 'abort');
    return lost.reason;
  });
  expect(reason.message).toContain('did not answer in time');
});

test('a stop is heeded while the server is silent: in a start, in a switch and at rest', async () => {
  const { port, silence } = await relay();
  const shutdown = vi.fn();
  const store = () => postgresStore(newPool({ port }), { table: newTable() });
  const newApp = () => createApp({ modules: [{ name: 'm', shutdown }], plugins: [{ name: 'p' }], store: store() });
  const [starting, switching, resting] = [newApp(), newApp(), newApp()];
  await Promise.all([switching.start(), resting.start()]);
  silence();
  const failures = Promise.all([rejection(starting.start()), rejection(switching.activate('p'))]);
  await sleep(50);
  await Promise.all([starting, switching, resting].map((app) => app.stop()));
  // A deadline would have given STORE_FAILED.
  expect([(await failures).map(({ code }) => code), shutdown.mock.calls.length]).toEqual([
    ['START_ABORTED', 'START_ABORTED'],
    2,
  ]);
});

test.each([
  ['onConnect', (setUp) => newPool({ onConnect: setUp })],
  ['verify', (setUp) => newPool({ verify: (client, done) => void setUp(client).then(() => done()) })],
  ['connect', (setUp) => newPool().on('connect', (client) => void setUp(client))],
])('the pool’s %s sets up the store’s connections too', async (schema, poolWith) => {
  const pool = poolWith((client) => client.query(`SET search_path = "${schema}"`));
  await pool.query(`CREATE SCHEMA "${schema}"`);
  const store = postgresStore(pool);
  await store.lock(() => store.write([{ name: 'a', on: true }]));
  expect((await pool.query(`SELECT name FROM "${schema}".bootwright_modules`)).rows).toEqual([{ name: 'a' }]);
});

test('a pool with type parsers of its own serves, and a table that was dropped is made at the next start', async () => {
  const [table, pool] = [newTable(), newPool({ types: { getTypeParser: () => String } })];
  const store = postgresStore(pool, { table });
  const app = await started({ modules: [{ name: 'm' }], store });
  await app.stop();
  await pool.query(`DROP TABLE ${table}`);
  await app.start();
  expect(await store.read()).toEqual([{ name: 'm', on: true }]);
});
