// Runs the sample under each toolchain and in each style, and holds the table in the docs to the outcome.

import { cpSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { once } from 'node:events';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { afterAll, beforeAll, expect, inject, onTestFinished, test } from 'vitest';
import { launchChromium } from '../support/chromium.js';
import { NODE_24 } from '../support/node24.js';
import { bin, execute, newFolder, npmInstall, removeFolder, ROOT, writeFiles } from '../support/processes.js';

const EXPECTED = 'built: 0 | HELLO, PLUGIN, AT NOON | Hello, world, at noon | request disposed | clock disposed';
const STYLES = ['plain.js', 'typed.ts', 'explicit.ts', 'parameters.ts', 'autowired.ts'];
const [BUN, DENO] = ['@oven/bun-linux-x64/bin/bun', '@deno/linux-x64-glibc/deno'].map((path) =>
  join(import.meta.dirname, 'node_modules', path),
);

const cwd = newFolder();
beforeAll(async () => {
  cpSync(join(import.meta.dirname, 'sample'), cwd, { recursive: true });
  await npmInstall(
    writeFiles(cwd, { 'package.json': { type: 'module' } }),
    inject('tarball' as never),
    'tsx',
    '@swc/core',
  );
});
afterAll(() => removeFolder(cwd));

const env = { NO_COLOR: '1', DENO_NO_UPDATE_CHECK: '1', DENO_DIR: join(cwd, '.deno'), DO_NOT_TRACK: '1' };
const run = (command, ...args) => execute(command, args, { cwd, env });
const then = (first, next) => first.then((result) => (result.code === 0 ? next() : result));
const compiled = (file, ...flags) =>
  then(run(bin('tsc')), () => run('node', ...flags, `out/${file.replace('.ts', '.js')}`));

function byCommand(file) {
  writeFiles(cwd, {
    'app.config.ts': `import './${file}'; export default { modules: [{ name: 'end', ready: () => process.exit() }] };`,
  });
  return run(join(cwd, 'node_modules/.bin/bootwright'), 'run', '--config', 'app.config.ts');
}

const TOOLCHAINS: Array<[name: string, legacy: boolean, start: (file: string) => Promise<any>]> = [
  ['tsc, legacy decorators', true, compiled],
  ['tsc, standard decorators', false, compiled],
  ['tsx, legacy decorators', true, (file) => run(bin('tsx'), file)],
  ['tsx, standard decorators', false, (file) => run(bin('tsx'), file)],
  ['The `bootwright` command with SWC, legacy decorators', true, byCommand],
  ['The `bootwright` command, standard decorators', false, byCommand],
  ['vitest 4, legacy decorators', true, () => run(bin('vitest'), 'run', '--globals', '--exclude', 'out')],
  ['vitest 4, standard decorators', false, () => run(bin('vitest'), 'run', '--globals', '--exclude', 'out')],
  [
    'esbuild, minified bundle',
    true,
    (file) =>
      then(
        run(bin('esbuild'), file, '--bundle', '--minify', '--format=esm', '--platform=node', '--outfile=bundle.mjs'),
        () => run('node', 'bundle.mjs'),
      ),
  ],
  ['Node 20, no compiler', true, (file) => run('node', file)],
  ['Node 24, type stripping', true, (file) => run(NODE_24, file)],
  ['Bun, legacy decorators', true, (file) => run(BUN, '--no-install', file)],
  ['Deno, legacy decorators', true, (file) => run(DENO, 'run', '--allow-read', '--allow-env', '--cached-only', file)],
  [
    'Deno, standard decorators',
    false,
    (file) => run(DENO, 'run', '--allow-read', '--allow-env', '--cached-only', file),
  ],
  [
    'tsc, then `node --disallow-code-generation-from-strings`',
    true,
    (file) => compiled(file, '--disallow-code-generation-from-strings'),
  ],
];

test.each(TOOLCHAINS)('%s gives what the docs say', async (name, legacy, start) => {
  const cells = [];
  for (const file of STYLES) {
    const decorators = legacy ? { experimentalDecorators: true, emitDecoratorMetadata: true } : {};
    writeFiles(cwd, {
      'tsconfig.json': {
        compilerOptions: {
          target: 'es2022',
          lib: ['esnext', 'dom'],
          module: 'nodenext',
          allowJs: true,
          strict: false,
          outDir: 'out',
          ...decorators,
        },
        files: [file],
      },
      'deno.json': { compilerOptions: decorators },
      'sample.test.js': `test('sample', () => import('./${file}'));`,
    });
    const { code, stdout, stderr } = await start(file);
    // A run that succeeds must be right; it may never quietly inject something else.
    const failure = (stdout + stderr).includes('emitted no emitDecoratorMetadata') ? 'clear error' : 'no';
    cells.push(code === 0 ? (stdout.includes(`${EXPECTED}\n`) ? 'yes' : `wrong: ${stdout}`) : failure);
  }
  const rows = readFileSync(join(ROOT, 'docs/toolchains.md'), 'utf8').split('\n');
  expect(`| ${name} | ${cells.join(' | ')} |`).toBe(rows.find((row) => row.startsWith(`| ${name} |`)));
});

test('the main entry boots an app in Chromium under a strict content security policy', async () => {
  const { outputFiles } = buildSync({
    absWorkingDir: cwd,
    entryPoints: ['plain.js'],
    bundle: true,
    format: 'esm',
    platform: 'browser',
    write: false,
  });
  const probe = `try { new Function(''); } catch { console.log('eval is refused'); }`;
  const server = createServer((request, response) => {
    const isScript = request.url === '/app.js';
    response.writeHead(200, {
      'content-type': isScript ? 'text/javascript' : 'text/html',
      'content-security-policy': `default-src 'none'; script-src 'self'`,
    });
    response.end(isScript ? probe + outputFiles[0].text : '<script type="module" src="/app.js"></script>');
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const browser = await launchChromium();
  onTestFinished(() => browser.close().then(() => void server.close()));
  const page = await browser.newPage();
  const printed = [];
  page
    .on('console', (message) => message.type() === 'log' && printed.push(message.text()))
    .on('pageerror', (error) => printed.push(error.message));
  await page.goto(`http://127.0.0.1:${(server.address() as any).port}/`);
  await expect.poll(() => printed, { timeout: 30_000 }).toEqual(['eval is refused', EXPECTED]);
});
