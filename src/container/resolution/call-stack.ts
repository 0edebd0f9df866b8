import { AwaitTracker } from '../../async/await-tracker.js';
import type { Tracer } from '../../async/tracer.js';
import type { Revisions } from '../../revisions/revisions.js';
import type { Node, Owner, Reader } from '../wiring/model.js';
import { readersOf, type Caller, type HookTask, type Task } from './caller.js';

/** A caller that has run code of a module, and waits for the promise which that code returned. */
export interface Wait {
  readonly module: Owner;
  readonly caller: Caller;
}

const NONE: readonly never[] = [];

/**
 * Keeps the three kinds of evidence of who is calling: the caller on the call stack, the caller whose `await` has led
 * to the running code, and the callers that are waiting. `view.ts` draws the conclusions.
 */
export class CallStack {
  /** The node whose code is running. The injector sets it around each build, which is too hot for a closure. */
  building: Node | undefined = undefined;
  /** The innermost singleton being built. The injector sets this too. */
  singleton: Node | undefined = undefined;
  /** The engine sets it, once the app is supervised. */
  tracer: Tracer | undefined = undefined;
  /** How many callers are entered, followed or waiting. */
  #callers = 0;
  #entered: Caller | undefined = undefined;
  readonly #waits = new Set<Wait>();
  readonly #awaits = new AwaitTracker<Caller>();
  readonly #revisions: Revisions;

  constructor(revisions: Revisions) {
    this.#revisions = revisions;
  }

  /** Whether the running code can have no caller. */
  isEmpty(): boolean {
    return this.building === undefined && this.#callers === 0;
  }

  /** The caller of the innermost `enter`. */
  get entered(): Caller | undefined {
    return this.#entered;
  }

  /** The revision that the builds on the stack work with. */
  get revision(): number {
    return this.#entered?.revision ?? this.#revisions.committed;
  }

  /** Who ends up with what the builds on the stack take. */
  get readers(): readonly Reader[] {
    return this.singleton ? [this.singleton] : (this.#entered?.tasks.flatMap(readersOf) ?? NONE);
  }

  /** The innermost build, hook or dispatch on the call stack. */
  get onStack(): Caller | undefined {
    const node = this.building;
    const entered = this.#entered;
    if (node === undefined || entered?.tasks[0]?.node === node) return entered;
    return new SynchronousBuild(node, this.revision, this.readers, entered?.hook);
  }

  /** The caller whose `await` has led to the running code. It is known only while `followsAwaits`. */
  get resumed(): Caller | undefined {
    return this.#awaits.current;
  }

  get followsAwaits(): boolean {
    return this.#awaits.isOn;
  }

  get waits(): readonly Wait[] {
    return this.#waits.size > 0 ? [...this.#waits] : NONE;
  }

  /** Runs `work` on behalf of the caller. */
  enter<T>(caller: Caller, work: () => T): T {
    const outer = this.#entered;
    this.#entered = caller;
    this.#callers++;
    try {
      return this.#awaits.isOn ? this.#awaits.run(caller, work) : work();
    } finally {
      this.#entered = outer;
      this.#callers--;
    }
  }

  /**
   * From now until the matching `unfollow`, the callers that are entered are followed across `await`, if the runtime
   * can.
   */
  follow(): void {
    this.#callers++;
    this.#awaits.start();
  }

  unfollow(): void {
    this.#callers--;
    this.#awaits.stop();
  }

  /** Follows for as long as `work` takes. Around a series of hooks, that spares switching it on and off for each. */
  async following(work: () => Promise<void>): Promise<void> {
    this.follow();
    await work().finally(() => this.unfollow());
  }

  /** Notes that the caller waits for code of the owner's module, until `endWait`. */
  beginWait({ module }: Owner, caller: Caller): Wait {
    const wait = { module, caller };
    this.#waits.add(wait);
    this.#callers++;
    return wait;
  }

  endWait(wait: Wait): void {
    this.#waits.delete(wait);
    this.#callers--;
  }

  /** Waits for `work`, between a `beginWait` and its `endWait`. */
  async waitIn<T>(owner: Owner, caller: Caller, work: T | PromiseLike<T>): Promise<T> {
    const wait = this.beginWait(owner, caller);
    try {
      return await work;
    } finally {
      this.endWait(wait);
    }
  }
}

class SynchronousBuild implements Task, Caller {
  readonly node: Node;
  readonly revision: number;
  readonly readers: readonly Reader[];
  readonly hook: HookTask | undefined;
  readonly tasks: readonly Task[] = [this];

  constructor(node: Node, revision: number, readers: readonly Reader[], hook: HookTask | undefined) {
    this.node = node;
    this.revision = revision;
    this.readers = readers;
    this.hook = hook;
  }

  get isRunning(): boolean {
    return this.node.busy;
  }
}
