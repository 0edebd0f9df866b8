// The commands that read and change the store. A running app follows them through it.

import { didYouMean } from '../../errors/suggest.js';
import { BootwrightError, lifecycle, type App, type AppOptions } from '../../index.js';
import { openApp, whileBooted, type Command, type Invocation } from '../command.js';
import { dryRun } from '../dry-run.js';
import { CommandError, errorData, inert } from '../terminal.js';

const FORGETFUL =
  'The app uses the memory store, so nothing would be remembered. Set "store" in its config, for example to fileStore(path).';
const DRY_RUN = {
  'dry-run': { type: 'boolean', summary: 'Change nothing, and say which modules would restart' },
} as const;
const STATE_COLORS = { on: 'green', off: 'dim', failed: 'red' } as const;

export const list: Command = {
  summary: 'Show each module and plugin, and whether it is on',
  examples: ['bootwright list', 'bootwright list --json'],
  async run(invocation) {
    const { terminal } = invocation;
    const { app, options } = await openApp(invocation);
    await app.check();
    if (forgets(options)) terminal.note(FORGETFUL);
    const modules = app.status();
    const rows = modules.map(({ name, version = '-', state, error }) => ({ name: inert(name), version, state, error }));
    const width = (column: 'name' | 'version'): number =>
      rows.reduce((widest, row) => Math.max(widest, row[column].length), 0);
    const [names, versions] = [width('name'), width('version')];
    const lines = rows.map(({ name, version, state, error }) => {
      const why = error ? `\n  ${inert(error.message, true).replaceAll('\n', '\n  ')}` : '';
      return `${name.padEnd(names)}  ${version.padEnd(versions)}  ${terminal.paint(STATE_COLORS[state], state)}${why}`;
    });
    terminal.result(
      modules.map(({ error, ...status }) => ({ ...status, error: error && errorData(error) })),
      lines.join('\n') || 'The app has no modules.',
    );
    return 0;
  },
};

export const activate: Command = {
  summary: 'Switch a module on, with what it requires',
  argument: '<module>',
  options: DRY_RUN,
  examples: ['bootwright activate search', 'bootwright activate search --dry-run'],
  run: (invocation) => switchTo('on', invocation, (app, name) => app.activate(name)),
};

export const deactivate: Command = {
  summary: 'Switch a module off',
  argument: '<module>',
  options: { cascade: { type: 'boolean', summary: 'Also switch off the modules that need it' }, ...DRY_RUN },
  examples: ['bootwright deactivate search', 'bootwright deactivate database --cascade'],
  run: (invocation) =>
    switchTo('off', invocation, (app, name) => app.deactivate(name, { cascade: invocation.flags.cascade === true })),
};

export const uninstall: Command = {
  summary: 'Drop the data and the record of a module that is off',
  argument: '<module>',
  options: { yes: { type: 'boolean', short: 'y', summary: 'Do not ask first' } },
  examples: ['bootwright uninstall views', 'bootwright uninstall views --yes'],
  async run(invocation) {
    const { terminal, argument: name, flags } = invocation;
    const { app } = await openFor(invocation);
    const isSure = flags.yes === true || (await terminal.confirm(`Uninstall "${name}" and let it drop its data?`));
    if (!isSure) throw new CommandError('Nothing was uninstalled. Answer "y", or pass --yes.');
    await whileBooted(app, terminal, () => app.uninstall(name));
    terminal.result({ uninstalled: name }, `Uninstalled "${inert(name)}".`);
    return 0;
  },
};

async function switchTo(
  state: 'on' | 'off',
  invocation: Invocation,
  change: (app: App, name: string) => Promise<void>,
): Promise<number> {
  const { terminal, argument: name } = invocation;
  const { app, options, before } = await openFor(invocation);
  if (invocation.flags['dry-run']) return dryRun(state, invocation, options, app.status());
  const switched = new Set<string>();
  app.on(lifecycle.switched, (event) => event.state === state && switched.add(event.module));
  await whileBooted(app, terminal, () => change(app, name));
  // A plugin that had failed is not running, so switching it off publishes nothing.
  if (before !== state) switched.add(name);
  const lines = [...switched].map((module) => `Switched "${inert(module)}" ${state}.`);
  terminal.result({ state, switched: [...switched] }, lines.join('\n') || `"${inert(name)}" is ${state} already.`);
  return 0;
}

/** The app, once it is clear that a change would last and that the module exists. Nothing has booted by then. */
async function openFor(invocation: Invocation): Promise<{ app: App; options: AppOptions; before: string }> {
  const { app, options } = await openApp(invocation);
  if (forgets(options) && !invocation.flags['dry-run']) throw new CommandError(FORGETFUL);
  await app.check();
  const name = invocation.argument;
  const modules = app.status();
  const before = modules.find((module) => module.name === name)?.state;
  if (before) return { app, options, before };
  const hint =
    didYouMean(
      name,
      modules.map((module) => module.name),
    ) || ' "bootwright list" shows them all.';
  throw new BootwrightError('UNKNOWN_MODULE', `There is no module named "${name}".${hint}`, { module: name });
}

function forgets({ store }: AppOptions): boolean {
  return store === undefined || store.volatile === true;
}
