import { action, all, asyncAction, createApp, filter, lazy, memoryStore, optional, param, token } from 'bootwright';
import { describe, expect, test, vi } from 'vitest';
import { logged, reported, started, states } from '../support/apps.js';
import { gate, heapUsed, never, raise, rejection, resource, settle, thrown } from '../support/outcomes.js';

const title = filter<string>('title');
const ping = action('ping');
const fail = () => raise(new Error('no'));

describe('a switch', () => {
  test('runs the module’s hooks, once, and one switch at a time', async () => {
    const log = [];
    const app = await started({ plugins: [logged(log, 'p', { boot: settle, shutdown: settle })] });
    await Promise.all([
      app.deactivate('p'),
      app.activate('p'),
      app.activate('p'),
      app.deactivate('p'),
      app.deactivate('p'),
    ]);
    expect(log.join(' ')).toBe('p.register p.activate p.boot p.ready p.shutdown p.deactivate');
  });

  test('off removes all that the module registered, while its services resolve to the last', async () => {
    const seen = [];
    let context;
    const register = (c) => {
      context = c;
      c.bind('own').toFactory(() => ({ read: () => 'own' }));
      c.rebind('text').toValue('rebound');
      c.decorate('text', (text) => `${text}!`);
      c.contribute('list').toValue(1);
      c.setParameters({ p: 'set' });
    };
    const plugin = {
      name: 'p',
      register,
      boot: (c) => c.on(title, () => 'filtered'),
      deactivate: (c) => seen.push(c.get('own').read()),
    };
    const app = await started({
      modules: [{ name: 'a', register: (c) => c.bind('text').toValue('plain') }],
      plugins: [plugin],
    });
    const view = () => [
      app.has('own'),
      app.get('text'),
      app.get(all('list')),
      app.get(param('p', 'unset')),
      app.apply(title, ''),
    ];
    const [before, handle] = [view(), app.lazy<any>('own')];
    await app.activate('p');
    expect([view(), handle.read()]).toEqual([[true, 'rebound!', [1], 'set', 'filtered'], 'own']);
    await app.deactivate('p');
    expect([view(), seen]).toEqual([before, ['own']]);
    expect(() => handle.read()).toThrow('module p, which is off');
    expect(thrown(() => context.on(ping, () => {})).code).toBe('MODULE_OFF');
  });

  test('on brings what the module requires; off is refused while it is needed, unless it cascades', async () => {
    const log = [];
    const base = logged(log, 'base', { register: (c) => c.bind('key').toValue(1) });
    const user = logged(log, 'user', { register: (c) => c.bind('user').toAlias('key') });
    const app = await started({ plugins: [logged(log, 'top', { requires: ['base'] }), user, base] });
    expect((await rejection(app.activate('user'))).errors[0].code).toBe('NOT_BOUND');
    await app.activate('top');
    await app.activate('user');
    expect(await rejection(app.deactivate('base'))).toMatchObject({
      code: 'MODULE_NEEDED',
      message: expect.stringMatching(/"top", "user"/),
    });
    log.length = 0;
    await app.deactivate('base', { cascade: true });
    expect(log.join(' ')).toBe(
      'user.shutdown user.deactivate top.shutdown top.deactivate base.shutdown base.deactivate',
    );
    expect(states(app)).toEqual({ top: 'off', user: 'off', base: 'off' });
  });

  test('is checked before anything changes', async () => {
    const log = [];
    const core = {
      name: 'core',
      register: (c) => c.bind('x').toFactory(() => resource(log, 'x'), [optional('extra')]),
      boot: (c) => c.get('x'),
      shutdown: () => log.push('down'),
    };
    const plugins = [
      logged(log, 'captive', { register: (c) => c.bind('extra').toScopeValue() }),
      logged(log, 'old', { requires: { core: '^2.0.0' } }),
      { name: 'sets', register: (c) => c.setDefaults({ p: 1 }) },
      { name: 'reads', register: (c) => c.bind('y').toFactory(() => 1, [param('p')]) },
    ];
    const app = await started({ modules: [core], plugins });
    const before = app.get('x');
    expect((await rejection(app.activate('captive'))).errors[0].code).toBe('CAPTIVE_SCOPE');
    expect((await rejection(app.activate('old'))).errors[0].code).toBe('VERSION_MISMATCH');
    await app.activate('sets');
    await app.activate('reads');
    expect((await rejection(app.deactivate('sets'))).errors[0].code).toBe('MISSING_PARAMETER');
    await expect(app.activate('set')).rejects.toThrow('Did you mean "sets"?');
    expect([app.get('x') === before, app.get('y'), log]).toEqual([true, 1, ['captive.register']]);
  });

  test('off undoes the removal of another module’s handler, whichever came first', async () => {
    const handler = vi.fn();
    const remover = { name: 'remover', register: (c) => [c.off(ping, handler), c.off(ping, handler)] };
    const app = await started({ plugins: [remover, { name: 'adder', register: (c) => c.on(ping, handler) }] });
    const runs = () => (handler.mockClear(), app.emit(ping), handler.mock.calls.length);
    await app.activate('remover');
    await app.activate('adder');
    expect(runs()).toBe(0);
    await app.deactivate('remover');
    expect(runs()).toBe(1);
    await app.activate('remover');
    expect(runs()).toBe(0);
  });

  test('the app can remove a module’s handler, and a type guard that throws cannot stop a switch', async () => {
    const handler = vi.fn();
    const core = { name: 'core', register: (c) => [c.on(ping, handler), c.bind('x').toFactory(() => 1)] };
    const app = await started({
      modules: [core],
      plugins: [
        {
          name: 'p',
          register: (c) =>
            c.decorateEach(
              (it) => 'a' in it,
              () => {},
            ),
        },
      ],
    });
    app.off(ping, handler);
    app.emit(ping);
    app.get('x');
    await app.activate('p');
    expect([handler.mock.calls, thrown(() => app.get('x')).code]).toEqual([[], 'BUILD_FAILED']);
    await app.deactivate('p');
    expect(app.get('x')).toBe(1);
  });

  test('off always completes, and reports its failures together', async () => {
    const log = [];
    const reader = logged(log, 'reader', { boot: (c) => c.get('key') });
    const plugin = { name: 'p', register: (c) => c.bind('key').toValue(1), shutdown: fail, deactivate: fail };
    const app = await started({ plugins: [plugin, reader, { name: 'above', requires: ['reader'] }] });
    await app.activate('p');
    await app.activate('above');
    const error = await rejection(app.deactivate('p'));
    expect([error.code, error.errors.map(({ module }) => module)]).toEqual([
      'SWITCH_FAILED',
      ['p', 'p', 'reader', 'above'],
    ]);
    expect(states(app)).toEqual({ p: 'off', reader: 'failed', above: 'failed' });
  });
});

