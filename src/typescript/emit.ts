// Adds decorator metadata to TypeScript, as one more decorator on whatever is decorated already. SWC could compile the
// whole file, but it treats imports, accessors and class decorators differently from tsx, and that breaks working apps.
// So SWC only parses the file, and tsx compiles it as it would without metadata.

import type * as Swc from '@swc/core';
import type { TsConfigJson } from 'get-tsconfig';
import type { Declarations } from './declarations.js';
import { EmittedTypes } from './emitted-types.js';
import { classesIn, parse, type Parser } from './syntax.js';

type Parameter = Swc.Param | Swc.TsParameterProperty;

/** A class or a member, with its decorators and those of its parameters, and the code for its types. */
interface Decorated {
  readonly decorators: readonly Swc.Decorator[];
  readonly metadata: () => Record<string, string>;
}

/** An enum is an object at run time, and the compiler emits the type of its values. */
const DECORATOR = `
function __designTypes(metadata) {
  const { Array, Number, Object, Reflect, String } = globalThis;
  const kindOf = (it) => {
    if (it === null) return undefined;
    if (typeof it === 'function') return it;
    const values = typeof it === 'object' ? Object.values(it) : [it];
    if (values.length > 0 && values.every((value) => typeof value === 'string')) return String;
    const isNumber = (value) => typeof value === 'number' || typeof it[value] === 'number';
    return values.length > 0 && values.every(isNumber) ? Number : Object;
  };
  const typeOf = (read) => {
    try {
      const kinds = read().map(kindOf);
      return kinds.every((it) => it === kinds[0]) ? kinds[0] : Object;
    } catch {
      return Object;
    }
  };
  return (target, key) => {
    for (const [name, read] of Object.entries(metadata))
      Reflect.metadata?.('design:' + name, Array.isArray(read) ? read.map(typeOf) : typeOf(read))(target, key);
  };
}`;

/** The file with its metadata, on the same lines as before. The result is `undefined` if there is nothing to add. */
export function withMetadata(
  { swc, declarations }: { readonly swc: Parser; readonly declarations: Declarations },
  file: string,
  source: string,
  { strict = false, strictNullChecks = strict }: TsConfigJson.CompilerOptions,
): string | undefined {
  const parsed = parse(swc, file, source);
  if (!parsed) return undefined;
  const types = new EmittedTypes(parsed, declarations, strictNullChecks);
  // Decorators are applied from the last to the first, so behind the last one the metadata is there for all of them.
  const insertions = classesIn(parsed.body)
    .flatMap((it) => decoratedIn(it, types))
    .filter(({ decorators }) => decorators.length > 0)
    .map(({ decorators, metadata }) => ({ at: decorators.at(-1)!.span.end - parsed.start, metadata: metadata() }))
    .toSorted((a, b) => a.at - b.at);
  if (insertions.length === 0) return undefined;

  const bytes = Buffer.from(source);
  const pieces = insertions.map(({ at, metadata }, index) => {
    const fields = Object.entries(metadata).map(([name, code]) => `${name}: ${code}`);
    return `${bytes.toString('utf8', insertions[index - 1]?.at, at)} @__designTypes({ ${fields.join(', ')} }) `;
  });
  return [pieces.join('') + bytes.toString('utf8', insertions.at(-1)!.at), ';', ...types.imports, DECORATOR].join('\n');
}

function decoratedIn({ decorators = [], body }: Swc.Class, types: EmittedTypes): Decorated[] {
  const listOf = (params: readonly Parameter[]): string =>
    `[${params
      .filter((it) => !isThis(it))
      .map((it) => types.of(typeOf(patternOf(it))))
      .join(', ')}]`;
  return body.flatMap((member): Decorated | [] => {
    if (member.type === 'Constructor') {
      const all = [...decorators, ...decoratorsOf(member.params)];
      return member.body ? { decorators: all, metadata: () => ({ paramtypes: listOf(member.params) }) } : [];
    }
    if (member.type !== 'ClassMethod') {
      // SWC's types do not know of `accessor` fields, which have the same shape as others.
      const field = member as Partial<Swc.ClassProperty>;
      const metadata = (): Record<string, string> => ({ type: types.of(field.typeAnnotation?.typeAnnotation) });
      return { decorators: field.decorators ?? [], metadata };
    }
    const { params, returnType, async, decorators: own = [] } = member.function;
    const metadata = (): Record<string, string> => {
      if (member.kind === 'method') {
        const unstated = async ? '() => [globalThis.Promise]' : '() => []';
        const returntype = returnType ? types.of(returnType.typeAnnotation) : unstated;
        return { type: '() => [globalThis.Function]', paramtypes: listOf(params), returntype };
      }
      const [getter, setter] = (['getter', 'setter'] as const).map((kind) => accessorOf(member, kind, body));
      const type = setter ? typeOf(setter.params[0]!.pat) : getter?.returnType?.typeAnnotation;
      return { type: types.of(type), paramtypes: listOf(setter?.params ?? []) };
    };
    return { decorators: [...own, ...decoratorsOf(params)], metadata };
  });
}

function accessorOf(
  member: Swc.ClassMethod,
  kind: Swc.MethodKind,
  body: readonly Swc.ClassMember[],
): Swc.Fn | undefined {
  const nameOf = (it: Swc.ClassMethod): unknown => ('value' in it.key ? it.key.value : it);
  const isIt = (it: Swc.ClassMember): it is Swc.ClassMethod =>
    it.type === 'ClassMethod' && it.kind === kind && it.isStatic === member.isStatic && nameOf(it) === nameOf(member);
  return body.find(isIt)?.function;
}

function decoratorsOf(params: readonly Parameter[]): Swc.Decorator[] {
  return params.flatMap(({ decorators = [] }) => decorators);
}

function patternOf(parameter: Parameter): Swc.Pattern {
  return parameter.type === 'Parameter' ? parameter.pat : parameter.param;
}

function isThis(parameter: Parameter): boolean {
  const pattern = patternOf(parameter);
  return pattern.type === 'Identifier' && pattern.value === 'this';
}

/** A rest parameter has the type of its elements. */
function typeOf(pattern: Swc.Pattern): Swc.TsType | undefined {
  if (pattern.type === 'AssignmentPattern') return typeOf(pattern.left);
  const type = (pattern as Swc.BindingIdentifier).typeAnnotation?.typeAnnotation;
  if (pattern.type !== 'RestElement') return type;
  if (type?.type === 'TsArrayType') return type.elemType;
  return type?.type === 'TsTypeReference' ? type.typeParams?.params[0] : undefined;
}
