// `class A extends B {}` and `class A extends B { constructor() { super(1); } }` both have a `length` of 0, yet only
// the first needs B's dependencies. Their source tells them apart, and none of their code has to run.

import { isClassSyntax, signatureIn, type Signature } from './signature.js';
import { isGroup, itemsOf, syntaxOf, type Group, type Part } from './tree.js';

/**
 * What a class does with the arguments that it is built with.
 * - `passesOn`: it has no constructor, or one that hands its parent all of them and nothing else.
 * - `adapts`: it may hand them on, but looks at them first or adds to them. A class without source counts as this.
 * - `own`: its constructor has parameters of its own, or does not take its parent's.
 */
type ArgumentUse = 'passesOn' | 'adapts' | 'own';

type Callable = { readonly length: number };

const known = new WeakMap<Callable, ArgumentUse>();

export function argumentUseOf(type: Callable): ArgumentUse {
  if (type.length > 0 || Object.getPrototypeOf(type) === Function.prototype) return 'own';
  return known.get(type) ?? known.set(type, readArgumentUse(type)).get(type)!;
}

/**
 * Whether building the class without arguments would leave a parameter of its constructor, or of one it inherits,
 * unfilled.
 */
export function needsArguments(type: Callable): boolean {
  if (type.length > 0) return true;
  const parent = Object.getPrototypeOf(type) as Callable | null;
  if (parent === null || parent === Function.prototype || !needsArguments(parent)) return false;
  // The `length` of a built-in or of a plain function, such as `Error` or `EventEmitter`, counts optional parameters
  // too.
  return Function.prototype.toString.call(parent).startsWith('class') && argumentUseOf(type) === 'passesOn';
}

function readArgumentUse(type: Callable): ArgumentUse {
  const syntax = syntaxOf(type);
  if (!syntax) return 'adapts';
  const signature = signatureIn(syntax);
  if (!signature) return 'passesOn';
  const isGiven = namesOfArguments(signature);
  const tokens = [...inOrder(signature.body)];
  const mentions = (parts: readonly Part[]): number =>
    parts.filter((part, index) => isGiven(part) && parts[index - 1] !== '.').length;
  const call = tokens.findIndex((part, index) => isGroup(part, '(') && tokens[index - 1] === 'super');
  // A class that was compiled to a function calls its parent in some way of the compiler's.
  if (call === -1 || !isClassSyntax(syntax)) return mentions(tokens) > 0 ? 'adapts' : 'own';
  const [first = [], ...others] = itemsOf(tokens[call] as Group);
  if (mentions(tokens.slice(0, call)) > 0) return 'adapts';
  if (mentions([...inOrder({ parts: first })]) === 0) return 'own';
  const isBare = first.length === 2 && first[0] === '...' && isGiven(first[1]!);
  return isBare && others.length === 0 ? 'passesOn' : 'adapts';
}

/** A test for the names that stand for all the arguments: `arguments`, and a rest parameter that is the only one. */
function namesOfArguments({ parameters: [first] }: Signature): (part: Part) => boolean {
  const rest = first?.[0] === '...' ? first[1] : undefined;
  return (part) => part === 'arguments' || part === rest;
}

/** Every part at every depth, each group before what it encloses. */
function* inOrder({ parts }: Pick<Group, 'parts'>): Generator<Part> {
  for (const part of parts) {
    yield part;
    if (typeof part === 'object') yield* inOrder(part);
  }
}
