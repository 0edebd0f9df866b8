// How the layers of parameters lie on one another, and which of them a value comes from.

import { isRecord } from '../../errors/arguments.js';
import type { ParameterLayer } from './model.js';
import { leavesOf, lookUp, merge, startsWith, withValue, type Path, type Tree } from './trees.js';

/** The priorities of the layers. The `parameters` option lies above them all. */
export const [DEFAULTS, PARAMETERS, STORED] = [0, 1, 2];

/** A path, and its schema if it is read as a module's settings. */
export interface Section {
  readonly path: string;
  readonly schema: object | undefined;
}

/**
 * The key of an optional function on a parameter tree, which adapts the tree to the layers below it before they are
 * merged. The config module uses it to spell a variable's path as those layers do. When a module's `settings` are read,
 * it also puts back the keys that the app's schema has dropped.
 */
const FIT = Symbol.for('bootwright.fitParameters');
type Fit = (tree: Tree, below: Tree, settings?: Section) => Tree;

/** The key of the optional {@link Provider} of a parameter tree. The config module sets it. */
const PROVIDER = Symbol.for('bootwright.parameterProvider');

interface Provider {
  sourceOf(path: Path): SettingSource | undefined;
  /** Reads the files again. If they say the same as at the last reading, it gives the same tree. */
  reread?(): Tree;
}

/** Where a value comes from. `name` is that of the file, the variable or the module. */
export interface SettingSource {
  readonly kind: 'default' | 'file' | 'module' | 'stored' | 'environment' | 'parameters';
  readonly name?: string;
}

export function copyOf(tree: Tree): Tree {
  return Object.defineProperties(merge({}, tree), {
    [FIT]: { value: fitOf(tree) },
    [PROVIDER]: { value: providerOf(tree) },
  });
}

export function fitOf(tree: Tree): Fit | undefined {
  return Reflect.get(tree, FIT) as Fit | undefined;
}

function providerOf(tree: Tree): Provider | undefined {
  return Reflect.get(tree, PROVIDER) as Provider | undefined;
}

export type Layer = Pick<ParameterLayer, 'tree' | 'priority' | 'renewed'> & {
  readonly owner: { name?: string | undefined };
};

/**
 * The layer as its files are now: under the given paths, or without those, wholly. It is the same layer if that changes
 * nothing. It throws if the files cannot be used.
 */
export function reread<L extends Layer>(layer: L, paths?: readonly string[]): L {
  const now = providerOf(layer.tree)?.reread?.();
  const isStale = (tree: Tree): boolean => providerOf(tree) !== providerOf(now!);
  if (!now || ![layer.tree, ...(layer.renewed?.values() ?? [])].some(isStale)) return layer;
  const tree = copyOf(now);
  if (!paths) return { ...layer, tree, renewed: undefined };
  const others = [...(layer.renewed ?? [])].filter(([path]) => !paths.includes(path));
  return { ...layer, renewed: new Map([...others, ...paths.map((path) => [path, tree] as const)]) };
}

/** Layers merged in order, with the `parameters` option on top. */
export class Overlay {
  readonly tree: Tree = {};
  /** What each layer adds, topmost first. The `parameters` option has no layer. */
  readonly #laid: Array<{ readonly layer: Layer | undefined; readonly tree: Tree }> = [];

  /** With a `section`, the tree is as that section's schema gets it. */
  constructor(layers: readonly Layer[], given: Tree, section?: Section) {
    const fitted = (tree: Tree): Tree => fitOf(tree)?.(tree, this.tree, section) ?? tree;
    for (const layer of [...layers, undefined]) {
      let tree = layer?.priority === STORED ? this.#belowEnvironment(layer.tree) : fitted(layer?.tree ?? given);
      for (const [path, newer] of layer?.renewed ?? [])
        tree = withValue(tree, path.split('.'), lookUp(fitted(newer), path));
      this.#laid.unshift({ layer, tree });
      merge(this.tree, tree);
    }
  }

  sourceOf(path: Path): SettingSource | undefined {
    return this.#sourcesOf(path)[0];
  }

  /** The source that wins over a value stored at the path, if one does. */
  fixerOf(path: Path): SettingSource | undefined {
    return this.#sourcesOf(path).find(({ kind }) => kind === 'environment' || kind === 'parameters');
  }

  /** The config module gives files and variables in one layer. Stored settings win over the former only. */
  #belowEnvironment(stored: Tree): Tree {
    const fixed = leavesOf(stored).filter(([path]) => this.fixerOf(path));
    return fixed.reduce((tree, [path]) => withValue(tree, path, undefined), stored);
  }

  /** The sources that set the path, or something under it, or a single value above it. The topmost comes first. */
  #sourcesOf(path: Path): SettingSource[] {
    return this.#laid.flatMap(({ layer, tree }) => {
      const end = path.findIndex((_, index) => !isRecord(lookUp(tree, path.slice(0, index + 1))));
      const held = end < 0 ? path : path.slice(0, end + 1);
      return lookUp(tree, held) === undefined ? [] : sourceIn(layer, held);
    });
  }
}

function sourceIn(layer: Layer | undefined, path: Path): SettingSource {
  if (!layer) return { kind: 'parameters' };
  if (layer.priority === STORED) return { kind: 'stored' };
  const [, tree = layer.tree] = [...(layer.renewed ?? [])].findLast(([at]) => startsWith(path, at.split('.'))) ?? [];
  const kind = layer.priority === DEFAULTS ? 'default' : 'module';
  return providerOf(tree)?.sourceOf(path) ?? { kind, name: layer.owner.name };
}
