import { BootwrightError } from 'bootwright';
import type * as Dotenv from 'dotenv';
import type * as Yaml from 'js-yaml';
import type * as Jsonc from 'jsonc-parser';
import type * as Toml from 'smol-toml';
import { requirePeer } from '../require-peer.js';
import { MAX_DEPTH, refusal, tooDeep, type Tree } from './refusal.js';

export function parseJson(text: string, file: string): unknown {
  const jsonc = requirePeer('jsonc-parser', `Reading ${file}`) as typeof Jsonc;
  // Built from the parser's events, because its own `parse` has no depth limit and lets a repeated name win in silence.
  const open: Array<unknown[] | Tree> = [[]];
  let name = '';
  const add = (value: unknown): void => {
    const parent = open.at(-1)!;
    if (Array.isArray(parent)) parent.push(value);
    else parent[name] = value;
  };
  const enter = (container: unknown[] | Tree): void => {
    if (open.length > MAX_DEPTH) throw tooDeep(file);
    add(container);
    open.push(container);
  };
  const visitor: Jsonc.JSONVisitor = {
    onObjectBegin: () => enter(Object.create(null) as Tree),
    onArrayBegin: () => enter([]),
    onObjectEnd: () => void open.pop(),
    onArrayEnd: () => void open.pop(),
    onLiteralValue: add,
    onObjectProperty(property, _offset, _length, line) {
      if (property in open.at(-1)!) throw refusal(file, `"${property}" is given twice`, line + 1);
      name = property;
    },
    onError(code, _offset, _length, line) {
      throw refusal(file, `it is not valid JSON (${jsonc.printParseErrorCode(code)})`, line + 1);
    },
  };
  jsonc.visit(text, visitor, { allowTrailingComma: true, allowEmptyContent: true });
  return (open[0] as unknown[])[0];
}

export function parseYaml(text: string, file: string): unknown {
  const yaml = requirePeer('js-yaml', `Reading ${file}`) as typeof Yaml;
  if (!('mergeTag' in (yaml as object))) {
    throw new BootwrightError(
      'MISSING_PACKAGE',
      `Reading ${file} needs js-yaml 5 or later. Run: npm install js-yaml@5`,
    );
  }
  let documents: unknown[];
  try {
    documents = yaml.loadAll(text, { schema: yaml.CORE_SCHEMA.withTags(yaml.mergeTag), maxDepth: MAX_DEPTH + 2 });
  } catch (error) {
    const { reason = 'unreadable', mark } = error as Partial<Yaml.YAMLException>;
    if (reason.includes('maxDepth')) throw tooDeep(file);
    // What follows the first words may be a tag or an alias, and so an unquoted password.
    throw refusal(file, `it is not valid YAML (${/^[a-zA-Z ]*/.exec(reason)![0].trim()})`, mark && mark.line + 1);
  }
  const filled = documents.filter((document) => document !== null && document !== undefined);
  if (filled.length > 1) throw refusal(file, 'it holds several YAML documents; keep one');
  return filled[0];
}

/** A dotted key or table name of more than 100 parts. The parser would build every level before we could count. */
const DEEP_KEY = new RegExp(
  String.raw`(?:^|[{,[])[ \t]*(?:(?:[\w-]+|"[^"\n]*"|'[^'\n]*')[ \t]*\.[ \t]*){${MAX_DEPTH + 1}}`,
  'm',
);

export function parseToml(text: string, file: string): unknown {
  const toml = requirePeer('smol-toml', `Reading ${file}`) as typeof Toml;
  if (DEEP_KEY.test(text)) throw tooDeep(file);
  try {
    return toml.parse(text, { maxDepth: MAX_DEPTH + 1 });
  } catch (error) {
    const { message, line } = error as Toml.TomlError;
    if (message.includes('excessively nested')) throw tooDeep(file);
    throw refusal(file, `it is not valid TOML (${/^(?:Invalid TOML document: )?(.*)/.exec(message)![1]})`, line);
  }
}

export function parseDotenv(text: string, file: string): Record<string, string> {
  const variables = (requirePeer('dotenv', `Reading ${file}`) as typeof Dotenv).parse(text);
  // The parser passes over what it cannot read, and a lost setting should not go unnoticed.
  const continued = new Set(
    Object.values(variables)
      .flatMap((value) => value.split('\n').slice(1))
      .map((line) => line.trim()),
  );
  const lost = text.split('\n').findIndex((line) => {
    const isKnown = /^\s*(#|$|(export\s+)?[\w.-]+\s*(=|:\s))/.test(line);
    return !isKnown && !continued.has(line.trim()) && !continued.has(line.replace(/["'`]\s*(#.*)?$/, '').trim());
  });
  if (lost !== -1) throw refusal(file, 'it is not of the form NAME=value', lost + 1);
  return variables;
}
