// The routes of the admin page. test/browser has the page itself.

import { request as rawRequest } from 'node:http';
import { createApp, token } from 'bootwright';
import { admin, adminChanged } from 'bootwright/modules/admin';
import { http, httpFailed, HttpServer } from 'bootwright/modules/http';
import { HTTPException } from 'hono/http-exception';
import { describe, expect, test } from 'vitest';
import { logged, started, states } from '../support/apps.js';
import { raise } from '../support/outcomes.js';
import { freePort } from '../support/ports.js';
import { configurable, DIGEST } from '../support/settings.js';

const PATHS = ['GET ', 'GET /', 'GET /inspector', 'GET /api/modules'].concat(
  ['settings', 'preview', 'change'].map((name) => `POST /api/${name}`),
);
const ACTIVATE = { kind: 'activate', module: 'digest' };
const JSON_TYPE = { 'content-type': 'application/json' };

async function host(options: any = {}, more: any = {}, port = 0) {
  const log = [];
  const app = await started({
    plugins: [configurable(log, 'digest')],
    ...more,
    modules: [http({ port }), admin({ authorize: () => true, ...options }), ...(more.modules ?? [])],
  });
  const [audit, errors] = [[], []];
  app.on(adminChanged, (event) => void audit.push(event));
  app.on(httpFailed, (error: any) => void errors.push(error.message));
  const base = app.get(HttpServer).url + (options.path ?? '/admin').replace(/\/$/, '');
  /** Unlike `fetch`, it sends exactly the given headers. */
  const send = (line, headers: any = JSON_TYPE, body: any = ACTIVATE) =>
    new Promise<any>((resolve, reject) => {
      const [method, path] = line.split(' ');
      const request = rawRequest(base + path, { method, headers }, async (response) => {
        const text = Buffer.concat(await response.toArray()).toString();
        resolve({ status: response.statusCode, headers: response.headers, text });
      });
      request.on('error', reject).end(method === 'GET' ? undefined : body.trim ? body : JSON.stringify(body));
    });
  const post = async (name, body) => {
    const { status, text } = await send(`POST /api/${name}`, JSON_TYPE, body);
    return [status, JSON.parse(text)];
  };
  const statuses = async (headers = {}) => [
    ...new Set(await Promise.all(PATHS.map(async (it) => (await send(it, { ...JSON_TYPE, ...headers })).status))),
  ];
  return { app, base, log, audit, errors, send, post, statuses };
}

describe('authorize', () => {
  test.each([undefined, {}, { authorize: true }, { authorize: 'secret' }])('it is required (%j)', (options: any) => {
    expect(() => admin(options)).toThrow(/needs "authorize"/);
  });

  test.each([false, undefined, null, 1, 'yes', {}, { user: '' }, { user: undefined }])(
    'the verdict %j refuses every path',
    async (verdict) => {
      const { app, statuses, audit } = await host({ authorize: async () => verdict });
      expect([await statuses(), states(app).digest, audit]).toEqual([[403], 'off', []]);
    },
  );

  test('a throw refuses every path, and is published but not sent', async () => {
    const { statuses, send, errors } = await host({ authorize: () => raise(new Error('the session store is down')) });
    expect(await statuses()).toEqual([403]);
    expect([(await send('GET ')).text.includes('session'), errors[0]]).toEqual([false, 'the session store is down']);
  });

  test('a Response is sent, and so is that of an HTTPException', async () => {
    const redirecting = await host({ authorize: (h) => h.redirect('/login') });
    const asking = await host({ authorize: () => Promise.reject(new HTTPException(401)) });
    expect([await redirecting.statuses(), await asking.statuses(), asking.errors]).toEqual([[302], [401], []]);
  });

  test('a pair is resolved in the request’s scope, and is checked as wiring', async () => {
    const Session = token<any>('session');
    const register = (c) =>
      c
        .bind(Session)
        .toAsyncFactory(async () => ({ isOperator: (h) => h.req.header('role') === 'operator' }), [])
        .scoped();
    const authorize = [Session, 'isOperator'] as const;
    const { statuses } = await host({ authorize }, { modules: [{ name: 'auth', register }] });
    expect([await statuses(), await statuses({ role: 'operator' })]).toEqual([[403], [200]]);
    expect(await createApp({ modules: [http(), admin({ authorize })] }).check()).toMatchObject([{ code: 'NOT_BOUND' }]);
  });
});

