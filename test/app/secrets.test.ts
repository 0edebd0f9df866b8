import { inspect } from 'node:util';
import { createApp, lifecycle } from 'bootwright';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { reported, started, storeWithOn } from '../support/apps.js';
import { raise, rejection } from '../support/outcomes.js';
import { configurable, DIGEST } from '../support/settings.js';

const SECRET = 'hunter2 & "co"';
const printed = (...values) => inspect(values, { depth: 20, maxStringLength: null });
const secret = () => z.string().meta({ format: 'password' });

test.each([
  ['its message', (token) => new Error(`Login with ${token} failed`)],
  ['a URL', (token) => new Error(`GET /?key=${encodeURIComponent(token)} failed`)],
  ['its cause', (token) => new Error('failed', { cause: new TypeError(JSON.stringify({ token })) })],
  ['a property', (token) => Object.assign(new Error('failed'), { config: { headers: { auth: token } } })],
  ['a thrown string', (token) => `${token} failed`],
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
