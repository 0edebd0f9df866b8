import type { RunningProcess } from '../../app/inspection/overview.js';
import { isLazy } from '../../app/modules/module.js';
import { notDiscovered } from '../../app/modules/catalog.js';
import { isNewer, NO_VERSION } from '../../app/modules/versions.js';
import type { Wanted } from '../../app/processes/report.js';
import type { App, AppOptions, ModuleRecord, ModuleStatus } from '../../index.js';
import { changeSettings, changesOf, type Edit } from '../change-settings.js';
import { whileBooted, type Command, type Invocation } from '../command.js';
import { expectAgreement, Processes, WAIT, type Answer } from '../processes.js';
import { openStored, statusOf } from '../stored-app.js';
import { CommandError, counted, inert, UsageError, type Terminal } from '../terminal.js';

export const upgrade: Command = {
  summary: 'Swap in the installed version of a plugin, or of all, in every running process',
  argument: '[plugin]',
  options: {
    set: { type: 'string', multiple: true, value: '<path>=<value>', summary: 'Store a setting in the same step' },
    unset: { type: 'string', multiple: true, value: '<path>', summary: 'Remove a stored setting in the same step' },
    ...WAIT,
  },
  examples: ['bootwright upgrade', 'bootwright upgrade search', 'bootwright upgrade search --set search.mode=fuzzy'],
  outlastsPlugins: true,
  async run(invocation) {
    const { terminal, argument: name } = invocation;
    const edits = editsIn(invocation);
    const { app, options } = await openStored(invocation);
    const processes = new Processes(options.store, invocation);
    const [running, records] = [await processes.list(), await options.store!.read()];
    const asked = name ? [statusOf(app, name)] : app.status();
    const due: ModuleStatus[] = [];
    for (const it of asked) if (await isDue(it, records, running)) due.push(it);
    const lazy = await lazyNames(options);
    const plugins = running.length > 0 ? swappable(due, lazy, name ? undefined : terminal) : due;
    // A version tells nothing of a changed dependency, or of a failure. And a process may have loaded a plugin that is
    // off.
    const isOn = (it: ModuleStatus): boolean => records.some((record) => record.name === it.name && record.on);
    const doubtful = asked.filter(
      (it) => lazy.has(it.name) && !due.includes(it) && (isOn(it) ? name !== '' : runsOther(it, running)),
    );
    const wanted = [...plugins, ...doubtful].map((it) => ({ ...versionOf(it), anew: doubtful.includes(it) }));
    const names = (plugins.length > 0 ? plugins : doubtful).map((it) => `"${it.name}"`).join(', ');
    const answers: Answer[] = [];
    async function swap(): Promise<void> {
      if (edits.length > 0) await app.check();
      // A running process may have settings that this one lacks, so it judges for itself.
      for (const { error, version } of plugins.map((it) => statusOf(app, it.name)))
        if (error && (running.length === 0 || !version)) throw error;
      if (wanted.length > 0) answers.push(...(await processes.ask({ kind: 'upgrade', plugins: wanted })));
      expectAgreement(answers, `Upgrading ${names} failed`, wanted[0]?.name);
      if (plugins.length === 0 || answers.length > 0) return;
      if (running.length > 0) throw new CommandError('No process is left to say whether it has upgraded.');
      await migrate(app, plugins, terminal);
    }
    // The installed version runs in this process, so its schema checks the change. A running process takes the stored
    // settings along when it upgrades.
    await (edits.length > 0 ? changeSettings(invocation, app, options.store!, changesOf(edits), swap) : swap());

    const where = answers.length > 0 ? `in ${counted(answers.length, 'process', 'processes')}` : 'in the store';
    const lines = plugins.map((it) => `Upgraded "${it.name}" to ${it.version} ${where}.`);
    if (edits.length > 0) lines.push(`Changed ${edits.map(([key]) => `"${key}"`).join(', ')}.`);
    if (name && asked[0]!.state === 'off') lines.push(`"${name}" is off. It is upgraded when it is activated.`);
    else if (name && doubtful.some(isOn) && answers.length > 0)
      lines.push(`"${name}" runs what is installed, ${where}.`);
    terminal.result(
      { upgraded: plugins.map(versionOf), followed: answers.map(({ origin }) => origin) },
      lines.map((line) => inert(line)).join('\n') || 'There is nothing to upgrade.',
    );
    return plugins.length < due.length ? 1 : 0;
  },
};

function editsIn({ flags }: Invocation): Edit[] {
  const { set = [], unset = [] } = flags as { set?: string[]; unset?: string[] };
  const given = set.map((word): Edit => {
    const at = word.indexOf('=');
    if (at < 0) throw new UsageError('--set needs a path and a value, as in --set search.mode=fuzzy.');
    return [word.slice(0, at), word.slice(at + 1)];
  });
  return [...given, ...unset.map((key): Edit => [key])];
}

function versionOf({ name, version }: ModuleStatus): Wanted {
  return { name, version };
}

/** Whether it should be on, and its data is older than the installed version, or a process does not run that. */
async function isDue(
  module: ModuleStatus,
  records: readonly ModuleRecord[],
  running: readonly RunningProcess[],
): Promise<boolean> {
  const { name, version, state } = module;
  const record = records.find((it) => it.name === name);
  if (!record?.on) return false;
  if (state === 'failed' && version === undefined) return true;
  return runsOther(module, running) || (version !== undefined && isNewer(version, record.version ?? NO_VERSION));
}

function runsOther({ name, version }: ModuleStatus, running: readonly RunningProcess[]): boolean {
  return running.some(
    ({ isStarting, modules }) => !isStarting && modules.some((it) => it.name === name && it.version !== version),
  );
}

async function lazyNames({ plugins = [] }: AppOptions): Promise<Set<string>> {
  return new Set((typeof plugins === 'function' ? await plugins() : plugins).filter(isLazy).map(({ name }) => name));
}

/** The modules that a running process can load anew. The others are refused, or with a terminal, only told of. */
function swappable(
  modules: readonly ModuleStatus[],
  lazy: ReadonlySet<string>,
  terminal: Terminal | undefined,
): ModuleStatus[] {
  return modules.filter(({ name }) => {
    if (lazy.has(name)) return true;
    const error = notDiscovered(name);
    if (!terminal) throw error;
    terminal.error(error);
    return false;
  });
}

/**
 * With no process to ask, a start of our own runs the hooks. Processes that do not show in the store follow its
 * records.
 */
async function migrate(app: App, plugins: readonly ModuleStatus[], terminal: Terminal): Promise<void> {
  const failed = await whileBooted(app, terminal, () => plugins.find(({ name }) => statusOf(app, name).error));
  if (failed) throw new CommandError(`Upgrading "${failed.name}" failed: it does not start.`);
}
