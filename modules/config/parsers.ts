import type * as Jsonc from 'jsonc-parser';
import type * as Toml from 'smol-toml';
import { requirePeer } from '../peers/index.js';
import loader from '../peers/parsers.cjs';
import { MAX_DEPTH, refusal, tooDeep, type Tree } from './refusal.js';

export function parseJson(text: string, file: string): unknown {
  const jsonc = requirePeer(loader, 'jsonc-parser', `Reading ${file}`) as typeof Jsonc;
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

/** A dotted key or table name of more than 100 parts. The parser would build every level before we could count. */
const DEEP_KEY = new RegExp(
  String.raw`(?:^|[{,[])[ \t]*(?:(?:[\w-]+|"[^"\n]*"|'[^'\n]*')[ \t]*\.[ \t]*){${MAX_DEPTH + 1}}`,
  'm',
);

export function parseToml(text: string, file: string): unknown {
  const toml = requirePeer(loader, 'smol-toml', `Reading ${file}`) as typeof Toml;
  if (DEEP_KEY.test(text)) throw tooDeep(file);
  try {
    return toml.parse(text, { maxDepth: MAX_DEPTH + 1 });
  } catch (error) {
    const { message, line } = error as Toml.TomlError;
    if (message.includes('excessively nested')) throw tooDeep(file);
    throw refusal(file, `it is not valid TOML (${/^(?:Invalid TOML document: )?(.*)/.exec(message)![1]})`, line);
  }
}
