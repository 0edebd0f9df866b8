import { setTimeout as sleep } from 'node:timers/promises';
import { sValidator } from '@hono/standard-validator';
import { all, createApp, token } from 'bootwright';
import { http, Middleware, Route, routes } from 'bootwright/modules/http';
import { Hono } from 'hono';
import { cors } from 'hono/cors';
import { HTTPException } from 'hono/http-exception';
import { timeout } from 'hono/timeout';
import { expect, test, vi } from 'vitest';
import { z } from 'zod';
import { started } from '../support/apps.js';
import { serve } from '../support/http.js';
import { gate, raise, rejection, resource, thrown } from '../support/outcomes.js';
import { eventually } from '../support/processes.js';

class Auth {
  check(h, next) {
    return h.req.query('token') ? next() : h.text('who?', 401);
  }
}

test('a group’s middleware runs for its own routes alone, in order, and before their services are built', async () => {
  const log = [];
  const note = (name) => async (_, next) => (log.push(name), await next(), void log.push(`/${name}`));
  const { answer } = await serve((c) => {
    c.contribute(Middleware).toValue(note('all'));
    c.bind(Auth).scoped().private();
    c.bind('posts')
      .toFactory(() => (log.push('built'), { show: (h) => [h.req.param('tenant'), h.req.param('id')] }))
      .scoped();
    const api = routes(c, { prefix: '/api/:tenant/', use: [note('group'), [Auth, 'check']] });
    api.with(note('route')).get('/posts/:id', ['posts', 'show']);
    api.get('/', () => 'index');
    routes(c, { prefix: '/api' }).get('*', () => 'open');
  });
  const seen = async (path) => `${await answer(path)}: ${log.splice(0).join(' ')}`;
  expect([
    await seen('/api/a/posts/7?token=1'),
    await seen('/api/a/posts/7'),
    await seen('/api/a?token=1'),
    await seen('/api/a/other'),
  ]).toEqual([
    '200 ["a","7"]: all group route built /route /group /all',
    '401 who?: all group /group /all',
    '200 "index": all group /group /all',
    '200 "open": all /all',
  ]);
});

test('each method has its function, and a validator’s output reaches the route', async () => {
  const methods = ['get', 'post', 'put', 'patch', 'delete'];
  const { request } = await serve((c) => {
    const api = routes(c);
    for (const name of methods) api[name]('/', () => name);
    api.with(sValidator('json', z.object({ n: z.coerce.number() }))).on('query', '/', (h) => h.req.valid('json'));
  });
  const headers = { 'content-type': 'application/json' };
  const ask = (method, body?) => request('/', { method: method.toUpperCase(), body, headers });
  expect(await Promise.all(methods.map(async (it) => (await ask(it)).json()))).toEqual(methods);
  const [good, bad, broken] = await Promise.all(['{"n":"7"}', '{}', '{'].map((body) => ask('query', body)));
  expect([await good.json(), bad.status, broken.status]).toEqual([{ n: 7 }, 400, 400]);
});

const watcher = async (h, next) => {
  await next();
  h.header('x-seen', `${h.res.status} ${h.error?.constructor.name}`);
};

test.each<[string, any[]]>([
  ['a route that answers', [cors(), watcher, (h) => h.json(1, 201)]],
  ['a route that throws', [cors(), watcher, () => raise(new RangeError('no'))]],
  ['a guard that throws', [watcher, () => raise(new HTTPException(403)), (h) => h.text('secret')]],
  ['a guard that forgets to answer', [async () => {}, (h) => h.text('secret')]],
  [
    'an error after the answer',
    [watcher, async (_, next) => (await next(), raise(new Error('no'))), (h) => h.text('')],
  ],
  ['a second next()', [async (_, next) => (await next(), next()), (h) => h.text('once')]],
  ['an answer after next()', [async (h, next) => (await next(), h.text('ignored')), (h) => h.text('first')]],
])('%s is answered as by Hono alone', async (_, steps) => {
  vi.spyOn(console, 'error').mockImplementation(() => {});
  const { request } = await serve((c) => routes(c, { use: steps.slice(0, -1) }).get('/', steps.at(-1)));
  const outline = async (it) => [
    it.status,
    it.headers.get('x-seen'),
    it.headers.get('access-control-allow-origin'),
    await it.text(),
  ];
  expect(await outline(await request('/'))).toEqual(
    await outline(await (new Hono() as any).get('/', ...steps).request('/')),
  );
});

