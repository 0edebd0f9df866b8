import { invalid, isObject, isRecord } from '../../errors/arguments.js';
import { OrderedList } from '../../hooks/ordered-list.js';
import type { ParameterLayer } from './model.js';

type Tree = Record<string, unknown>;

const MAX_DEPTH = 100;

/** One path that was read. The object itself is what readers record. */
export interface Parameter {
  readonly path: string;
  value: unknown;
}

/** The parameter tree: every layer merged in order, with the constructor's option on top. */
export class Parameters {
  readonly given: Tree;
  readonly #layers = new OrderedList<ParameterLayer>();
  readonly #read = new Map<string, Parameter>();
  #merged: Tree | undefined;

  constructor(given: Tree = {}) {
    this.given = merge({}, given);
  }

  get tree(): Tree {
    this.#merged ??= [...this.#layers.items.map(({ tree }) => tree), this.given].reduce((a, b) => merge(a, b), {});
    return this.#merged;
  }

  read(path: string): Parameter {
    let parameter = this.#read.get(path);
    if (!parameter) this.#read.set(path, (parameter = { path, value: lookUp(this.tree, path) }));
    return parameter;
  }

  setLayer(layer: ParameterLayer, present: boolean): void {
    this.#layers.set(layer, present);
    this.#merged = undefined;
  }

  /** Brings the paths that were read up to date, and returns those whose value changed. */
  refresh(): Parameter[] {
    return [...this.#read.values()].filter((parameter) => {
      const value = lookUp(this.tree, parameter.path);
      if (same(value, parameter.value)) return false;
      parameter.value = value;
      return true;
    });
  }

  /** Makes the next reads come from a new copy of the tree. */
  forgetReads(): void {
    this.#read.clear();
    this.#merged = undefined;
  }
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
export function merge(target: Tree, source: Tree, depth = 0): Tree {
  if (depth > MAX_DEPTH) throw invalid(`Parameters are nested more than ${MAX_DEPTH} deep. Does one contain itself?`);
  for (const [name, given] of Object.entries(source)) {
    if (given === undefined) continue;
    const present = Object.hasOwn(target, name) ? target[name] : undefined;
    const value = isRecord(given) ? merge(isRecord(present) ? present : {}, given, depth + 1) : given;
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
