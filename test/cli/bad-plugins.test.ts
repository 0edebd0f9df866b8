// The commands that get an operator past a plugin which ends or blocks every process that loads it.

import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileStore } from 'bootwright/node';
import { expect, test } from 'vitest';
import { cli } from '../support/cli.js';
import { BIN, config, devIn } from '../support/dev.js';
import { gate } from '../support/outcomes.js';
import { installPlugin } from '../support/plugins.js';
import { background, eventually, execute, projectWith } from '../support/processes.js';

const STRAY = `export default { name: 'p', boot() { void Promise.reject(new Error('device is offline')); }, deactivate: () => console.log('hook ran') };`;

function project(code, more = '') {
  const cwd = projectWith({
    'package.json': { type: 'module', dependencies: { p: '*' } },
    'bootwright.config.js': `import { discoverPlugins, fileStore } from 'bootwright/node';
      export default { modules: [{ name: 'site' }], plugins: () => discoverPlugins({ cwd: import.meta.dirname }),
        store: fileStore(new URL('store.json', import.meta.url)), ${more} };`,
    'store.json': { format: 1, modules: { p: { on: true, version: '1.0.0' } } },
  });
  installPlugin(cwd, 'p', '1.0.0', { 'index.js': code });
  const stored = () => JSON.parse(readFileSync(join(cwd, 'store.json'), 'utf8')).modules;
  const command = (line) => execute('node', [BIN, ...line.split(' ')], { cwd });
  return { cwd, stored, command, serve: (...args) => background('node', [BIN, 'run', ...args], { cwd }) };
}

test.each(['process.exit(3);', 'for (;;);', undefined])(
  'a plugin whose entry is %s is left out by --safe, and switched off by --force',
  async (code) => {
    const { cwd, stored, command, serve } = project(code ?? '');
    if (!code) rmSync(join(cwd, 'node_modules/p'), { recursive: true });
    const safe = serve('--safe');
    await safe.printed(/Started/);
    expect(stored()).toEqual({ p: { on: true, version: '1.0.0' } });
    expect(await command('deactivate p --force')).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^Recorded "p" as off/),
      stderr: '',
    });
    expect(stored()).toEqual({ p: { on: false, version: '1.0.0' } });
    await serve().printed(/Started/);
  },
);

test('deactivate outlasts the stray errors of its plugin, and runs its hook', async () => {
  const { stored, command } = project(STRAY);
  const { code, stderr } = await command('deactivate p');
  expect([code, stored().p.on, stderr.match(/device is offline|hook ran/g)?.toSorted()]).toEqual([
    0,
    false,
    ['device is offline', 'hook ran'],
  ]);
});

test('run restarts a plugin up to the limit of its config, and list shows the stack', async () => {
  const { stored, command, serve } = project(STRAY, 'supervise: { restarts: 2 }');
  const { printed, output } = serve();
  await printed(/"p" is down until/);
  expect([output.stderr.match(/Restarted "p"/g)?.length, stored().p.on]).toEqual([2, true]);
  await eventually(async () =>
    expect((await command('list')).stdout).toMatch(/not running[^]*device is offline\n +at .*index\.js/),
  );
});

test('dev serves on beside a plugin that fails at import, and applies the edit that mends it', async () => {
  const { page, save, printed } = await devIn('node', {
    'bootwright.config.js': config(
      `import { discoverPlugins, fileStore } from 'bootwright/node';`,
      '',
      `plugins: () => discoverPlugins({ dirs: ['plugins'] }), store: fileStore('store.json'), supervise: true`,
    ),
    'store.json': { format: 1, modules: { p: { on: true } } },
    'plugins/p/package.json': { name: 'p', type: 'module', bootwright: { plugin: 'index.js' } },
    'plugins/p/index.js': `void Promise.reject('at import'); ${STRAY}`,
  });
  await printed(/at import[^]*"p" is down until/);
  const [id] = await page();
  await save(
    { 'plugins/p/index.js': `export default { name: 'p', register: (c) => c.contribute('words').toValue('mended') };` },
    /Switched "p" on/,
  );
  expect(await page()).toEqual([id, 'mended']);
});

test('--force refuses what it cannot do, and changes nothing then', async () => {
  const { cwd, stored } = project('');
  const store = fileStore(join(cwd, 'store.json'));
  const force = (line) => cli(cwd, `deactivate ${line} --force`);
  expect(await cli(cwd, 'deactivate p --force --cascade')).toMatchObject({ code: 2 });
  expect(await force('sitte')).toMatchObject({ code: 1, stderr: expect.stringContaining('Did you mean "site"') });
  const held = gate();
  const locked = store.lock(() => held.opened);
  expect(await force('p --wait 0.2')).toMatchObject({ code: 1, stderr: expect.stringContaining('kill it first') });
  held.open();
  await locked;
  expect(stored()).toEqual({ p: { on: true, version: '1.0.0' } });
});

test('--force says what is off already, and waits for the running processes that can follow', async () => {
  const { cwd, stored, serve } = project(`export default { name: 'p' };`);
  const force = async (line) => (await cli(cwd, `deactivate ${line} --force`)).stdout;
  const { printed } = serve();
  await printed(/Started/);
  expect(JSON.parse(await force('p --json --wait 60'))).toEqual({
    state: 'off',
    switched: ['p'],
    followed: [expect.any(String)],
  });
  await printed(/Switched "p" off/);
  expect([await force('p'), stored().p.on]).toEqual(['"p" is off already.\n', false]);
});
