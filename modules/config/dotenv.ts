import type * as Dotenv from 'dotenv';
import { requirePeer } from '../peers/index.js';
import loader from '../peers/parsers.cjs';
import { refusal } from './refusal.js';

const ASSIGNMENT = /^\s*(?:export\s+)?([\w.-]+)\s*(?:=|:(?=\s))(.*)/;

/** The parser passes over what it cannot read, and cuts at any `#`. A setting that would be lost either way is refused. */
export function parseDotenv(text: string, file: string, prefix: string): Record<string, string> {
  const variables = (requirePeer(loader, 'dotenv', `Reading ${file}`) as typeof Dotenv).parse(text);
  const continued = new Set(
    Object.values(variables)
      .flatMap((value) => value.split('\n').slice(1))
      .map((line) => line.trim()),
  );
  for (const [index, line] of text.split('\n').entries()) {
    if (/^\s*(#|$)/.test(line)) continue;
    const [, name, rest] = ASSIGNMENT.exec(line) ?? [];
    // The quote that opens this value has closed an earlier one, and the rest of the line looks like a comment.
    if (name !== undefined && continued.has(line.slice(0, -rest!.length).trim()) && /^\s*(["'`])\s*#.*\1/.test(rest!))
      throw refusal(file, `${name} is swallowed by an earlier value, whose quote is not closed`, index + 1);
    const isFaulty = name === undefined || (name.startsWith(prefix) && isCut(rest!, variables[name]));
    if (!isFaulty || continued.has(line.trim()) || continued.has(line.replace(/["'`]\s*(#.*)?$/, '').trim())) continue;
    if (name === undefined) throw refusal(file, 'it is not of the form NAME=value', index + 1);
    throw refusal(
      file,
      `${name} would end at its "#"; put the value in quotes, or a space before a comment`,
      index + 1,
    );
  }
  return variables;
}

/** Whether the value ends at a `#` where a shell would read on: within a word, or after an opening quote. A `#` with a space beside it begins a comment. */
function isCut(written: string, value: string | undefined): boolean {
  const at = written.indexOf('#');
  if (/^\s*(["'`]).*\1#.*\1/.test(written) && !value?.includes('#')) return true;
  if (at === -1 || written.slice(0, at).trim() !== value) return false;
  return !/\s/.test(written.charAt(at - 1) + written.charAt(at + 1)) || /^["'`]/.test(value);
}