describe('other sites', () => {
  test.each([
    { 'sec-fetch-site': 'cross-site' },
    { 'sec-fetch-site': 'same-site', 'sec-fetch-dest': 'iframe' },
    { origin: 'http://other.test' },
    { origin: 'http://127.0.0.1:1' },
    { origin: 'null' },
  ])('%j is refused on every path', async (headers) => {
    const { app, statuses } = await host();
    expect([await statuses(headers), states(app).digest]).toEqual([[403], 'off']);
  });

  test('a link from elsewhere opens the page, but a form from there changes nothing', async () => {
    const { send } = await host();
    const navigation = { ...JSON_TYPE, 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'document' };
    expect((await send('GET ', navigation)).status).toBe(200);
    expect((await send('POST /api/change', navigation)).status).toBe(403);
  });

  test('the page’s own origin is let in, also where a proxy has changed the host', async () => {
    const { statuses, base } = await host();
    expect(await statuses({ origin: new URL(base).origin })).toEqual([200]);
    expect(await statuses({ origin: 'https://shop.test', 'sec-fetch-site': 'same-origin' })).toEqual([200]);
  });

  test.each([{}, { 'content-type': 'text/plain; x=application/json' }])('a change needs JSON (%j)', async (headers) => {
    const { app, send } = await host();
    expect([(await send('POST /api/change', headers)).status, states(app).digest]).toEqual([415, 'off']);
  });

  test.each(['GET ', 'GET /inspector'])('"%s" cannot be framed or cached, and runs only its own code', async (line) => {
    const { headers } = await (await host()).send(line);
    expect(headers).toMatchObject({ 'x-frame-options': 'DENY', 'cache-control': 'no-store' });
    expect(headers['content-security-policy']).toMatch(/^default-src 'none';.*frame-ancestors 'none'$/);
    expect(headers['content-security-policy']).not.toMatch(/unsafe|\*|http/);
  });
});

