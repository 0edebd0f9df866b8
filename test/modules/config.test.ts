import { inspect } from 'node:util';
import { createApp, param } from 'bootwright';
import { config, loadConfig } from 'bootwright/modules/config';
import * as v from 'valibot';
import { describe, expect, test, vi } from 'vitest';
import { z } from 'zod';
import { started } from '../support/apps.js';
import { SAVED_AS } from '../support/encodings.js';
import { rejection } from '../support/outcomes.js';
import { folderWith, outputOf, projectWith } from '../support/processes.js';

const load = (files, options = {}) => loadConfig({ cwd: folderWith(files), files: Object.keys(files), ...options });

const SAMPLES = {
  'a.json': '// comment\n{ "smtp": { "host": "café", "maxSize": "5", }, /* too */ "text": "one\\ntwo" }\n',
  'a.yaml': '# comment\nsmtp:\n  host: café\n  maxSize: "5"\ntext: |-\n  one\n  two\n',
  'a.toml': '# comment\ntext = """\none\ntwo"""\n[smtp]\nhost = "café"\nmaxSize = "5"\n',
  'a.env': '# comment\nSMTP__HOST=café\nexport SMTP__MAX_SIZE = 5 # too\nTEXT="one\ntwo"\n',
};

describe.each(Object.entries(SAMPLES))('%s', (name, text) => {
  const expected = { smtp: { host: 'café', maxSize: '5' }, text: 'one\ntwo' };

  test.each(SAVED_AS)('reads the same saved as %s', async (_, save) => {
    expect(await load({ [name]: save(text) })).toEqual(expected);
  });

  test('may have an upper-case name, be empty or hold only a comment', async () => {
    expect(
      await load({ [name.toUpperCase()]: text, [`empty-${name}`]: '', [`comment-${name}`]: text.split('\n')[0] }),
    ).toEqual(expected);
  });

  test('in a code page is refused by name', async () => {
    await expect(load({ [name]: Buffer.from(text, 'latin1') })).rejects.toThrow(
      new RegExp(`${name}.*neither UTF-8 nor UTF-16`),
    );
  });
});

test('defaults lie below files, in their order, below the environment, below the app’s parameters', async () => {
  const cwd = folderWith({
    'a.yml': '{ b: first, c: first, list: [1, 2] }',
    'b.jsonc': '{ "c": "second", "d": "second", "list": [3] }',
    '.env.local': 'APP_D=dotenv\nAPP_E=dotenv\nOTHER=1',
  });
  const files = ['a.yml', 'b.jsonc', { path: 'absent.toml', optional: true }, '.env.local'];
  const defaults = { name: 'defaults', register: (c) => c.setDefaults({ a: 'default', b: 'default' }) };
  const env = { APP_E: 'env', APP_F: 'env', OTHER: '1' };
  const app = await started({
    modules: [config({ cwd, files, envPrefix: 'APP_', env }), defaults],
    parameters: { f: 'given' },
  });
  expect(['a', 'b', 'c', 'd', 'e', 'f', 'list', 'other'].map((key) => app.get(param(key, null)))).toEqual([
    'default',
    'first',
    'second',
    'dotenv',
    'env',
    'given',
    [3],
    null,
  ]);
});

test('YAML has aliases and merges, and takes no word for a boolean or a date', async () => {
  expect(await load({ 'a.yaml': 'base: &b { x: 1 }\nmore: { <<: *b, y: no }\nday: 2020-01-02' })).toEqual({
    base: { x: 1 },
    more: { x: 1, y: 'no' },
    day: '2020-01-02',
  });
});

describe.each([
  [
    'zod',
    z.strictObject({
      port: z.coerce.number(),
      mode: z.enum(['a', 'b']),
      db: z.object({ url: z.url() }),
      size: z.number().default(5),
    }),
  ],
  [
    'valibot',
    v.strictObject({
      port: v.pipe(v.string(), v.toNumber()),
      mode: v.picklist(['a', 'b']),
      db: v.object({ url: v.pipe(v.string(), v.url()) }),
      size: v.optional(v.number(), 5),
    }),
  ],
])('a schema of %s', (_, schema) => {
  test('converts and fills in', async () => {
    expect(
      await load({ 'a.json': { mode: 'a', db: { url: 'x:y' } } }, { schema, envPrefix: 'A_', env: { A_PORT: '80' } }),
    ).toEqual({ port: 80, mode: 'a', db: { url: 'x:y' }, size: 5 });
  });

  test('stops the start with every bad key and its source, and no value', async () => {
    const boot = vi.fn();
    const cwd = folderWith({ 'a.json': { mode: 'secret1', db: {}, prot: 'secret2' } });
    const module = config({ cwd, files: ['a.json'], schema, envPrefix: 'A_', env: { A_PORT: 'secret3' } });
    const error = await rejection(createApp({ modules: [{ name: 'first', boot }, module] }).start());
    for (const line of [
      /"port", from A_PORT in the environment/,
      /"mode", from .*a\.json/,
      /"db.url" is not set/,
      /"prot", from .*a\.json/,
    ])
      expect(error.message).toMatch(line);
    expect([error.cause.errors.length, boot.mock.calls]).toEqual([4, []]);
    expect(inspect(error, { depth: 9 })).not.toContain('secret');
  });
});

