import { createApp, lifecycle, memoryStore } from 'bootwright';
import { expect, test, vi } from 'vitest';
import { started, states } from '../support/apps.js';
import { raise, rejection } from '../support/outcomes.js';

test('a restart gives a module new instances, reboots their readers, and runs no once-only hook', async () => {
  const [log, store] = [[], memoryStore()];
  const hooks = (name) =>
    Object.fromEntries(
      ['activate', 'deactivate', 'shutdown'].map((hook) => [hook, () => void log.push(`${name} ${hook}`)]),
    );
  const p = {
    name: 'p',
    ...hooks('p'),
    register: (c) => c.bind('state').toFactory(() => ({ [Symbol.dispose]: () => log.push('disposed') })),
  };
  const app = await started({
    plugins: [p, { name: 'reader', ...hooks('reader'), boot: (c) => void c.get('state') }],
    store,
  });
  for (const name of ['p', 'reader']) await app.activate(name);
  const [before, write, switched] = [app.get('state'), vi.spyOn(store, 'write'), vi.fn()];
  app.on(lifecycle.switched, switched);
  log.length = 0;
  await app.restart('p');
  expect(app.get('state')).not.toBe(before);
  await vi.waitFor(() => expect(log).toEqual(['reader shutdown', 'p shutdown', 'disposed']));
  expect([write.mock.calls, switched.mock.calls]).toMatchObject([
    [],
    [[{ module: 'p', state: 'on', restarted: true }]],
  ]);
});

test('a restart that fails leaves the old instances serving', async () => {
  const boot = vi.fn();
  const app = await started({ modules: [{ name: 'm', boot, register: (c) => c.bind('state').toFactory(() => ({})) }] });
  const before = app.get('state');
  boot.mockImplementationOnce(() => raise(new Error('offline')));
  expect(await rejection(app.restart('m'))).toMatchObject({
    code: 'SWITCH_FAILED',
    message: expect.stringMatching(/^Restarting "m" failed/),
  });
  expect(app.get('state')).toBe(before);
});

test('a restart brings up a plugin that has failed, and refuses one that is off', async () => {
  const store = memoryStore();
  await store.write([{ name: 'p', on: true }]);
  const load = vi.fn(() => ({ name: 'p' })).mockImplementationOnce(() => raise(new Error('not yet')));
  const app = await started({ plugins: [{ name: 'p', load }, { name: 'q' }], store });
  await app.restart('p');
  expect([(await rejection(app.restart('q'))).code, states(app)]).toEqual(['MODULE_OFF', { p: 'on', q: 'off' }]);
});

test.each<any>(['yes', { restarts: -1 }, { restarts: 1.5 }, { within: '1m' }, { restart: 3 }])(
  'supervise: %j is refused',
  (supervise) => {
    expect(() => createApp({ supervise })).toThrow(/supervise/);
  },
);
