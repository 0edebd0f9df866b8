import { BootwrightError } from '../../errors/error.js';
import { isDescriptor } from '../../keys/descriptors.js';
import { idOf, type KeyId } from '../../keys/key.js';
import type { SerialCache } from '../../keys/serial-cache.js';
import { firstUnmatched } from '../graph/check.js';
import { constant } from '../graph/linker.js';
import { missingParameter, notBound, trespass, via } from '../wiring/messages.js';
import { Node, noteRead, type Owner, type Reader, type Slot } from '../wiring/model.js';
import { lookUp } from '../wiring/parameters.js';
import type { Slots } from '../wiring/slots.js';
import type { Injector } from './injector.js';
import type { Engine } from './engine.js';
import { ScopeState, type Holder, type AsyncBuild } from './holders.js';

/**
 * The place that a request comes from: whose it is, in which scope, and on behalf of which build or
 * boot. It decides which node a dependency means there, and records who read it.
 */
export class Requester {
  readonly engine: Engine;
  // Three of the engine's parts again, since every `get` starts with them.
  readonly ready: SerialCache<unknown>;
  readonly slots: Slots;
  readonly injector: Injector;
  readonly owner: Owner;
  readonly holder: Holder;
  readonly scope: ScopeState | undefined;
  /** The node that this requester was injected into. */
  readonly consumer: Node | undefined;
  readonly #pending: AsyncBuild | undefined;
  /** Set while a module's `boot` or `ready` runs. */
  reading: Reader | undefined = undefined;
  /** Set while a module shuts down within a switch, to show it the wiring that it booted with. */
  pinned: number | undefined = undefined;
  /** Set while a lifecycle hook runs. Requests then take the long way, where the rules above apply. */
  watched: boolean;

  constructor(engine: Engine, owner: Owner, holder?: Holder, consumer?: Node) {
    const { pending } = engine.injector;
    this.engine = engine;
    this.ready = engine.graph.ready;
    this.slots = engine.wiring.slots;
    this.injector = engine.injector;
    this.owner = owner;
    this.holder = holder;
    this.scope = holder instanceof ScopeState ? holder : undefined;
    this.consumer = consumer;
    this.#pending = consumer && pending?.node === consumer ? pending : undefined;
    this.watched = consumer !== undefined;
  }

  /** Whether nobody is reading, and the wiring is seen as it stands. As a getter, V8 left it out of line. */
  isQuiet(): boolean {
    if (this.watched || this.injector.building !== undefined) return false;
    return this.scope === undefined || this.scope.generation === this.engine.graph.generation;
  }

  /** Whether a node can be produced straight away, with no rule standing in between. */
  isDirect(node: Node): boolean {
    return node.privateTo === undefined && this.isQuiet();
  }

