import { action, all } from 'bootwright';
import { expect, test, vi } from 'vitest';
import { started } from '../support/apps.js';
import { settle, thrown } from '../support/outcomes.js';

const plugins = [{ name: 'p', register: (c) => c.contribute('list').toValue(1) }];

test('each context keeps its signal: that of a boot ends with it, and that of register with the module', async () => {
  const contexts = [];
  const keep = (c) => void contexts.push(c);
  const shutdown = vi.fn((c) => c.signal.aborted);
  const app = await started({
    modules: [{ name: 'm', register: keep, boot: (c) => [keep(c), c.get(all('list'))], shutdown }],
    plugins,
  });
  const aborted = () => contexts.map((c) => c.signal.aborted);
  await app.activate('p');
  expect(aborted()).toEqual([false, true, false]);
  await app.deactivate('m');
  expect([aborted(), shutdown.mock.results.map(({ value }) => value)]).toEqual([
    [true, true, true],
    [false, false],
  ]);
});

test.each(['register', 'boot', 'ready'])(
  'a clean-up of ready can wait for a loop on the signal of %s',
  async (hook) => {
    let loop;
    const begin = (c) => void (loop = new Promise((resolve) => c.signal.addEventListener('abort', resolve)));
    const app = await started({
      modules: [{ name: 'm', [hook]: begin, ready: (c) => [hook === 'ready' && begin(c), c.defer(() => loop)] }],
      timeouts: { stop: 1000 },
    });
    await expect(app.stop()).resolves.toBeUndefined();
  },
);

test('what a kept service set up through its module’s context outlasts a reboot, and what the boot set up through it does not', async () => {
  const log = [];
  let own;
  const setUp = (who) => [own.defer(() => log.push(`${who} ended`)), own.on(action('a'), () => void log.push(who))];
  const module = {
    name: 'm',
    register: (c) => void (own = c).bind('poller').toFactory(() => setUp('service')),
    boot: async (c) => [c.get('poller'), c.get(all('list')), await settle(), setUp('boot')],
  };
  const app = await started({ modules: [module], plugins });
  await app.activate('p');
  app.emit(action('a'));
  expect(log).toEqual(['boot ended', 'service', 'boot']);
});

test('the context of a boot that is over says so', async () => {
  const contexts = [];
  const app = await started({ modules: [{ name: 'm', boot: (c) => [contexts.push(c), c.get(all('list'))] }], plugins });
  await app.activate('p');
  expect(thrown(() => contexts[0].on(action('a'), () => {}))).toMatchObject({
    code: 'MODULE_OFF',
    message: expect.stringContaining('has been shut down'),
  });
});

test('what a factory sets up through its context goes with its service, so rebuilds do not pile it up', async () => {
  const counts = { open: 0, heard: 0 };
  const hear = () => counts.heard++;
  const register = (c) =>
    c
      .bind('poller')
      .toFactory(() => [counts.open++, c.defer(() => counts.open--), c.on(action('a'), hear)], [all('list')])
      .eager();
  const app = await started({ modules: [{ name: 'm', register }], plugins });
  for (const direction of ['activate', 'deactivate', 'activate']) await app[direction]('p');
  app.emit(action('a'));
  await settle();
  expect(counts).toEqual({ open: 1, heard: 1 });
  await app.stop();
  expect(counts.open).toBe(0);
});
