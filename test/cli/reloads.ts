import { renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { config, devIn, says, SERVER } from '../support/dev.js';
import { underLoad } from '../support/load.js';
import { install, installPlugin } from '../support/plugins.js';
import { eventually, writeFiles } from '../support/processes.js';

/** What `bootwright dev` must do, under this `node`. */
export function reloadsOnSave(node) {
  const dev = (files) => devIn(node, files);
  const reloaded = (text) => [...text.matchAll(/Reloaded "(\w+)"/g)].map(([, name]) => name).toSorted();

  test('it says when a hook is repeated, and why', async () => {
    const modules = `{ name: 'user', boot: (c) => c.get('key') }, { name: 'binder', boot: (c) => c.bind('key').toValue(1) }`;
    const { output } = await dev({ 'bootwright.config.js': config('', modules) });
    expect(output.stderr).toMatch(/^Repeating boot of "user". It needed "key"/m);
  });

  describe.each([
    ['ts', 'module'],
    ['ts', 'commonjs'],
    ['js', 'module'],
  ])('with .%s files in a package of type %s', (ext, type) => {
    const app = () =>
      dev({
        'package.json': { type },
        'server.js': '',
        [`server.${ext}`]: SERVER,
        [`bootwright.config.${ext}`]: config(`import { a, b, c } from './modules/index.js';`, 'a, b, c'),
        [`modules/index.${ext}`]: `export * from './a.js'; export { b } from './b.js'; export { default as c } from './c.js';`,
        [`modules/a.${ext}`]: `import { word } from './word.js'; export class Key {}; export const a = ${says('a', 'word')};`,
        [`modules/b.${ext}`]: `import { word } from './word.js'; export const b = ${says('b', `word + '!'`)};`,
        [`modules/c.${ext}`]: `export default ${says('c', `async () => (await import('./late.js')).late`)};`,
        [`modules/word.${ext}`]: `export const word = 'one';`,
        [`modules/late.${ext}`]: `export const late = 'late';`,
      });

    test('an edit replaces only the modules that it reaches, and no request fails', async () => {
      const { cwd, url, page, save, child, ended } = await app();
      const [id] = await page();
      const seen = await underLoad([url()], async () => {
        const said = await save({ [`modules/word.${ext}`]: `export const word = 'two';` }, /Reloaded "b"/);
        expect([reloaded(said), await page()]).toEqual([
          ['a', 'b'],
          [id, 'two', 'two!', 'late'],
        ]);
        writeFiles(cwd, { saved: `export const late = 'later';` });
        const byRenaming = () => renameSync(join(cwd, 'saved'), join(cwd, `modules/late.${ext}`));
        expect([reloaded(await save(byRenaming, /Reloaded/)), await page()]).toEqual([
          ['c'],
          [id, 'two', 'two!', 'later'],
        ]);
      });
      expect(seen.filter((it) => !/^200 \S+ (one one!|two two!) later?$/.test(it))).toEqual([]);
      child.kill('SIGINT');
      expect(await ended).toMatchObject({ code: 0, stderr: expect.stringMatching(/Stopped.\n$/) });
    });

    test('code that does not compile, load or check leaves the old code serving, and is applied once it is mended', async () => {
      const { page, save } = await app();
      const before = await page();
      const b = `modules/b.${ext}`;
      await save({ [`modules/late.${ext}`]: 'export const = ;' }, /old code serves on.*late\./);
      await save(
        { [b]: `export const b = { name: 'b', register: (c) => c.decorate('absent', () => {}) };` },
        /serves on/,
      );
      await save({ [`modules/late.${ext}`]: `export const late = 'mended';` }, /absent/);
      await save(
        { [b]: `import { word } from './new.js'; export const b = ${says('b', 'word')};` },
        /serves on[^]*new\.js/,
      );
      expect(await page()).toEqual(before);
      await save({ [`modules/new.${ext}`]: `export const word = 'new';` }, /Reloaded "c"/);
      expect(await page()).toEqual([before[0], 'one', 'new', 'mended']);
    });

    test('files may be added before what they import, moved, and dropped', async () => {
      const { cwd, page, save } = await app();
      const b = (head, word) => ({ [`modules/b.${ext}`]: `${head}\nexport const b = ${says('b', word)};` });
      const users = `modules/users.${ext}`;
      await save({ ...b(`import { db } from './users.js';`, 'db'), [users]: `export * from './db.js';` }, /serves on/);
      await save({ [`modules/db.${ext}`]: `export const db = 'db';` }, /Reloaded "b"/);
      expect((await page())[2]).toBe('db');
      await save(() => rmSync(join(cwd, users)), /serves on/);
      await save(b(`// import { db } from './users.js';`, '0'), /Reloaded "b"/);
      expect((await page())[2]).toBe('0');
    });
  });

  test('plain CommonJS is reloaded, with a JSON file and a file that two siblings require', async () => {
    const module = (name) => `const word = require('./word.cjs'); module.exports = ${says(name, 'word')};`;
    const { page, save } = await dev({
      'bootwright.config.js': config(`import a from './a.cjs'; import b from './b.cjs';`, 'a, b'),
      'a.cjs': module('a'),
      'b.cjs': module('b'),
      'word.cjs': `module.exports = require('./word.json');`,
      'word.json': '"one"',
    });
    const [id] = await page();
    await save({ 'word.json': '"two"' }, /Reloaded "b"/);
    expect(await page()).toEqual([id, 'two', 'two']);
  });

  const withA = (head, word, files) =>
    dev({
      'bootwright.config.js': config(`import { a } from './a.js';`, 'a'),
      'a.js': `${head}; export const a = ${says('a', word)};`,
      ...files,
    });

  test('CommonJS under an ES module may throw, and may move', async () => {
    const main = `module.exports = require('./util');`;
    const { cwd, page, save } = await withA(`import word from './old/main.js'`, 'word', {
      'old/package.json': {},
      'old/main.js': main,
      'old/util.js': 'module.exports = 1;',
    });
    const [id] = await page();
    await save({ 'old/main.js': `throw new Error('boom');` }, /serves on.*boom/);
    rmSync(join(cwd, 'old/util.js'));
    await save({ 'old/util/index.js': 'module.exports = 2;', 'old/main.js': main }, /Reloaded/);
    expect(await page()).toEqual([id, '2']);
  });

  test('a file that is imported by a computed path is reloaded each time, and a syntax error has its place', async () => {
    const head = `const { word } = await import('./' + 'word.js')`;
    const { page, save } = await withA(head, 'word', { 'word.js': 'export const word = 1;' });
    for (const word of [2, 3]) await save({ 'word.js': `export const word = ${word};` }, /Reloaded/);
    await save({ 'word.js': '\nexport const word = ;' }, /Unexpected token[^]*word\.js:2/);
    expect((await page())[1]).toBe('3');
  });

  test.each([
    [`import * as all from './b.js'`, 'all.b.description'],
    [`import { b } from './b.js'; const { description } = b`, 'description'],
    [`import { b } from './barrel.js'`, 'b.description'],
  ])('a module is reloaded with one whose member it reads: %s', async (head, word) => {
    const b = (description) => ({ 'b.js': `export const b = { name: 'b', description: '${description}' };` });
    const { page, save } = await withA(head, word, {
      'bootwright.config.js': config(`import { a } from './a.js'; import { b } from './b.js';`, 'a, b'),
      'barrel.js': `export { b } from './b.js';`,
      ...b('old'),
    });
    await save(b('new'), /Reloaded "b"/);
    expect((await page())[1]).toBe('new');
  });

  test('an import by alias works once package.json and the file are there', async () => {
    const { page, save } = await withA('', '1');
    await save({ 'a.js': `import word from '#word'; export const a = ${says('a', 'word')};` }, /serves on/);
    const imports = { '#word': './word.js' };
    await save({ 'package.json': { type: 'module', imports } }, /package.json is read at the start[^]*serves on/);
    await save({ 'word.js': 'export default 2;' }, /Started/);
    expect((await page())[1]).toBe('2');
  });

  test('a package that is installed, or gets another version, restarts the app, and a plugin does not', async () => {
    const { cwd, page, save } = await withA('', '1', {
      'package.json': { type: 'module', dependencies: { lib: '*', plugin: '*' } },
    });
    const installLib = (version) => () => {
      install(cwd, 'lib', version, { [`${version}.js`]: `export default '${version}';` }, { main: `${version}.js` });
      writeFiles(cwd, { 'node_modules/.package-lock.json': {} });
    };
    const a = (tail) => ({ 'a.js': `import word from 'lib'; export const a = ${says('a', `word + '${tail}'`)};` });
    await save(a(''), /serves on/);
    await save(installLib('1.0.0'), /lib 1.0.0 has been installed[^]*Started/);
    await save(installLib('2.0.0'), /lib 2.0.0 has been installed[^]*Started/);
    const [id] = await page();
    installPlugin(cwd, 'plugin', '1.0.0', {});
    await save({ 'node_modules/.package-lock.json': {}, ...a('!') }, /Reloaded/);
    expect(await page()).toEqual([id, '2.0.0!']);
  });

  test.each(['for (;;);', 'await new Promise(() => {});'])('an edit with %s gives way to the next', async (line) => {
    const { cwd, page, printed, save } = await withA('', '1');
    writeFiles(cwd, { 'a.js': `import { writeSync } from 'node:fs'; writeSync(2, 'stuck'); ${line}` });
    await printed('stuck');
    await save({ 'a.js': `export const a = ${says('a', '2')};` }, /has not finished with an edit/);
    await printed(/has not finished[^]*Started/);
    expect((await page())[1]).toBe('2');
  });

  test('a signal ends an app that is in an endless loop', async () => {
    const { child, ended, save } = await withA('', '1');
    await save({ 'a.js': `import { writeSync } from 'node:fs'; writeSync(2, 'stuck'); for (;;);` }, /stuck/);
    child.kill('SIGINT');
    expect((await ended).code).toBe(1);
  });

  test('plugins that are loaded on demand are reloaded too, and keep their package’s version', async () => {
    const manifest = { name: 'found', version: '1.0.0', type: 'module', bootwright: { plugin: 'index.js' } };
    const { page, save } = await dev({
      'bootwright.config.js': config(
        `import { discoverPlugins, fileStore } from 'bootwright/node';`,
        '',
        `store: fileStore('state.json'), plugins: async () => [{ name: 'lazy', load: () => import('./lazy.js') }, ...await discoverPlugins({ dirs: ['plugins'] })]`,
      ),
      'state.json': { format: 1, modules: { lazy: { on: true }, found: { on: true } } },
      'lazy.js': `export class Key {}; export default ${says('lazy', '1')};`,
      'plugins/found/package.json': manifest,
      'plugins/found/index.js': `export default ${says('found', '1')};`,
    });
    const [id] = await page();
    await save({ 'lazy.js': `export default ${says('lazy', '2')};` }, /Reloaded "lazy"/);
    for (const word of ['2', '3'])
      await save({ 'plugins/found/index.js': `export default ${says('found', word)};` }, /Reloaded "found"/);
    expect(await page()).toEqual([id, '2', '3']);
    await save(
      { 'plugins/found/package.json': { ...manifest, version: '1.1.0' } },
      /package.json is read at the start[^]*Started/,
    );
  });

  test('an edit that reaches the config restarts the app and says why, unless the new one does not load or check', async () => {
    const head = `import { param } from 'bootwright'; import { config } from 'bootwright/modules/config';
      import { a, A_WORD } from './a.js'; import { word } from './word.js';`;
    const inline = `{ name: 'inline', register: (c) => c.contribute('words').toFactory((it) => [it, word, A_WORD].join(' '), [param('set')]) }`;
    const main = config(head, `config({ files: ['settings.json'] }), a, ${inline}`);
    const a = (name, word, constant) => `export const A_WORD = '${constant}'; export const a = ${says(name, word)};`;
    const { cwd, page, save } = await dev({
      'bootwright.config.js': main,
      'a.js': a('a', 1, 'x'),
      'word.js': `export const word = 'one';`,
      'settings.json': { set: 'first' },
    });
    await save({ 'a.js': a('a', 2, 'x') }, /^Reloaded "a"/);
    await save(
      { 'word.js': `export const word = 'two';` },
      /word.js reaches the config without passing through a module[^]*Started/,
    );
    await save({ 'a.js': a('a', 3, 'y') }, /a.js has changed[^]*Started/);
    await save({ 'a.js': a('renamed', 4, 'y') }, /a.js has changed which modules[^]*Started/);
    await save({ 'settings.json': { set: 'second' } }, /settings.json is read at the start[^]*Started/);
    const before = await page();
    expect(before.slice(1)).toEqual(['4', 'second', 'two', 'y']);

    await save(
      { 'bootwright.config.js': 'export default {' },
      /is the config[^]*could not be loaded[^]*old code serves on/,
    );
    await save({ 'bootwright.config.js': main.replace(`'set'`, `'unset'`) }, /"unset"[^]*old code serves on/);
    await save(() => rmSync(join(cwd, 'word.js')), /Cannot find[^]*old code serves on/);
    expect(await page()).toEqual(before);
    await save({ 'bootwright.config.js': main, 'word.js': `export const word = 'three';` }, /Started/);
    expect((await page()).at(-2)).toBe('three');
  });

  test('an app that cannot start, or has crashed, starts at the next edit, and ends when the command is killed', async () => {
    const { save, page, child, url } = await dev({
      'bootwright.config.js': config(`import { a } from './a.js';`, 'a'),
      'a.js': 'export const a = {',
    });
    await save({ 'a.js': `export const a = { name: 'a', ready: () => process.exit(3) };` }, /not running/);
    await save({ 'a.js': `export const a = ${says('a', '1')};` }, /Started/);
    expect((await page())[1]).toBe('1');
    child.kill('SIGKILL');
    await eventually(() => expect(fetch(url())).rejects.toThrow('fetch failed'));
  });
}
