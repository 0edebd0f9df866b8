// The commands for settings, beside running apps. Those run in this process, and share only the store with the command.

import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { config } from 'bootwright/modules/config';
import { fileStore } from 'bootwright/node';
import * as v from 'valibot';
import { expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { released } from '../releases/builds.js';
import { started, states } from '../support/apps.js';
import { cli } from '../support/cli.js';
import { raise } from '../support/outcomes.js';
import { eventually, projectWith } from '../support/processes.js';
import { configurable, DIGEST } from '../support/settings.js';

function project(options: any = { modules: [configurable([], 'digest')] }) {
  const cwd = projectWith({ 'bootwright.config.js': 'export default globalThis.options;', 'app.json': {} });
  const store = () => fileStore(join(cwd, 'state/state.json'));
  const given = typeof options === 'function' ? options(cwd) : options;
  vi.stubGlobal('options', { store: store(), ...given });
  onTestFinished(() => void vi.unstubAllGlobals());
  const replica = (more = {}): Promise<any> => started({ store: store(), ...given, ...more });
  return { cwd, store, replica, run: (line, more = {}) => cli(cwd, line, more) };
}

test('set and unset have been followed by every running app when the command ends', async () => {
  const { replica, run } = project();
  const apps = [await replica(), await replica()];
  const hours = () => apps.map((app) => app.get('digest').hour);
  expect(await run('set digest.hour 9 --dry-run')).toMatchObject({
    stdout: 'Would set "digest.hour".\nWould restart "digest".\n',
  });
  expect(hours()).toEqual([6, 6]);
  expect([await run('set digest.hour 9'), hours()]).toEqual([
    { code: 0, stdout: 'Set "digest.hour".\n', stderr: '' },
    [9, 9],
  ]);
  expect((await run('set digest.hour 9')).stdout).toContain('already');
  expect(JSON.parse((await run('unset digest.hour --json')).stdout)).toEqual({
    changed: ['digest.hour'],
    followed: [expect.any(String), expect.any(String)],
  });
  expect([hours(), (await run('unset digest.hour')).stdout]).toEqual([
    [6, 6],
    'Nothing is stored for "digest.hour".\n',
  ]);
});

test.each([
  [z.number(), '9', 9],
  [z.number(), '-0.5', -0.5],
  [z.number().catch(1), '007', 7],
  [z.coerce.boolean(), 'false', false],
  [z.string(), '007', '007'],
  [z.string(), '', ''],
  [z.string(), '{"a":1}', '{"a":1}'],
  [z.string().nullable(), 'null', 'null'],
  [z.number().nullable(), 'null', null],
  [z.union([z.literal('auto'), z.number()]), '9', 9],
  [z.array(z.string()), '["a"]', ['a']],
  [z.object({ a: z.number() }), '{"a":1}', { a: 1 }],
  [v.number(), '9', 9],
  [v.string(), '007', '007'],
])('set converts text as the schema asks (%#)', async (schema: any, text, value) => {
  const section = schema.parse ? z.object({ it: schema.optional() }) : v.object({ it: v.optional(schema) });
  const { store, run } = project({ modules: [configurable([], 'm', section)] });
  expect(await run(['set', 'm.it', text])).toMatchObject({ code: 0, stderr: '' });
  expect(await store().readSettings()).toEqual({ m: { m: { it: value } } });
});

test.each([
  ['set digest.hour nine', 1, /"digest.hour" is not valid/],
  ['set digest.hour 99 --dry-run', 1, /would be refused[^]*"digest.hour" is not valid/],
  ['set digest.huor 9', 1, /Did you mean "hour"/],
  ['set __proto__.x 9', 1, /cannot be stored/],
  ['set digest.hour', 2, /needs a value/],
  ['set digest..hour 9', 2, /no path/],
  ['set digest.hour 1 digest.hour 2', 2, /cannot both/],
  ['set digest.hour 1 --stdin', 2, /takes one path/],
  ['upgrade --set digest.hour', 2, /needs a path and a value/],
  ['settings digets', 1, /Did you mean "digest"/],
  ['reload', 1, /no running process/],
])('"%s" is refused', async (line, code, message) => {
  const { store, run } = project();
  expect(await run(line)).toEqual({ code, stdout: '', stderr: expect.stringMatching(message) });
  expect(await store().readSettings()).toEqual({});
});

test.each([
  [
    'ready hook fails with it',
    {
      modules: [
        configurable([], 'digest', DIGEST, {
          ready: (c) => c.get('digest').hour === 3 && raise(new Error('too early')),
        }),
      ],
    },
    /too early/,
  ],
  [
    'environment hides it',
    { modules: [config({ envPrefix: 'A_', env: { A_DIGEST__TO: 'x' } }), configurable([], 'digest')] },
    /A_DIGEST__TO/,
  ],
])('a change is taken back everywhere if one app’s %s', async (_, options, reason) => {
  const { store, replica, run } = project();
  const apps = [await replica(), await replica(options)];
  await run('set digest.hour 9');
  const { code, stderr } = await run('set digest.hour 3 digest.to b');
  expect([code, stderr]).toEqual([1, expect.stringMatching(/taken back \(1 of 2 processes failed\)/)]);
  expect(stderr).toMatch(reason);
  expect([apps.map((app) => app.get('digest').hour), await store().readSettings()]).toEqual([
    [9, 9],
    { digest: { digest: { hour: 9 } } },
  ]);
});

test('settings shows each value with its source, and a secret is nowhere but in the settings file', async () => {
  const modules = (cwd) => [
    config({ cwd, files: ['app.json'], envPrefix: 'A_', env: { A_DIGEST__TO: '\u001B[31m' } }),
    configurable([], 'digest'),
  ];
  const { cwd, replica, run } = project((at) => ({
    modules: modules(at),
    plugins: [configurable([], 'ext', z.object({ room: z.string() }))],
  }));
  writeFileSync(join(cwd, 'app.json'), '{ "digest": { "hour": 7 } }');
  const app = await replica();
  const outputs = [
    await run('set digest.token hunter2 --stack'),
    await run('set digest.token --stdin', { input: 'hunter2-long\n' }),
    await run('settings --json'),
  ];
  expect([outputs.map(({ code }) => code), app.get('digest').token]).toEqual([[1, 0, 0], 'hunter2-long']);
  expect((await run('settings')).stdout.replaceAll(/ +/g, ' ').split('\n')).toEqual([
    `digest.hour 7 file ${join(cwd, 'app.json')}`,
    'digest.to "\\u001b[31m" environment A_DIGEST__TO',
    'digest.token (secret) stored',
    'digest.smtp.host "localhost" default',
    'digest.smtp.tls true default',
    '',
  ]);
  expect((await run('settings ext')).stdout).toMatch(/^ext.room +\(required\)\nThe setting "ext.room" is not set/);
  expect(JSON.stringify(outputs)).not.toContain('hunter2');
  const files = readdirSync(join(cwd, 'state'), { withFileTypes: true }).filter((it) => it.isFile());
  const holders = files.filter(({ name }) => readFileSync(join(cwd, 'state', name), 'utf8').includes('hunter2'));
  expect(holders.map(({ name }) => name)).toEqual(['state.json.settings']);
});

test('an app that cannot start without a setting can be given it', async () => {
  const { replica, run } = project({
    modules: [configurable([], 'db', z.object({ url: z.string(), size: z.number() }))],
  });
  expect(await run('set db.size x')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^error.*\n.*"db.size" is not valid/),
  });
  expect(await run('set db.size 1')).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/^warning: The change was not tried/),
  });
  await run('set db.url u');
  expect((await replica()).get('db')).toEqual({ url: 'u', size: 1 });
});

