// The public API, as checked-in reports. After a deliberate change: npm run test:package -- api --update

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { folderWith, ROOT } from '../support/processes.js';

const manifest = join(ROOT, 'package.json');
const entries = Object.entries<any>(JSON.parse(readFileSync(manifest, 'utf8')).exports).filter(
  ([, { types }]) => types,
);

test.each(entries)('the API of %s is the one in its report', async (subpath, { types }) => {
  const folder = folderWith();
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: manifest,
    configObjectFullPath: undefined,
    configObject: {
      projectFolder: ROOT,
      mainEntryPointFilePath: join(ROOT, types),
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions: { module: 'nodenext', target: 'esnext', strict: true, skipLibCheck: true },
          files: [types],
        },
      },
      apiReport: {
        enabled: true,
        reportFileName: 'report',
        reportFolder: folder,
        reportTempFolder: folder,
        includeForgottenExports: true,
      },
    },
  });
  Extractor.invoke(config, { localBuild: true, messageCallback: (message) => (message.handled = true) });
  // Its remarks on release tags and doc comments say nothing about the API.
  const [, declarations] = /```ts\n([^]*)```/.exec(readFileSync(join(folder, 'report.api.md'), 'utf8'));
  const name = subpath === '.' ? 'bootwright' : subpath.slice(2).replace('/', '-');
  await expect(declarations.replaceAll(/^\s*\/\/.*\n/gm, '')).toMatchFileSnapshot(`api/${name}.txt`);
});

const bundle = (contents, minify = false) =>
  buildSync({
    stdin: { contents, resolveDir: ROOT },
    bundle: true,
    format: 'esm',
    platform: 'browser',
    write: false,
    metafile: true,
    minify,
  });

test('the main entry imports nothing but semver, and that only on demand', () => {
  const { inputs } = bundle(`export * from './dist/index.js';`).metafile;
  expect(inputs['dist/index.js'].imports).toMatchObject([{ original: 'semver', kind: 'dynamic-import' }]);
});

test('a bundle of Container alone leaves the app out', () => {
  const holdsApp = (name) =>
    /START_FAILED|SWITCH_FAILED|STORE_FAILED/.test(
      bundle(`export { ${name} } from './dist/index.js';`).outputFiles[0].text,
    );
  expect([holdsApp('Container'), holdsApp('createApp')]).toEqual([false, true]);
});

test('a bundle that only names a token, a hook and a module stays below 4 kB', () => {
  const [{ contents }] = bundle(
    `import { action, defineModule, token } from './dist/index.js';
    export default [token('mailer'), action('sent'), defineModule({ name: 'mail' })];`,
    true,
  ).outputFiles;
  expect(gzipSync(contents).length).toBeLessThan(4000);
});
