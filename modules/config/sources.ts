import { channel } from 'node:diagnostics_channel';
import { readFileSync, statSync } from 'node:fs';
import { basename, extname } from 'node:path';
import { decodeText } from 'bootwright/node';
import { parseDotenv } from './dotenv.js';
import { plain, type Path } from './fitting.js';
import { parseJson, parseToml } from './parsers.js';
import { MAX_DEPTH, refusal, tooDeep, type Tree } from './refusal.js';
import { isTree, sanitized, valueAt } from './tree.js';
import { parseYaml } from './yaml.js';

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
  /** The file, or "the environment". */
  readonly origin: string;
  readonly isVariables: boolean;
  holds(path: Path): boolean;
  /** Whether it has a name with nothing after it there. */
  isEmpty(this: void, path: Path): boolean;
  /** The variable that sets the path, or something under it, however the key has come to be spelt. */
  variableFor(path: Path): string | undefined;
}

/** `undefined` when the file does not exist. */
export function fileSource(file: string, prefix: string): Source | undefined {
  const parse = PARSERS[extname(file).toLowerCase()];
  if (!parse && !/(^|\.)env($|\.)/i.test(basename(file))) {
    throw refusal(file, `its name must end in ${Object.keys(PARSERS).join(', ')} or .env`);
  }
  // `bootwright dev` listens for the files to watch.
  channel('bootwright.input').publish(file);
  const text = readText(file);
  if (text === undefined) return undefined;
  if (!parse) return variableSource(parseDotenv(text, file, prefix), prefix, file);
  const data = parse(text, file);
  const tree = sanitized(data, file, text);
  return {
    tree,
    origin: file,
    isVariables: false,
    holds: (path) => valueAt(tree, path) !== undefined,
    isEmpty: (path) => parse === parseYaml && valueAt(data, path) === null,
    variableFor: () => undefined,
  };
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
    if (path.length === 0) throw refusal(origin, `${variable} names no setting`);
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
  const byPlainPath = new Map([...names].map(([key, variable]) => [plain(key), variable]));
  const variableFor = (path: Path): string | undefined => byPlainPath.get(plain(path.join('.')));
  return {
    tree,
    origin,
    isVariables: true,
    holds: (path) => variableFor(path) !== undefined,
    isEmpty: () => false,
    variableFor,
  };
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
