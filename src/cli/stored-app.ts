import { didYouMean } from '../errors/suggest.js';
import { BootwrightError, type App, type AppOptions, type ModuleStatus } from '../index.js';
import { openApp, type Invocation } from './command.js';
import { CommandError } from './terminal.js';

export const FORGETFUL =
  'The app uses the memory store, so nothing would be remembered. Set "store" in its config, for example to fileStore(path).';

export function forgets({ store }: AppOptions): boolean {
  return store === undefined || store.volatile === true;
}

/** The app, once it is clear that a change would last. It knows its modules, and nothing has booted. */
export async function openStored(invocation: Invocation): Promise<{ app: App; options: AppOptions }> {
  const { app, options } = await openApp(invocation);
  if (forgets(options) && !invocation.flags['dry-run']) throw new CommandError(FORGETFUL);
  await app.check();
  const { argument: name } = invocation;
  const isListed = !name || app.status().some((it) => it.name === name);
  if (!isListed && (await options.store?.read())?.some((it) => it.name === name && it.on)) {
    const message = `There is no module named "${name}" here, though the store has it on. Install it again first, or switch it off with "bootwright deactivate ${name} --force".`;
    throw new BootwrightError('UNKNOWN_MODULE', message, { module: name });
  }
  return { app, options };
}

export function statusOf(app: App, name: string): ModuleStatus {
  const modules = app.status();
  const status = modules.find((module) => module.name === name);
  if (status) return status;
  const names = modules.map((module) => module.name);
  const hint = didYouMean(name, names) || ' "bootwright list" shows them all.';
  throw new BootwrightError('UNKNOWN_MODULE', `There is no module named "${name}".${hint}`, { module: name });
}
