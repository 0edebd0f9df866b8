import { isGroup, itemsOf, syntaxOf, type Group, type Part } from './tree.js';

export interface Signature {
  readonly parameters: readonly Part[][];
  readonly body: Group;
}

const CONSTRUCTOR_NAMES = new Set<Part>(['constructor', '"constructor"', "'constructor'"]);
const MODIFIERS = new Set<Part | undefined>(['async', 'get', 'set', '*']);

/** The parameters and body of a function, of a method, or of the constructor that a class declares itself. */
export function signatureIn(syntax: readonly Part[]): Signature | undefined {
  // What follows `extends` can have braces too, so the body of a class is the last pair.
  const parts = isClassSyntax(syntax) ? (syntax.at(-1) as Group).parts : syntax;
  const at = parts.findIndex(
    (part, index) =>
      isGroup(part, '(') && isGroup(parts[index + 1], '{') && (parts === syntax || namesConstructor(parts, index - 1)),
  );
  return at === -1 ? undefined : { parameters: itemsOf(parts[at] as Group), body: parts[at + 1] as Group };
}

/** A method may be named `class` too. Its parameters follow the name. */
export function isClassSyntax(syntax: readonly Part[]): boolean {
  return syntax[0] === 'class' && !isGroup(syntax[1], '(');
}

/** A static method, or a function in a field, may have that name without being the constructor. */
function namesConstructor(members: readonly Part[], at: number): boolean {
  let before = at - 1;
  while (MODIFIERS.has(members[before])) before--;
  const isKeyword = members[before - 1] !== '.';
  return (
    CONSTRUCTOR_NAMES.has(members[at]!) && !(isKeyword && ['static', 'function'].includes(members[before] as string))
  );
}

/**
 * For each parameter of a class's constructor or of a method, whether it can be left out: it has a default or is a
 * rest. `length` stops counting at the first default, so only the source can show a required parameter after that. The
 * source is not read where the compiler's `count` leaves no room for one.
 */
export function optionalParameters(callable: { readonly length: number }, count = Infinity): boolean[] {
  const syntax = count > callable.length + 1 ? syntaxOf(callable) : undefined;
  const parameters = (syntax && signatureIn(syntax)?.parameters) ?? [];
  return Array.from(
    { length: Math.max(parameters.length, callable.length) },
    (_, index) => index >= callable.length && parameters[index]!.some((part) => part === '...' || part === '='),
  );
}
