// A registration made in boot has the same outcome at a start as in a switch, and is never missed in silence.

import { action, all, createApp, filter, optional, param, token } from 'bootwright';
import { expect, test, vi } from 'vitest';
import { reported, started, states } from '../support/apps.js';
import { rejection, resource, settle } from '../support/outcomes.js';

const title = filter<string>('title');

/** What `look` gives, and what is reported, after activating the plugins and again after a restart. */
async function bothWays(options, look) {
  const app = await started(options);
  const errors = reported(app);
  const outcome = () => ({ states: states(app), seen: look(app), errors: errors.splice(0).map(({ code }) => code) });
  for (const { name } of options.plugins) await app.activate(name);
  const switched = outcome();
  await app.stop();
  await app.start();
  expect(outcome()).toEqual(switched);
  return switched;
}

test.each([
  ['a decorator', (c) => c.decorate('mailer', () => 'new'), (c) => c.get('mailer'), 'new'],
  ['a rebind', (c) => c.rebind('mailer').toValue('new'), (c) => c.get('mailer'), 'new'],
  ['a type decorator', (c) => c.decorateEach(Map, () => 'new'), (c) => c.get('mailer'), 'new'],
  ['a contribution', (c) => c.contribute('list').toValue('new'), (c) => c.get(all('list')), ['new']],
  ['a filter', (c) => c.on(title, () => 'new'), (c) => c.apply(title, ''), 'new'],
  ['a binding', (c) => c.bind('extra').toValue('new'), (c) => c.get(optional('extra')), 'new'],
  ['a parameter', (c) => c.setParameters({ p: 'new' }), (c) => c.get(param('p', '')), 'new'],
])('%s reaches an earlier boot', async (_, boot, read, expected) => {
  let seen;
  const core = {
    name: 'core',
    register: (c) => c.bind('mailer').toFactory(() => new Map()),
    boot: (c) => (seen = read(c)),
  };
  expect(await bothWays({ modules: [core], plugins: [{ name: 'p', boot }] }, () => seen)).toEqual({
    states: { core: 'on', p: 'on' },
    seen: expected,
    errors: [],
  });
});

test('many such boots cost an earlier one a single reboot, whose shutdown sees what it booted with', async () => {
  const log = [];
  const count = (hook) => (c) => log.push(`${hook} ${c.get(all('list')).length}`);
  const adders = [1, 2, 3].map((n) => ({ name: `m${n}`, boot: (c) => c.contribute('list').toValue(n) }));
  await started({ modules: [{ name: 'menu', boot: count('boot'), shutdown: count('shutdown') }, ...adders] });
  expect(log).toEqual(['boot 0', 'shutdown 0', 'boot 3']);
});

test.each([
  ['gets', { boot: (c) => c.get('key') }],
  ['decorates', { boot: (c) => c.decorate('key', () => 2) }],
  ['declares', { register: (c) => c.bind('user').toAlias('key') }],
])('a plugin that %s a key which a later boot binds comes on, and outlasts a reboot of that', async (_, members) => {
  const binder = { name: 'binder', boot: (c) => [c.get(all('list')), c.bind('key').toValue(1)] };
  const options = {
    plugins: [{ name: 'user', ...members }, binder, { name: 'p', register: (c) => c.contribute('list').toValue(1) }],
  };
  const app = await started(options);
  const errors = reported(app);
  for (const name of ['binder', 'user', 'p']) await app.activate(name);
  await app.stop();
  await app.start();
  expect([states(app), errors]).toEqual([{ user: 'on', binder: 'on', p: 'on' }, []]);
});

test('a switch fails when a reboot no longer binds what another module needs', async () => {
  const binder = { name: 'binder', boot: (c) => c.has('extra') || c.bind('key').toValue(1) };
  const plugins = [
    { name: 'user', register: (c) => c.bind('user').toAlias('key') },
    { name: 'p', register: (c) => c.bind('extra').toValue(1) },
  ];
  const app = await started({ modules: [binder], plugins });
  await app.activate('user');
  expect([(await rejection(app.activate('p'))).errors[0].code, app.get('user')]).toEqual(['NOT_BOUND', 1]);
});

test('a listed module is not switched on with a need that the next start could not meet', async () => {
  const app = await started({
    modules: [{ name: 'binder', boot: (c) => [c.bind('key').toValue(1), c.setDefaults({ p: 1 })] }, { name: 'user' }],
  });
  const refusal = await rejection(
    app.replace({ name: 'user', register: (c) => void c.bind('user').toFactory(() => 1, [token('key'), param('p')]) }),
  );
  expect(refusal.message).toMatch(/"key" is bound only in the boot of module binder[^]*"p" is set only in the boot/);
});

