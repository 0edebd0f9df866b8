import { invalid, isObject, isRecord, type Rule } from '../../errors/arguments.js';
import { OrderedList } from '../../hooks/ordered-list.js';
import type { Revisions } from '../../revisions/revisions.js';
import { Fact, type ParameterLayer } from './model.js';

type Tree = Record<string, unknown>;

const MAX_DEPTH = 100;

/** `process.env` is no plain object, but serves as one. */
export const aTree: Rule = [
  'a plain object',
  (value) =>
    isRecord(value) || (isObject(value) && value === (globalThis as { process?: { env?: unknown } }).process?.env),
];

/**
 * The key of an optional function on a parameter tree, which adapts the tree to the layers below it before they are
 * merged. The config module uses it to spell a variable's path as those layers do. When a module's `settings` are read,
 * it also puts back the keys that the app's schema has dropped.
 */
const FIT = Symbol.for('bootwright.fitParameters');
type Fit = (tree: Tree, below: Tree, settings?: Section) => Tree;

/** A path, and its schema if it is read as a module's settings. */
interface Section {
  readonly path: string;
  readonly schema: object | undefined;
}

/** One path that has been read, and its value in the latest revision. */
interface Parameter extends Section {
  readonly fact: Fact;
  value: unknown;
}

/** The parameter tree of each revision: its layers merged in order, with the constructor's option on top. */
export class Parameters {
  readonly given: Tree;
  readonly layers = new OrderedList<ParameterLayer>();
  readonly #revisions: Revisions;
  readonly #read = new Map<string, Parameter>();
  #trees = new WeakMap<readonly ParameterLayer[], Tree>();

  constructor(revisions: Revisions, given: Tree = {}) {
    this.#revisions = revisions;
    this.given = copyOf(given);
  }

  treeAt(revision: number): Tree {
    const layers = this.layers.at(revision);
    let tree = this.#trees.get(layers);
    if (!tree) this.#trees.set(layers, (tree = this.#merged(revision)));
    return tree;
  }

  read(path: string, revision: number, schema?: object): Pick<Parameter, 'fact' | 'value'> {
    const { latest } = this.#revisions;
    const id = schema ? `\0${path}` : path;
    let parameter = this.#read.get(id);
    if (!parameter) {
      const top = path.split('.')[0]!;
      const fact = new Fact(path, () =>
        [...this.layers.members].filter(({ tree }) => fitOf(tree) || Object.hasOwn(tree, top)),
      );
      this.#read.set(id, (parameter = { path, schema, fact, value: this.#valueAt(latest, { path, schema }) }));
    }
    if (!schema && this.layers.at(revision) === this.layers.at(latest)) return parameter;
    return { fact: parameter.fact, value: this.#valueAt(revision, { path, schema }) };
  }

  /** Brings the paths that were read up to date, and returns the facts of those whose value changed. */
  refresh(): Fact[] {
    return [...this.#read.values()].flatMap((parameter) => {
      const value = this.#valueAt(this.#revisions.latest, parameter);
      if (same(value, parameter.value)) return [];
      parameter.value = value;
      return parameter.fact;
    });
  }

  /** Makes the next reads come from a new copy of the tree. */
  forgetReads(): void {
    this.#read.clear();
    this.#trees = new WeakMap();
  }

  #valueAt(revision: number, section: Section): unknown {
    return lookUp(section.schema ? this.#merged(revision, section) : this.treeAt(revision), section.path);
  }

  #merged(revision: number, settings?: Section): Tree {
    const trees = [...this.layers.at(revision).map(({ tree }) => tree), this.given];
    return trees.reduce((below, it) => merge(below, fitOf(it)?.(it, below, settings) ?? it), {});
  }
}

export function copyOf(tree: Tree): Tree {
  return Object.defineProperty(merge({}, tree), FIT, { value: fitOf(tree) });
}

function fitOf(tree: Tree): Fit | undefined {
  return Reflect.get(tree, FIT) as Fit | undefined;
}

/** Follows own properties only, so that no path reaches a prototype. */
export function lookUp(tree: unknown, path: string): unknown {
  return path.split('.').reduce((at, name) => (isObject(at) && Object.hasOwn(at, name) ? at[name] : undefined), tree);
}

export function pathsOf(tree: Tree): string[] {
  return Object.entries(tree).flatMap(([name, value]) => [
    name,
    ...(isRecord(value) ? pathsOf(value).map((path) => `${name}.${path}`) : []),
  ]);
}

/** Copies `source` into `target`. Records merge; arrays and everything else replace. */
function merge(target: Tree, source: Tree, depth = 0): Tree {
  if (depth > MAX_DEPTH) throw invalid(`Parameters are nested more than ${MAX_DEPTH} deep. Does one contain itself?`);
  for (const [name, given] of Object.entries(source)) {
    if (given === undefined) continue;
    const present = Object.hasOwn(target, name) ? target[name] : undefined;
    const value = aTree[1](given) ? merge(isRecord(present) ? present : {}, given as Tree, depth + 1) : given;
    // Defined, not assigned: a key named __proto__ stays ordinary data.
    Object.defineProperty(target, name, { value, enumerable: true, writable: true, configurable: true });
  }
  return target;
}

function same(a: unknown, b: unknown): boolean {
  if (Object.is(a, b)) return true;
  if (!(isRecord(a) && isRecord(b)) && !(Array.isArray(a) && Array.isArray(b))) return false;
  const [left, right] = [Object.entries(a), new Map(Object.entries(b))];
  return left.length === right.size && left.every(([name, value]) => same(value, right.get(name)));
}
