import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expectAppOptions, type AppOptions } from '../app/options.js';
import { isRecord } from '../errors/arguments.js';
import { BootwrightError, wrap } from '../errors/error.js';

export const CONFIG_NAMES = ['ts', 'mts', 'js', 'mjs'].map((extension) => `bootwright.config.${extension}`);

/** The options of `createApp`, from the default export of a config file. A TypeScript one needs `enableTypeScript`. */
export async function importOptions(file: string): Promise<AppOptions> {
  let loaded: unknown;
  try {
    loaded = ((await import(pathToFileURL(file).href)) as { default?: unknown }).default;
  } catch (error) {
    throw wrap('INVALID_CONFIG', `${file} could not be loaded`, error);
  }
  // Compiled to CommonJS, a default export is wrapped once more.
  const options = isRecord(loaded) && 'default' in loaded ? loaded.default : loaded;
  if (!isRecord(options))
    throw new BootwrightError('INVALID_CONFIG', `${file} must end in "export default defineConfig({ ... })".`);
  expectAppOptions(file, options);
  return options;
}

/** The given config file, or else the usual one. */
export function findConfig({ cwd, flags }: { cwd: string; flags: { config?: unknown } }): string {
  const given = flags.config as string | undefined;
  const found = (given === undefined ? CONFIG_NAMES.map((name) => join(cwd, name)) : [resolve(cwd, given)]).filter(
    existsSync,
  );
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

/** For a TypeScript file it uses the project's tsx, or else one beside this package. That stays on, for later imports. */
export async function enableTypeScript(file: string): Promise<void> {
  if (!/\.[cm]?ts$/i.test(file)) return;
  let entry: string;
  try {
    entry = createRequire(import.meta.url).resolve('tsx', { paths: [resolve(file, '..'), import.meta.dirname] });
  } catch (cause) {
    throw new BootwrightError(
      'MISSING_PACKAGE',
      `${file} is TypeScript, which loads through tsx. Run: npm install --save-dev tsx`,
      { cause },
    );
  }
  await import(pathToFileURL(entry).href);
}
