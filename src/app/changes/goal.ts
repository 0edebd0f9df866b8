import type { Code, Entry } from '../modules/catalog.js';
import type { TreesByModule } from '../settings/stored.js';
import type { Recording } from '../storage/installer.js';

/** Which modules a change is to leave on. Every operation but a stop is one of these. */
export interface Goal {
  readonly recording: Recording;
  /** Whether this process holds the store's lock already. It matters only to a change that follows the store. */
  readonly isLocked?: boolean;
  /** The modules to switch on. The modules that they require come on too. */
  readonly on?: readonly Entry[];
  /**
   * The modules to switch off. A change that has this list is never rolled back: a module that fails in it is left out.
   */
  readonly off?: readonly Entry[];
  /** The modules that need those of `off` go too. */
  readonly cascade?: boolean | undefined;
  /**
   * Modules that go off in the same step as those of `on` come, because those take over their keys. They serve until
   * the commit.
   */
  readonly instead?: readonly Entry[];
  /** New code for modules that are on, or that have failed and should be on. */
  readonly replacements?: readonly Code[];
  /** Whether the `replacements` are the code that the modules have already. */
  readonly isRestart?: boolean;
  /** New code for modules that are off. Such a module comes on only if one of the `replacements` requires it. */
  readonly dormant?: readonly Code[];
  /** The stored settings that these modules are to have. */
  readonly settings?: TreesByModule;
  /** Whether the `settings` are new, and are to be written to the store once they work. That needs the lock. */
  readonly storesSettings?: boolean;
  /** Whether the config files are to be read again. */
  readonly rereads?: boolean;
}

/** What a goal does, as the subject of a sentence. */
export function subjectOf({ on = [], off, replacements, isRestart, settings, rereads }: Goal): string {
  if (rereads) return 'Reloading the config files';
  if (settings && !replacements)
    return `Changing the settings of ${namesOf([...settings.keys()].map((name) => ({ name })))}`;
  if (!replacements) return off ? `Deactivating ${namesOf(off)}` : `Activating ${namesOf(on)}`;
  const verb = isRestart ? 'Restarting' : replacements[0]?.source ? 'Upgrading' : 'Replacing';
  return `${verb} ${namesOf(replacements.map(({ entry }) => entry))}`;
}

export function namesOf(modules: Iterable<{ name: string | undefined }>): string {
  return [...modules].map(({ name }) => `"${name}"`).join(', ');
}
