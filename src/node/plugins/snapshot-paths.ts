import { realpathSync } from 'node:fs';
import { resolve, sep } from 'node:path';

/** How the name of a snapshot's temporary folder begins. Six random characters follow. */
export const SNAPSHOT_PREFIX = 'bootwright-plugin-';

const IN_SNAPSHOT = new RegExp(`^.*[\\\\/]${SNAPSHOT_PREFIX}[a-zA-Z\\d]{6}(?=[\\\\/])`);

/**
 * Where a file is loaded from, if its path leads through a link in a snapshot. Under `--preserve-symlinks` Node does
 * not follow those links, and would load what lies behind them a second time.
 */
export function behindLinks(file: string): string | undefined {
  if (!IN_SNAPSHOT.test(file)) return undefined;
  const real = realpathSync(file);
  if (real === file) return undefined;
  return IN_SNAPSHOT.test(real) ? real : resolve(sep, file.replace(IN_SNAPSHOT, ''));
}
