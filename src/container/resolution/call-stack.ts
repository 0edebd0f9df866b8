import type { Revisions } from '../../revisions/revisions.js';
import type { Node, Owner, Reader } from '../wiring/model.js';

/** A build or a lifecycle hook that is under way. What is resolved on its behalf, it has read. */
export interface Task {
  /** The wiring that it works with. */
  readonly revision: number;
  readonly isRunning: boolean;
  /** The node being built. */
  readonly node: Node | undefined;
  /** Who ends up with what it takes: the singleton being built, a boot, or a handle's transient. */
  readonly readers: readonly Reader[];
  /** The lifecycle hook that it is, or that set it off. */
  readonly hook: HookTask | undefined;
}

export interface HookTask extends Task {
  /** The owner whose context the hook was given. */
  readonly owner: Owner;
  /** Notes a service that the hook has asked for, and so may be waiting for. */
  took(node: Node): void;
  hasTaken(node: Node): boolean;
}

/** On whose behalf code runs. Where that cannot be known for sure, `tasks` has every candidate. */
export interface Caller {
  readonly revision: number;
  readonly tasks: readonly Task[];
}

const NONE: readonly never[] = [];

/**
 * Knows on whose behalf the code that is running now was called. Users' code cannot be made to pass that
 * along, and the main entry has no async context. So it is known until the first `await`; after that,
 * only which tasks each module has waiting.
 */
export class CallStack {
  /** The node whose code is running. The injector sets it around each build, which is too hot for a closure. */
  building: Node | undefined = undefined;
  /** The innermost singleton being built. The injector sets this too. */
  singleton: Node | undefined = undefined;
  /** Zero while a request to the root has no caller and no task to be counted for. */
  #claims = 0;
  #caller: Caller | undefined = undefined;
  readonly #waiting = new Map<Owner, Task[]>();
  readonly #revisions: Revisions;

  constructor(revisions: Revisions) {
    this.#revisions = revisions;
  }

  isEmpty(): boolean {
    return this.building === undefined && this.#claims === 0;
  }

  /** What `enter` was last given. */
  get caller(): Caller | undefined {
    return this.#caller;
  }

  /** The revision that the builds on the stack work with. */
  get revision(): number {
    return this.#caller?.revision ?? this.#revisions.committed;
  }

  /** Who ends up with what the builds on the stack take. */
  get readers(): readonly Reader[] {
    return this.singleton ? [this.singleton] : (this.#caller?.tasks.flatMap(readersOf) ?? NONE);
  }

  /** The caller of whatever is requested now, if that is known. */
  current(): Caller | undefined {
    const node = this.building;
    const caller = this.#caller;
    if (node === undefined || caller?.tasks[0]?.node === node) return caller;
    const task = new SynchronousBuild(node, this.revision, this.readers, caller && hookOf(caller));
    return { revision: task.revision, tasks: [task] };
  }

  enter<T>(caller: Caller, work: () => T): T {
    const outer = this.#caller;
    this.#caller = caller;
    this.#claims++;
    try {
      return work();
    } finally {
      this.#caller = outer;
      this.#claims--;
    }
  }

  /** The tasks that may be running code of the owner's module after an `await`. */
  waitingIn({ module }: Owner): readonly Task[] {
    return (this.#waiting.size > 0 && this.#waiting.get(module)) || NONE;
  }

  /** The hooks of other modules that have taken this service, which may be at work for them. */
  hooksUsing(node: Node, { module }: Owner): readonly Task[] {
    if (this.#waiting.size === 0) return NONE;
    const hooks = [...this.#waiting.values()].flat().filter((task) => task === task.hook);
    return hooks.filter(({ hook }) => hook!.isRunning && hook!.owner.module !== module && hook!.hasTaken(node));
  }

  /** Counts `tasks` as waiting in the owner's module until `work` settles. */
  async waitIn<T>({ module, name }: Owner, tasks: readonly Task[], work: PromiseLike<T>): Promise<T> {
    const claims = name === undefined ? 1 : 0;
    this.#waiting.set(module, [...this.waitingIn(module), ...tasks]);
    this.#claims += claims;
    try {
      return await work;
    } finally {
      const left = [...this.waitingIn(module)];
      for (const task of tasks) left.splice(left.indexOf(task), 1);
      if (left.length > 0) this.#waiting.set(module, left);
      else this.#waiting.delete(module);
      this.#claims -= claims;
    }
  }
}

export function hookOf({ tasks }: Caller): HookTask | undefined {
  return tasks.find(({ hook }) => hook?.isRunning)?.hook;
}

export function readersOf({ isRunning, readers }: Task): readonly Reader[] {
  return isRunning ? readers : NONE;
}

class SynchronousBuild implements Task {
  readonly node: Node;
  readonly revision: number;
  readonly readers: readonly Reader[];
  readonly hook: HookTask | undefined;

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
