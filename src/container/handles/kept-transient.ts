import { covers } from '../../revisions/span.js';
import { hasMatchingPart } from '../graph/spread.js';
import type { Holder, HandleReader } from '../resolution/holders.js';
import { Node, type Source, type TypeDecorator } from '../wiring/model.js';
import type { Tables } from '../wiring/tables.js';

type Holders = Pick<HandleReader, 'holder' | 'weakHolder'>;

/**
 * The transient that a handle keeps. If the graph listed it, it would outlive its handle. So this object notes what the
 * build took, and checks at each use whether a change has reached any of that.
 */
export class KeptTransient<T> implements HandleReader {
  readonly holder: Holder;
  readonly weakHolder: Node | undefined;
  reads: Set<Source> | undefined = undefined;
  parts: unknown[] | undefined = undefined;
  readonly value: T;
  /** A node gets a new array of inputs whenever it is linked. */
  readonly #inputs: Node['inputs'];
  readonly #tables: Tables;
  readonly #decorators: readonly TypeDecorator[];
  #revision: number;

  constructor(node: Node, revision: number, tables: Tables, holders: Holders, build: (reader: HandleReader) => T) {
    this.holder = holders.holder;
    this.weakHolder = holders.weakHolder;
    this.#inputs = node.inputs;
    this.#tables = tables;
    this.#decorators = tables.typeDecorators.at(revision);
    this.#revision = revision;
    this.value = build(this);
  }

  /** Whether building `node` in `revision` would give the same. */
  isFor(node: Node, revision: number): boolean {
    if (this.#inputs !== node.inputs) return false;
    if (revision === this.#revision) return true;
    const isSame = (source: Source): boolean =>
      source instanceof Node ? covers(source, revision) : source.changedIn <= Math.min(revision, this.#revision);
    const [before, now] = [this.#decorators, this.#tables.typeDecorators.at(revision)];
    const different = [...before, ...now].filter((it) => before.includes(it) !== now.includes(it));
    if (![...(this.reads ?? [])].every(isSame) || different.some((it) => hasMatchingPart(this, it))) return false;
    this.#revision = revision;
    return true;
  }
}
