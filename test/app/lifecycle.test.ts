import { action, asyncAction, createApp, defineModule, lazy, lifecycle, optional, param, all, token } from 'bootwright';
import { describe, expect, test, vi } from 'vitest';
import { logged, reported, started, states } from '../support/apps.js';
import { gate, never, raise, rejection, resource, settle, thrown } from '../support/outcomes.js';

const only = (log, hook) => log.filter((line) => line.endsWith(`.${hook}`)).map((line) => line.split('.')[0]);

describe('start and stop', () => {
  test('hooks run in their phases, and a restart repeats all but activate', async () => {
    const log = [];
    const app = createApp({ modules: [logged(log, 'a'), logged(log, 'b')], plugins: [logged(log, 'off')] });
    await app.start();
    await app.start();
    await Promise.all([app.stop(), app.stop()]);
    const first = log.splice(0);
    expect(first.join(' ')).toBe(
      'a.register b.register a.activate a.boot b.activate b.boot a.ready b.ready b.shutdown a.shutdown',
    );
    await app.start();
    await app[Symbol.asyncDispose]();
    expect(log).toEqual(first.filter((line) => !line.endsWith('activate')));
  });

  test('ready can be skipped, in switches too', async () => {
    const log = [];
    const app = createApp({ modules: [logged(log, 'a')], plugins: [logged(log, 'p')] });
    await app.start({ ready: false });
    await app.activate('p');
    expect([only(log, 'boot'), only(log, 'ready')]).toEqual([['a', 'p'], []]);
  });

  test('a class instance is a module', async () => {
    class Counting {
      name = 'counting';
      boots = 0;
      boot() {
        this.boots++;
      }
    }
    const module = new Counting();
    await started({ modules: [module] });
    expect(module.boots).toBe(1);
  });

  test('an app resolves only while it runs; a handle follows it through a restart', async () => {
    let count = 0;
    const app = createApp({
      modules: [{ name: 'a', register: (c) => void c.bind('n').toFactory(() => ({ read: () => count, id: ++count })) }],
    });
    const handle = app.lazy<any>('n');
    for (const expected of [1, 2]) {
      expect([thrown(() => app.get('n')).code, thrown(() => handle.read()).code, app.has('n')]).toEqual([
        'WRONG_STATE',
        'WRONG_STATE',
        false,
      ]);
      expect((await rejection(app.activate('a'))).code).toBe('WRONG_STATE');
      await app.start();
      expect(handle.read()).toBe(expected);
      await app.stop();
    }
  });

  test('a stop goes: ready clean-ups, drain, shutdown and clean-ups in reverse, disposal', async () => {
    const log = [];
    const slow = asyncAction('slow');
    const { opened, open } = gate();
    const module = (name) => ({
      name,
      register: (c) => [
        c.defer(() => log.push(`${name} register`)),
        c
          .bind(name)
          .toFactory(() => resource(log, `${name} disposed`))
          .eager(),
      ],
      boot: (c) => [c.defer(() => log.push(`${name} boot 1`)), c.defer(() => log.push(`${name} boot 2`))],
      ready: (c) => c.defer(() => log.push(`${name} ready`)),
      shutdown: () => log.push(`${name} shutdown`),
    });
    const app = await started({ modules: [module('a'), module('b')], timeouts: { drain: Infinity } });
    app.on(slow, () => opened);
    const [scope, emitting, stopping] = [app.createScope(), app.emit(slow), app.stop()];
    await settle();
    await scope.dispose();
    await settle();
    expect(log.splice(0)).toEqual(['b ready', 'a ready']);
    open();
    await Promise.all([emitting, stopping]);
    expect(log.join()).toBe(
      'b shutdown,b boot 2,b boot 1,b register,a shutdown,a boot 2,a boot 1,a register,b disposed,a disposed',
    );
  });

  test('a scope that outlasts the drain is disposed, and stays dead after a restart', async () => {
    const log = [];
    const app = await started({
      modules: [
        {
          name: 'a',
          register: (c) =>
            c
              .bind('s')
              .toFactory(() => resource(log, 's'))
              .scoped(),
        },
      ],
      timeouts: { drain: 5 },
    });
    const [used, unused] = [app.createScope(), app.createScope()];
    used.get('s');
    await app.stop();
    await app.start();
    expect([log, thrown(() => unused.get('s')).code]).toEqual([['s'], 'DISPOSED']);
  });

  test('a stop goes on past failures and timeouts, and reports them together', async () => {
    const log = [];
    const broken = {
      name: 'broken',
      register: (c) =>
        c
          .bind('x')
          .toFactory(() => 1)
          .eager()
          .onDispose(never),
      boot: (c) => c.defer(() => raise(new Error('no'))),
      shutdown: never,
    };
    const app = await started({ modules: [logged(log, 'a'), broken], timeouts: { stop: 10 } });
    const error = await rejection(app.stop());
    expect([error.code, error.errors.map(({ code, module }) => `${code} ${module}`), log.at(-1)]).toEqual([
      'STOP_FAILED',
      ['TIMEOUT broken', 'MODULE_FAILED broken', 'DISPOSE_FAILED broken'],
      'a.shutdown',
    ]);
  });

  test.each([
    ['ends', (resolve) => resolve, ['b', 'a']],
    ['gives up', (_, reject, signal) => () => reject(signal.reason), ['a']],
  ])(
    'a stop during a start aborts the signal, waits until the hook %s, and boots no more',
    async (_, listener, shutDown) => {
      const log = [];
      const boot = ({ signal }) =>
        new Promise((resolve, reject) => signal.addEventListener('abort', listener(resolve, reject, signal)));
      const app = createApp({ modules: [logged(log, 'a'), logged(log, 'b', { boot }), logged(log, 'c')] });
      const starting = rejection(app.start());
      await settle();
      await app.stop();
      expect([(await starting).code, only(log, 'boot'), only(log, 'shutdown')]).toEqual([
        'START_ABORTED',
        ['a', 'b'],
        shutDown,
      ]);
    },
  );

  test('requestStop stops the app without waiting, and reports a failure', async () => {
    const app = createApp({
      modules: [{ name: 'job', ready: (c) => c.requestStop(), shutdown: () => raise(new Error('no')) }],
    });
    const errors = reported(app);
    await app.start();
    await settle();
    expect(errors.map(({ code }) => code)).toEqual(['STOP_FAILED']);
  });

  test.each(['stop', 'activate'])('a hook that awaits app.%s() ends in its timeout', async (method) => {
    const app = createApp({ modules: [{ name: 'a', boot: () => app[method]('a') }], timeouts: { start: 10 } });
    expect((await rejection(app.start())).cause.code).toBe('TIMEOUT');
  });
});

