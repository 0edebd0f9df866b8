import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { AppControl, createApp, lifecycle, memoryStore, param } from 'bootwright';
import { config } from 'bootwright/modules/config';
import * as v from 'valibot';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { logged, reported, started, states, storeWithOn } from '../support/apps.js';
import { raise, rejection } from '../support/outcomes.js';
import { eventually, folderWith } from '../support/processes.js';
import { configurable, DIGEST } from '../support/settings.js';

const ROOM = z.object({ room: z.string(), floor: z.number() });
const keysOf = (error) => error.errors.map(({ path }) => path[0]);

async function digestApp(members = {}, options: any = {}) {
  const [log, store] = [[], options.store ?? memoryStore()];
  const modules = [...(options.modules ?? []), configurable(log, 'digest', options.schema ?? DIGEST, members)];
  const app = await started({ modules, store, parameters: options.parameters, plugins: options.plugins });
  log.length = 0;
  return { app, log, store };
}

describe('a change', () => {
  test('reboots and rebuilds only what has read the setting, and is then stored and published', async () => {
    const [others, events] = [[], []];
    const reader = {
      name: 'reader',
      register: (c) => c.bind('hour').toFactory((it) => [it], [param('digest.hour', 0)]),
    };
    const { app, log, store } = await digestApp({}, { modules: [logged(others, 'other'), reader] });
    app.on(lifecycle.configured, ({ keys }) => void events.push(keys));
    expect(app.get('hour')).toEqual([0]);
    others.length = 0;
    await app.configure({ digest: { hour: 9, smtp: { tls: false } } });
    expect(log).toEqual([['digest', { hour: 9, smtp: { host: 'localhost', tls: false } }]]);
    expect([others, app.get('hour'), events]).toEqual([[], [9], [['digest.hour', 'digest.smtp.tls']]]);
    expect(await store.readSettings()).toEqual({ digest: { digest: { hour: 9, smtp: { tls: false } } } });

    await app.configure({ digest: { hour: 9 } });
    expect([log.length, events.length]).toEqual([1, 1]);
    await app.stop();
    await app.start();
    expect(app.get<any>('digest').hour).toBe(9);
  });

  test('removes a stored value, or all under a path, for undefined', async () => {
    const { app, store } = await digestApp();
    await app.configure({ digest: { hour: 9, to: 'a', smtp: { tls: false } } });
    await app.configure({ digest: { hour: undefined, smtp: undefined } });
    expect(app.get('digest')).toEqual({ hour: 6, to: 'a', smtp: { host: 'localhost', tls: true } });
    await app.configure({ digest: undefined, never: undefined });
    expect(await store.readSettings()).toEqual({});
  });

  test.each([
    [{ digest: { hour: 24, to: 5 } }, ['digest.hour', 'digest.to'], 'is not valid'],
    [{ digest: { huor: 9, to: 'a' } }, ['digest.huor'], 'Did you mean "hour"?'],
    [{ digest: { smtp: { unheard: 1 } } }, ['digest.smtp.unheard'], 'It knows host, tls.'],
    [{ digest: { hour: { of: 1 } } }, ['digest.hour.of'], 'is not known to module "digest"'],
    [{ digest: 5 }, ['digest'], 'is not valid'],
    [{ diegst: { hour: 9 } }, ['diegst.hour'], 'Did you mean "digest"?'],
    [{ 'digest.hour': 9 }, ['digest.hour'], 'nested objects'],
    [{ digest: { to: new Date() } }, ['digest.to'], 'not plain JSON'],
    [{ digest: { hour: NaN } }, ['digest.hour'], 'not plain JSON'],
    [JSON.parse('{"digest":{"__proto__":{"a":1}}}'), ['digest.__proto__.a'], 'because of its name'],
  ])('of %j is refused by key, and changes nothing', async (changes, keys, words) => {
    const { app, log, store } = await digestApp();
    const error = await rejection(app.configure(changes));
    expect([error.code, keysOf(error)]).toEqual(['INVALID_CONFIG', keys]);
    expect(error.message).toContain(words);
    expect([log, await store.readSettings()]).toEqual([[], {}]);
    expect((await app.preview('configure', changes)).problems.map(({ path }) => path[0])).toEqual(keys);
  });

  test('is checked for unknown keys in lists, unions and records, and by a schema without a JSON Schema', async () => {
    const target = z.discriminatedUnion('kind', [
      z.object({ kind: z.literal('mail'), to: z.string() }),
      z.object({ kind: z.literal('hook'), url: z.string() }),
    ]);
    const schema = z.object({ all: z.array(target), one: target, headers: z.record(z.string(), z.string()) }).partial();
    const { app } = await digestApp({}, { schema });
    await app.configure({ digest: { one: { kind: 'hook', url: 'u' }, headers: { 'x.y': '1' } } });
    const typo = { digest: { all: [{ kind: 'mail', to: 'a', cc: 'b' }] } };
    expect(keysOf(await rejection(app.configure(typo)))).toEqual(['digest.all.0.cc']);

    const renaming = v.pipe(
      v.object({ hour: v.optional(v.number(), 6) }),
      v.transform(({ hour }) => ({ at: hour })),
    );
    const plain = (await digestApp({}, { schema: renaming })).app;
    await plain.configure({ digest: { hour: 9 } });
    expect(keysOf(await rejection(plain.configure({ digest: { huor: 9 } })))).toEqual(['digest.huor']);
    expect(plain.get('digest')).toEqual({ at: 9 });
  });

  test('whose boot fails is undone, and never reaches the store', async () => {
    const { app, log, store } = await digestApp({ boot: (_, { hour }) => hour === 3 && raise(new Error('too early')) });
    const error = await rejection(app.configure({ digest: { hour: 3 } }));
    expect(error.message).toMatch(/^Changing the settings of "digest" failed, and was undone:[^]*too early/);
    expect([log.map(([, it]) => it.hour), app.get<any>('digest').hour]).toEqual([[3, 6], 6]);
    expect(await store.readSettings()).toEqual({});
  });

  test.each([false, true])('is undone if the write fails (it has arrived: %s)', async (hasArrived) => {
    const inner = memoryStore();
    let failures = 1;
    const writeSettings = async (settings) => {
      if (hasArrived || failures === 0) await inner.writeSettings(settings);
      if (failures-- > 0) throw new Error('disk full');
    };
    const { app } = await digestApp({}, { store: { ...inner, writeSettings } });
    expect((await rejection(app.configure({ digest: { hour: 9 } }))).message).toContain('disk full');
    expect([app.get<any>('digest').hour, await inner.readSettings()]).toEqual([6, {}]);
  });

  test('is refused beyond the size limit, by a store without settings, and by an app that is stopped', async () => {
    const { app } = await digestApp();
    expect((await rejection(app.configure({ digest: { to: 'é'.repeat(500_000) } }))).message).toContain(
      'limit is 1000000',
    );
    await app.stop();
    expect((await rejection(app.configure({ digest: { hour: 1 } }))).code).toBe('WRONG_STATE');
    expect((await rejection(app.configure([]))).code).toBe('INVALID_ARGUMENT');
    const older = (await digestApp({}, { store: { ...memoryStore(), writeSettings: undefined } })).app;
    expect((await rejection(older.configure({ digest: { hour: 1 } }))).message).toContain('cannot keep settings');
  });

  test('can be previewed, and made by a module through AppControl', async () => {
    const { app, log, store } = await digestApp();
    const control = app.get(AppControl);
    expect(await control.preview('configure', { digest: { hour: 9 } })).toMatchObject({ rebooted: ['digest'], on: [] });
    expect(await control.preview('restart', 'digest')).toMatchObject({ rebooted: ['digest'], on: [] });
    expect([log, await store.readSettings()]).toEqual([[], {}]);
    await control.configure({ digest: { hour: 9 } });
    expect([log.length, 'stop' in control]).toEqual([1, false]);
  });
});

