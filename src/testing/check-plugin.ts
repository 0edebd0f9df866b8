import { expectModule, withMembers } from '../app/modules/module.js';
import { aFunction, expectOptions } from '../errors/arguments.js';
import { together, wrap } from '../errors/error.js';
import { BootwrightError, lifecycle, type Key, type Module, type ModuleContext } from '../index.js';
import { Leftovers } from './leftovers.js';
import { startAround, startOptions, type StartedModule, type StartModuleOptions } from './start-module.js';

export interface CheckPluginOptions extends StartModuleOptions {
  /** Runs each time that the plugin is on, to make it do what it does. */
  use?(this: void, started: StartedModule): unknown;
}

/**
 * Takes a plugin through on, off, on again, off and uninstall, and builds its singletons while it is on. It rejects with
 * the first step that fails, or with `LEFT_BEHIND`, which names each thing that the plugin opened and did not close.
 */
export async function checkPlugin(plugin: Module, options?: CheckPluginOptions): Promise<void> {
  expectModule(plugin);
  expectOptions('checkPlugin()', options, { ...startOptions(), use: aFunction });
  const { use, ...rest } = options ?? {};
  const { name } = plugin;
  const keys = new Set<Key>();
  const leftovers = new Leftovers();
  const started = await leftovers
    .around(() => startAround(notingKeys(plugin, keys), 'plugin', rest))
    .catch(async (error: unknown) => {
      await leftovers.collect();
      throw error;
    });
  const { app } = started;
  const failures: BootwrightError[] = [];
  app.on(lifecycle.failed, ({ error }) => void failures.push(error));

  const switchOn = async (): Promise<void> => {
    await app.activate(name);
    for (const key of keys) {
      const { lifetime, kind } = started.describe(key) ?? {};
      if (lifetime === 'singleton' && kind !== 'alias') await started.getAsync(key);
    }
    await use?.(started);
  };
  const steps = {
    'switched on': switchOn,
    'switched off': () => app.deactivate(name),
    'switched on again': switchOn,
    'switched off again': () => app.deactivate(name),
    uninstalled: () => app.uninstall(name),
  };

  let left: string[];
  try {
    for (const [step, take] of Object.entries(steps)) {
      await leftovers.watch(take).catch((cause: unknown) => {
        throw wrap('MODULE_FAILED', `Plugin "${name}" failed when it was ${step}`, cause, name);
      });
    }
  } finally {
    // The stop ends what the plugin has only made other modules open.
    await app.stop().catch((error: BootwrightError) => failures.push(error));
    left = await leftovers.collect();
  }
  if (failures.length > 0) throw together('MODULE_FAILED', `Plugin "${name}" did not come and go cleanly`, failures);
  const errors = left.map((it) => new BootwrightError('LEFT_BEHIND', it, { module: name }));
  const advice = 'Close each in c.defer() or in a disposer';
  if (errors.length > 0) throw together('LEFT_BEHIND', `Plugin "${name}" has left things behind. ${advice}`, errors);
}

/** The graph has only the names of keys, so the keys themselves are taken as they are bound. */
function notingKeys(plugin: Module, keys: Set<Key>): Module {
  const register = (c: ModuleContext): ReturnType<NonNullable<Module['register']>> => {
    const bind = c.bind.bind(c);
    Object.assign(c, { bind: (key: string) => (keys.add(key), bind(key)) });
    return plugin.register?.(c);
  };
  return withMembers(plugin, { register });
}
