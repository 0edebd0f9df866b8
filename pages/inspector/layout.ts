import { graphlib, layout } from '@dagrejs/dagre';
import { isLazy, type Group } from '../../src/cli/formats/report.js';
import type { Model } from './model.js';

/** In pixels. The style sheet gives cards the same measures. */
export const CARD = { width: 250, head: 34, row: 24, foot: 6 };

/** Beyond this many arrows, those that others imply are left out: they would slow the layout and hide the shape. */
const CROWDED = 150;

export interface Point {
  readonly x: number;
  readonly y: number;
}

export interface Arrow {
  readonly from: Group;
  readonly to: Group;
  /** `soft` stands for `all`, `optional` and reads, which make no need. */
  readonly kind: 'need' | 'soft';
}

export interface Layout {
  readonly width: number;
  readonly height: number;
  /** Top left corners. */
  readonly corners: ReadonlyMap<Group, Point>;
  readonly arrows: ReadonlyArray<Arrow & { points: readonly Point[] }>;
  readonly omitted: number;
}

/** Places the modules. Services are rows in their module's card, which keeps large apps quick to lay out. */
export function layOut(model: Model): Layout {
  const ids = new Map(model.groups.map((group, index) => [group, String(index)]));
  const every = arrowsOf(model);
  const arrows = every.length > CROWDED ? essential(every) : every;
  const graph = new graphlib.Graph();
  graph.setGraph({
    rankdir: 'RL',
    nodesep: 22,
    ranksep: 64,
    marginx: 36,
    marginy: 24,
    ranker: every.length > CROWDED ? 'tight-tree' : 'network-simplex',
  });
  for (const [group, id] of ids) graph.setNode(id, { width: CARD.width, height: heightOf(group) });
  for (const { from, to } of arrows) graph.setEdge(ids.get(from)!, ids.get(to)!, {});
  if (ids.size > 0) layout(graph);

  const cornerOf = (group: Group): Point => {
    const { x, y } = graph.node(ids.get(group)!) as Point;
    return { x: x - CARD.width / 2, y: y - heightOf(group) / 2 };
  };
  const { width = 0, height = 0 } = graph.graph() as { width?: number; height?: number };
  return {
    width,
    height,
    corners: new Map(model.groups.map((group) => [group, cornerOf(group)])),
    arrows: arrows.map((arrow) => ({
      ...arrow,
      points: (graph.edge(ids.get(arrow.from)!, ids.get(arrow.to)!) as { points: Point[] }).points,
    })),
    omitted: every.length - arrows.length,
  };
}

function heightOf({ members }: Group): number {
  return CARD.head + members.length * CARD.row + (members.length > 0 ? CARD.foot : 0);
}

/** At most one arrow from a module to another. */
function arrowsOf(model: Model): Arrow[] {
  const targets = new Map(model.groups.map((group) => [group, new Map<Group, Arrow['kind']>()]));
  for (const link of model.links) {
    const [from, to] = [model.service(link.from).group, model.service(link.to).group];
    if (from !== to)
      targets
        .get(from)!
        .set(to, link.kind === 'direct' || isLazy(link) ? 'need' : (targets.get(from)!.get(to) ?? 'soft'));
  }
  for (const group of model.groups)
    for (const name of group.module?.needs ?? []) targets.get(group)!.set(model.named(name)!, 'need');
  const arrows = [...targets].flatMap(([from, ends]) => [...ends].map(([to, kind]) => ({ from, to, kind })));
  // A module usually needs the one that it contributes to. An arrow back would only turn the layout round.
  return arrows.filter(({ from, to, kind }) => kind === 'need' || targets.get(to)!.get(from) !== 'need');
}

/** Drops each arrow whose end can be reached without it. */
function essential(arrows: readonly Arrow[]): Arrow[] {
  const leaving = new Map<Group, Set<Arrow>>();
  for (const arrow of arrows) leaving.set(arrow.from, (leaving.get(arrow.from) ?? new Set<Arrow>()).add(arrow));
  return arrows.filter((arrow) => {
    const own = leaving.get(arrow.from)!;
    own.delete(arrow);
    const reached = new Set([arrow.from]);
    for (const group of reached) for (const { to } of leaving.get(group) ?? []) reached.add(to);
    return !reached.has(arrow.to) && own.add(arrow);
  });
}
