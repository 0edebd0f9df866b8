// Which nodes a change reaches.

import type { Node, Reader, TypeDecorator } from '../wiring/model.js';

/** Whether an instance exists, or is on its way, that the container built. */
export function holdsInstance(node: Node): boolean {
  if (node.instances > 0 || node.busy) return true;
  if (node.kind === 'value') return node.built && node.value !== node.target;
  return node.built && (node.kind !== 'alias' || node.value !== node.inputs[0]?.value);
}

/** The nodes that read something in `changed`, directly or through others. They are added to it. */
export function spread(nodes: readonly Node[], changed: Set<object>, passes?: (node: Node) => boolean): Node[] {
  const stale = new Set<Node>();
  const isChanged = (source: object): boolean => changed.has(source);
  const visit = (node: Node): void => {
    const hit = changed.has(node) || changed.has(node.slot) || node.inputs.some(isChanged) || readsAny(node, changed);
    if (!hit || (passes && !passes(node))) return;
    stale.add(node);
    changed.add(node);
  };
  // Factories link their dependencies after themselves, so passes go in both directions.
  for (let known = -1, forwards = true; known < stale.size; forwards = !forwards) {
    known = stale.size;
    (forwards ? nodes : nodes.toReversed()).forEach(visit);
  }
  return [...stale];
}

/** A guard that throws must not leave a switch half done. The service is rebuilt, and the error shows there. */
export function mayMatch({ matches }: TypeDecorator, service: unknown): boolean {
  try {
    return matches(service);
  } catch {
    return true;
  }
}

export function readsAny({ reads }: Reader, changed: Set<object>): boolean {
  if (reads) for (const source of reads) if (changed.has(source)) return true;
  return false;
}
