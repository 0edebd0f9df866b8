import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expectAppOptions, type AppOptions } from '../app/options.js';
import { isRecord } from '../errors/arguments.js';
import { BootwrightError, wrap } from '../errors/error.js';
import { messageOf } from '../errors/thrown.js';
import { beforeTsx, entryOf, NEEDS_SWC } from '../typescript/compiler.js';

export const CONFIG_NAMES = ['ts', 'mts', 'js', 'mjs'].map((extension) => `bootwright.config.${extension}`);

/** Where the TypeScript starter's build puts its config. */
const BUILT_CONFIG = 'dist/bootwright.config.js';

let lacksSwc = false;

/** The options of `createApp`, from the default export of a config file. A TypeScript one needs `enableTypeScript`. */
export async function importOptions(file: string): Promise<AppOptions> {
  let loaded: unknown;
  try {
    loaded = ((await import(pathToFileURL(file).href)) as { default?: unknown }).default;
  } catch (error) {
    const failure = wrap('INVALID_CONFIG', `${file} could not be loaded`, error);
    // Libraries such as TypeORM tell the user to switch on an option that is on already.
    if (lacksSwc && /metadata/i.test(messageOf(error))) failure.message += `\n  ${NEEDS_SWC}`;
    throw failure;
  }
  // Compiled to CommonJS, a default export is wrapped once more.
  const options = isRecord(loaded) && 'default' in loaded ? loaded.default : loaded;
  if (!isRecord(options))
    throw new BootwrightError('INVALID_CONFIG', `${file} must end in "export default defineConfig({ ... })".`);
  expectAppOptions(file, options);
  return options;
}

type Place = { readonly cwd: string; readonly flags: { readonly config?: unknown } };

/**
 * Like `findSourceConfig`. But in production, where the usual file or its compiler is missing, it gives the built one.
 */
export function findConfig(place: Place): string {
  const { cwd, flags } = place;
  const built = join(cwd, BUILT_CONFIG);
  const isOutOfReach = (file: string): boolean => isTypeScript(file) && entryOf('tsx', cwd) === undefined;
  const isBuilt = flags.config === undefined && existsSync(built) && usualConfigsIn(cwd).every(isOutOfReach);
  return isBuilt ? built : findSourceConfig(place);
}

function usualConfigsIn(cwd: string): string[] {
  return CONFIG_NAMES.map((name) => join(cwd, name)).filter(existsSync);
}

/** The given config file, or else the usual one. */
export function findSourceConfig({ cwd, flags }: Place): string {
  const given = flags.config as string | undefined;
  const found = given === undefined ? usualConfigsIn(cwd) : [resolve(cwd, given)].filter(existsSync);
  if (found.length === 1) return found[0]!;
  const missing =
    given === undefined
      ? `bootwright.config.{ts,mts,js,mjs} in ${cwd}. Run "bootwright init", or pass --config`
      : `file ${resolve(cwd, given)}`;
  const message =
    found.length === 0
      ? `There is no ${missing}.`
      : `There are several config files: ${found.join(', ')}. Keep one, or pass --config.`;
  throw new BootwrightError('INVALID_CONFIG', message);
}

/**
 * If the config file is TypeScript, this lets the process import TypeScript from now on. `read` is told of each
 * tsconfig file that applies.
 */
export async function enableTypeScript(file: string, cwd: string, read?: (file: string) => void): Promise<void> {
  if (!isTypeScript(file)) return;
  const tsx = entryOf('tsx', dirname(file));
  if (tsx === undefined)
    throw new BootwrightError(
      'MISSING_PACKAGE',
      `${file} is TypeScript, which loads through tsx. Run: npm install --save-dev tsx`,
    );
  const afterTsx = beforeTsx(dirname(file), cwd, read);
  await import(pathToFileURL(tsx).href);
  lacksSwc = !afterTsx();
}

export function isTypeScript(file: string): boolean {
  return /\.[cm]?ts$/i.test(file);
}
