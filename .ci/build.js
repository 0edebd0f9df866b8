// Builds dist/: one bundle for each entry in "exports", sharing chunks, and the declarations.
// Bundling matters at run time: Node loads two files several times faster than sixty.

import { execSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

process.chdir(join(import.meta.dirname, '..'));
const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const entries = Object.values(manifest.exports).filter((entry) => entry.types);

rmSync('dist', { recursive: true, force: true });
await build({
  entryPoints: entries.map((entry) => ({
    in: entry.types.replace('dist/types/', '').replace('.d.ts', '.ts'),
    out: entry.default.replace('./dist/', '').replace('.js', ''),
  })),
  outdir: 'dist',
  chunkNames: 'chunks/[name]-[hash]',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'neutral',
  target: 'es2023',
  packages: 'external',
});
execSync('tsc -p .ci/tsconfig.build.json', { stdio: 'inherit' });
