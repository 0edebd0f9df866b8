import { isLazy, moduleIn, requirementsOf } from '../app/modules/module.js';
import { reachable } from '../container/graph/components.js';
import { together } from '../errors/error.js';
import {
  createApp,
  type App,
  type AppOptions,
  type Module,
  type ModuleStatus,
  type Plugin,
  type Preview,
} from '../index.js';
import { whileBooted, type Invocation } from './command.js';
import { installedCopy } from './installed-copy.js';
import { inert } from './terminal.js';

export const DRY_RUN = {
  'dry-run': { type: 'boolean', summary: 'Change nothing, and say which modules would restart' },
} as const;

interface Rehearsal {
  /** What the change does, as the subject of a sentence. */
  readonly subject: string;
  /** What it would do beside switching modules. */
  readonly lines?: readonly string[];
  /** What to say if it would do nothing. */
  readonly idle?: string;
  preview(this: void, app: App): Promise<Preview>;
}

/** Says what a change would do, from an app that is booted on a copy of the store. */
export async function dryRun(
  { terminal }: Invocation,
  options: AppOptions,
  modules: readonly ModuleStatus[],
  { subject, lines: own = [], idle = '', preview }: Rehearsal,
): Promise<number> {
  const code = new Map<string, Module>();
  const app = createApp({ ...notingCode(options, code), store: await installedCopy(options.store, modules) });
  const { on, off, rebooted, problems } = await whileBooted(app, terminal, () => preview(app));
  if (problems[0]?.code === 'MODULE_NEEDED') throw problems[0];
  if (problems.length > 0) throw together('CHECK_FAILED', `${subject} would be refused`, problems);

  // No `ready` has run here, since it would open ports. So what those hooks read is not known.
  const isSwitch = own.length + on.length + off.length > 0;
  const staying = app.status().filter((it) => it.state === 'on' && ![...off, ...rebooted].includes(it.name));
  const mayRestart = (module: string): boolean =>
    [...reachable([module], requiredBy)].some((it) => code.get(it)?.ready !== undefined);
  const requiredBy = (module: string): string[] => requirementsOf(code.get(module)!).map(([required]) => required);
  const mayReboot = isSwitch ? staying.map((it) => it.name).filter(mayRestart) : [];
  const readyHook = (module: string): string =>
    code.get(module)!.ready ? 'its ready hook' : 'the ready hook of a module that it requires';
  const lines = [
    ...own,
    ...on.map((module) => `Would switch "${inert(module)}" on.`),
    ...off.map((module) => `Would switch "${inert(module)}" off.`),
    ...rebooted.map((module) => `Would restart "${inert(module)}".`),
    ...mayReboot.map((module) => `Would restart "${inert(module)}" if ${readyHook(module)} uses what changes.`),
  ];
  if (isSwitch && rebooted.length + mayReboot.length === 0) lines.push('No module would restart.');
  terminal.result({ dryRun: true, on, off, rebooted, mayReboot }, lines.join('\n') || idle);
  return 0;
}

/** The same modules and plugins. Each joins `code` as it is listed or loaded. */
function notingCode(options: AppOptions, code: Map<string, Module>): AppOptions {
  const noted = (plugin: Plugin): Plugin => {
    if (isLazy(plugin)) {
      const { name, version, error } = plugin;
      return { name, version, error, load: async () => noted(moduleIn(await plugin.load(), name)) };
    }
    code.set(plugin.name, plugin);
    return plugin;
  };
  const { modules = [], plugins = [] } = options;
  return {
    ...options,
    modules: modules.map(noted),
    plugins: async () => (typeof plugins === 'function' ? await plugins() : plugins).map(noted),
  };
}
