import { together, type BootwrightError } from '../../errors/error.js';
import { close } from '../lifecycle/phases.js';
import { register, registerOverrides, unregister, unregisterAll, wiringFaults } from './registration.js';
import { loadAll, unmetRequirements, type Fault } from '../modules/requirements.js';
import type { Entry } from '../modules/catalog.js';
import type { Runtime } from '../runtime.js';

export interface Findings {
  /** These keep the app from starting. */
  readonly fatal: BootwrightError[];
  /** These cost only the plugins they belong to, which are marked `failed`. */
  readonly ofPlugins: BootwrightError[];
}

/** Loads, registers and checks the modules that are on, and sets aside each plugin that has a problem. */
export async function assemble(runtime: Runtime, onRegistered?: () => void): Promise<Findings> {
  const { catalog, records, runs } = runtime;
  const findings: Findings = { fatal: [], ofPlugins: [] };
  const isOn = ({ state }: Entry): boolean => state === 'on';
  const unmet = (): Promise<Fault[]> => unmetRequirements(catalog, catalog.entries.filter(isOn), isOn);

  /** Says whether any plugin was set aside, which may leave others without what they need. */
  const setAside = async (faults: readonly Fault[]): Promise<boolean> => {
    const plugins = new Map<Entry, BootwrightError[]>();
    for (const { entry, error } of faults)
      if (entry?.isPlugin) plugins.set(entry, [...(plugins.get(entry) ?? []), error]);
    for (const [entry, errors] of plugins) {
      findings.ofPlugins.push(...errors);
      entry.set('failed', errors.length === 1 ? errors[0] : problemsError(errors));
      const run = runs.get(entry);
      if (!run) continue;
      unregister(runtime, [run]);
      await close(runtime, run, findings.ofPlugins);
    }
    return plugins.size > 0;
  };

  unregisterAll(runtime);
  await runtime.refreshCatalog();
  await records.refresh();
  const wanted = new Set(catalog.entries.filter((entry) => records.isOn(entry)));
  const unloadable = await loadAll(runtime, wanted, ({ name }) => !records.get(name));
  for (const entry of catalog.entries) entry.set(wanted.has(entry) ? 'on' : 'off');
  await setAside(unloadable);
  while (await setAside(await unmet()));

  const refused = registerAll(runtime);
  await setAside(refused);
  onRegistered?.();
  let faults: Fault[];
  do faults = [...(await unmet()), ...wiringFaults(runtime)];
  while (await setAside(faults));

  for (const { entry, error } of [...refused, ...faults]) if (!entry?.isPlugin) findings.fatal.push(error);
  return findings;
}

/** Registers every loaded module that is on, and then the overrides. */
export function registerAll(runtime: Runtime): Fault[] {
  const faults: Fault[] = [];
  unregisterAll(runtime);
  for (const entry of runtime.catalog.entries)
    if (entry.state === 'on' && entry.module) register(runtime, entry, faults);
  registerOverrides(runtime, faults);
  return faults;
}

export function problemsError(errors: readonly BootwrightError[], subject = 'The wiring has'): BootwrightError {
  return together(
    'CHECK_FAILED',
    `${subject} ${errors.length === 1 ? 'a problem' : `${errors.length} problems`}`,
    errors,
  );
}
