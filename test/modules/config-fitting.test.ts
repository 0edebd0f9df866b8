import { param } from 'bootwright';
import { config, loadConfig } from 'bootwright/modules/config';
import * as v from 'valibot';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { z as z3 } from 'zod/v3';
import { started } from '../support/apps.js';
import { rejection } from '../support/outcomes.js';
import { folderWith } from '../support/processes.js';

const optionsFor = (files, env = {}, more = {}) => ({
  cwd: folderWith(files),
  files: Object.keys(files),
  envPrefix: 'APP_',
  env,
  ...more,
});
const load = (files, env = {}, more = {}) => loadConfig(optionsFor(files, env, more));

const BELOW = {
  oauth: { client_secret: 'dev', baseURL: 'dev', 'max-age': 'dev', other: 'kept' },
  hosts: [{ host_name: 'a', port: 1 }, 'b'],
};
const ENV = {
  APP_OAUTH__CLIENT_SECRET: '1',
  APP_OAUTH__BASE_URL: '2',
  APP_OAUTH__MAX_AGE: '3',
  APP_HOSTS__0__HOST_NAME: '4',
  APP_HOSTS__2: '5',
};
const EXPECTED = {
  oauth: { client_secret: '1', baseURL: '2', 'max-age': '3', other: 'kept' },
  hosts: [{ host_name: '4', port: 1 }, 'b', '5'],
};

describe('a variable reaches its key, however that is spelt, and leaves its neighbours', () => {
  test('in a file', async () => {
    expect(await load({ 'a.json': BELOW }, ENV)).toEqual(EXPECTED);
  });

  test('in the defaults of a plugin that comes on later', async () => {
    const plugins = [{ name: 'p', register: (c) => c.setDefaults(BELOW) }];
    const app = await started({ modules: [config(optionsFor({}, ENV))], plugins });
    await app.activate('p');
    expect({ oauth: app.get(param('oauth')), hosts: app.get(param('hosts')) }).toEqual(EXPECTED);
  });

  test.each([
    ['zod', z.object({ o_auth: z.object({ baseURL: z.string().optional() }).optional(), at: z.date().optional() })],
    [
      'zod, by reference',
      z.object({ o_auth: z.union([z.object({ baseURL: z.string() }).meta({ id: 'auth' }), z.null()]) }),
    ],
    ['valibot, as a choice', v.object({ o_auth: v.union([v.object({ baseURL: v.string() }), v.null()]) })],
    ['zod 3', z3.object({ o_auth: z3.object({ baseURL: z3.string().optional() }).optional() })],
    ['valibot', v.object({ o_auth: v.optional(v.object({ baseURL: v.optional(v.string()) })) })],
  ])('in a schema of %s', async (_, schema) => {
    expect(await load({}, { APP_O_AUTH__BASE_URL: '1' }, { schema })).toEqual({ o_auth: { baseURL: '1' } });
  });
});

test('a variable replaces a file’s section, and a file’s single value', async () => {
  const file = { db: { host: 'localhost' }, tls: false, kept: 1 };
  expect(await load({ 'a.json': file }, { APP_DB: 'url', APP_TLS__CERT: 'pem' })).toEqual({
    db: 'url',
    tls: { cert: 'pem' },
    kept: 1,
  });
});

test.each([
  [{ APP_HOSTS__3: 'secret' }, 'APP_HOSTS__3 aims into the list "hosts", whose places are 0 to 2'],
  [{ APP_HOSTS__LAST: 'secret' }, 'APP_HOSTS__LAST aims into the list'],
  [{ APP_OAUTH__BASE_URL: 'secret', APP_OAUTH__BASEURL: 'secret' }, 'sets "oauth.baseURL", as another variable does'],
  [{ APP_A_B: 'secret' }, 'APP_A_B could mean "a_b" or "a-b"'],
  [{ APP_: 'secret' }, 'APP_ names no setting'],
])('%j is refused by name', async (env, reason) => {
  const { message } = await rejection(load({ 'a.json': { ...BELOW, a_b: 1, 'a-b': 2 } }, env));
  expect([message, message.includes('secret')]).toEqual([expect.stringContaining(reason), false]);
});

test.each(['APP_A=abc#123', 'APP_A=#ff0000', 'APP_A="a"#b"', 'export APP_A = a#b # note', 'APP_A="a #b" c'])(
  '%s is refused, not cut short',
  async (line) => {
    expect((await rejection(load({ '.env': `\n${line}` }))).message).toContain(
      'line 2, cannot be used: APP_A would end at its "#"',
    );
  },
);

