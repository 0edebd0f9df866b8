import { fitted, type Fitting, type Path } from './fitting.js';
import { refusal, type Tree } from './refusal.js';
import { keysOf } from './shapes.js';
import type { Source } from './sources.js';
import { isTree, merged, valueAt } from './tree.js';
import type { Schema } from './validation.js';

/** Where a module has its settings, and their schema. */
export interface Section {
  readonly path: string;
  readonly schema: Schema;
}

/** The sources merged, in order. */
export function combined(sources: readonly Source[], schema: Schema | undefined): Tree {
  const files = sources.filter(({ isVariables }) => !isVariables);
  const schemaKeys = keysOf(schema);
  const namesUnder = (path: Path): string[] => [
    ...files
      .map(({ tree }) => valueAt(tree, path))
      .filter(isTree)
      .flatMap(Object.keys),
    ...schemaKeys(path),
  ];
  return sources.reduce<Tree>((below, source) => {
    const refuse = (path: Path, reason: string): never => {
      throw refusal(source.origin, `${source.variableFor(path)} ${reason}`);
    };
    const how = { isVariable: () => source.isVariables, isEmpty: source.isEmpty, namesUnder, refuse };
    return merged(below, fitted(source.tree, below, how));
  }, {});
}

/** How the settings fit onto the modules' defaults. Those come and go with plugins, so nothing is refused there. */
export function overDefaults(sources: readonly Source[], section: Section | undefined): Fitting {
  return {
    isVariable(path) {
      const holders = sources.filter((source) => source.holds(path) && !source.isEmpty(path));
      return holders.length > 0 && holders.every(({ isVariables }) => isVariables);
    },
    isEmpty: (path) =>
      sources.some((it) => it.isEmpty(path)) && sources.every((it) => it.isEmpty(path) || !it.holds(path)),
    namesUnder: section ? namesIn(section) : () => [],
    refuse() {},
  };
}

function namesIn(section: Section): Fitting['namesUnder'] {
  const [steps, schemaKeys] = [section.path.split('.'), keysOf(section.schema)];
  return (path) => {
    if (!steps.every((step, index) => step === (path[index] ?? step))) return [];
    return path.length < steps.length ? [steps[path.length]!] : schemaKeys(path.slice(steps.length));
  };
}
