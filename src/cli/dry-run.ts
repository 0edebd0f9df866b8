import { isLazy, moduleIn } from '../app/modules/module.js';
import { together } from '../errors/error.js';
import { createApp, memoryStore, type AppOptions, type ModuleStatus, type Plugin, type Store } from '../index.js';
import { whileBooted, type Invocation } from './command.js';
import { inert } from './terminal.js';

/** Says what a switch would do, from an app that is booted on a copy of the store. */
export async function dryRun(
  state: 'on' | 'off',
  { terminal, argument: name, flags }: Invocation,
  options: AppOptions,
  modules: readonly ModuleStatus[],
): Promise<number> {
  const withReady = new Set<string>();
  const app = createApp({ ...notingReady(options, withReady), store: await installedCopy(options.store, modules) });
  const kind = state === 'on' ? 'activate' : 'deactivate';
  const { on, off, rebooted, problems } = await whileBooted(app, terminal, () =>
    app.preview(kind, name, { cascade: flags.cascade === true }),
  );
  if (problems[0]?.code === 'MODULE_NEEDED') throw problems[0];
  if (problems.length > 0) throw together('CHECK_FAILED', `Switching "${name}" ${state} would be refused`, problems);

  // No `ready` has run here, since it would open ports. So what those hooks read is not known.
  const isSwitch = on.length + off.length > 0;
  const isUnsure = (module: ModuleStatus): boolean =>
    isSwitch && module.state === 'on' && withReady.has(module.name) && ![...off, ...rebooted].includes(module.name);
  const mayReboot = modules.filter(isUnsure).map((module) => module.name);
  const lines = [
    ...[...on, ...off].map((module) => `Would switch "${inert(module)}" ${state}.`),
    ...rebooted.map((module) => `Would restart "${inert(module)}".`),
    ...mayReboot.map((module) => `Would restart "${inert(module)}" if its ready hook uses what changes.`),
  ];
  if (isSwitch && rebooted.length + mayReboot.length === 0) lines.push('No module would restart.');
  terminal.result(
    { dryRun: true, on, off, rebooted, mayReboot },
    lines.join('\n') || `"${inert(name)}" is ${state} already.`,
  );
  return 0;
}

/** A store in which every module that should be on has its present version, so that no once-only hook is due. */
async function installedCopy(original: Store | undefined, modules: readonly ModuleStatus[]): Promise<Store> {
  const store = memoryStore();
  const records = (await original?.read()) ?? [];
  const isOn = ({ name, state }: ModuleStatus): boolean =>
    state === 'on' || records.some((it) => it.name === name && it.on);
  await store.write([...records, ...modules.filter(isOn).map(({ name, version }) => ({ name, on: true, version }))]);
  return store;
}

/** The same modules and plugins. Those that have a `ready` hook add their name to `names` as they are listed or loaded. */
function notingReady(options: AppOptions, names: Set<string>): AppOptions {
  const noted = (plugin: Plugin): Plugin => {
    if (isLazy(plugin)) {
      const { name, version, error } = plugin;
      return { name, version, error, load: async () => noted(moduleIn(await plugin.load(), name)) };
    }
    if (plugin.ready !== undefined) names.add(plugin.name);
    return plugin;
  };
  const { modules = [], plugins = [] } = options;
  return {
    ...options,
    modules: modules.map(noted),
    plugins: async () => (typeof plugins === 'function' ? await plugins() : plugins).map(noted),
  };
}
