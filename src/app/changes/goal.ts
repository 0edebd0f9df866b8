import type { Code, Entry } from '../modules/catalog.js';
import type { Recording } from '../storage/installer.js';

/** Which modules a change is to leave on. Every operation but a stop is one of these. */
export interface Goal {
  readonly recording: Recording;
  /** A change that follows the store does so while this process holds the lock. */
  readonly isLocked?: boolean;
  /** These come on, with what they require. */
  readonly on?: readonly Entry[];
  /** These go off. Such a change is never rolled back: a module that fails in it is left out. */
  readonly off?: readonly Entry[];
  /** The modules that need those of `off` go too. */
  readonly cascade?: boolean | undefined;
  /** These make way for those of `on`, which take over what others need of them. They serve until the commit. */
  readonly instead?: readonly Entry[];
  /** Other code for modules that are on, or should be. */
  readonly replacements?: readonly Code[];
  /** Other code for modules that are off. It runs only if a replacement requires it. */
  readonly dormant?: readonly Code[];
}

/** What a goal does, as the subject of a sentence. */
export function subjectOf({ on = [], off, replacements }: Goal): string {
  if (replacements)
    return `${replacements[0]?.source ? 'Upgrading' : 'Replacing'} ${namesOf(replacements.map(({ entry }) => entry))}`;
  return off ? `Deactivating ${namesOf(off)}` : `Activating ${namesOf(on)}`;
}

export function namesOf(modules: Iterable<{ name: string | undefined }>): string {
  return [...modules].map(({ name }) => `"${name}"`).join(', ');
}
