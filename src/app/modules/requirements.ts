import { components } from '../../container/graph/components.js';
import { BootwrightError } from '../../errors/error.js';
import { within } from '../../async/deadline.js';
import { requirementsOf } from './module.js';
import type { Entry, Catalog } from './catalog.js';
import type { Runtime } from '../runtime.js';
import { mismatch } from './versions.js';

/** A problem, and the module that cannot be on because of it. Without one, the app cannot start. */
export interface Fault {
  readonly entry: Entry | undefined;
  readonly error: BootwrightError;
}

export function load({ timeouts }: Runtime, entry: Entry): Promise<unknown> {
  return within(timeouts.start, entry.load(), () => {
    throw new BootwrightError('TIMEOUT', `Plugin "${entry.name}" did not load within ${timeouts.start} ms.`, {
      module: entry.name,
    });
  });
}

/** Loads the entries. What they require joins the set, and is loaded in turn, where `follows` allows it. */
export async function loadAll(
  runtime: Runtime,
  entries: Set<Entry>,
  follows: (required: Entry) => boolean,
): Promise<Fault[]> {
  const faults: Fault[] = [];
  for (const entry of entries) {
    try {
      if (!entry.module) await load(runtime, entry);
    } catch (error) {
      faults.push({ entry, error: error as BootwrightError });
      continue;
    }
    for (const [name] of requirementsOf(entry.module!)) {
      const required = runtime.catalog.get(name);
      if (required && follows(required)) entries.add(required);
    }
  }
  return faults;
}

/** What is wrong with the `requires` of these entries, given which modules are on. */
export async function unmetRequirements(
  catalog: Catalog,
  entries: Iterable<Entry>,
  isOn: (entry: Entry) => boolean,
): Promise<Fault[]> {
  const requiring = [...entries].filter(({ module }) => module?.requires);
  const faults: Fault[] = [];
  for (const entry of requiring) {
    for (const [name, range] of requirementsOf(entry.module!)) {
      const required = catalog.get(name);
      const fail = (code: BootwrightError['code'], rest: string, cause?: unknown): number =>
        faults.push({
          entry,
          error: new BootwrightError(code, `Module "${entry.name}" requires "${name}"${rest}`, {
            module: entry.name,
            cause,
          }),
        });
      if (!required) fail('UNKNOWN_MODULE', `, which the app does not list.${catalog.suggest(name)}`);
      else if (!isOn(required))
        fail('MODULE_OFF', required.error ? ', which failed.' : ', which is off. Activate it first.', required.error);
      else if (range !== '*') {
        const reason = await mismatch(required.version, range);
        if (reason) fail('VERSION_MISMATCH', ` ${range}, but ${reason}.`);
      }
    }
  }
  return [...faults, ...cyclesAmong(catalog, requiring, isOn)];
}

function cyclesAmong(catalog: Catalog, entries: readonly Entry[], isOn: (entry: Entry) => boolean): Fault[] {
  const requiredBy = ({ module }: Entry): Entry[] =>
    (module ? requirementsOf(module) : []).flatMap(([name]) => catalog.get(name) ?? []).filter(isOn);
  const loops = components(entries, requiredBy).filter(
    ([first, second]) => second ?? requiredBy(first!).includes(first!),
  );
  return loops.map((group) => {
    const walk = [group[0]!];
    while (walk.indexOf(walk.at(-1)!) === walk.length - 1)
      walk.push(requiredBy(walk.at(-1)!).find((next) => group.includes(next))!);
    const loop = walk.slice(walk.indexOf(walk.at(-1)!));
    const path = loop.map(({ name }) => name);
    const entry = loop.reduce((a, b) => (b.rank > a.rank ? b : a));
    const message = `Modules require each other in a cycle: ${path.join(' -> ')}. Remove one "requires".`;
    return { entry, error: new BootwrightError('CYCLE', message, { path, module: entry.name }) };
  });
}
