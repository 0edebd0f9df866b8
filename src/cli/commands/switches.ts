// The commands that switch modules in the store. A running app follows them through it.

import { lifecycle, type App } from '../../index.js';
import { whileBooted, type Command, type Invocation } from '../command.js';
import { DRY_RUN, dryRun } from '../dry-run.js';
import { forceOff } from '../force-off.js';
import { expectAgreement, Processes, WAIT } from '../processes.js';
import { openStored, statusOf } from '../stored-app.js';
import { CommandError, inert } from '../terminal.js';

const OPTIONS = { ...DRY_RUN, ...WAIT } as const;

export const activate: Command = {
  summary: 'Switch a module on, with what it requires',
  argument: '<module>',
  options: OPTIONS,
  examples: ['bootwright activate search', 'bootwright activate search --dry-run'],
  run: (invocation) => switchTo('on', invocation, (app, name) => app.activate(name)),
};

export const deactivate: Command = {
  summary: 'Switch a module off',
  argument: '<module>',
  options: {
    cascade: { type: 'boolean', summary: 'Also switch off the modules that need it' },
    force: { type: 'boolean', summary: 'Only record it as off, without loading or booting anything' },
    ...OPTIONS,
  },
  examples: [
    'bootwright deactivate search',
    'bootwright deactivate database --cascade',
    'bootwright deactivate search --force',
  ],
  outlastsPlugins: true,
  run: (invocation) =>
    invocation.flags.force
      ? forceOff(invocation)
      : switchTo('off', invocation, (app, name) =>
          app.deactivate(name, { cascade: invocation.flags.cascade === true }),
        ),
};

export const uninstall: Command = {
  summary: 'Drop the data, the settings and the record of a module that is off',
  argument: '<module>',
  options: { yes: { type: 'boolean', short: 'y', summary: 'Do not ask first' }, ...WAIT },
  examples: ['bootwright uninstall views', 'bootwright uninstall views --yes'],
  outlastsPlugins: true,
  async run(invocation) {
    const { terminal, argument: name, flags } = invocation;
    const { app, options } = await openStored(invocation);
    const { state } = statusOf(app, name);
    const processes = new Processes(options.store, invocation);
    const isSure = flags.yes === true || (await terminal.confirm(`Uninstall "${name}" and let it drop its data?`));
    if (!isSure) throw new CommandError('Nothing was uninstalled. Answer "y", or pass --yes.');
    const answers =
      state === 'off' ? await processes.ask({ kind: 'follow', modules: [name], retry: true, drain: true }) : [];
    expectAgreement(answers, `Nothing was uninstalled, because "${name}" may still be running`, name);
    await whileBooted(app, terminal, () => app.uninstall(name));
    // Each process drops the code that it has loaded, before the package can be installed anew.
    await processes.ask({ kind: 'follow', modules: [name], retry: true });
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
  const { app, options } = await openStored(invocation);
  const before = statusOf(app, name).state;
  const processes = new Processes(options.store, invocation);
  if (invocation.flags['dry-run']) {
    const [kind, cascade] = [state === 'on' ? 'activate' : 'deactivate', invocation.flags.cascade === true] as const;
    return dryRun(invocation, options, app.status(), {
      subject: `Switching "${name}" ${state}`,
      idle: `"${inert(name)}" is ${state} already.`,
      preview: (copy) => copy.preview(kind, name, { cascade }),
    });
  }
  const switched = new Set<string>();
  app.on(lifecycle.switched, (event) => event.state === state && switched.add(event.module));
  const running = state === 'off' ? await processes.list() : [];
  const wasRunning = running.some(({ modules }) => modules.some((it) => it.name === name && it.state === 'on'));
  const hasFailed = await whileBooted(app, terminal, async () => {
    const { error } = statusOf(app, name);
    await change(app, name);
    return error !== undefined;
  });
  if (wasRunning && hasFailed) {
    const warning = `"${name}" fails here, so its deactivate hook has not run, though a process had it on.`;
    terminal.error(new CommandError(warning), 'warning');
  }
  // A plugin that had failed is not running, so switching it off publishes nothing.
  if (before !== state) switched.add(name);
  const modules = [...new Set([...switched, name])];
  const answers = await processes.ask({ kind: 'follow', modules, retry: switched.size === 0 });
  expectAgreement(answers, `"${name}" is recorded as ${state}, but not every running process has followed`, name);

  const lines = [...switched].map((module) => `Switched "${inert(module)}" ${state}.`);
  const followed = answers.map(({ origin }) => origin);
  terminal.result(
    { state, switched: [...switched], ...(followed.length > 0 && { followed }) },
    lines.join('\n') || `"${inert(name)}" is ${state} already.`,
  );
  return 0;
}
