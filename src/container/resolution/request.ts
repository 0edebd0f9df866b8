import { isDescriptor } from '../../keys/descriptors.js';
import { idOf } from '../../keys/key.js';
import { covers, unchangedAround } from '../../revisions/span.js';
import { firstUnmatched } from '../graph/check.js';
import { constant } from '../graph/linker.js';
import { missingParameter, trespass, via } from '../wiring/messages.js';
import { Fact, Node, noteRead, type Slot, type Source } from '../wiring/model.js';
import { lookUp } from '../wiring/trees.js';
import { readersOf, type Caller, type HookTask, type Task } from './caller.js';
import type { HandleReader } from './holders.js';
import type { Site } from './site.js';
import { viewFrom, type View } from './view.js';

/**
 * One use of the container. It finds nodes in the revision of its view, and records them as read by that view's tasks.
 */
export class Request implements Caller {
  readonly revision: number;
  readonly tasks: readonly Task[];
  readonly hook: HookTask | undefined;
  isDispatching = false;
  readonly #site: Site;
  readonly #known: Caller | undefined;

  constructor(site: Site, view: View = viewFrom(site)) {
    this.revision = view.revision;
    this.tasks = view.tasks;
    this.hook = view.hook;
    this.#site = site;
    this.#known = view.known;
  }

  /** The linked node for a key or descriptor. */
  nodeFor(dep: unknown): Node {
    const { wiring, linker, isRegistering } = this.#site.engine;
    if (!isDescriptor(dep)) {
      const slot = this.tasks.length > 0 ? wiring.slots.open(dep) : wiring.slots.peek(dep);
      if (slot) return this.nodeIn(slot);
    } else if (dep.kind === 'value') {
      return constant(dep.value);
    } else if (dep.kind === 'optional') {
      if (this.has(dep.id)) return this.nodeFor(dep.id);
      if (this.tasks.length > 0) this.read((wiring.slots.open(dep.id).more.wish ??= new Fact(dep.id, () => [])));
      return constant(undefined);
    } else if (dep.kind === 'all') {
      return this.nodeIn(wiring.slots.listOf(dep.id));
    } else if (dep.kind === 'param' && isRegistering) {
      // Other modules' parameters would depend on the order of registration.
      const given = lookUp(wiring.parameters.given, dep.path);
      if (given === undefined && dep.fallback.length === 0) throw missingParameter(dep.path, wiring.parameters.given);
      return constant(given === undefined ? dep.fallback[0] : given);
    }
    this.#assertResolvable();
    const node = linker.resolve(dep, this.revision, (fact) => this.read(fact));
    return node.slot.node ? this.#admit(node) : node;
  }

  nodeIn(slot: Slot): Node {
    const { wiring, linker } = this.#site.engine;
    this.#assertResolvable();
    // A build that catches "not bound" has read that too.
    if (this.tasks.length > 0 && !slot.baseAt(this.revision)) this.read(wiring.slots.presenceOf(slot.id));
    return this.#admit(linker.require(slot, this.revision));
  }

  has(key: unknown): boolean {
    const { engine } = this.#site;
    const id = idOf(key);
    if (engine.isRegistering) engine.assertOpen(undefined);
    if (!engine.isOpen) return false;
    if (this.tasks.length > 0) this.read(engine.wiring.slots.presenceOf(id));
    return engine.linker.has(id, this.revision);
  }

  /** The node's service. */
  produce(node: Node, reader?: HandleReader): unknown {
    const { engine } = this.#site;
    engine.gate?.admit(node, this, false);
    if (node.isReady) return node.value;
    try {
      const into = reader ? reader.holder : this.#site.holderFor(node);
      return engine.stack.enter(this.#callerWith(reader), () => engine.injector.produce(node, into));
    } finally {
      // Only the build has shown in which revisions the service is valid.
      this.#readBuilt(node);
    }
  }

  /**
   * The service of the node that `find` gives, boxed. If a change retires that node during the wait, the request starts
   * again.
   */
  async produceAsync(find: (request: Request) => Node, reader?: HandleReader): Promise<[unknown]> {
    const site = this.#site;
    const { engine, parentBuild } = site;
    let node = find(this);
    const holder = reader ? reader.holder : site.holderFor(node);
    const ticket = engine.activity.enter(this.revision);
    try {
      for (let request = this as Request; ; node = find(request)) {
        engine.gate?.admit(node, request, true);
        const [outcome] = await Promise.allSettled([
          engine.asyncInjector.produce(node, holder, request.#callerWith(reader), parentBuild),
        ]);
        request = new Request(site, viewFrom(site, this.#known));
        const isOver = outcome.status === 'rejected' && node.state !== 'disposed';
        if (!isOver && !covers(node, request.revision)) {
          for (const reader of this.tasks.flatMap(readersOf)) reader.reads?.delete(node);
          continue;
        }
        request.#readBuilt(node);
        if (outcome.status === 'rejected') throw outcome.reason;
        return outcome.value;
      }
    } finally {
      ticket.leave();
    }
  }

  /**
   * Records that the tasks depend on `source`. A singleton being built is then valid only in the revisions that have
   * the same source.
   */
  read(source: Source): void {
    if (this.tasks.length === 0) return;
    const { graph } = this.#site.engine;
    const span = source instanceof Node ? source : unchangedAround(this.revision, source.registrations());
    for (const { isRunning, revision, node, readers } of this.tasks) {
      if (!isRunning) continue;
      // A task and its request disagree where a callback, or a scope from before, was served from another revision.
      const agrees = covers(span, revision);
      if (node && agrees) noteRead(node, source);
      for (const reader of readers) {
        if (!agrees) graph.noteMisread(reader, source);
        noteRead(reader, source);
        if (reader instanceof Node && span.until > revision)
          graph.narrow(reader, agrees ? span : { since: 0, until: span.until });
      }
    }
  }

  /** A node that `make` made up is no part of the graph, so the tasks have read whatever that node has read. */
  #readBuilt(node: Node): void {
    if (this.tasks.length === 0) return;
    for (const source of node.slot.nodes.includes(node) ? [node] : (node.reads ?? [])) this.read(source);
  }

  #callerWith(reader: HandleReader | undefined): Caller {
    if (!reader) return this;
    const { revision, tasks, hook } = this;
    return { revision, hook, tasks: [...tasks, { revision, isRunning: true, node: undefined, readers: [reader] }] };
  }

  #admit(node: Node): Node {
    const { owner, consumer } = this.#site;
    const refusal = trespass(node.slot.id, node.privateTo, owner);
    if (refusal) throw via(refusal, [], owner.name);
    this.read(node);
    if (consumer && this.tasks[0]?.node !== consumer) (consumer.uses ??= new Set()).add(node.slot);
    return node;
  }

  #assertResolvable(): void {
    const { engine, scope } = this.#site;
    engine.assertOpen(scope);
    // Nothing checks a bare container as a whole, so its next request reports what matches nothing.
    if (!engine.host && engine.wiring.unmatched.size > 0) throw firstUnmatched(engine.wiring, this.revision);
  }
}