test('an async schema works through loadConfig, and the module says so', async () => {
  const schema = z.object({}).refine(async () => false);
  await expect(loadConfig({ schema })).rejects.toThrow('as a whole are not valid');
  expect((await createApp({ modules: [config({ schema })] }).check())[0].message).toContain('await loadConfig');
});

test('__proto__ keys pollute nothing', async () => {
  const loaded = await load({
    'a.json': '{ "__proto__": { "polluted": 1 }, "constructor": { "prototype": { "polluted": 1 } } }',
    'a.yaml': '__proto__: { polluted: 1 }\na: { <<: { __proto__: { polluted: 1 } } }',
    'a.toml': '[__proto__]\npolluted = 1',
    '.env': '__proto____polluted=1\nCONSTRUCTOR__PROTOTYPE__POLLUTED=1',
  });
  expect([loaded.polluted, (loaded.a as any).polluted, ({} as any).polluted]).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
});

test.each([
  ['a.json', '{\n"a": secret }', 'line 2, cannot be used: it is not valid JSON'],
  ['a.json', '{ "a": 1, "a": "secret" }', '"a" is given twice'],
  ['a.json', '["secret"]', 'top level'],
  ['a.json', '{ "id": 12345678901234567890 }', '"id" is too large'],
  ['a.yaml', 'a: 1\nb: *secret', 'line 2, cannot be used: it is not valid YAML'],
  ['a.yaml', 'a: !secret', 'not valid YAML'],
  ['a.yaml', 'a: 1\na: secret', 'duplicated mapping key'],
  ['a.yaml', 'a: 1\n---\na: secret', 'several YAML documents'],
  ['a.toml', '\na = secret', 'line 2, cannot be used: it is not valid TOML'],
  ['.env', 'A=1\nB secret', 'line 2, cannot be used: it is not of the form NAME=value'],
  ['.env', 'DB=secret\nDB__HOST=x', 'DB and DB__HOST both set "db"'],
  ['a.ini', 'a=secret', 'its name must end in'],
])('%s holding %j is refused with its name and the cause, and no value', async (name, text, reason) => {
  const { code, message, cause } = await rejection(load({ [name]: text }));
  expect([code, message.includes(name), message.includes('secret'), cause, message]).toEqual([
    'INVALID_CONFIG',
    true,
    false,
    undefined,
    expect.stringContaining(reason),
  ]);
});

const NESTED = {
  'a.json': (depth) => `${'{"a":'.repeat(depth)}1${'}'.repeat(depth)}`,
  'a.yaml': (depth) => `${'{a: '.repeat(depth)}1${'}'.repeat(depth)}`,
  'a.toml': (depth) => `${'a.'.repeat(depth - 1)}a = 1`,
  'b.toml': (depth) => `a = ${'['.repeat(depth - 1)}${']'.repeat(depth - 1)}`,
  '.env': (depth) => `${'A__'.repeat(depth - 1)}A=1`,
};

test.each(Object.entries(NESTED))('%s may be 100 levels deep, and no more', async (name, nested) => {
  const app = await started({ modules: [config({ cwd: folderWith({ [name]: nested(100) }), files: [name] })] });
  expect(app.get(param('a'))).toBeDefined();
  await expect(load({ [name]: nested(101) })).rejects.toThrow('more than 100 levels');
});

const explosion = (use) =>
  ['a0: &a0 {x: 1}', ...Array.from({ length: 40 }, (_, n) => `a${n + 1}: &a${n + 1} ${use(`*a${n}`)}`)].join('\n');

test.each([
  ['more than 10 MB', 'a.json', () => ' '.repeat(10_000_001), 'larger than 10 MB'],
  ['an alias explosion', 'a.yaml', () => explosion((alias) => `[${Array(9).fill(alias).join()}]`), 'aliases expand'],
  [
    'a merge explosion',
    'a.yaml',
    () => explosion((alias) => `{l: {<<: ${alias}}, r: {<<: ${alias}}}`),
    'aliases expand',
  ],
  ['an alias of itself', 'a.yaml', () => 'a: &a [*a]', 'more than 100 levels'],
  ...Object.entries(NESTED).map(([name, nested]) => [
    '1,500,000 levels',
    name,
    () => nested(1_500_000),
    'more than 100 levels',
  ]),
] as any)('%s in %s is refused within 256 MB', async (_, name, text, reason) => {
  const script = `import { loadConfig } from 'bootwright/modules/config';
    await loadConfig({ files: ['${name}'] }).catch(({ message }) => console.log(JSON.stringify([message, process.resourceUsage().maxRSS / 1024])));`;
  const [message, megabytes] = JSON.parse(
    await outputOf('node', ['main.js'], { cwd: projectWith({ [name]: text(), 'main.js': script }) }),
  );
  expect([message, megabytes < 256]).toEqual([expect.stringContaining(reason), true]);
});

test.each([
  [{ file: [] }, 'has no option "file"'],
  [{ files: 'a.json' }, 'must be a list'],
  [{ files: [5] }, 'a file is a path'],
  [{ envPrefix: '' }, 'non-empty'],
  [{ schema: {} }, 'Standard Schema'],
  [{ schema: z.any().transform(() => 5) }, 'must give an object'],
  [{ files: ['absent.json'] }, 'no such file'],
])('the options %j are refused', async (options: any, message) => {
  await expect(loadConfig(options)).rejects.toThrow(message);
});
