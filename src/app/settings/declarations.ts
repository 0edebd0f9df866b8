import { Overlay, reread, type Layer } from '../../container/wiring/layers.js';
import type { ParameterLayer } from '../../container/wiring/model.js';
import type { BootwrightError } from '../../errors/error.js';
import { byOrder } from '../../hooks/ordered-list.js';
import { asGuest } from '../changes/guest.js';
import { loadTimed } from '../changes/loading.js';
import type { ModuleInstance } from '../lifecycle/instance.js';
import { Entry, type Code } from '../modules/catalog.js';
import type { Module } from '../modules/module.js';
import type { Runtime } from '../runtime.js';
import { storedLayer } from './in-force.js';
import { ownPaths, sectionsOf, type DeclaredSection } from './sections.js';
import { withChanges, type TreesByModule } from './stored.js';

/** The settings that one module declares. */
export interface Declaration {
  readonly entry: Entry;
  readonly sections: readonly DeclaredSection[];
  /** Set if the code is not in the wiring. These are the defaults and parameters that it would add. */
  readonly layers?: readonly ParameterLayer[];
}

/** What the `register` of each module that is off has declared, so that it runs once for this. */
const declared = new WeakMap<Entry, { readonly definition: Module; readonly declaration: Declaration }>();

export function declarationOf(instance: ModuleInstance): Declaration {
  const { entry, boot } = instance;
  return { entry, sections: [...sectionsOf(instance), ...(boot ? sectionsOf(boot) : [])] };
}

/** Whether `declare` has had a look at the module before. */
export function wasDeclared(entry: Entry): boolean {
  return declared.has(entry);
}

/** What a module declares, or would with other code. One that is off is loaded and registered in a draft for this. */
export async function declare(runtime: Runtime, entry: Entry, other?: Code): Promise<Declaration> {
  const running = runtime.modules.get(entry);
  if (running && !other) return declarationOf(running);
  const code = other ?? entry.code ?? (await installedCode(runtime, entry));
  const known = declared.get(entry);
  if (known?.definition === code.definition) return known.declaration;

  const failures: BootwrightError[] = [];
  const declaration = await asGuest(runtime, code, failures, (instance) => ({
    entry,
    sections: sectionsOf(instance),
    layers: instance.registrations.filter((it) => it.type === 'parameters'),
  }));
  if (failures[0]) throw failures[0];
  declared.set(entry, { definition: code.definition, declaration });
  return declaration;
}

/** The parameters as a section of the module would get them, after these changes to the stored settings. */
export function overlayFor(
  { engine, settings }: Runtime,
  { entry, sections, layers: own }: Declaration,
  section: DeclaredSection,
  changes: TreesByModule,
): Overlay {
  const renewed = (layer: ParameterLayer): ParameterLayer => {
    try {
      return reread(layer, ownPaths(entry.name, sections));
    } catch {
      // A module that comes on keeps the last good reading too, and the app reports the file then.
      return layer;
    }
  };
  const others = (): ParameterLayer[] => settings.layers.filter(({ owner }) => owner.name !== entry.name);
  const layers: Layer[] = own ? [...others(), ...own].map(renewed).toSorted(byOrder) : settings.layers;
  const stored = storedLayer(engine, withChanges(settings.stored, changes));
  return new Overlay([...layers, stored], engine.wiring.parameters.given, section);
}

/** The entry itself stays unloaded, so that it still takes whatever is installed when it comes on. */
async function installedCode(runtime: Runtime, entry: Entry): Promise<Code> {
  const copy = new Entry(entry.listing, true);
  await loadTimed(runtime, copy);
  return { ...copy.code!, entry };
}
