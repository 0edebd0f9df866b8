// A client that hangs up must not take the scope from under a route that still runs.

import { once } from 'node:events';
import { createServer, request as send } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { token } from 'bootwright';
import { ExpressRoutes, forExpress } from 'bootwright/modules/express';
import { FastifyRoute, forFastify } from 'bootwright/modules/fastify';
import { http, HttpServer, route } from 'bootwright/modules/http';
import { currentScope } from 'bootwright/node';
import express from 'express';
import fastify from 'fastify';
import fc from 'fast-check';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { started } from '../support/apps.js';
import { gate, never, resource } from '../support/outcomes.js';
import { startPostgres } from '../support/postgres.js';
import { eventually } from '../support/processes.js';

async function listening(server) {
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

const onExpress =
  (isContributed, options = {}) =>
  (handler) => {
    const server = express();
    const module = forExpress(server, options);
    const router = express.Router().post('/:id', ({ params }, response) => handler(params.id, response));
    if (!isContributed) server.use(router);
    const register = (c) => isContributed && c.contribute(ExpressRoutes).toValue(router);
    return { module, register, listen: () => listening(createServer(server)) };
  };

const onFastify =
  (isContributed, options = {}) =>
  (handler) => {
    const server = fastify();
    const module = forFastify(server, options);
    const definition = { method: 'POST', url: '/:id', handler: ({ params }, reply) => handler(params.id, reply.raw) };
    if (!isContributed) server.route(definition);
    const register = (c) => isContributed && c.contribute(FastifyRoute).toValue(definition);
    return { module, register, listen: async () => listening((await server.ready()).server) };
  };

/** Each serves `POST /:id` with `handler(id, nodeResponse)`, in the request's ambient scope. */
const SERVERS = {
  'the http module': (handler) => ({
    module: http({ port: 0, ambient: true }),
    register: (c) => route(c, 'POST', '/:id', (h) => handler(h.req.param('id'), h.env.outgoing)),
    listen: (app) => app.get(HttpServer).url,
  }),
  'a route of Express': onExpress(false),
  'a route contributed to Express': onExpress(true),
  'a route of Fastify': onFastify(false),
  'a route contributed to Fastify': onFastify(true),
};

async function serve(make, bind, handler, more = {}) {
  const { module, register, listen } = make(handler);
  const app = await started({
    modules: [module, { name: 'site', register: (c) => void (bind(c), register(c)) }],
    ...more,
  });
  const url = await listen(app);
  const post = (id) =>
    send(`${url}/${id}`, { method: 'POST', agent: false })
      .on('error', () => {})
      .end();
  return { app, post };
}

/** Sends a request, and hangs up once its route has begun. `rest` is what the route does from then on. */
async function hungUp(make, rest, more = {}) {
  const [log, arrival, hangUp] = [[], gate(), gate()];
  const bind = (c) =>
    c
      .bind('tx')
      .toFactory(() => resource(log, 'disposed'))
      .scoped();
  const handler = (_, response) => {
    currentScope().get('tx');
    response.once('close', hangUp.open);
    arrival.open();
    return rest(response, log);
  };
  const { app, post } = await serve(make, bind, handler, more);
  const request = post(1);
  await arrival.opened;
  request.destroy();
  await hangUp.opened;
  await sleep(60);
  return { app, log };
}

describe.each(Object.entries<any>(SERVERS))('with %s', (_, make) => {
  test('the scope ends with an async route, even one that never answers', async () => {
    const release = gate();
    const { log } = await hungUp(make, async (__, steps) => void steps.push(await release.opened));
    release.open('ended');
    await eventually(() => expect(log).toEqual(['ended', 'disposed']));
  });

  test('a stop keeps its limit', async () => {
    const { app, log } = await hungUp(make, never, { timeouts: { drain: 10 } });
    log.push('stopping');
    await app.stop();
    expect(log).toEqual(['stopping', 'disposed']);
  });
});

describe.each([
  ['Express', onExpress],
  ['Fastify', onFastify],
])('with %s', (_, on) => {
  test('a route that works with callbacks keeps its scope until it answers', async () => {
    const release = gate();
    const { log } = await hungUp(on(true), (response, steps) => {
      void release.opened.then(() => (steps.push('answered'), response.end()));
    });
    release.open();
    await eventually(() => expect(log).toEqual(['answered', 'disposed']));
  });

  test.each([
    ['has begun a stream', {}, (response) => void response.write('event')],
    ['never answers within hangUpTimeout', { hangUpTimeout: 30 }, () => {}],
  ])('a route that returns no promise and %s loses its scope', async (__, options, rest) => {
    const { log } = await hungUp(on(false, { hangUpTimeout: 600_000, ...options }), rest);
    await eventually(() => expect(log).toEqual(['disposed']));
  });

  test('an async route keeps its scope after it has answered', async () => {
    const release = gate();
    const { log } = await hungUp(on(false), async (response, steps) => {
      response.end();
      steps.push(await release.opened);
    });
    release.open('ended');
    await eventually(() => expect(log).toEqual(['ended', 'disposed']));
  });

  test('a hangUpTimeout that is no number is refused', () => {
    expect(() => on(false, { hangUpTimeout: '1s' })(never)).toThrow('"hangUpTimeout" must be');
  });
});

test('with Express, an async middleware that calls next from a callback keeps the scope for the route', async () => {
  const release = gate();
  const make = (handler) => {
    const server = express();
    const module = forExpress(server);
    server.use(async (_, response, next) => handler(1, Object.assign(response, { next })));
    server.use((_, response) => void response.end(currentScope().get<any>('tx').name));
    return { module, register() {}, listen: () => listening(createServer(server)) };
  };
  const { log } = await hungUp(make, (response) => void release.opened.then(response.next));
  expect(log).toEqual([]);
  release.open();
  await eventually(() => expect(log).toEqual(['disposed']));
});

describe('on PostgreSQL', () => {
  const TRANSFERS = 1000;
  const Tx = token<pg.PoolClient>('tx');
  let postgres;
  beforeAll(async () => void (postgres = await startPostgres()));
  afterAll(() => postgres.stop());

  test.each(['the http module', 'a route contributed to Express', 'a route contributed to Fastify'])(
    'with %s, each of 1,000 transfers is whole or absent, whenever its client hangs up',
    async (name) => {
      const pool = new pg.Pool({ ...postgres.settings, max: 8 });
      await pool.query('DROP TABLE IF EXISTS entries; CREATE TABLE entries (transfer int, amount int)');
      const begin = async () => {
        const client = await pool.connect();
        await client.query('BEGIN');
        return client;
      };
      // Once it is rolled back and released, such a client commits each later statement at once.
      const bind = (c) =>
        c
          .bind(Tx)
          .toAsyncFactory(begin, [])
          .scoped()
          .onDispose((it) => it.query('ROLLBACK').then(() => it.release()));
      const arrivals = new Map();
      let cutBetween = 0;
      const transfer = async (id, response) => {
        arrivals.get(Number(id))();
        const tx = await currentScope().getAsync(Tx);
        await tx.query('INSERT INTO entries VALUES ($1, -10)', [id]);
        const wasConnected = !response.destroyed;
        await sleep(3);
        if (wasConnected && response.destroyed) cutBetween++;
        await tx.query('INSERT INTO entries VALUES ($1, 10)', [id]);
        await tx.query('COMMIT');
      };
      const { app, post } = await serve(SERVERS[name], bind, transfer, { timeouts: { drain: 60_000 } });

      // A negative delay hangs up without waiting for the route to begin.
      const moments = fc.sample(fc.integer({ min: -2, max: 8 }), { numRuns: TRANSFERS, unbiased: true }).entries();
      const client = async () => {
        for (const [id, delay] of moments) {
          const arrived = new Promise((resolve) => arrivals.set(id, resolve));
          const request = post(id);
          if (delay >= 0) await arrived;
          await sleep(Math.abs(delay));
          request.destroy();
        }
      };
      await Promise.all([client(), client(), client()]);
      await app.stop();

      const { rows } = await pool.query('SELECT count(*)::int, sum(amount)::int FROM entries GROUP BY transfer');
      expect([rows.filter(({ count, sum }) => count !== 2 || sum !== 0), pool.idleCount]).toEqual([
        [],
        pool.totalCount,
      ]);
      expect([rows.length > TRANSFERS / 2, cutBetween > 0]).toEqual([true, true]);
      // The connections may still be closing when the server is stopped.
      await pool.on('error', () => {}).end();
    },
  );
});
