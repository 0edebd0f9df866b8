// Standard Schema does not say which keys a schema has. Its JSON Schema does, and valibot and zod 3 show them as members.

import type { Path } from './fitting.js';
import type { Tree } from './refusal.js';
import { isTree, valueAt } from './tree.js';
import type { Schema } from './validation.js';

/** Where a shape keeps its members, the shape of any further member or item, and the shapes that it wraps or offers. */
const MEMBERS = ['properties', 'entries', 'shape'];
const ANY_MEMBER = ['additionalProperties', 'items', 'item', 'value', 'valueSchema', 'element'];
const FORMS = ['anyOf', 'oneOf', 'allOf', 'options', 'wrapped', '_def', 'innerType', 'schema'];

/** Gives the keys that the schema knows under a path. */
export function keysOf(schema: Schema | undefined): (path: Path) => string[] {
  const root = shapeOf(schema);
  const formsOf = (shapes: unknown[]): Tree[] => {
    const forms = new Set(shapes.filter(isTree));
    for (const form of forms) {
      const referred = typeof form.$ref === 'string' ? valueAt(root, form.$ref.split('/').slice(1)) : undefined;
      for (const inner of [referred, ...FORMS.flatMap((name) => form[name])]) if (isTree(inner)) forms.add(inner);
    }
    return [...forms];
  };
  const membersOf = (form: Tree): Tree[] => MEMBERS.map((name) => form[name]).filter(isTree);
  const under = (forms: Tree[], key: string): Tree[] =>
    formsOf(
      forms.flatMap((form) => [...membersOf(form).map((it) => it[key]), ...ANY_MEMBER.map((name) => form[name])]),
    );
  return (path) =>
    path
      .reduce(under, formsOf([root]))
      .flatMap(membersOf)
      .flatMap(Object.keys);
}

function shapeOf(schema: Schema | undefined): unknown {
  const { jsonSchema } = (schema?.['~standard'] ?? {}) as { jsonSchema?: { input(options: object): unknown } };
  try {
    return jsonSchema?.input({ target: 'draft-2020-12', libraryOptions: { unrepresentable: 'any' } }) ?? schema;
  } catch {
    return schema;
  }
}
