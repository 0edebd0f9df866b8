import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { install, installPlugin } from '../support/plugins.js';
import { eventually, execute, ROOT, writeFiles } from '../support/processes.js';
import { FORMATS, hostUnder, newProject } from './upgrade-hosts.js';

/** Under this `node`, a plugin must run the code that is installed, or be refused with the cause. */
export function loadsInstalledCode(node) {
  const host = hostUnder(node);

  test('a CommonJS dependency that throws fails the upgrade, and leaves the process alive', async () => {
    const cwd = newProject();
    installPlugin(cwd, 'p', '1.0.0', { 'index.js': `export default { name: 'p' };` });
    const { ask } = await host(cwd);
    await ask(`app.activate('p')`);
    install(cwd, 'dep', '1.0.0', { 'index.js': `throw new Error('broken');` }, { type: 'commonjs' });
    installPlugin(
      cwd,
      'p',
      '2.0.0',
      { 'index.js': `import 'dep'; export default { name: 'p' };` },
      { dependencies: { dep: '1' } },
    );
    for (const _try of [1, 2]) expect(await ask(`app.upgrade('p')`)).toMatch(/broken/);
    expect(await ask(`app.status().find(({ name }) => name === 'p')`)).toMatchObject({ state: 'on', version: '1.0.0' });
  });

  describe.each(Object.entries(FORMATS))('a package of type %s', (type, { plugin, value, early }) => {
    const binds = (from) => plugin(`c.bind('word').toValue(word)`, early('word', from));
    const release = (cwd, version, word, manifest = {}) =>
      installPlugin(
        cwd,
        'p',
        version,
        { 'index.js': binds('./word.js'), 'word.js': value(`'${word}'`) },
        { type, ...manifest },
      );

    test.each([
      ['a missing file', {}],
      ['half a file', { 'part.js': 'const half = (' }],
    ])('comes on once a dependency with %s is complete, and can be upgraded after that', async (_, files) => {
      const cwd = newProject();
      const withDep = (version) =>
        installPlugin(cwd, 'p', version, { 'index.js': binds('dep') }, { type, dependencies: { dep: '1' } });
      withDep('1.0.0');
      install(cwd, 'dep', '1.0.0', { 'index.js': early('it', './part.js') + value('it'), ...files }, { type });
      const { ask } = await host(cwd);
      for (const _try of [1, 2]) expect(await ask(`app.activate('p')`)).toMatch(/could not be loaded/);
      writeFiles(cwd, { 'node_modules/dep/part.js': value(`'whole'`) });
      expect(await ask(`app.activate('p').then(() => app.get('word'))`)).toBe('whole');
      withDep('2.0.0');
      expect(await ask(`app.upgrade('p').then(() => app.get('word'))`)).toBe('whole');
    });

    test('that is uninstalled and installed anew with the same version runs its new code', async () => {
      const cwd = newProject();
      release(cwd, '1.0.0', 'old');
      const { ask } = await host(cwd);
      await ask(`app.activate('p').then(() => app.deactivate('p')).then(() => app.uninstall('p'))`);
      release(cwd, '1.0.0', 'new');
      expect(await ask(`app.activate('p').then(() => app.get('word'))`)).toBe('new');
    });

    test('is upgraded although other code has asked where it is', async () => {
      const cwd = newProject();
      release(cwd, '1.0.0', 'one');
      const { ask } = await host(cwd);
      await ask(`app.activate('p')`);
      expect(await ask(`load('node:module').then((it) => it.createRequire(process.argv[1]).resolve('p'))`)).toMatch(
        /index\.js$/,
      );
      release(cwd, '2.0.0', 'two');
      expect(await ask(`app.upgrade('p').then(() => app.get('word'))`)).toBe('two');
    });

    test.each([[[]], [['--preserve-symlinks']]])(
      'in a workspace, with the flags %j, shares what lies outside it',
      async (flags) => {
        const counted = (name) => value(`(globalThis.loads ??= []).push('${name}')`);
        const cwd = newProject();
        install(cwd, 'dep', '1.0.0', { 'index.js': counted('dep') }, { type });
        const outside = newProject({ 'far/package.json': { type }, 'far/logo.js': counted('logo') });
        mkdirSync(join(outside, 'packages'));
        const head = early('logo', '../../far/logo.js') + early('dep', 'dep');
        symlinkSync(join(cwd, 'node_modules/dep'), join(outside, 'node_modules/dep'));
        const write = (version) =>
          writeFiles(join(outside, 'packages/p'), {
            'package.json': { name: 'p', version, type, bootwright: { plugin: 'index.js' } },
            'index.js': plugin(`c.bind('word').toValue('${version}')`, head),
          });
        symlinkSync(write('1.0.0'), join(cwd, 'node_modules/p'));
        const { ask } = await hostUnder(node, flags)(cwd);
        await ask(`app.activate('p')`);
        write('2.0.0');
        expect(await ask(`app.upgrade('p').then(() => [app.get('word'), ...loads])`)).toEqual(['2.0.0', 'logo', 'dep']);
      },
    );

    test('names an unusable temporary folder, and serves on', async () => {
      const cwd = newProject();
      release(cwd, '1.0.0', 'one');
      const { ask, temporary } = await host(cwd);
      await ask(`app.activate('p')`);
      release(cwd, '2.0.0', 'two');
      rmSync(temporary, { recursive: true });
      expect(await ask(`app.upgrade('p')`)).toContain(`temporary folder ${temporary} cannot be written to. Set TMPDIR`);
      expect(await ask(`app.get('word')`)).toBe('one');
    });

    test('names a package.json in UTF-16, and comes on once that is mended', async () => {
      const cwd = newProject();
      release(cwd, '1.0.0', 'one');
      const manifest = JSON.stringify({ name: 'p', version: '1.0.0', type, bootwright: { plugin: 'index.js' } });
      writeFiles(cwd, { 'node_modules/p/package.json': Buffer.from(`\uFEFF${manifest}`, 'utf16le') });
      const { ask } = await host(cwd);
      expect(await ask(`app.activate('p')`)).toMatch(/package\.json is saved as UTF-16/);
      release(cwd, '1.0.0', 'one');
      expect(await ask(`app.activate('p').then(() => app.get('word'))`)).toBe('one');
    });
  });

  test('a plugin that asks for another Node is warned of, and runs', async () => {
    const cwd = newProject({ 'package.json': { type: 'module', dependencies: { p: '*', q: '*' } } });
    for (const [name, range] of [
      ['q', '>=20'],
      ['p', '>=999'],
    ])
      installPlugin(
        cwd,
        name,
        '1.0.0',
        { 'index.js': `export default { name: '${name}' };` },
        { engines: { node: range } },
      );
    const { ask, output } = await host(cwd);
    expect(await ask(`app.activate('q').then(() => app.activate('p'))`)).toBeUndefined();
    await eventually(() =>
      expect(output.stderr.match(/Plugin .* asks for Node \S+/g)).toEqual(['Plugin "p" asks for Node >=999,']),
    );
  });

  test('the file store works under the permission model', async () => {
    const cwd = newProject({
      'main.js': `import { createApp } from 'bootwright'; import { fileStore } from 'bootwright/node';
        const store = fileStore('modules.json');
        const app = createApp({ plugins: [{ name: 'p' }], store });
        await app.start();
        await app.activate('p');
        console.log(await store.read(), (await store.postings()).length);
        await app.stop();`,
    });
    const isStable = (await execute(node, ['--permission', '--version'], { cwd: ROOT })).code === 0;
    const flags = [isStable ? '--permission' : '--experimental-permission', '--allow-fs-read=*', '--allow-fs-write=*'];
    expect(await execute(node, [...flags, 'main.js'], { cwd })).toMatchObject({
      stdout: `[ { name: 'p', on: true } ] 1\n`,
    });
  });
}