describe('what a switch retires', () => {
  class Part {
    run() {}
  }
  const changes = {
    decorator: (c) => c.decorate('part', () => {}),
    decorateEach: (c) => c.decorateEach(Part, () => {}),
    rebind: (c) => c.rebind('part').toClass(Part),
    contribution: (c) => c.contribute('list').toValue(1),
    binding: (c) => c.bind('extra').toValue(1),
    filter: (c) => c.on(title, () => 'x'),
    action: (c) => c.on(ping, () => {}),
    parameter: (c) => c.setParameters({ a: { b: 2 }, same: [1] }),
  };
  const ofPart = ['decorator', 'decorateEach', 'rebind'];

  test.each([
    ['get', (r) => r.get('part'), ofPart],
    ['a call on a handle', (r) => r.lazy('part').run(), ofPart],
    ['a handle that is not called', (r) => r.lazy('part').run, []],
    ['a filter with a pair', (r) => r.apply(filter('paired'), ''), ofPart],
    ['an action with a pair', (r) => r.emit(action('paired action')), []],
    ['has', (r) => [r.has('extra'), r.has('part')], ['binding']],
    ['optional', (r) => r.get(optional('extra')), ['binding']],
    [
      'a caught failure',
      (r) => {
        try {
          r.get('extra');
        } catch {}
      },
      ['binding'],
    ],
    ['all', (r) => r.get(all('list')), ['contribution']],
    ['apply', (r) => r.apply(title, ''), ['filter']],
    ['emit', (r) => r.emit(ping), []],
    ['a parameter', (r) => r.get(param('a')), ['parameter']],
    ['a parameter that stays equal', (r) => r.get(param('same')), []],
    ['make', (r) => r.make('part'), ['decorator', 'decorateEach', 'rebind']],
  ])('a build, a boot or a ready that read through %s', async (_, read, expected) => {
    const counts = { sync: 0, async: 0, consumer: 0, boot: 0, ready: 0 };
    const register = (c) => {
      c.setDefaults({ a: { b: 1 }, same: [1] });
      c.bind('part').toClass(Part);
      c.on(filter('paired'), ['part', 'run']);
      c.on(action('paired action'), ['part', 'run']);
      c.bind('sync').toFactory((r) => [read(r), counts.sync++]);
      c.bind('async')
        .toAsyncFactory(async (r) => [await settle(), read(r), counts.async++])
        .eager();
      c.bind('consumer')
        .toFactory(() => counts.consumer++, [token('sync')])
        .eager();
    };
    const readers = ['boot', 'ready'].map((hook) => ({ name: hook, [hook]: (c) => [read(c), counts[hook]++] }));
    const plugins = Object.entries(changes).map(([name, change]) => ({ name, register: change }));
    const app = await started({ modules: [{ name: 'core', register }, ...readers], plugins });
    for (const { name } of plugins) {
      for (const direction of ['activate', 'deactivate']) {
        for (const key of Object.keys(counts)) counts[key] = 0;
        await app[direction](name);
        const redone = Number(expected.includes(name));
        expect(counts, `${direction} ${name}`).toEqual({
          sync: redone,
          async: redone,
          consumer: redone,
          boot: redone,
          ready: redone,
        });
      }
    }
  });

  test('a handle stops the spread, and reaches the new instance', async () => {
    const register = (c) => [
      c.bind('text').toFactory(() => ({ read: () => 'old' })),
      c.bind('user').toFactory((text) => ({ text }), [lazy('text')]),
    ];
    const app = await started({
      modules: [{ name: 'a', register }],
      plugins: [{ name: 'p', register: (c) => c.decorate('text', () => ({ read: () => 'new' })) }],
    });
    const user = app.get<any>('user');
    expect(user.text.read()).toBe('old');
    await app.activate('p');
    expect([app.get('user') === user, user.text.read()]).toEqual([true, 'new']);
  });

  test('a reader shuts down with its old instance, and boots with the new before the plugin activates', async () => {
    const log = [];
    const note = (hook) => (c) => log.push(`${hook} ${c.get('db')}`);
    const core = {
      name: 'core',
      register: (c) => c.bind('db').toValue('old'),
      boot: (c) => [note('boot')(c), c.on(title, (text) => `${text}once`)],
      shutdown: note('shutdown'),
    };
    const app = await started({
      modules: [core],
      plugins: [{ name: 'p', register: (c) => c.rebind('db').toValue('new'), activate: note('activate') }],
    });
    await app.activate('p');
    await app.deactivate('p');
    expect(log.join()).toBe('boot old,shutdown old,boot new,activate new,shutdown new,boot old');
    expect(app.apply(title, '')).toBe('once');
  });

  test('a filter added in boot retires its readers, and modules that filter for each other settle', async () => {
    const [one, two] = [filter<string>('one'), filter<string>('two')];
    const seen = {};
    const trading = (name, reads, adds) => ({
      name,
      boot: (c) => [(seen[name] = c.apply(reads, '')), c.on(adds, (text) => text + name)],
    });
    const app = await started({
      modules: [trading('a', one, two), trading('b', two, one)],
      plugins: [trading('p', title, one)],
    });
    await app.activate('p');
    expect(seen).toMatchObject({ a: expect.stringContaining('p'), b: 'a' });
  });

  test('an alias that was decorated in place gets a clean target back', async () => {
    const core = { name: 'a', register: (c) => [c.bind('real').toFactory(() => []), c.bind('alias').toAlias('real')] };
    const app = await started({
      modules: [core],
      plugins: [{ name: 'p', register: (c) => c.decorate('alias', (list) => void list.push(1)) }],
    });
    await app.activate('p');
    expect(app.get('alias')).toEqual([1]);
    await app.deactivate('p');
    expect(app.get('real')).toEqual([]);
  });

  test('a build under way is retired too: its caller gets the new instance', async () => {
    const log = [];
    const { opened, open } = gate();
    let count = 0;
    const core = {
      name: 'a',
      register: (c) => c.bind('slow').toAsyncFactory(() => opened.then(() => resource(log, ++count))),
    };
    const app = await started({
      modules: [core],
      plugins: [{ name: 'p', register: (c) => c.decorate('slow', () => {}) }],
    });
    const asking = app.getAsync<any>('slow');
    await app.activate('p');
    open();
    expect((await asking).name).toBe(2);
    await settle();
    expect(log).toEqual([1]);
  });
});

