/**
 * Everything reachable from `roots`, in groups that reach one another (Tarjan's algorithm). A group
 * comes after all that it has edges to; otherwise the order of `roots` is kept. It does not recurse.
 */
export function components<T>(roots: Iterable<T>, edgesOf: (vertex: T) => readonly T[]): T[][] {
  const groups: T[][] = [];
  const open: T[] = [];
  /** A vertex's place in `open`, or Infinity once its group is complete. */
  const places = new Map<T, number>();
  const stack: Array<{ edges: readonly T[]; next: number; place: number; lowest: number }> = [];
  const enter = (vertex: T): void => {
    const place = open.push(vertex) - 1;
    places.set(vertex, place);
    stack.push({ edges: edgesOf(vertex), next: 0, place, lowest: place });
  };

  for (const root of roots) {
    if (!places.has(root)) enter(root);
    for (let frame = stack.at(-1); frame; frame = stack.at(-1)) {
      if (frame.next < frame.edges.length) {
        const target = frame.edges[frame.next++]!;
        const place = places.get(target);
        if (place === undefined) enter(target);
        else frame.lowest = Math.min(frame.lowest, place);
        continue;
      }
      stack.pop();
      if (frame.lowest < frame.place) {
        const caller = stack.at(-1)!;
        caller.lowest = Math.min(caller.lowest, frame.lowest);
        continue;
      }
      const group = open.splice(frame.place);
      for (const vertex of group) places.set(vertex, Infinity);
      groups.push(group);
    }
  }
  return groups;
}

/** `roots` and everything reachable from them. */
export function reachable<T>(roots: Iterable<T>, edgesOf: (vertex: T) => Iterable<T>): Set<T> {
  const found = new Set(roots);
  for (const vertex of found) for (const target of edgesOf(vertex)) found.add(target);
  return found;
}

/**
 * The shortest route from `start` to a goal, both included. When there is none, the vertices seen join `barren`, which
 * later searches skip.
 */
export function routeTo<T>(
  start: T,
  edgesOf: (vertex: T) => Iterable<T>,
  isGoal: (vertex: T) => boolean,
  barren = new Set<T>(),
): T[] | undefined {
  const cameFrom = new Map<T, T | undefined>([[start, undefined]]);
  for (const vertex of cameFrom.keys()) {
    if (isGoal(vertex)) {
      const route: T[] = [];
      for (let at: T | undefined = vertex; at !== undefined; at = cameFrom.get(at)) route.push(at);
      return route.toReversed();
    }
    for (const next of edgesOf(vertex)) if (!cameFrom.has(next) && !barren.has(next)) cameFrom.set(next, vertex);
  }
  for (const vertex of cameFrom.keys()) barren.add(vertex);
  return undefined;
}
