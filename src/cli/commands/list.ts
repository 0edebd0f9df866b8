import { inProcesses, storedVersion, type InProcess, type RunningProcess } from '../../app/inspection/overview.js';
import type { ModuleRecord, ModuleStatus } from '../../index.js';
import { openApp, type Command } from '../command.js';
import { Processes } from '../processes.js';
import { FORGETFUL, forgets } from '../stored-app.js';
import { errorData, inert, type Terminal } from '../terminal.js';

const STATE_COLORS = { on: 'green', off: 'dim', failed: 'red' } as const;

/** `version` is the installed one. */
interface Row extends Omit<ModuleStatus, 'lastFailure'> {
  /** Left out where it says nothing new: when it is the installed version, and no process is running. */
  readonly stored: string | undefined;
  readonly running: readonly InProcess[] | undefined;
}

export const list: Command = {
  summary: 'Show each module and plugin: whether it is on, and its installed, stored and running versions',
  examples: ['bootwright list', 'bootwright list --json'],
  outlastsPlugins: true,
  async run(invocation) {
    const { terminal } = invocation;
    const { app, options } = await openApp(invocation);
    await app.check();
    if (forgets(options)) terminal.note(FORGETFUL);
    const records = (await options.store?.read()) ?? [];
    const processes = await new Processes(options.store, invocation).list();
    const started = processes.filter(({ isStarting }) => !isStarting);
    const rows = withUninstalled(app.status(), started).map(({ lastFailure: _ofThisCommand, ...status }) =>
      rowOf(status, records, started),
    );
    terminal.result(
      rows.map(({ error, ...row }) => ({ ...row, error: error && errorData(error) })),
      [...(rows.length > 0 ? table(rows, terminal) : ['The app has no modules.']), ...processes.map(summaryOf)].join(
        '\n',
      ),
    );
    return 0;
  },
};

/** A process may still run a module whose package has gone from here. */
function withUninstalled(modules: readonly ModuleStatus[], processes: readonly RunningProcess[]): ModuleStatus[] {
  const names = new Set(
    processes.flatMap((it) => it.modules.flatMap(({ name, state }) => (state === 'on' ? name : []))),
  );
  for (const { name } of modules) names.delete(name);
  const description = '(not installed here)';
  return [...modules, ...[...names].map((name) => ({ name, version: undefined, description, state: 'off' as const }))];
}

function rowOf(status: ModuleStatus, records: readonly ModuleRecord[], processes: readonly RunningProcess[]): Row {
  const stored = storedVersion(records.find(({ name }) => name === status.name));
  const running = inProcesses(status.name, processes);
  if (running.length > 0) return { ...status, stored, running };
  return { ...status, stored: stored === status.version ? undefined : stored, running: undefined };
}

function table(rows: readonly Row[], terminal: Terminal): string[] {
  const cells = rows.map((row) =>
    [
      row.name,
      row.version ?? '-',
      row.state,
      row.stored ? `stored ${row.stored}` : '',
      runningOf(row),
      row.description ?? '',
    ].map((cell) => inert(cell)),
  );
  const widths = cells.reduce((widest, row) => row.map(({ length }, at) => Math.max(length, widest[at] ?? 0)), [0]);
  return rows.flatMap(({ state, error, running = [] }, index) => {
    const padded = cells[index]!.map((cell, at) => {
      const padding = ' '.repeat(widths[at]! - cell.length);
      return (at === 2 ? terminal.paint(STATE_COLORS[state], cell) : cell) + padding;
    });
    const failures = running.flatMap((it) =>
      it.error && it.error !== error?.message ? `${it.process}: ${it.error}` : [],
    );
    return [
      padded.filter(Boolean).join('  ').trimEnd(),
      ...[...(error ? [error.message] : []), ...failures].map(indented),
    ];
  });
}

/** Such as "running 1.0.0", or where processes differ, "running 2.0.0 in 2, 1.0.0 in 1". */
function runningOf({ state, running = [] }: Row): string {
  const versions = running.flatMap((it) => (it.state === 'on' ? (it.version ?? '') : []));
  if (versions.length === 0) return running.length > 0 && state !== 'off' ? 'not running' : '';
  const shares = [...new Set(versions)].map((version) => {
    const count = versions.filter((it) => it === version).length;
    return count === running.length ? version : `${version} in ${count}`.trim();
  });
  return `running ${shares.join(', ')}`.trim();
}

function summaryOf({ origin, isStarting, modules, lastFailure }: RunningProcess, index: number): string {
  const strays = modules.flatMap((it) =>
    it.lastFailure?.message === lastFailure?.message ? [] : (it.lastFailure ?? []),
  );
  const lines = [
    ...strays.map(({ at, message }) => `At ${at}: ${message}`),
    ...(lastFailure ? [`Last failure, at ${lastFailure.at}: ${lastFailure.message}`] : []),
  ];
  const headline = `${index === 0 ? '\n' : ''}${inert(origin)} is ${isStarting ? 'starting' : 'running'}.`;
  return [headline, ...lines.map(indented)].join('\n');
}

function indented(text: string): string {
  return `  ${inert(text, true).replaceAll('\n', '\n  ')}`;
}
