import { runAs } from '../../async/tracer.js';
import type { BootwrightError } from '../../errors/error.js';
import { lifecycle } from '../lifecycle/actions.js';
import type { Code, Entry } from '../modules/catalog.js';
import { requirementsOf } from '../modules/module.js';
import { load, type Fault } from '../modules/requirements.js';
import type { Runtime } from '../runtime.js';
import { Import } from '../supervision/suspects.js';
import type { Goal } from './goal.js';

/**
 * The code of the modules that a goal brings on, and of the modules that they require. Each failure to load joins
 * `faults`.
 */
export async function loadComing(runtime: Runtime, goal: Goal, faults: Fault[]): Promise<Code[]> {
  const { catalog, modules, records } = runtime;
  const { on = [], replacements = [], dormant = [], recording } = goal;
  // A required module whose record says off stays off, unless a user of this process has asked for the switch.
  const comesAlong = (entry: Entry): boolean =>
    recording === 'switch' || (recording === 'start' ? records.get(entry.name)?.on !== false : records.isOn(entry));
  const replacing = new Map([...replacements, ...dormant].map((code) => [code.entry, code]));
  const entries = new Set([...replacements.map(({ entry }) => entry), ...on.filter((entry) => !modules.get(entry))]);
  const codes: Code[] = [];
  let isCatalogFresh = recording === 'start';
  for (const entry of entries) {
    try {
      if (!entry.isLoaded && !replacing.has(entry)) await loadTimed(runtime, entry);
    } catch (error) {
      faults.push({ entries: [entry], error: error as BootwrightError });
      continue;
    }
    const code = replacing.get(entry) ?? entry.code!;
    codes.push(code);
    if (!code.definition.requires) continue;
    for (const [name] of requirementsOf(code.definition)) {
      if (!isCatalogFresh && !catalog.get(name)?.isLoaded) isCatalogFresh = await catalog.refresh().then(() => true);
      const required = catalog.get(name);
      if (required && !modules.get(required) && comesAlong(required)) entries.add(required);
    }
  }
  return codes;
}

export async function loadTimed({ timeouts, publisher, engine }: Runtime, entry: Entry): Promise<void> {
  const began = performance.now();
  const suspect = new Import(entry);
  await runAs(engine.stack.tracer, suspect, () => load(entry, timeouts.start));
  suspect.definition = entry.code!.definition;
  publisher.publish(lifecycle.loaded, { module: entry.name, duration: performance.now() - began });
}
