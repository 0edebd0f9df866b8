import { spawn } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { mkdirSync, watch } from 'node:fs';
import { createServer, get } from 'node:http';
import { connect } from 'node:net';
import { Worker } from 'node:worker_threads';
import { action, token } from 'bootwright';
import { http, HttpServer, route } from 'bootwright/modules/http';
import { checkPlugin, startModule } from 'bootwright/testing';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { logged, storeWithOn } from '../support/apps.js';
import { raise, rejection } from '../support/outcomes.js';
import { folderWith } from '../support/processes.js';

describe('startModule', () => {
  const Mailer = token<any>('mailer');
  const signup = {
    name: 'signup',
    requires: { mail: '^2.3.0', database: '*' },
    register(c) {
      c.bind('secret')
        .toFactory((mailer) => ({ mailer }), [Mailer])
        .private();
      c.bind('draft')
        .toFactory(() => 'scoped')
        .scoped()
        .private();
      c.on(action('signedUp'), () => c.emit(action('welcomed')));
    },
  };
  const standIns = (c) => c.bind(Mailer).toValue('fake');

  test('stands in for what the module requires and uses, reaches its private services, and stops when disposed', async () => {
    let app;
    {
      await using started = await startModule(signup, { standIns });
      const welcomed = vi.fn();
      started.on(action('welcomed'), welcomed);
      started.emit(action('signedUp'));
      await using scope = started.createScope();
      expect([started.get('secret'), scope.get('draft'), welcomed.mock.calls]).toEqual([
        { mailer: 'fake' },
        'scoped',
        [[]],
      ]);
      app = started.app;
    }
    expect(app.state).toBe('stopped');
  });

  test('takes real modules, overrides and a store, and can leave out ready', async () => {
    const log = [];
    await using started = await startModule(logged(log, 'signup', { ...signup, version: '2.0.0' }), {
      modules: [{ name: 'mail', version: '2.5.0', requires: { database: '>=1.2.0' }, register: standIns }],
      overrides: (c) => c.rebind('secret').toValue('replaced'),
      store: await storeWithOn('signup@1.0.0'),
      ready: false,
    });
    expect([started.get('secret'), log]).toEqual(['replaced', ['signup.register', 'signup.upgrade', 'signup.boot']]);
  });

  test('names what has no stand-in, and refuses a misspelt option', async () => {
    await expect(startModule(signup)).rejects.toThrow('Nothing is bound to "mailer"');
    await expect(startModule(signup, { standins: standIns } as any)).rejects.toThrow('Did you mean "standIns"?');
    await expect(startModule({ name: 'a', requires: { b: 'new' } })).rejects.toThrow('not a version range');
  });
});

