import { SerialCache } from '../../keys/serial-cache.js';
import type { Revisions } from '../../revisions/revisions.js';
import { covers, FOREVER, intersect, isEnded, unchangedAround, type Span } from '../../revisions/span.js';
import { about } from '../wiring/messages.js';
import { Fact, Node, Owner, Slot, sourcesOf } from '../wiring/model.js';
import type { Reader, Source, TypeDecorator } from '../wiring/model.js';
import type { Observer, Touched } from '../wiring/wiring.js';
import { reachable } from './components.js';
import { hasMatchingPart, holdsInstance, mayMatch, readsAny, spread } from './spread.js';

/** Says that something which a boot has read is different from `revision` on. */
export interface Outdating {
  readonly boot: Owner;
  readonly revision: number;
  /** What the boot had read. It is missing where a type decorator or another module's binding was the cause. */
  readonly source: Source | undefined;
  /** The owner that registered something after the check, if that was the cause. */
  readonly by: Owner | undefined;
  /**
   * The boot cannot be run again for that owner. What the boot has taken stays as it was, and has missed the change.
   */
  readonly isMissed: boolean;
}

/**
 * The linked nodes of all revisions, kept in step with the wiring. A change retires the nodes that it
 * reaches: their spans end, and they stay whole for older work until they are disposed or put back.
 */
export class Graph implements Observer {
  /** Built, shared singletons of the committed revision by their token, which spares a `get` a third of its time. */
  readonly singletons = new SerialCache<unknown>();
  /** The boots whose reads count, until their last revision is retired. */
  readonly #boots = new Set<Owner>();
  readonly #revisions: Revisions;
  #nodes: Node[] = [];
  readonly #retired = new Set<Node>();
  readonly #outdatings = new Map<Owner, Outdating>();
  readonly #missed: Outdating[] = [];
  readonly #misreads = new Map<Node | Owner, Source>();

  constructor(revisions: Revisions) {
    this.#revisions = revisions;
  }

  /** Mostly in dependency order, which lets a change spread in few passes. */
  get nodes(): readonly Node[] {
    return this.#nodes;
  }

  get retired(): ReadonlySet<Node> {
    return this.#retired;
  }

  /** A new node for the revisions around `revision` in which the slot has none. */
  addNode(slot: Slot, revision: number): Node {
    const node = new Node(slot, 'unfinished');
    if (slot.node) this.narrow(node, unchangedAround(revision, slot.nodes));
    node.sibling = slot.node;
    this.#nodes.push((slot.node = node));
    return node;
  }

