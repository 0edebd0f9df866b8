import { once } from 'node:events';
import { readFileSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { BIN, config, devIn, says } from '../support/dev.js';
import { install } from '../support/plugins.js';
import { freePort } from '../support/ports.js';
import { eventually, execute, writeFiles } from '../support/processes.js';

const REGISTRY = `const names = new Set();
  export function model(name) { if (names.has(name)) throw new Error('Defined twice'); names.add(name); }`;

/** How `bootwright dev` must end up where a fresh start would, under this `node`. */
export function recoversOnSave(node) {
  const moduleA = (head, word) => `${head}; export const a = ${says('a', word)};`;
  const withA = (a, files = {}, options = {}, ext = 'js') =>
    devIn(
      node,
      { [`bootwright.config.${ext}`]: config(`import { a } from './a.js';`, 'a'), [`a.${ext}`]: a, ...files },
      options,
    );
  const RESTARTED = /Restarting[^]*Started/;

  test.each([
    ['as it loads', (word) => moduleA(`import { model } from 'orm'; model('user')`, word)],
    [
      'in boot',
      (word) => `import { model } from 'orm'; export const a = { ...${says('a', word)}, boot: () => model('user') };`,
    ],
  ])('a file that registers a name with a package %s is applied by a restart', async (_, a) => {
    const prepare = (cwd) => install(cwd, 'orm', '1.0.0', { 'index.js': REGISTRY });
    const { page, save } = await withA(a(1), {}, { prepare });
    await save({ 'a.js': a(2) }, /Defined twice[^]*because that edit fails only in the running process[^]*Started/);
    expect((await page())[1]).toBe('2');
  });

  test('an error that only the new process gets to is printed too', async () => {
    const prepare = (cwd) => install(cwd, 'orm', '1.0.0', { 'index.js': REGISTRY });
    const head = `import { model } from 'orm'; model('user')`;
    const { save } = await withA(moduleA(head, 1), {}, { prepare });
    expect(await save({ 'a.js': moduleA(`${head}; nope.y`, 2) }, /fails too/)).toMatch(
      /Defined twice[^]*but with: nope is not defined/,
    );
  });

  test('a migration that fails is not run again by a trial', async () => {
    const a = (version, body) => `import fs from 'node:fs'; fs.appendFileSync('loads.txt', '${version} ');
      export const a = { ...${says('a', 1)}, version: '${version}', upgrade() { ${body} } };`;
    const { cwd, save } = await withA(a('1.0.0', ''));
    await save({ 'a.js': a('2.0.0', `throw new Error('half done')`) }, /half done/);
    await sleep(1500);
    expect(readFileSync(join(cwd, 'loads.txt'), 'utf8')).toBe('1.0.0 2.0.0 ');
  });

  test.each<[string, string, (cwd) => void]>([
    ['a folder that is renamed', '@/lib/v.js', (cwd) => renameSync(join(cwd, 'util'), join(cwd, 'lib'))],
    ['a new JSON file', '@/v.json', (cwd) => writeFiles(cwd, { 'v.json': '2' })],
  ])('an import through an alias finds %s', async (_, specifier, mend) => {
    const files = {
      'tsconfig.json': { compilerOptions: { paths: { '@/*': ['./*'] } } },
      'util/v.ts': 'export default 2;',
    };
    const { cwd, page, save } = await withA(moduleA('', 1), files, {}, 'ts');
    await save({ 'a.ts': moduleA(`import v from '${specifier}'`, 'v') }, /serves on/);
    await sleep(200);
    await save(() => mend(cwd), /Reloaded|Started/);
    expect((await page())[1]).toBe('2');
  });

  test.each(['boot', 'ready'])('a %s that fails in any process leaves the old one serving', async (hook) => {
    // A trial prints nothing, so it says in a file that it has ended.
    const head = `import fs from 'node:fs'; process.on('exit', () => fs.writeFileSync('ended.txt', ''))`;
    const { cwd, page, save } = await withA(moduleA('', 1));
    const [id] = await page();
    await save(
      { 'a.js': `${head}; export const a = { name: 'a', ${hook}() { throw new Error('boom'); } };` },
      /serves on.*\n?.*boom/,
    );
    if (hook === 'boot') await eventually(() => rmSync(join(cwd, 'ended.txt')));
    await save({ 'a.js': moduleA('', 2) }, /Reloaded/);
    expect(await page()).toEqual([id, '2']);
  });

  test('it notices an aliased file in a new folder, and an edit of an extended tsconfig, even a broken one', async () => {
    const base = (folder) => ({ 'configs/base.json': { compilerOptions: { paths: { '@/*': [`../${folder}/*`] } } } });
    const { page, save } = await withA(
      moduleA(`import { word } from '@/new/word.js'`, 'word'),
      { 'tsconfig.json': { extends: './configs/base.json' }, 'two/new/word.ts': 'export const word = 2;' },
      {},
      'ts',
    );
    await save(base('one'), /Waiting for an edit/);
    await save({ 'one/new/word.ts': 'export const word = 1;' }, /Started/);
    expect((await page())[1]).toBe('1');
    await save(base('two'), /base.json is read at the start[^]*Started/);
    expect((await page())[1]).toBe('2');
  });

  test('it notices the exports of a linked package, and its output when that is built', async () => {
    const manifest = (exports) => ({ 'packages/lib/package.json': { name: 'lib', type: 'module', exports } });
    const prepare = (cwd) => symlinkSync('../packages/lib', join(cwd, 'node_modules/lib'));
    const { page, save } = await withA(moduleA(`import word from 'lib/word'`, 'word'), manifest({}), { prepare });
    await save(manifest({ './word': './dist/one.js' }), /one\.js[^]*Waiting for an edit/);
    await save(
      { 'packages/lib/dist/one.js': 'export default 1;', 'packages/lib/two.js': 'export default 2;' },
      /Started/,
    );
    expect((await page())[1]).toBe('1');
    await save(manifest({ './word': './two.js' }), /lib.package.json is read at the start[^]*Started/);
    expect((await page())[1]).toBe('2');
  });

  test('it notices when a folder plugin’s package.json is mended, and when its entry is built', async () => {
    const manifest = { name: 'late', version: '1.0.0', type: 'module', bootwright: { plugin: './dist/index.js' } };
    const { page, save } = await devIn(node, {
      'bootwright.config.js': config(
        `import { discoverPlugins, fileStore } from 'bootwright/node';`,
        '',
        `store: fileStore('state.json'), plugins: () => discoverPlugins({ dirs: ['plugins'] })`,
      ),
      'state.json': { format: 1, modules: { late: { on: true, version: '1.0.0' } } },
      'plugins/late/package.json': { ...manifest, bootwright: {} },
    });
    await save({ 'plugins/late/package.json': manifest }, /does not exist as a file[^]*old code serves on/);
    await save({ 'plugins/late/dist/index.js': `export default ${says('late', '1')};` }, /Started/);
    expect((await page())[1]).toBe('1');
  });

  test('it restarts with the values that Node’s --env-file has now, and the real environment still wins', async () => {
    const { page, save } = await withA(
      moduleA('', '[process.env.WORD, process.env.GONE, process.env.REAL].join()'),
      { '.env': 'WORD=one\nGONE=yes\nREAL=file' },
      { flags: ['--env-file', '.env'], env: { REAL: 'real' } },
    );
    await save({ '.env': 'WORD=two\nREAL=file' }, /\.env has changed[^]*Started/);
    expect((await page())[1]).toBe('two,,real');
  });

  test('--watch restarts for a file, and for what is changed, added or removed in a folder', async () => {
    const { cwd, output, save } = await withA(
      moduleA('', 1),
      { 'sql/a.sql': 'one', 'page.html': 'one' },
      { args: ['--watch', 'sql', '--watch=page.html', '--watch', 'later'] },
    );
    expect(output.stderr).toContain('later does not exist');
    for (const file of ['sql/a.sql', 'sql/new/b.sql', 'page.html', 'later/c'])
      expect(await save({ [file]: 'two' }, RESTARTED)).toContain(`because ${file} has changed`);
    await save(() => rmSync(join(cwd, 'sql/new'), { recursive: true }), RESTARTED);
    await save({ 'sql/.a.sql.swp': 'x', 'a.js': moduleA('', 2) }, /^Reloaded/);
  });

  test.each<[string, (port) => object]>([
    ['its own flag', (port) => ({ args: [`--inspect=${port}`] })],
    ['Node’s flag', (port) => ({ flags: [`--inspect=127.0.0.1:${port}`] })],
    ['NODE_OPTIONS', (port) => ({ env: { NODE_OPTIONS: `--inspect=${port}` } })],
  ])('with %s, a debugger reaches the app on that port, also after a restart', async (_, optionsFor) => {
    const port = await freePort();
    const { page, save } = await withA(moduleA('', 'process.pid'), {}, optionsFor(port));
    // The debugger stays attached, which must not hold the restart up.
    const debuggedPid = async () => {
      const [target] = await (await fetch(`http://127.0.0.1:${port}/json`)).json();
      const socket = new WebSocket(target.webSocketDebuggerUrl).on('error', () => {});
      await once(socket, 'open');
      socket.send(JSON.stringify({ id: 1, method: 'Runtime.evaluate', params: { expression: 'process.pid' } }));
      return JSON.parse(String((await once(socket, 'message'))[0])).result.result.description;
    };
    expect(await debuggedPid()).toBe((await page())[1]);
    await save({ 'bootwright.config.js': config(`import { a } from './a.js'; `, 'a') }, RESTARTED);
    expect(await debuggedPid()).toBe((await page())[1]);
  });

  test('--inspect refuses what is no port', async () => {
    expect(await execute(node, [BIN, 'dev', '--inspect=yes', '-c', 'package.json'])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('takes a port'),
    });
  });
}
