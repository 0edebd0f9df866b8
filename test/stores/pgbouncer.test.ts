import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { postgresStore } from 'bootwright/postgres';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../support/ports.js';
import { startPostgres } from '../support/postgres.js';
import { background, eventually, folderWith } from '../support/processes.js';

test('behind PgBouncer in session mode, a killed process drops out although its session stays', async () => {
  const postgres = await startPostgres();
  onTestFinished(() => postgres.stop());
  const { host, user, password } = postgres.settings;
  const port = await freePort();
  const folder = folderWith({
    'pgbouncer.ini': `[databases]\n* = host=${host} port=${postgres.settings.port}\n[pgbouncer]\nlisten_addr = ${host}
listen_port = ${port}\nunix_socket_dir =\npool_mode = session\nauth_type = plain\nauth_file = users.txt\n`,
    'users.txt': `"${user}" "${password}"`,
  });
  chmodSync(folder, 0o755);
  const asUser = process.getuid?.() === 0 ? ['--user', 'nobody'] : [];
  await background(process.env.PGBOUNCER ?? '/usr/sbin/pgbouncer', [...asUser, 'pgbouncer.ini'], {
    cwd: folder,
  }).printed(/process up/);

  const direct = new pg.Pool(postgres.settings);
  onTestFinished(() => direct.end());
  const store = postgresStore(direct, { table: 'modules' });
  const job = {
    place: { settings: { ...postgres.settings, port }, table: 'modules' },
    log: join(folder, 'log'),
    version: '1.0.0',
    job: 'serve',
  };
  const { child, printed } = background('node', [join(import.meta.dirname, 'replica.js'), JSON.stringify(job)]);
  await printed('started');
  await eventually(async () => expect(await store.postings!()).toHaveLength(1));
  child.kill('SIGKILL');
  await eventually(async () => expect(await store.postings!()).toEqual([]));
  expect((await direct.query('SELECT FROM modules_processes JOIN pg_stat_activity ON pid = backend')).rowCount).toBe(1);
});
