// Reads the JSON Schema that a settings schema gives through https://standardschema.dev/json-schema.

import { reachable } from '../../container/graph/components.js';
import { lookUp, type Path, type Tree } from '../../container/wiring/trees.js';
import { isRecord } from '../../errors/arguments.js';

/** zod refuses to describe a whole schema for one date in it, unless it is told otherwise. */
const OPTIONS = { target: 'draft-2020-12', libraryOptions: { unrepresentable: 'any' } };

const shapes = new WeakMap<object, Shape>();

/** What the schema says of its input. */
export function shapeOf(schema: object): Shape {
  let shape = shapes.get(schema);
  if (!shape) shapes.set(schema, (shape = describe(schema)));
  return shape;
}

type Converter = Record<'input' | 'output', (options: object) => Tree>;

function describe(schema: object): Shape {
  const { jsonSchema } = (schema as { '~standard': { jsonSchema?: Converter } })['~standard'];
  try {
    const root = jsonSchema?.input(OPTIONS);
    return new Shape(root, [root ?? {}], false, outputOf(jsonSchema));
  } catch {
    // The schema may mark secrets that we cannot see now, so all its values count as secret.
    return new Shape(undefined, [{ writeOnly: true }]);
  }
}

/** Many schemas that transform their values cannot describe their output. */
function outputOf(converter: Converter | undefined): Shape | undefined {
  try {
    const root = converter?.output(OPTIONS);
    return root && new Shape(root, [root]);
  } catch {
    return undefined;
  }
}

/** What may stand at one place in the settings. Unions and references are resolved into a list of alternatives. */
export class Shape {
  /** Whether the value here is marked as secret, or one around it is. */
  readonly isSecret: boolean;
  readonly #root: Tree | undefined;
  /** The nodes for this place, outermost first. */
  readonly #nodes: readonly Tree[];
  /** The same place in the schema's output. A secret that is marked after a transform shows only there. */
  readonly #output: Shape | undefined;

  constructor(root: Tree | undefined, nodes: readonly unknown[], isWithinSecret = false, output?: Shape) {
    this.#output = output;
    this.#root = root;
    this.#nodes = [...reachable(nodes.filter(isRecord), (node) => this.#partsOf(node))];
    this.isSecret = isWithinSecret || this.#nodes.some(isMarked) || output?.isSecret === true;
  }

  /** Whether the schema has given a JSON Schema at all. */
  get isDescribed(): boolean {
    return this.#root !== undefined;
  }

  /** The JSON types that are allowed. It is empty if the schema does not say. */
  get types(): string[] {
    const types = this.#alternatives.map((node) => [node.type ?? valuesOf(node)?.map(typeOf) ?? []].flat());
    return types.some(({ length }) => length === 0) ? [] : [...new Set(types.flat().map(String))];
  }

  /** The only values that are allowed, if the schema lists them. */
  get choices(): unknown[] | undefined {
    const lists = this.#alternatives.map((node) => (node.type === 'null' ? [null] : valuesOf(node)));
    return lists.length > 0 && lists.every(Boolean) ? [...new Set(lists.flat())] : undefined;
  }

  /** The keys that the schema names here. */
  get names(): string[] {
    return [...new Set(this.#nodes.flatMap(({ properties }) => Object.keys(isRecord(properties) ? properties : {})))];
  }

  /** Whether the value here is secret, or anything in it may be. */
  get holdsSecret(): boolean {
    const inner = (node: Tree): Tree[] =>
      [...this.#partsOf(node), ...Object.values(node.properties ?? {}), ...unnamedIn(node), ...itemsIn(node)].filter(
        isRecord,
      );
    return this.isSecret || this.#output?.holdsSecret || [...reachable(this.#nodes, inner)].some(isMarked);
  }

  /** Whether the shape comes back within itself, as that of a tree does. */
  isPartOf(outer: Shape): boolean {
    return this.#nodes.some((node) => node.properties !== undefined && outer.#nodes.includes(node));
  }

  annotation(name: 'title' | 'description' | 'default'): unknown {
    return this.#nodes.find((node) => node[name] !== undefined)?.[name];
  }

  requires(name: string): boolean {
    const objects = this.#alternatives.filter(({ properties }) => properties);
    return objects.every(({ required }) => Array.isArray(required) && required.includes(name));
  }

  /** The shape of a member, or `undefined` if the schema does not know that key. */
  member(name: string): Shape | undefined {
    const named = this.#nodes.flatMap((node) => lookUp(node, ['properties', name]) ?? []);
    const nodes = named.length > 0 ? named : this.#nodes.flatMap(unnamedIn);
    const isOpen = ({ type = 'object', properties }: Tree): boolean => [type].flat().includes('object') && !properties;
    const isKnown = nodes.length > 0 || this.#nodes.length === 0 || this.#alternatives.some(isOpen);
    return isKnown ? new Shape(this.#root, nodes, this.isSecret, this.#output?.member(name)) : undefined;
  }

  get item(): Shape {
    return new Shape(this.#root, this.#nodes.flatMap(itemsIn), this.isSecret, this.#output?.item);
  }

  at(path: Path): Shape | undefined {
    return path.reduce<Shape | undefined>((shape, name) => shape?.member(name), this);
  }

  /** The nodes that say something themselves, and do not only point to others. */
  get #alternatives(): Tree[] {
    return this.#nodes.filter((node) => node.type !== undefined || this.#partsOf(node).length === 0);
  }

  #partsOf({ $ref, anyOf, oneOf, allOf }: Tree): Tree[] {
    const steps = typeof $ref === 'string' ? $ref.split('/').slice(1) : undefined;
    const target =
      steps &&
      lookUp(
        this.#root,
        steps.map((it) => it.replaceAll('~1', '/').replaceAll('~0', '~')),
      );
    return [target, anyOf, oneOf, allOf].flat().filter(isRecord);
  }
}

function isMarked({ writeOnly, format }: Tree): boolean {
  return writeOnly === true || format === 'password';
}

function valuesOf(node: Tree): unknown[] | undefined {
  return 'const' in node ? [node.const] : Array.isArray(node.enum) ? node.enum : undefined;
}

function typeOf(value: unknown): string {
  return value === null ? 'null' : typeof value;
}

/** The schemas of the members that `properties` does not name. */
function unnamedIn({ additionalProperties: others, patternProperties }: Tree): unknown[] {
  return [...(others ? [others] : []), ...Object.values(patternProperties ?? {})];
}

function itemsIn({ items, prefixItems }: Tree): unknown[] {
  return [items ?? [], prefixItems ?? []].flat();
}