describe('a failed start', () => {
  test.each(['activate', 'boot', 'ready'])('in %s is undone, and its cause is what was thrown', async (phase) => {
    const log = [];
    const cause = new Error('no');
    const register = (c) =>
      c
        .bind('db')
        .toFactory(() => resource(log, 'disposed'))
        .eager();
    const fail = (c) => [c.defer(() => log.push('cleaned')), raise(cause)];
    const app = createApp({ modules: [logged(log, 'a', { register }), logged(log, 'b', { [phase]: fail })] });
    const error = await rejection(app.start());
    expect(error).toMatchObject({
      code: 'START_FAILED',
      module: 'b',
      message: expect.stringContaining(`"b" failed in ${phase}: no`),
    });
    expect(error.cause).toBe(cause);
    expect(log.slice(log.indexOf('cleaned'))).toEqual([
      'cleaned',
      ...(phase === 'ready' ? ['b.shutdown'] : []),
      'a.shutdown',
      'disposed',
    ]);
  });

  test('in an eager build has the factory’s error as its cause, and lists failures of the undoing', async () => {
    const cause = new Error('no');
    const modules = [
      { name: 'a', shutdown: () => raise(new Error('also')) },
      {
        name: 'b',
        register: (c) =>
          c
            .bind('db')
            .toAsyncFactory(() => Promise.reject(cause))
            .eager(),
      },
    ];
    const error = await rejection(createApp({ modules }).start());
    expect([error.cause === cause, error.errors.map(({ module }) => module)]).toEqual([true, ['b', 'a']]);
  });

  test('by timeout aborts the signal, names module and phase, and is undone on a fresh deadline', async () => {
    const seen: any = {};
    const modules = [
      { name: 'a', shutdown: (c) => settle().then(() => (seen.aborted = c.signal.aborted)) },
      { name: 'slow', boot: (c) => ((seen.c = c), (seen.signal = c.signal), never()) },
    ];
    const error = await rejection(createApp({ modules, timeouts: { start: 10 } }).start());
    expect(error.message).toContain('"slow" did not finish boot within 10 ms');
    expect([seen.signal.reason === error.cause, seen.aborted, seen.c.signal.aborted]).toEqual([true, false, true]);

    const late = vi.fn();
    expect([thrown(() => seen.c.bind('late')).code, thrown(() => seen.c.defer(late)).code]).toEqual([
      'MODULE_OFF',
      'MODULE_OFF',
    ]);
    await settle();
    expect(late).toHaveBeenCalledTimes(1);
  });

  test('disposes a service that arrives after it was undone', async () => {
    const log = [];
    const { opened, open } = gate();
    const app = createApp({
      modules: [
        {
          name: 'a',
          register: (c) =>
            void c
              .bind('db')
              .toAsyncFactory(() => opened)
              .eager(),
        },
      ],
      timeouts: { start: 5, stop: 5, drain: 5 },
    });
    await rejection(app.start());
    open(resource(log, 'late'));
    await settle();
    expect(log).toEqual(['late']);
  });

  test('can be tried again', async () => {
    const app = createApp({ modules: [{ name: 'a', boot: vi.fn().mockRejectedValueOnce(new Error('once')) }] });
    await rejection(app.start());
    expect(states(app)).toEqual({ a: 'failed' });
    await app.start();
    expect(states(app)).toEqual({ a: 'on' });
  });
});