describe('a failed activation', () => {
  test.each([
    ['register', 'p.register'],
    ['activate', 'p.register p.activate'],
    ['boot', 'p.register p.activate p.boot p.deactivate'],
    ['ready', 'p.register p.activate p.boot p.ready p.shutdown p.deactivate'],
  ])('in %s puts the old wiring and instances back', async (phase, hooks) => {
    const [log, disposed, booted] = [[], [], []];
    const cause = new Error('no');
    let count = 0;
    const core = {
      name: 'core',
      register: (c) => c.bind('db').toFactory(() => resource(disposed, ++count)),
      boot: (c) => [booted.push(c.get('db')), c.on(title, (text) => `${text}once`)],
    };
    const members = { register: (c) => c.decorate('db', () => {}) };
    const plugin = logged(log, 'p', { ...members, [phase]: (c) => [members[phase]?.(c), raise(cause)] });
    const app = await started({ modules: [core], plugins: [plugin] });
    const before = app.get('db');
    expect((await rejection(app.activate('p'))).cause).toBe(cause);
    await settle();
    expect([log.join(' '), states(app), app.apply(title, '')]).toEqual([hooks, { core: 'on', p: 'off' }, 'once']);
    expect([app.get('db') === before, booted.at(-1) === before, disposed]).toEqual([
      true,
      true,
      phase === 'register' ? [] : [2],
    ]);
  });

  test('takes back what it required, and a timeout counts', async () => {
    const log = [];
    const app = await started({
      plugins: [logged(log, 'base'), { name: 'top', requires: ['base'], boot: never }],
      timeouts: { start: 10 },
    });
    expect((await rejection(app.activate('top'))).cause.code).toBe('TIMEOUT');
    expect([log.slice(-2), states(app)]).toEqual([['base.shutdown', 'base.deactivate'], { base: 'off', top: 'off' }]);
  });

  test('follows when a stop aborts the plugin’s signal and it gives up', async () => {
    const boot = ({ signal }) =>
      new Promise((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)));
    const app = await started({ plugins: [{ name: 'p', boot }] });
    const activating = rejection(app.activate('p'));
    await settle();
    await app.stop();
    expect([(await activating).cause.code, states(app)]).toEqual(['START_ABORTED', { p: 'off' }]);
  });

  test('is caused by a reader that cannot boot on the new wiring', async () => {
    const boots = [];
    const core = { name: 'core', boot: (c) => (c.has('extra') ? fail() : boots.push('fine')) };
    const app = await started({
      modules: [core],
      plugins: [{ name: 'p', register: (c) => c.bind('extra').toValue(1) }],
    });
    expect((await rejection(app.activate('p'))).module).toBe('core');
    expect([boots, states(app)]).toEqual([['fine', 'fine'], { core: 'on', p: 'off' }]);
  });
});

