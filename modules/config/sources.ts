import { readFileSync, statSync } from 'node:fs';
import { basename, extname } from 'node:path';
import { decodeText } from 'bootwright/node';
import { parseDotenv, parseJson, parseToml, parseYaml } from './parsers.js';
import { MAX_DEPTH, refusal, tooDeep, type Tree } from './refusal.js';
import { isTree, sanitized } from './tree.js';

const MAX_BYTES = 10_000_000;

const PARSERS: Record<string, (text: string, file: string) => unknown> = {
  '.json': parseJson,
  '.jsonc': parseJson,
  '.yaml': parseYaml,
  '.yml': parseYaml,
  '.toml': parseToml,
};

/** The settings of one file or of the environment. */
export interface Source {
  readonly tree: Tree;
  /** Where the setting at this path comes from, in words. */
  nameFor(path: readonly string[]): string;
}

/** `undefined` when the file does not exist. */
export function fileSource(file: string, prefix: string): Source | undefined {
  const parse = PARSERS[extname(file).toLowerCase()];
  if (!parse && !/(^|\.)env($|\.)/i.test(basename(file))) {
    throw refusal(file, `its name must end in ${Object.keys(PARSERS).join(', ')} or .env`);
  }
  const text = readText(file);
  if (text === undefined) return undefined;
  if (!parse) return variableSource(parseDotenv(text, file), prefix, file);
  return { tree: sanitized(parse(text, file), file, text.length), nameFor: () => file };
}

/** `APP_SMTP__MAX_SIZE` becomes `smtp.maxSize`. Values stay strings. */
export function variableSource(variables: Record<string, string | undefined>, prefix: string, origin: string): Source {
  const tree: Tree = {};
  const names = new Map<string, string>();
  for (const [variable, value] of Object.entries(variables)) {
    if (!variable.startsWith(prefix) || value === undefined) continue;
    const parts = variable.slice(prefix.length).split('__', MAX_DEPTH + 1);
    if (parts.length > MAX_DEPTH) throw tooDeep(origin);
    const path = parts.filter((part) => part !== '').map(camelCase);
    let holder = tree;
    for (const [index, name] of path.entries()) {
      const key = path.slice(0, index + 1).join('.');
      const isLast = index === path.length - 1;
      if (names.has(key) && (isLast || !isTree(holder[name])))
        throw refusal(origin, `${names.get(key)} and ${variable} both set "${key}"`);
      if (!names.has(key)) holder[name] = isLast ? value : {};
      names.set(key, variable);
      holder = holder[name] as Tree;
    }
  }
  return { tree, nameFor: (path) => `${names.get(path.join('.')) ?? `${prefix}*`} in ${origin}` };
}

function camelCase(part: string): string {
  return part.toLowerCase().replaceAll(/(?<=.)_(.)/g, (_, letter: string) => letter.toUpperCase());
}

function readText(file: string): string | undefined {
  try {
    const stats = statSync(file, { throwIfNoEntry: false });
    if (!stats) return undefined;
    if (!stats.isFile()) throw new Error('It is not a file.');
    if (stats.size > MAX_BYTES) throw new Error('It is larger than 10 MB.');
    return decodeText(readFileSync(file));
  } catch (error) {
    throw refusal(file, (error as Error).message.replace(/^It/, 'it').replace(/\.$/, ''));
  }
}
