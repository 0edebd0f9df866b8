// What runs once, what may run again, and how each repeat is published.

import { action, all, asyncAction, createApp, filter, lazy, lifecycle, token } from 'bootwright';
import { describe, expect, onTestFinished, test } from 'vitest';
import { started, states, storeWithOn } from '../support/apps.js';
import { gate, raise, rejection, resource, settle } from '../support/outcomes.js';

/** Starts an app, and gives the repeats that it publishes from its start on. */
async function watched(options) {
  const app = createApp(options);
  onTestFinished(() => app.stop());
  const repeats = [];
  app.on(lifecycle.repeated, ({ module, phase, reason }) => void repeats.push(`${module}.${phase}: ${reason}`));
  await app.start();
  return { app, repeats };
}

/** A module whose service `roles` reads the table that its `activate` fills. */
function rolesOf(log, members = {}) {
  const table = [];
  return {
    name: 'roles',
    version: '2.0.0',
    register: (c) =>
      c.bind('roles').toFactory(() => (log.push('build'), { rows: [...table], ...resource(log, 'dispose') })),
    activate: () => [log.push('roles.activate'), table.push('admin')],
    upgrade: () => [log.push('roles.upgrade'), table.push('admin')],
    ...members,
  };
}

describe.each([1, 4])('with concurrency %d, a module that has yet to run activate', (concurrency) => {
  test('serves an earlier activate, which runs once', async () => {
    const log = [];
    const users = { name: 'users', activate: (c) => [log.push('users.activate'), c.get('roles')] };
    const { repeats } = await watched({ modules: [users, rolesOf(log)], concurrency });
    expect([log, repeats]).toEqual([['users.activate', 'build', 'roles.activate'], []]);
  });

  test('serves an earlier upgrade, which runs once', async () => {
    const log = [];
    const users = { name: 'users', version: '2.0.0', upgrade: (c) => [log.push('users.upgrade'), c.get('roles')] };
    await watched({ modules: [users, rolesOf(log)], store: await storeWithOn('users@1.0.0'), concurrency });
    expect(log.toSorted()).toEqual(['build', 'roles.activate', 'users.upgrade']);
  });

  test.each([
    ['a factory', (c, build) => c.bind('pool').toFactory(build)],
    ['an eager factory', (c, build) => c.bind('pool').toFactory(build).eager()],
    ['an async factory', (c, build) => c.bind('pool').toAsyncFactory((r) => settle().then(() => build(r)))],
  ])('serves %s, which runs once', async (_, bind) => {
    const log = [];
    const register = (c) => void bind(c, (r) => [log.push('connect'), r.get('roles')]);
    const db = { name: 'db', register, boot: (c) => c.getAsync('pool') };
    const { repeats } = await watched({ modules: [db, rolesOf(log, { requires: ['db'] })], concurrency });
    expect([log, repeats]).toEqual([['connect', 'build', 'roles.activate'], []]);
  });

  test('is activated first if the earlier activate then fails, and its service is built anew', async () => {
    const log = [];
    const activate = (c) => [log.push('users.activate'), c.get('roles').rows[0].length];
    const { repeats } = await watched({ modules: [{ name: 'users', activate }, rolesOf(log)], concurrency });
    await settle();
    expect(log).toEqual(['users.activate', 'build', 'roles.activate', 'users.activate', 'build', 'dispose']);
    expect(repeats).toEqual([
      'users.activate: It failed after it had used "roles" before module "roles" had run activate. ' +
        'Add "roles" to the "requires" of "users", or change the order of the list.',
    ]);
  });
});

