// Packs the package once, for the tests that install it.

import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export default function pack(project) {
  const folder = mkdtempSync(join(tmpdir(), 'bootwright-pack-'));
  execFileSync('npm', ['pack', '--pack-destination', folder], {
    cwd: join(import.meta.dirname, '../..'),
    stdio: 'pipe',
  });
  project.provide('tarball', join(folder, readdirSync(folder)[0]));
  return () => rmSync(folder, { recursive: true });
}
