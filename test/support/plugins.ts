import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { writeFiles } from './processes.js';

/** Replaces a package in node_modules, as a package manager would. `manifest` adds to its package.json. */
export function install(cwd, name, version, files, manifest = {}) {
  const folder = join(cwd, 'node_modules', name);
  rmSync(folder, { recursive: true, force: true });
  writeFiles(folder, { 'package.json': { name, version, type: 'module', main: 'index.js', ...manifest }, ...files });
}

export const installPlugin = (cwd, name, version, files, manifest = {}) =>
  install(cwd, name, version, files, { bootwright: { plugin: './index.js' }, ...manifest });
