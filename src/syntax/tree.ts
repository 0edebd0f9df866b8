import tokenize from 'js-tokens';

/** A token's text, or a pair of brackets with what they enclose. */
export type Part = string | Group;

export interface Group {
  readonly bracket: string;
  readonly parts: Part[];
}

const CLOSERS: Record<string, string | undefined> = { '(': ')', '[': ']', '{': '}' };
const IGNORED = new Set(['WhiteSpace', 'LineTerminatorSequence', 'SingleLineComment', 'MultiLineComment', 'JSXText']);

/**
 * The source of a class or function, without comments, and nested by its brackets. A string, a regular expression and
 * the text of a template are one token each. The result is `undefined` if there is no source, as for a built-in, a
 * bound function or a proxy.
 */
export function syntaxOf(callable: object): readonly Part[] | undefined {
  const source = Function.prototype.toString.call(callable);
  return /\{\s*\[native code\]\s*\}\s*$/.test(source) ? undefined : partsOf(source, false);
}

/** The same for any source text. The result is `undefined` if its brackets do not close. */
export function partsOf(source: string, jsx: boolean): readonly Part[] | undefined {
  const open: Group[] = [{ bracket: '', parts: [] }];
  for (const { type, value } of tokenize(source, { jsx: jsx as true })) {
    if (IGNORED.has(type)) continue;
    const { bracket, parts } = open.at(-1)!;
    if (value === CLOSERS[bracket]) open.pop();
    else if (Object.hasOwn(CLOSERS, value)) {
      const group = { bracket: value, parts: [] };
      parts.push(group);
      open.push(group);
    } else parts.push(value);
  }
  return open.length === 1 ? open[0]!.parts : undefined;
}

export function isGroup(part: Part | undefined, bracket: string): part is Group {
  return typeof part === 'object' && part.bracket === bracket;
}

/** The items of a list of parameters or arguments. */
export function itemsOf({ parts }: Group): Part[][] {
  const items: Part[][] = [[]];
  for (const part of parts) {
    if (part === ',') items.push([]);
    else items.at(-1)!.push(part);
  }
  return items.filter((item) => item.length > 0);
}
