import { OrderedList } from '../../hooks/ordered-list.js';
import type { Revisions } from '../../revisions/revisions.js';
import { copyOf, fitOf, Overlay, type Section } from './layers.js';
import { Fact, type ParameterLayer } from './model.js';
import { lookUp, same, type Tree } from './trees.js';

/** One path that has been read, and its value in the latest revision. */
interface Parameter extends Section {
  readonly fact: Fact;
  value: unknown;
}

/** The parameter tree of each revision: its layers merged in order, with the constructor's option on top. */
export class Parameters {
  readonly given: Tree;
  readonly layers = new OrderedList<ParameterLayer>();
  /** Hears of each value that is read for a schema. The app learns its secrets from that. */
  onSettings: ((section: Section, value: unknown) => void) | undefined;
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
    if (!tree) this.#trees.set(layers, (tree = new Overlay(layers, this.given).tree));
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
    const value = this.#valueAt(revision, { path, schema });
    if (schema) this.onSettings?.({ path, schema }, value);
    return { fact: parameter.fact, value };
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
    const tree = section.schema
      ? new Overlay(this.layers.at(revision), this.given, section).tree
      : this.treeAt(revision);
    return lookUp(tree, section.path);
  }
}
