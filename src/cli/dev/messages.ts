// What the `dev` command and the process that runs its app tell each other.

/** Set in the app's process. */
export const CHILD_VARIABLE = 'BOOTWRIGHT_DEV_CHILD';

export type ToChild =
  | { readonly type: 'start' | 'stop' | 'ping' }
  | { readonly type: 'edited'; readonly files: readonly string[] };

export type FromChild =
  /** A file to watch, with the stamp that it had when it was read. */
  | { readonly type: 'file'; readonly file: string; readonly stamp: string }
  /** The config is loaded, and the process waits for `start`. */
  | { readonly type: 'checked'; readonly problems: ReadonlyArray<{ code: string; message: string }> }
  | { readonly type: 'pong' }
  /** The answer to `edited`. `restart` says why only a restart can apply the edit. */
  | { readonly type: 'handled'; readonly restart?: string; readonly hasFailed?: boolean };
