import type { Schema } from '../../container/wiring/settings.js';
import { isBinding, type Owner } from '../../container/wiring/model.js';
import type { Path } from '../../container/wiring/trees.js';
import { isDescriptor } from '../../keys/descriptors.js';

/** What one `toSettings` declares. */
export interface DeclaredSection {
  readonly path: string;
  readonly steps: Path;
  readonly schema: Schema;
}

export function sectionsOf({ registrations }: Owner): DeclaredSection[] {
  return registrations.filter(isBinding).flatMap(({ deps }) => {
    const [dep] = Array.isArray(deps) ? (deps as unknown[]) : [];
    if (!isDescriptor(dep) || dep.kind !== 'param' || !dep.schema) return [];
    return { path: dep.path, steps: dep.path.split('.'), schema: dep.schema as Schema };
  });
}

/** A module's part of the config files: what it declares, and what stands under its name. */
export function ownPaths(module: string, sections: readonly DeclaredSection[]): string[] {
  return [...new Set([module, ...sections.map(({ path }) => path)])];
}
