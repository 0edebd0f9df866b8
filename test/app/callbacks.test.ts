// A hook is followed through every `await`. A callback is no part of it, and sees the committed wiring.

import { promiseHooks } from 'node:v8';
import { action, all, createApp } from 'bootwright';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { started } from '../support/apps.js';
import { gate, never, raise, rejection, settle } from '../support/outcomes.js';
import {
  builtPage,
  migrations,
  priceDuringFailingSwitch,
  renderedPage,
  requestDuringReboot,
  WAYS,
} from './callbacks.js';

describe('after an await', () => {
  test.each([
    'its own c',
    'the c of register',
    'the app',
    'a service',
    'a service that uses its module’s c',
    'a service’s dependency',
  ])('a boot sees its own wiring through %s, and has read what it takes', async (through) =>
    expect(await renderedPage('await', through)).toEqual({ pages: ['HELLO', 'hello'], repeats: [] }),
  );

  test('so does an async factory, inside another module’s service', async () =>
    expect(await builtPage()).toEqual({ pages: ['hello', 'HELLO'], repeats: [] }));

  test('the handlers of a plugin hear what its activate has a service emit', async () =>
    expect(await migrations('await')).toEqual({ ran: ['CREATE'], isHeard: true, repeats: [] }));

  test.each([
    ['get', (app) => app.get('own')],
    [
      'a scope',
      async (app) => {
        await using scope = app.createScope();
        return scope.get('own');
      },
    ],
  ])('an activate reaches its module’s service through the app, with %s', async (_, take) => {
    let seen;
    const register = (c) => c.bind('own').toFactory(() => 'own');
    const app = await started({
      plugins: [{ name: 'p', register, activate: () => settle().then(async () => (seen = await take(app))) }],
    });
    await app.activate('p');
    expect(seen).toBe('own');
  });

  test('a shutdown sees through the app what it booted with', async () => {
    let seen;
    const shutdown = () => settle().then(() => (seen = app.get(all('list'))));
    const app = await started({ plugins: [{ name: 'p', register: (c) => c.contribute('list').toValue(1), shutdown }] });
    await app.activate('p');
    await app.deactivate('p');
    expect(seen).toEqual([1]);
  });

  test('a loop that a waiting ready has started opens scopes on the app for the committed wiring', async () => {
    let seen;
    const job = async () => {
      await settle();
      await using scope = app.createScope();
      seen = scope.get(all('list'));
    };
    const ready = () => job().then(() => raise('no'));
    const app = await started({ plugins: [{ name: 'p', register: (c) => c.contribute('list').toValue(1), ready }] });
    await rejection(app.activate('p'));
    expect(seen).toEqual([]);
  });
});