describe('boot order', () => {
  const bootOrder = async (...members) => {
    const log = [];
    await started({ modules: members.map((member, index) => logged(log, 'abcd'[index], member)) });
    return only(log, 'boot').join('');
  };
  const binds = { register: (c) => c.bind('key').toValue({ run() {} }) };
  const uses = (dependency) => ({ register: (c) => c.bind('user').toFactory(() => 1, [dependency]) });

  test.each([
    ['requires', { requires: ['c'] }, 'cab'],
    ['a dependency', uses(token('key')), 'cab'],
    ['a lazy dependency', uses(lazy('key')), 'cab'],
    ['a rebind', { register: (c) => c.rebind('key').toValue(1) }, 'cab'],
    ['a decorator', { register: (c) => c.decorate('key', () => 1) }, 'cab'],
    ['a handler', { register: (c) => c.on(action('x'), ['key', 'run']) }, 'cab'],
    ['optional', uses(optional('key')), 'abc'],
    ['all', uses(all('key')), 'abc'],
  ])('with %s', async (_, first, expected) => {
    expect(await bootOrder(first, {}, binds)).toBe(expected);
  });

  test('modules that need each other keep list order, unless requires decides', async () => {
    const needing = (own, other, requires?) => ({
      requires,
      register: (c) => c.bind(own).toFactory(() => 1, [lazy(other)]),
    });
    expect(await bootOrder(needing('x', 'y'), needing('y', 'x'))).toBe('ab');
    expect(await bootOrder(needing('x', 'y', ['b']), needing('y', 'x'))).toBe('ba');
  });

  test.each([2, Infinity])(
    'concurrency %d boots independent modules together, and dependants after',
    async (concurrency) => {
      const log = [];
      const { opened, open } = gate();
      const slow = { boot: () => opened };
      const modules = [
        logged(log, 'a', slow),
        logged(log, 'needy', { requires: ['a'] }),
        logged(log, 'b', slow),
        logged(log, 'c', slow),
      ];
      const starting = createApp({ modules, concurrency }).start();
      await settle();
      expect(only(log, 'boot')).toEqual(['a', 'b', 'c'].slice(0, concurrency));
      open();
      await starting;
      expect(only(log, 'ready')).toHaveLength(4);
    },
  );

  test('a concurrent start that fails waits for the boots under way, and undoes them', async () => {
    const log = [];
    const modules = [
      logged(log, 'slow', { boot: () => settle().then(settle) }),
      { name: 'bad', boot: () => settle().then(() => raise(new Error('no'))) },
    ];
    await rejection(
      createApp({ modules: [...modules, logged(log, 'later', { requires: ['slow'] })], concurrency: 2 }).start(),
    );
    expect([only(log, 'boot'), only(log, 'shutdown')]).toEqual([['slow'], ['slow']]);
  });

  test('list order, not boot order, orders contributions, decorators and handlers', async () => {
    const log = [];
    const add = (name) => (c) => [
      c.contribute('list').toValue(name),
      c.decorate('text', (text) => text + name),
      c.on(action('x'), () => void log.push(name)),
    ];
    const app = await started({
      modules: [
        { name: 'a', requires: ['b'], boot: add('a') },
        { name: 'b', register: (c) => c.bind('text').toValue(''), boot: add('b') },
      ],
    });
    app.emit(action('x'));
    expect([app.get(all('list')), app.get('text'), log]).toEqual([['a', 'b'], 'ab', ['a', 'b']]);
  });
});