describe('among other sources', () => {
  const withFile = (json, env = {}) => {
    const cwd = folderWith({ 'app.json': json, '.env': 'APP_DIGEST__TO=dotenv' });
    const edit = (next) => writeFileSync(join(cwd, 'app.json'), typeof next === 'string' ? next : JSON.stringify(next));
    return { cwd, edit, module: config({ cwd, files: ['app.json', '.env'], envPrefix: 'APP_', env }) };
  };

  test('a stored value wins over defaults and files, and one that would be hidden is refused', async () => {
    const { cwd, module } = withFile({ digest: { hour: 7 } }, { APP_DIGEST__SMTP__HOST: 'env' });
    const { app } = await digestApp({}, { modules: [module], parameters: { digest: { smtp: { tls: false } } } });
    const sources = async () => (await app.settings('digest'))[0].sections[0].settings.map(({ source }) => source);
    expect(await sources()).toEqual([
      { kind: 'file', name: join(cwd, 'app.json') },
      { kind: 'file', name: join(cwd, '.env') },
      undefined,
      { kind: 'environment', name: 'APP_DIGEST__SMTP__HOST' },
      { kind: 'parameters' },
    ]);
    await app.configure({ digest: { hour: 9, to: 'stored' } });
    expect(app.get('digest')).toEqual({ hour: 9, to: 'stored', smtp: { host: 'env', tls: false } });
    expect((await sources()).slice(0, 2)).toEqual([{ kind: 'stored' }, { kind: 'stored' }]);
    const { message } = await rejection(app.configure({ digest: { smtp: { host: 'a', tls: true } } }));
    expect(message).toMatch(
      /host" is fixed by the environment variable APP_DIGEST__SMTP__HOST[^]*tls" is fixed by .*"parameters"/,
    );
  });

  test('the environment wins over a value that was stored before it was set', async () => {
    const store = memoryStore();
    await store.writeSettings({ digest: { digest: { to: 'stored', hour: 9 } } });
    const { app } = await digestApp({}, { store, modules: [withFile({}, { APP_DIGEST__TO: 'env' }).module] });
    expect(app.get('digest')).toMatchObject({ to: 'env', hour: 9 });
  });

  test('a module that comes on sees its section as it is now, and the others keep theirs until a reload', async () => {
    const { edit, module } = withFile({});
    const { app, log } = await digestApp({}, { modules: [module], plugins: [configurable([], 'ext', ROOM)] });
    const events = [];
    app.on(lifecycle.configured, (event) => void events.push(event));
    edit({ digest: { hour: 8 }, ext: { room: 'kitchen', floor: 1 } });
    await app.activate('ext');
    await app.restart('digest');
    expect([app.get('ext'), app.get<any>('digest').hour]).toEqual([{ room: 'kitchen', floor: 1 }, 6]);
    await app.reload();
    await app.reload();
    expect(log.map(([, { hour }]) => hour)).toEqual([6, 8]);
    expect(events).toMatchObject([{ keys: ['digest.hour'], reloaded: true }]);
  });

  test('a reload of a broken file or a bad value changes nothing, and a broken file does not block a switch', async () => {
    const { edit, module } = withFile({ digest: { hour: 7 } });
    const { app, log } = await digestApp({}, { modules: [module], plugins: [{ name: 'plain' }] });
    const failures = reported(app);
    edit({ digest: { hour: 77 } });
    expect((await rejection(app.reload())).message).toMatch(/^Reloading the config files is refused[^]*"digest.hour"/);
    edit('{ "digest": ');
    expect((await rejection(app.reload())).code).toBe('INVALID_CONFIG');
    await app.activate('plain');
    expect([log, app.get<any>('digest').hour, failures.map(({ code }) => code)]).toEqual([[], 7, ['INVALID_CONFIG']]);
  });

  test('a reload brings up a plugin that had failed for its settings', async () => {
    const { edit, module } = withFile({});
    const plugins = [configurable([], 'ext', ROOM)];
    const app = await started({ modules: [module], plugins, store: await storeWithOn('ext') });
    await app.reload();
    expect(states(app).ext).toBe('failed');
    edit({ ext: { room: 'hall', floor: 0 } });
    await app.reload();
    expect(states(app).ext).toBe('on');
  });
});

