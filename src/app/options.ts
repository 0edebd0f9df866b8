import type { Registry } from '../container/registry.js';
import { aTree } from '../container/wiring/trees.js';
import {
  aBoolean,
  aFunction,
  aList,
  aRecord,
  expectOptions,
  having,
  isRecord,
  type Rule,
} from '../errors/arguments.js';
import type { Module, Plugin } from './modules/module.js';
import type { Store } from './storage/store.js';

/** In milliseconds, for each hook, clean-up or disposer on its own. `Infinity` is allowed. */
export interface Timeouts {
  /** For `upgrade`, `activate`, `boot`, `ready`, eager builds and loading a plugin. Default 30,000. */
  start: number;
  /** For `shutdown`, `deactivate`, `uninstall`, clean-ups and disposers. Default 10,000. */
  stop: number;
  /** How long a stop or a switch's disposal waits for open scopes and running handlers. Default 5,000. */
  drain: number;
}

/** How often a supervised plugin is restarted before it is left `failed`. */
export interface RestartLimit {
  /** Default 3. */
  restarts: number;
  /** The milliseconds in which those restarts count. Default 60,000. */
  within: number;
}

/**
 * A module typed by another installed copy, whose context the compiler cannot match with ours. It is checked at run
 * time.
 */
export type Foreign = Pick<Module, 'name'>;
type Plugins = ReadonlyArray<Plugin | Foreign>;

export interface AppOptions {
  /** On unless switched off. One that fails fails the start. */
  modules?: ReadonlyArray<Module | Foreign>;
  /** Off until activated. A function is asked again for an unknown name, to find newly installed plugins. */
  plugins?: Plugins | (() => Plugins | PromiseLike<Plugins>);
  /** Remembers switches and versions. The default forgets them with the app. */
  store?: Store;
  /** These win over what modules set. */
  parameters?: object;
  /** Builds unbound classes whose dependencies are known. Off by default, so that each service has an owner. */
  autowire?: boolean;
  /** How many independent modules may boot at once. Default 1. */
  concurrency?: number;
  timeouts?: Partial<Timeouts>;
  /** Under `run`, a plugin's uncaught exception or unhandled rejection restarts that plugin, and the app serves on. */
  supervise?: boolean | Partial<RestartLimit>;
  /** For tests: runs after every `register`, and what it rebinds always wins. */
  overrides?(this: void, c: Registry): void;
}

const aDuration: Rule = ['a number of milliseconds, 0 or more', (value) => typeof value === 'number' && value >= 0];

const aCount = (least: number): Rule => [
  `a whole number, ${least} or more`,
  (value) => value === Infinity || (Number.isInteger(value) && Number(value) >= least),
];

export const aSupervision: Rule = [
  'true, false, or a limit such as { restarts: 3, within: 60_000 }',
  (value) => typeof value === 'boolean' || isRecord(value),
];

export function expectRestartLimit(supervise: AppOptions['supervise']): void {
  if (isRecord(supervise)) expectOptions('supervise', supervise, { restarts: aCount(0), within: aDuration });
}

export function appOptionRules(): Record<string, Rule> {
  return {
    modules: aList,
    plugins: [
      'an array, or a function that gives one (is an await missing?)',
      (value) => Array.isArray(value) || typeof value === 'function',
    ],
    store: having('read', 'write', 'delete', 'lock', 'watch'),
    parameters: aTree,
    autowire: aBoolean,
    concurrency: aCount(1),
    timeouts: aRecord,
    supervise: aSupervision,
    overrides: aFunction,
  };
}

export function expectAppOptions(where: string, options: AppOptions | undefined): void {
  expectOptions(where, options, appOptionRules());
  expectOptions('timeouts', options?.timeouts, { start: aDuration, stop: aDuration, drain: aDuration });
  expectRestartLimit(options?.supervise);
}

/** Gives the default export of a `bootwright.config` file its types, and refuses a misspelt option. */
export function defineConfig(options: AppOptions): AppOptions {
  expectAppOptions('defineConfig()', options);
  return options;
}