describe('register', () => {
  test('may take handles and read given parameters, but cannot resolve', async () => {
    const seen: any = {};
    const register = (c) => {
      c.bind(Map).toFactory(() => new Map([[1, 2]]));
      c.setDefaults({ own: 1 });
      seen.handle = c.lazy(Map);
      seen.values = [c.get(param('given')), c.get(param('own', 'unseen'))];
      const uses = [
        () => c.get(Map),
        () => c.has(Map),
        () => c.emit(action('x')),
        () => seen.handle.get(1),
        () => c.get(param('own')),
      ];
      seen.codes = uses.map((use) => thrown(use).code);
    };
    await started({ modules: [{ name: 'a', register }], parameters: { given: 1 } });
    expect([seen.values, seen.handle.get(1)]).toEqual([[1, 'unseen'], 2]);
    expect(seen.codes).toEqual(['WRONG_STATE', 'WRONG_STATE', 'WRONG_STATE', 'WRONG_STATE', 'MISSING_PARAMETER']);
  });

  test('must be synchronous', async () => {
    await expect(createApp({ modules: [{ name: 'a', async register() {} }] }).start()).rejects.toThrow(
      '"a" failed in register: register must be synchronous',
    );
  });

  test('overrides win over a module’s rebind, reach private keys, and wait for a plugin that is off', async () => {
    const app = await started({
      modules: [
        {
          name: 'a',
          register: (c) => [
            c.bind('x').toValue('a'),
            c.bind('hidden').toValue('a').private(),
            c.bind('shown').toAlias('hidden'),
          ],
        },
        { name: 'b', register: (c) => c.rebind('x').toValue('b') },
      ],
      plugins: [{ name: 'p', register: (c) => c.bind('y').toValue('p') }],
      overrides: (c) => ['x', 'y', 'hidden'].map((key) => c.rebind(key).toValue('fake')),
    });
    expect([app.get('x'), app.get('shown'), app.has('y')]).toEqual(['fake', 'fake', false]);
    await app.activate('p');
    expect(app.get('y')).toBe('fake');
    await app.deactivate('p');
    expect(app.has('y')).toBe(false);
  });

  test('an eager override is built before the module of its key boots, and again within a switch', async () => {
    const seen = [];
    const app = await started({
      modules: [
        { name: 'a', register: (c) => c.bind('db').toValue('real'), boot: (c) => seen.push(c.get('own'), c.get('db')) },
      ],
      plugins: [{ name: 'p', register: (c) => c.decorate('db', (db) => `${db}!`) }],
      overrides(c) {
        c.rebind('db')
          .toAsyncFactory(async () => 'fake')
          .eager();
        c.bind('own')
          .toAsyncFactory(async () => 'own')
          .eager();
      },
    });
    await app.activate('p');
    expect(seen).toEqual(['own', 'fake', 'own', 'fake!']);
  });

  test('a later registration must match at once', async () => {
    await expect(
      createApp({ modules: [{ name: 'a', boot: (c) => c.decorate('absent', () => 1) }] }).start(),
    ).rejects.toThrow('nothing to decorate (module a)');
  });

  test.each([
    [() => createApp({ modules: [{ name: 'a' }], plugins: [{ name: 'a' }] }), 'Two modules are named "a"'],
    [() => createApp({ module: [] } as any), 'Did you mean "modules"?'],
    [() => createApp({ timeouts: { strat: 1 } } as any), 'Did you mean "start"?'],
    [() => createApp({ concurrency: 0 }), '1 or more'],
    [() => createApp({ plugins: Promise.resolve([]) as any }), 'is an await missing?'],
    [() => createApp({ modules: [undefined] }), 'circular import'],
    [() => createApp({ modules: [function http() {}] }), 'Call http'],
    [() => defineModule({ name: 'a', regster() {} } as any), 'Did you mean "register"?'],
    [() => defineModule({ name: 'a', version: '1' }), 'semantic version'],
    [() => defineModule({ name: 'a', requires: 'b' as any }), 'a list of names'],
    [() => defineModule({} as any), 'The name of a module'],
  ])('wrong use is refused: %s', (use, message) => {
    expect(use).toThrow(message);
  });
});

describe('lifecycle actions', () => {
  test('are published with durations, and nothing is logged', async () => {
    const spies = (['log', 'warn', 'error'] as const).map((method) => vi.spyOn(console, method));
    const events = [];
    const app = createApp({ modules: [{ name: 'a', boot() {} }], plugins: [{ name: 'p' }] });
    for (const [name, hook] of Object.entries(lifecycle)) app.on(hook, (event) => void events.push({ name, ...event }));
    await app.start();
    await app.activate('p');
    await app.stop();
    const duration = expect.any(Number);
    expect(events).toEqual([
      { name: 'starting' },
      { name: 'registered' },
      { name: 'phaseStarted', module: 'a', phase: 'boot' },
      { name: 'phaseEnded', module: 'a', phase: 'boot', duration },
      { name: 'started', duration },
      { name: 'switched', module: 'p', state: 'on', duration },
      { name: 'stopping' },
      { name: 'stopped', duration },
    ]);
    expect(spies.flatMap((spy) => spy.mock.calls)).toEqual([]);
  });

  test('a handler that throws is reported and stops nothing', async () => {
    const app = createApp();
    const errors = reported(app);
    app.on(lifecycle.started, () => raise(new Error('no')));
    app.on(lifecycle.failed, () => raise(new Error('nor this')));
    await app.start();
    expect(errors.map(({ cause }) => cause.message)).toEqual(['no']);
  });
});
