import type { Command, Option } from './command.js';

export const GLOBAL_OPTIONS: Readonly<Record<string, Option>> = {
  config: { type: 'string', short: 'c', value: '<file>', summary: 'The default is bootwright.config.{ts,mts,js,mjs}' },
  json: { type: 'boolean', summary: 'Write results and errors as JSON' },
  stack: { type: 'boolean', summary: 'Show errors with their stack and cause' },
  help: { type: 'boolean', short: 'h', summary: 'Show help' },
  version: { type: 'boolean', short: 'v', summary: 'Show the version' },
};

export function overview(commands: Readonly<Record<string, Command>>): string {
  const rows = Object.entries(commands).map(([name, { argument = '', summary }]): Row => [
    `${name} ${argument}`,
    summary,
  ]);
  const examples = Object.values(commands).map((command) => command.examples[0]!);
  return page('<command> [options]', `Commands:\n${table(rows)}`, GLOBAL_OPTIONS, examples);
}

export function helpFor(name: string, { argument, summary, options, examples }: Command): string {
  return page(
    [name, argument, '[options]'].filter(Boolean).join(' '),
    `${summary}.`,
    { ...options, ...GLOBAL_OPTIONS },
    examples,
  );
}

type Row = readonly [term: string, summary: string];

function page(
  usage: string,
  body: string,
  options: Readonly<Record<string, Option>>,
  examples: readonly string[],
): string {
  const rows = Object.entries(options).map(([name, { short, value = '', summary }]): Row => [
    `${short ? `-${short},` : '   '} --${name}${value.startsWith('[') ? '' : ' '}${value}`,
    summary,
  ]);
  return [`Usage: bootwright ${usage}`, body, `Options:\n${table(rows)}`, `Examples:\n  ${examples.join('\n  ')}`].join(
    '\n\n',
  );
}

function table(rows: readonly Row[]): string {
  const width = Math.max(...rows.map(([term]) => term.length));
  return rows.map(([term, summary]) => `  ${term.padEnd(width)}  ${summary}`).join('\n');
}