test('a guard that returns a boolean or throws no Error lets nothing through', async () => {
  const { answer, errors } = await serve((c) => {
    routes(c, { use: [() => true] }).get('/boolean', () => 'secret');
    routes(c, { use: [() => raise({ message: 'plain' })] }).get('/plain', () => 'secret');
  });
  expect([await answer('/boolean'), await answer('/plain'), errors]).toEqual([
    '500 Internal Server Error',
    '500 Internal Server Error',
    ['A middleware of GET /boolean neither returned a Response nor awaited next().', 'plain'],
  ]);
});

test('a route that other code takes from all(Route) still has its guard', async () => {
  const { app } = await serve((c) => routes(c, { use: [(h) => h.text('who?', 401)] }).get('/', () => 'secret'));
  const [guarded] = app.get(all(Route));
  expect((await new Hono<any>().get('/', (h) => guarded.handle(h as any)).request('/')).status).toBe(401);
});

test.each(['contributed', 'a group’s'])(
  'a route keeps its scope after %s timeout has answered for it',
  async (kind) => {
    const [log, release] = [[], gate()];
    const { answer } = await serve((c) => {
      c.bind('tx')
        .toFactory(() => resource(log, 'disposed'))
        .scoped();
      if (kind === 'contributed') c.contribute(Middleware).toValue(timeout(1));
      const api = routes(c, { use: kind === 'contributed' ? [] : [timeout(1)] });
      api.get('/', async () => log.push(await release.opened), [token('tx')]);
    });
    expect(await answer('/')).toBe('504 Gateway Timeout');
    await sleep(20);
    release.open('ended');
    await eventually(() => expect(log).toEqual(['ended', 'disposed']));
  },
);

test('a pair is wiring: it is checked, and makes a need', async () => {
  const auth = { name: 'auth', register: (c) => void c.bind(Auth) };
  const site = (method) => ({ name: 'site', register: (c) => routes(c, { use: [[Auth, method]] }).get('/', () => {}) });
  const problems = async (...modules) =>
    (await createApp({ modules: [http({ listen: false }), ...modules] }).check()).map(({ code, path }) => [code, path]);
  expect([await problems(site('check')), await problems(auth, site('chekc'))]).toEqual([
    [['NOT_BOUND', ['GET /', 'Auth']]],
    [['NO_SUCH_METHOD', ['GET /', 'Auth']]],
  ]);
  const app = await started({ modules: [http({ listen: false }), site('check'), auth] });
  expect((await rejection(app.deactivate('auth'))).code).toBe('MODULE_NEEDED');
});

test.each<[(c) => unknown, string]>([
  [(c) => routes(c, { prefix: 'api' }), '"prefix"'],
  [(c) => routes(c, { use: [Auth, 'check'] as any }), '"use"'],
  [(c) => routes(c, { use: [undefined] }), 'a function or'],
  [(c) => routes(c, { middleware: [] } as any), 'no option "middleware"'],
  [(c) => routes(c).with(Auth as any), 'a function or'],
  [(c) => routes(c, { prefix: '/api' }).get('posts', () => {}), 'starts with "/"'],
  [(c) => (routes(c) as any).get('/', cors(), () => {}), 'with()'],
  [(c) => (routes(c) as any).get('/', [Auth, 'check'], [Auth]), 'takes no list'],
])('%s is refused', (declare, text) => {
  expect(thrown(() => declare({})).message).toContain(text);
});