describe('changes', () => {
  test('each is published with its user, a refused one too, and never with a value', async () => {
    const { post, audit, log } = await host({ authorize: () => ({ user: 'operator' }) });
    const set = (name, value) => post('change', { kind: 'configure', edits: [{ path: ['digest', name], value }] });
    await post('preview', ACTIVATE);
    await post('change', ACTIVATE);
    expect(await set('token', 'a long secret')).toEqual([200, {}]);
    expect(await set('hour', 99)).toMatchObject([409, { problems: [{ key: 'digest.hour' }] }]);
    expect(log.at(-1)[1]).toMatchObject({ hour: 6, token: 'a long secret' });
    expect(audit).toEqual([
      { ...ACTIVATE, user: 'operator' },
      { kind: 'configure', keys: ['digest.token'], user: 'operator' },
      { kind: 'configure', keys: ['digest.hour'], user: 'operator', error: expect.any(Error) },
    ]);
  });

  test('an audit handler that throws is reported, and the change stands', async () => {
    const { app, post, errors } = await host();
    app.on(adminChanged, () => raise(new Error('the log is full')));
    expect([await post('change', ACTIVATE), states(app).digest]).toEqual([[200, {}], 'on']);
    expect(errors).toEqual([expect.stringContaining('the log is full')]);
  });

  test('no answer holds a secret, even if a plugin’s error quotes it', async () => {
    const boot = (_, settings) => settings.token === 'wrong secret' && raise(new Error(`${settings.token} is refused`));
    const { app, send, post } = await host({}, { plugins: [configurable([], 'digest', DIGEST, { boot })] });
    await app.configure({ digest: { token: 'right secret' } });
    await app.activate('digest');
    const change = { kind: 'configure', edits: [{ path: ['digest', 'token'], value: 'wrong secret' }] };
    const answers = JSON.stringify([
      await post('change', change),
      await post('preview', change),
      await post('change', '{"value": wrong secret'),
      await post('settings', {}),
      await send('GET /api/modules'),
      await send('GET /inspector'),
    ]);
    expect(answers).toContain('is refused');
    expect(answers).not.toMatch(/(right|wrong) secret/);
  });

  test.each(['admin', 'http', 'auth', 'base'])('deactivating "%s" would remove the page', async (module) => {
    const auth = { name: 'auth', requires: ['base'], register: (c) => c.bind('auth').toValue({ admits: () => true }) };
    const { app, post } = await host({ authorize: ['auth', 'admits'] }, { modules: [{ name: 'base' }, auth] });
    for (const name of ['preview', 'change'])
      expect(await post(name, { kind: 'deactivate', module })).toMatchObject([
        409,
        { message: expect.stringMatching(/remove this page/) },
      ]);
    expect(states(app)).toMatchObject({ admin: 'on', [module]: 'on' });
  });

  test.each(['admin', 'http'])('a restart of "%s" is answered, and the page serves on', async (module) => {
    const { post, audit, statuses } = await host({}, {}, await freePort());
    expect([await post('change', { kind: 'restart', module }), audit.length]).toEqual([[200, {}], 1]);
    expect(await statuses()).toEqual([200]);
  });

  test('a deactivation takes along what its preview names', async () => {
    const { app, post } = await host({}, { plugins: [logged([], 'a'), logged([], 'b', { requires: ['a'] })] });
    await app.activate('b');
    expect(await post('preview', { kind: 'deactivate', module: 'a' })).toMatchObject([200, { off: ['b', 'a'] }]);
    await post('change', { kind: 'deactivate', module: 'a' });
    expect(states(app)).toMatchObject({ a: 'off', b: 'off' });
  });

  test.each([
    ['[', 400, /JSON object/],
    [{ kind: 'uninstall', module: 'digest' }, 400, /"kind"/],
    [{ kind: 'activate' }, 400, /"module"/],
    [{ kind: 'activate', module: 'digets' }, 409, /Did you mean/],
    [{ kind: 'configure', edits: [{ path: [] }] }, 400, /"edits"/],
    [{ kind: 'configure', edits: [null] }, 400, /"edits"/],
    [{ kind: 'configure', edits: [{ path: ['a'] }, { path: ['a', 'b'] }] }, 400, /more than once/],
    [{ kind: 'configure', edits: [{ path: ['__proto__', 'x'], value: 1 }] }, 409, /cannot be stored/],
  ])('the request %j is refused', async (body, status, message) => {
    const { post, errors } = await host();
    expect([await post('change', body), errors]).toMatchObject([
      [status, { message: expect.stringMatching(message) }],
      [],
    ]);
  });
});

test.each(['/', '/ops/', '/a/b'])('it can be at %s', async (path) => {
  expect(await (await host({ path })).statuses()).toEqual([200]);
});

test.each(['admin', '/:name', '/a/*', 7])('the path %j is refused', (path: any) => {
  expect(() => admin({ authorize: () => true, path })).toThrow(/"path"/);
});

test('it builds nothing until its first request, and listing loads no plugin', async () => {
  const load = () => raise(new Error('loaded'));
  const { app, send } = await host({}, { plugins: [{ name: 'lazy', version: '1.0.0', load }] });
  const built = () => app.graph().bindings.filter((it) => it.key.startsWith('admin.') && it.built).length;
  expect(built()).toBe(0);
  const { modules } = JSON.parse((await send('GET /api/modules')).text);
  expect([built(), modules.at(-1)]).toMatchObject([2, { name: 'lazy', state: 'off', isPlugin: true }]);
});
