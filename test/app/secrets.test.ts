import { inspect } from 'node:util';
import { createApp, lifecycle, token } from 'bootwright';
import { http, httpFailed, HttpServer, route } from 'bootwright/modules/http';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { reported, started, storeWithOn } from '../support/apps.js';
import { raise, rejection } from '../support/outcomes.js';
import { execute, projectWith } from '../support/processes.js';
import { configurable, DIGEST } from '../support/settings.js';

const SECRET = 'hunter2 & "co"';
const printed = (...values) => inspect(values, { depth: 20, maxStringLength: null });
const secret = () => z.string().meta({ format: 'password' });

test.each([
  ['its message', (it) => new Error(`Login with ${it} failed`)],
  ['a URL', (it) => new Error(`GET /?key=${encodeURIComponent(it)} failed`)],
  ['its cause', (it) => new Error('failed', { cause: new TypeError(JSON.stringify({ it })) })],
  ['a property', (it) => Object.assign(new Error('failed'), { config: { headers: { auth: it } } })],
  ['a thrown string', (it) => `${it} failed`],
])('a boot’s error that holds a secret in %s is given on without it, and is not altered', async (_, errorOf) => {
  const [events, own] = [[], errorOf(SECRET)];
  const app = await started({
    modules: [configurable([], 'digest', DIGEST, { boot: (__, it) => it.token && raise(own) })],
  });
  app.on(lifecycle.phaseEnded, (event) => void events.push(event));
  const error = await rejection(app.configure({ digest: { token: SECRET } }));
  expect(printed(error, events)).not.toContain('hunter2');
  expect([error.code, error.message]).toEqual(['SWITCH_FAILED', expect.stringContaining('failed')]);
  expect(printed(own)).toContain('hunter2');
});

test('a secret from any source stays out of status, check, settings, overview, the graph and failures', async () => {
  const schema = z.object({
    users: z.array(z.object({ name: z.string(), key: secret() })),
    pin: secret().default('hunter2-default'),
  });
  const boot = (_, { users }) => raise(new Error(`${users[0].name} may not use ${users[0].key}`));
  const app = createApp({
    plugins: [configurable([], 'ext', schema, { boot })],
    store: await storeWithOn('ext'),
    parameters: { ext: { users: [{ name: 'deploy', key: SECRET }] } },
  });
  const failures = reported(app);
  await app.start();
  const settings = await app.settings('ext');
  expect(printed(failures, app.status(), await app.check(), settings, await app.overview(), app.graph())).not.toContain(
    'hunter2',
  );
  expect(app.status()[0].error.message).toContain('deploy may not use …');
  expect(settings[0].sections[0].settings).toMatchObject([
    { isSecret: true, source: { kind: 'parameters' } },
    { isSecret: true },
  ]);
  await app.stop();
});

test('the copy of an error keeps its class, its code and its other fields', async () => {
  class Refusal extends Error {
    code = 'REFUSED';
    retry = { after: 5 };
  }
  const boot = (_, it) => it.token && raise(new Refusal(`${it.token} is refused`));
  const app = await started({ modules: [configurable([], 'digest', DIGEST, { boot })] });
  const { cause } = await rejection(app.configure({ digest: { token: SECRET } }));
  expect(cause).toBeInstanceOf(Refusal);
  expect(cause).toMatchObject({ message: '… is refused', code: 'REFUSED', retry: { after: 5 } });
});

test('a secret that is marked after a transform is one too', async () => {
  const schema = z.object({
    key: z
      .string()
      .transform((it) => it.trim())
      .pipe(secret()),
    name: z.string(),
  });
  const app = await started({
    modules: [configurable([], 'ext', schema)],
    parameters: { ext: { key: SECRET, name: 'shown' } },
  });
  expect((await app.settings())[0].sections[0].settings).toMatchObject([{ isSecret: true }, { value: 'shown' }]);
  expect(printed(await app.settings())).not.toContain('hunter2');
});

test('the error of a request is published without the secret', async () => {
  const register = (c) => route(c, 'GET', '/', (_, it: any) => raise(new Error(`no ${it.token}`)), [token('digest')]);
  const modules = [http({ port: 0 }), configurable([], 'digest', DIGEST, { register })];
  const [app, errors] = [await started({ modules, parameters: { digest: { token: SECRET } } }), []];
  app.on(httpFailed, (error: any) => void errors.push(error.message));
  expect([(await fetch(app.get(HttpServer).url)).status, errors]).toEqual([500, ['no …']]);
});

test('an uncaught error is printed without the secret', async () => {
  const cwd = projectWith({
    'main.js': `import { createApp } from 'bootwright';
      import { run } from 'bootwright/node';
      const jsonSchema = { input: () => ({ writeOnly: true }) };
      const register = (c) => c.bind('db').toSettings('db', { '~standard': { validate: (value) => ({ value }), jsonSchema } });
      const ready = (c) => void setTimeout((it) => { throw new Error('no ' + it.url); }, 0, c.get('db'));
      await run(createApp({ modules: [{ name: 'db', register, ready }], parameters: { db: { url: process.env.URL } } }));`,
  });
  const { code, stderr } = await execute('node', ['main.js'], { cwd, env: { URL: SECRET } });
  expect([code, stderr.includes('no …'), stderr.includes('hunter2')]).toEqual([1, true, false]);
});

test('an error without a secret keeps its cause', async () => {
  const own = new Error('plain');
  const boot = (_, { hour }) => hour === 1 && raise(own);
  const app = await started({ modules: [configurable([], 'digest', DIGEST, { boot })] });
  expect((await rejection(app.configure({ digest: { token: SECRET, hour: 1 } }))).cause).toBe(own);
});

test('all values count as secret if the schema cannot be described', async () => {
  const schema = {
    '~standard': { validate: (value) => ({ value }), jsonSchema: { input: () => raise(new Error('no')) } },
  };
  const app = await started({ modules: [configurable([], 'ext', schema)], parameters: { ext: { key: SECRET } } });
  expect((await app.settings())[0].sections[0].settings).toMatchObject([{ path: ['ext', 'key'], isSecret: true }]);
  expect(printed(await app.settings())).not.toContain('hunter2');
});
