import { fitted, type Fitting, type Path } from './fitting.js';
import { refusal, type Tree } from './refusal.js';
import type { Source } from './sources.js';
import { isTree, merged, valueAt } from './tree.js';
import type { Schema } from './validation.js';

/** The sources merged, in order. */
export function combined(sources: readonly Source[], schema: Schema | undefined): Tree {
  const files = sources.filter(({ isVariables }) => !isVariables);
  const namesUnder = (path: Path): string[] => [
    ...files
      .map(({ tree }) => valueAt(tree, path))
      .filter(isTree)
      .flatMap(Object.keys),
    ...Object.keys(membersOf(path.reduce((at, name) => membersOf(at)[name] ?? itemOf(at), shapeOf(schema)))),
  ];
  return sources.reduce<Tree>((below, source) => {
    const refuse = (path: Path, reason: string): never => {
      throw refusal(source.origin, `${source.variableFor(path)} ${reason}`);
    };
    const how = { isVariable: () => source.isVariables, isEmpty: source.isEmpty, namesUnder, refuse };
    return merged(below, fitted(source.tree, below, how));
  }, {});
}

/** How the settings fit onto the modules' defaults. Those come and go with plugins, so nothing is refused there. */
export function overDefaults(sources: readonly Source[]): Fitting {
  return {
    isVariable(path) {
      const holders = sources.filter((source) => source.holds(path));
      return holders.length > 0 && holders.every(({ isVariables }) => isVariables);
    },
    isEmpty: (path) => sources.findLast((source) => source.holds(path))?.isEmpty(path) === true,
    namesUnder: () => [],
    refuse() {},
  };
}

/** A description of an object's members: JSON Schema, or a schema of valibot or zod 3, which give none. */
interface Shape {
  readonly properties?: Tree;
  readonly entries?: Tree;
  readonly shape?: Tree;
  readonly items?: unknown;
  readonly item?: unknown;
  readonly anyOf?: unknown[];
  readonly oneOf?: unknown[];
  readonly allOf?: unknown[];
  readonly wrapped?: unknown;
  readonly _def?: { readonly innerType?: unknown; readonly schema?: unknown };
}

function shapeOf(schema: Schema | undefined): unknown {
  const { jsonSchema } = (schema?.['~standard'] ?? {}) as { jsonSchema?: { input(options: object): unknown } };
  try {
    return jsonSchema?.input({ target: 'draft-2020-12', libraryOptions: { unrepresentable: 'any' } }) ?? schema;
  } catch {
    return schema;
  }
}

/** The shape, and those that it wraps or offers a choice of. */
function formsOf(shape: unknown): Shape[] {
  if (!isTree(shape)) return [];
  const { anyOf, oneOf, allOf, wrapped, _def: definition } = shape as Shape;
  return [shape, ...[anyOf, oneOf, allOf, wrapped, definition?.innerType, definition?.schema].flat().flatMap(formsOf)];
}

function membersOf(shape: unknown): Tree {
  return Object.assign({}, ...formsOf(shape).map((it) => it.properties ?? it.entries ?? it.shape)) as Tree;
}

function itemOf(shape: unknown): unknown {
  return formsOf(shape).flatMap((it) => it.items ?? it.item ?? [])[0];
}
