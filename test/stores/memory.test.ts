import { createApp, lifecycle, memoryStore, token } from 'bootwright';
import { expect, test, vi } from 'vitest';
import { logged, reported, started, states } from '../support/apps.js';
import { gate, raise, rejection, settle } from '../support/outcomes.js';
import { conforms } from './conformance.js';

conforms(() => {
  const store = memoryStore();
  return () => store;
});

async function storeWith(...records) {
  const store = memoryStore();
  await store.write(records);
  return store;
}

test('a write that fails, fails the switch in either direction', async () => {
  const [log, store, cause] = [[], memoryStore(), new Error('disk full')];
  const app = await started({ plugins: [logged(log, 'p')], store });
  const write = vi.spyOn(store, 'write').mockRejectedValueOnce(cause);
  expect((await rejection(app.activate('p'))).cause).toBe(cause);
  expect([states(app).p, log.slice(-2)]).toEqual(['off', ['p.shutdown', 'p.deactivate']]);
  await app.activate('p');
  write.mockRejectedValueOnce(cause);
  expect((await rejection(app.deactivate('p'))).code).toBe('STORE_FAILED');
  expect([states(app).p, log.at(-1)]).toEqual(['on', 'p.ready']);
});

test('a failed upgrade is not recorded, and a finished one stands although the boot fails', async () => {
  const store = await storeWith({ name: 'm', on: true });
  const upgrade = vi.fn().mockRejectedValueOnce(new Error('once'));
  const app = createApp({
    modules: [{ name: 'm', version: '2.0.0', upgrade, boot: () => raise(new Error('no')) }],
    store,
  });
  for (const _ of [1, 2, 3]) await rejection(app.start());
  expect([upgrade.mock.calls.map(([, from]) => from), await store.read()]).toEqual([
    ['0.0.0', '0.0.0'],
    [{ name: 'm', on: true, version: '2.0.0' }],
  ]);
});

test('a module that was switched off stays off, and the record of an unknown one stays', async () => {
  const store = await storeWith({ name: 'gone', on: true, version: '1.0.0' });
  await (await started({ modules: [{ name: 'm' }], store })).deactivate('m');
  expect(states(await started({ modules: [{ name: 'm' }], store }))).toEqual({ m: 'off' });
  expect(await store.read()).toContainEqual({ name: 'gone', on: true, version: '1.0.0' });
});

test('uninstall is for a module that is off, may use its own services, and keeps the record if it fails', async () => {
  const seen = [];
  const uninstall = vi.fn((c) => seen.push(c.get('own'))).mockRejectedValueOnce(new Error('once'));
  const register = (c) => [
    c.bind('own').toFactory((db) => `own on ${db}`, [token('db')]),
    c.decorate('db', () => 'decorated'),
  ];
  const store = memoryStore();
  const app = await started({
    modules: [{ name: 'core', register: (c) => c.bind('db').toValue('db') }],
    plugins: [{ name: 'p', register, uninstall }],
    store,
  });
  const isRecorded = async () => (await store.read()).some(({ name }) => name === 'p');
  await app.activate('p');
  expect((await rejection(app.uninstall('p'))).code).toBe('WRONG_STATE');
  await app.deactivate('p');
  expect([(await rejection(app.uninstall('p'))).code, await isRecorded()]).toEqual(['SWITCH_FAILED', true]);
  await app.uninstall('p');
  expect([seen, await isRecorded(), app.has('own')]).toEqual([['own on db'], false, false]);
});

test('a follower with newer code upgrades, and one that still needs a module keeps it', async () => {
  const [store, upgrade] = [memoryStore(), vi.fn()];
  const leader = await started({ modules: [{ name: 'base' }], plugins: [{ name: 'p', version: '1.0.0' }], store });
  const follower = await started({
    modules: [{ name: 'base' }, { name: 'top', requires: ['base'] }],
    plugins: [{ name: 'p', version: '2.0.0', upgrade }],
    store,
  });
  const errors = reported(follower);
  await leader.activate('p');
  await leader.deactivate('base');
  await settle();
  expect([upgrade.mock.calls.length, errors.map(({ cause }) => cause.code), states(follower)]).toEqual([
    1,
    ['MODULE_NEEDED'],
    { base: 'on', top: 'on', p: 'on' },
  ]);
});

test('a stop ends a start that waits for the lock', async () => {
  const [store, release] = [memoryStore(), gate()];
  const holding = store.lock(() => release.opened);
  const app = createApp({ modules: [{ name: 'm', activate() {} }], store });
  const starting = rejection(app.start());
  await settle();
  await app.stop();
  expect((await starting).code).toBe('START_ABORTED');
  release.open();
  await holding;
});

test('uninstall also runs for a plugin without a record, whose activation may have left something', async () => {
  const log = [];
  const app = await started({ plugins: [logged(log, 'p', { activate: () => raise(new Error('halfway')) })] });
  await rejection(app.activate('p'));
  await app.uninstall('p');
  expect(log.at(-1)).toBe('p.uninstall');
});

test('a follower that missed the steps in between swaps a provider under the module that needs it', async () => {
  const [store, told] = [await storeWith({ name: 'smtp', on: true }, { name: 'news', on: true }), []];
  const provider = (name) => ({ name, register: (c) => c.bind('mail').toValue(name) });
  const app = await started({
    plugins: [provider('smtp'), provider('ses'), { name: 'news', register: (c) => c.bind('news').toAlias('mail') }],
    store,
  });
  const errors = reported(app);
  app.on(lifecycle.switched, ({ module, state }) => void told.push(`${module} ${state}`));
  await store.write([
    { name: 'smtp', on: false },
    { name: 'ses', on: true },
  ]);
  await settle();
  expect([app.get('news'), states(app), told, errors]).toEqual([
    'ses',
    { smtp: 'off', ses: 'on', news: 'on' },
    ['smtp off', 'ses on'],
    [],
  ]);
});