describe('in a timer’s callback', () => {
  test('the hook’s own c is still the hook', async () =>
    expect(await renderedPage('timer', 'its own c')).toEqual({ pages: ['HELLO', 'hello'], repeats: [] }));

  test.each(['the c of register', 'a service', 'a service that uses its module’s c', 'a service’s dependency'])(
    'a read through %s counts for the boot, which is repeated if it saw other wiring',
    async (through) =>
      expect(await renderedPage('timer', through)).toEqual({
        pages: ['HELLO', 'hello'],
        repeats: ['cache.boot'],
        reason: expect.stringMatching(/^It may have read "title" in a callback/),
      }),
  );

  test('a repeat that changes what another boot has read in a callback is followed by one more', async () => {
    const [contexts, seen]: any[] = [{}, {}];
    const later = (work) => new Promise((resolve) => setTimeout(() => resolve(work())));
    const menu = {
      name: 'menu',
      register: (c) =>
        void (contexts.menu = c)
          .bind('menu')
          .toFactory(() => [])
          .perBoot(),
      boot: async (c) => c.get('menu').push(...((await later(() => contexts.menu.get(all('entries')))) as [])),
    };
    const page = {
      name: 'page',
      register: (c) => void (contexts.page = c),
      boot: () => later(() => (seen.page = [...contexts.page.get('menu')])),
    };
    const plugins = [{ name: 'p', register: (c) => c.contribute('entries').toValue('Search') }];
    await (await started({ modules: [menu, page], plugins })).activate('p');
    expect(seen.page).toEqual(['Search']);
  });

  test('a boot that fails for what it could not see is told the likely cause', async () => {
    const open = (r) => () => WAYS.timer(() => r.get(all('drivers'))[0].name);
    const app = await started({
      modules: [{ name: 'host', register: (c) => c.bind('open').toFactory(open) }],
      plugins: [{ name: 'p', register: (c) => c.contribute('drivers').toValue({}), boot: (c) => c.get('open')() }],
    });
    await expect(app.activate('p')).rejects.toThrow(/failed in boot[^]*may have read "drivers" in a callback/);
  });

  test('a queue that a request’s handler has started still works for an activate', async () => {
    const [ran, written] = [[], gate()];
    const db = (r) => {
      const jobs = [];
      const work = async () => {
        for (await written.opened; jobs.length > 0;) jobs.shift()();
      };
      const migrate = () => new Promise((done) => jobs.push(() => done(ran.push(...r.get(all('migrations'))))));
      return { write: () => void work(), migrate };
    };
    const register = (c) => [c.bind('db').toFactory(db), c.on(action('saved'), ['db', 'write'])];
    const tags = {
      name: 'tags',
      register: (c) => c.contribute('migrations').toValue('CREATE'),
      activate: (c) => c.get('db').migrate(),
    };
    const app = await started({ modules: [{ name: 'db', register }], plugins: [tags] });
    const activating = app.activate('tags');
    await settle();
    app.emit(action('saved'));
    written.open();
    await activating;
    expect(ran).toEqual(['CREATE']);
  });

  test('a read through the app counts for nobody', async () =>
    expect(await renderedPage('timer', 'the app')).toEqual({ pages: ['hello', 'hello'], repeats: [] }));

  test('a service that activate took gets the draft’s services, but dispatches to the committed handlers', async () =>
    expect(await migrations('timer')).toEqual({ ran: ['CREATE'], isHeard: false, repeats: [] }));
});

describe('a request during a switch', () => {
  test.each([
    ['boot', 'handle', 'catalog'],
    ['boot', 'filter', 'catalog'],
    ['ready', 'handle', 'catalog'],
    ['activate', 'filter', 'catalog'],
    ['activate', 'handle', 'other'],
  ])('is not priced by a plugin whose %s fails (through a %s; the hook took %s)', async (hook, through, takes) =>
    expect(await priceDuringFailingSwitch(hook, through, takes)).toEqual({
      price: 100,
      activation: 'SWITCH_FAILED',
      repeats: [],
    }),
  );

  test('does not count for a waiting boot of its handler’s module', async () =>
    expect(await requestDuringReboot()).toEqual({ price: 100, repeats: [] }));
});

test('promise hooks are on only while a hook or a singleton’s factory waits', async () => {
  let on = 0;
  const { createHook } = promiseHooks;
  const spy = vi.spyOn(promiseHooks, 'createHook').mockImplementation((callbacks) => {
    const stop = createHook(callbacks);
    on++;
    return () => [on--, stop()];
  });
  onTestFinished(() => spy.mockRestore());
  const [booting, building] = [gate(), gate()];
  const register = (c) => [
    c.bind('shared').toAsyncFactory(() => building.opened),
    c.bind('broken').toAsyncFactory(() => Promise.reject(new Error('no'))),
    c
      .bind('request')
      .toAsyncFactory(() => settle().then(() => on))
      .scoped(),
  ];
  const plugins = [
    { name: 'hangs', boot: never },
    { name: 'throws', boot: () => raise('no') },
  ];
  await using app = createApp({
    modules: [{ name: 'm', register, boot: () => booting.opened }],
    plugins,
    timeouts: { start: 500 },
  });
  const seen: any = {};
  const note = (name) => settle().then(() => (seen[name] = on));

  const starting = app.start();
  await note('boot');
  booting.open();
  await starting;
  await note('started');
  const getting = app.getAsync('shared');
  await note('factory');
  building.open();
  await Promise.allSettled([getting, app.getAsync('broken'), app.activate('hangs'), app.activate('throws')]);
  await note('failures');
  await using scope = app.createScope();
  expect({ ...seen, request: await scope.getAsync('request') }).toEqual({
    boot: 1,
    started: 0,
    factory: 1,
    failures: 0,
    request: 0,
  });
});