describe('checkPlugin', () => {
  async function serverUrl() {
    const server = createServer((_, response) => response.end()).listen(0, '127.0.0.1');
    onTestFinished(() => server.close().closeAllConnections());
    await once(server, 'listening');
    return new URL(`http://127.0.0.1:${(server.address() as any).port}`);
  }
  const listener = () => {};

  const RESOURCES: Array<[string, (url) => any, (it) => unknown]> = [
    ['timer', () => setInterval(listener, 1000), clearInterval],
    ['timer', () => setTimeout(listener, 60_000).unref(), clearTimeout],
    ['server', () => createServer().listen(0, '127.0.0.1'), (it) => it.close()],
    ['socket', (url) => connect(url.port, url.hostname).on('error', listener), (it) => it.destroy()],
    ['UDP socket', () => createSocket('udp4').bind(0, '127.0.0.1'), (it) => it.close()],
    ['file watcher', () => watch(import.meta.dirname), (it) => it.close()],
    ['child process', () => spawn('sleep', ['60'], { stdio: 'ignore' }), (it) => it.kill()],
    ['worker thread', () => new Worker('setInterval(() => {}, 1000)', { eval: true }), (it) => it.terminate()],
    [
      `listener for the process's "SIGUSR2" event`,
      () => process.on('SIGUSR2', listener),
      (it) => it.off('SIGUSR2', listener),
    ],
  ];

  test.each(RESOURCES)(
    'names a %s that is left open, with its line, and not one that is closed',
    async (kind, open, close) => {
      const url = await serverUrl();
      const opened = [];
      onTestFinished(() => opened.forEach((it) => close(it)));
      const plugin = (keep) => ({
        name: 'p',
        async boot(c) {
          await new Promise((resolve) => setTimeout(resolve, 1));
          keep(c, open(url));
          await new Promise((resolve) => setTimeout(resolve, 20));
        },
      });
      const { code, errors } = await rejection(checkPlugin(plugin((_, it) => opened.push(it))));
      expect([code, errors.map(({ message }) => message)]).toEqual([
        'LEFT_BEHIND',
        [expect.stringMatching(new RegExp(`^A ${kind}, from \\S*testing.test.ts:\\d+:\\d+$`))],
      ]);
      for (const it of opened.splice(0)) await close(it);
      await checkPlugin(plugin((c, it) => c.defer(() => close(it))));
    },
  );

  test('runs every hook, builds the singletons, and finds what one of them leaves', async () => {
    const [log, timers] = [[], []];
    onTestFinished(() => timers.forEach(clearInterval));
    const register = (c) => {
      c.bind('poller')
        .toFactory(() => timers.push(setInterval(listener, 1000)))
        .private();
      c.bind('request').toScopeValue();
    };
    await expect(checkPlugin(logged(log, 'p', { register }))).rejects.toThrow('A timer');
    const round = 'register activate boot ready shutdown deactivate';
    expect(log.join(' ').replaceAll('p.', '')).toBe(`${round} ${round} register uninstall`);
  });

  test('does not blame the plugin for what Node, another module or another test keeps open', async () => {
    const url = await serverUrl();
    const foreign = new Promise((resolve) => setTimeout(() => resolve(setInterval(listener, 1000)), 5));
    onTestFinished(async () => clearInterval((await foreign) as any));
    const plugin = {
      name: 'p',
      requires: ['http'],
      register: (c) => route(c, 'GET', '/', () => 'hello'),
      async boot(c) {
        c.get('pool');
        await (await fetch(url, { signal: AbortSignal.timeout(60_000) })).text();
        await new Promise((resolve) => get(url, (response) => response.resume().on('end', resolve)));
      },
    };
    const use = vi.fn(async (started) => (await fetch(started.get(HttpServer).url)).text());
    await checkPlugin(plugin, {
      modules: [http()],
      parameters: { http: { port: 0 } },
      standIns: (c) =>
        c
          .bind<any>('pool')
          .toFactory(() => setInterval(listener, 1000))
          .onDispose(clearInterval),
      use,
    });
    expect(use.mock.settledResults.map(({ value }) => value)).toEqual(['"hello"', '"hello"']);
  });

  test('finds what a route leaves, and a server that is still opening', async () => {
    const opened = [];
    onTestFinished(() => opened.forEach((it) => it.close()));
    const plugin = {
      name: 'p',
      requires: ['http'],
      register: (c) => route(c, 'GET', '/', () => opened.push(setInterval(listener, 1000))),
    };
    const use = async (started) => (await fetch(started.get(HttpServer).url)).text();
    await expect(checkPlugin(plugin, { modules: [http()], parameters: { http: { port: 0 } }, use })).rejects.toThrow(
      /A timer, from \S*testing.test.ts/,
    );
    vi.useFakeTimers({ toFake: ['setTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    const boot = () => void opened.push(createServer().listen(0, '127.0.0.1'));
    await expect(checkPlugin({ name: 'p', boot })).rejects.toThrow('A server');
  });

  test('names the step that fails, and a disposer that throws', async () => {
    const folder = `${folderWith()}/data`;
    await expect(checkPlugin({ name: 'p', activate: () => mkdirSync(folder) })).rejects.toThrow(
      /switched on again[^]*EEXIST/,
    );
    const register = (c) =>
      c
        .bind('a')
        .toFactory(() => ({}))
        .onDispose(() => raise(new Error('stuck')));
    await expect(checkPlugin({ name: 'p', register })).rejects.toThrow(/cleanly[^]*stuck/);
  });

  describe('under a request that began before a switch', () => {
    class Pool {
      isClosed = false;
      items = [];
      query() {
        if (this.isClosed) throw new Error('The pool is closed.');
      }
    }
    const close = (pool) => (pool.isClosed = true);
    const use = (started) => started.get(Pool).query();

    test.each([
      ['shutdown', { shutdown: (c) => close(c.get(Pool)) }],
      ['a clean-up', { boot: (c) => c.defer(close.bind(null, c.get(Pool))) }],
      [
        'shutdown, though it is perBoot',
        { register: (c) => c.bind(Pool).perBoot(), shutdown: (c) => close(c.get(Pool)) },
      ],
    ])('refuses a plugin that closes in %s what the request needs, and names a disposer', async (_, members) => {
      const error = await rejection(checkPlugin({ name: 'p', register: (c) => c.bind(Pool), ...members }, { use }));
      expect(error.message).toMatch(/replaced during a request: The pool is closed[^]*in a disposer/);
    });

    test('passes one that closes it in a disposer, and gives each use instances of its own', async () => {
      const used = [];
      const register = (c) => c.bind(Pool).private().onDispose(close);
      await checkPlugin({ name: 'p', register }, { use: (started) => [use(started), used.push(started.get(Pool))] });
      expect([used.length, new Set(used).size]).toEqual([5, 5]);
    });

    test.each([
      ['its boot throws', (c) => c.get(Pool).items.push('a') > 1 && raise(new Error('twice')), undefined],
      [
        'use finds its singleton filled twice',
        (c) => c.get(Pool).items.push('a'),
        (it) => expect(it.get(Pool).items).toEqual(['a']),
      ],
    ])('refuses a plugin if, after a reboot, %s, and names perBoot', async (_, boot, look) => {
      const check = (register) => checkPlugin({ name: 'p', register, boot }, { use: look });
      await expect(check((c) => c.bind(Pool))).rejects.toThrow(/when it was rebooted[^]*\.perBoot\(\)/);
      await check((c) => c.bind(Pool).perBoot());
    });

    test('refuses one whose shutdown closes a variable that its next boot opens again', async () => {
      let pool;
      const register = (c) => c.on(action('saved'), () => pool.query());
      const plugin = { name: 'p', register, boot: () => (pool = new Pool()), shutdown: () => close(pool) };
      await expect(checkPlugin(plugin, { use: (it) => it.emit(action('saved')) })).rejects.toThrow('in a disposer');
    });

    test('refuses one that closes on its signal, or fills a given value twice', async () => {
      const boot = (c) => {
        const pool = new Pool();
        c.on(action('saved'), () => pool.query());
        c.signal.addEventListener('abort', () => close(pool));
      };
      const emit = (it) => it.emit(action('saved'));
      await expect(checkPlugin({ name: 'p', boot }, { use: emit })).rejects.toThrow('in a disposer');
      const filling = { name: 'p', register: (c) => c.bind('list').toValue([]), boot: (c) => c.get('list').push(1) };
      await expect(checkPlugin(filling, { use: (it) => expect(it.get<any>('list')).toEqual([1]) })).rejects.toThrow(
        '.perBoot()',
      );
    });

    test.each([[{}], [{ shutdown() {} }]])(
      'passes one with a server of its own, whose hits use counts (%j)',
      async (members) => {
        let url;
        const ready = async (c) => {
          const server = createServer((_, response) => response.end(String(c.get(Pool).items.push(1))));
          await once(server.listen(0, '127.0.0.1'), 'listening');
          url = `http://127.0.0.1:${(server.address() as any).port}`;
          c.defer(() => once(server.close(), 'close'));
        };
        const counting = async (started) => {
          await (await fetch(url)).text();
          expect(started.get(Pool).items).toEqual([1]);
        };
        const plugin = { name: 'p', register: (c) => c.bind(Pool), ready, ...members };
        await expect(checkPlugin(plugin, { use: counting })).resolves.toBeUndefined();
      },
    );

    test('refuses one that cannot exist twice, and says where to take the resource', async () => {
      let isHeld = false;
      const hold = () => (isHeld ? raise(new Error('in use')) : (isHeld = true));
      const register = (c) =>
        c
          .bind('lock')
          .toFactory(hold)
          .eager()
          .onDispose(() => (isHeld = false));
      await expect(checkPlugin({ name: 'p', register })).rejects.toThrow(/was replaced[^]*in use[^]*hold in boot/);
    });

    test('refuses one whose old register undoes what the new one has done', async () => {
      const names = new Set();
      const register = (c) => [names.add('p'), c.defer(() => names.delete('p'))];
      const checking = checkPlugin({ name: 'p', register }, { use: () => expect(names.size).toBe(1) });
      await expect(checking).rejects.toThrow(/was replaced:[^]*hold in boot/);
    });

    test('finds an early close also where another module keeps something open', async () => {
      const standIns = (c) =>
        c
          .bind('timer')
          .toFactory(() => setInterval(listener, 1000))
          .onDispose(clearInterval);
      const plugin = {
        name: 'p',
        register: (c) => c.bind(Pool),
        boot: (c) => c.get('timer'),
        shutdown: (c) => close(c.get(Pool)),
      };
      await expect(checkPlugin(plugin, { use, standIns })).rejects.toThrow('in a disposer');
    });
  });
});
