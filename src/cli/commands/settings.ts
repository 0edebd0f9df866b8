// The commands that show and change settings.

import type { ModuleSettings, Setting } from '../../index.js';
import { changeSettings, changesOf, type Edit } from '../change-settings.js';
import { loadOptions, openApp, type Command, type Invocation } from '../command.js';
import { DRY_RUN, dryRun } from '../dry-run.js';
import { expectAgreement, Processes, WAIT } from '../processes.js';
import { openStored, statusOf } from '../stored-app.js';
import { CommandError, counted, errorData, inert, UsageError, type Terminal } from '../terminal.js';

export const settings: Command = {
  summary: 'Show each setting, with where its value comes from',
  argument: '[module]',
  examples: ['bootwright settings', 'bootwright settings digest'],
  outlastsPlugins: true,
  async run(invocation) {
    const { terminal, argument: name } = invocation;
    const { app } = await openApp(invocation);
    await app.check();
    if (name) statusOf(app, name);
    const modules = await app.settings(name || undefined);
    if (modules[0]?.error) throw modules[0].error;
    const data = modules.map(({ sections, ...module }) => ({
      ...module,
      sections: sections.map((section) => ({ ...section, problems: section.problems.map(errorData) })),
    }));
    const none = name ? `"${inert(name)}" declares no settings.` : 'No module that is on declares settings.';
    terminal.result(data, listing(modules, terminal) || none);
    return 0;
  },
};

export const set: Command = {
  summary: 'Store a setting, and apply it in every running process',
  argument: '<path> <value>',
  takesSeveral: true,
  options: {
    stdin: { type: 'boolean', summary: 'Read the value from standard input, to keep a secret out of the history' },
    ...DRY_RUN,
    ...WAIT,
  },
  examples: [
    'bootwright set digest.hour 9',
    'bootwright set smtp.host mail.example.com smtp.port 587 --dry-run',
    'bootwright set smtp.password --stdin < password.txt',
  ],
  outlastsPlugins: true,
  async run(invocation) {
    const { terminal, flags, all } = invocation;
    if (flags.stdin ? all.length > 1 : all.length % 2 === 1)
      throw new UsageError(
        flags.stdin ? '--stdin takes one path, and no value.' : '"set" needs a value after each path.',
      );
    const words = flags.stdin ? [all[0]!, await terminal.readInput()] : all;
    return change(
      invocation,
      words.flatMap((key, at): Edit[] => (at % 2 === 0 ? [[key, words[at + 1]!]] : [])),
    );
  },
};

export const unset: Command = {
  summary: 'Remove a stored setting, so that the value from a file or the default applies again',
  argument: '<path>',
  takesSeveral: true,
  options: { ...DRY_RUN, ...WAIT },
  examples: ['bootwright unset digest.hour', 'bootwright unset digest'],
  outlastsPlugins: true,
  run: (invocation) =>
    change(
      invocation,
      invocation.all.map((key) => [key]),
    ),
};

export const reload: Command = {
  summary: 'Make every running process read its config files again',
  options: WAIT,
  examples: ['bootwright reload'],
  async run(invocation) {
    const { store } = await loadOptions(invocation);
    const answers = await new Processes(store, invocation).ask({ kind: 'reload' });
    if (answers.length === 0) throw new CommandError('The store shows no running process that can reload.');
    expectAgreement(answers, 'Reloading failed, and each process that failed keeps its settings', undefined);
    const followed = answers.map(({ origin }) => origin);
    invocation.terminal.result({ followed }, `Reloaded ${counted(answers.length, 'process', 'processes')}.`);
    return 0;
  },
};

async function change(invocation: Invocation, edits: readonly Edit[]): Promise<number> {
  const changes = changesOf(edits);
  const { app, options } = await openStored({ ...invocation, argument: '' });
  const keys = edits.map(([key]) => key);
  const names = keys.map((key) => `"${inert(key)}"`).join(', ');
  const verb = edits[0]![1] === undefined ? 'Unset' : 'Set';
  if (invocation.flags['dry-run']) {
    const lines = [`Would ${verb.toLowerCase()} ${names}.`];
    const subject = `Changing ${names}`;
    return dryRun(invocation, options, app.status(), {
      subject,
      lines,
      preview: (it) => it.preview('configure', changes),
    });
  }
  const { isChange, followed } = await changeSettings(invocation, app, options.store!, changes);
  const already = verb === 'Set' ? `The store has that for ${names} already.` : `Nothing is stored for ${names}.`;
  invocation.terminal.result({ changed: isChange ? keys : [], followed }, isChange ? `${verb} ${names}.` : already);
  return 0;
}

function listing(modules: readonly ModuleSettings[], terminal: Terminal): string {
  const rows = modules.flatMap(({ sections, unused }) => [
    ...sections.flatMap((section) => section.settings).map((it) => [it.path.join('.'), valueOf(it), sourceOf(it)]),
    ...unused.map((key) => [key, '(not used)', 'stored']),
  ]);
  const cells = rows.map((row) => row.map((cell) => inert(cell)) as [string, string, string]);
  const widthOf = (column: number): number => Math.min(40, Math.max(...cells.map((row) => row[column]!.length)));
  const [keyWidth, valueWidth] = [widthOf(0), widthOf(1)];
  const lines = cells.map(([key, value, source]) =>
    `${key.padEnd(keyWidth)}  ${value.padEnd(valueWidth)}  ${source && terminal.paint('dim', source)}`.trimEnd(),
  );
  const problems = modules.flatMap(({ sections }) => sections.flatMap((section) => section.problems));
  return [...lines, ...problems.map(({ message }) => inert(message, true))].join('\n');
}

function valueOf({ value, source, isSecret, isRequired }: Setting): string {
  if (!source) return isRequired ? '(required)' : '(not set)';
  return isSecret ? '(secret)' : (JSON.stringify(value) ?? '(not JSON)');
}

function sourceOf({ source }: Setting): string {
  return source?.kind === 'default' ? 'default' : [source?.kind, source?.name].filter(Boolean).join(' ');
}
