import { SerialCache } from '../../keys/serial-cache.js';
import { about } from '../wiring/messages.js';
import { Slot, sourcesOf, type Node, type Past, type Reader, type TypeDecorator } from '../wiring/model.js';
import type { Observer } from '../wiring/wiring.js';
import { reachable } from './components.js';
import { holdsInstance, mayMatch, readsAny, spread } from './spread.js';

/** What a module's `boot` and `ready` read. */
export interface Reading extends Reader {
  readonly generation: number;
  stale: boolean;
}

/**
 * The linked nodes, kept in step with the wiring.
 *
 * Outside a draft, a change only unlinks what is not built yet. Inside one, which is a switch, the
 * nodes that read the change are retired: set aside in a {@link Past}, whole, to be put back or disposed.
 */
export class Graph implements Observer {
  /** Mostly in dependency order, which lets a change spread in few passes. */
  nodes: Node[] = [];
  readonly readings = new Set<Reading>();
  /** Built, shared singletons by their token, which spares a `get` a third of its time. Any change empties it. */
  readonly ready = new SerialCache<unknown>();
  /** Counts drafts. Nodes and scopes carry the number of the wiring they saw. */
  generation = 0;
  draft: Past | undefined;
  #pasts: Past[] = [];
  #changed = new Set<object>();
  #batching = false;
  #undoing = false;

  /** The newest generation that is not a draft. */
  get committed(): number {
    return this.draft?.generation ?? this.generation;
  }

  /** The node that a viewer of `generation` finds in the slot, where a later switch changed it. */
  formerNode(slot: Slot, generation: number): Node | null | undefined {
    for (const past of this.#pasts) {
      if (past.generation >= generation && past.nodes.has(slot)) return past.nodes.get(slot);
    }
    return undefined;
  }

  guard({ node }: Slot): void {
    if (node && this.#inTheWay(node)) throw alreadyBuilt(node);
  }

  guardMatching(decorator: TypeDecorator): void {
    const node = this.#matching(decorator).find((match) => this.#inTheWay(match));
    if (node) throw alreadyBuilt(node);
  }

  touch(source: object): void {
    if (source instanceof Slot) {
      if (this.draft && !source.node && !this.draft.nodes.has(source)) this.draft.nodes.set(source, null);
      if (!source.node) return;
    } else if (this.nodes.length === 0 && !this.draft) return;
    this.#changed.add(source);
    if (!this.#batching) this.#flush();
  }

  /** Filters are read only by builds, so outside a draft there is nothing to unlink. */
  touchFilter(channel: object): void {
    if (this.draft) this.touch(channel);
  }

  touchMatching(decorator: TypeDecorator): void {
    const readings = this.draft
      ? [...this.readings].filter(({ parts }) => parts?.some((part) => mayMatch(decorator, part)))
      : [];
    this.batch(() => [...this.#matching(decorator), ...readings].forEach((reader) => this.touch(reader)));
  }

  batch(change: () => void): void {
    if (this.#batching) return change();
    this.#batching = true;
    try {
      change();
    } finally {
      this.#batching = false;
      this.#flush();
    }
  }

  begin(): void {
    this.draft = { generation: this.generation++, nodes: new Map(), retired: [] };
    this.#pasts.push(this.draft);
  }

  /** Ends the draft. What it retired stays in reach of older scopes until `release`. */
  commit(): Past {
    const past = this.draft!;
    this.draft = undefined;
    for (const [slot, node] of past.nodes) if (!node) past.nodes.delete(slot);
    return past;
  }

  /** Ends the draft: `undo` restores the wiring, and the old nodes return. Gives the nodes to dispose. */
  rollBack(undo: () => void): Past {
    const draft = this.draft!;
    const old = draft.retired.filter((node) => node.generation <= draft.generation);
    this.#undoing = true;
    this.batch(() => {
      undo();
      for (const { slot } of old) this.touch(slot);
    });
    this.#undoing = false;
    this.draft = undefined;
    this.#pasts.pop();

    const restored = new Set(old);
    const discarded = draft.retired.filter((node) => !restored.has(node));
    for (const node of spread(old, new Set(discarded))) if (restored.delete(node)) discarded.push(node);
    for (const node of restored) {
      node.retiredIn = undefined;
      this.nodes.push((node.slot.node = node));
    }
    for (const reading of this.readings) reading.stale &&= sourcesOf(reading).some((node) => node.retiredIn);

    const past: Past = {
      generation: this.generation,
      nodes: new Map(discarded.map((node) => [node.slot, node])),
      retired: discarded,
    };
    for (const node of discarded) node.retiredIn = past;
    return past;
  }

  /** Hides a past from scopes. Its own nodes still find one another while they are disposed. */
  release(past: Past): void {
    this.#pasts = this.#pasts.filter((other) => other !== past);
  }

  /** Forgets every node. */
  clear(): void {
    for (const node of this.nodes) node.slot.node = undefined;
    this.nodes = [];
    this.generation++;
  }

  #matching(decorator: TypeDecorator): Node[] {
    return this.nodes.filter(
      (node) =>
        holdsInstance(node) &&
        node.built &&
        [node.value, ...(node.parts ?? [])].some((part) => mayMatch(decorator, part)),
    );
  }

  #inTheWay(node: Node): boolean {
    if (this.draft) return holdsInstance(node) && this.#spared().has(node);
    // A given value or a transient has no instance here, but a singleton may have taken one.
    const mayBeTaken = (other: Node): boolean => other.built || other.instances > 0 || other.lifetime === 'transient';
    return (
      holdsInstance(node) || (mayBeTaken(node) && spread(this.nodes, new Set([node]), mayBeTaken).some(holdsInstance))
    );
  }

  /**
   * What the modules booted in this draft took. A fresh start would not rebuild it for something that
   * a later `boot` registers, so a switch does not either; this also keeps reboots from going round.
   */
  #spared(): Set<Reader> {
    if (this.#undoing) return new Set();
    return reachable<Reader>(
      [...this.readings].filter(({ generation }) => generation === this.generation),
      sourcesOf,
    );
  }

  #flush(): void {
    const changed = this.#changed;
    if (changed.size === 0) return;
    this.#changed = new Set();
    this.ready.clear();
    const { draft } = this;
    if (!draft)
      return spread(this.nodes, changed, (node) => node.lifetime !== 'singleton' || !holdsInstance(node)).forEach(
        unlink,
      );

    const spared = this.#spared();
    const stale = spread(this.nodes, changed, (node) => !spared.has(node) || !holdsInstance(node));
    for (const node of stale) {
      if (spared.has(node)) unlink(node);
      else retire(node, draft);
    }
    if (stale.length > 0) this.nodes = this.nodes.filter((node) => !node.retiredIn);
    for (const reading of this.readings)
      reading.stale ||= (changed.has(reading) || readsAny(reading, changed)) && !spared.has(reading);
  }
}

/** The node keeps its identity, so whoever took something from it still has an edge to it. */
function unlink(node: Node): void {
  node.state = 'unlinked';
  node.built = false;
}

function retire(node: Node, draft: Past): void {
  node.slot.node = undefined;
  node.retiredIn = draft;
  draft.retired.push(node);
  if (!draft.nodes.has(node.slot)) draft.nodes.set(node.slot, node.state === 'linked' ? node : null);
}

function alreadyBuilt({ slot }: Node): Error {
  const fix = 'Register the change earlier (in a module: in register), or await reset(key) first.';
  return about(slot.id, 'ALREADY_BUILT', 'is in use already, so it cannot be changed', fix);
}
