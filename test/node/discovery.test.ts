import { existsSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { memoryStore } from 'bootwright';
import { discoverPlugins } from 'bootwright/node';
import { expect, test } from 'vitest';
import { started, states } from '../support/apps.js';
import { SAVED_AS } from '../support/encodings.js';
import { folderWith } from '../support/processes.js';

function plugin(folder, name, manifest = {}, source = `export default { name: '${name}' };`) {
  return {
    [`${folder}/package.json`]: {
      name,
      version: '1.2.0',
      type: 'module',
      exports: './index.js',
      bootwright: { plugin: './index.js' },
      ...manifest,
    },
    [`${folder}/index.js`]: source,
  };
}

async function startAll(cwd) {
  const plugins = await discoverPlugins({ cwd, dirs: ['plugins'] });
  const store = memoryStore();
  await store.write(plugins.map(({ name }) => ({ name, on: true })));
  return started({ plugins, store });
}

test('it finds scoped, hoisted, linked and renamed plugins by name, and runs none of them', async () => {
  const ran = `import { writeFileSync } from 'node:fs'; writeFileSync(new URL('../../ran', import.meta.url), '');`;
  const root = folderWith({
    'app/package.json': {
      dependencies: { '@acme/scoped': '1', hoisted: '1', linked: '1', plain: '1', absent: '1' },
      devDependencies: { long: '1' },
    },
    ...plugin('app/node_modules/@acme/scoped', '@acme/scoped'),
    ...plugin('app/node_modules/long', 'long', { bootwright: { plugin: 'index.js', name: 'brief' } }, ran),
    ...plugin('app/node_modules/indirect', 'indirect'),
    ...plugin('app/node_modules/plain', 'plain', { bootwright: undefined }),
    ...plugin('node_modules/hoisted', 'hoisted'),
    ...plugin('elsewhere', 'linked'),
    ...plugin('app/plugins/local', 'local'),
    ...plugin('app/plugins/@acme/nested', '@acme/nested'),
    'app/plugins/README.md': '',
  });
  for (const link of ['app/node_modules/linked', 'app/plugins/again'])
    symlinkSync(join(root, 'elsewhere'), join(root, link));
  symlinkSync('circle', join(root, 'app/plugins/circle'));
  mkdirSync(join(root, 'app/plugins/empty'));
  const found = await discoverPlugins({ cwd: join(root, 'app'), dirs: ['plugins', 'absent'] });
  expect(found.map(({ name, version, error }) => [name, version, error])).toEqual(
    ['@acme/nested', '@acme/scoped', 'brief', 'hoisted', 'linked', 'local'].map((name) => [name, '1.2.0', undefined]),
  );
  expect(existsSync(join(root, 'app/ran'))).toBe(false);
});

test('a module may be ESM, CommonJS or compiled CommonJS, and its manifest saved in any way', async () => {
  const commonjs = { type: 'commonjs', peerDependencies: { bootwright: 'workspace:*' } };
  const files = {
    ...plugin('plugins/cjs', 'cjs', commonjs, `module.exports = { name: 'cjs' };`),
    ...plugin(
      'plugins/compiled',
      'compiled',
      commonjs,
      `Object.defineProperty(exports, '__esModule', { value: true }); exports.default = { name: 'compiled' };`,
    ),
    ...plugin('plugins/esm 1', 'esm', { peerDependencies: { bootwright: '>=0.1.0' } }),
  };
  expect(states(await startAll(folderWith(files)))).toEqual({ cjs: 'on', compiled: 'on', esm: 'on' });
  for (const [, save] of SAVED_AS) {
    const cwd = folderWith({
      'p/a/package.json': save('{\n"name": "café", "bootwright": { "plugin": "i.js" }}'),
      'p/a/i.js': '',
    });
    expect((await discoverPlugins({ cwd, dirs: ['p'] })).map(({ name, error }) => [name, error])).toEqual([
      ['café', undefined],
    ]);
  }
});

const bad = (manifest, source?) => plugin('plugins/bad', 'bad', manifest, source);

test.each([
  ['a manifest that is not JSON', { 'plugins/bad/package.json': '{' }, 'package.json cannot be read'],
  ['a declaration that is no object', bad({ bootwright: './index.js' }), 'must be a plain object'],
  ['a misspelt declaration', bad({ bootwright: { plugn: './index.js' } }), 'Did you mean "plugin"?'],
  ['no entry', bad({ bootwright: {} }), 'needs "plugin"'],
  ['a version that is none', bad({ version: 'one' }), 'semantic version'],
  ['a missing entry', bad({ bootwright: { plugin: './dist/index.js' } }), 'Was the package built?'],
  ['an entry outside the package', bad({ bootwright: { plugin: '../good/index.js' } }), 'outside the package'],
  ['a link out of the package', bad({ bootwright: { plugin: './link.js' } }), 'outside the package'],
  ['a throw at import', bad({}, `throw new Error('boom');`), 'could not be loaded: boom'],
  ['no default export', bad({}, 'export const other = 1;'), 'default export is not a module'],
  ['a function as its export', bad({}, 'export default function bad() {}'), 'default export is not a module'],
  ['another name', bad({}, `export default { name: 'other' };`), 'named "other"'],
  [
    'a peer range that does not fit',
    bad({ peerDependencies: { bootwright: '^99.0.0' } }, 'process.exit(1)'),
    /"bad" needs bootwright \^99.0.0, but found \d+\.\d+\.\d+/,
  ],
  [
    'a requirement that does not fit',
    bad({}, `export default { name: 'bad', requires: { good: '^2.0.0' }, register() { process.exit(1); } };`),
    '"bad" requires "good" ^2.0.0, but found 1.2.0',
  ],
  ['a twin', { ...bad({}), ...plugin('plugins/twin', 'bad') }, 'Two packages hold a plugin named "bad"'],
])('a plugin with %s is failed, and the rest start', async (_, files, reason) => {
  const cwd = folderWith({ ...files, ...plugin('plugins/good', 'good') });
  symlinkSync('../good/index.js', join(cwd, 'plugins/bad/link.js'));
  const app = await startAll(cwd);
  expect(states(app)).toEqual({ bad: 'failed', good: 'on' });
  expect(app.status()[0].error.message).toMatch(reason);
  await expect(app.activate('bad')).rejects.toThrow(reason);
});

test('an app whose own manifest is broken is told so', async () => {
  await expect(discoverPlugins({ cwd: folderWith({ 'package.json': '{' }) })).rejects.toThrow(
    'is its package.json sound?',
  );
});
