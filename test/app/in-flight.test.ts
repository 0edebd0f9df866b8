// What a request sees while the app changes under it.

import { action, all, asyncAction, asyncFilter, createApp, filter, lazy, param, token } from 'bootwright';
import { describe, expect, test, vi } from 'vitest';
import { reported, started } from '../support/apps.js';
import { gate, raise, rejection, resource, settle, thrown } from '../support/outcomes.js';

const mayEdit = filter<boolean>('mayEdit');
const title = filter<string>('title');
const saved = asyncAction('saved');
const contributor = { name: 'p', register: (c) => c.contribute('list').toValue(1) };

describe('one wiring for each piece of work', () => {
  test.each([
    ['is left to go with its boot', (c, guard) => c.on(mayEdit, guard)],
    ['is removed by a clean-up', (c, guard) => c.defer(c.on(mayEdit, guard))],
    ['is removed with off', (c, guard) => [c.on(mayEdit, guard), c.defer(() => c.off(mayEdit, guard))]],
  ])('a guard that %s holds through a reboot, in both directions', async (_, add) => {
    let [pause, own] = [undefined, undefined];
    const boot = async (c) => (c.get(all('list')), await pause?.opened, add(c, () => false));
    const app = await started({
      modules: [{ name: 'auth', register: (c) => void (own = c), boot }],
      plugins: [contributor],
    });
    for (const direction of ['activate', 'deactivate']) {
      await using before = app.createScope();
      pause = gate();
      const switching = app[direction]('p');
      await settle();
      await using during = own.createScope();
      expect([before, during, app, own].map((asker) => asker.apply(mayEdit, true))).toEqual([
        false,
        false,
        false,
        false,
      ]);
      pause.open();
      await switching;
      expect([before, during, app].map((asker) => asker.apply(mayEdit, true))).toEqual([false, false, false]);
    }
  });

  test('where one handler replaces another, exactly one of the two runs', async () => {
    const [pause, core] = [gate(), (text) => `${text}core`];
    const register = (c) => [c.off(title, core), c.on(title, (text) => `${text}plugin`)];
    const app = await started({
      modules: [{ name: 'core', register: (c) => c.on(title, core) }],
      plugins: [{ name: 'p', register, activate: () => pause.opened }],
    });
    await using first = app.createScope();
    const activating = app.activate('p');
    await settle();
    expect(app.apply(title, '')).toBe('core');
    pause.open();
    await activating;
    await using second = app.createScope();
    await app.deactivate('p');
    expect([first, second, app].map((asker) => asker.apply(title, ''))).toEqual(['core', 'plugin', 'core']);
  });

  test('a dispatch without a scope keeps its handlers and their services to its end', async () => {
    const [pause, steps] = [gate(), asyncFilter<string>('steps')];
    const register = (c) => [
      c.bind('last').toFactory(() => ({ add: (text) => `${text}2` })),
      c.on(steps, ['last', 'add']),
    ];
    const app = await started({ plugins: [{ name: 'p', register }] });
    app.on(steps, (text) => pause.opened.then(() => `${text}1`));
    await app.activate('p');
    const dispatch = app.apply(steps, '');
    await app.deactivate('p');
    pause.open();
    expect([await dispatch, await app.apply(steps, '')]).toEqual(['12', '1']);
  });

  test('an old scope builds what it had not asked for yet from the old wiring, and newer work does not get that', async () => {
    class Price {
      rate = 1;
    }
    const register = (c) => [
      c.setDefaults({ unit: 'old' }),
      c.bind(Price),
      c.bind('db').toValue('old'),
      c.bind('repo').toFactory((r) => [r.get('db'), r.get(param('unit'))]),
      c.bind('page').toFactory((repo) => repo, [token('repo')]),
    ];
    const change = (c) => [
      c.rebind('db').toValue('new'),
      c.setParameters({ unit: 'new' }),
      c.decorateEach(Price, (it) => void (it.rate = 2)),
    ];
    const app = await started({ modules: [{ name: 'core', register }], plugins: [{ name: 'p', register: change }] });
    await using scope = app.createScope();
    await app.activate('p');
    expect([scope, app].map((asker) => [asker.get('page'), asker.get(Price).rate])).toEqual([
      [['old', 'old'], 1],
      [['new', 'new'], 2],
    ]);
  });

  test('the app reaches a key that only the draft binds, once its module has activated', async () => {
    const [activation, boot] = [gate(), gate()];
    const register = (c) => c.bind('own').toFactory(() => 'own');
    const app = await started({
      plugins: [{ name: 'p', register, activate: () => activation.opened, boot: () => boot.opened }],
    });
    const activating = app.activate('p');
    await settle();
    expect(thrown(() => app.get('own')).code).toBe('NOT_BOUND');
    activation.open();
    await settle();
    expect(app.get('own')).toBe('own');
    boot.open();
    await activating;
  });

  test('an async eager service is there for requests at every moment of a deactivation', async () => {
    const [pause, seen] = [gate(), []];
    const app = await started({
      modules: [
        {
          name: 'db',
          register: (c) =>
            c
              .bind('db')
              .toAsyncFactory(() => settle().then(() => 'plain'))
              .eager(),
        },
      ],
      plugins: [{ name: 'p', register: (c) => c.decorate('db', () => 'traced'), shutdown: () => pause.opened }],
    });
    await app.activate('p');
    const deactivating = app.deactivate('p');
    for (const _ of [1, 2, 3, 4]) seen.push(await settle().then(() => app.get('db')));
    pause.open();
    await deactivating;
    expect([...new Set(seen)]).toEqual(['traced', 'plain']);
  });
});

