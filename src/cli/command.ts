import { createApp, type App, type AppOptions } from '../index.js';
import { enableTypeScript, findConfig, importOptions } from './config-file.js';
import type { Terminal } from './terminal.js';
import { warnOfFailures } from './warnings.js';

export interface Option {
  readonly type: 'string' | 'boolean';
  readonly short?: string;
  /** What help shows after the option's name. A boolean option that has this may be given as `--name=value`. */
  readonly value?: string;
  readonly multiple?: boolean;
  readonly summary: string;
}

export interface Invocation {
  readonly cwd: string;
  readonly terminal: Terminal;
  /** Empty when an optional argument was left out. */
  readonly argument: string;
  /** Every argument, for a command that takes several. */
  readonly all: readonly string[];
  readonly flags: Readonly<Record<string, string | boolean | readonly string[] | undefined>>;
  readonly outlastsPlugins?: boolean | undefined;
  /** Makes a plugin's stray errors warnings. It is missing where the command does not have its process to itself. */
  readonly warnOfStrays?: ((app: App) => void) | undefined;
}

export interface Command {
  readonly summary: string;
  /** `<name>` when it is required, `[name]` when not. */
  readonly argument?: string;
  readonly takesSeveral?: true;
  readonly options?: Readonly<Record<string, Option>>;
  readonly examples: readonly string[];
  /** Set for the commands that deal with a bad plugin. They outlast its stray errors even without `supervise`. */
  readonly outlastsPlugins?: true;
  /** Resolves to the exit code. */
  run(invocation: Invocation): Promise<number>;
}

export async function loadOptions(invocation: Invocation): Promise<AppOptions> {
  const file = findConfig(invocation);
  await enableTypeScript(file, invocation.cwd);
  return importOptions(file);
}

export async function openApp(invocation: Invocation): Promise<{ app: App; options: AppOptions }> {
  const options = await loadOptions(invocation);
  const app = createApp(options);
  if (options.supervise || invocation.outlastsPlugins) invocation.warnOfStrays?.(app);
  return { app, options };
}

/** Runs `work` on a booted app that is never made ready, and so opens no port. */
export async function whileBooted<T>(app: App, terminal: Terminal, work: () => T | Promise<T>): Promise<T> {
  warnOfFailures(app, terminal);
  await app.start({ ready: false });
  let result: T;
  try {
    result = await work();
  } catch (error) {
    await app.stop().catch((also: unknown) => terminal.error(also));
    throw error;
  }
  await app.stop();
  return result;
}
