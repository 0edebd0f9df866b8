// Mermaid and Graphviz. Every id is made here, and a name appears only inside an escaped label.

import { inert } from '../terminal.js';
import { durationsOf, groupsOf, isLazy, linksOf, traitsOf, type Report } from './report.js';

/** A diagram in terms of neither language. */
interface Sketch {
  readonly clusters: ReadonlyArray<{ id: string; label: string; nodes: ReadonlyArray<{ id: string; label: string }> }>;
  readonly arrows: ReadonlyArray<{ from: string; to: string; label: string; dashed: boolean }>;
}

function sketch(report: Report): Sketch {
  const durations = durationsOf(report);
  const noted = (name: string, notes: readonly unknown[]): string =>
    inert(notes.some(Boolean) ? `${name} (${notes.filter(Boolean).join(', ')})` : name);
  return {
    clusters: groupsOf(report).map(({ name, module, members }, place) => {
      const time = durations.get(name);
      const nodes = members.map((index) => ({
        id: `s${index}`,
        label: noted(report.bindings[index]!.key, traitsOf(report.bindings[index]!)),
      }));
      return {
        id: `m${place}`,
        label: noted(name, [module?.state !== 'on' && module?.state, time !== undefined && `${time.toFixed(1)} ms`]),
        nodes,
      };
    }),
    arrows: linksOf(report).map((link) => ({
      from: `s${link.from}`,
      to: `s${link.to}`,
      label: link.kind === 'direct' ? '' : link.kind,
      dashed: isLazy(link),
    })),
  };
}

export function toMermaid(report: Report): string {
  const quoted = (text: string): string =>
    `"${text.replaceAll(/[^\p{L}\p{N} .,()/@-]/gu, (char) => `#${char.codePointAt(0)};`) || ' '}"`;
  const { clusters, arrows } = sketch(report);
  return [
    'flowchart LR',
    ...clusters.flatMap(({ id, label, nodes }) => [
      `  subgraph ${id}[${quoted(label)}]`,
      ...nodes.map((node) => `    ${node.id}[${quoted(node.label)}]`),
      '  end',
    ]),
    ...arrows.map(
      ({ from, to, label, dashed }) => `  ${from} ${dashed ? '-.->' : '-->'}${label && `|${label}|`} ${to}`,
    ),
  ].join('\n');
}

export function toDot(report: Report): string {
  // Graphviz reads HTML entities even in a plain label.
  const quoted = (text: string): string => `"${text.replaceAll(/["\\]/g, '\\$&').replaceAll('&', '&amp;')}"`;
  const { clusters, arrows } = sketch(report);
  return [
    'digraph app {',
    '  rankdir=LR;',
    '  node [shape=box];',
    ...clusters.flatMap(({ id, label, nodes }) => [
      `  subgraph cluster_${id} {`,
      `    label=${quoted(label)};`,
      // A cluster without a node is not drawn.
      ...(nodes.length === 0
        ? [`    ${id} [shape=point, style=invis];`]
        : nodes.map((node) => `    ${node.id} [label=${quoted(node.label)}];`)),
      '  }',
    ]),
    ...arrows.map(
      ({ from, to, label, dashed }) => `  ${from} -> ${to} [label="${label}", style=${dashed ? 'dashed' : 'solid'}];`,
    ),
    '}',
  ].join('\n');
}