describe('a module that leaves', () => {
  test('is withdrawn, with its offs lifted, before its shutdown', async () => {
    const core = (text) => `${text}core`;
    let seen;
    const register = (c) => [c.off(title, core), c.on(title, () => 'plugin'), c.contribute('list').toValue(1)];
    // A timer's callback is no part of the hook, and so stands for a new request.
    const look = () => (seen = [app.apply(title, ''), app.get(all('list'))]);
    const shutdown = () => new Promise((resolve) => setTimeout(() => resolve(look())));
    const app = await started({
      modules: [{ name: 'core', register: (c) => c.on(title, core) }],
      plugins: [{ name: 'p', register, shutdown }],
    });
    await app.activate('p');
    await app.deactivate('p');
    expect(seen).toEqual(['core', []]);
  });

  test('lets a running handler end with its services', async () => {
    const [log, pause] = [[], gate()];
    const register = (c) => [
      c
        .bind('index')
        .toFactory(() => resource(log, 'disposed'))
        .private(),
      c.on(saved, async () => log.push(c.get('index') === (await pause.opened.then(() => c.get('index'))))),
    ];
    const app = await started({ plugins: [{ name: 'p', register }] });
    await app.activate('p');
    const emitting = app.emit(saved);
    await app.deactivate('p');
    pause.open();
    await emitting;
    await settle();
    expect(log).toEqual([true, 'disposed']);
  });

  test('fails no older action for being off, but its guard still fails', async () => {
    let connection;
    const register = (c) => [
      c.on(saved, () => connection.use()),
      c.on(action('sync'), () => connection.use()),
      c.on(mayEdit, () => connection.use()),
    ];
    const app = await started({
      plugins: [{ name: 'p', register, boot: () => (connection = {}), shutdown: () => (connection = undefined) }],
    });
    const errors = reported(app);
    await app.activate('p');
    await using scope = app.createScope();
    await app.deactivate('p');
    await scope.emit(saved);
    scope.emit(action('sync'));
    expect([errors.map(({ module }) => module), thrown(() => scope.apply(mayEdit, true)).code]).toEqual([
      ['p', 'p'],
      'HANDLER_FAILED',
    ]);
  });

  test('has its handler skipped when the service is built only after the drain', async () => {
    const [pause, run, log] = [gate(), vi.fn(), []];
    const register = (c) => [
      c.bind('slow').toAsyncFactory(() => pause.opened),
      c.on(asyncFilter('f'), ['slow', 'run']),
    ];
    const app = await started({ plugins: [{ name: 'p', register }], timeouts: { drain: 1, stop: 1 } });
    await app.activate('p');
    const applying = app.apply(asyncFilter('f'), 'kept');
    await app.deactivate('p');
    await new Promise((resolve) => setTimeout(resolve, 30));
    pause.open({ ...resource(log, 'late'), run });
    expect([await applying, run.mock.calls, log]).toEqual(['kept', [], ['late']]);
  });
});

