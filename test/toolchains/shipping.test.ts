// Ships one app in each way, and holds the table in the docs to the outcome. Also runs the docs' own recipes.

import { appendFileSync, cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import { expect, inject, test } from 'vitest';
import { background, bin, execute, folderWith, npmInstall, outputOf, ROOT, writeFiles } from '../support/processes.js';

const tarball = inject('tarball' as never) as string;
const page = (name) => readFileSync(join(ROOT, `docs/${name}.md`), 'utf8');
const APP = readFileSync(join(import.meta.dirname, 'shipped/app.js'), 'utf8');
const PLUGIN = join(import.meta.dirname, 'shipped/plugin');
const PEERS = ['hono@4', '@hono/node-server@2', 'pino@10', 'dotenv', 'js-yaml', 'jsonc-parser', 'smol-toml'];
const SETTINGS = { 'a.json': '{ "a": 1 }', 'b.yaml': 'b: 2', 'c.toml': 'c = 3', '.env': 'D=4' };
const FILES = {
  ...SETTINGS,
  'package.json': { name: 'shipped', private: true },
  'app.mjs': APP,
  'main.mjs': `import { tour } from './app.mjs'; void tour();`,
  'app.js': transformSync(APP, { format: 'cjs' }).code,
  'app.test.js': `test('tour', async () => { console.log = (line) => process.stdout.write(line); await require('./app.js').tour(); }, 60_000);`,
};

async function installed(...more) {
  const cwd = folderWith(FILES);
  await npmInstall(cwd, '--install-links', tarball, PLUGIN, ...more);
  return cwd;
}

async function installedBy(script, ...packages) {
  const cwd = folderWith({ ...FILES, 'yarn.lock': '' });
  const registry = (await outputOf('npm', ['config', 'get', 'registry'])).trim();
  const env = {
    YARN_NPM_REGISTRY_SERVER: registry,
    YARN_UNSAFE_HTTP_WHITELIST: new URL(registry).hostname,
    YARN_ENABLE_TELEMETRY: 'false',
    YARN_GLOBAL_FOLDER: join(cwd, '.global'),
    npm_config_store_dir: join(cwd, '.store'),
    npm_config_update_notifier: 'false',
  };
  const manager = (...args) =>
    execute('node', [join(import.meta.dirname, 'node_modules', script), ...args], { cwd, env });
  expect(await manager('add', `bootwright@file:${tarball}`, `sample@file:${PLUGIN}`, ...packages)).toMatchObject({
    code: 0,
  });
  return manager;
}

/** Runs the bundle in a folder from which no node_modules can be reached. */
async function bundled(format, ...flags) {
  const cwd = folderWith({ ...SETTINGS, 'package.json': {} });
  cpSync(PLUGIN, join(cwd, 'plugins/sample'), { recursive: true });
  const file = join(cwd, format === 'esm' ? 'out.mjs' : 'out.cjs');
  const args = ['main.mjs', '--bundle', '--platform=node', `--format=${format}`, `--outfile=${file}`, ...flags];
  await outputOf(bin('esbuild'), args, { cwd: await installed(...PEERS) });
  return execute('node', [file], { cwd });
}

async function inJest(version) {
  const cwd = await installed(...PEERS, `jest@${version}`);
  return execute(join(cwd, 'node_modules/.bin/jest'), ['--no-cache'], { cwd });
}

const BANNER = `--banner:js=import { createRequire as r } from 'node:module'; const require = r(import.meta.url);`;

test.each<[string, () => Promise<any>]>([
  ['npm, ESM', async () => execute('node', ['main.mjs'], { cwd: await installed(...PEERS) })],
  [
    'npm, CommonJS, with `--no-addons`',
    async () =>
      execute('node', ['--no-addons', '-e', `require('./app.js').tour()`], { cwd: await installed(...PEERS) }),
  ],
  ['pnpm 10', async () => (await installedBy('pnpm/bin/pnpm.cjs', ...PEERS))('exec', 'node', 'main.mjs')],
  [
    'Yarn 4, Plug’n’Play',
    async () => (await installedBy('@yarnpkg/cli-dist/bin/yarn.js', ...PEERS))('node', 'main.mjs'),
  ],
  ['esbuild, one ESM file', () => bundled('esm', BANNER)],
  ['esbuild, one CommonJS file', () => bundled('cjs')],
  ['Jest 29', () => inJest(29)],
  ['Jest 30', () => inJest(30)],
])('%s gives what the docs say', async (name, ship) => {
  const { code, stdout, stderr } = await ship();
  const row = page('toolchains')
    .split('\n')
    .find((it) => it.startsWith(`| ${name} |`));
  expect({ code, row: `| ${name} ${stdout.trim()}`, stderr }).toEqual({ code: 0, row, stderr: expect.any(String) });
});

/** A project with the page's files, each of which names itself in its first line, after the page's commands. */
async function following(name, additions = {}) {
  const blocks = (language) =>
    [...page(name).matchAll(new RegExp(`\`\`\`${language}\n([^]*?)\`\`\``, 'g'))].map(([, text]) => text);
  const cwd = folderWith({ 'package.json': { private: true } });
  writeFiles(cwd, Object.fromEntries(blocks('js').map((text) => [/^\/\/ (\S+)/.exec(text)[1], text])));
  for (const [file, text] of Object.entries<string>(additions)) appendFileSync(join(cwd, file), text);
  const script = blocks('sh').join('').replace('npm install bootwright', `npm install ${tarball}`);
  const { code, stdout, stderr } = await execute('sh', ['-ec', script], {
    cwd,
    env: { npm_config_prefer_offline: 'true', NO_COLOR: '1' },
  });
  expect({ code, stdout, stderr }).toMatchObject({ code: 0 });
  return { cwd, output: stdout + stderr };
}

test('the examples of the page on testing pass', async () => {
  expect((await following('testing')).output).toMatch(/Tests +2 passed[^]*Tests: +1 passed/);
});

test('the app of the page on deploying bundles with no other parser installed, serves, and stops cleanly', async () => {
  const { cwd } = await following('deploying', {
    'main.mjs': `import './common.cjs'; { await using nothing = null; }`,
    'common.cjs': 'require("node:assert")(__filename.startsWith(__dirname));',
  });
  const elsewhere = folderWith({
    'app.mjs': readFileSync(join(cwd, 'dist/app.mjs')),
    'config.yaml': 'http:\n  port: 0',
  });
  const { child, output, printed, ended } = background('node', ['app.mjs'], { cwd: elsewhere });
  await printed(/http:[^"]+/);
  expect(await (await fetch(/http:[^"]+/.exec(output.stdout)[0])).text()).toBe('Hello');
  child.kill('SIGTERM');
  expect(await ended).toMatchObject({ code: 0, stdout: expect.stringContaining('"stopped"'), stderr: '' });
});
