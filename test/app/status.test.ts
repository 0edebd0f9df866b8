// What an app says of itself: its state, its previews and the order of its actions.

import { AppStatus, createApp, lifecycle, memoryStore, token } from 'bootwright';
import { describe, expect, test, vi } from 'vitest';
import { logged, started, states } from '../support/apps.js';
import { rejection, resource, settle, thrown } from '../support/outcomes.js';

test('state follows a start and a stop, and a module sees it through AppStatus', async () => {
  const seen = [];
  const note = (c) => seen.push(c.get('probe').state);
  const register = (c) => c.bind('probe').toFactory((status) => status, [AppStatus]);
  const app = createApp({
    modules: [{ name: 'a', register, boot: note, shutdown: note }],
    plugins: [{ name: 'p', boot: note }],
  });
  for (const hook of [lifecycle.started, lifecycle.stopped] as any) app.on(hook, () => void seen.push(app.state));
  expect([app.state, await app.check()]).toEqual(['stopped', []]);
  await app.start();
  await app.activate('p');
  expect([app.get(AppStatus).modules(), app.names(), app.graph().edges]).toEqual([app.status(), ['probe'], []]);
  const stopping = app.stop();
  expect(app.state).toBe('stopping');
  await stopping;
  expect(seen).toEqual(['starting', 'running', 'running', 'stopping', 'stopped']);
});

test('after a check, nothing resolves and nothing is built', async () => {
  const build = vi.fn(() => ({ use() {} }));
  const app = createApp({ modules: [{ name: 'a', register: (c) => void c.bind('pool').toFactory(build) }] });
  await app.check();
  for (const use of [() => app.get('pool'), () => app.get(token('pool')), () => app.lazy<any>('pool').use()])
    expect(thrown(use).code).toBe('WRONG_STATE');
  expect(build).not.toHaveBeenCalled();
});

test('a switch during a stop is refused at once, while the stop still drains', async () => {
  const app = await started({ plugins: [{ name: 'p' }], timeouts: { drain: Infinity } });
  const request = app.createScope();
  const stopping = app.stop();
  const switches = [
    app.activate('p'),
    app.deactivate('p'),
    app.uninstall('p'),
    app.replace({ name: 'p' }),
    app.preview('activate', 'p'),
  ];
  expect((await Promise.all(switches.map(rejection))).map(({ code }) => code)).toEqual(
    switches.map(() => 'WRONG_STATE'),
  );
  await request.dispose();
  await stopping;
});

test('switched comes in the order in which the modules went on and off', async () => {
  const [real, told] = [[], []];
  const plugin = (name, requires) => ({
    name,
    requires,
    boot: () => real.push(`${name} on`),
    shutdown: () => real.push(`${name} off`),
  });
  const app = await started({ plugins: [plugin('top', ['base', 'mid']), plugin('mid', ['base']), plugin('base', [])] });
  app.on(lifecycle.switched, ({ module, state }) => void told.push(`${module} ${state}`));
  await app.activate('top');
  await app.deactivate('base', { cascade: true });
  expect([told, real.length]).toEqual([real, 6]);
});

test('a listed module that was uninstalled stays off, and its next activation is a first install', async () => {
  const [log, store] = [[], memoryStore()];
  const first = await started({ modules: [logged(log, 'm', { version: '1.0.0' })], store });
  await first.deactivate('m');
  await first.uninstall('m');
  const next = await started({ modules: [logged(log, 'm', { version: '2.0.0' })], store });
  expect([states(first), states(next)]).toEqual([{ m: 'off' }, { m: 'off' }]);
  await first.stop();
  log.length = 0;
  await next.activate('m');
  expect([log.join(), await store.read()]).toEqual([
    'm.register,m.activate,m.boot,m.ready',
    [{ name: 'm', on: true, version: '2.0.0' }],
  ]);
});

test('uninstall works while a successor binds the same key', async () => {
  const seen = [];
  const provider = (name) => ({
    name,
    register: (c) => c.bind('search').toValue(name),
    uninstall: (c) => seen.push(c.get('search')),
  });
  const app = await started({ plugins: [provider('old'), provider('new')] });
  await app.activate('new');
  await app.uninstall('old');
  expect([seen, app.get('search')]).toEqual([['old'], 'new']);
});

test('a module that comes on hears registered, as it would at a start, and the others do not hear it again', async () => {
  const hearing = (name) => ({ name, register: (c) => c.on(lifecycle.registered, () => void c.bind(name).toValue(1)) });
  const app = await started({ modules: [hearing('a')], plugins: [hearing('p')] });
  await app.activate('p');
  expect(app.names()).toEqual(['a', 'p']);
});

describe('preview', () => {
  async function setUp() {
    const [log, store] = [[], memoryStore()];
    const register = (c) => [
      c.bind('logger').toFactory(() => resource(log, 'disposed')),
      c.bind('unbuilt').toFactory(() => log.push('built'), [token('logger')]),
    ];
    const modules = [
      { name: 'core', register },
      logged(log, 'server', { ready: (c) => c.get('logger') }),
      logged(log, 'site', { requires: ['server'] }),
    ];
    const tracing = {
      name: 'tracing',
      requires: ['base'],
      register: (c) => [c.decorate('logger', () => {}), c.defer(() => log.push('cleaned'))],
    };
    const app = await started({
      modules,
      plugins: [tracing, { name: 'base' }, { name: 'bad', register: (c) => c.bind('logger').toValue(1) }],
      store,
    });
    log.length = 0;
    return { app, log, store };
  }

  test('names what a switch would do, and does none of it', async () => {
    const { app, log, store } = await setUp();
    const state = async () => [states(app), await store.read(), app.graph().decorators, app.get('logger')];
    const before = await state();
    const effects = { rebooted: ['server', 'site'], retired: ['logger'], problems: [] };
    expect(await app.preview('activate', 'tracing')).toEqual({ on: ['base', 'tracing'], off: [], ...effects });
    await settle();
    expect([await state(), log]).toEqual([before, ['cleaned']]);
    await app.activate('tracing');
    expect(await app.preview('deactivate', 'base', { cascade: true })).toEqual({
      on: [],
      off: ['tracing', 'base'],
      ...effects,
    });
  });

  test('gives the problems that would refuse it', async () => {
    const { app } = await setUp();
    expect(await app.preview('activate', 'bad')).toMatchObject({ on: [], problems: [{ code: 'ALREADY_BOUND' }] });
    expect(await app.preview('deactivate', 'server')).toMatchObject({ off: [], problems: [{ code: 'MODULE_NEEDED' }] });
    await expect(app.preview('activate', 'bda')).rejects.toThrow('Did you mean "bad"?');
    await expect(app.preview('on' as any, 'bad')).rejects.toThrow('"activate" or "deactivate"');
  });
});

test('a store’s lock may pass its work any value', async () => {
  const store = { ...memoryStore(), lock: (work) => work({ aborted: true }) };
  const app = await started({ plugins: [{ name: 'm', activate() {} }], store });
  await app.activate('m');
  expect(states(app)).toEqual({ m: 'on' });
});
