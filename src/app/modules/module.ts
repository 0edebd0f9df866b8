import {
  aFunction,
  aName,
  expect,
  expectOptions,
  invalid,
  isObject,
  isRecord,
  mustBe,
  type Rule,
} from '../../errors/arguments.js';
import { BootwrightError } from '../../errors/error.js';
import type { Synchronous } from '../../hooks/hook.js';
import type { Registry } from '../../container/registry.js';

/** The container as one module sees it. What is registered through it goes when the module does. */
export interface ModuleContext extends Registry {
  /**
   * Once aborted it stays so. That of `register` lasts until the module is off or the app stops, and that of `boot`
   * and `ready` until that boot is taken down. A timeout aborts it too. `shutdown` gets a fresh one.
   */
  readonly signal: AbortSignal;
  /** Runs `cleanup` when the module shuts down, latest first. Those of `ready` run before a stop drains. */
  defer(cleanup: () => unknown): void;
  /** Asks the app to stop, without waiting for it. */
  requestStop(): void;
}

/** A part of an app. All hooks but `register` may return a promise. */
export interface Module {
  readonly name: string;
  /** A semantic version. */
  readonly version?: string | undefined;
  /** One line on what it does, for `bootwright list` and `status()`. */
  readonly description?: string | undefined;
  /** Modules that must be on and boot first: their names, or a record of name to version range. */
  readonly requires?: readonly string[] | Readonly<Record<string, string>> | undefined;
  /** Every start, before any `boot`. It cannot resolve, but may take lazy handles and read given parameters. */
  register?(c: ModuleContext): Synchronous;
  /** Once, when `version` is newer than the stored one. Never on a first install. */
  upgrade?(c: ModuleContext, from: string): unknown;
  /** Once per switch from off to on, remembered across restarts. */
  activate?(c: ModuleContext): unknown;
  /**
   * Every start, after the modules it needs. It must be able to run again: a switch reboots the module for what it has
   * read.
   */
  boot?(c: ModuleContext): unknown;
  /** After every module has booted. Like `boot`, it must be able to run again. */
  ready?(c: ModuleContext): unknown;
  /**
   * Undoes `boot`, in reverse order. In a switch it does not wait for requests, so close what those use in a disposer.
   */
  shutdown?(c: ModuleContext): unknown;
  /** Once per switch from on to off, after `shutdown`, while its services still resolve. Not at a stop. */
  deactivate?(c: ModuleContext): unknown;
  /** On request, for a module that is off. */
  uninstall?(c: ModuleContext): unknown;
}

/** A plugin whose code is not loaded while it is off. */
export interface LazyPlugin {
  readonly name: string;
  readonly version?: string | undefined;
  readonly description?: string | undefined;
  /** Gives the module, or a namespace whose default export it is. */
  load(): Module | { default: Module } | PromiseLike<Module | { default: Module }>;
  /** Why it is known to be unusable. It is then listed as `failed`, and never loaded. */
  readonly error?: BootwrightError | undefined;
}

/**
 * The key under which a discovered plugin has the function that discovers again. An app that got only the list needs it
 * to upgrade.
 */
export const RELIST: symbol = /* @__PURE__ */ Symbol.for('bootwright.relist');

/** The key under which a discovered plugin has its folder, in each form that a stack trace may show. */
export const PLACES: symbol = /* @__PURE__ */ Symbol.for('bootwright.places');

export type Plugin = Module | LazyPlugin;

export const aVersion: Rule = [
  'a semantic version such as "1.2.3"',
  (value) => typeof value === 'string' && /^v?(0|[1-9]\d*)(\.(0|[1-9]\d*)){2}(-[\w.-]+)?(\+[\w.-]+)?$/.test(value),
];
const aText: Rule = ['a string', (value) => typeof value === 'string'];
const aRequirement: Rule = [
  'a list of names, or a record of name to version range',
  (value) =>
    (Array.isArray(value) || isRecord(value)) && Object.values(value).every((item) => typeof item === 'string'),
];
const MEMBERS: Record<string, Rule> = {
  name: aName,
  version: aVersion,
  description: aText,
  requires: aRequirement,
  register: aFunction,
  upgrade: aFunction,
  activate: aFunction,
  boot: aFunction,
  ready: aFunction,
  shutdown: aFunction,
  deactivate: aFunction,
  uninstall: aFunction,
};
const PLUGIN_MEMBERS: Record<string, Rule> = {
  name: aName,
  version: aVersion,
  description: aText,
  load: aFunction,
  error: ['an error', isObject],
};

/** Gives a module its types, and refuses a misspelt member. */
export function defineModule(module: Module): Module {
  expectModule(module);
  return module;
}

export function isLazy(plugin: Plugin): plugin is LazyPlugin {
  return (
    isObject(plugin) &&
    'load' in plugin &&
    !Object.keys(MEMBERS).some((name) => MEMBERS[name] === aFunction && name in plugin)
  );
}

export function expectPlugin(plugin: Plugin): void {
  expectShape(plugin, isLazy(plugin) ? PLUGIN_MEMBERS : MEMBERS);
}

export function expectModule(module: unknown): asserts module is Module {
  expectShape(module, MEMBERS);
}

function expectShape(given: unknown, members: Record<string, Rule>): void {
  if (typeof given === 'function')
    throw invalid(`A module must be an object. Call ${given.name || 'the function'}, or build it with new.`);
  if (!isObject(given)) throw mustBe('A module', 'an object', given);
  expect('The name of a module', aName, given.name);
  // An unknown member of an object literal is a typo. An instance of a class may have any, even an unrelated
  // `description`.
  const names = Object.keys(members).filter((name) => name !== 'description');
  const known = isRecord(given) ? given : Object.fromEntries(names.map((name) => [name, given[name]]));
  expectOptions(`module "${String(given.name)}"`, known, members);
}

/** The module in what a plugin's `load` gave. Compiled CommonJS wraps its default export twice. */
export function moduleIn(loaded: unknown, name: string): Module {
  let found = loaded;
  for (let depth = 0; depth < 2 && isObject(found) && found.default !== undefined; depth++) found = found.default;
  const refuse = (problem: string): BootwrightError => new BootwrightError('INVALID_PLUGIN', problem);
  if (!isObject(found) || typeof found === 'function' || found.name === undefined) {
    throw refuse('Its default export is not a module. Write "export default defineModule({ ... })".');
  }
  expectModule(found);
  if (found.name !== name) throw refuse(`Its module is named "${found.name}". The two names must agree.`);
  return found;
}

/** The module with some members changed. Its other hooks still run on the original, which may have private fields. */
export function withMembers(module: Module, changes: Partial<Module>): Module {
  const members = Object.keys(MEMBERS).flatMap((name) => {
    const value: unknown = Reflect.get(module, name);
    if (value === undefined || !MEMBERS[name]![1](value)) return [];
    return [[name, typeof value === 'function' ? value.bind(module) : value] as const];
  });
  return { ...Object.fromEntries(members), name: module.name, ...changes };
}

/** What a module requires, as pairs of name and range. */
export function requirementsOf({ requires }: Module): Array<[name: string, range: string]> {
  if (!requires) return [];
  return Array.isArray(requires) ? requires.map((name: string) => [name, '*']) : Object.entries(requires);
}
