import { once } from 'node:events';
import { createApp, token } from 'bootwright';
import { ExpressRequest, ExpressRoutes, forExpress } from 'bootwright/modules/express';
import { FastifyRequest, FastifyRoute, forFastify } from 'bootwright/modules/fastify';
import { currentScope } from 'bootwright/node';
import express from 'express';
import fastify from 'fastify';
import { describe, expect, onTestFinished, test } from 'vitest';
import { raise, settle } from '../support/outcomes.js';
import { eventually } from '../support/processes.js';

const whoami = async (id, body) => (await settle(), `${currentScope().get<any>('user').name} ${id} ${body}`);

const FRAMEWORKS = {
  Express() {
    const server = express();
    const module = forExpress(server);
    server.post(
      '/own/:id',
      express.text(),
      async ({ params, body }, response) => void response.send(await whoami(params.id, body)),
    );
    server.use((request, response, next) => (request.app === server ? next() : response.sendStatus(418)));
    const router = express.Router();
    router.post(
      '/plugin/:id',
      express.text(),
      async ({ params, body }, response) => void response.send(await whoami(params.id, body)),
    );
    const contribute = (c) => {
      c.contribute(ExpressRoutes).toValue(async (request, _, next) =>
        request.path === '/broken' ? raise(new Error('no')) : next(),
      );
      c.contribute(ExpressRoutes).toValue(express().use(router));
    };
    return { module, Request: ExpressRequest, contribute, listen: async () => server.listen(0, '127.0.0.1') };
  },
  Fastify() {
    const server = fastify();
    const module = forFastify(server);
    const handler = ({ params, body }: any) => whoami(params.id, body);
    server.post('/own/:id', handler);
    const contribute = (c) => {
      c.contribute(FastifyRoute).toValue({ method: 'POST', url: '/broken', handler: () => raise(new Error('no')) });
      c.contribute(FastifyRoute).toValue({ path: '/misspelt' });
      const later = (request, reply) => void handler(request).then((text) => reply.send(text));
      c.contribute(FastifyRoute).toAsyncFactory(async () => ({ method: 'POST', url: '/plugin/:id', handler: later }));
    };
    return {
      module,
      Request: FastifyRequest,
      contribute,
      listen: async () => (await server.ready()).server.listen(0, '127.0.0.1'),
    };
  },
};

describe.each(Object.entries<any>(FRAMEWORKS))('with %s', (_, make) => {
  async function serve() {
    const { module, Request, contribute, listen } = make();
    const open = new Set();
    const register = (c) =>
      c
        .bind(token('user'))
        .toFactory(
          ({ headers }) => {
            const user = { name: headers['x-user'] };
            return open.add(user) && user;
          },
          [Request],
        )
        .scoped()
        .onDispose((user) => open.delete(user));
    const app = createApp({
      modules: [module, { name: 'users', register }],
      plugins: [{ name: 'p', register: contribute }],
    });
    const server = await listen();
    onTestFinished(() => app.stop().then(() => void server.close().closeAllConnections()));
    if (!server.listening) await once(server, 'listening');
    const post = async (path, user = 'me') => {
      const response = await fetch(`http://127.0.0.1:${server.address().port}${path}`, {
        method: 'POST',
        headers: { 'x-user': user },
        body: `by ${user}`,
      });
      const text = await response.text();
      return response.ok ? text : response.status;
    };
    return { app, post, open };
  }

  test('a plugin’s routes come and go, and the server answers 503 while the app does not run', async () => {
    const { app, post } = await serve();
    const answers = [await post('/own/1')];
    await app.start();
    answers.push(await post('/plugin/1'));
    await app.activate('p');
    answers.push(await post('/plugin/a%20b?x=1'), await post('/plugin/1/more'), await post('/broken'));
    await app.stop();
    expect([...answers, await post('/own/1')]).toEqual([503, 404, 'me a b by me', 404, 500, 503]);
  });

  test('through 200 switches under load, each request has its own scope, and none fails', async () => {
    const { app, post, open } = await serve();
    await app.start();
    const outcomes = new Set();
    let [answered, switches] = [0, 0];
    const work = async (__, index) => {
      for (let round = 0; switches < 200; round++, answered++) {
        const [place, user] = [round % 2 ? 'own' : 'plugin', `user${index}`];
        const answer = await post(`/${place}/${round}`, user);
        outcomes.add(`${place} ${answer === `${user} ${round} by ${user}` ? 'right' : answer}`);
      }
    };
    const workers = Promise.all(Array.from({ length: 8 }, work));
    for (; switches < 200; switches++) {
      await (switches % 2 ? app.deactivate('p') : app.activate('p'));
      while (answered < 8 * switches) await settle();
    }
    await workers;
    expect([...outcomes].toSorted()).toEqual(['own right', 'plugin 404', 'plugin right']);
    await eventually(() => expect(open.size).toBe(0));
  });
});
