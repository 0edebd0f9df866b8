import type { BootwrightError } from '../../errors/error.js';
import type { ModuleInstance } from '../lifecycle/instance.js';
import type { Runtime } from '../runtime.js';
import { ownPaths, sectionsOf } from '../settings/sections.js';
import { changesBetween, pathsBetween } from '../settings/stored.js';
import type { Goal } from './goal.js';

/** Gives the draft the settings that the goal asks for. The modules that have just been registered get theirs too. */
export function putSettings(runtime: Runtime, goal: Goal, added: readonly ModuleInstance[]): void {
  const { engine, records, settings } = runtime;
  if (goal.recording === 'start')
    return engine.register(() => settings.put(changesBetween(settings.stored, records.settings)));

  // A restart must work where the module has worked, so it keeps the settings that are in force.
  const coming = goal.isRestart ? [] : added;
  let unreadable: BootwrightError | undefined;
  engine.register(() => {
    const stored = coming.map(({ entry: { name } }) => [name, records.settings.get(name)] as const);
    settings.put(new Map([...stored, ...(goal.settings ?? [])]));
    if (goal.rereads) return settings.reread();
    try {
      if (coming.length > 0) settings.reread(coming.flatMap((it) => ownPaths(it.entry.name, sectionsOf(it))));
    } catch (error) {
      unreadable = error as BootwrightError;
    }
  });
  // A file that someone is editing must not block a switch. The modules get what the file said when it was last read.
  if (unreadable) runtime.report(unreadable);
}

/** The parameters whose value in the draft differs from that in an earlier revision. */
export function keysChangedSince({ engine }: Runtime, revision: number): string[] {
  const { parameters } = engine.wiring;
  const paths = pathsBetween(parameters.treeAt(revision), parameters.treeAt(engine.revisions.latest));
  return paths.map((path) => path.join('.'));
}
