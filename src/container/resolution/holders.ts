// Who holds an instance: a singleton's node, a scope, or (when there is no holder) the caller.

import type { Span } from '../../revisions/span.js';
import { Node, type Reader, type Slot } from '../wiring/model.js';
import type { Ticket } from './activity.js';
import type { Caller, Task } from './caller.js';
import { ABSENT, ShortMap } from './short-map.js';

export type Holder = Node | ScopeState | undefined;

/** Notes what the build of a handle's transient reads, and names the holder of that transient. */
export interface HandleReader extends Reader {
  readonly holder: Holder;
  /** For a handle without a holder that a singleton made after it was built: that singleton, which holds it weakly. */
  readonly weakHolder: Node | undefined;
}

/** An object that the container must dispose. */
export interface Disposal {
  readonly node: Node;
  readonly holder: Node | ScopeState;
  readonly service: unknown;
  dispose: (service: unknown) => unknown;
}

/** A disposal that does not keep its service from being collected as garbage. */
export class WeakDisposal implements Disposal {
  readonly node: Node;
  readonly holder: Node;
  readonly #service: WeakRef<object>;
  dispose: Disposal['dispose'];

  constructor(service: object, node: Node, holder: Node, dispose: Disposal['dispose']) {
    this.node = node;
    this.holder = holder;
    this.#service = new WeakRef(service);
    this.dispose = dispose;
  }

  get service(): object | undefined {
    return this.#service.deref();
  }
}

export function isCollected(disposal: Disposal): boolean {
  return disposal instanceof WeakDisposal && disposal.service === undefined;
}

/** An async build under way. */
export interface AsyncBuild extends Task, Caller {
  readonly node: Node;
  readonly holder: Holder;
  /** The build that asked for this one. */
  readonly parent: AsyncBuild | undefined;
  readonly waitsFor: Set<AsyncBuild>;
  /** The service is boxed, because it may be a promise itself. */
  readonly result: Promise<[unknown]>;
}

/** What a container or a scope has to dispose, and the builds that may add to it. */
export class Disposables {
  disposals: Disposal[] = [];
  /** A singleton's build is found by its node and a scoped service's by its slot. A transient's is its own key. */
  readonly builds = new Map<Node | Slot | AsyncBuild, AsyncBuild>();
  #collector: FinalizationRegistry<undefined> | undefined = undefined;
  #collected = 0;

  addWeak(disposal: WeakDisposal): void {
    this.disposals.push(disposal);
    (this.#collector ??= new FinalizationRegistry(() => this.#noteCollected())).register(disposal.service!, undefined);
  }

  /** The list is swept once half of it has been collected, so that each entry costs a constant time. */
  #noteCollected(): void {
    if (++this.#collected * 2 < this.disposals.length) return;
    this.disposals = this.disposals.filter((disposal) => !isCollected(disposal));
    this.#collected = 0;
  }
}

/** The build or hook that a scope was opened for. */
export interface OpenedFor {
  /** While this caller's tasks run, what the scope gives counts as read by them. */
  readonly caller: Caller;
  /** Set if a hook of this change opened the scope, which then sees the change's wiring as that grows. */
  readonly change: Readonly<Span> | undefined;
}

/** What a scope holds. Its span is the one revision that the scope sees, and is empty once the scope is disposed. */
export class ScopeState implements Span {
  since: number;
  until: number;
  readonly outer: ScopeState | undefined;
  /** The singleton whose build opened the scope. No other singleton's build may use the scope. */
  readonly openedBy: Node | undefined;
  readonly openedFor: OpenedFor | undefined;
  /** Instances by their node, and provided values by their slot. */
  readonly held = new ShortMap<Node | Slot>();
  disposables: Disposables | undefined = undefined;
  disposing: Promise<unknown> | undefined = undefined;
  /** What stands in for an overridable node here, and the provided value that it was decorated from. */
  overrides: Map<Node, { readonly given: unknown; readonly service: unknown }> | undefined = undefined;
  readonly #ticket: Ticket;
  #hasInner = false;

  constructor(
    revision: number,
    ticket: Ticket,
    outer: ScopeState | undefined,
    openedBy: Node | undefined,
    openedFor: OpenedFor | undefined,
  ) {
    this.since = revision;
    this.until = revision + 1;
    this.outer = outer;
    this.openedBy = openedBy;
    this.openedFor = openedFor;
    this.#ticket = ticket;
    if (outer) outer.#hasInner = true;
  }

  hold(node: Node, service: unknown): void {
    this.held.add(node, service);
    node.instances++;
  }

  /** The node that built this scope's instance of a key, in whichever revision. */
  builderOf(slot: Slot): Node | undefined {
    return this.held.keys().find((key): key is Node => key instanceof Node && key.slot === slot);
  }

  /** The value that this scope or the nearest outer one provides, or `ABSENT`. */
  provided(slot: Slot): unknown {
    const value = this.held.get(slot);
    return value === ABSENT && this.outer ? this.outer.provided(slot) : value;
  }

  /** A scope that was opened from this one may outlive it, so the provided values stay if there is such a scope. */
  close(): void {
    const { held } = this;
    const inherited =
      this.#hasInner && held.keys().flatMap((key) => (key instanceof Node ? [] : { key, value: held.get(key) }));
    this.since = this.until = -1;
    this.overrides = undefined;
    held.drain(release);
    if (inherited) for (const { key, value } of inherited) held.add(key, value);
    this.#ticket.leave();
  }
}

export function isClosed(holder: Node | ScopeState): boolean {
  return holder instanceof Node ? holder.state === 'disposed' : holder.since === -1;
}

function release(key: Node | Slot): void {
  if (key instanceof Node) key.instances--;
}
