import { once } from 'node:events';
import { mkdirSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { install, installPlugin } from '../support/plugins.js';
import { writeFiles } from '../support/processes.js';
import { FORMATS, hostUnder, newProject } from './upgrade-hosts.js';

/** What an upgrade must do with real packages, under this `node`. */
export function upgradesPackages(node) {
  const host = hostUnder(node);

  describe.each(Object.entries(FORMATS))('a package of type %s', (type, { plugin, value, early, late }) => {
    const release = (cwd, version, files, manifest = {}) =>
      installPlugin(cwd, 'p', version, files, { type, ...manifest });

    test('is loaded anew with its changed dependencies, and shares the rest', async () => {
      const cwd = newProject();
      const counted = (name) => value(`(globalThis.loads ??= []).push('${name}')`);
      const names = ['own', 'changed', 'user', 'kept', 'peer'];
      const installVersion = (version) => {
        const head = names.map((name) => early(name, name === 'own' ? './own.js' : name)).join('');
        release(
          cwd,
          version,
          {
            'index.js': plugin(`c.bind('seen').toValue([own, changed, user])`, head),
            'own.js': value(`'own ${version}'`),
          },
          { dependencies: { changed: '*', user: '*', kept: '*' }, peerDependencies: { peer: '*', bootwright: '*' } },
        );
        // Node remembers a package's entry by its folder.
        install(
          cwd,
          'changed',
          version,
          { [`${version}.js`]: value(`'changed ${version}'`) },
          { type, main: `${version}.js` },
        );
      };
      installVersion('1.0.0');
      install(
        cwd,
        'user',
        '1.0.0',
        { 'index.js': early('it', 'changed') + value('it') },
        { type, dependencies: { changed: '*' } },
      );
      for (const name of ['kept', 'peer']) install(cwd, name, '1.0.0', { 'index.js': counted(name) }, { type });
      const { ask, output } = await host(cwd);
      await ask(`app.activate('p')`);
      for (const version of ['2.0.0', '3.0.0', '1.0.0']) {
        installVersion(version);
        expect(await ask(`app.upgrade('p')`)).toBeUndefined();
        expect(await ask(`app.get('seen')`)).toEqual([`own ${version}`, `changed ${version}`, `changed ${version}`]);
      }
      expect([await ask('loads'), output.stderr]).toEqual([['kept', 'peer'], '']);
    });

    test('keeps getting its own files after another version is installed, and never a dependency’s new ones', async () => {
      const cwd = newProject();
      const loaders = ['./a.js', './b.js', './gone.js', 'dep'].map((from) => `async () => ${late(from)}`);
      const files = (version) => ({
        'index.js': plugin(`c.bind('late').toValue([${loaders.join()}])`),
        ...Object.fromEntries(['a.js', 'b.js'].map((file) => [file, value(`'${version}'`)])),
      });
      const manifest = { dependencies: { dep: '*' } };
      const installDep = (version) => install(cwd, 'dep', version, { 'index.js': value(`'${version}'`) }, { type });
      release(cwd, '1.0.0', { ...files('1.0.0'), 'gone.js': early('it', './b.js') + value('it') }, manifest);
      installDep('1.0.0');
      const { ask } = await host(cwd);
      await ask(`app.activate('p').then(() => void (globalThis.old = app.get('late')))`);

      release(cwd, '2.0.0', files('2.0.0'), manifest);
      installDep('2.0.0');
      expect(await ask('old[0]()')).toBe('1.0.0');
      expect(await ask('old[3]()')).toMatch(/^VERSION_MISMATCH: .*"bootwright upgrade p"/);
      await ask(`app.upgrade('p')`);
      release(cwd, '3.0.0', { ...files('3.0.0'), 'index.js': `throw new Error('broken')` });
      expect(await ask(`app.upgrade('p')`)).toMatch(/^INVALID_PLUGIN: .*broken/);
      expect(await ask(`Promise.all([old[2](), app.get('late')[1](), app.get('late')[3]()])`)).toEqual([
        '1.0.0',
        '2.0.0',
        '2.0.0',
      ]);
    });

    test('never gets another version of a dependency that an install has moved', async () => {
      const cwd = newProject();
      const files = { 'index.js': plugin(`c.bind('late').toValue(async () => ${late('dep')})`) };
      const installDep = (at, version) => install(at, 'dep', version, { 'index.js': value(`'${version}'`) }, { type });
      release(cwd, '1.0.0', files, { dependencies: { dep: '^1' } });
      installDep(join(cwd, 'node_modules/p'), '1.0.0');
      installDep(cwd, '2.0.0');
      const { ask } = await host(cwd);
      await ask(`app.activate('p')`);
      release(cwd, '2.0.0', files, { dependencies: { dep: '^2' } });
      expect(await ask(`app.get('late')()`)).toMatch(/^VERSION_MISMATCH: .*runs with version 1.0.0/);
      expect(await ask(`app.upgrade('p').then(() => app.get('late')())`)).toBe('2.0.0');
    });

    test.each([
      ['before', `load('p').then(() => app.activate('p'))`],
      ['after', `app.activate('p').then(() => load('p'))`],
      ['a part of it before', `load('p/keys.js').then(() => app.activate('p'))`],
      ['with require', `app.activate('p').then(() => load('./host.cjs'))`],
    ])('that the host imports (%s) needs a restart', async (_, steps) => {
      const cwd = newProject({ 'host.cjs': `require('p/keys.js')` });
      const files = { 'index.js': plugin('', early('Key', './keys.js')), 'keys.js': value('class {}') };
      release(cwd, '1.0.0', files);
      const { ask } = await host(cwd);
      await ask(`${steps}.then(() => {})`);
      release(cwd, '2.0.0', files);
      expect(await ask(`app.upgrade('p')`)).toMatch(/^RESTART_NEEDED: .*imports its code/);
      expect(await ask('app.status()')).toMatchObject([{ version: '1.0.0', state: 'on' }]);
    });
  });

  const { plugin, value, early } = FORMATS.module;
  const versioned = (version) => ({ 'index.js': plugin(`c.bind('version').toValue('${version}')`) });

  async function withFirstVersion(manifest = {}, ...args) {
    const cwd = newProject();
    for (const name of ['peer', 'addon']) install(cwd, name, '1.0.0', { [`${name}.node`]: '' });
    installPlugin(cwd, 'p', '1.0.0', versioned('1.0.0'), manifest);
    const running = await host(cwd, ...args);
    await running.ask(`app.activate('p')`);
    return { cwd, ...running };
  }

  test('an app that was given the list can upgrade too, to another module format, and leaves no copy behind', async () => {
    const { cwd, ask, child, temporary } = await withFirstVersion({ dependencies: { addon: '*' } }, 'list');
    const manifest = { type: 'commonjs', dependencies: { addon: '*' } };
    installPlugin(cwd, 'p', '2.0.0', { 'index.js': FORMATS.commonjs.plugin(`c.bind('version').toValue(2)`) }, manifest);
    await ask(`app.upgrade('p').then(() => app.upgrade('p'))`);
    expect([await ask(`app.get('version')`), readdirSync(temporary).length]).toEqual([2, 1]);
    expect(await ask(`load('p')`)).toMatch(/^RESTART_NEEDED: .*host.js imports plugin "p"/);
    child.send('process.disconnect(), new Promise(() => {})');
    expect([(await once(child, 'exit'))[0], readdirSync(temporary)]).toEqual([0, []]);
    expect(readdirSync(join(cwd, 'node_modules/addon'))).toContain('addon.node');
  });

  test.each([
    ['a native addon', { 'build/p.node': '' }, () => {}, 'native addon'],
    ['a changed native dependency', {}, (cwd) => install(cwd, 'addon', '2.0.0', { 'addon.node': '' }), 'native addon'],
    [
      'a peer that is too old in the process',
      {},
      (cwd) => install(cwd, 'peer', '2.0.0', {}),
      'has loaded 1.0.0, not 2.0.0',
    ],
  ])('a version with %s needs a restart', async (_, files, change, reason) => {
    const manifest = (range) => ({ dependencies: { addon: '*' }, peerDependencies: { peer: range } });
    const { cwd, ask, temporary } = await withFirstVersion(manifest('^1'));
    installPlugin(cwd, 'p', '2.0.0', { ...versioned('2.0.0'), ...files }, manifest('^2'));
    change(cwd);
    expect(await ask(`app.upgrade('p')`)).toMatch(new RegExp(`^RESTART_NEEDED: .*${reason}`));
    expect([await ask(`app.get('version')`), readdirSync(temporary)]).toEqual(['1.0.0', []]);
  });

  describe('beside a package that the app has loaded', () => {
    const installLib = (cwd, version) =>
      install(cwd, 'lib', version, { 'index.js': value(`{ version: '${version}' }`) });
    const using = (name) => ({ 'index.js': plugin(`c.bind('used').toValue(it)`, early('it', name)) });

    async function withLib(dependencies = {}) {
      const cwd = newProject({
        'package.json': { type: 'module', dependencies: { p: '*', ...dependencies } },
        'node_modules/.package-lock.json': { packages: { 'node_modules/lib': { version: '1.0.0' } } },
      });
      installLib(cwd, '1.0.0');
      installPlugin(cwd, 'p', '1.0.0', versioned('1.0.0'));
      const { ask } = await host(cwd);
      await ask(`load('lib').then((it) => void (globalThis.lib = it.default))`);
      return { cwd, ask };
    }

    test('a version shares it if it was only installed again', async () => {
      const { cwd, ask } = await withLib();
      await ask(`app.activate('p')`);
      installLib(cwd, '1.0.0');
      installPlugin(cwd, 'p', '2.0.0', using('lib'), { dependencies: { lib: '^1' } });
      expect(await ask(`app.upgrade('p').then(() => app.get('used') === lib)`)).toBe(true);
    });

    test.each([
      ['^1.5', '1.5.0'],
      ['^1', '1.0.0'],
    ])('a first version that asks for %s gets %s', async (range, version) => {
      const { cwd, ask } = await withLib();
      installLib(cwd, '1.5.0');
      installPlugin(cwd, 'p', '2.0.0', using('lib'), { dependencies: { lib: range } });
      expect(await ask(`app.activate('p').then(() => app.get('used'))`)).toEqual({ version });
    });

    test('a changed one is loaded once, however many versions need it', async () => {
      const { cwd, ask } = await withLib();
      await ask(`app.activate('p')`);
      installLib(cwd, '2.0.0');
      for (const version of ['2.0.0', '3.0.0']) {
        installPlugin(cwd, 'p', version, using('lib'), { dependencies: { lib: '^2' } });
        await ask(`app.upgrade('p').then(() => (globalThis.seen ??= new Set()).add(app.get('used')).size)`);
      }
      expect(await ask('[...seen]')).toEqual([{ version: '2.0.0' }]);
    });

    const refusal = expect.stringMatching(/^RESTART_NEEDED: .*shares lib .* 1.0.0, not 2.0.0/);
    test.each([
      ['the plugin', { lib: '*' }, { peerDependencies: { lib: '^2' } }, refusal],
      ['a dependency, and the app’s own', { lib: '*' }, { dependencies: { adapter: '*' } }, refusal],
      ['a dependency only', {}, { dependencies: { adapter: '*' } }, { version: '2.0.0' }],
    ])('a version never gets the old one as a peer of %s', async (_, dependencies, manifest, outcome) => {
      const { cwd, ask } = await withLib(dependencies);
      await ask(`app.activate('p')`);
      installLib(cwd, '2.0.0');
      const adapter = { 'index.js': early('it', 'lib') + value('it') };
      install(cwd, 'adapter', '1.0.0', adapter, { peerDependencies: { lib: '^2' } });
      installPlugin(cwd, 'p', '2.0.0', using('adapter'), manifest);
      expect(await ask(`app.upgrade('p').then(() => app.get('used'))`)).toEqual(outcome);
    });
  });

  test('a plugin is upgraded together with another that is its peer', async () => {
    const cwd = newProject({ 'package.json': { type: 'module', dependencies: { p: '*', q: '*' } } });
    const installBoth = (version) => {
      installPlugin(cwd, 'p', version, versioned(version), { peerDependencies: { q: `^${version}` } });
      installPlugin(cwd, 'q', version, { 'index.js': `export default { name: 'q' };` });
    };
    installBoth('1.0.0');
    const { ask } = await host(cwd);
    await ask(`app.activate('p').then(() => app.activate('q'))`);
    installBoth('2.0.0');
    expect(await ask(`app.upgrade('p', 'q').then(() => app.get('version'))`)).toBe('2.0.0');
  });

  test('a peer that an install has put in another folder stays the one that the process has', async () => {
    const cwd = newProject();
    const installVersion = (version) => {
      const store = join(cwd, 'node_modules/.store', version);
      install(store, 'peer', `1.0.${version[0]}`, { 'index.js': value(`'peer of ${version}'`) });
      const files = { 'index.js': plugin(`c.bind('seen').toValue(['${version}', it])`, early('it', 'peer')) };
      installPlugin(store, 'p', version, files, { peerDependencies: { peer: '^1' } });
      rmSync(join(cwd, 'node_modules/p'), { force: true });
      symlinkSync(join(store, 'node_modules/p'), join(cwd, 'node_modules/p'));
    };
    installVersion('1.0.0');
    const { ask } = await host(cwd);
    await ask(`app.activate('p')`);
    installVersion('2.0.0');
    expect(await ask(`app.upgrade('p').then(() => app.get('seen'))`)).toEqual(['2.0.0', 'peer of 1.0.0']);
    installVersion('3.0.0');
    rmSync(join(cwd, 'node_modules/.store/1.0.0'), { recursive: true });
    expect(await ask(`app.upgrade('p')`)).toMatch(/^RESTART_NEEDED: .*a folder that is gone/);
  });

  test('an upgrade that failed for a file that is no code is tried with the mended file', async () => {
    const { cwd, ask } = await withFirstVersion();
    const upgrade = `upgrade() { JSON.parse(readFileSync(import.meta.dirname + '/steps.txt', 'utf8')); }`;
    const index = `import { readFileSync } from 'node:fs'; export default { name: 'p', ${upgrade} };`;
    installPlugin(cwd, 'p', '2.0.0', { 'index.js': index, 'steps.txt': '[' });
    expect(await ask(`app.upgrade('p')`)).toContain('JSON');
    writeFiles(cwd, { 'node_modules/p/steps.txt': '[]' });
    expect(await ask(`app.upgrade('p').then(() => app.status()[0].version)`)).toBe('2.0.0');
  });

  test('a plugin that lacked a peer is loaded once that is installed', async () => {
    const cwd = newProject();
    const files = { 'index.js': plugin(`c.bind('peer').toValue(it)`, early('it', 'peer')) };
    installPlugin(cwd, 'p', '1.0.0', files, { peerDependencies: { peer: '*' } });
    const { ask } = await host(cwd);
    expect(await ask(`app.activate('p')`)).toContain('Cannot find');
    install(cwd, 'peer', '1.0.0', { 'main.js': value('1') }, { main: 'main.js' });
    expect(await ask(`app.activate('p').then(() => app.get('peer'))`)).toBe(1);
  });

  test('a plugin that threw at import is loaded once it is mended', async () => {
    const cwd = newProject();
    installPlugin(cwd, 'p', '1.0.0', { 'index.js': `throw new Error('broken');` });
    const { ask } = await host(cwd);
    expect(await ask(`app.activate('p')`)).toContain('broken');
    installPlugin(cwd, 'p', '1.0.0', versioned('mended'));
    expect(await ask(`app.activate('p').then(() => app.get('version'))`)).toBe('mended');
  });

  test('a linked plugin shares the files that it imports from the app, and reaches a linked dependency’s new version', async () => {
    const cwd = newProject({ 'keys.js': value('class {}') });
    const head = early('Key', '../../keys.js') + early('dep', '@acme/dep');
    const installVersion = (version) => {
      const [folder, scope] = [`packages/p-${version}`, `packages/p-${version}/node_modules/@acme`];
      writeFiles(cwd, {
        [`${folder}/package.json`]: {
          name: 'p',
          version,
          type: 'module',
          bootwright: { plugin: 'index.js' },
          dependencies: { '@acme/dep': '*' },
        },
        [`${folder}/index.js`]: plugin('c.bind(Key).toValue(dep)', head),
        'packages/dep/package.json': { version, type: 'module', main: 'index.js' },
        'packages/dep/index.js': value(`'${version}'`),
      });
      mkdirSync(join(cwd, scope), { recursive: true });
      symlinkSync(join(cwd, 'packages/dep'), join(cwd, scope, 'dep'));
      rmSync(join(cwd, 'node_modules/p'), { force: true });
      symlinkSync(join(cwd, folder), join(cwd, 'node_modules/p'));
    };
    installVersion('1.0.0');
    const { ask } = await host(cwd);
    await ask(`app.activate('p')`);
    installVersion('2.0.0');
    expect(await ask(`app.upgrade('p').then(() => load('./keys.js')).then((it) => app.get(it.default))`)).toBe('2.0.0');
  });
}
