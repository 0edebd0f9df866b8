import type { Engine } from '../../container/resolution/engine.js';
import { Overlay, reread, STORED, type Section } from '../../container/wiring/layers.js';
import { ownedBy, type ParameterLayer } from '../../container/wiring/model.js';
import { merge, type Tree } from '../../container/wiring/trees.js';
import { FOREVER } from '../../revisions/span.js';
import { changesBetween, withChanges, type TreesByModule } from './stored.js';

interface StoredLayer extends ParameterLayer {
  readonly trees: TreesByModule;
}

/**
 * The settings that this process runs with. They are layers of the wiring, so a change commits them or rolls them back
 * with the rest. They differ from those in the store while another process's change has not been followed.
 */
export class SettingsInForce {
  readonly #engine: Engine;

  constructor(engine: Engine) {
    this.#engine = engine;
  }

  /** The stored settings of the latest revision. */
  get stored(): TreesByModule {
    return this.#storedLayer?.trees ?? new Map();
  }

  /** The other layers of the latest revision, lowest first. */
  get layers(): ParameterLayer[] {
    return this.#all.filter(({ priority }) => priority !== STORED);
  }

  overlay(section: Section | undefined): Overlay {
    return new Overlay(this.#all, this.#engine.wiring.parameters.given, section);
  }

  /** Edits the draft. */
  put(changes: TreesByModule): void {
    const trees = withChanges(this.stored, changes);
    if (changesBetween(this.stored, trees).size === 0) return;
    this.#engine.wiring.revise(storedLayer(this.#engine, trees), this.#storedLayer);
  }

  /** Edits the draft, so that it has the config files as they are now: all of them, or what lies under some paths. */
  reread(paths?: readonly string[]): void {
    const renewals = this.layers.map((layer) => [reread(layer, paths), layer] as const);
    for (const [now, earlier] of renewals)
      if (now !== earlier) this.#engine.wiring.revise({ ...now, until: FOREVER }, earlier);
  }

  get #all(): readonly ParameterLayer[] {
    return this.#engine.wiring.parameters.layers.at(this.#engine.revisions.latest);
  }

  get #storedLayer(): StoredLayer | undefined {
    return this.#all.findLast((layer): layer is StoredLayer => layer.priority === STORED);
  }
}

export function storedLayer({ root }: Engine, trees: TreesByModule): StoredLayer {
  // A copy, so that a service which changes a list that it was given does not change what is stored next.
  const tree = [...trees.keys()]
    .toSorted()
    .reduce<Tree>((all, name) => merge(all, structuredClone(trees.get(name)!)), {});
  return { type: 'parameters', tree, trees, ...ownedBy(root, STORED) };
}
