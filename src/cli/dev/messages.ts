// What the `dev` command and the processes that run its app tell each other.

/** Set in those processes, to the JSON of a {@link Role}. */
export const CHILD_VARIABLE = 'BOOTWRIGHT_DEV_CHILD';

/** An edited file that could not be applied in place, and how its importer loads it. */
export interface Unapplied {
  readonly file: string;
  readonly isRequire: boolean;
}

/** What a process of its own must get through, to show that an edit has failed only in the running one. */
export interface Trial {
  readonly files: readonly Unapplied[];
  /** Whether the edit has failed in a hook, so that loading the app is not enough. */
  readonly boots: boolean;
}

export interface DebugAddress {
  readonly host: string;
  readonly port: number;
  /** Whether the app waits for a debugger to attach. */
  readonly waits: boolean;
}

export interface Role {
  /** The process only tries an edit, and serves nothing. */
  readonly trial?: Trial;
  /** Where a debugger attaches. If an older process has that port, this one opens it only when it is told to start. */
  readonly debug?: DebugAddress & { readonly isFree: boolean };
}

/** What has become of an edit. */
export interface Handled {
  /** Why only a restart can apply it. */
  readonly restart?: string;
  /** The message that has been printed, if it has failed. */
  readonly failure?: string;
  /** Given if it has failed in a way that a fresh process might not. */
  readonly trial?: Trial;
}

export type ToChild =
  | { readonly type: 'start' | 'stop' | 'ping' }
  /** `added` are new files that the app has not asked for, but may be waiting for. */
  | { readonly type: 'edited'; readonly files: readonly string[]; readonly added: readonly string[] };

export type FromChild =
  /** A file to watch, with the stamp that it had when it was read. */
  | { readonly type: 'file'; readonly file: string; readonly stamp: string }
  /** The config is loaded, and the process waits for `start`. */
  | { readonly type: 'checked'; readonly problems: ReadonlyArray<{ code: string; message: string }> }
  /** The app has started or switched, and these are the modules that have failed. */
  | { readonly type: 'running'; readonly failed: readonly string[] }
  /** A trial has failed, and this is the message of the innermost cause. */
  | { readonly type: 'crashed'; readonly cause: string }
  | { readonly type: 'pong' }
  | ({ readonly type: 'handled' } & Handled);
