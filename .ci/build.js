// Builds dist/: one file for each entry in "exports" and for the command, the inspector page, and the declarations.

import { execSync } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { isAbsolute, join, resolve } from 'node:path';
import { buildSync } from 'esbuild';
import { build } from 'rolldown';

process.chdir(join(import.meta.dirname, '..'));
const { exports, bin } = JSON.parse(readFileSync('package.json', 'utf8'));
const entries = Object.entries(exports)
  .filter(([, { types }]) => types)
  .map(([subpath, { types, default: file }]) => ({
    name: `bootwright${subpath.slice(1)}`,
    input: resolve(types.replace('dist/types/', '').replace('.d.ts', '.ts')),
    file,
  }));

// One entry imports another by name. The few small files that they share are copied, not split out,
// because each further file costs more to load than it saves.
const onlyOwnFiles = {
  name: 'only-own-files',
  resolveId(source, importer) {
    if (isAbsolute(source)) return null;
    if (!source.startsWith('.')) return { id: source, external: true };
    const entry = entries.find(({ input }) => input === resolve(importer, '..', source).replace(/js$/, 'ts'));
    return entry ? { id: entry.name, external: true } : null;
  },
};

// rolldown keeps `const` as it is, where esbuild's bundles turn it into a `var` that V8 cannot fold.
rmSync('dist', { recursive: true, force: true });
for (const { input, file } of [...entries, { input: resolve('src/cli/bin.ts'), file: bin.bootwright }]) {
  await build({ input, platform: 'neutral', plugins: [onlyOwnFiles], output: { file, comments: { jsdoc: false } } });
}

// The inspector page carries its layout library inside, so that users install none. esbuild builds it,
// because it escapes what would not survive inside a <script> element, such as dagre's NUL characters.
buildSync({
  entryPoints: ['src/cli/page/index.ts', 'src/cli/page/style.css'].map((file) => ({ in: file, out: 'inspector' })),
  outdir: 'dist',
  bundle: true,
  minify: true,
  legalComments: 'none',
  banner: { js: `/* Includes dagre.\n${readFileSync('node_modules/@dagrejs/dagre/LICENSE', 'utf8')}*/` },
});

execSync('tsc -p .ci/tsconfig.build.json', { stdio: 'inherit' });

// Older compilers lack `NoInfer`, and would accept any wiring. They get a file that is no module, whose name their error quotes.
writeFileSync(exports['.']['types@<5.4'], '// Bootwright needs TypeScript 5.4 or later.\n');
