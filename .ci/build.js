// Builds dist/: one file for each entry in "exports" and for the command, and the declarations.

import { execSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { build } from 'esbuild';

process.chdir(join(import.meta.dirname, '..'));
const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
const entries = Object.entries(exports)
  .filter(([, { types }]) => types)
  .map(([subpath, { types, default: file }]) => ({
    name: `bootwright${subpath.slice(1)}`,
    in: resolve(types.replace('dist/types/', '').replace('.d.ts', '.ts')),
    out: file.replace('./dist/', '').replace('.js', ''),
  }));

// One entry imports another by name. The few small files that they share are copied, not split out,
// because each further file costs more to load than it saves.
const entriesByName = {
  name: 'entries-by-name',
  setup({ onResolve }) {
    onResolve({ filter: /^bootwright($|\/)|\/index\.js$/ }, ({ path, resolveDir }) => {
      const entry = entries.find((it) => it.name === path || it.in === resolve(resolveDir, path).replace(/js$/, 'ts'));
      return entry && { path: entry.name, external: true };
    });
  },
};

rmSync('dist', { recursive: true, force: true });
await build({
  entryPoints: [{ in: 'src/cli/bin.ts', out: 'bin' }, ...entries.map((entry) => ({ in: entry.in, out: entry.out }))],
  outdir: 'dist',
  bundle: true,
  format: 'esm',
  platform: 'neutral',
  target: 'es2023',
  packages: 'external',
  plugins: [entriesByName],
});

// The inspector page carries its layout library inside, so that users install none.
await build({
  entryPoints: ['src/cli/page/index.ts', 'src/cli/page/style.css'].map((file) => ({ in: file, out: 'inspector' })),
  outdir: 'dist',
  bundle: true,
  minify: true,
  legalComments: 'none',
  banner: { js: `/* Includes dagre.\n${readFileSync('node_modules/@dagrejs/dagre/LICENSE', 'utf8')}*/` },
});

execSync('tsc -p .ci/tsconfig.build.json', { stdio: 'inherit' });
