import { Container, createApp, param, token } from 'bootwright';
import { config, loadConfig } from 'bootwright/modules/config';
import * as v from 'valibot';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { started, states, storeWithOn } from '../support/apps.js';
import { folderWith } from '../support/processes.js';

const Settings = token<any>('digest.settings');
const schema = z.object({ hour: z.coerce.number().max(23).default(8), baseURL: z.string().default('/') });
const digest = (of: any = schema, members = {}) => ({
  name: 'digest',
  register: (c) => c.bind(Settings).toSettings('digest', of),
  ...members,
});
const problemsOf = (of, parameters) => createApp({ modules: [digest(of)], parameters }).check();

test('the parameters under the path are parsed, and a section that nobody set gets its defaults', () => {
  const settingsFor = (parameters) => {
    const c = new Container({ parameters });
    c.bind(Settings).toSettings('plugins.digest', schema);
    return c.get(Settings);
  };
  expect(settingsFor({ plugins: { digest: { hour: '6' } } })).toEqual({ hour: 6, baseURL: '/' });
  expect(settingsFor({})).toEqual({ hour: 8, baseURL: '/' });
});

test('check names each bad key and its module', async () => {
  const strict = z.object({ hour: z.number(), to: z.array(z.email()), from: z.string() });
  const problems = await problemsOf(strict, { digest: { hour: 'x', to: ['a@example.com', 'b'] } });
  expect(problems.map(({ code, module, path }) => [code, module, path.at(-1)])).toEqual(
    ['digest.hour', 'digest.to.1', 'digest.from'].map((key) => ['INVALID_CONFIG', 'digest', key]),
  );
  expect(problems[2].message).toContain('"digest.from" is not set');
  expect((await problemsOf(strict, {})).map(({ path }) => path.at(-1))).toHaveLength(3);
  expect((await problemsOf(z.string(), {}))[0].message).toMatch(/"digest" is not set.*received undefined/);
});

test.each(['hunter2', 'a"b\\c (d', ' padded ', 'x', 4711])('no message shows the value %j', async (secret) => {
  const [{ message }] = await problemsOf(v.object({ key: v.boolean() }), { digest: { key: secret } });
  expect(message).toMatch(/Expected boolean but received "?…"?\n/);
});

test.each([
  [z.object({ workers: z.number().positive() }), { workers: 0 }, 'to be >0'],
  [z.object({ level: z.enum(['debug', 'info']) }), { level: 'INFO' }, '"debug"|"info"'],
  [z.object({ a: z.string(), b: z.enum(['production', 'test']) }), { a: 'production', b: 1 }, '"production"|"test"'],
  [z.object({ key: z.string().optional() }).refine((it) => it.key, 'Give a key'), undefined, 'Give a key'],
])('a message keeps its rule: %#', async (of, settings, rule) => {
  expect((await problemsOf(of, { digest: settings }))[0].message).toContain(rule);
});

test.each([
  ['async', z.object({}).refine(async () => true)],
  [
    'throwing',
    v.pipe(
      v.any(),
      v.transform((it) => JSON.parse(it.key)),
    ),
  ],
])('a schema that is %s is refused', async (_, of) => {
  const [{ message }] = await problemsOf(of, { digest: { key: 'hunter2' } });
  expect([message.includes('is async, or a step of it threw'), message.includes('hunter2')]).toEqual([true, false]);
});

test('what is no schema or no path is refused, and binds nothing', () => {
  const c = new Container();
  expect(() => c.bind(Settings).toSettings('digest', {} as any)).toThrow('a Standard Schema');
  expect(() => c.bind(Settings).toSettings('', schema)).toThrow('The path of toSettings()');
  expect(c.has(Settings)).toBe(false);
});

test('a plugin with bad settings fails alone, and its activation is refused', async () => {
  const store = await storeWithOn('digest');
  const app = await started({ plugins: [digest()], parameters: { digest: { hour: 99 } }, store });
  expect(states(app)).toEqual({ digest: 'failed' });
  await expect(app.activate('digest')).rejects.toThrow('"digest.hour" is not valid');
});

test('a switch that changes them rebuilds them, one that spoils them is refused, and others leave them alone', async () => {
  const setting = (name, tree) => ({ name, register: (c) => c.setParameters(tree) });
  const app = await started({
    modules: [digest()],
    plugins: [
      setting('early', { digest: { hour: 5 } }),
      setting('wrong', { digest: { hour: 50 } }),
      setting('other', { a: 1 }),
    ],
  });
  const before = app.get(Settings);
  await app.activate('other');
  expect(app.get(Settings)).toBe(before);
  await app.activate('early');
  await expect(app.activate('wrong')).rejects.toThrow('digest.hour');
  expect(app.get(Settings).hour).toBe(5);
});

describe('beside the config module', () => {
  const options = () => ({
    cwd: folderWith({ 'app.yaml': 'port: 80\ndigest:\n  hour: 7\n' }),
    files: ['app.yaml'],
    envPrefix: 'APP_',
    env: { APP_DIGEST__BASE_URL: '/news' },
    schema: z.object({ port: z.number() }),
  });

  test.each([
    ['config', () => ({ modules: [digest(), config(options())] })],
    ['loadConfig', async () => ({ modules: [digest()], parameters: await loadConfig(options()) })],
  ])('they see what the schema of %s drops, spelt as their own schema spells it', async (_, optionsOf) => {
    const app = await started(await optionsOf());
    expect([app.get(Settings), app.get(param('digest', 'dropped'))]).toEqual([
      { hour: 7, baseURL: '/news' },
      'dropped',
    ]);
  });

  test('a variable reaches a path whose name has a hyphen', async () => {
    const module = { name: 'm', register: (c) => c.bind(Settings).toSettings('daily-digest', schema) };
    const app = await started({ modules: [module, config({ envPrefix: 'A_', env: { A_DAILY_DIGEST__HOUR: '3' } })] });
    expect(app.get(Settings).hour).toBe(3);
  });
});

test('a description shows in the status, unless it is a class’s member of another type', async () => {
  class Own {
    name = 'own';
    description = { en: 'Mine' };
  }
  const app = createApp({ modules: [digest(schema, { description: 'Mails a digest' }), new Own()] });
  expect(app.status().map(({ description }) => description)).toEqual(['Mails a digest', undefined]);
  expect(() => createApp({ modules: [digest(schema, { description: 1 })] })).toThrow('must be a string');
});