describe('a once-only hook', () => {
  test('that emits to a later module’s service runs once', async () => {
    const [log, created] = [[], asyncAction('created')];
    const users = { name: 'users', activate: (c) => (log.push('insert'), c.emit(created)) };
    const register = (c) => [
      c.bind('audit').toFactory(() => ({ record: () => log.push('record') })),
      c.on(created, ['audit', 'record']),
    ];
    await started({ modules: [users, { name: 'audit', register, activate() {} }] });
    expect(log).toEqual(['insert', 'record']);
  });

  test('may use the services of a module whose activate uses its own', async () => {
    const using = (name, other) => ({
      name,
      register: (c) => c.bind(name).toFactory(() => 1),
      activate: (c) => c.get(other),
    });
    const { app, repeats } = await watched({ modules: [using('a', 'b'), using('b', 'a')] });
    expect([states(app), repeats]).toEqual([{ a: 'on', b: 'on' }, []]);
  });

  test('names both modules and its own error, if neither can do without the other’s activate', async () => {
    const using = (name, other) => ({
      name,
      register: (c) => c.bind(name).toFactory(() => 1),
      activate: (c) => [c.get(other), raise(new Error(`no table ${other}`))],
    });
    const { errors } = await rejection(createApp({ modules: [using('a', 'b'), using('b', 'a')] }).start());
    expect(errors).toMatchObject([
      { code: 'CYCLE', message: expect.stringMatching(/"b" uses a service of "a"[^]*no table a/) },
    ]);
  });

  test('is tried again only once, and not at all if it has used nothing early', async () => {
    for (const [reads, runs] of [
      [(c) => c.get('roles'), 2],
      [() => {}, 1],
    ] as const) {
      let count = 0;
      const users = { name: 'users', activate: (c) => [count++, reads(c), raise(new Error('no'))] };
      const { cause } = await rejection(createApp({ modules: [users, rolesOf([])] }).start());
      expect([count, cause.message]).toEqual([runs, 'no']);
    }
  });

  test('is not tried again when it is the boot after it that fails', async () => {
    const log = [];
    const users = { name: 'users', activate: (c) => c.get('roles'), boot: () => [log.push('boot'), raise('no')] };
    await rejection(createApp({ modules: [users, rolesOf(log)] }).start());
    expect(log).toEqual(['build', 'boot', 'dispose']);
  });

  test('is tried again for a service that an earlier hook had built early', async () => {
    const first = {
      name: 'first',
      register: (c) => c.bind('holder').toFactory((r) => r.get('roles').rows),
      activate: (c) => c.get('holder'),
    };
    const second = { name: 'second', activate: (c) => c.get('holder')[0].length };
    const { app, repeats } = await watched({ modules: [first, second, rolesOf([])] });
    expect([app.get('holder'), repeats]).toEqual([['admin'], [expect.stringMatching(/^second.activate: /)]]);
  });

  test('is tried again if it needed an async eager service that was not built yet', async () => {
    const register = (c) =>
      c
        .bind('db')
        .toAsyncFactory(async () => 'open')
        .eager();
    const seen = [];
    const users = { name: 'users', activate: (c) => seen.push(c.get('db')) };
    const { repeats } = await watched({ modules: [users, { name: 'db', register }] });
    expect([seen, repeats]).toEqual([['open'], [expect.stringContaining('"db" had built its eager services')]]);
  });
});

describe('before a module’s due upgrade', () => {
  const caught = (c) =>
    Promise.resolve(c)
      .then((it) => it.get('roles'))
      .catch(() => {});

  test.each([
    ['activate', { activate: (c) => c.get('roles') }],
    ['activate', { activate: caught }],
    ['boot', { boot: (c) => c.get('roles') }],
    ['boot', { register: (c) => c.bind('a').toFactory((r) => r.get('roles')), boot: (c) => c.get('a') }],
    [
      'eager',
      {
        register: (c) =>
          c
            .bind('a')
            .toFactory((r) => r.get('roles'))
            .eager(),
      },
    ],
  ])('nothing gets its service, and the %s that asked is repeated', async (phase, members) => {
    const log = [];
    const store = await storeWithOn('roles@1.0.0');
    const { repeats } = await watched({ modules: [{ name: 'users', ...members }], plugins: [rolesOf(log)], store });
    expect(log).toEqual(['roles.upgrade', 'build']);
    expect(repeats).toEqual([
      `users.${phase}: It asked for "roles" before module "roles" had run upgrade. ` +
        'Module "roles" cannot go first, so take the service later: in ready, or where it is used.',
    ]);
  });

  test('an eager service that declares the dependency just waits, which is no repeat', async () => {
    const log = [];
    const register = (c) =>
      c
        .bind('menu')
        .toFactory(() => log.push('menu'), [all('entries')])
        .eager();
    const roles = rolesOf(log, { register: (c) => c.contribute('entries').toFactory(() => log.push('build')) });
    const store = await storeWithOn('roles@1.0.0');
    const { repeats } = await watched({ modules: [{ name: 'menu', register }], plugins: [roles], store });
    expect([log, repeats]).toEqual([['roles.upgrade', 'build', 'menu'], []]);
  });
});

test('a boot is stopped for an unprepared service even if a factory has built that already', async () => {
  const log = [];
  const users = { name: 'users', activate: (c) => c.get('roles'), boot: (c) => [c.get('roles'), log.push('booted')] };
  await started({ modules: [users, rolesOf(log)] });
  expect(log).toEqual(['build', 'roles.activate', 'booted']);
});

test('a boot that is stopped gets its shutdown, and an activate that is stopped does not', async () => {
  for (const [hook, expected] of [
    ['boot', ['shutdown']],
    ['activate', []],
  ] as const) {
    const log = [];
    const users = { name: 'users', [hook]: (c) => c.get('roles'), shutdown: () => log.push('shutdown') };
    await started({ modules: [users, rolesOf([])], store: await storeWithOn('roles@1.0.0') });
    expect(log).toEqual(expected);
  }
});

