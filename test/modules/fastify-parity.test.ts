// Contributed routes against the same routes on Fastify alone.

import { setTimeout as sleep } from 'node:timers/promises';
import cors from '@fastify/cors';
import files from '@fastify/static';
import { FastifyRequest, FastifyRoute, forFastify, httpFailed } from 'bootwright/modules/fastify';
import { currentScope } from 'bootwright/node';
import fastify from 'fastify';
import { describe, expect, onTestFinished, test } from 'vitest';
import { started } from '../support/apps.js';
import { raise, resource } from '../support/outcomes.js';
import { eventually, folderWith } from '../support/processes.js';

const show = (url, more = {}) => ({
  url,
  handler: ({ params, body, query }) => ({ url, params, body, query }),
  ...more,
});
const note = (name) => (_, reply, done) => (
  reply.header('x-steps', `${reply.getHeader('x-steps') ?? ''} ${name}`),
  done()
);

const ROUTES: any[] = [
  show('/'),
  show('/posts/:id'),
  show('/posts/new'),
  show('/posts/:id', { method: ['post', 'PUT'] }),
  show('/range/:from(^\\d+)-:to'),
  show('/maybe/:page?'),
  show('/tree/*'),
  show('/no-head', { exposeHeadRoute: false }),
  show('/guarded', { preHandler: async (_, reply) => reply.code(401).send('who?') }),
  show('/guarded-early', {
    method: 'POST',
    onRequest: [(_, reply) => void reply.code(401).send('who?'), note('never')],
  }),
  show('/refused', { preValidation: (_, __, done) => done(Object.assign(new Error('no'), { statusCode: 403 })) }),
  show('/rejected', { onRequest: () => Promise.reject({ statusCode: 402, message: 'pay' }) }),
  show('/thrown', { preHandler: () => raise(new Error('thrown')) }),
  show('/hooks', {
    preHandler: note('preHandler'),
    preValidation: [note('preValidation'), note('again')],
    async onRequest(this: any, _, reply) {
      reply.header('x-steps', typeof this.inject);
    },
    preSerialization: async (_, __, payload) => ({ wrapped: payload }),
    onSend: [(_, __, payload, done) => done(null, `${payload}\n`), async () => {}],
  }),
  {
    url: '/failing',
    handler: () => raise(new Error('failed')),
    onError: async (_, reply, error) => void reply.header('x-steps', error.message),
    errorHandler: (error, _, reply) => reply.code(418).send(`handled ${error.message}`),
  },
];

const post = (url, type = 'application/json', payload = '{"a":1}') => ({
  method: 'POST',
  url,
  payload,
  headers: { 'content-type': type },
});
const REQUESTS: any[] = [
  ...[
    '',
    '/',
    '/posts/7',
    '/posts/new',
    '/posts/a%20b?q=1',
    '/posts/7/',
    '/POSTS/Ab',
    '//posts//7',
    '/posts/7;a=1',
    '/posts/%',
  ]
    .concat([
      '/posts/',
      `/posts/${'x'.repeat(50)}`,
      '/range/1-2',
      '/range/a-2',
      '/maybe',
      '/maybe/2',
      '/tree/a/b',
      '/tree',
    ])
    .concat([
      '/guarded',
      '/refused',
      '/rejected',
      '/thrown',
      '/hooks',
      '/failing',
      '/own',
      '/absent',
      '/inner/absent',
      '/a.txt',
    ])
    .map((url) => ({ url })),
  ...['/posts/7', '/no-head'].map((url) => ({ method: 'HEAD', url })),
  { method: 'DELETE', url: '/posts/7' },
  { method: 'OPTIONS', url: '/posts/7', headers: { origin: 'http://a', 'access-control-request-method': 'PUT' } },
  post('/posts/7'),
  post('/posts/7', 'text/xml'),
  post('/absent', 'text/xml'),
  post('/guarded-early', 'application/json', '{'),
];

async function attached(module, register) {
  const errors = [];
  const app = await started({ modules: [module, { name: 'site', register }] });
  app.on(httpFailed, (error: any) => void errors.push(error.message));
  return errors;
}

async function answersOf(isBare, { options = {}, outer = '', prefix = '', setUp }: any) {
  const server = fastify(options);
  onTestFinished(() => server.close());
  await setUp?.(server);
  let module;
  const attach = async (api) => {
    if (isBare)
      await api.register(async (it) => ROUTES.forEach((route) => it.route({ method: 'GET', ...route })), { prefix });
    else module = forFastify(api, { prefix });
    api.get(`${prefix}/own`, () => 'own');
    await api.register(async (it) => it.setNotFoundHandler((_, reply) => reply.code(404).send('inner')), {
      prefix: `${prefix}/inner`,
    });
  };
  await (outer ? server.register(attach, { prefix: outer }) : attach(server));
  if (module) await attached(module, (c) => ROUTES.forEach((route) => c.contribute(FastifyRoute).toValue(route)));
  const url = await server.listen({ port: 0, host: '127.0.0.1' });
  const answers = [];
  for (const { url: path, payload: body, ...init } of REQUESTS) {
    const response = await fetch(url + outer.replace(':', '') + prefix + path, { ...init, body });
    const headers = [...response.headers].filter(([name]) => !['date', 'etag', 'last-modified'].includes(name));
    answers.push({ path, status: response.status, headers, body: await response.text() });
  }
  return answers;
}

