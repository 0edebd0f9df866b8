import { resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { BootwrightError, defineModule, type Module } from 'bootwright';
import { expectOptions } from '../expect-options.js';
import { fitted, type Path } from './fitting.js';
import { refusal, type Tree } from './refusal.js';
import { combined, overDefaults, type Section } from './settings.js';
import { fileSource, variableSource, type Source } from './sources.js';
import { merged } from './tree.js';
import { accepted, validated, type Outcome, type Schema } from './validation.js';

/** On a tree of parameters: gives the tree as it should lie on the layers below it. */
const FIT = Symbol.for('bootwright.fitParameters');

/** On a tree of parameters: says where its values come from, and how to read them again. */
const PROVIDER = Symbol.for('bootwright.parameterProvider');

const ENVIRONMENT = 'the environment';

export interface ConfigOptions {
  /** JSON, YAML, TOML and `.env` files. A later one wins over an earlier one. */
  files?: ReadonlyArray<string | { path: string; optional?: boolean }>;
  /** Such as `APP_`. Environment variables with it win over all files. Without one, the environment is not read. */
  envPrefix?: string;
  /** The default is `process.env`. */
  env?: Record<string, string | undefined>;
  /** Checks the merged settings. Its output, with defaults and conversions, becomes the parameters. */
  schema?: Schema;
  /** What relative paths start from. The default is the working directory. */
  cwd?: string;
}

/** The module `config`. It reads and validates in `register`, so that nothing boots on bad settings. */
export function config(options: ConfigOptions = {}): Module {
  expectConfigOptions('config()', options);
  return defineModule({
    name: 'config',
    register(c) {
      // Only the files are read again later. The app may change its folder, or delete a secret variable once it is read.
      const { cwd = '.', env = process.env } = options;
      c.setParameters(readerOf({ ...options, cwd: resolve(cwd), env: { ...env } })());
    },
  });
}

/** The same settings without a module: for an async schema, or when they are needed before `createApp`. */
export async function loadConfig(options: ConfigOptions = {}): Promise<Record<string, unknown>> {
  expectConfigOptions('loadConfig()', options);
  const given = read(options);
  return settingsOf(await validation(given, options), given);
}

/** The sources, and what they say together before any schema has seen it. */
interface Given {
  readonly sources: readonly Source[];
  readonly value: Tree;
}

/** Gives a function that reads the settings. While the sources say the same, it gives the same tree, and runs no schema. */
function readerOf(options: ConfigOptions): () => Tree {
  let last: { said: unknown; tree: Tree } | undefined;
  return function reread(): Tree {
    const given = read(options);
    const said = given.sources.map(({ origin, tree }) => [origin, tree]);
    if (last && isDeepStrictEqual(last.said, said)) return last.tree;
    const copy = structuredClone(said);
    const outcome = validation(given, options);
    if ('then' in outcome) {
      outcome.catch(() => {});
      throw new BootwrightError(
        'INVALID_CONFIG',
        'The schema is async, or a step of it threw. Pass "await loadConfig(options)" as the app’s "parameters" instead.',
      );
    }
    return (last = { said: copy, tree: settingsOf(outcome, given, reread) }).tree;
  };
}

function validation({ value }: Given, { schema }: ConfigOptions): Outcome | Promise<Outcome> {
  return schema ? validated(schema, value) : { value };
}

function settingsOf(outcome: Outcome, { sources, value }: Given, reread?: () => Tree): Tree {
  const fit = (tree: Tree, below: Tree, section?: Section): Tree =>
    fitted(section ? merged(value, tree) : tree, below, overDefaults(sources, section));
  const sourceOf = (path: Path): { kind: string; name?: string | undefined } => {
    const source = sources.findLast((it) => it.holds(path));
    if (!source) return { kind: 'default', name: 'config' };
    const isFile = source.origin !== ENVIRONMENT;
    return isFile ? { kind: 'file', name: source.origin } : { kind: 'environment', name: source.variableFor(path) };
  };
  const output = accepted(outcome, sources);
  // A schema may give a frozen object. `loadConfig` returns that as it is, and the module needs a copy to mark.
  const settings = reread && !Object.isExtensible(output) ? { ...output } : output;
  Reflect.defineProperty(settings, FIT, { value: fit, configurable: true });
  Reflect.defineProperty(settings, PROVIDER, { value: { sourceOf, reread }, configurable: true });
  return settings;
}

function read({ files = [], envPrefix, env = process.env, schema, cwd = '.' }: ConfigOptions): Given {
  const sources = files.flatMap((entry) => {
    const { path, optional = false } = typeof entry === 'string' ? { path: entry } : entry;
    const source = fileSource(resolve(cwd, path), envPrefix ?? '');
    if (!source && !optional) throw refusal(resolve(cwd, path), 'there is no such file');
    return source ?? [];
  });
  if (envPrefix !== undefined) sources.push(variableSource(env, envPrefix, ENVIRONMENT));
  return { sources, value: combined(sources, schema) };
}

function expectConfigOptions(where: string, options: ConfigOptions): void {
  expectOptions(where, options, ['files', 'envPrefix', 'env', 'schema', 'cwd']);
  const { files = [], envPrefix, schema } = options;
  const refuse = (problem: string): never => {
    throw new BootwrightError('INVALID_ARGUMENT', `In ${where}, ${problem}.`);
  };
  if (!Array.isArray(files as unknown)) refuse('"files" must be a list');
  for (const entry of files) {
    if (typeof (typeof entry === 'object' ? entry?.path : entry) !== 'string')
      refuse('a file is a path, or { path, optional }');
    if (typeof entry === 'object') expectOptions(`A file of ${where}`, entry, ['path', 'optional']);
  }
  if (envPrefix !== undefined && (typeof envPrefix !== 'string' || envPrefix === ''))
    refuse('"envPrefix" must be a non-empty string');
  if (schema !== undefined && typeof schema['~standard']?.validate !== 'function')
    refuse('"schema" must be a Standard Schema');
}
