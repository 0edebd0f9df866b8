import { BootwrightError, restartNeeded } from '../../errors/error.js';
import type { Goal } from '../changes/goal.js';
import { loadTimed } from '../changes/loading.js';
import { Entry, notDiscovered, type Code } from '../modules/catalog.js';
import { isLazy } from '../modules/module.js';
import { isNewer, NO_VERSION } from '../modules/versions.js';
import type { Runtime, Session } from '../runtime.js';
import { isMeantToRun, switchOn } from './switches.js';

/**
 * Swaps in the code that these plugins were last listed with, in one switch. A plugin that is off loads that code when
 * it comes on.
 */
export async function upgrade(
  runtime: Runtime,
  session: Session,
  entries: readonly Entry[],
  goal: Pick<Goal, 'recording' | 'isLocked'>,
): Promise<void> {
  await switchOn(runtime, session, { ...goal, replacements: await upgradesOf(runtime, entries) });
}

/** The new code of those of these plugins that should be on. The others drop the code that they have loaded. */
export async function upgradesOf(runtime: Runtime, entries: readonly Entry[]): Promise<Code[]> {
  const imported = entries.find(({ listing }) => !isLazy(listing));
  if (imported) throw notDiscovered(imported.name);
  const running = entries.filter((entry) => isMeantToRun(runtime, entry));
  const replacements: Code[] = [];
  for (const entry of running) replacements.push(...(await listedCode(runtime, entry)));

  for (const entry of entries) if (!running.includes(entry)) entry.replace(entry.listing);
  return replacements;
}

/** Loads the code that the plugin was last listed with. The list is empty if that code is running already. */
async function listedCode(runtime: Runtime, entry: Entry): Promise<Code[]> {
  const { listing: source, name } = entry;
  // The entry itself keeps its code until the commit.
  const successor = new Entry(source, true);
  await loadTimed(runtime, successor);
  const { definition, version } = successor.code!;
  const running = runtime.modules.get(entry);
  if (running?.definition !== definition) return [{ entry, definition, version, source }];
  if (running.version === version) return [];
  throw restartNeeded(name, `its load() gave the code of ${running.version} again`);
}

/** Whether the entry is a plugin that can be upgraded, and has another version than its record. */
export function isOutdated({ records }: Runtime, entry: Entry | undefined): boolean {
  return entry !== undefined && isLazy(entry.listing) && entry.version !== records.get(entry.name)?.version;
}

/**
 * Whether the installed version is the stored one. A newer one would migrate the data further than anyone has asked.
 */
export function hasStoredCode({ records }: Runtime, { name, listing }: Entry): boolean {
  return listing.version === records.get(name)?.version;
}

/**
 * Whether a plugin that comes on should drop its loaded code: another version is installed, and would migrate nothing.
 */
export async function hasFitterListing(runtime: Runtime, entry: Entry): Promise<boolean> {
  const { name, listing, version, isListedCode } = entry;
  if (!isLazy(listing) || listing.version === version) return false;
  if (hasStoredCode(runtime, entry)) return true;
  return isListedCode && isNewer(runtime.records.get(name)?.version ?? NO_VERSION, listing.version ?? NO_VERSION);
}

/** The running plugins that another process has upgraded. */
export async function pluginsBehind(runtime: Runtime): Promise<Entry[]> {
  const behind: Entry[] = [];
  for (const { entry, version = NO_VERSION } of runtime.modules.all) {
    const stored = runtime.records.get(entry.name)?.version ?? NO_VERSION;
    if (isOutdated(runtime, entry) && (await isNewer(stored, version))) behind.push(entry);
  }
  return behind;
}

export function expectInstalled({ name, listing, version }: Entry, wanted: string | undefined): void {
  if (!isLazy(listing)) throw notDiscovered(name);
  if (listing.version === wanted) return;
  const message =
    `Plugin "${name}" ${wanted} is not installed here, only ${listing.version}, so ${version} serves on. ` +
    'Install it here too, and run "bootwright upgrade".';
  throw new BootwrightError('VERSION_MISMATCH', message, { module: name });
}
