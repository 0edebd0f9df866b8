import { Agent, get } from 'node:http';
import { connect } from 'node:net';
import { describe, expect, test } from 'vitest';
import { installPlugin } from '../support/plugins.js';
import { eventually } from '../support/processes.js';
import { supervised } from '../support/supervised.js';

/** Ten ways in which a plugin fails. `globalThis.fail(way)` sets one off in the plugin's present boot. */
const FAULTY = `
  import { EventEmitter } from 'node:events';
  import fs from 'node:fs';
  import net from 'node:net';
  import { action } from 'bootwright';
  const boom = () => { throw new Error('boom'); };
  const missing = '/no/such/file';
  const WAYS = {
    timer: () => setTimeout(boom),
    await: () => void (async () => boom())(),
    tick: () => process.nextTick(boom),
    microtask: () => queueMicrotask(boom),
    text: () => void Promise.reject('only a text'),
    read: () => void fs.promises.readFile(missing),
    stream: () => fs.createReadStream(missing),
    socket: () => net.connect({ path: missing }),
    emitter: () => setImmediate(() => new EventEmitter().emit('error', 'no listener')),
    callback: () => fs.readFile(missing, (error) => { throw error; }),
  };
  export default {
    name: 'p',
    register(c) {
      c.bind('state').toFactory(() => ({ id: Math.random(), ballast: new Array(50_000).fill(0.5) }));
      for (const way of Object.keys(WAYS)) c.bind('built ' + way).toFactory(() => (WAYS[way](), {}));
    },
    boot(c) {
      c.get('state');
      c.on(action('fail'), (way) => void WAYS[way]());
    },
  };`;
const WAYS = ['timer', 'await', 'tick', 'microtask', 'text', 'read', 'stream', 'socket', 'emitter', 'callback'];
const fail = (way) => `app.emit(action('fail'), '${way}')`;
const UNLIMITED = {
  options: '{ supervise: { restarts: Infinity }, onError: (it) => it.module === "p" || console.error(it) }',
};
const THROW = `void setTimeout(() => { throw new Error('of the app'); })`;
const REJECT = `void Promise.reject(new Error('of the app'))`;

