// Reads a file's tokens to see what it does with an import. A wrong guess could keep old code running, so any form that
// is not known here counts as taking everything.

import { isGroup, itemsOf, partsOf, type Group, type Part } from '../../syntax/tree.js';

/** An export that a file takes. */
export interface Taken {
  readonly name: string;
  /** It is `listed` if it stands only in arrays, and `inspected` if the file looks at a member of it. */
  readonly use: 'listed' | 'inspected' | 'other';
}

/** A token or a pair of brackets, and where it stands. */
interface Place {
  readonly group: Group;
  readonly index: number;
  readonly outer: Place | undefined;
}

/** One import: each exported name with the local name that it gets, and the places where those are declared. */
interface Clause {
  readonly names: ReadonlyArray<readonly [exported: string, local: string]>;
  readonly declares: (place: Place) => boolean;
}

const NAME = /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u;

/** What the source of a file takes from a specifier, or `undefined` if that may be anything. */
export function importedNames(source: string, specifier: string, jsx = false): Taken[] | undefined {
  const tokens = tokensOf(source, jsx) ?? [];
  const clauses = tokens.filter((it) => isString(at(it), specifier)).map(clauseOf);
  if (clauses.length === 0 || !clauses.every((it) => it !== undefined)) return undefined;
  const usesOf = (local: string): Place[] =>
    tokens.filter((it) => at(it) === local && isVariable(it) && !clauses.some(({ declares }) => declares(it)));
  return clauses.flatMap(({ names }) => names.map(([name, local]) => ({ name, use: useOf(usesOf(local)) })));
}

/** Whether the source may load the specifier when it runs. */
export function mentions(source: string, specifier: string, jsx = false): boolean {
  const tokens = tokensOf(source, jsx);
  if (specifier === '' || !tokens) return specifier !== '' && source.includes(specifier);
  return tokens.some((it) => isString(at(it), specifier) && !isOfTypes(statementBefore(it)));
}

/** The latest source is kept, since a config is asked about each of its imports in turn. */
let latest: { readonly source: string; readonly tokens: Place[] | undefined } | undefined;

function tokensOf(source: string, jsx: boolean): Place[] | undefined {
  const within = (group: Group, outer: Place | undefined): Place[] =>
    group.parts.flatMap((part, index) => {
      const place = { group, index, outer };
      return typeof part === 'string' ? place : within(part, place);
    });
  if (latest?.source !== source) {
    const parts = partsOf(source, jsx);
    latest = { source, tokens: parts && within({ bracket: '', parts: [...parts] }, undefined) };
  }
  return latest.tokens;
}

function clauseOf(specifier: Place): Clause | undefined {
  const statement = statementBefore(specifier);
  if (!statement) return destructuringOf(specifier);
  const clause = isOfTypes(statement) ? [] : statement.filter((part) => part !== ',');
  const names = clause.flatMap((part) =>
    isGroup(part, '{') ? namesIn(part, 'as') : isName(part) ? [['default', part] as const] : [undefined],
  );
  const { group, index } = specifier;
  const isInStatement = (it: Place): boolean =>
    it.group === group && it.index < index && it.index >= index - 1 - statement.length;
  const declares = (it: Place): boolean => isInStatement(it) || (it.outer !== undefined && isInStatement(it.outer));
  return names.every((it) => it !== undefined) ? { names, declares } : undefined;
}

/** What stands between `import` or `export` and `from`, if the specifier follows that. */
function statementBefore({ group: { parts }, index }: Place): Part[] | undefined {
  const start = parts.slice(0, index).findLastIndex((part) => part === 'import' || part === 'export');
  return parts[index - 1] === 'from' && start !== -1 ? parts.slice(start + 1, index - 1) : undefined;
}

function isOfTypes(statement: readonly Part[] | undefined): boolean {
  return statement?.[0] === 'type' && statement.length > 1 && statement[1] !== ',';
}

/** `{ a, b: c } = require('x')`, or the same with `await import`. */
function destructuringOf({ group, outer: call }: Place): Clause | undefined {
  if (!call || group.bracket !== '(' || at(call, 1) === '.' || isGroup(at(call, 1), '[') || isGroup(at(call, 1), '('))
    return undefined;
  const length = at(call, -1) === 'require' ? 1 : at(call, -1) === 'import' && at(call, -2) === 'await' ? 2 : 0;
  const pattern = at(call, -length - 2);
  if (length === 0 || at(call, -length - 1) !== '=' || !isGroup(pattern, '{')) return undefined;
  const names = namesIn(pattern, ':');
  return names.every((it) => it !== undefined) ? { names, declares: (it) => it.group === pattern } : undefined;
}

/** The items of `{ a, b as c }`. One of another form is `undefined`, and a type is left out. */
function namesIn(list: Group, renames: 'as' | ':'): Array<readonly [string, string] | undefined> {
  return itemsOf(list)
    .filter((item) => item[0] !== 'type' || item.length % 2 === 1)
    .map(([name, word = renames, local = name, ...more]) =>
      isName(name) && word === renames && isName(local) && more.length === 0 ? [name, local] : undefined,
    );
}

function useOf(uses: readonly Place[]): Taken['use'] {
  if (uses.some(isInspected)) return 'inspected';
  return uses.length > 0 && uses.every(isListed) ? 'listed' : 'other';
}

/** A name is no variable after a dot, or as the key of an object. */
function isVariable(name: Place): boolean {
  const [before = ',', after] = [at(name, -1), at(name, 1)];
  return before !== '.' && before !== '?.' && !(name.group.bracket === '{' && before === ',' && after === ':');
}

function isInspected(name: Place): boolean {
  const after = at(name, at(name, 1) === '!' ? 2 : 1);
  const isDestructured = at(name, -1) === '=' && (isGroup(at(name, -2), '{') || isGroup(at(name, -2), '['));
  return after === '.' || after === '?.' || isGroup(after, '[') || isDestructured;
}

function isListed(name: Place): boolean {
  const [before = ',', after = ','] = [at(name, -1), at(name, 1)];
  return name.group.bracket === '[' && (before === ',' || before === '...') && after === ',';
}

/** The part at the place, or so many parts after it. */
function at({ group, index }: Place, offset = 0): Part | undefined {
  return group.parts[index + offset];
}

function isName(part: Part | undefined): part is string {
  return typeof part === 'string' && NAME.test(part);
}

function isString(part: Part | undefined, text: string): boolean {
  return typeof part === 'string' && /^['"`]/.test(part) && part.slice(1, -1) === text;
}