describe('work in flight', () => {
  function setUp(log, options = {}) {
    const register = (c) => {
      c.bind('sink').toFactory(() => ({ ...resource(log, 'sink'), write: () => log.push('flushed') }));
      c.bind('own')
        .toFactory((sink) => ({ sink }), [lazy('sink')])
        .onDispose(({ sink }) => sink.write());
    };
    return started({ plugins: [{ name: 'p', register }], ...options });
  }

  test('an open scope keeps what it had, and disposal waits for it but not for later ones', async () => {
    const log = [];
    const app = await setUp(log, { timeouts: { drain: Infinity } });
    await app.activate('p');
    const request = app.createScope();
    const own = request.get('own');
    await app.deactivate('p');
    const later = app.createScope();
    await settle();
    expect([request.get('own') === own, request.has('own'), later.has('own'), log]).toEqual([true, true, false, []]);
    await request.dispose();
    await settle();
    expect(log).toEqual(['flushed', 'sink']);
    await later.dispose();
  });

  test('disposal goes ahead when the drain has passed, and stop waits for it', async () => {
    const log = [];
    const app = await setUp(log, { timeouts: { drain: 20 } });
    await app.activate('p');
    app.createScope().get('own');
    await app.deactivate('p');
    await app.stop();
    expect(log).toEqual(['flushed', 'sink']);
  });

  test('a running handler can make a switch itself', async () => {
    const log = [];
    const app = await setUp(log, { timeouts: { drain: Infinity } });
    const request = asyncAction('request');
    app.on(request, async () => [
      await app.activate('p'),
      app.get('own'),
      await app.deactivate('p'),
      await settle(),
      log.push('answered'),
    ]);
    await app.emit(request);
    await settle();
    expect(log).toEqual(['answered', 'flushed', 'sink']);
  });

  test('scopes do not see an activation until it commits; the plugin’s own do', async () => {
    const { opened, open } = gate();
    const view = (r) => [
      r.has('own'),
      r.get(optional('own')),
      r.get('text'),
      r.get(all('list')),
      r.apply(title, 'plain'),
    ];
    let inside;
    const register = (c) => [
      c.bind('own').toValue(1),
      c.decorate('text', () => 'new'),
      c.contribute('list').toValue(1),
      c.on(title, () => 'filtered'),
    ];
    const plugin = { name: 'p', register, activate: (c) => ((inside = view(c.createScope())), opened) };
    const app = await started({
      modules: [{ name: 'a', register: (c) => c.bind('text').toValue('old') }],
      plugins: [plugin],
      timeouts: { drain: 0 },
    });
    const activating = app.activate('p');
    await settle();
    expect(view(app.createScope())).toEqual([false, undefined, 'old', [], 'plain']);
    expect(thrown(() => app.createScope().get('own')).code).toBe('NOT_BOUND');
    open();
    await activating;
    expect([view(app.createScope()), inside]).toEqual([1, 2].map(() => [true, 1, 'new', [1], 'filtered']));
  });

  test('a disposer that fails after a switch is reported', async () => {
    const app = await started({
      plugins: [
        {
          name: 'p',
          register: (c) =>
            c
              .bind('x')
              .toFactory(() => 1)
              .eager()
              .onDispose(fail),
        },
      ],
    });
    const errors = reported(app);
    await app.activate('p');
    await app.deactivate('p');
    await settle();
    expect(errors.map(({ code, module }) => [code, module])).toEqual([['DISPOSE_FAILED', 'p']]);
  });

  test('10,000 switches leave the heap within 1 MB', async () => {
    const register = (c) => {
      class Own {
        run() {}
      }
      return [
        c.bind(Own).eager(),
        c.decorate('core', (inner) => ({ inner })),
        c.contribute('list').toClass(Own),
        c.on(title, [Own, 'run']),
        c.setDefaults({ p: 1 }),
      ];
    };
    const core = {
      name: 'core',
      register: (c) =>
        c.bind('core').toFactory((r) => ({ ...resource([], 'x'), read: [r.get(all('list')), r.apply(title, '')] })),
      boot: (c) => [c.get('core'), c.signal, c.on(ping, () => {})],
    };
    const app = await started({ modules: [core], plugins: [{ name: 'p', register }] });
    const flip = async (count) => {
      for (let index = 0; index < count; index++) {
        await using scope = app.createScope();
        scope.get('core');
        await app[index % 2 ? 'deactivate' : 'activate']('p');
      }
      return heapUsed();
    };
    // The first round leaves about 1 MB of optimised code on the heap, once.
    const before = await flip(10_000);
    expect((await flip(10_000)) - before).toBeLessThan(1_000_000);
  });
});

