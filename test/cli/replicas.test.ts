import { join } from 'node:path';
import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { underLoad } from '../support/load.js';
import { installPlugin } from '../support/plugins.js';
import { startPostgres } from '../support/postgres.js';
import { background, execute, folderWith, projectWith, ROOT } from '../support/processes.js';

const BIN = join(ROOT, 'dist/bin.js');

test('three replicas on PostgreSQL upgrade under load: one migrates, one follows, and one that lacks the code says so', async () => {
  const { settings, stop } = await startPostgres();
  onTestFinished(stop);
  const log = join(folderWith({ log: '' }), 'log');
  const config = `
    import { http, HttpServer } from 'bootwright/modules/http';
    import { discoverPlugins } from 'bootwright/node';
    import { postgresStore } from 'bootwright/postgres';
    import pg from ${JSON.stringify(join(ROOT, 'node_modules/pg/lib/index.js'))};
    export default {
      modules: [http(), { name: 'banner', requires: ['http'], ready: (c) => console.log(c.get(HttpServer).url) }],
      plugins: () => discoverPlugins(),
      parameters: { http: { port: 0 } },
      store: postgresStore(new pg.Pool(${JSON.stringify(settings)})),
    };`;
  const release = (cwd, version, members = '') =>
    installPlugin(cwd, 'p', version, {
      'index.js': `
        import { appendFileSync } from 'node:fs';
        import { route } from 'bootwright/modules/http';
        export default {
          name: 'p',
          requires: ['http'],
          register: (c) => route(c, 'GET', '/', async (h) => h.text('${version} ' + (await import('./late.js')).default)),
          upgrade: (c, from) => appendFileSync(${JSON.stringify(log)}, from + ' to ${version};'),
          ${members}
        };`,
      'late.js': `export default '${version}';`,
    });
  const machines = [1, 2, 3].map(() =>
    projectWith({ 'package.json': { type: 'module', dependencies: { p: '*' } }, 'bootwright.config.js': config }),
  );
  const command = (...args) => execute('node', [BIN, ...args], { cwd: machines[0] });
  for (const cwd of machines) release(cwd, '1.0.0');
  const replicas = machines.map((cwd) => background('node', [BIN, 'run'], { cwd }));
  await Promise.all(replicas.map(({ printed }) => printed('Started')));
  const urls = replicas.map(({ output }) => output.stdout.trim());
  const answers = () => Promise.all(urls.map(async (url) => (await fetch(url)).text()));
  expect((await command('activate', 'p')).code).toBe(0);
  expect(await answers()).toEqual(['1.0.0 1.0.0', '1.0.0 1.0.0', '1.0.0 1.0.0']);

  const seen = await underLoad(urls, async () => {
    for (const cwd of machines.slice(0, 2)) release(cwd, '2.0.0');
    expect(await command('upgrade', 'p')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(`1 of 3 processes failed[^]*process ${replicas[2].child.pid} .*not installed here`),
    });
    expect(await answers()).toEqual(['2.0.0 2.0.0', '2.0.0 2.0.0', '1.0.0 1.0.0']);
    expect((await command('list')).stdout).toMatch(
      /stored 2.0.0 {2}running (2.0.0 in 2, 1.0.0 in 1|1.0.0 in 1, 2.0.0 in 2)/,
    );
    await replicas[2].printed('1.0.0 serves on');

    release(machines[2], '2.0.0');
    expect((await command('upgrade')).stdout).toBe('Upgraded "p" to 2.0.0 in 3 processes.\n');
    for (const cwd of machines) release(cwd, '3.0.0', `upgrade: undefined, ready() { throw new Error('broken'); }`);
    expect(await command('upgrade')).toMatchObject({ code: 1, stderr: expect.stringMatching(/3 of 3[^]*broken/) });
    expect(await answers()).toEqual(['2.0.0 2.0.0', '2.0.0 2.0.0', '2.0.0 2.0.0']);
  });
  expect([seen, readFileSync(log, 'utf8')]).toEqual([['200 1.0.0 1.0.0', '200 2.0.0 2.0.0'], '1.0.0 to 2.0.0;']);
  expect((await command('list')).stdout).toMatch(/p +3.0.0 +on +stored 2.0.0 +running 2.0.0\n/);
  await replicas[0].printed('Upgraded "p" to 2.0.0.');
});
