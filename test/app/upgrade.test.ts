import { createApp, memoryStore } from 'bootwright';
import { describe, expect, test } from 'vitest';
import { logged, reported, started, states, storeWithOn } from '../support/apps.js';
import { rejection } from '../support/outcomes.js';
import { eventually } from '../support/processes.js';

/** One machine's installed plugins. Each binds its own name to its version. */
function disk(log = []) {
  const installed = new Map();
  const install = (name, version, members = {}) => {
    const module = logged(log, name, { register: (c) => void c.bind(name).toValue(version), ...members });
    installed.set(name, { name, version, load: () => module });
  };
  return { install, installed, plugins: () => [...installed.values()] };
}

async function running(store, names = ['p'], log = []) {
  const { install, installed, plugins } = disk(log);
  for (const name of names) install(name, '1.0.0', name === 'q' && { requires: { p: '^1' } });
  const app = await started({ store, plugins });
  log.length = 0;
  return { app, install, installed, log, errors: reported(app) };
}

test('it swaps in the listed version, migrates and records it, and a second time does nothing', async () => {
  const store = await storeWithOn('p@1.0.0');
  const { app, install, log } = await running(store);
  install('p', '2.0.0');
  await app.upgrade('p');
  await app.upgrade('p');
  expect(log).toEqual(['p.register', 'p.shutdown', 'p.upgrade', 'p.boot', 'p.ready']);
  expect([app.get('p'), app.status(), await store.read()]).toEqual([
    '2.0.0',
    [{ name: 'p', version: '2.0.0', state: 'on' }],
    [{ name: 'p', version: '2.0.0', on: true }],
  ]);
});

const boom = () => {
  throw new Error('boom');
};

test.each([
  ['load', ({ installed }) => installed.set('p', { name: 'p', version: '2.0.0', load: boom })],
  ['check', ({ install }) => install('p', '2.0.0', { register: (c) => void c.bind('p').toAlias('boom') })],
  ['migrate', ({ install }) => install('p', '2.0.0', { upgrade: boom })],
  [
    'boot',
    ({ installed }) => installed.set('p', { name: 'p', version: '2.0.0', load: () => ({ name: 'p', boot: boom }) }),
  ],
])('a version that fails to %s changes nothing', async (_, spoil) => {
  const store = await storeWithOn('p@1.0.0');
  const { app, ...machine } = await running(store);
  spoil(machine);
  await expect(app.upgrade('p')).rejects.toThrow('boom');
  expect([app.get('p'), app.status()[0], (await store.read())[0].version]).toEqual([
    '1.0.0',
    { name: 'p', version: '1.0.0', state: 'on' },
    '1.0.0',
  ]);
});

test('a start does not record a version that needs no migration until it has booted', async () => {
  const store = await storeWithOn('p@1.0.0');
  await started({ store, plugins: [{ name: 'p', version: '2.0.0', boot: boom }] });
  expect((await store.read())[0].version).toBe('1.0.0');
  await started({ store, plugins: [{ name: 'p', version: '2.0.1' }] });
  expect((await store.read())[0].version).toBe('2.0.1');
});

test('a plugin that is off takes the version for later, and one that has failed is tried with it', async () => {
  const { install, plugins } = disk();
  install('off', '1.0.0');
  install('failed', '1.0.0', { boot: boom });
  const app = await started({ plugins, store: await storeWithOn('off@1.0.0', 'failed@1.0.0') });
  await app.deactivate('off');
  for (const name of ['off', 'failed']) install(name, '2.0.0');
  await app.upgrade('off', 'failed');
  expect(states(app)).toEqual({ off: 'off', failed: 'on' });
  await app.activate('off');
  expect(app.get('off')).toBe('2.0.0');
});

test('code that cannot be loaded anew needs a restart', async () => {
  const same = { name: 'cached' };
  let version = '1.0.0';
  const app = await started({
    modules: [{ name: 'listed' }],
    plugins: () => [{ name: 'cached', version, load: () => same }],
  });
  await app.activate('cached');
  version = '2.0.0';
  for (const name of ['listed', 'cached'])
    expect(await rejection(app.upgrade(name))).toMatchObject({ code: 'RESTART_NEEDED', module: name });
  await expect(app.upgrade('absent')).rejects.toThrow('no module named');
});

test('check and a start say when an upgrade hook can never run, for want of a version', async () => {
  const app = createApp({ plugins: [{ name: 'p', upgrade() {} }], store: await storeWithOn('p@1.0.0') });
  const errors = reported(app);
  expect(await app.check()).toMatchObject([{ code: 'VERSION_MISMATCH', module: 'p' }]);
  await app.start();
  expect([states(app), errors.length]).toEqual([{ p: 'on' }, 1]);
  await app.stop();
  expect(await createApp({ modules: [{ name: 'p', upgrade() {} }] }).check()).toEqual([]);
});

describe('other processes', () => {
  test('follow without migrating again, or say that they lack the code and serve on', async () => {
    const [store, log] = [await storeWithOn('p@1.0.0'), []];
    const replica = () => running(store, ['p'], log);
    const [first, second, lacking, ahead] = [await replica(), await replica(), await replica(), await replica()];
    for (const { install } of [first, second]) install('p', '2.0.0');
    ahead.install('p', '3.0.0');
    await first.app.upgrade('p');
    await eventually(() =>
      expect([second.app.get('p'), lacking.errors.length, ahead.errors.length]).toEqual(['2.0.0', 1, 1]),
    );
    expect(lacking.errors[0].message).toContain('2.0.0 is not installed here, only 1.0.0, so 1.0.0 serves on');
    expect([lacking.app.get('p'), ahead.app.get('p'), second.errors]).toEqual(['1.0.0', '1.0.0', []]);
    expect(log.filter((line) => line === 'p.upgrade')).toHaveLength(1);
  });

  test('follow plugins that can only be upgraded together', async () => {
    const store = await storeWithOn('p@1.0.0', 'q@1.0.0');
    const replicas = [await running(store, ['p', 'q']), await running(store, ['p', 'q'])];
    for (const { install } of replicas) {
      install('p', '2.0.0');
      install('q', '2.0.0', { requires: { p: '^2' } });
    }
    await expect(replicas[0].app.upgrade('p')).rejects.toThrow('requires "p" ^1');
    await replicas[0].app.upgrade('p', 'q');
    await eventually(() => expect([replicas[1].app.get('p'), replicas[1].app.get('q')]).toEqual(['2.0.0', '2.0.0']));
  });

  test('follow a version that brings another plugin on, however long it boots', async () => {
    const store = await storeWithOn('p@1.0.0');
    const replicas = [await running(store), await running(store)];
    for (const { install } of replicas) {
      install('index', '1.0.0');
      install('p', '2.0.0', { requires: ['index'], boot: () => new Promise((resolve) => setTimeout(resolve, 50)) });
    }
    await replicas[0].app.upgrade('p');
    await eventually(() => expect(replicas[1].app.get('p')).toBe('2.0.0'));
    expect(replicas[1].errors).toEqual([]);
  });

  test('load the stored version when a plugin that they had loaded comes on again', async () => {
    const store = memoryStore();
    const [first, second] = [await running(store), await running(store)];
    await second.app.activate('p');
    await second.app.deactivate('p');
    for (const { install } of [first, second]) install('p', '2.0.0');
    await first.app.upgrade('p');
    await first.app.activate('p');
    await eventually(() => expect(second.app.get('p')).toBe('2.0.0'));
  });
});