  /** The linked node for a key or descriptor. */
  nodeFor(dep: unknown): Node {
    const { wiring, linker, registering } = this.engine;
    if (!isDescriptor(dep)) {
      const slot = this.isReading() ? wiring.slots.open(dep) : wiring.slots.peek(dep);
      if (slot) return this.nodeIn(slot);
    } else if (dep.kind === 'value') {
      return constant(dep.value);
    } else if (dep.kind === 'optional') {
      return this.has(dep.id) ? this.nodeFor(dep.id) : constant(undefined);
    } else if (dep.kind === 'all') {
      return this.nodeIn(wiring.listSlotOf(wiring.slots.open(dep.id)));
    } else if (dep.kind === 'param' && registering) {
      // Other modules' parameters would depend on the order of registration.
      const given = lookUp(wiring.parameters.given, dep.path);
      if (given === undefined && dep.fallback.length === 0) throw missingParameter(dep.path, wiring.parameters.given);
      return constant(given === undefined ? dep.fallback[0] : given);
    }
    this.#assertResolvable();
    const node = linker.resolve(dep, this.#reader);
    return node.slot.node === node ? this.#admit(node) : node;
  }

  nodeIn(slot: Slot, isRead = true): Node {
    this.#assertResolvable();
    const former = this.#formerNode(slot);
    if (former === null && slot.extras?.members) return constant([]);
    if (former === null) throw notBound(slot.id, this.slots);
    // A build that catches "not bound" has read that too.
    if (!former && !slot.base) this.#readPresence(slot.id);
    return this.#admit(former ?? this.engine.linker.require(slot), isRead);
  }

  has(key: unknown): boolean {
    const id = idOf(key);
    if (this.engine.registering) this.assertOpen();
    if (this.engine.refusal) return false;
    this.#readPresence(id);
    const slot = this.slots.peek(id);
    const former = slot && this.#formerNode(slot);
    const wasBound = former === undefined ? undefined : former !== null && former.binding?.owner !== this.engine.root;
    return wasBound ?? this.engine.linker.has(id);
  }

  /** A transient that a handle `keeps` belongs to the handle's holder, whoever makes the first call. */
  produce(node: Node, keeps = false): unknown {
    const holder = this.#holderFor(node, keeps);
    return this.reading ? this.#ask(() => this.injector.produce(node, holder)) : this.injector.produce(node, holder);
  }

  /** The service for a dependency, boxed. A switch that retires it during the wait makes it start again. */
  async produceAsync(find: () => Node, keeps = false): Promise<[unknown]> {
    const first = find();
    const holder = this.#holderFor(first, keeps);
    const { injector, asyncInjector, activity } = this.engine;
    const current = injector.pending?.node === injector.building ? injector.pending : undefined;
    const builder = current ?? (this.#pending?.open ? this.#pending : undefined);
    // Only an async factory can wait for what it asks for.
    const asker = builder?.node.kind === 'asyncFactory' ? builder : undefined;
    const ticket = activity.enter();
    try {
      for (let node = first; ;) {
        const box = await this.#ask(() => asyncInjector.produce(node, holder, asker));
        const before = node;
        if (!node.retiredIn || (node = find()) === before) return box;
      }
    } finally {
      ticket.leave();
    }
  }

  /** Records that the running build or boot, if there is one, depends on `source`. */
  read(source: object): void {
    const reader = this.#reader;
    if (reader && noteRead(reader, source) && reader instanceof Node && !reader.retiredIn) {
      reader.generation = this.engine.graph.generation;
    }
  }

  isReading(): boolean {
    return this.#reader !== undefined;
  }

  /** The requester of a new scope. It sees an uncommitted switch only if it is part of that switch. */
  openScope(): Requester {
    this.assertOpen();
    const { graph, injector, activity } = this.engine;
    const generation =
      this.scope?.generation ?? (this.owner.pending || this.reading ? graph.generation : graph.committed);
    return new Requester(
      this.engine,
      this.owner,
      new ScopeState(generation, this.scope, injector.singleton, activity.enter()),
    );
  }

  /** The same place, as another module sees it. */
  as(owner: Owner): Requester {
    if (owner === this.owner) return this;
    const requester = new Requester(this.engine, owner, this.holder, this.consumer);
    requester.reading = this.#reader;
    requester.watched = true;
    requester.pinned = this.pinned;
    return requester;
  }

  assertOpen(): void {
    const { refusal, firstGeneration } = this.engine;
    if (refusal) throw refusal();
    if (this.scope && this.scope.generation < firstGeneration) {
      throw new BootwrightError('DISPOSED', 'This scope has been disposed. Open a new one with createScope().');
    }
  }

  #ask<T>(request: () => T): T {
    return this.reading ? this.injector.postProcessor.askedBy(this.reading, request) : request();
  }

  get #reader(): Reader | undefined {
    return this.injector.building ?? (this.#pending?.open ? this.#pending.node : this.reading);
  }

  /** A singleton's build reaches no scope but one it opened, whichever resolver it goes through. */
  #holderFor({ lifetime }: Node, keeps: boolean): Holder {
    const { singleton } = this.injector;
    if (keeps) return this.holder;
    if (singleton && this.scope?.openedBy !== singleton) return singleton;
    // Once its consumer is built, a transient that a resolver gives belongs to the caller.
    const isOwn = lifetime === 'scoped' || this.#pending?.open || this.consumer?.busy;
    return this.scope ?? (isOwn ? this.holder : undefined);
  }

  #assertResolvable(): void {
    this.assertOpen();
    const { wiring, unchecked } = this.engine;
    if (unchecked && wiring.unmatched.size > 0) throw firstUnmatched(wiring);
  }

  #formerNode(slot: Slot): Node | null | undefined {
    const generation = this.scope?.generation ?? this.pinned;
    if (generation !== undefined) return this.engine.graph.formerNode(slot, generation);
    const retiredIn = this.consumer?.retiredIn ?? (this.holder instanceof Node ? this.holder.retiredIn : undefined);
    if (!retiredIn) return undefined;
    return retiredIn.nodes.get(slot) ?? this.engine.graph.formerNode(slot, retiredIn.generation) ?? undefined;
  }

  #admit(node: Node, isRead = true): Node {
    const refusal = trespass(node.slot.id, node.privateTo, this.owner);
    if (refusal) throw via(refusal, [], this.owner.name);
    if (isRead && this.isReading() && !node.retiredIn) this.read(node);
    else if (this.consumer) (this.consumer.uses ??= new Set()).add(node.slot);
    return node;
  }

  #readPresence(id: KeyId): void {
    if (this.isReading()) this.read((this.slots.open(id).more.presence ??= {}));
  }
}
