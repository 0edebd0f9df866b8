import { once } from 'node:events';
import { get, request as send } from 'node:http';
import { connect } from 'node:net';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { upgradeWebSocket } from '@hono/node-server';
import { createApp, token } from 'bootwright';
import { http, HttpContext, HttpErrorHandler, HttpNotFoundHandler, Middleware, route } from 'bootwright/modules/http';
import { currentScope } from 'bootwright/node';
import { HTTPException } from 'hono/http-exception';
import { cloneRawRequest } from 'hono/request';
import * as undici from 'undici';
import { describe, expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { started } from '../support/apps.js';
import { serve } from '../support/http.js';
import { gate, raise, rejection, resource, thrown } from '../support/outcomes.js';
import { eventually } from '../support/processes.js';

describe.each([true, false])('with listen: %s', (listen) => {
  test('a declared route builds its private service for each request, and sends data as JSON', async () => {
    const log = [];
    class Posts {
      static inject = [HttpContext];
      constructor(public context) {
        log.push('built');
      }
      show(h) {
        h.status(201);
        h.header('x-id', this.context.req.param('id'));
        return { id: h.req.param('id') };
      }
      [Symbol.dispose]() {
        log.push('disposed');
      }
    }
    const { request, url } = await serve(
      (c) => {
        c.bind(Posts).scoped().private();
        route(c, 'get', '/posts/:id', [Posts, 'show']);
      },
      { listen },
    );
    expect([log, url !== undefined]).toEqual([[], listen]);
    const response = await request('/posts/7');
    expect([
      response.status,
      response.headers.get('x-id'),
      response.headers.get('content-type'),
      await response.json(),
    ]).toEqual([201, '7', 'application/json', { id: '7' }]);
    await request('/posts/8');
    await eventually(() => expect(log).toEqual(['built', 'disposed', 'built', 'disposed']));
  });

  test('a function gets its dependencies, async ones too, and may return a response, data or nothing', async () => {
    const { answer } = await serve(
      (c) => {
        c.bind('db')
          .toAsyncFactory(async () => ['row'])
          .scoped();
        route(c, 'GET', '/rows', async (_, db) => db, [token('db')]);
        route(c, 'GET', '/text', (h) => h.text('plain'));
        route(c, 'GET', '/null', () => null);
        route(c, 'GET', '/nothing', () => {});
        route(c, 'GET', '/ambient', async (h) => (await sleep(1), currentScope() === h.env.scope));
      },
      { listen, ambient: true },
    );
    expect(await Promise.all(['/rows', '/text', '/null', '/nothing', '/ambient'].map(answer))).toEqual([
      '200 ["row"]',
      '200 plain',
      '200 null',
      '204 ',
      '200 true',
    ]);
  });

  test('every 500 is published once, and a module supplies the error and not-found answers', async () => {
    const register = (c) => {
      route(c, 'GET', '/thrown', () => raise(new Error('thrown')));
      route(c, 'GET', '/exception', () => raise(new HTTPException(500, { message: 'exception' })));
      route(c, 'GET', '/no-error', async () => raise({ message: 'no error' }));
      route(c, 'GET', '/status', (h) => h.text('', 500));
      route(c, 'GET', '/invalid', () => raise(new RangeError('invalid')));
    };
    const kind = (c) => {
      c.bind(HttpErrorHandler).toValue((error, h) => (error instanceof RangeError ? h.text('bad', 400) : raise(error)));
      c.bind(HttpNotFoundHandler).toValue((h) => h.text('lost', 404));
    };
    const { app, answer, errors } = await serve(register, { listen }, { plugins: [{ name: 'kind', register: kind }] });
    for (const path of ['/thrown', '/exception', '/no-error', '/status']) expect(await answer(path)).toMatch(/^500/);
    await eventually(() =>
      expect(errors).toEqual(['thrown', 'exception', 'no error', 'A request was answered with status 500.']),
    );
    await app.activate('kind');
    expect([await answer('/invalid'), await answer('/absent'), await answer('/thrown'), errors.slice(4)]).toEqual([
      '400 bad',
      '404 lost',
      '500 Internal Server Error',
      ['thrown'],
    ]);
  });
});

test('a declared route is wiring: it is checked, makes a need and is drawn', async () => {
  class Posts {
    show() {}
  }
  const posts = { name: 'posts', register: (c) => void c.bind(Posts) };
  const site = (method) => ({ name: 'site', register: (c) => route(c, 'GET', '/posts/:id', [Posts, method]) });
  const problems = async (...modules) =>
    (await createApp({ modules: [http({ listen: false }), ...modules] }).check()).map(({ code, message }) => [
      code,
      message.includes('GET /posts/:id'),
    ]);
  expect([await problems(site('show')), await problems(posts, site('shwo'))]).toEqual([
    [['NOT_BOUND', true]],
    [['NO_SUCH_METHOD', true]],
  ]);
  const app = await started({ modules: [http({ listen: false }), site('show'), posts] });
  const { bindings, edges, handlers } = app.graph();
  expect(edges).toContainEqual(expect.objectContaining({ from: 'GET /posts/:id', to: 'Posts' }));
  expect([bindings.filter(({ module }) => module === 'site'), handlers]).toMatchObject([
    [{ key: 'GET /posts/:id', role: 'contribute', memberOf: 'http.route' }],
    [],
  ]);
  expect((await rejection(app.deactivate('posts'))).code).toBe('MODULE_NEEDED');
  expect(thrown(() => route({} as any, 'GET', 'posts', () => {})).message).toContain('starts with "/"');
});

test('data passes through middleware, and the globals stay as they were', async () => {
  const before = [Request, Response];
  const { request } = await serve((c) => {
    c.contribute(Middleware).toValue(
      async (h, next) => (await next(), h.header('x-length', String((await h.res.clone().text()).length))),
    );
    route(c, 'GET', '/', () => [1]);
  });
  const response = await request('/');
  expect([response.headers.get('x-length'), await response.json(), Request, Response]).toEqual(['3', [1], ...before]);
});

test('each WebSocket has a scope, and is closed at a stop', async () => {
  const log = [];
  const { app, url } = await serve(
    (c) => {
      c.bind('session')
        .toFactory((h) => resource(log, h.req.param('name')), [HttpContext])
        .scoped();
      route(
        c,
        'GET',
        '/chat/:name',
        (h, session: any) =>
          upgradeWebSocket(h, {
            onMessage: ({ data }, socket) => socket.send(`${session.name}: ${data as string}`),
            onClose: () => void log.push(`closing ${h.env.scope.get<any>('session').name}`),
          }),
        [token('session')],
      );
    },
    { websockets: true },
  );
  const [one, two, lost] = ['chat/one', 'chat/two', 'absent'].map((path) => new WebSocket(`${url}/${path}`));
  const [, , [refusal]] = await Promise.all([once(one, 'open'), once(two, 'open'), once(lost, 'error')]);
  two.send('hi');
  expect([String((await once(two, 'message'))[0]), refusal.message]).toEqual([
    'two: hi',
    expect.stringContaining('404'),
  ]);
  one.close();
  await eventually(() => expect(log).toEqual(['closing one', 'one']));
  const [[code]] = await Promise.all([once(two, 'close'), app.stop()]);
  expect([code, log.slice(2)]).toEqual([1001, ['closing two', 'two']]);
});

test('keep-alive and request timeouts are parameters', async () => {
  const parameters = { http: { keepAliveTimeout: '65000', requestTimeout: 200 } };
  const { request, url } = await serve(() => {}, {}, { parameters });
  const socket = connect(Number(new URL(url).port), '127.0.0.1');
  socket.write('GET / HTTP/1.1\r\n');
  expect([(await request('/')).headers.get('keep-alive'), String((await once(socket, 'data'))[0])]).toEqual([
    'timeout=65',
    expect.stringContaining('408'),
  ]);
});

test('a stop finishes sending to a slow client', async () => {
  const { app, url } = await serve(
    (c) => route(c, 'GET', '/', (h) => h.text('x'.repeat(20_000_000))),
    {},
    { timeouts: { drain: 60_000 } },
  );
  const [response] = await once(get(url, { agent: false }), 'response');
  const stopping = app.stop();
  await sleep(100);
  expect(Buffer.concat(await response.toArray())).toHaveLength(20_000_000);
  await stopping;
});

test('a stop waits for a route whose client has gone', async () => {
  const [log, arrival, release, client] = [[], gate(), gate(), new AbortController()];
  const { app, request } = await serve(
    (c) => {
      c.bind('db').toFactory(() => resource(log, 'db'));
      c.bind('tx')
        .toFactory(() => resource(log, 'tx'))
        .scoped();
      route(c, 'POST', '/', async () => (arrival.open(), log.push(await release.opened)), [token('db'), token('tx')]);
    },
    {},
    { timeouts: { drain: 60_000 } },
  );
  const answer = rejection(request('/', { method: 'POST', signal: client.signal }));
  await arrival.opened;
  client.abort();
  await sleep(50);
  const stopping = app.stop();
  await sleep(50);
  release.open('paid');
  await Promise.all([answer, stopping]);
  expect(log).toEqual(['paid', 'tx', 'db']);
});

test('without a port, the scope ends with the route of an aborted request, or with an unusable response', async () => {
  const [log, release, client, reused] = [[], gate(), new AbortController(), new Response('once')];
  const { request, answer, errors } = await serve(
    (c) => {
      c.bind('tx')
        .toFactory((h) => resource(log, h.req.path), [HttpContext])
        .scoped();
      route(c, 'GET', '/slow', () => release.opened.then(() => new Response(new ReadableStream())), [token('tx')]);
      route(c, 'GET', '/reused', () => reused, [token('tx')]);
    },
    { listen: false },
  );
  const slow = request('/slow', { signal: client.signal });
  client.abort();
  expect([await answer('/reused'), await answer('/reused'), errors]).toEqual([
    '200 once',
    '500 Internal Server Error',
    [expect.stringContaining('read already')],
  ]);
  await eventually(() => expect(log).toEqual(['/reused', '/reused']));
  release.open();
  await slow;
  await eventually(() => expect(log).toEqual(['/reused', '/reused', '/slow']));
});

test('a stop lets an upgrade finish before it closes the socket, and a 500 to an upgrade is published', async () => {
  const [arrival, release] = [gate(), gate()];
  const { app, url, errors } = await serve(
    (c) => {
      route(c, 'GET', '/slow', async (h) => (arrival.open(), await release.opened, upgradeWebSocket(h, {})));
      route(c, 'GET', '/broken', (h) => h.text('', 500));
    },
    { websockets: true },
  );
  await once(new WebSocket(`${url}/broken`), 'error');
  await eventually(() => expect(errors).toHaveLength(1));
  const closed = once(new WebSocket(`${url}/slow`), 'close');
  await arrival.opened;
  const stopping = app.stop();
  await sleep(20);
  release.open();
  expect((await closed)[0]).toBe(1001);
  await stopping;
});

test.each([
  ['GET', undefined],
  ['POST', 'a body'],
])('with WebSockets on, a %s that offers another upgrade is served as a plain request', async (method, body) => {
  const { url } = await serve((c) => route(c, 'ALL', '/', (h) => h.req.text()), { websockets: true });
  const headers = { connection: 'Upgrade, HTTP2-Settings', upgrade: 'h2c', 'http2-settings': 'AAMAAABk' };
  const [response] = await once(send(url, { method, headers, agent: false }).end(body), 'response');
  expect([response.statusCode, await json(response)]).toEqual([200, body ?? '']);
});

describe.each([true, false])('with listen: %s, a Response of another class', (listen) => {
  test('is sent with its status, cookies and body', async () => {
    const headers = [
      ['set-cookie', 'a=1'],
      ['set-cookie', 'b=2'],
    ];
    const { request } = await serve(
      (c) => {
        route(c, 'GET', '/', () => new undici.Response('made', { status: 201, headers } as any));
        route(c, 'GET', '/empty', () => new undici.Response(null, { status: 204 }));
        route(c, 'GET', '/data', () => ({ status: 404, headers: {}, body: 'data' }));
      },
      { listen },
    );
    const [made, empty, data] = await Promise.all(['/', '/empty', '/data'].map((path) => request(path)));
    expect([made.status, made.headers.getSetCookie(), await made.text(), empty.status, data.status]).toEqual([
      201,
      ['a=1', 'b=2'],
      'made',
      204,
      200,
    ]);
  });
});

test('a POST’s raw request is a native one that agrees with what was read before', async () => {
  const { request } = await serve((c) => {
    route(c, 'POST', '/after', async (h) => [
      await h.req.json(),
      h.req.raw.bodyUsed,
      await (await cloneRawRequest(h.req)).json(),
    ]);
    route(c, 'POST', '/before', async (h) => [await new Request(h.req.raw.clone()).json(), await h.req.json()]);
  });
  const post = async (path) => (await request(path, { method: 'POST', body: '7' })).json();
  expect([await post('/after'), await post('/before')]).toEqual([
    [7, true, 7],
    [7, 7],
  ]);
});

test('a route on an async scoped service builds its transients once', async () => {
  let made = 0;
  const { answer } = await serve((c) => {
    c.bind('id')
      .toFactory(() => ++made)
      .transient();
    c.bind('tx')
      .toAsyncFactory(async () => 'tx')
      .scoped();
    route(c, 'GET', '/', (_, ...services) => services, [token('id'), token('tx')]);
  });
  expect([await answer('/'), await answer('/')]).toEqual(['200 [1,"tx"]', '200 [2,"tx"]']);
});
