// What stands for a type at run time, by the rules of the TypeScript compiler.

import type * as Swc from '@swc/core';
import { importOf, type Declarations } from './declarations.js';
import type { Parsed } from './syntax.js';

const KEYWORDS: Record<string, string> = {
  string: 'String',
  number: 'Number',
  boolean: 'Boolean',
  bigint: 'BigInt',
  symbol: 'Symbol',
};
const SHAPES: Record<string, string> = {
  TsFunctionType: 'Function',
  TsConstructorType: 'Function',
  TsArrayType: 'Array',
  TsTupleType: 'Array',
  NumericLiteral: 'Number',
  BigIntLiteral: 'BigInt',
  BooleanLiteral: 'Boolean',
  StringLiteral: 'String',
  TemplateLiteral: 'String',
};
const NOTHING = 'null';
/** Aliases that lead round in a circle end here. */
const DEEPEST = 20;

/** Writes the types of one file as expressions. */
export class EmittedTypes {
  readonly #file: Parsed;
  readonly #declarations: Declarations;
  readonly #isStrict: boolean;
  readonly #namespaces = new Map<string, string>();

  /** Unless null checks are strict, `string | null` is a string. */
  constructor(file: Parsed, declarations: Declarations, isStrict: boolean) {
    this.#file = file;
    this.#declarations = declarations;
    this.#isStrict = isStrict;
  }

  /**
   * What the expressions so far need. A name that a namespace lacks is `undefined`, where a named import would fail.
   */
  get imports(): string[] {
    return [...this.#namespaces].map(([from, name]) => `import * as ${name} from ${JSON.stringify(from)};`);
  }

  /** A function that lists the members of the type. It may throw, as for a class that is not defined yet. */
  of(type: Swc.TsType | undefined): string {
    return `() => [${this.#membersOf(type, this.#file, 0).join(', ')}]`;
  }

  /** `depth` counts the aliases that have led here. */
  #membersOf(type: Swc.TsType | undefined, file: Parsed, depth: number): string[] {
    const membersOf = (inner: Swc.TsType): string[] => this.#membersOf(inner, file, depth);
    switch (type?.type) {
      case 'TsKeywordType':
        if (type.kind === 'never') return [];
        if (type.kind === 'null' || type.kind === 'undefined') return this.#isStrict ? [NOTHING] : [];
        return type.kind === 'void' ? [NOTHING] : builtIn(KEYWORDS[type.kind]);
      case 'TsLiteralType':
        return builtIn(SHAPES[type.literal.type]);
      case 'TsTypePredicate':
        return type.asserts ? [] : builtIn('Boolean');
      case 'TsParenthesizedType':
        return membersOf(type.typeAnnotation);
      case 'TsTypeOperator':
        return type.op === 'readonly' ? membersOf(type.typeAnnotation) : builtIn();
      case 'TsUnionType':
      case 'TsIntersectionType':
        return type.types.flatMap(membersOf);
      case 'TsConditionalType':
        return [type.trueType, type.falseType].flatMap(membersOf);
      case 'TsTypeReference':
        return this.#referenceTo(pathOf(type.typeName), file, depth);
      default:
        return builtIn(type && SHAPES[type.type]);
    }
  }

  #referenceTo(path: readonly string[], file: Parsed, depth: number): string[] {
    const [name, ...members] = path as [string, ...string[]];
    const imported = importOf(file, name);
    const declared =
      imported && imported.exported === undefined
        ? this.#declarations.exportOf(file, imported.from, members[0]!)
        : this.#declarations.of(file, name);
    if (typeof declared === 'object')
      return depth < DEEPEST ? this.#membersOf(declared.alias, declared.in, depth + 1) : builtIn();
    if (!declared && !imported && /^(Readonly)?Array$/.test(name)) return builtIn('Array');
    // The compiler emits no class for an alias of one.
    if (depth > 0 || imported?.isTypeOnly) return builtIn();
    if (imported?.exported === undefined) return [path.join('.')];
    if (!this.#namespaces.has(imported.from)) this.#namespaces.set(imported.from, `__types${this.#namespaces.size}`);
    return [[`${this.#namespaces.get(imported.from)}[${JSON.stringify(imported.exported)}]`, ...members].join('.')];
  }
}

function builtIn(name = 'Object'): string[] {
  return [`globalThis.${name}`];
}

function pathOf(name: Swc.TsEntityName): string[] {
  return name.type === 'Identifier' ? [name.value] : [...pathOf(name.left), name.right.value];
}
