// No service is built before its module's once-only hooks, and a plugin answers for its own code.

import { action, all, createApp, filter, lazy, lifecycle, optional, param, token } from 'bootwright';
import { describe, expect, test } from 'vitest';
import { logged, reported, started, states, storeWithOn } from '../support/apps.js';
import { gate, raise, rejection, settle, thrown } from '../support/outcomes.js';

const fail = () => raise(new Error('no'));

function pagesOf(log, members = {}) {
  const register = (c) => c.contribute('entries').toFactory(() => log.push('build'));
  return {
    name: 'pages',
    version: '2.0.0',
    register,
    activate: () => log.push('activate'),
    upgrade: () => log.push('upgrade'),
    ...members,
  };
}

describe('a boot that reads a later module’s service', () => {
  const READS = [
    ['get', (c) => c.get(all('entries'))],
    ['getAsync', (c) => settle().then(() => c.getAsync(all('entries')))],
    [
      'a get whose error it catches',
      (c) =>
        Promise.resolve()
          .then(() => c.get(all('entries')))
          .catch(() => {}),
    ],
  ] as const;

  describe.each([1, 3])('with concurrency %d', (concurrency) => {
    test.each(READS)('through %s finds it activated at a first start, and upgraded at a later one', async (_, boot) => {
      const log = [];
      const menu = { name: 'menu', boot };
      await started({ modules: [menu, pagesOf(log)], concurrency });
      await started({ modules: [menu], plugins: [pagesOf(log)], store: await storeWithOn('pages@1.0.0'), concurrency });
      expect(log).toEqual(['activate', 'build', 'upgrade', 'build']);
    });
  });

  test('is interrupted without a failure, has its clean-ups run, and waits for what that module needs', async () => {
    const [log, errors] = [[], []];
    const boot = (c) => [log.push('menu'), c.defer(() => log.push('undone')), c.get(all('entries'))];
    const app = createApp({
      modules: [
        { name: 'menu', boot },
        { name: 'db', boot: () => log.push('db') },
        pagesOf(log, { requires: ['db'], boot: () => log.push('pages') }),
      ],
    });
    app.on(lifecycle.phaseEnded, ({ error }) => error && errors.push(error));
    await app.start();
    expect([log, errors]).toEqual([['menu', 'undone', 'db', 'activate', 'menu', 'build', 'pages'], []]);
  });

  test('is not even interrupted in a switch, where its reads are known', async () => {
    const log = [];
    const app = await started({
      modules: [{ name: 'menu', boot: (c) => [log.push('menu'), c.get(all('entries'))] }],
      plugins: [pagesOf(log)],
    });
    await app.activate('pages');
    expect(log).toEqual(['menu', 'activate', 'menu', 'build']);
  });

  test('finds an async eager service built', async () => {
    const seen = [];
    const late = {
      name: 'late',
      register: (c) =>
        c
          .contribute('entries')
          .toAsyncFactory(async () => 'entry')
          .eager(),
    };
    const menu = { name: 'menu', boot: (c) => seen.push(c.get(all('entries'))) };
    await started({ modules: [menu, late] });
    await (await started({ modules: [menu], plugins: [late] })).activate('late');
    expect(seen).toEqual([['entry'], [], ['entry']]);
  });

  test('is up while a plugin that requires it is prepared, and then boots again, at a start as in a switch', async () => {
    const log = [];
    const menu = {
      name: 'menu',
      boot: (c) => [c.get(all('entries')), log.push('up')],
      shutdown: () => log.push('down'),
    };
    const options = { modules: [menu], plugins: [pagesOf(log, { requires: ['menu'] })] };
    await (await started(options)).activate('pages');
    expect(log.splice(0)).toEqual(['up', 'activate', 'down', 'build', 'up']);
    const app = createApp({ ...options, store: await storeWithOn('pages@1.0.0') });
    const errors = reported(app);
    await app.start();
    expect([log.slice(-5), states(app).pages, errors]).toEqual([['up', 'upgrade', 'down', 'build', 'up'], 'on', []]);
  });

  test('gets the optional service of a plugin that requires it, at a start as in a switch', async () => {
    const seen = [];
    const register = (c) => c.bind('pages').toFactory(() => 'pages');
    const options = {
      modules: [{ name: 'menu', boot: (c) => seen.push(c.get(optional('pages'))) }],
      plugins: [pagesOf([], { requires: ['menu'], register })],
    };
    await (await started(options)).activate('pages');
    await started({ ...options, store: await storeWithOn('pages@1.0.0') });
    expect(seen).toEqual([undefined, 'pages', undefined, 'pages']);
  });

  test('fails a plugin that requires it, with both names, if it cannot boot without that', async () => {
    const pages = pagesOf([], { requires: ['menu'], register: (c) => c.bind('pages').toFactory(() => 1) });
    const store = await storeWithOn('pages@1.0.0');
    const starting = createApp({
      modules: [{ name: 'menu', boot: (c) => c.get('pages') }],
      plugins: [pages],
      store,
    }).start();
    expect((await rejection(starting)).errors[0]).toMatchObject({
      code: 'CYCLE',
      module: 'pages',
      message: expect.stringMatching(/"menu" uses a service of "pages"/),
    });
  });

  test('is interrupted once for any number of handlers, gets its shutdown, and uses up no once handler', async () => {
    const log = [];
    const listener = (name) => ({
      name,
      register: (c) => [
        c.bind(name).toFactory(() => ({ hear: () => void log.push(name) })),
        c.on(action('up'), [name, 'hear'], { once: true }),
      ],
      activate() {},
    });
    const first = {
      name: 'first',
      boot: (c) => [log.push('boot'), c.emit(action('up'))],
      shutdown: () => [log.push('shutdown'), log.length < 3 && fail()],
    };
    await started({ modules: [first, listener('a'), listener('b')] });
    expect(log).toEqual(['boot', 'shutdown', 'boot', 'a', 'b']);
  });

  test('does not wait for a module that was prepared beside it', async () => {
    const db = {
      name: 'db',
      register: (c) => c.bind('db').toFactory(() => 1),
      activate: settle,
      boot: (c) => c.get('cache'),
    };
    const cache = {
      name: 'cache',
      register: (c) => c.bind('cache').toFactory(() => 1),
      activate: () => settle().then(settle),
      boot: (c) => c.get('db'),
    };
    expect(states(await started({ modules: [db, cache], concurrency: 2 }))).toEqual({ db: 'on', cache: 'on' });
  });

  test('has a module that needs it prepared first, and is named if that fails', async () => {
    const log = [];
    const core = { name: 'core', register: (c) => c.bind('cache').toValue(0), boot: (c) => c.get('cache') };
    const redis = (activate) => ({
      name: 'redis',
      register: (c) => c.rebind('cache').toFactory(() => log.push('build')),
      activate,
    });
    await started({ modules: [core, redis(() => log.push('activate'))] });
    expect(log).toEqual(['activate', 'build']);
    await expect(createApp({ modules: [core, redis(fail)] }).start()).rejects.toThrow(
      /"redis" failed in activate: no\n.*It needs "core"/,
    );
  });
});

