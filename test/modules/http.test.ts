import { once } from 'node:events';
import { connect } from 'node:net';
import { createApp } from 'bootwright';
import { http, HttpContext, httpFailed, HttpServer, Middleware, Route } from 'bootwright/modules/http';
import { HTTPException } from 'hono/http-exception';
import { streamText } from 'hono/streaming';
import { expect, test } from 'vitest';
import { logged, started } from '../support/apps.js';
import { gate, never, raise, rejection, resource, settle } from '../support/outcomes.js';
import { eventually } from '../support/processes.js';

const routes = (handlers) => (c) =>
  Object.entries(handlers).map(([path, handle]) => c.contribute(Route).toValue({ path, handle }));

async function serve(handlers, options: any = {}) {
  const [disposed, errors] = [[], []];
  const register = (c) => {
    routes(handlers)(c);
    c.bind('request')
      .toFactory(({ req }) => resource(disposed, req.path), [HttpContext])
      .scoped();
    c.contribute(Middleware).toValue(({ env }, next) => (env.scope.get('request'), next()));
    c.on(httpFailed, (error) => void errors.push(error));
  };
  const app = await started({ ...options, modules: [http({ port: 0 }), { name: 'site', register }] });
  const { url } = app.get(HttpServer);
  const get = (path, init = {}) => fetch(url + path, init);
  return { app, url, get, disposed, errors, text: async (path) => (await get(path)).text() };
}

test('it listens on loopback, with a scope for each request, and leaves the globals alone', async () => {
  const { Response: before } = globalThis;
  const { url, text, disposed } = await serve({ '/:name': (h) => h.text(h.env.scope.get('request').name) });
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  expect(await Promise.all([text('/a'), text('/b')])).toEqual(['/a', '/b']);
  await eventually(() => expect(disposed.toSorted()).toEqual(['/a', '/b']));
  expect(globalThis.Response).toBe(before);
});

test('the scope of a stream lasts until the stream ends', async () => {
  const { opened, open } = gate();
  const { get, disposed } = await serve({
    '/': (h) =>
      streamText(h, async (out) => {
        await out.write('one ');
        await out.write(await opened);
      }),
  });
  const response = await get('/');
  await settle();
  expect(disposed).toEqual([]);
  open('two');
  expect(await response.text()).toBe('one two');
  await eventually(() => expect(disposed).toEqual(['/']));
});

test('when the client goes away, each scope lasts until its route has ended, pipelined ones too', async () => {
  let arrived = 0;
  const [hangUp, release] = [gate(), gate()];
  const { url, disposed, errors } = await serve({
    '/:name': (h) => (arrived++, h.req.raw.signal.addEventListener('abort', hangUp.open), release.opened.then(h.text)),
  });
  const socket = connect(Number(new URL(url).port), '127.0.0.1');
  socket.write('GET /a HTTP/1.1\r\nHost: localhost\r\n\r\nGET /b HTTP/1.1\r\nHost: localhost\r\n\r\n');
  await eventually(() => expect(arrived).toBe(2));
  socket.destroy();
  await hangUp.opened;
  await settle();
  expect(disposed).toEqual([]);
  release.open('late');
  await eventually(() => expect(disposed.toSorted()).toEqual(['/a', '/b']));
  expect(errors).toEqual([]);
});

test('a failure is a plain 500 and is published; an HTTPException keeps its status', async () => {
  const cause = new Error('secret');
  const { get, text, errors } = await serve({
    '/fails': () => raise(cause),
    '/teapot': () => raise(new HTTPException(418)),
  });
  expect([await text('/fails'), (await get('/teapot')).status, (await get('/absent')).status, errors]).toEqual([
    'Internal Server Error',
    418,
    404,
    [cause],
  ]);
});

test('routes and middleware come and go with their plugin, and the server stays', async () => {
  const register = (c) => {
    routes({ '/extra': (h) => h.text('extra'), '/:bad{(}': never, '/none': undefined })(c);
    c.contribute(Middleware).toValue((h, next) => (h.header('x-plugin', 'on'), next()));
  };
  const { app, get, errors } = await serve(
    { '/off': async (h) => (await app.deactivate('p'), h.text('done')) },
    { plugins: [{ name: 'p', register }] },
  );
  const server = app.get(HttpServer);
  const probe = () => get('/extra').then(({ status, headers }) => [status, headers.get('x-plugin')]);
  await app.activate('p');
  expect([await probe(), errors.length]).toEqual([[200, 'on'], 2]);
  expect((await get('/off')).status).toBe(200);
  expect([await probe(), app.get(HttpServer) === server]).toEqual([[404, null], true]);
});

test('a plugin’s route is not served until it has activated', async () => {
  const { opened, open } = gate();
  const { app, get } = await serve(
    {},
    { plugins: [{ name: 'p', register: routes({ '/': (h) => h.text('') }), activate: () => opened }] },
  );
  const activating = app.activate('p');
  const during = (await get('/')).status;
  open();
  await activating;
  expect([during, (await get('/')).status]).toEqual([404, 200]);
});

test('a stop finishes open requests and takes no new ones', async () => {
  const [arrival, release] = [gate(), gate()];
  const { app, get, url } = await serve({ '/': async (h) => (arrival.open(), h.text(await release.opened)) });
  const answer = get('/');
  await arrival.opened;
  const stopping = app.stop();
  await settle();
  expect((await once(connect(Number(new URL(url).port), '127.0.0.1'), 'error'))[0].code).toBe('ECONNREFUSED');
  release.open('finished');
  expect([await (await answer).text(), (await answer).headers.get('connection')]).toEqual(['finished', 'close']);
  await stopping;
});

test('a request that outlasts the drain is cut off', async () => {
  const arrival = gate();
  const { app, get, disposed } = await serve({ '/': () => (arrival.open(), never()) }, { timeouts: { drain: 10 } });
  const answer = rejection(get('/'));
  await arrival.opened;
  await app.stop();
  expect([(await answer).message, disposed]).toEqual(['fetch failed', ['/']]);
});

test('a port in use rolls the start back', async () => {
  const log = [];
  const { port } = new URL((await serve({})).url);
  const error = await rejection(
    createApp({ modules: [logged(log, 'db'), http()], parameters: { http: { port } } }).start(),
  );
  expect([error.module, error.cause.code, error.cause.cause.code, log.at(-1)]).toEqual([
    'http',
    'PORT_IN_USE',
    'EADDRINUSE',
    'db.shutdown',
  ]);
});

test.each([{ port: 'eighty' }, { port: 70_000 }, { host: '' }])('the setting %j is refused', async (given) => {
  await expect(createApp({ modules: [http({ port: 0 })], parameters: { http: given } }).start()).rejects.toThrow(
    `"http.${Object.keys(given)[0]}" must be`,
  );
});