test('a # in quotes is kept, and beside a space begins a comment', async () => {
  const text = `APP_A="a#1"#note\nAPP_B=b # note\nAPP_C= # note\nAPP_F=3000# the port\nOTHER=x#y\nAPP_D='one\nAPP_E=#two'`;
  expect(await load({ '.env': text })).toEqual({ a: 'a#1', b: 'b', c: '', f: '3000', d: 'one\nAPP_E=#two' });
});

test('an empty YAML section leaves what is below it, and a null that is written out replaces it', async () => {
  const files = {
    'a.yaml': 'mail: { host: a }\ntls: { key: a }\nname: a',
    'b.yaml': 'mail:\n  # host: b\nhttp:\ntls: ~\ncache: null\nname:\nnull: 1',
  };
  const defaults = { name: 'defaults', register: (c) => c.setDefaults({ http: { port: 80 }, cache: { size: 1 } }) };
  const app = await started({ modules: [defaults, config(optionsFor(files))] });
  expect(['mail', 'http', 'tls', 'cache', 'name', 'null'].map((key) => app.get(param(key)))).toEqual([
    { host: 'a' },
    { port: 80 },
    null,
    null,
    null,
    1,
  ]);
});

test('a large float is read, and a large whole number is refused', async () => {
  expect(await load({ 'a.json': '{ "a": 5e22 }', 'a.yaml': 'b: -6.02e+23', 'a.toml': 'c = 5e+22' })).toEqual({
    a: 5e22,
    b: -6.02e23,
    c: 5e22,
  });
  for (const number of ['-9007199254740993', '0xFFFFFFFFFFFFFFFF'])
    await expect(load({ 'a.yaml': `id: ${number}` })).rejects.toThrow('"id" is too large');
});

test('a schema’s message is shown, unless it quotes a value', async () => {
  const refusing = (error) => z.string().refine(() => false, { error });
  const schema = z.object({
    missing: z.string({ error: 'Ask the mail team for one.' }),
    plain: refusing('It must end in a slash.'),
    db_url: refusing(({ input }) => `${input.slice(0, 6).toUpperCase()} is no host`),
    other: refusing('It differs from hunter22'),
  });
  const { message } = await rejection(load({}, { APP_PLAIN: 'x', APP_DB_URL: 'hunter22', APP_OTHER: 'y' }, { schema }));
  expect(message).toMatch(/Ask the mail team[^]*end in a slash[^]*"db_url", from APP_DB_URL[^]*"other"/);
  expect(message).not.toMatch(/hunter/i);
});

test('what loadConfig gives fits the defaults too, and empty sections neither wipe a list nor undo a null', async () => {
  const files = { 'a.yaml': 'proxy: null\nblocked: [a]', 'b.yaml': 'proxy:\nblocked:\nhosts:' };
  const defaults = { name: 'defaults', register: (c) => c.setDefaults({ ...BELOW, proxy: { host: 'a' } }) };
  const app = await started({ modules: [defaults], parameters: await load(files, ENV) });
  expect(['oauth', 'hosts', 'proxy', 'blocked'].map((key) => app.get(param(key)))).toEqual([
    EXPECTED.oauth,
    EXPECTED.hosts,
    null,
    ['a'],
  ]);
  const schema = z.object({ smtp: z.object({ port: z.number() }).default({ port: 25 }) });
  expect(await load({ 'a.yaml': 'smtp:' }, {}, { schema })).toEqual({ smtp: { port: 25 } });
});

test.each([
  [{ '.env': 'APP_DIR="C:\\data\\"\nAPP_PORT=1\nAPP_COLOR="#secret"' }, undefined, 'APP_COLOR is swallowed'],
  [{ 'a.yaml': '1234567890123456789: secret' }, undefined, 'a number too large'],
  [{ '.env': 'APP_A=secret' }, v.object({ a: v.pipe(v.string(), v.transform(JSON.parse)) }), 'threw SyntaxError'],
  [{ '.env': 'APP_A=secret' }, z.object({ a: z.string().transform((it) => JSON.parse(it)) }), 'threw SyntaxError'],
])('%j is refused, and its value is not shown (%#)', async (files, schema, reason) => {
  const { message, cause } = await rejection(load(files, {}, { schema }));
  expect([message, message.includes('secret'), cause]).toEqual([expect.stringContaining(reason), false, undefined]);
});