describe('a plugin', () => {
  test('that is off takes its settings one by one, boots nothing, and loses them when it is uninstalled', async () => {
    const [log, store, loads] = [[], memoryStore(), []];
    const lazy = (name, module) => ({ name, load: async () => (loads.push(name), module) });
    const uninstall = (c) => log.push(c.get('ext'));
    const plugins = [lazy('other', { name: 'other' }), lazy('ext', configurable(log, 'ext', ROOM, { uninstall }))];
    const app = await started({ plugins, store });
    await app.configure({ ext: { room: 'hall' } });
    expect(keysOf(await rejection(app.configure({ ext: { floor: 'x', flor: 1 } })))).toEqual(['ext.flor', 'ext.floor']);
    expect([log, loads.includes('other'), app.has('ext')]).toEqual([[], false, false]);
    expect((await rejection(app.activate('ext'))).message).toContain('"ext.floor" is not set');
    await app.configure({ ext: { floor: 2 } });
    await app.activate('ext');
    await app.deactivate('ext');
    await app.uninstall('ext');
    expect(log).toEqual([['ext', { room: 'hall', floor: 2 }], { room: 'hall', floor: 2 }]);
    expect(await store.readSettings()).toEqual({});
    expect((await rejection(app.activate('ext'))).message).toContain('"ext.room" is not set');
  });

  test('that has failed for a missing setting comes up, in every replica, once it has them all', async () => {
    const options = { plugins: [configurable([], 'ext', ROOM)], store: await storeWithOn('ext') };
    const [app, replica] = [await started(options), await started(options)];
    await app.configure({ ext: { room: 'hall' } });
    expect(states(app).ext).toBe('failed');
    await app.configure({ ext: { floor: 1 } });
    expect(states(app).ext).toBe('on');
    await eventually(() => expect(states(replica).ext).toBe('on'));
  });

  test('that cannot be loaded says so', async () => {
    const app = await started({ plugins: [{ name: 'ext', load: () => Promise.reject(new Error('gone')) }] });
    expect((await rejection(app.configure({ ext: { a: 1 } }))).message).toContain('could not be loaded: gone');
    expect((await app.settings('ext'))[0].error.code).toBe('INVALID_PLUGIN');
  });

  test('whose new version rejects a stored value is refused by key, and can be upgraded with a new value', async () => {
    const schemas = { '1.0.0': z.object({ mode: z.boolean() }), '2.0.0': z.strictObject({ level: z.number() }) };
    let version = '1.0.0';
    const listing = (it) => ({ name: 'ext', version: it, load: async () => configurable([], 'ext', schemas[it]) });
    const options = { plugins: () => [listing(version)], store: memoryStore() };
    const [app, replica] = [await started(options), await started(options)];
    const failures = reported(replica);
    await app.configure({ ext: { mode: true } });
    await app.activate('ext');
    await eventually(() => expect(states(replica).ext).toBe('on'));
    version = '2.0.0';
    expect((await app.preview('upgrade', 'ext')).problems).toHaveLength(2);
    expect((await rejection(app.upgrade('ext'))).message).toMatch(
      /"ext.level" is not set[^]*upgrade ext --set ext.level=/,
    );
    expect((await app.overview())[0]).toMatchObject({ version: '1.0.0', installed: '2.0.0', stored: '1.0.0' });
    await app.configure({ ext: { mode: undefined, level: 3 } }, { upgrade: ['ext'] });
    await eventually(() => expect([app, replica].map((it) => it.get('ext'))).toEqual([{ level: 3 }, { level: 3 }]));
    expect([await options.store.read(), failures]).toEqual([[{ name: 'ext', on: true, version: '2.0.0' }], []]);
  });
});