describe('the drain', () => {
  test('a dispatch that outlives it still runs only one of two handlers', async () => {
    const [log, pause] = [[], gate()];
    const core = () => log.push('core');
    const register = (c) => [
      c.off(saved, core),
      c.on(saved, () => pause.opened.then(() => log.push('plugin')), { priority: 1 }),
    ];
    const app = await started({
      modules: [{ name: 'core', register: (c) => c.on(saved, core) }],
      plugins: [{ name: 'p', register }],
      timeouts: { drain: 0 },
    });
    await app.activate('p');
    const emitting = app.emit(saved);
    await app.deactivate('p');
    await new Promise((resolve) => setTimeout(resolve, 20));
    pause.open();
    await emitting;
    expect(log).toEqual(['plugin']);
  });

  test('a scope that outlives it keeps its instance, or is told that it cannot', async () => {
    const register = (c) => [
      c.bind('db').toFactory(() => ({})),
      c
        .bind('session')
        .toFactory(() => ({}))
        .scoped(),
      c
        .bind('tx')
        .toFactory((db) => ({ db }), [token('db')])
        .scoped(),
    ];
    const change = (c) => [c.decorate('session', () => {}), c.decorate('db', () => ({ traced: true }))];
    const app = await started({
      modules: [{ name: 'core', register }],
      plugins: [{ name: 'p', register: change }],
      timeouts: { drain: 1 },
    });
    await using socket = app.createScope();
    const [session] = [socket.get('session'), socket.get('tx')];
    await app.activate('p');
    await vi.waitFor(() => expect(socket.get('db')).toEqual({ traced: true }));
    expect([socket.get('session') === session, thrown(() => socket.get('tx')).code]).toEqual([true, 'DISPOSED']);
  });

  test.each([
    ['stop', (app) => app.stop(), (app) => app],
    ['switch', (app) => app.deactivate('p'), (_, scope) => scope],
  ])('of a %s includes the handlers that the drained work starts', async (_, change, emitter) => {
    const [log, pause] = [[], gate()];
    const register = (c) => [
      c
        .bind('db')
        .toFactory(() => resource(log, 'closed'))
        .eager(),
      c.on(saved, () => pause.opened.then(() => log.push('saved'))),
    ];
    const app = await started({ plugins: [{ name: 'p', register }], timeouts: { drain: Infinity } });
    await app.activate('p');
    const scope = app.createScope();
    const changing = change(app);
    await settle();
    const emitting = emitter(app, scope).emit(saved);
    await scope.dispose();
    await settle();
    pause.open();
    await Promise.all([changing, emitting]);
    await settle();
    expect(log).toEqual(['saved', 'closed']);
  });

  test.each(['activate', 'uninstall'])('%s waits for the disposal of the earlier instances', async (method) => {
    const log = [];
    const plugin = {
      name: 'p',
      register: (c) =>
        c
          .bind('file')
          .toFactory(() => resource(log, 'disposed'))
          .eager(),
      [method]: () => log.push(method),
    };
    const app = await started({ plugins: [plugin], timeouts: { drain: Infinity } });
    await app.activate('p');
    const scope = app.createScope();
    await app.deactivate('p');
    log.length = 0;
    const next = app[method]('p');
    await settle();
    await scope.dispose();
    await next;
    expect(log).toEqual(['disposed', method]);
  });

  test('a stop ends that wait', async () => {
    const register = (c) =>
      c
        .bind('file')
        .toFactory(() => resource([], 'file'))
        .eager();
    const app = await started({ plugins: [{ name: 'p', register }], timeouts: { drain: Infinity } });
    await app.activate('p');
    const scope = app.createScope();
    await app.deactivate('p');
    const again = rejection(app.activate('p'));
    await settle();
    const stopping = app.stop();
    expect((await again).cause.code).toBe('START_ABORTED');
    await scope.dispose();
    await stopping;
  });
});

