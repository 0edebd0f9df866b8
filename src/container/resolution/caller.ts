import type { Node, Owner, Reader } from '../wiring/model.js';

/** A build or a lifecycle hook that is under way. What is resolved on its behalf counts as read by its `readers`. */
export interface Task {
  /** The wiring that the task works with. */
  readonly revision: number;
  readonly isRunning: boolean;
  /** The node being built. A hook has none. */
  readonly node: Node | undefined;
  /** Who ends up with what the task takes: the singleton being built, a boot, or a handle's transient. */
  readonly readers: readonly Reader[];
}

/** On whose behalf code runs. A request to the app from outside has a caller with no tasks. */
export interface Caller {
  /** The wiring that the code sees. */
  readonly revision: number;
  /** Where the task cannot be known for sure, this has every one that it may be. */
  readonly tasks: readonly Task[];
  /** The lifecycle hook that has set the code off, directly or through builds and handlers. It may have ended since. */
  readonly hook: HookTask | undefined;
  /** Whether the caller is an async dispatch whose handlers have not all ended. */
  isDispatching?: boolean;
}

/** One run of a lifecycle hook. It is its own caller, and that caller's only task. */
export interface HookTask extends Task, Caller {
  /** The owner whose context the hook was given. */
  readonly owner: Owner;
  /** Whether it is `activate` or `upgrade`. Those cannot be run again to mend what they have seen. */
  readonly runsOnce: boolean;
}

const NONE: readonly never[] = [];

/** The caller for work that no build or hook is behind, so that nothing counts as read. */
export function nobodyIn(revision: number): Caller {
  return { revision, tasks: NONE, hook: undefined };
}

export function isHook(task: Task): task is HookTask {
  return 'owner' in task;
}

export function isRunning(task: Task): boolean {
  return task.isRunning;
}

export function runningHookOf({ hook }: Caller): HookTask | undefined {
  return hook?.isRunning ? hook : undefined;
}

export function readersOf({ isRunning, readers }: Task): readonly Reader[] {
  return isRunning ? readers : NONE;
}
