import { isDescriptor } from '../../keys/descriptors.js';
import { idOf } from '../../keys/key.js';
import { covers, unchangedAround } from '../../revisions/span.js';
import { firstUnmatched } from '../graph/check.js';
import { constant } from '../graph/linker.js';
import { missingParameter, trespass, via } from '../wiring/messages.js';
import { Node, noteRead, type Owner, type Slot, type Source } from '../wiring/model.js';
import { lookUp } from '../wiring/parameters.js';
import { hookOf, readersOf, type Caller, type Task } from './call-stack.js';
import type { Engine } from './engine.js';
import type { AsyncBuild, Holder, HandleReader, ScopeState } from './holders.js';

/** What a request needs to know of the {@link Site} that made it. */
export interface Origin {
  readonly engine: Engine;
  readonly owner: Owner;
  readonly scope: ScopeState | undefined;
  readonly consumer: Node | undefined;
  /** The async factory that waits for what is asked for now. */
  readonly parentBuild: AsyncBuild | undefined;
  holderFor(node: Node): Holder;
  requestFor(caller: Caller | undefined): Request;
}

/** One use of the container. It finds nodes in one revision, and records them as read by its tasks. */
export class Request implements Caller {
  readonly revision: number;
  readonly tasks: readonly Task[];
  readonly #origin: Origin;
  /** Who made the request, where that is certain. */
  readonly #caller: Caller | undefined;

  constructor(origin: Origin, revision: number, tasks: readonly Task[], caller: Caller | undefined) {
    this.revision = revision;
    this.tasks = tasks;
    this.#origin = origin;
    this.#caller = caller;
  }

  /** The linked node for a key or descriptor. */
  nodeFor(dep: unknown): Node {
    const { wiring, linker, isRegistering } = this.#origin.engine;
    if (!isDescriptor(dep)) {
      const slot = this.tasks.length > 0 ? wiring.slots.open(dep) : wiring.slots.peek(dep);
      if (slot) return this.nodeIn(slot);
    } else if (dep.kind === 'value') {
      return constant(dep.value);
    } else if (dep.kind === 'optional') {
      return this.has(dep.id) ? this.nodeFor(dep.id) : constant(undefined);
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
    const { wiring, linker } = this.#origin.engine;
    this.#assertResolvable();
    // A build that catches "not bound" has read that too.
    if (this.tasks.length > 0 && !slot.baseAt(this.revision)) this.read(wiring.slots.presenceOf(slot.id));
    return this.#admit(linker.require(slot, this.revision));
  }

  has(key: unknown): boolean {
    const { engine } = this.#origin;
    const id = idOf(key);
    if (engine.isRegistering) engine.assertOpen(undefined);
    if (!engine.isOpen) return false;
    if (this.tasks.length > 0) this.read(engine.wiring.slots.presenceOf(id));
    return engine.linker.has(id, this.revision);
  }

  /** The node's service. */
  produce(node: Node, reader?: HandleReader): unknown {
    const { engine } = this.#origin;
    if (node.isReady) return node.value;
    engine.gate?.admit(node, hookOf(this), false);
    try {
      const into = reader ? reader.holder : this.#origin.holderFor(node);
      return engine.stack.enter(this.#keptBy(reader), () => engine.injector.produce(node, into));
    } finally {
      // Only the build has shown in which revisions the service is valid.
      this.#readBuilt(node);
    }
  }

  /** The service of the node that `find` gives, boxed. If a change retires it during the wait, it starts again. */
  async produceAsync(find: (request: Request) => Node, reader?: HandleReader): Promise<[unknown]> {
    const origin = this.#origin;
    const { engine, parentBuild } = origin;
    let node = find(this);
    const holder = reader ? reader.holder : origin.holderFor(node);
    const ticket = engine.activity.enter(this.revision);
    try {
      for (let request = this as Request; ; node = find(request)) {
        engine.gate?.admit(node, hookOf(request), true);
        const [outcome] = await Promise.allSettled([
          engine.asyncInjector.produce(node, holder, request.#keptBy(reader), parentBuild),
        ]);
        request = origin.requestFor(this.#caller);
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

  /** Records that the tasks depend on `source`. A singleton is then valid only where the source is the same. */
  read(source: Source): void {
    if (this.tasks.length === 0) return;
    const { graph } = this.#origin.engine;
    const span = source instanceof Node ? source : unchangedAround(this.revision, source.registrations());
    for (const { isRunning, revision, node, readers } of this.tasks) {
      if (!isRunning) continue;
      // They disagree only where the task was a guess, and the request was served from another revision.
      const agrees = covers(span, revision);
      if (node && agrees) noteRead(node, source);
      for (const reader of readers) {
        if (!agrees) graph.suspect(reader);
        noteRead(reader, source);
        if (reader instanceof Node && span.until > revision)
          graph.narrow(reader, agrees ? span : { since: 0, until: span.until });
      }
    }
  }

  /** A node that `make` made up is no part of the graph, so what it read is passed on in its place. */
  #readBuilt(node: Node): void {
    if (this.tasks.length === 0) return;
    for (const source of node.slot.nodes.includes(node) ? [node] : (node.reads ?? [])) this.read(source);
  }

  #keptBy(reader: HandleReader | undefined): Caller {
    if (!reader) return this;
    const { revision, tasks } = this;
    return {
      revision,
      tasks: [...tasks, { revision, isRunning: true, node: undefined, readers: [reader], hook: undefined }],
    };
  }

  #admit(node: Node): Node {
    const { owner, consumer } = this.#origin;
    const refusal = trespass(node.slot.id, node.privateTo, owner);
    if (refusal) throw via(refusal, [], owner.name);
    this.read(node);
    for (const task of this.tasks) if (task === task.hook && !consumer) task.hook.took(node);
    if (consumer && this.tasks[0]?.node !== consumer) (consumer.uses ??= new Set()).add(node.slot);
    return node;
  }

  #assertResolvable(): void {
    const { engine, scope } = this.#origin;
    engine.assertOpen(scope);
    // Nothing checks a bare container as a whole, so its next request reports what matches nothing.
    if (!engine.host && engine.wiring.unmatched.size > 0) throw firstUnmatched(engine.wiring, this.revision);
  }
}