describe('an object that a rebuilt factory returns again', () => {
  function setUp(members = {}) {
    const driver = { opens: 0, closes: 0, connect: async () => (driver.opens++, driver) };
    const register = (c) =>
      c
        .bind('db')
        .toAsyncFactory(driver.connect)
        .eager()
        .onDispose(() => driver.closes++);
    const plugin = { name: 'p', register: (c) => c.decorate('db', (inner) => ({ inner })), ...members };
    return started({ modules: [{ name: 'db', register }], plugins: [plugin] }).then((app) => ({ app, driver }));
  }

  test.each([
    ['a switch', {}],
    ['a failed switch', { boot: () => raise(new Error('no')) }],
  ])('survives %s, and is disposed once', async (_, members) => {
    const { app, driver } = await setUp(members);
    await app.activate('p').catch(() => {});
    await settle();
    expect(driver).toMatchObject({ opens: 2, closes: 0 });
    await app.stop();
    expect(driver.closes).toBe(1);
  });

  test('is not closed under a build that has begun', async () => {
    const [log, building, closing] = [[], gate(), gate()];
    const driver = {};
    let wait;
    const register = (c) =>
      c
        .bind('db')
        .toAsyncFactory(async () => (log.push('connect'), await wait, driver))
        .onDispose(() => closing.opened.then(() => log.push('closed')));
    const app = await started({
      modules: [{ name: 'db', register }],
      plugins: [{ name: 'p', register: (c) => c.decorate('db', () => {}) }],
    });
    await app.getAsync('db');
    const scope = app.createScope();
    await app.activate('p');
    wait = building.opened;
    const asking = app.getAsync('db');
    await scope.dispose();
    await settle();
    building.open();
    await asking;
    closing.open();
    await settle();
    expect(log).toEqual(['connect', 'connect']);
  });

  test('is wrapped by decorateEach again', async () => {
    class Pool {}
    const pool = new Pool();
    const register = (c) => [c.bind('db').toFactory(() => pool), c.decorateEach(Pool, (inner) => ({ inner }))];
    const app = await started({
      modules: [{ name: 'db', register }],
      plugins: [{ name: 'p', register: (c) => c.decorate('db', () => {}) }],
    });
    app.get('db');
    await app.activate('p');
    expect(app.get('db')).toEqual({ inner: pool });
  });
});

describe('a handle', () => {
  test('that register took during a check serves the start that follows', async () => {
    let map;
    const register = (c) => void (c.bind('map').toFactory(() => new Map([[1, 2]])), (map ??= c.lazy('map')));
    const boot = vi.fn(() => map.get(1));
    await using app = createApp({ modules: [{ name: 'm', register, boot }] });
    await app.check();
    await app.start();
    expect(boot).toHaveReturnedWith(2);
  });

  class Price {
    rate = 1;
    calls = 0;
    read() {
      return [this.rate, ++this.calls];
    }
  }

  test.each([
    ['a type decorator', (c) => c.decorateEach(Price, (price) => void (price.rate = 2))],
    ['a parameter that it read', (c) => c.setParameters({ rate: 2 })],
  ])('on a transient follows %s, and keeps its instance through other switches', async (_, change) => {
    const build = (r) => Object.assign(new Price(), { rate: r.get(param('rate', 1)) });
    const app = await started({
      modules: [{ name: 'shop', register: (c) => c.bind(Price).toFactory(build).transient() }],
      plugins: [
        { name: 'p', register: change },
        { name: 'other', register: (c) => c.decorateEach(Map, () => {}) },
      ],
    });
    const price = app.lazy(Price);
    const seen = [price.read()];
    for (const [method, name] of [
      ['activate', 'other'],
      ['activate', 'p'],
      ['deactivate', 'p'],
    ])
      seen.push(await app[method](name).then(price.read));
    expect(seen).toEqual([
      [1, 1],
      [1, 2],
      [2, 1],
      [1, 1],
    ]);
  });

  test('on a private key follows it through off and on, and through a restart', async () => {
    let price;
    const app = await started({
      modules: [{ name: 'm', register: (c) => void (c.bind(Price).private(), (price ??= c.lazy(Price))) }],
    });
    await app.deactivate('m');
    await app.activate('m');
    await settle();
    expect([price.read(), price.read()]).toEqual([
      [1, 1],
      [1, 2],
    ]);
    await app.stop();
    await app.start();
    expect(price.read()).toEqual([1, 1]);
  });

  test('of a singleton sees the wiring of the request whose handler calls it', async () => {
    const register = (c) => [
      c.bind('text').toFactory(() => ({ read: () => 'old' })),
      c.bind('page').toFactory((text: any) => ({ show: () => text.read() }), [lazy('text')]),
      c.on(title, ['page', 'show']),
    ];
    const app = await started({
      modules: [{ name: 'a', register }],
      plugins: [{ name: 'p', register: (c) => c.decorate('text', () => ({ read: () => 'new' })) }],
    });
    await using scope = app.createScope();
    await app.activate('p');
    expect([scope.apply(title, ''), app.apply(title, '')]).toEqual(['old', 'new']);
  });
});