  /** Limits a node that is being linked or built to `span`, and with it the consumers that are still to be built. */
  narrow(node: Node, span: Span): void {
    if (!this.#limit(node, span) || !node.isTaken) return;
    const narrowed = new Set<Node>([node]);
    spread(this.#nodes, narrowed, (other) => !other.built && other.inputs.some((input) => narrowed.has(input)));
    for (const other of narrowed) this.#limit(other, span);
  }

  guard(target: Slot | TypeDecorator, owner: Owner): void {
    if (target instanceof Slot && !target.node) return;
    const { committed, latest } = this.#revisions;
    const nodes = (target instanceof Slot ? target.nodes : this.#matching(target)).filter(
      (node) => covers(node, committed) || covers(node, latest),
    );
    const inTheWay = this.#revisions.isNew(owner) ? takenBy(owner, nodes) : nodes.find((it) => this.#isInUse(it));
    if (!inTheWay) return;
    const fix = 'Register the change earlier (in a module: in register), or await reset(key) first.';
    throw about(inTheWay.slot.id, 'ALREADY_BUILT', 'is in use already, so it cannot be changed', fix);
  }

  retire(touched: ReadonlyArray<Touched | Node>, by: Owner | undefined): void {
    const { latest: revision } = this.#revisions;
    const changed = this.#sourcesIn(touched);
    const kept = new Set<Source>();
    let taken: Set<Reader> | undefined;
    spread(this.#nodes, changed, (node) => {
      if (!by || !node.built || !holdsInstance(node)) return true;
      taken ??= reachable<Reader>(by.fixedReaders, sourcesOf);
      return !taken.has(node) || !kept.add(node);
    });
    for (const source of changed) {
      if (source instanceof Fact) source.changedIn = revision;
      else this.#limit(source, { since: 0, until: revision });
    }

    const decorators = touched.filter((it) => 'matches' in it);
    const isOutdated = (boot: Owner): boolean =>
      !isEnded(boot) &&
      !this.#outdatings.has(boot) &&
      (readsAny(boot, changed) || decorators.some((it) => hasMatchingPart(boot, it)));
    const outdated = [...touched.filter((it) => it instanceof Owner), ...[...this.#boots].filter(isOutdated)];
    const fixed = by && outdated.length + kept.size > 0 ? by.fixedReaders : [];
    for (const boot of outdated.filter((it) => !fixed.includes(it))) {
      const source = [...(boot.reads ?? [])].find((it) => changed.has(it));
      this.#outdatings.set(boot, { boot, revision, source, by, isMissed: false });
    }
    for (const boot of fixed) {
      // A boot that registers something after reading it has done so on purpose. It is told only if a service has
      // missed it.
      const holdsKept = kept.size > 0 && [...reachable<Reader>([boot], sourcesOf)].some((it) => kept.has(it as Node));
      if (holdsKept || (boot !== by && outdated.includes(boot)))
        this.#missed.push({ boot, revision, source: undefined, by, isMissed: true });
    }
  }

  /**
   * Has the nodes linked again, but for those with an instance. A node keeps its identity, so edges to it still hold.
   */
  unlink(touched: readonly Touched[]): void {
    const passes = (node: Node): boolean => node.lifetime !== 'singleton' || !holdsInstance(node);
    const changed = this.#sourcesIn(touched);
    for (const source of changed) if (source instanceof Node && !passes(source)) changed.delete(source);
    spread(this.#nodes, changed, passes);
    for (const node of changed) {
      if (!(node instanceof Node) || node.state === 'disposed') continue;
      node.state = 'unlinked';
      node.built = false;
    }
    this.singletons.clear();
  }

  /** From now on, the boot is outdated when something that it has read changes. */
  watch(boot: Owner): void {
    this.#boots.add(boot);
  }

  /** The boots that changes have reached since the last call. */
  takeOutdatings(): Outdating[] {
    const outdatings = [...this.#outdatings.values(), ...this.#missed.splice(0)];
    this.#outdatings.clear();
    return outdatings;
  }

  /** Notes that a reader may have taken `source` from another revision than its own, during the change under way. */
  noteMisread(reader: Reader, source: Source): void {
    const canBeRedone = reader instanceof Node || reader instanceof Owner;
    if (canBeRedone && this.#revisions.isChanging) this.#misreads.set(reader, source);
  }

  misreadOf(boot: Owner): Source | undefined {
    return this.#misreads.get(boot);
  }

  /**
   * The singletons and boots that were noted since the last call and are still in use, each with what it has misread.
   */
  takeMisreads(): Map<Node | Owner, Source> {
    const misreads = new Map([...this.#misreads].filter(([reader]) => !isEnded(reader)));
    this.#misreads.clear();
    return misreads;
  }

  /** Drops the nodes of the draft, which must have been disposed, and puts back those that it retired. */
  rollBack(): void {
    const { committed } = this.#revisions;
    this.drop((node) => node.since > committed);
    for (const node of this.#retired) {
      if (node.until <= committed) continue;
      node.until = FOREVER;
      this.#retired.delete(node);
    }
    this.takeOutdatings();
  }

  /** Takes nodes out of the graph, and puts them beyond use. */
  drop(selects: (node: Node) => boolean): void {
    this.#nodes = this.#nodes.filter((node) => {
      if (!selects(node)) return true;
      unhook(node);
      bury(node);
      this.#retired.delete(node);
      return false;
    });
  }

  /**
   * Forgets the boots that ended by `revision`, and picks the nodes to dispose. A boot or singleton that could not be
   * done again may still hold a retired node. That node is disposed only after its holder has ended.
   */
  releaseUpTo(revision: number): (node: Node) => boolean {
    for (const boot of this.#boots) if (boot.until <= revision) this.#boots.delete(boot);
    const isOver = (source: Source): boolean => source instanceof Node && source.until <= revision;
    const holds = (reader: Reader): boolean => sourcesOf(reader).some(isOver);
    const services = this.#retired.size > 0 ? this.#nodes.filter((it) => it.built && !isOver(it)) : [];
    const held = reachable<Reader>(
      this.#retired.size > 0 ? [...this.#boots, ...services].filter(holds) : [],
      sourcesOf,
    );
    return (node) => isOver(node) && !held.has(node);
  }

  /** Forgets every node and every boot. */
  clear(): void {
    this.drop(() => true);
    this.#boots.clear();
    this.#misreads.clear();
    this.takeOutdatings();
  }

  #limit(node: Node, span: Span): boolean {
    const isChanged = intersect(node, span);
    if (isChanged && isEnded(node) && node.state !== 'disposed') this.#retired.add(node);
    return isChanged;
  }

  #sourcesIn(touched: ReadonlyArray<Touched | Node>): Set<Source> {
    return new Set(
      touched.flatMap((it): Source | Source[] => {
        if (it instanceof Slot) return it.nodes;
        if (it instanceof Owner) return [];
        return 'matches' in it ? this.#matching(it) : it;
      }),
    );
  }

  #matching(decorator: TypeDecorator): Node[] {
    const matches = (node: Node): boolean => mayMatch(decorator, node.value) || hasMatchingPart(node, decorator);
    return this.#nodes.filter((node) =>
      node.built ? holdsInstance(node) && matches(node) : hasMatchingPart(node, decorator),
    );
  }

  #isInUse(node: Node): boolean {
    if (holdsInstance(node)) return true;
    // A given value or a transient has no instance here, but a singleton may have taken one.
    const mayBeTaken = (other: Node): boolean => other.built || other.instances > 0 || other.lifetime === 'transient';
    const takers = new Set<Node>(mayBeTaken(node) ? [node] : []);
    spread(this.#nodes, takers, mayBeTaken);
    return [...takers].some(holdsInstance);
  }
}

/** Puts a node beyond use, so that nothing reaches its disposed instance. */
export function bury(node: Node): void {
  node.state = 'disposed';
  node.built = false;
  node.value = node.parts = undefined;
}

function unhook(node: Node): void {
  if (node.slot.node === node) node.slot.node = node.sibling;
  else node.slot.nodes.find(({ sibling }) => sibling === node)!.sibling = node.sibling;
  node.sibling = undefined;
}

/** One of the nodes, if its instance has been taken by a boot that cannot be run again for this owner. */
function takenBy(owner: Owner, nodes: readonly Node[]): Node | undefined {
  const built = nodes.filter((node) => holdsInstance(node) && !isEnded(node));
  const taken = built.length > 0 ? reachable<Reader>(owner.fixedReaders, sourcesOf) : undefined;
  return built.find((node) => taken!.has(node));
}