describe('concurrency causes no repeat', () => {
  const later = () => settle().then(settle);
  const plain = (c) => c.bind('roles').toFactory(() => 1);

  test.each([
    ['is still running activate', { register: plain, activate: later }],
    ['has yet to begin activate', { register: plain, activate() {}, requires: ['slow'] }],
  ])('where an earlier module %s', async (_, members) => {
    const log = [];
    const using = (hook) => ({ name: hook, [hook]: (c) => [log.push(hook), c.get('roles')] });
    const modules = [{ name: 'slow', boot: later }, { name: 'roles', ...members }, using('boot'), using('activate')];
    const { repeats } = await watched({ modules, concurrency: 4 });
    expect([log.toSorted(), repeats]).toEqual([['activate', 'boot'], []]);
  });

  test('or failure, where an earlier module’s value needs its activate', async () => {
    let table;
    const roles = {
      name: 'roles',
      register: (c) => c.bind('roles').toValue(() => table.length),
      activate: () => later().then(() => (table = [])),
    };
    const { app } = await watched({ modules: [roles, { name: 'm', boot: (c) => c.get('roles')() }], concurrency: 2 });
    expect(states(app)).toEqual({ roles: 'on', m: 'on' });
  });
});

test('under concurrency a boot does not wait for an earlier module’s eager service, and is repeated if it asks for that', async () => {
  const server = gate();
  const register = (c) =>
    c
      .bind('client')
      .toAsyncFactory(() => server.opened)
      .eager();
  const modules = [
    { name: 'client', register },
    { name: 'server', boot: () => server.open('open') },
    { name: 'user', boot: (c) => c.get('client') },
  ];
  expect((await watched({ modules, concurrency: 3 })).repeats).toEqual([
    'user.boot: It asked for "client" before module "client" had built its eager services. Add "client" to the "requires" of "user".',
  ]);
});

describe('lifecycle.repeated', () => {
  const menu = { name: 'menu', boot: (c) => c.get(all('entries')), ready() {} };

  test('names a key that only a later boot binds', async () => {
    const modules = [
      { name: 'user', boot: (c) => c.get('key') },
      { name: 'binder', boot: (c) => c.bind('key').toValue(1) },
    ];
    expect((await watched({ modules })).repeats).toEqual([
      `user.boot: It needed "key" before another module's boot had added that. Add it in register, or require that module.`,
    ]);
  });

  test('names what a plugin lacked, when it is registered again', async () => {
    const { repeats } = await watched({
      modules: [{ name: 'binder', boot: (c) => c.bind('key').toValue(1) }],
      plugins: [{ name: 'user', register: (c) => c.bind('a').toFactory(() => 1, [lazy(token('key'))]) }],
      store: await storeWithOn('user'),
    });
    expect(repeats).toEqual([expect.stringMatching(/^user.register: It was left out at first. .*"key".* in register/)]);
  });

  test('names what a later hook has changed, and the module that a repeated one requires', async () => {
    const above = { name: 'above', requires: ['menu'], boot() {} };
    const late = { name: 'late', ready: (c) => c.contribute('entries').toValue(1) };
    const { repeats } = await watched({ modules: [menu, above, late] });
    const reason = `It had read "entries" before a hook of module "late" changed that. Make that change in register.`;
    expect(repeats).toEqual([
      `menu.boot: ${reason}`,
      `above.boot: It requires "menu", which boots again. Of that module: ${reason}`,
      `menu.ready: ${reason}`,
    ]);
  });

  test('names the plugin whose code failed in the hook', async () => {
    const broken = { name: 'broken', register: (c) => c.contribute('entries').toFactory(() => raise('no')) };
    const { repeats } = await watched({ modules: [menu], plugins: [broken], store: await storeWithOn('broken') });
    expect(repeats).toEqual([
      'menu.boot: Code of plugin "broken" failed while it used "entries", so it runs again without that plugin.',
    ]);
  });

  test('names the plugin that failed after a boot had read its contribution', async () => {
    const broken = { name: 'broken', register: (c) => c.contribute('entries').toValue(1), boot: () => raise('no') };
    const { repeats } = await watched({ modules: [menu], plugins: [broken], store: await storeWithOn('broken') });
    expect(repeats).toEqual(['menu.boot: It had read "entries", which changed when "broken" was left out.']);
  });

  test('is not published for a reboot, nor for the boot after a rollback', async () => {
    const register = (c) => [c.contribute('entries').toFactory(() => 1), c.on(filter('f'), () => 1)];
    const plugins = [
      { name: 'good', register, activate: (c) => c.emit(action('a')) },
      { name: 'bad', register, ready: () => raise('no') },
    ];
    const { app, repeats } = await watched({ modules: [menu], plugins });
    await app.activate('good');
    await rejection(app.activate('bad'));
    await app.replace({ ...plugins[0] });
    await app.deactivate('good');
    expect(repeats).toEqual([]);
  });
});
