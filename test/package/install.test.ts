// The package as users get it: installed outside the checkout.

import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, inject, test } from 'vitest';
import { bin, execute, folderWith, npmInstall, outputOf, ROOT, writeFiles } from '../support/processes.js';

const tarball = inject('tarball' as never) as string;
const ENTRIES = Object.keys(JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).exports)
  .filter((path) => !path.endsWith('.json'))
  .map((path) => `bootwright${path.slice(1)}`);
const BOOT = `const app = createApp({ modules: [{ name: 'a', version: '1.0.0' }, { name: 'b', requires: { a: '^1.0.0' }, boot: () => console.log('booted') }] });
  app.start().then(() => app.stop());`;

async function installed(source, files = {}, ...more) {
  const cwd = folderWith({ 'package.json': { private: true }, ...files });
  await npmInstall(cwd, source, ...more);
  return cwd;
}

test.each([
  ['npm pack', tarball],
  ['a git URL', `git+${pathToFileURL(ROOT).href}`],
])('from %s, every entry loads and an app boots, through import and require', async (_, source) => {
  const cwd = await installed(source, {
    'main.mjs': `${ENTRIES.map((entry) => `import '${entry}';`).join('')} import { createApp } from 'bootwright'; ${BOOT}`,
    'main.cjs': `${ENTRIES.map((entry) => `require('${entry}');`).join('')} const { createApp } = require('bootwright'); ${BOOT}`,
  });
  for (const file of ['main.mjs', 'main.cjs']) expect(await outputOf('node', [file], { cwd })).toBe('booted\n');
});

test('publint and attw find nothing', async () => {
  expect(await execute(bin('publint'), ['run', tarball, '--strict'])).toMatchObject({ code: 0 });
  expect(await execute(bin('attw'), [tarball])).toMatchObject({ code: 0 });
});

test('its types serve ESM and CommonJS projects, with library checks on and no optional peer', async () => {
  const source = `import { Container, token } from 'bootwright'; ${['node', 'postgres', 'access', 'decorators', 'modules/config'].map((entry) => `import 'bootwright/${entry}';`).join('')}
    export const port: number = new Container().get(token<number>('port'));`;
  const tsconfig = {
    compilerOptions: { module: 'nodenext', strict: true, noEmit: true, lib: ['es2023'], types: ['node'] },
  };
  const cwd = await installed(
    tarball,
    { 'a.mts': source, 'b.cts': source, 'tsconfig.json': tsconfig },
    '@types/node@20',
  );
  expect(await execute(bin('tsc'), [], { cwd })).toMatchObject({ code: 0, stdout: '' });
});

test('the CommonJS build works with the ESM build in one process, and the command knows its version', async () => {
  const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  const cwd = await installed(tarball, {
    'main.mjs': `import { createRequire } from 'node:module';
      import * as esm from 'bootwright';
      import { runInScope } from 'bootwright/node';
      const require = createRequire(import.meta.url);
      const [cjs, node] = ['index', 'node'].map((name) => require('./node_modules/bootwright/dist/' + name + '.cjs'));
      const plugin = cjs.defineModule({ name: 'p', register(c) {
        c.bind(cjs.token('port')).toFactory((port) => port, [cjs.param('port')]);
        c.on(cjs.filter('next'), (port) => port + 1);
      } });
      const app = esm.createApp({ modules: [plugin], parameters: { port: 80 } });
      await app.start();
      const port = runInScope(app.createScope(), () => node.currentScope().apply(esm.filter('next'), app.get(esm.token('port'))));
      const error = await app.getAsync('missing').catch((it) => it);
      console.log(cjs.Container !== esm.Container, port, error instanceof cjs.BootwrightError, require('bootwright').Container === esm.Container);
      process.exit();`,
  });
  expect(await outputOf('node', ['main.mjs'], { cwd })).toBe('true 81 true true\n');
  expect(await outputOf(join(cwd, 'node_modules/.bin/bootwright'), ['--version'], { cwd })).toContain(version);
});

test('a missing optional peer is named with the command that installs it', async () => {
  const cwd = await installed(tarball, {
    'a.yaml': 'a: 1',
    'typed.ts': 'export default {};',
    'bootwright.config.mjs': `${['http', 'logger', 'config'].map((name) => `import { ${name} } from 'bootwright/modules/${name}';`).join('')}
      export default { modules: [http(), logger(), config({ files: ['a.yaml'] })] };`,
  });
  const command = join(cwd, 'node_modules/.bin/bootwright');
  expect((await execute(command, ['check'], { cwd })).stdout).toMatch(
    /npm install hono@4 @hono\/node-server[^]*npm install pino[^]*npm install js-yaml[^]*3 problems/,
  );
  expect(await execute(command, ['check', '-c', 'typed.ts'], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('npm install --save-dev tsx'),
  });
});

test('the example plugin works when packed and installed with its own copy of the package', async () => {
  const source = folderWith();
  cpSync(join(ROOT, 'examples/plugin'), source, { recursive: true });
  const manifest = JSON.parse(readFileSync(join(source, 'package.json'), 'utf8'));
  await npmInstall(
    writeFiles(source, { 'package.json': { ...manifest, peerDependencies: {} } }),
    '--save-bundle',
    tarball,
  );
  const packed = join(source, (await outputOf('npm', ['pack', '--silent'], { cwd: source })).trim());

  const main = `import { BootwrightError, createApp, filter } from 'bootwright';
    import { http, HttpServer } from 'bootwright/modules/http';
    import { discoverPlugins } from 'bootwright/node';
    import * as other from './node_modules/bootwright-plugin-health/node_modules/bootwright/dist/index.js';
    const app = createApp({ modules: [http({ port: 0 })], plugins: await discoverPlugins() });
    app.on(filter('health.report'), (report) => ({ ...report, added: true }));
    await app.start();
    const probe = async () => console.log(await (await fetch(app.get(HttpServer).url + '/health')).text());
    await app.activate('health'); await probe();
    await app.deactivate('health'); await probe();
    try { other.token(''); } catch (error) { console.log(other.createApp !== createApp, error instanceof BootwrightError); }
    await app.stop();`;
  const types = `import { createApp } from 'bootwright';
    import { defineModule, lazy, token } from './node_modules/bootwright-plugin-health/node_modules/bootwright/dist/types/src/index.js';
    const app = createApp({ modules: [defineModule({ name: 'a', register: (c) => c.bind(token<Date>('d')).toValue(new Date()) })] });
    export const time: number = app.get(lazy(token<Date>('d'))).getTime();`;
  const tsconfig = { compilerOptions: { module: 'nodenext', strict: true, noEmit: true, lib: ['esnext', 'dom'] } };
  const cwd = await installed(
    tarball,
    { 'main.mjs': main, 'types.mts': types, 'tsconfig.json': tsconfig },
    packed,
    'hono@4',
    '@hono/node-server@2',
  );
  expect(await outputOf('node', ['main.mjs'], { cwd })).toBe(
    '{"status":"ok","added":true}\n404 Not Found\ntrue true\n',
  );
  expect(await execute(bin('tsc'), [], { cwd })).toMatchObject({ code: 0, stdout: '' });
});

test('npm start works as the first command in a fresh clone', async () => {
  const cwd = folderWith();
  await outputOf('git', ['clone', '--quiet', ROOT, cwd]);
  expect(existsSync(join(cwd, 'node_modules'))).toBe(false);
  expect(await outputOf('npm', ['start'], { cwd })).toMatch(/GET \/posts\/\S+ -> 200[^]*Stopped/);
});
