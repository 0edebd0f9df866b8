// Who holds an instance: a singleton's node, a scope, or (when there is no holder) the caller.

import { Node, type Reader, type Slot } from '../wiring/model.js';
import { ABSENT, ShortMap } from './short-map.js';

export type Holder = Node | ScopeState | undefined;

/** An object that the container must dispose. */
export interface Disposal {
  readonly node: Node;
  readonly holder: Node | ScopeState;
  readonly service: unknown;
  readonly dispose: (service: unknown) => unknown;
}

/** An async build under way. */
export interface AsyncBuild {
  readonly node: Node;
  readonly holder: Holder;
  /** The build that asked for it. */
  readonly parent: AsyncBuild | undefined;
  readonly caller: Reader | undefined;
  readonly waitsFor: Set<AsyncBuild>;
  /** The service is boxed, because it may be a promise itself. */
  result: Promise<[unknown]>;
  open: boolean;
}

/** What a container or a scope has to dispose, and the builds that may add to it. */
export class Ledger {
  disposals: Disposal[] = [];
  /** Shared builds are found by their node; a transient's is its own key. */
  readonly pending = new Map<Node | AsyncBuild, AsyncBuild>();
}

/** A count of work in flight. */
export interface Ticket {
  leave(): void;
}

export class ScopeState {
  /** The wiring that the scope sees. It is -1 once the scope is disposed. */
  generation: number;
  readonly outer: ScopeState | undefined;
  /** The singleton whose build opened it, which alone may use it while it is being built. */
  readonly openedBy: Node | undefined;
  readonly ticket: Ticket;
  /** Instances by their node, and provided values by their slot. */
  readonly held = new ShortMap<Node | Slot>();
  ledger: Ledger | undefined = undefined;
  disposing: Promise<unknown> | undefined = undefined;

  constructor(generation: number, outer: ScopeState | undefined, openedBy: Node | undefined, ticket: Ticket) {
    this.generation = generation;
    this.outer = outer;
    this.openedBy = openedBy;
    this.ticket = ticket;
  }

  hold(node: Node, service: unknown): void {
    this.held.add(node, service);
    node.instances++;
  }

  /** The value that this scope or the nearest outer one provides, or `ABSENT`. */
  provided(slot: Slot): unknown {
    const value = this.held.get(slot);
    return value === ABSENT && this.outer ? this.outer.provided(slot) : value;
  }

  close(): void {
    this.generation = -1;
    this.held.drain(release);
    this.ticket.leave();
  }
}

function release(key: Node | Slot): void {
  if (key instanceof Node) key.instances--;
}
