import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Container } from 'bootwright';
import { currentScope, runInScope } from 'bootwright/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { expressServer } from '../../examples/frameworks/express.js';
import { fastifyServer } from '../../examples/frameworks/fastify.js';
import { Basket, ordered, shop } from '../../examples/frameworks/services.js';
import { started } from '../support/apps.js';
import { gate, rejection, thrown } from '../support/outcomes.js';
import { background, eventually } from '../support/processes.js';

const post = (url, user, signal?) =>
  fetch(url, { method: 'POST', headers: { 'x-user': user }, body: `item of ${user}`, signal });

describe.each([
  ['Express', async (app) => expressServer(app).listen(0, '127.0.0.1')],
  ['Fastify', async (app) => (await fastifyServer(app).ready()).server.listen(0, '127.0.0.1')],
])('with %s', (_, listen) => {
  async function serve(whileOrdering) {
    const disposed = [];
    const overrides = (c) =>
      c
        .rebind(Basket)
        .scoped()
        .onDispose(({ user }) => disposed.push(user));
    const app = await started({ modules: [shop], overrides });
    app.on(ordered, whileOrdering);
    const server: any = await listen(app);
    onTestFinished(() => void server.close().closeAllConnections());
    if (!server.listening) await once(server, 'listening');
    return { url: `http://127.0.0.1:${server.address().port}/orders`, disposed };
  }

  test('200 overlapping requests never see one another’s values, and every scope is disposed', async () => {
    const users = Array.from({ length: 200 }, (__, index) => `user${index}`);
    const everyone = gate();
    let waiting = 0;
    const { url, disposed } = await serve(() => (++waiting === users.length && everyone.open(), everyone.opened));
    const baskets = await Promise.all(users.map(async (user) => (await post(url, user)).json()));
    expect(baskets).toEqual(users.map((user) => ({ user, items: [`item of ${user}`] })));
    await eventually(() => expect(disposed.toSorted()).toEqual(users.toSorted()));
  });

  test('the scope of a client that leaves is disposed when its route has ended', async () => {
    const [controller, release] = [new AbortController(), gate()];
    const { url, disposed } = await serve(() => (controller.abort(), release.opened));
    await rejection(post(url, 'leaver', controller.signal));
    await sleep(50);
    expect(disposed).toEqual([]);
    release.open();
    await eventually(() => expect(disposed).toEqual(['leaver']));
  });
});

test('the example serves through both, and stops on a signal', async () => {
  const { child, printed, output, ended } = background('node', ['--import', 'tsx', 'examples/frameworks/main.ts']);
  await printed(/Express.*orders/);
  for (const url of output.stdout.match(/http\S+/g)) expect((await (await post(url, 'me')).json()).user).toBe('me');
  child.kill('SIGTERM');
  expect((await ended).code).toBe(0);
});

test('there is no ambient scope outside runInScope, and no singleton can capture one', () => {
  const c = new Container();
  c.bind('scoped')
    .toFactory(() => 1)
    .scoped();
  c.bind('single').toFactory(() => currentScope().get('scoped'));
  expect([thrown(currentScope).code, runInScope(c.createScope(), () => thrown(() => c.get('single')).code)]).toEqual([
    'NO_SCOPE',
    'CAPTIVE_SCOPE',
  ]);
});
