// Serves the same routes on plain Hono, or on the http module with the given options, and prints its URL.

import { setTimeout as sleep } from 'node:timers/promises';
import { serve } from '@hono/node-server';
import { createApp } from 'bootwright';
import { http, HttpServer, Middleware, Route } from 'bootwright/modules/http';
import { Hono } from 'hono';
import { basicAuth } from 'hono/basic-auth';
import { bodyLimit } from 'hono/body-limit';
import { compress } from 'hono/compress';
import { getCookie, setCookie } from 'hono/cookie';
import { cors } from 'hono/cors';
import { etag } from 'hono/etag';
import { HTTPException } from 'hono/http-exception';
import { routePath } from 'hono/route';
import { secureHeaders } from 'hono/secure-headers';
import { streamSSE, streamText } from 'hono/streaming';

const only = (prefix, step) => (h, next) => (h.req.path.startsWith(prefix) ? step(h, next) : next());
const fail = (error) => {
  throw error;
};
const MIDDLEWARE = [
  cors(),
  secureHeaders(),
  only('/echo', bodyLimit({ maxSize: 1000 })),
  only('/tagged', etag()),
  only('/large', compress()),
  only('/secret', basicAuth({ username: 'user', password: 'password' })),
];
const ROUTES = {
  'GET /text': (h) => h.text('text'),
  'GET /posts/:id': (h) => h.json({ id: h.req.param('id'), q: h.req.queries('q'), route: routePath(h) }, 201),
  'GET /cookies': (h) => (
    setCookie(h, 'a', '1'),
    setCookie(h, 'b', getCookie(h, 'in'), { httpOnly: true }),
    h.html('<p>')
  ),
  'GET /moved': (h) => h.redirect('/text'),
  'GET /tagged': (h) => h.text('tagged'),
  'GET /large': (h) => h.text('x'.repeat(5000)),
  'GET /secret': (h) => h.text('secret'),
  'GET /teapot': (h) => (h.header('x-set', 'before'), fail(new HTTPException(418, { message: 'short' }))),
  'GET /broken': () => fail(new Error('broken')),
  'GET /stream': (h) =>
    streamText(h, (out) =>
      out
        .write('a')
        .then(() => out.sleep(20))
        .then(() => out.write('b')),
    ),
  'GET /events': (h) => streamSSE(h, (out) => out.writeSSE({ data: 'one', id: '1' })),
  'GET /empty': (h) => h.body(null, 204),
  'POST /echo': async (h) => h.text(await h.req.text()),
  'POST /copy': async (h) => h.text(await new Request(h.req.raw).text()),
  'POST /unread': (h) => h.text('no', 403),
  'POST /late': async (h) => (await sleep(30), h.text(Buffer.concat(await h.env.incoming.toArray()).toString())),
  'POST /form': async (h) => h.json(await h.req.parseBody()),
};

const { options, withMiddleware } = JSON.parse(process.argv[2]);
const middleware = withMiddleware ? MIDDLEWARE : [];
const routes = Object.entries(ROUTES).map(([name, handle]) => ({
  method: name.split(' ')[0],
  path: name.split(' ')[1],
  handle,
}));

if (options) {
  const register = (c) => {
    for (const step of middleware) c.contribute(Middleware).toValue(step);
    for (const route of routes) c.contribute(Route).toValue(route);
  };
  const app = createApp({ modules: [http({ port: 0, ...options }), { name: 'site', register }] });
  await app.start();
  console.log(app.get(HttpServer).url);
} else {
  const hono = new Hono();
  for (const step of middleware) hono.use(step);
  for (const { method, path, handle } of routes) hono.on(method, path, handle);
  serve({ fetch: hono.fetch, port: 0, hostname: '127.0.0.1' }, ({ port }) => console.log(`http://127.0.0.1:${port}`));
}
