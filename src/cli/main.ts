import { parseArgs } from 'node:util';
import { didYouMean } from '../errors/suggest.js';
import { OWN_VERSION } from '../node/own-package.js';
import type { Command, Invocation, Option } from './command.js';
import { check } from './commands/check.js';
import { dev } from './commands/dev.js';
import { graph } from './commands/graph.js';
import { init } from './commands/init.js';
import { list } from './commands/list.js';
import { run } from './commands/run.js';
import { reload, set, settings, unset } from './commands/settings.js';
import { activate, deactivate, uninstall } from './commands/switches.js';
import { upgrade } from './commands/upgrade.js';
import { why } from './commands/why.js';
import { GLOBAL_OPTIONS, helpFor, overview } from './help.js';
import { warnOfStrays } from './warnings.js';
import { Terminal, UsageError, type Host } from './terminal.js';

const COMMANDS: Readonly<Record<string, Command>> = {
  init,
  dev,
  run,
  check,
  list,
  activate,
  deactivate,
  upgrade,
  uninstall,
  settings,
  set,
  unset,
  reload,
  why,
  graph,
};

/** Runs a command line, and resolves to its exit code: 0, 1 for a failure, or 2 for wrong use. */
export async function main(args: readonly string[], host: Host): Promise<number> {
  const terminal = new Terminal(host);
  try {
    return await dispatch(args, host, terminal);
  } catch (error) {
    terminal.error(error);
    if (!(error instanceof UsageError)) return 1;
    if (!terminal.json) terminal.note('"bootwright --help" shows how to use it.');
    return 2;
  }
}

/** Which command a command line names, if any. */
export function commandIn(args: readonly string[]): string | undefined {
  return parse(args).positionals[0];
}

async function dispatch(args: readonly string[], { cwd, ownsProcess }: Host, terminal: Terminal): Promise<number> {
  const { values: flags, positionals, tokens } = parse(args);
  terminal.json = flags.json === true;
  terminal.stack = flags.stack === true;
  const asksHelp = positionals[0] === 'help';
  const [name, ...rest] = asksHelp ? positionals.slice(1) : positionals;
  if (name !== undefined && !Object.hasOwn(COMMANDS, name))
    throw new UsageError(`There is no command "${name}".${didYouMean(name, Object.keys(COMMANDS))}`);
  const command = name === undefined ? undefined : COMMANDS[name];
  for (const token of tokens)
    if (token.kind === 'option') expectOption(token, { ...GLOBAL_OPTIONS, ...command?.options });

  if (flags.version) terminal.result({ version: OWN_VERSION }, OWN_VERSION);
  else if (flags.help || asksHelp) terminal.write(command ? helpFor(name!, command) : overview(COMMANDS));
  else if (command)
    return command.run({
      cwd,
      terminal,
      flags: flags as Invocation['flags'],
      argument: argumentFor(name!, command, rest),
      all: rest,
      outlastsPlugins: command.outlastsPlugins,
      warnOfStrays: ownsProcess ? (app) => void warnOfStrays(app, terminal) : undefined,
    });
  else throw new UsageError(`Name a command: ${Object.keys(COMMANDS).join(', ')}.`);
  return 0;
}

/** Not strict, so that the messages are ours and can suggest a spelling. */
function parse(args: readonly string[]): ReturnType<typeof parseArgs<{ strict: false; tokens: true }>> {
  const options = Object.assign(
    {},
    GLOBAL_OPTIONS,
    ...Object.values(COMMANDS).map((command) => command.options),
  ) as Record<string, Option>;
  const parsed = parseArgs({ args: [...args], options, strict: false, tokens: true });
  if (parsed.positionals[0] !== 'set') return parsed;
  // A negative number is a value there, and no option. No real argument can hold the character that masks it.
  const masked = args.map((arg) => arg.replace(/^(?=-\.?\d)/, '\0'));
  const again = parseArgs({ args: masked, options, strict: false, tokens: true });
  return { ...again, positionals: again.positionals.map((arg) => arg.replace('\0', '')) };
}

function expectOption(
  token: { name: string; rawName: string; value: string | undefined; inlineValue: boolean | undefined },
  known: Record<string, Option>,
): void {
  const { name, rawName, value, inlineValue } = token;
  if (!Object.hasOwn(known, name)) {
    throw new UsageError(
      `There is no option ${rawName} here.${didYouMean(
        rawName,
        Object.keys(known).map((other) => `--${other}`),
      )}`,
    );
  }
  const takesValue = known[name]!.type === 'string';
  if (takesValue && (!value || (!inlineValue && value.startsWith('-'))))
    throw new UsageError(`${rawName} needs a value.`);
  if (known[name]!.value === undefined && value !== undefined) throw new UsageError(`${rawName} takes no value.`);
}

function argumentFor(name: string, { argument, takesSeveral }: Command, given: readonly string[]): string {
  const [first = ''] = given;
  if (!takesSeveral && given.length > (argument ? 1 : 0))
    throw new UsageError(`"${name}" takes ${argument ? 'one argument' : 'no arguments'}.`);
  if (first === '' && argument?.startsWith('<'))
    throw new UsageError(`"${name}" needs an argument: bootwright ${name} ${argument}`);
  return first;
}