test.each<[string, any]>([
  ['the usual options', {}],
  ['a prefix', { prefix: '/api' }],
  ['a registered prefix', { outer: '/api' }],
  ['a registered prefix with a parameter, and its own', { outer: '/:tenant', prefix: '/api' }],
  [
    'a lenient router',
    {
      options: {
        routerOptions: {
          ignoreTrailingSlash: true,
          ignoreDuplicateSlashes: true,
          caseSensitive: false,
          useSemicolonDelimiter: true,
        },
      },
    },
  ],
  ['no HEAD routes', { options: { exposeHeadRoutes: false } }],
  [
    'an error handler',
    { setUp: (server) => void server.setErrorHandler((error, _, reply) => reply.code(502).send(error.message)) },
  ],
  [
    'CORS and static files',
    {
      setUp: (server) => server.register(cors).register(files, { root: folderWith({ 'a.txt': 'file' }) }),
    },
  ],
])('with %s, contributed routes answer as on Fastify alone', async (_, setup) => {
  const bare = await answersOf(true, setup);
  expect(bare.map(({ status }) => status)).toEqual(expect.arrayContaining([200, 401, 404, 418]));
  expect(await answersOf(false, setup)).toEqual(bare);
});

describe('what differs from Fastify alone', () => {
  async function serve(register, setUp?, prefix = '') {
    const server = fastify();
    onTestFinished(() => server.close());
    const module = forFastify(server, { prefix });
    setUp?.(server);
    const errors = await attached(module, register);
    const ask = async (request) => server.inject(request).then(({ statusCode, body }) => `${statusCode} ${body}`);
    return { server, ask, errors };
  }
  const giving =
    (...routes) =>
    (c) =>
      routes.forEach((it) => c.contribute(FastifyRoute).toValue(it));

  test.each(['schema', 'config', 'bodyLimit', 'constraints', 'preParsing'])(
    'a route with %s is refused by name',
    async (name) => {
      const { ask, errors } = await serve(giving(show('/admin', { [name]: {} }), show('/*')));
      expect([await ask('/admin'), errors]).toEqual([
        expect.stringMatching(/^500/),
        [expect.stringContaining(`"${name}"`)],
      ]);
    },
  );

  test('the server’s own route wins, then the first of two equal ones, and a bad one costs no other', async () => {
    const text = (url, body) => ({ url, handler: () => body });
    const { ask, errors } = await serve(
      giving(text('/own/a', 'plugin'), text('/*/bad', ''), text('/:a', 'first'), text('/:b', 'second')),
      (server) => server.get('/own/:name', () => 'own'),
    );
    expect([await ask('/own/a'), await ask('/x'), errors]).toEqual([
      '200 own',
      '200 first',
      [expect.stringContaining('Wildcard')],
    ]);
  });

  test('a scoped route is built after the server’s hooks, and still runs its own', async () => {
    const log = [];
    class Greeting {
      url = '/greeting';
      method = 'POST';
      config = 'a field of its own';
      logLevel = 'silent';
      name;
      constructor({ body, user }) {
        this.name = `${user} ${body.a}`;
      }
      async onRequest() {
        log.push(this.name);
      }
      async onResponse() {
        log.push('sent');
      }
      handler() {
        return this.name;
      }
    }
    const { ask } = await serve(
      (c) => c.contribute(FastifyRoute).toClass(Greeting, [FastifyRequest]).scoped(),
      (server) => server.addHook('preHandler', async (request) => void (request.user = 'me')).get('/*', () => 'own'),
    );
    expect([await ask(post('/greeting')), await ask(post('/absent')), await ask('/greeting'), log]).toEqual([
      '200 me 1',
      expect.stringMatching(/^404/),
      '200 own',
      ['me 1', 'sent'],
    ]);
  });

  test.each([false, true])(
    'its prefix wins over the server’s routes that begin with a parameter (scoped: %s)',
    async (isScoped) => {
      let failures = 2;
      const flaky = async () => (failures-- > 0 ? raise(new Error('not yet')) : { url: '/a', handler: () => 'plugin' });
      const { ask } = await serve(
        (c) => {
          const binding = c.contribute(FastifyRoute).toAsyncFactory(flaky, []);
          if (isScoped) binding.scoped();
          c.contribute(FastifyRoute).toValue({ url: '/', handler: () => 'plugin' });
        },
        (server) => ['/*', '/:user/:repo', '/api'].forEach((url) => server.get(url, () => 'own')),
        '/api',
      );
      expect(await ask('/api/a/b')).toMatch(/^500.*not yet/);
      failures = 0;
      expect([await ask('/api/a'), await ask('/api/'), await ask('/api'), await ask('/me/repo')]).toEqual([
        '200 plugin',
        '200 plugin',
        '200 own',
        '200 own',
      ]);
    },
  );

  test('a route’s onResponse hook keeps the scope', async () => {
    const log = [];
    const onResponse = async () => void log.push(await sleep(20, 'hook ended'));
    const { ask } = await serve((c) => {
      c.bind('tx')
        .toFactory(() => resource(log, 'disposed'))
        .scoped();
      c.contribute(FastifyRoute).toValue({ url: '/', handler: () => currentScope().get('tx'), onResponse });
    });
    await ask('/');
    await eventually(() => expect(log).toEqual(['hook ended', 'disposed']));
  });
});