test('a fallback that a boot binds gives way to a plugin', async () => {
  const core = { name: 'core', boot: (c) => [c.has('cache') || c.bind('cache').toValue('fallback'), c.get('cache')] };
  const options = { modules: [core], plugins: [{ name: 'p', register: (c) => c.bind('cache').toValue('plugin') }] };
  expect(await bothWays(options, (app) => app.get('cache'))).toMatchObject({ seen: 'plugin', errors: [] });
});

test('what a required module has missed is reported, and the instance that it set up stays the app’s', async () => {
  const log = [];
  let menu;
  const core = {
    name: 'core',
    register: (c) => c.bind('menu').toFactory((list: any) => resource(log, `menu of ${list.length}`), [all('list')]),
    boot: (c) => (menu = c.get('menu')),
  };
  const plugins = [{ name: 'p', requires: ['core'], boot: (c) => c.contribute('list').toValue(1) }];
  const { seen, errors } = await bothWays({ modules: [core], plugins }, (app) => [menu.name, app.get('menu').name]);
  log.length = 0;
  await settle();
  expect([seen, errors, log]).toEqual([['menu of 0', 'menu of 0'], ['CYCLE'], []]);
});

test('the ready of a required module does not miss it', async () => {
  let seen;
  const modules = [{ name: 'core', ready: (c) => (seen = c.get(all('list'))) }];
  const plugins = [{ name: 'p', requires: ['core'], boot: (c) => c.contribute('list').toValue(1) }];
  expect(await bothWays({ modules, plugins }, () => seen)).toMatchObject({ seen: [1], errors: [] });
});

test('boots that change what one another have read settle, and say so', async () => {
  const trading = (name, reads, adds) => ({
    name,
    boot: (c) => [c.apply(filter(reads), ''), c.on(filter(adds), () => name)],
  });
  const options = { modules: [trading('a', 'one', 'two')], plugins: [trading('b', 'two', 'one')] };
  expect(await bothWays(options, () => 0)).toMatchObject({ states: { a: 'on', b: 'on' }, errors: ['CYCLE'] });
});

test.each([[[]], [['core']]])(
  'decorating an instance that cannot be rebuilt is refused (requires %j)',
  async (requires) => {
    const core = {
      name: 'core',
      register: (c) => c.bind('mailer').toFactory(() => ({})),
      boot: (c) => requires.length > 0 && c.get('mailer'),
    };
    const boot = (c) => [requires.length > 0 || c.get('mailer'), c.decorate('mailer', () => {})];
    const app = await started({ modules: [core], plugins: [{ name: 'p', requires, boot }] });
    expect((await rejection(app.activate('p'))).cause.code).toBe('ALREADY_BUILT');
  },
);

test('an off in boot hides the module’s own handler only for as long as that boot', async () => {
  const handler = vi.fn();
  const core = {
    name: 'core',
    register: (c) => c.on(action('a'), handler),
    boot: (c) => c.has('extra') && c.off(action('a'), handler),
  };
  const app = await started({ modules: [core], plugins: [{ name: 'p', register: (c) => c.bind('extra').toValue(1) }] });
  const runs = () => (handler.mockClear(), app.emit(action('a')), handler.mock.calls.length);
  expect([await app.activate('p').then(runs), await app.deactivate('p').then(runs)]).toEqual([0, 1]);
});

test('the rest of the app sees at once what a boot registers at a start, and so does a scope that a boot opened', async () => {
  const seen = [];
  let scope;
  const first = {
    name: 'first',
    boot: (c) => [(scope = c.createScope()), c.setDefaults({ p: 1 }), seen.push(scope.get(param('p')))],
  };
  const boot = async (c) => [
    c.setDefaults({ q: 1 }),
    c.on(title, () => 'heard'),
    await settle(),
    seen.push(app.apply(title, '')),
  ];
  await using app = createApp({ modules: [first, { name: 'second', boot }] });
  await app.start();
  expect([seen, scope.apply(title, '')]).toEqual([[1, 'heard'], 'heard']);
  await scope.dispose();
});

test('a boot is tried again for a key that one beside it has bound meanwhile', async () => {
  const modules = [
    { name: 'user', boot: (c) => c.get('key') },
    { name: 'binder', boot: (c) => c.bind('key').toValue(1) },
  ];
  expect(states(await started({ modules, concurrency: 2 }))).toEqual({ user: 'on', binder: 'on' });
});

test('an eager service that a boot binds is built', async () => {
  const boot = (c) =>
    c
      .bind('db')
      .toAsyncFactory(async () => 'open')
      .eager();
  expect((await started({ modules: [{ name: 'm', boot }] })).get('db')).toBe('open');
});
