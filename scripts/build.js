// Builds dist/: an ESM and a CommonJS file for each entry in "exports", the command, Node's module hooks,
// the browser pages, and the declarations.

import { execSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, isAbsolute, join, resolve } from 'node:path';
import { build } from 'rolldown';
import { droppableClasses, droppableTokenizer } from './droppable.js';
import { licenceOf } from './licences.js';
import { buildPages } from './pages.js';

process.chdir(join(import.meta.dirname, '..'));
const { exports, imports, bin } = JSON.parse(readFileSync('package.json', 'utf8'));
const entries = Object.entries(exports)
  .filter(([, { types }]) => types)
  .map(([subpath, { types, default: file, require }]) => ({
    name: `bootwright${subpath.slice(1)}`,
    input: resolve(types.replace('dist/types/', '').replace('.d.ts', '.ts')),
    file,
    commonFile: require.default,
  }));

// These packages are carried inside, so that users install none. js-tokens is also an ES module only, which Jest cannot load.
const CARRIED = ['js-tokens', 'get-tsconfig', 'resolve-pkg-maps'];

// One entry imports another by name. The few small files that they share are copied, not split out,
// because each further file costs more to load than it saves.
const onlyOwnFiles = (format) => ({
  name: 'only-own-files',
  resolveId(source, importer) {
    if (isAbsolute(source) || CARRIED.includes(source)) return null;
    if (!source.startsWith('.')) return { id: source, external: true };
    if (source.endsWith('.cjs')) return { id: `./peers/${basename(source)}`, external: true };
    const entry = entries.find(({ input }) => input === resolve(importer, '..', source).replace(/js$/, 'ts'));
    return entry ? { id: entry.name, external: true } : null;
  },
  // Jest refuses `import()` in CommonJS, and an app that requires us has required its other packages too.
  transform: (code) =>
    format === 'cjs' ? code.replaceAll(/\bimport\(('[^.']+')\)/g, 'Promise.resolve().then(() => require($1))') : null,
});

const licences = ({ moduleIds }) =>
  CARRIED.filter((name) => moduleIds.some((id) => id.includes(name)))
    .map(licenceOf)
    .join('\n');

// rolldown keeps `const` as it is, where esbuild's bundles turn it into a `var` that V8 cannot fold.
rmSync('dist', { recursive: true, force: true });
const bundle = (input, file, format) =>
  build({
    input,
    platform: format === 'cjs' ? 'node' : 'neutral',
    makeAbsoluteExternalsRelative: false,
    plugins: [onlyOwnFiles(format), droppableTokenizer, droppableClasses],
    output: { file, format, strict: format === 'cjs', comments: { jsdoc: false }, postFooter: licences },
  });
for (const { input, file, commonFile } of entries)
  await Promise.all([bundle(input, file, 'esm'), bundle(input, commonFile, 'cjs')]);
await bundle(resolve('src/cli/bin.ts'), bin.bootwright, 'esm');
await bundle(resolve('src/node/plugins/thread.ts'), 'dist/hooks/pins.js', 'esm');
await bundle(resolve('src/cli/dev/thread.ts'), 'dist/hooks/sources.js', 'esm');
await bundle(resolve('src/typescript/thread.ts'), 'dist/hooks/metadata.js', 'esm');
cpSync('modules/peers', 'dist/modules/peers', { recursive: true, filter: (path) => !path.endsWith('.ts') });

execSync('tsc -p scripts/tsconfig.build.json', { stdio: 'inherit' });
for (const name of readdirSync('dist/types', { recursive: true }).filter((it) => it.endsWith('.d.ts'))) {
  const text = readFileSync(join('dist/types', name), 'utf8').replaceAll(/(['"]\.[^'"]*)\.js(?=['"])/g, '$1.cjs');
  writeFileSync(join('dist/types', name.replace(/ts$/, 'cts')), text);
}

// The pages come after the compiler, which would otherwise find their bundle and try to write its declarations.
buildPages(imports['#pages']);

// Older compilers lack `NoInfer`, and would accept any wiring. They get a file that is no module, whose name their error quotes.
writeFileSync(exports['.']['types@<5.4'], '// Bootwright needs TypeScript 5.4 or later.\n');