/** What `run` must do with the errors that nobody catches, under this `node`. */
export function supervisesPlugins(node) {
  const heard = ({ ask }, events) => eventually(async () => expect(await ask('events')).toEqual(events));
  const restarts = (count) => Array.from({ length: count }, () => 'p restarted');

  test.each([
    ['a handler', fail],
    ['a factory that the app asks for', (way) => `void app.get('built ${way}')`],
  ])('each kind of stray error from %s restarts the plugin with new instances', async (_, codeFor) => {
    const app = await supervised(node, { p: FAULTY }, UNLIMITED);
    const ids = new Set([await app.ask(`app.get('state').id`)]);
    for (const [index, way] of WAYS.entries()) {
      await app.ask(codeFor(way));
      await heard(app, restarts(index + 1));
      ids.add(await app.ask(`app.get('state').id`));
    }
    expect(ids.size).toBe(11);
    expect(await app.ask('failures.map((it) => it.module).join("")')).toBe('p'.repeat(10));
    expect(await app.ask('app.status()[1].lastFailure.error.message')).toMatch(
      /^Plugin "p" caused an uncaught exception: ENOENT/,
    );
  });

  test('a client that resets its connection to a plugin’s own server restarts only that plugin', async () => {
    const p = `import net from 'node:net';
      export default {
        name: 'p',
        async ready(c) {
          const server = net.createServer((socket) => socket.resume().write('hello')).listen(0, '127.0.0.1');
          await new Promise((resolve) => server.on('listening', resolve));
          globalThis.port = server.address().port;
          c.defer(() => void server.close());
        },
      };`;
    const app = await supervised(node, { p }, UNLIMITED);
    const socket = connect(await app.ask('port'), '127.0.0.1').on('data', () => socket.resetAndDestroy());
    await heard(app, restarts(1));
    expect(await app.ask('failures[0].message')).toContain('ECONNRESET');
  });

  test('20,000 requests all succeed beside a plugin that keeps failing, and its restarts leave the heap flat', async () => {
    const site = `http({ port: 0 }), { name: 'site', register: (c) => void route(c, 'GET', '/', (h, state) => ({ id: state.id }), [token('state')]) }`;
    const app = await supervised(node, { p: FAULTY }, { ...UNLIMITED, modules: site, flags: ['--expose-gc'] });
    const url = await app.ask('app.get(HttpServer).url');
    const agent = new Agent({ keepAlive: true });
    const statuses = new Map();
    const request = () =>
      new Promise((resolve, reject) =>
        get(url, { agent }, (it) => it.resume().on('end', () => resolve(it.statusCode))).on('error', reject),
      );
    let sent = 0;
    const client = async () => {
      while (sent++ < 20_000) {
        const status = await request();
        statuses.set(status, (statuses.get(status) ?? 0) + 1);
      }
    };
    const failRound = async () => {
      for (const way of WAYS) {
        await app.ask(
          `new Promise((resolve) => { app.on(lifecycle.switched, () => resolve(), { once: true }); ${fail(way)}; })`,
        );
      }
    };
    const load = { isOn: true, rounds: 0 };
    const clients = Promise.all(Array.from({ length: 8 }, client)).finally(() => (load.isOn = false));
    for (; load.isOn; load.rounds++) await failRound();
    await clients;
    agent.destroy();
    expect([[...statuses], load.rounds > 0]).toEqual([[[200, 20_000]], true]);

    const heapAfter = async (rounds) => {
      for (let round = 0; round < rounds; round++) await failRound();
      return app.ask(`failures.length = events.length = 0,
        new Promise((resolve) => setTimeout(resolve, 100)).then(() => (gc(), gc(), process.memoryUsage().heapUsed))`);
    };
    const before = await heapAfter(20);
    // Each instance holds 400 kB. This allows 2 kB for each of 500 restarts.
    expect((await heapAfter(50)) - before).toBeLessThan(1_000_000);
  });

  test('beyond its limit a plugin is failed, with those that need it, until it is activated or upgraded', async () => {
    const user = `export default { name: 'user', requires: ['p'] };`;
    const app = await supervised(node, { p: FAULTY, user }, { options: '{ supervise: { restarts: 1 } }' });
    const comebacks = [`app.activate('p')`, `app.upgrade('p')`, `app.restart('p')`];
    for (const [index, comeback] of comebacks.entries()) {
      await app.ask(`events.length = 0, ${fail('timer')}`);
      await heard(app, restarts(1));
      await app.ask(fail('await'));
      await eventually(async () => expect(await app.states()).toEqual({ db: 'on', p: 'failed', user: 'failed' }));
      expect(await app.ask('store.read().then((all) => all.every((it) => it.on))')).toBe(true);
      if (index === 1) installPlugin(app.cwd, 'p', '2.0.0', { 'index.js': FAULTY });
      await app.ask(comeback);
      expect(await app.states()).toEqual({ db: 'on', p: 'on', user: 'on' });
    }
    expect(app.output.stderr).toMatch(
      /"p" is down until .* limit of restarts, 1 in 60000 ms\. .*boom\n +at .*index\.js/,
    );
  });

  test('only the restarts within the window count', async () => {
    const app = await supervised(node, { p: FAULTY }, { options: '{ supervise: { restarts: 1, within: 0 } }' });
    for (const count of [1, 2, 3]) await app.ask(fail('timer')).then(() => heard(app, restarts(count)));
    expect((await app.states()).p).toBe('on');
  });

  test('a burst restarts once, and what an earlier boot or a plugin that is off throws is only reported', async () => {
    const p = `globalThis.releases = []; export default { name: 'p', boot() {
      for (let count = 0; count < 3; count++) new Promise((resolve) => releases.push(resolve)).then(() => { throw new Error('late'); });
    } };`;
    const app = await supervised(node, { p });
    await app.ask('releases[0](), releases[1]()');
    await heard(app, restarts(1));
    await app.ask('releases[2]()');
    await app.ask(`app.deactivate('p')`);
    await app.ask('releases[3]()');
    await eventually(async () => expect(await app.ask('failures.length')).toBe(4));
    await heard(app, ['p restarted', 'p off']);
  });

  test.each([
    ['its import', `void Promise.reject('early'); export default { name: 'p' };`],
    [
      'register',
      `export default { name: 'p', register() { if (!globalThis.was) Promise.reject(globalThis.was = 'early'); } };`,
    ],
    [
      'a slow boot',
      `export default { name: 'p', async boot() { if (!globalThis.was) Promise.reject(globalThis.was = 'early'); await new Promise((it) => setTimeout(it, 50)); } };`,
    ],
  ])('an error from %s during the start restarts the plugin once the app runs', async (_, p) => {
    const app = await supervised(node, { p });
    await heard(app, restarts(1));
    expect(await app.ask('failures')).toMatchObject([{ module: 'p', message: expect.stringContaining('early') }]);
  });

  test('a plugin whose restart fails is failed', async () => {
    const p = `export default { name: 'p', boot() { if (globalThis.was) throw new Error('not again'); Promise.reject(globalThis.was = 'x'); } };`;
    const app = await supervised(node, { p });
    await app.printed(/not again/);
    expect(await app.states()).toEqual({ db: 'on', p: 'failed' });
  });

  test('a listener of one plugin that throws in another’s emit is its own plugin’s failure', async () => {
    const app = await supervised(node, {
      a: `import { action } from 'bootwright'; export default { name: 'a', boot: (c) => void c.on(action('go'), () => void setTimeout(() => c.emit(action('went')))) };`,
      p: `import { action } from 'bootwright'; export default { name: 'p', boot: (c) => void c.on(action('went'), () => { throw new Error('mine'); }) };`,
    });
    await app.ask(`app.emit(action('go'))`);
    await heard(app, restarts(1));
    expect(await app.ask('failures')).toMatchObject([{ module: 'p' }]);
  });

  test.each([
    ['singleton', `c.bind('own').toFactory(() => (${THROW}, {}))`, `c.get('own')`],
    ['async singleton', `c.bind('own').toAsyncFactory(async () => (${THROW}, {}))`, `void c.getAsync('own')`],
    ['handler', `c.on(action('own'), () => ${REJECT})`, `c.emit(action('own'))`],
  ])('an error of the app’s %s stops the app, also when a plugin has set it off', async (_, own, use) => {
    const p = `import { action } from 'bootwright'; export default { name: 'p', boot: (c) => void c.on(action('go'), () => void (${use})) };`;
    const app = await supervised(node, { p }, { modules: `{ name: 'host', register: (c) => void ${own} }` });
    app.child.send(`app.emit(action('go')), new Promise(() => {})`);
    expect(await app.ended).toMatchObject({ code: 1, stdout: 'db flushed\n' });
  });

  describe.each(['{}', '{ supervise: true }'])('with the options %s', (options) => {
    test.each([THROW, REJECT])('%s is printed once with its stack, and stops the app in order', async (code) => {
      const app = await supervised(node, {}, { options });
      app.child.send(`${code}, new Promise(() => {})`);
      const { stderr, ...rest } = await app.ended;
      expect([rest, stderr.match(/Error: of the app\n +at /g)?.length]).toMatchObject([
        { code: 1, stdout: 'db flushed\n' },
        1,
      ]);
    });

    test.each([
      ['uncaughtException', THROW],
      ['uncaughtException', REJECT],
      ['unhandledRejection', REJECT],
    ])('a listener for %s is left to deal with %s', async (event, code) => {
      const app = await supervised(node, {}, { options });
      const message = await app.ask(
        `new Promise((resolve) => { process.once('${event}', (it) => resolve(it.message)); ${code}; })`,
      );
      expect([message, await app.ask('app.state'), app.output.stderr]).toEqual(['of the app', 'running', '']);
    });
  });

  test('without supervise, a plugin’s error stops the app too', async () => {
    const app = await supervised(node, { p: FAULTY }, { options: '{}' });
    app.child.send(`${fail('await')}, new Promise(() => {})`);
    expect(await app.ended).toMatchObject({ code: 1, stdout: 'db flushed\n', stderr: expect.stringContaining('boom') });
  });

  test('Node’s own setting for rejections holds', async () => {
    const app = await supervised(node, {}, { flags: ['--unhandled-rejections=warn'] });
    await app.ask(REJECT);
    await app.printed(/of the app/);
    expect(await app.ask('app.state')).toBe('running');
  });
}
