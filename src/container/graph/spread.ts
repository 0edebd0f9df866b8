// Which nodes a change reaches.

import type { Node, Reader, Source, TypeDecorator } from '../wiring/model.js';

/** Whether an instance exists, or is on its way, that the container built. */
export function holdsInstance(node: Node): boolean {
  if (node.instances > 0 || node.busy) return true;
  if (node.kind === 'value') return node.built && node.value !== node.target;
  return node.built && (node.kind !== 'alias' || node.value !== node.inputs[0]?.value);
}

/** Adds to `changed` the nodes that took something in it, directly or through others that `passes` lets through. */
export function spread(nodes: readonly Node[], changed: Set<Source>, passes?: (node: Node) => boolean): void {
  if (![...changed].some((source) => !('isTaken' in source) || source.isTaken)) return;
  const isChanged = (source: Source): boolean => changed.has(source);
  const visit = (node: Node): void => {
    const isHit = node.inputs.some(isChanged) || readsAny(node, changed);
    if (isHit && (!passes || passes(node))) changed.add(node);
  };
  // Factories link their dependencies after themselves, so passes go in both directions.
  for (let known = -1, forwards = true; known < changed.size; forwards = !forwards) {
    known = changed.size;
    (forwards ? nodes : nodes.toReversed()).forEach(visit);
  }
}

/**
 * A type guard that throws counts as a match, so that no switch is left half done. The error shows when the service is
 * rebuilt.
 */
export function mayMatch({ matches }: TypeDecorator, service: unknown): boolean {
  try {
    return matches(service);
  } catch {
    return true;
  }
}

export function hasMatchingPart({ parts }: Reader, decorator: TypeDecorator): boolean {
  return parts?.some((part) => mayMatch(decorator, part)) ?? false;
}

export function readsAny({ reads }: Reader, changed: Set<Source>): boolean {
  if (reads) for (const source of reads) if (changed.has(source)) return true;
  return false;
}
