// Node remembers that an import has failed, even once the missing file has arrived.

import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { filesIn, type Installation, type Package } from './installation.js';

/** The clock that dates files may lag behind `Date.now()` by this much. */
const CLOCK_LAG = 20;

export interface FailedLoad {
  /** When the first load that failed had begun. */
  readonly since: number;
  /** What the latest one threw. */
  readonly thrown: unknown;
}

/** The packages that have been written to since the failure. Only a copy of them is sure to be read anew. */
export function mendedIn({ own, dependencies }: Installation, failure: FailedLoad | undefined): Package[] {
  if (!failure) return [];
  const isNewer = (file: string): boolean =>
    (statSync(file, { throwIfNoEntry: false })?.ctimeMs ?? 0) >= failure.since - CLOCK_LAG;
  return [own, ...dependencies].filter(({ folder }) => filesIn(folder).some(isNewer));
}

/** Discovery reads a package.json in UTF-16. Node does not, and its error does not say why. */
export function explained(thrown: unknown, { own, dependencies }: Installation): unknown {
  const file = [own, ...dependencies].map(({ folder }) => join(folder, 'package.json')).find(hasZeroBytes);
  return file
    ? new Error(`${file} is saved as UTF-16, which Node cannot read. Save it as UTF-8.`, { cause: thrown })
    : thrown;
}

function hasZeroBytes(file: string): boolean {
  try {
    return readFileSync(file).includes(0);
  } catch {
    return false;
  }
}
