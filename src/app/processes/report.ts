// What processes tell one another through the store. Replicas of other releases read these shapes, so they may only
// grow.

import { isRecord } from '../../errors/arguments.js';
import type { ModuleState } from '../status.js';
import type { Posting } from '../storage/store.js';

/** What a running app says of itself. */
export interface ProcessReport {
  readonly kind: 'process';
  readonly id: string;
  readonly isStarting: boolean;
  /** Set by the releases that follow stored settings, and answer requests about them. */
  readonly takesSettings?: true;
  readonly modules: ReadonlyArray<{
    name: string;
    version?: string;
    state: ModuleState;
    error?: string;
    /** The last stray error that was traced to the module. */
    lastFailure?: { message: string; at: string };
  }>;
  readonly lastFailure?: { readonly message: string; readonly module?: string; readonly at: string };
  /** For each request that it has dealt with, what went wrong, or `null`. */
  readonly answers: Readonly<Record<string, string | null>>;
}

/** What a command asks of running processes. It lasts as long as the command waits. */
export type Request = { readonly id: string; readonly to: readonly string[] } & Task;

export type Task =
  /**
   * Catch up with the store. With `retry`, try these modules again even if following them has failed before. With
   * `drain`, answer only once the work that still uses them has ended.
   */
  | { readonly kind: 'follow'; readonly modules: readonly string[]; readonly retry: boolean; readonly drain?: boolean }
  /** Upgrade these plugins. For one that is off, only drop the loaded code. */
  | { readonly kind: 'upgrade'; readonly plugins: readonly Wanted[] }
  /**
   * Catch up with these modules' stored settings, and check that nothing here hides the values at `paths`. With
   * `retry`, try them again even if that has failed before. It holds no value, since one may be secret.
   */
  | {
      readonly kind: 'configure';
      readonly modules: readonly string[];
      readonly paths: ReadonlyArray<readonly string[]>;
      readonly retry: boolean;
    }
  /** Read the config files again. */
  | { readonly kind: 'reload' };

export interface Wanted {
  readonly name: string;
  readonly version?: string;
  /** Load the plugin even if that version is running, since its files or dependencies may have changed. */
  readonly anew?: boolean;
}

export function newId(): string {
  return `${Date.now().toString(36)}-${Math.random().toString(36).slice(2, 12)}`;
}

/** The postings of these kinds. Whatever else is there may be of a later release, and is passed over. */
export function postingsOf<T extends ProcessReport | Request>(
  postings: readonly Posting[],
  ...kinds: Array<T['kind']>
): Array<T & Pick<Posting, 'origin'>> {
  return postings.flatMap(({ text, origin }) => {
    try {
      const data: unknown = JSON.parse(text);
      const isKnown = isRecord(data) && kinds.includes(data.kind as T['kind']);
      return isKnown && Array.isArray(data.to ?? data.modules) ? [{ ...(data as T), origin }] : [];
    } catch {
      return [];
    }
  });
}
