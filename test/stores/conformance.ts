import { createApp } from 'bootwright';
import { describe, expect, test, vi } from 'vitest';
import { z } from 'zod';
import { logged, reported, started, states } from '../support/apps.js';
import { gate, raise, rejection, settle } from '../support/outcomes.js';
import { eventually } from '../support/processes.js';

const byName = (records) => records.toSorted((a, b) => (a.name < b.name ? -1 : 1));
const write = (store, ...records) => store.lock(() => store.write(records));

/** What every store must do. `newPlace` gives a function that opens a store on the same new, empty place. */
export function conforms(newPlace) {
  describe('as a store', () => {
    test('it starts empty, then adds, replaces and deletes records and keeps the others', async () => {
      const open = newPlace();
      const store = open();
      expect(await store.read()).toEqual([]);
      await write(
        store,
        { name: 'a', on: true, version: '1.0.0' },
        { name: 'b', on: true, version: '1.0.0' },
        { name: 'c', on: true },
      );
      await write(store, { name: 'b', on: false });
      for (const name of ['c', 'absent']) await store.lock(() => store.delete(name));
      expect(byName(await open().read())).toStrictEqual([
        { name: 'a', on: true, version: '1.0.0' },
        { name: 'b', on: false },
      ]);
    });

    test('a name is only text', async () => {
      const store = newPlace()();
      const records = ['__proto__', 'constructor', `'); DROP TABLE x; --`, '@scope/näme "😀" {a,b}\\', 'NULL'].map(
        (name) => ({ name, on: true }),
      );
      await write(store, ...records);
      expect(byName(await store.read())).toEqual(byName(records));
    });

    test('it keeps settings apart from the records, replaces them whole, and tells a watcher', async () => {
      const open = newPlace();
      const [store, changed] = [open(), vi.fn()];
      const keep = (settings) => store.lock(() => store.writeSettings(settings));
      expect(await store.readSettings()).toEqual({});
      const nasty = { text: `'); DROP TABLE x; -- \0 \uD800 😀`, list: [1, null, { a: false }] };
      const first = Object.fromEntries([
        ['__proto__', { nasty }],
        ['NULL', { a: { b: 1 } }],
        ['{a,"b"}', { c: '' }],
      ]);
      await keep(first);
      await write(store, { name: 'NULL', on: true });
      await store.lock(() => store.delete('NULL'));
      expect(new Map(Object.entries(await open().readSettings()))).toEqual(new Map(Object.entries(first)));

      const unwatch = await open().watch(changed, raise);
      changed.mockClear();
      await keep({ NULL: { a: { c: 2 } } });
      await eventually(() => expect(changed).toHaveBeenCalled());
      await unwatch();
      expect([await open().readSettings(), await store.read()]).toEqual([{ NULL: { a: { c: 2 } } }, []]);
      await keep({});
      expect(await open().readSettings()).toEqual({});
    });

    test('two apps that change settings at once lose neither change, and both follow', async () => {
      const open = newPlace();
      const schema = z.record(z.string(), z.number());
      const modules = [{ name: 'm', register: (c) => c.bind('counts').toSettings('counts', schema) }];
      const apps = [await started({ modules, store: open() }), await started({ modules, store: open() })];
      const keys = ['a', 'b', 'c', 'd', 'e', 'f'];
      await Promise.all(keys.map((key, at) => apps[at % 2].configure({ counts: { [key]: at } })));
      const counts = Object.fromEntries(keys.map((key, at) => [key, at]));
      expect(await open().readSettings()).toEqual({ m: { counts } });
      await eventually(() => expect(apps.map((app) => app.get('counts'))).toEqual([counts, counts]));
    });

    test('its lock admits one at a time, gives the result, and is freed by a failure', async () => {
      const open = newPlace();
      const stores = [open(), open()];
      await expect(stores[0].lock(() => Promise.reject(new Error('no')))).rejects.toThrow('no');
      const append = (store) =>
        store.lock(async () => {
          const { length } = await store.read();
          await store.write([{ name: `n${length}`, on: true }]);
          return length;
        });
      expect((await Promise.all([0, 1, 0, 1, 0, 1].map((index) => append(stores[index])))).toSorted()).toEqual([
        0, 1, 2, 3, 4, 5,
      ]);
    });

    test('a wait for its lock can be given up, and a free lock is taken regardless', async () => {
      const open = newPlace();
      const [store, held, release, work] = [open(), gate(), gate(), vi.fn()];
      const holding = store.lock(() => (held.open(), release.opened));
      await held.opened;
      const controller = new AbortController();
      const waits = [store, open()].map((other) => rejection(other.lock(work, controller.signal)));
      controller.abort('enough');
      expect([await Promise.all(waits), await rejection(store.lock(work, controller.signal)), work.mock.calls]).toEqual(
        [['enough', 'enough'], 'enough', []],
      );
      release.open();
      await holding;
      expect(await store.lock(async () => 'free', controller.signal)).toBe('free');
    });

    test('it tells watchers of writes and deletions until they leave', async () => {
      const open = newPlace();
      const [store, leaving, staying] = [open(), vi.fn(), vi.fn()];
      const [leave, end] = [await open().watch(leaving, raise), await open().watch(staying, raise)];
      await write(store, { name: 'a', on: true });
      await eventually(() => expect([leaving.mock.calls.length, staying.mock.calls.length]).not.toContain(0));
      await leave();
      [leaving, staying].forEach((watcher) => watcher.mockClear());
      await store.lock(() => store.delete('a'));
      await eventually(() => expect(staying).toHaveBeenCalled());
      await end();
      expect(leaving).not.toHaveBeenCalled();
    });
  });

  describe('under an app', () => {
    const ONCE = /upgrade|activate|uninstall/;

    test('switches are remembered, and upgrade runs once for a newer version and never for a first or older one', async () => {
      const open = newPlace();
      const log = [];
      const life = async (version, use?) => {
        const plugin = logged(log, 'p', { version, upgrade: (_, from) => log.push(`upgrade from ${from}`) });
        const app = createApp({ plugins: [plugin], store: open() });
        await app.start();
        await use?.(app);
        await app.stop();
        return [states(app).p, ...log.splice(0).filter((line) => ONCE.test(line))].join();
      };
      expect(await life('1.0.0', (app) => app.activate('p'))).toBe('on,p.activate');
      expect(await life('1.10.0')).toBe('on,p.upgrade,upgrade from 1.0.0');
      expect(await life('1.10.0')).toBe('on');
      expect(await life('1.9.0', (app) => app.deactivate('p'))).toBe('off,p.deactivate');
      expect(await life('2.0.0')).toBe('off');
      expect(await life('2.0.0', (app) => app.activate('p'))).toBe('on,p.upgrade,upgrade from 1.10.0,p.activate');
      expect(await life('2.0.0', (app) => app.deactivate('p').then(() => app.uninstall('p')))).toBe(
        'off,p.deactivate,p.uninstall',
      );
      expect(await life('3.0.0', (app) => app.activate('p'))).toBe('on,p.activate');
    });

    test('a switch reaches the other apps without its once-only hooks', async () => {
      const open = newPlace();
      const log = [];
      const replica = () =>
        started({ plugins: [logged(log, 'top', { requires: ['base'] }), logged(log, 'base')], store: open() });
      const [one, two] = [await replica(), await replica()];
      await one.activate('top');
      await eventually(() => expect(states(two)).toEqual({ top: 'on', base: 'on' }));
      await two.deactivate('base', { cascade: true });
      await eventually(() => expect(states(one)).toEqual({ top: 'off', base: 'off' }));
      expect(log.filter((line) => ONCE.test(line))).toEqual([
        'base.activate',
        'top.activate',
        'top.deactivate',
        'base.deactivate',
      ]);
      expect(log.filter((line) => line === 'top.shutdown')).toHaveLength(2);
    });

    test('an app that cannot follow reports it, keeps serving and leaves the record alone', async () => {
      const open = newPlace();
      const leader = await started({ plugins: [{ name: 'p' }, { name: 'unknown' }], store: open() });
      const core = { name: 'core', register: (c) => c.bind('x').toValue(1) };
      const follower = await started({
        modules: [core],
        plugins: [{ name: 'p', boot: () => raise(new Error('no')) }],
        store: open(),
      });
      const errors = reported(follower);
      await leader.activate('p');
      await leader.activate('unknown');
      await eventually(() => expect(errors.map(({ module }) => module).toSorted()).toEqual(['p', 'unknown']));
      await settle();
      expect([states(follower), follower.get('x'), states(leader)]).toEqual([
        { core: 'on', p: 'failed' },
        1,
        { p: 'on', unknown: 'on' },
      ]);
    });
  });
}