test('a replica that cannot use stored settings keeps its own, says so once, and follows the next change', async () => {
  const store = memoryStore();
  const { app } = await digestApp({}, { store });
  const picky = await digestApp({ boot: (_, { hour }) => hour === 3 && raise(new Error('not here')) }, { store });
  const failures = reported(picky.app);
  await app.configure({ digest: { hour: 3 } });
  await eventually(() => expect(failures).toHaveLength(1));
  expect(picky.app.get<any>('digest').hour).toBe(6);
  await app.configure({ digest: { hour: 4 } });
  await eventually(() => expect(picky.app.get<any>('digest').hour).toBe(4));
  expect(failures).toMatchObject([{ code: 'SWITCH_FAILED', module: 'digest' }]);
});

test('settings() describes each field, also of an app that has not started', async () => {
  const Node = z.object({
    name: z.string(),
    get next() {
      return Node.optional();
    },
  });
  const schema = DIGEST.extend({
    mode: z.enum(['a', 'b']).nullable(),
    tags: z.array(z.string()),
    tree: Node.optional(),
    at: z.date(),
  });
  const store = memoryStore();
  await store.writeSettings({
    digest: { digest: { tags: ['x'], old: 'was-secret' } },
    plain: { plain: { b: 2, c: 3 } },
  });
  const plain = configurable([], 'plain', v.object({ a: v.optional(v.number(), 1), b: v.number() }));
  const modules = [configurable([], 'digest', schema), plain, { name: 'bare' }];
  const all = await createApp({ modules, store, parameters: { digest: { at: new Date() } } }).settings();
  expect(all.map(({ module, unused }) => [module, unused])).toEqual([
    ['digest', ['digest.old']],
    ['plain', ['plain.c']],
  ]);
  const [{ settings, problems }, undescribed] = all.map(({ sections }) => sections[0]);
  const field = (key) => settings.find(({ path }) => path.join('.') === `digest.${key}`);
  expect(field('hour')).toEqual({
    path: ['digest', 'hour'],
    value: 6,
    default: 6,
    source: { kind: 'default' },
    types: ['integer'],
    title: 'Hour',
    description: 'When to send',
    isFixed: false,
    isSecret: false,
    isRequired: false,
  });
  expect(field('mode')).toMatchObject({ choices: ['a', 'b', null], isRequired: true });
  expect([field('tags').value, field('tree.next').types, field('at').isFixed, 'value' in field('at')]).toEqual([
    ['x'],
    ['object'],
    true,
    false,
  ]);
  expect(problems.map(({ path }) => path)).toEqual([['digest.mode']]);
  expect(undescribed.isDescribed).toBe(false);
  expect(undescribed.settings.map(({ path, value }) => [path[1], value])).toEqual([
    ['b', 2],
    ['a', 1],
  ]);
});

test('the environment is read once, so an app may delete a variable after its start', async () => {
  const env: any = { APP_DIGEST__TO: 'live' };
  const app = await started({ modules: [config({ envPrefix: 'APP_', env })], plugins: [configurable([], 'digest')] });
  delete env.APP_DIGEST__TO;
  await app.activate('digest');
  await app.reload();
  expect(app.get('digest')).toMatchObject({ to: 'live' });
});

test('the default of an object shows in its members, and a change of one member leaves the others', async () => {
  const retry = z.object({ times: z.number(), delay: z.number().default(1) }).default({ times: 3, delay: 100 });
  const { app } = await digestApp({}, { schema: z.object({ retry }) });
  expect((await app.settings())[0].sections[0].settings).toMatchObject([
    { value: 3 },
    { value: 100, source: { kind: 'default' } },
  ]);
  await app.configure({ digest: { retry: { times: 5 } } });
  expect(app.get('digest')).toEqual({ retry: { times: 5, delay: 100 } });
});