test('reload makes the running apps read their files, and names what is wrong in them', async () => {
  const { cwd, replica, run } = project((at) => ({
    modules: [config({ cwd: at, files: ['app.json'] }), configurable([], 'digest')],
  }));
  const app = await replica();
  writeFileSync(join(cwd, 'app.json'), '{ "digest": { "hour": 7 } }');
  expect([(await run('reload')).stdout, app.get('digest').hour]).toEqual(['Reloaded 1 process.\n', 7]);
  writeFileSync(join(cwd, 'app.json'), '{ "digest": { "hour": 77 } }');
  expect(await run('reload')).toMatchObject({ code: 1, stderr: expect.stringContaining('"digest.hour" is not valid') });
  expect(app.get('digest').hour).toBe(7);
});

test('upgrade changes the settings that the new version rejects, in the same step', async () => {
  const schemas = { '1.0.0': z.strictObject({ mode: z.boolean() }), '2.0.0': z.strictObject({ level: z.number() }) };
  const [disk, upgrade] = [{ version: '1.0.0' }, vi.fn()];
  const listing = (version) => ({
    name: 'ext',
    version,
    load: async () => configurable([], 'ext', schemas[version], { upgrade }),
  });
  const { replica, run } = project({ plugins: () => [listing(disk.version)] });
  const app = await replica();
  await run('set ext.mode true');
  await run('activate ext');
  disk.version = '2.0.0';
  expect(await run('upgrade ext')).toMatchObject({ code: 1, stderr: expect.stringContaining('--set ext.level=') });
  expect(await run('upgrade ext --set ext.level=x --unset ext.mode')).toMatchObject({ code: 1 });
  expect([app.get('ext'), upgrade.mock.calls.length]).toEqual([{ mode: true }, 0]);
  expect(await run('upgrade ext --set ext.level=3 --unset ext.mode')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Upgraded "ext" to 2.0.0 in 1 process.'),
  });
  expect([app.get('ext'), states(app), upgrade.mock.calls.length]).toEqual([{ level: 3 }, { ext: 'on' }, 1]);

  disk.version = '1.0.0';
  expect(await run('upgrade ext --set ext.mode=false --unset ext.level')).toMatchObject({ code: 0 });
  expect([app.get('ext'), app.status()[0].version]).toEqual([{ mode: false }, '1.0.0']);
});

