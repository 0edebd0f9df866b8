// The released builds. Each tarball beside this file is what `npm ci && npm pack` gives at the commit that names it.

import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { folderWith, ROOT } from '../support/processes.js';

export const COMMITS = { first: '7da13d5', second: 'dc56707' };

/** The exports of a release's main entry and of the given other files. Its files last until the test ends. */
export async function released(name, more = ['decorators.js']) {
  const packages = join(folderWith(), 'node_modules');
  const folder = join(packages, 'bootwright');
  mkdirSync(folder, { recursive: true });
  execFileSync('tar', [
    '-xzf',
    join(import.meta.dirname, `${COMMITS[name]}.tgz`),
    '-C',
    folder,
    '--strip-components=1',
  ]);
  for (const it of ['semver', 'reflect-metadata', 'hono', '@hono', 'fs-native-extensions', 'write-file-atomic'])
    symlinkSync(join(ROOT, 'node_modules', it), join(packages, it));
  const load = (file) => import(pathToFileURL(join(folder, 'dist', file)).href);
  return Object.assign({}, ...(await Promise.all(['index.js', ...more].map(load))));
}
