import { expectModule, requirementsOf } from '../app/modules/module.js';
import { lowestVersionIn } from '../app/modules/versions.js';
import { appOptionRules } from '../app/options.js';
import { aBoolean, aFunction, expectOptions, type Rule } from '../errors/arguments.js';
import { createApp, type App, type AppOptions, type Module, type Registry } from '../index.js';

export interface StartModuleOptions extends Omit<AppOptions, 'plugins'> {
  /** Binds what the module uses and does not bind itself. To replace one of its own services, use `overrides`. */
  standIns?(this: void, c: Registry): void;
  /** `false` leaves out the `ready` hooks. */
  ready?: boolean;
}

/** A running module. It resolves private services too, and emits and handles hooks. Disposing it stops the app. */
export interface StartedModule extends Registry {
  readonly app: App;
  stop(this: void): Promise<void>;
  [Symbol.asyncDispose](): Promise<void>;
}

export function startOptions(): Record<string, Rule> {
  const { plugins: _, ...rules } = appOptionRules();
  return { ...rules, standIns: aFunction, ready: aBoolean };
}

/**
 * Starts an app of this module alone. Each module that it `requires`, and that is not among `modules`, is stood in for
 * by an empty one of a fitting version.
 */
export async function startModule(module: Module, options?: StartModuleOptions): Promise<StartedModule> {
  expectModule(module);
  expectOptions('startModule()', options, startOptions());
  return startAround(module, options);
}

/**
 * With `plugins`, the subject is one of those, and is off at first. The app also finds what is added to that list
 * later.
 */
export async function startAround(
  subject: Module,
  { standIns, ready, modules = [], overrides, ...options }: StartModuleOptions = {},
  plugins?: readonly Module[],
): Promise<StartedModule> {
  const others = [{ name: 'stand-ins', register: standIns }, ...(await absentees([subject, ...modules])), ...modules];
  let access!: Registry;
  const app = createApp({
    ...options,
    ...(plugins ? { modules: others, plugins: () => [...plugins] } : { modules: [...others, subject] }),
    // The overrides may use any module's private keys.
    overrides: (c) => ((access = c), overrides?.(c)),
  });
  await app.start({ ready });
  const stop = (): Promise<void> => app.stop();
  return Object.assign(access, { app, stop, [Symbol.asyncDispose]: stop });
}

async function absentees(modules: readonly Module[]): Promise<Module[]> {
  const required = modules.flatMap(requirementsOf).filter(([name]) => !modules.some((it) => it.name === name));
  const names = new Set(required.map(([name]) => name));
  const rangesOf = (name: string): string[] => required.filter(([it]) => it === name).map(([, range]) => range);
  return Promise.all([...names].map(async (name) => ({ name, version: await lowestVersionIn(rangesOf(name)) })));
}