test.each([
  ['works', () => {}, 0, /^(?![^]*taken back)/, 2],
  ['fails', () => raise(new Error('port taken')), 1, /taken back[^]*port taken/, 'low'],
])('upgrade --set, with a secret that only the running app has, %s', async (_, boot, code, printed, level) => {
  const schemaOf = (it) => z.object({ key: z.string(), level: it });
  const code1 = configurable([], 'ext', schemaOf(z.enum(['low'])));
  const code2 = configurable([], 'ext', schemaOf(z.number()), { boot });
  const disk = { name: 'ext', version: '1.0.0', load: async () => code1 };
  const { replica, run, store } = project({ plugins: () => [{ ...disk }] });
  const app = await replica({ parameters: { ext: { key: 'secret' } } });
  await app.configure({ ext: { level: 'low' } });
  await app.activate('ext');
  Object.assign(disk, { version: '2.0.0', load: async () => code2 });
  expect(await run('upgrade ext --set ext.level=2')).toMatchObject({ code, stderr: expect.stringMatching(printed) });
  expect([app.get('ext').level, await store().readSettings()]).toEqual([level, { ext: { ext: { level } } }]);
});

test('set replaces a stored record, keeps a number exact, and takes only text from standard input', async () => {
  const schema = z.object({ limits: z.record(z.string(), z.number()), id: z.number(), key: z.string() }).partial();
  const { replica, run } = project({ modules: [configurable([], 'ext', schema)] });
  const app = await replica();
  for (const json of ['{"a":1}', '{"b":2}']) await run(['set', 'ext.limits', json]);
  expect(await run('set ext.id 12345678901234567890')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('too large'),
  });
  await run('set ext.key --stdin', { input: Buffer.from('\uFEFFpäss\r\n', 'utf16le') });
  for (const input of ['', Buffer.from([0xe4, 0x41])])
    expect((await run('set ext.key --stdin', { input })).code).toBe(2);
  expect(app.get('ext')).toEqual({ limits: { b: 2 }, key: 'päss' });
});

test.each(['first', 'second'])(
  'an app of the %s release is not waited for, and never erases settings',
  async (name) => {
    const plugins = [{ name: 'p', version: '1.0.0' }];
    const { cwd, store, run } = project({ modules: [configurable([], 'digest')], plugins });
    const old = await released(name, ['node.js']);
    const app = old.createApp({ plugins, store: old.fileStore(join(cwd, 'state/state.json')) });
    await app.start();
    onTestFinished(() => app.stop());
    const { code, stderr } = await run('set digest.hour 9');
    expect([code, stderr.includes('runs an older Bootwright')]).toEqual([0, name === 'second']);
    for (const call of ['activate', 'deactivate', 'uninstall']) await app[call]('p');
    expect(await store().readSettings()).toEqual({ digest: { digest: { hour: 9 } } });
  },
);

test('overview shows a module in each running process, with the failure of the one that could not follow', async () => {
  const { replica } = project({ plugins: [{ name: 'p', version: '1.0.0' }] });
  const broken = { name: 'p', version: '1.0.0', boot: () => raise(new Error('no device here')) };
  const [app] = [await replica(), await replica({ plugins: [broken] })];
  await app.activate('p');
  await eventually(async () => {
    const [{ running }] = await app.overview();
    expect(running.toSorted((a, b) => a.state.localeCompare(b.state))).toMatchObject([
      {
        state: 'failed',
        version: undefined,
        lastFailure: { module: 'p', message: expect.stringContaining('no device here') },
      },
      { state: 'on', version: '1.0.0', lastFailure: undefined },
    ]);
  });
});
