import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { findTsconfig, parseTsconfig, type TsConfigResult } from 'get-tsconfig';
import { wrap } from '../errors/error.js';

/**
 * The tsconfig for an app whose config file is in `folder`. It is the one that tsx's own variable names, or else the
 * one in that folder, or else the nearest above the working directory, or above the folder.
 */
export function findTsconfigFor(folder: string, cwd: string): string | undefined {
  const [named, beside] = [process.env.TSX_TSCONFIG_PATH, join(folder, 'tsconfig.json')];
  if (named) return resolve(cwd, named);
  return existsSync(beside) ? beside : (findTsconfig(cwd) ?? findTsconfig(folder));
}

/** The tsconfig, merged with those that it extends. `read` is told of each of their files, even if one is broken. */
export function readTsconfig(path: string, read: (file: string) => void): TsConfigResult {
  // The library notes each call that it makes to `fs` here, as "method:path:options".
  const calls = new Map<string, string>();
  read(path);
  try {
    return { path, config: parseTsconfig(path, calls) };
  } catch (error) {
    throw wrap('INVALID_CONFIG', `${path} could not be read`, error);
  } finally {
    for (const call of calls.keys()) {
      const file = /^(?:readFileSync|existsSync):(.*\.jsonc?)(?::utf8)?$/.exec(call)?.[1];
      if (file !== undefined) read(file);
    }
  }
}