test('during a start, other code is refused an unprepared service, and its handlers hear the app’s actions later', async () => {
  const [pause, log] = [gate(), []];
  const register = (c) => [
    c.bind('own').toFactory(() => (log.push('build'), { hear: ({ phase }) => void log.push(phase) })),
    c.on(lifecycle.phaseStarted, ['own', 'hear']),
  ];
  const app = createApp({ modules: [{ name: 'm', register, activate: () => pause.opened, boot() {} }] });
  const starting = app.start();
  await settle();
  expect([thrown(() => app.get('own')).code, log]).toEqual(['WRONG_STATE', []]);
  pause.open();
  await starting;
  expect(log).toEqual(['build', 'activate', 'boot']);
});

test('neither an override, nor the undoing of a failed start, builds an unprepared service', async () => {
  const log = [];
  const own = (activate) => ({
    name: 'own',
    register: (c) => c.bind('own').toFactory(() => log.push('build')),
    activate,
  });
  await started({
    modules: [own(() => log.push('activate'))],
    overrides: (c) =>
      c
        .bind('fake')
        .toFactory(() => 1, [token('own')])
        .eager(),
  });
  expect(log.splice(0)).toEqual(['activate', 'build']);
  const error = await rejection(
    createApp({ modules: [{ name: 'a', shutdown: (c) => c.get('own') }, own(fail)] }).start(),
  );
  expect([error.errors.map(({ module }) => module), log]).toEqual([['own', 'a'], []]);
});

test('a service that activate calls works for it after an await, at a start and in a switch', async () => {
  const ran = [];
  const runner = (resolver) => ({ run: () => settle().then(() => ran.push(...resolver.get(all('migrations')))) });
  const core = { name: 'core', register: (c) => c.bind('runner').toFactory(runner) };
  const posts = {
    name: 'posts',
    register: (c) => c.contribute('migrations').toFactory(() => 'posts'),
    activate: (c) => c.get('runner').run(),
  };
  await started({ modules: [core, posts] });
  await (await started({ modules: [core], plugins: [posts] })).activate('posts');
  expect(ran).toEqual(['posts', 'posts']);
});