describe('plugins at start', () => {
  async function storeWith(...names) {
    const store = memoryStore();
    await store.write(names.map((name) => ({ name, on: true })));
    return store;
  }

  test.each(['register', 'boot', 'ready'])(
    'one that fails in %s is undone with its dependants, and the rest start',
    async (phase) => {
      const cause = new Error('no');
      const lists = [];
      const members = { register: (c) => [c.bind('key').toValue(1), c.contribute('list').toValue('bad')] };
      const plugins = [
        { name: 'bad', ...members, [phase]: (c) => [members[phase]?.(c), raise(cause)] },
        { name: 'requires', requires: ['bad'] },
        { name: 'uses', register: (c) => c.bind('user').toAlias('key') },
        { name: 'fine', register: (c) => c.contribute('list').toValue('fine') },
      ];
      const store = await storeWith('bad', 'requires', 'uses', 'fine');
      const app = createApp({
        modules: [{ name: 'core', boot: (c) => lists.push(c.get(all('list'))) }],
        plugins,
        store,
      });
      const errors = reported(app);
      await app.start();
      expect(states(app)).toEqual({ core: 'on', bad: 'failed', requires: 'failed', uses: 'failed', fine: 'on' });
      expect([app.status()[1].error.cause === cause, lists.at(-1), errors.length, (await app.check()).length]).toEqual([
        true,
        ['fine'],
        3,
        3,
      ]);
      expect((await store.read()).every(({ on }) => on)).toBe(true);
    },
  );

  test('one whose parameter another needs takes that one with it', async () => {
    const plugins = [
      { name: 'bad', register: (c) => c.setDefaults({ p: 1 }), boot: fail },
      { name: 'reads', register: (c) => c.bind('y').toFactory(() => 1, [param('p')]) },
    ];
    expect(states(await started({ plugins, store: await storeWith('bad', 'reads') }))).toEqual({
      bad: 'failed',
      reads: 'failed',
    });
  });

  test.each([
    ['requires', { requires: ['bad'] }],
    ['read in its boot', { boot: (c) => c.get('key') }],
  ])('one that a module %s fails the start', async (_, members) => {
    const app = createApp({
      modules: [{ name: 'core', ...members }],
      plugins: [{ name: 'bad', register: (c) => void c.bind('key').toValue(1), boot: fail }],
      store: await storeWith('bad'),
    });
    expect((await rejection(app.start())).cause.message).toBe('no');
  });

  test('a failed one can be tried again, or switched off', async () => {
    const log = [];
    const plugins = [logged(log, 'flaky', { boot: vi.fn().mockImplementationOnce(fail) }), { name: 'bad', boot: fail }];
    const store = await storeWith('flaky', 'bad');
    const app = await started({ plugins, store });
    await app.activate('flaky');
    await app.deactivate('bad');
    expect([states(app), log.includes('flaky.activate')]).toEqual([{ flaky: 'on', bad: 'off' }, false]);
    expect(await store.read()).toContainEqual({ name: 'bad', on: false });
  });

  test('load is not called while a plugin is off, and one that cannot load is failed', async () => {
    const load = vi.fn(async () => ({ default: { name: 'p', version: '2.0.0' } }));
    const plugins = [
      { name: 'p', load },
      { name: 'other', load: () => ({ name: 'p' }) },
      { name: 'stuck', load: never },
    ];
    const app = await started({ plugins, timeouts: { start: 10 } });
    expect(load).not.toHaveBeenCalled();
    await app.activate('p');
    await expect(app.activate('other')).rejects.toThrow('The two names must agree');
    await expect(app.activate('stuck')).rejects.toThrow('did not load within 10 ms');
    expect(app.status()).toMatchObject([
      { name: 'p', version: '2.0.0', state: 'on' },
      { state: 'failed' },
      { state: 'failed' },
    ]);
  });

  test('a module brings up a plugin that it requires, unless that was switched off', async () => {
    const options = { modules: [{ name: 'core', requires: ['p'] }], plugins: [{ name: 'p' }] };
    expect(states(await started(options))).toEqual({ core: 'on', p: 'on' });
    const store = memoryStore();
    await store.write([{ name: 'p', on: false }]);
    await expect(createApp({ ...options, store }).start()).rejects.toThrow('requires "p", which is off');
  });

  test('a function of plugins is asked again for a new name, and list order holds', async () => {
    const plugin = (name) => ({
      name,
      load: () => ({ name, register: (c) => void c.contribute('list').toValue(name) }),
    });
    let names = ['b', 'd'];
    const app = await started({ plugins: async () => names.map(plugin) });
    await app.activate('d');
    await app.activate('b');
    names = ['a', 'c', 'd'];
    await app.activate('c');
    await app.activate('a');
    expect(app.get(all('list'))).toEqual(app.status().map(({ name }) => name));
    expect(app.get(all('list')).join('')).toMatch(/^(?=.*b.*d)a.*c.*d$/);
  });
});

test.each([
  ['a value', {}, (it) => it.toValue(1), 'menu.shutdown menu.boot search.activate'],
  ['a factory', {}, (it) => it.toFactory(() => 1), 'menu.shutdown search.activate menu.boot'],
  [
    'a factory, and requires it',
    { requires: ['menu'] },
    (it) => it.toFactory(() => 1),
    'search.activate menu.shutdown menu.boot',
  ],
])('the hooks run in the documented order, where a plugin gives a menu %s', async (_, members, bind, middle) => {
  const log = [];
  const search = () => logged(log, 'search', { ...members, register: (c) => void bind(c.contribute('entries')) });
  const app = await started({
    modules: [logged(log, 'menu', { boot: (c) => c.get(all('entries')) })],
    plugins: [search()],
  });
  const during = (change) => ((log.length = 0), change.then(() => log.join(' ')));
  expect([
    await during(app.activate('search')),
    await during(app.replace(search())),
    await during(app.deactivate('search')),
  ]).toEqual([
    `search.register ${middle} search.boot menu.ready search.ready`,
    'search.register search.shutdown menu.shutdown menu.boot search.boot menu.ready search.ready',
    'search.shutdown search.deactivate menu.shutdown menu.boot menu.ready',
  ]);
});
