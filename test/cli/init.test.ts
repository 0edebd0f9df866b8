import { readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { cli } from '../support/cli.js';
import { execute, folderWith, projectWith, ROOT, writeFiles } from '../support/processes.js';

const manifestIn = (cwd) => readFileSync(join(cwd, 'package.json'), 'utf8');

test('--typescript adds what a package.json lacks, in its layout, and changes nothing else', async () => {
  const mine = { name: 'mine', scripts: { start: 'own' }, devDependencies: { zod: '4.0.0' }, extra: [1] };
  const cwd = folderWith({ 'package.json': JSON.stringify(mine, undefined, '\t').replaceAll('\n', '\r\n') });
  expect((await cli(cwd, 'init --typescript')).stdout).toContain('added to package.json');
  const manifest = JSON.parse(manifestIn(cwd));
  expect(manifest).toMatchObject({ ...mine, type: 'module', scripts: { start: 'own', dev: 'bootwright dev' } });
  expect([manifest.dependencies.zod, manifestIn(cwd).slice(0, 10)]).toEqual([undefined, '{\r\n\t"name"']);
});

test.each(['{', '[]', '{ "scripts": [] }'])('--typescript writes nothing beside the package.json %s', async (text) => {
  const cwd = folderWith({ 'package.json': text });
  expect(await cli(cwd, 'init --typescript')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('cannot be added to'),
  });
  expect([readdirSync(cwd), manifestIn(cwd)]).toEqual([['package.json'], text]);
});

test('a CommonJS package with code stays one, and the app type-checks, tests and checks there', async () => {
  const cwd = projectWith({ 'package.json': { type: 'commonjs' }, 'lib/old.js': '' });
  for (const name of ['.bin', '@types', 'hono', 'tsx', 'zod'])
    symlinkSync(join(ROOT, 'node_modules', name), join(cwd, 'node_modules', name));
  await cli(cwd, 'init --typescript');
  expect(JSON.parse(manifestIn(cwd)).type).toBe('commonjs');
  const script = `npm run -s typecheck && npm -s test && node ${join(ROOT, 'dist/bin.js')} check`;
  expect(await execute('sh', ['-c', script], { cwd })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('No problems'),
  });
});

test.each([[''], [' --plugin']])('the npm test of init --typescript%s runs the tests in subfolders', async (flag) => {
  const cwd = projectWith();
  rmSync(join(cwd, 'package.json'));
  for (const name of ['.bin', '@types', 'hono', 'tsx', 'zod'])
    symlinkSync(join(ROOT, 'node_modules', name), join(cwd, 'node_modules', name));
  await cli(cwd, `init --typescript${flag}`);
  writeFiles(cwd, { 'src/a b/c/deep.test.ts': `throw new Error('The deep test has run.');` });
  expect(await execute('npm', ['test'], { cwd })).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/The deep test has run[^]*pass [12]/),
  });
});

test.each([
  [{ 'old.js': '' }, undefined],
  [{ 'package.json': { type: 'commonjs' }, 'bin/www': '#!/usr/bin/env node' }, 'commonjs'],
  [{ 'package.json': { type: 'commonjs' }, LICENSE: 'For node' }, 'module'],
])('beside %j the package’s type is %s', async (files, type) => {
  const cwd = folderWith(files);
  await cli(cwd, 'init --typescript');
  expect(JSON.parse(manifestIn(cwd)).type).toBe(type);
});