describe('a plugin whose code throws in another module’s boot', () => {
  test.each([
    ['factory', (c) => c.rebind('cache').toFactory(fail)],
    ['decorator', (c) => c.decorate('cache', fail)],
    ['type decorator', (c) => c.decorateEach(Map, fail)],
    ['contribution', (c) => c.contribute('list').toFactory(fail)],
    ['filter', (c) => c.on(filter('f'), fail)],
    ['action handler', (c) => c.on(action('a'), fail)],
    ['decorator of an eager service', (c) => c.decorate('eager', fail)],
  ])('is the one that fails, for its %s', async (_, register) => {
    const log = [];
    const core = {
      name: 'core',
      register: (c) => [
        c.bind('cache').toFactory(() => new Map()),
        c
          .bind('eager')
          .toFactory(() => 1)
          .eager(),
      ],
      boot: (c) => [
        c.get('cache'),
        c.get(all('list')),
        c.apply(filter('f'), 0),
        c.emit(action('a')),
        log.push('booted'),
      ],
    };
    const app = await started({ modules: [core], plugins: [{ name: 'p', register }], store: await storeWithOn('p') });
    expect([states(app), app.status()[1].error, log]).toMatchObject([
      { core: 'on', p: 'failed' },
      { module: 'p', cause: { message: 'no' } },
      ['booted'],
    ]);
  });
});

describe('the plugins that failed only for needing something', () => {
  test.each(['register', 'boot'])(
    'come back with the plugin that failed in %s, and the others do not',
    async (phase) => {
      let isBroken = true;
      const log = [];
      const register = (c) => [c.bind('key').toValue({}), c.setDefaults({ size: 1 })];
      const plugins = [
        { name: 'base', register, [phase]: (c) => [phase === 'register' && register(c), isBroken && fail()] },
        { name: 'requires', requires: ['base'] },
        { name: 'above', requires: ['requires'] },
        { name: 'declares', register: (c) => c.bind('a').toFactory(() => 1, [lazy('key')]) },
        { name: 'parameter', register: (c) => c.bind('b').toFactory(() => 1, [param('size')]) },
        { name: 'reads', boot: (c) => c.get('key') },
        logged(log, 'own', { boot: fail }),
      ];
      const app = await started({ plugins, store: await storeWithOn(...plugins.map(({ name }) => name)) });
      expect(new Set(Object.values(states(app)))).toEqual(new Set(['failed']));
      [isBroken, log.length] = [false, 0];
      const { on } = await app.preview('activate', 'base');
      await app.activate('base');
      expect([on, log]).toEqual([['base', 'requires', 'above', 'declares', 'parameter', 'reads'], []]);
      expect(
        app
          .status()
          .filter(({ state }) => state === 'on')
          .map(({ name }) => name),
      ).toEqual(on);
    },
  );

  test('do not fail the switch by failing again', async () => {
    const plugins = [
      { name: 'base', register: (c) => c.bind('key').toValue(1) },
      { name: 'top', register: (c) => c.bind('a').toAlias(token('key')), boot: fail },
    ];
    const app = await started({ plugins, store: await storeWithOn('top') });
    const errors = reported(app);
    await app.activate('base');
    expect([states(app), errors.map(({ module }) => module), app.has('a')]).toEqual([
      { base: 'on', top: 'failed' },
      ['top'],
      false,
    ]);
  });
});

test('a plugin that is required, and was installed after the start, is found', async () => {
  const installed = [{ name: 'shop', requires: ['payments'] }];
  const app = await started({ plugins: () => [...installed] });
  await expect(app.activate('shop')).rejects.toThrow('"payments", which the app does not list');
  installed.push({ name: 'payments', requires: [] });
  await app.activate('shop');
  expect(states(app)).toEqual({ shop: 'on', payments: 'on' });
});

test('a stop that comes while a plugin loads aborts its signal', async () => {
  const loaded = gate();
  const app = await started({ plugins: [{ name: 'p', load: () => loaded.opened }] });
  const activating = rejection(app.activate('p'));
  await settle();
  const stopping = app.stop();
  loaded.open({ name: 'p', boot: (c) => c.signal.throwIfAborted() });
  expect((await activating).cause.code).toBe('START_ABORTED');
  await stopping;
});
