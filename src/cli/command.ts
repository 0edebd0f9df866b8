import { createApp, lifecycle, type App, type AppOptions } from '../index.js';
import { enableTypeScript, findConfig, importOptions } from './config-file.js';
import type { Terminal } from './terminal.js';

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
  readonly flags: Readonly<Record<string, string | boolean | readonly string[] | undefined>>;
}

export interface Command {
  readonly summary: string;
  /** `<name>` when it is required, `[name]` when not. */
  readonly argument?: string;
  readonly options?: Readonly<Record<string, Option>>;
  readonly examples: readonly string[];
  /** Resolves to the exit code. */
  run(invocation: Invocation): Promise<number>;
}

export async function openApp(invocation: Invocation): Promise<{ app: App; options: AppOptions }> {
  const file = findConfig(invocation);
  await enableTypeScript(file, invocation.cwd);
  const options = await importOptions(file);
  return { app: createApp(options), options };
}

/** Runs `work` on a booted app that is never made ready, and so opens no port. */
export async function whileBooted<T>(app: App, terminal: Terminal, work: () => T | Promise<T>): Promise<T> {
  app.on(lifecycle.failed, ({ error }) => terminal.error(error, 'warning'));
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
