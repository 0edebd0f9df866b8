// The optional peers at the lowest versions that the docs name, and below them.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, onTestFinished, test } from 'vitest';
import { startPostgres } from '../support/postgres.js';
import { folderWith, npmInstall, outputOf, ROOT } from '../support/processes.js';

const LOWEST = [...readFileSync(join(ROOT, 'docs/toolchains.md'), 'utf8').matchAll(/^\| `(\S+)` \| ([\d.]+) \|/gm)].map(
  ([, name, version]) => `${name}@${version}`,
);

const IMPORTS = `import { createApp } from 'bootwright';
  import { config, loadConfig } from 'bootwright/modules/config';
  import { http, HttpServer, Route } from 'bootwright/modules/http';
  import { Logger, logger } from 'bootwright/modules/logger';`;

async function printedWith(packages, files, main, env = {}) {
  const cwd = folderWith({ 'package.json': { type: 'module' }, 'main.js': IMPORTS + main, ...files });
  await npmInstall(cwd, inject('tarball' as never), ...packages);
  return outputOf('node', ['main.js'], { cwd, env });
}

const SCALARS =
  '1_000, 0b11, 0o17, 017, 0x1F, +12, -0x1F, 1e3, 1., -.5, .inf, -.Inf, .NaN, True, yes, ~, 1e999, 2020-01-02';
const SAMPLES = {
  'scalars.yaml': `a: [${SCALARS}]\nb: !!str 1\nc: !!null ""`,
  'merge.yaml': 'base: &b { x: 1 }\nmore: { <<: *b, y: 2 }\nevil: { <<: { __proto__: { z: 1 } } }\nempty:',
  'twice.yaml': 'a: 1\na: 2',
  'template.yaml': 'a: {{ name }}',
  'deepest.yaml': `${'{a: '.repeat(100)}1${'}'.repeat(100)}`,
  'deep.yaml': `${'{a: '.repeat(50_000)}1${'}'.repeat(50_000)}`,
  'a.json': '// note\n{ "a": [1, 2,], }',
  'deep.json': '['.repeat(50_000),
  'a.toml': 'a = 5e+22\n[b]\nc = """\nx"""',
  'deep.toml': `a = ${'['.repeat(50_000)}`,
  'a.env': 'A=1 # note\nexport B="one\ntwo"\nC=`it\'s "x"`\nD="#"',
  'hash.env': 'A=1#2',
};

test('the lowest versions read files as the newest do', async () => {
  const main = `import { inspect } from 'node:util';
    for (const file of ${JSON.stringify(Object.keys(SAMPLES))})
      console.log(file, inspect(await loadConfig({ files: [file] }).catch(({ code }) => code), { depth: 4 }));`;
  const newest = await printedWith(['dotenv', 'js-yaml', 'jsonc-parser', 'smol-toml'], SAMPLES, main);
  expect(newest.match(/\S+(?= 'INVALID_CONFIG')/g)).toEqual([
    'twice.yaml',
    'template.yaml',
    'deep.yaml',
    'deep.json',
    'deep.toml',
    'hash.env',
  ]);
  expect(await printedWith(LOWEST, SAMPLES, main)).toBe(newest);
});

test('the lowest versions serve past a failed stream, log and store', async () => {
  const { settings, stop } = await startPostgres();
  onTestFinished(stop);
  const main = `import { telemetry } from 'bootwright/modules/telemetry'; import { postgresStore } from 'bootwright/postgres'; import pg from 'pg';
    const pool = new pg.Pool(${JSON.stringify(settings)});
    const broken = () => new Response(new ReadableStream({ pull() { throw new Error('broken'); } }));
    const site = { name: 'site', register(c) {
      c.contribute(Route).toValue({ path: '/broken', handle: broken });
      c.contribute(Route).toValue({ path: '/', handle: (h) => h.text('served') });
    } };
    const app = createApp({ modules: [telemetry(), http({ port: 0 }), logger({ pino: { base: null, timestamp: false } })], plugins: [site], store: postgresStore(pool) });
    await app.start();
    await app.activate('site');
    const read = (path) => fetch(app.get(HttpServer).url + path).then((it) => it.text()).catch(() => {});
    await read('/broken');
    app.get(Logger).info(await read('/'));
    await app.stop();
    await pool.end();`;
  expect(await printedWith(LOWEST, {}, main)).toBe('{"level":30,"msg":"served"}\n');
});

test('older versions block no install, and are refused by name by the module that needs them', async () => {
  const main = `for (const module of [{ name: 'none' }, http(), logger(), config({ files: ['a.env'] }), config({ files: ['a.yaml'] })])
    console.log((await createApp({ modules: [module] }).check()).map(({ message }) => /needs .* installed/.exec(message)).join());`;
  const old = ['hono@4', '@hono/node-server@1.14.0', 'pino@6', 'dotenv@14.3.2', 'js-yaml@3.14.1', 'pg@7', 'tsx@3'];
  expect((await printedWith(old, { 'a.env': '', 'a.yaml': '' }, main)).split('\n')).toEqual([
    '',
    'needs @hono/node-server 1.14.1 or later, but 1.14.0 is installed',
    expect.stringMatching(/^needs pino 8.0.0 or later, but 6/),
    'needs dotenv 16.0.0 or later, but 14.3.2 is installed',
    'needs js-yaml 4.1.0 or later, but 3.14.1 is installed',
    '',
  ]);
});
