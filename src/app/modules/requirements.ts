import { within } from '../../async/deadline.js';
import { components } from '../../container/graph/components.js';
import { BootwrightError } from '../../errors/error.js';
import type { Catalog, Code, Entry } from './catalog.js';
import { requirementsOf } from './module.js';
import { mismatch } from './versions.js';

/** A problem, and the modules that take part in it. Leaving any one of those modules out mends the problem. */
export interface Fault {
  readonly entries: readonly Entry[];
  readonly error: BootwrightError;
}

/** The modules as a change would leave them. */
export interface Outlook {
  /** The code that would be on under the entry, if any. */
  codeOf(entry: Entry): Code | undefined;
  errorOf(entry: Entry): BootwrightError | undefined;
}

export function load(entry: Entry, timeout: number): Promise<void> {
  return within(timeout, entry.load(), () => {
    throw new BootwrightError('TIMEOUT', `Plugin "${entry.name}" did not load within ${timeout} ms.`, {
      module: entry.name,
    });
  });
}

/** What is wrong with the `requires` of these modules. A cycle is found if all of its modules are among them. */
export async function unmetRequirements(catalog: Catalog, codes: readonly Code[], outlook: Outlook): Promise<Fault[]> {
  const requiring = codes.filter(({ definition }) => definition.requires);
  const faults: Fault[] = [];
  // Most apps list each module behind those that it requires. That rules out a cycle, which is slow to look for.
  let mayHaveCycle = false;
  for (const { entry, definition } of requiring) {
    for (const [name, range] of requirementsOf(definition)) {
      const fail = (code: BootwrightError['code'], rest: string, cause?: unknown): void => {
        const message = `Module "${entry.name}" requires "${name}"${rest}`;
        faults.push({ entries: [entry], error: new BootwrightError(code, message, { module: entry.name, cause }) });
      };
      const required = catalog.get(name);
      const code = required && outlook.codeOf(required);
      const error = required && !code ? outlook.errorOf(required) : undefined;
      const reason = code && range !== '*' ? await mismatch(code.version, range) : undefined;
      mayHaveCycle ||= required !== undefined && required.rank >= entry.rank;
      if (!required) fail('UNKNOWN_MODULE', `, which the app does not list.${catalog.suggest(name)}`);
      else if (!code) fail('MODULE_OFF', error ? ', which failed.' : ', which is off. Activate it first.', error);
      else if (reason) fail('VERSION_MISMATCH', ` ${range}, but ${reason}.`);
    }
  }
  return mayHaveCycle ? [...faults, ...cyclesAmong(catalog, requiring, outlook)] : faults;
}

function cyclesAmong(catalog: Catalog, codes: readonly Code[], outlook: Outlook): Fault[] {
  const requiredBy = (entry: Entry): Entry[] => {
    const code = outlook.codeOf(entry);
    const required = code ? requirementsOf(code.definition).flatMap(([name]) => catalog.get(name) ?? []) : [];
    return required.filter((it) => outlook.codeOf(it));
  };
  const groups = components(
    codes.map(({ entry }) => entry),
    requiredBy,
  );
  return groups
    .filter(([first, second]) => second ?? requiredBy(first!).includes(first!))
    .map((group) => {
      const walk = [group[0]!];
      while (walk.indexOf(walk.at(-1)!) === walk.length - 1)
        walk.push(requiredBy(walk.at(-1)!).find((next) => group.includes(next))!);
      const entries = walk.slice(walk.indexOf(walk.at(-1)!));
      const path = entries.map(({ name }) => name);
      const module = entries.reduce((a, b) => (b.rank > a.rank ? b : a)).name;
      const message = `Modules require each other in a cycle: ${path.join(' -> ')}. Remove one "requires".`;
      return { entries, error: new BootwrightError('CYCLE', message, { path, module }) };
    });
}
