// The view that explains a slow start: what was imported, what ran twice, each module's phases, and each singleton's
// own time.

import { criticalPath } from '../../src/cli/formats/report.js';
import { html, milliseconds } from './dom.js';
import { groupBy, moduleLink, orElse, type List } from './lists.js';
import { contains } from './model.js';

interface Stretch {
  readonly start: number;
  readonly duration: number;
}

export const timeline: List = (model, select, search) => {
  const { timings, imports, builds, repeats, modules } = model.report;
  if (timings.length === 0) return orElse([], 'There are no timings. Make this page with --boot to add them.');
  const everything: Stretch[] = [...timings, ...imports, ...builds];
  const first = everything.reduce((least, { start }) => Math.min(least, start), 0);
  const total = everything.reduce((end, { start, duration }) => Math.max(end, start + duration), 0) - first;

  const bar = ({ start, duration }: Stretch, kind: string): HTMLElement => {
    const element = html('span', { class: `bar ${kind}`, title: `${kind}: ${milliseconds(duration)}` });
    Object.assign(element.style, {
      left: `${(100 * (start - first)) / total}%`,
      width: `${(100 * duration) / total}%`,
    });
    return element;
  };
  const lane = (name: HTMLElement | string, bars: HTMLElement[], note: string, kind = ''): HTMLElement =>
    html(
      'div',
      { class: `lane ${kind}` },
      html('span', {}, name),
      html('span', { class: 'track' }, ...bars),
      html('span', { class: 'muted' }, note),
    );
  const section = (title: string, lanes: HTMLElement[]): HTMLElement[] =>
    lanes.length > 0 ? [html('h3', {}, title), ...lanes] : [];

  const critical = criticalPath(model.report);
  const order = modules.map(({ name }) => name);
  const phaseLanes = groupBy(timings, ({ module }) => module)
    .filter(([module]) => contains(module, search))
    .toSorted(([a], [b]) => order.indexOf(a) - order.indexOf(b))
    .map(([module, phases]) =>
      lane(
        moduleLink(model, select, module),
        phases.map((it) => bar(it, it.phase)),
        phases.map(({ phase, duration }) => `${phase} ${milliseconds(duration)}`).join(', '),
        critical.modules.includes(module) ? 'critical' : '',
      ),
    );
  const importLanes = imports
    .filter(({ name }) => contains(name, search))
    .map((it) => lane(it.name, [bar(it, 'import')], milliseconds(it.duration), 'imported'));
  const buildLanes = builds
    .filter(({ key, module = '' }) => contains(key, search) || contains(module, search))
    .toSorted((a, b) => b.own - a.own)
    .map(({ key, module = 'the app', start, duration, own }) =>
      lane(
        key,
        [bar({ start, duration }, 'waiting'), bar({ start: start + duration - own, duration: own }, 'build')],
        `${milliseconds(own)} of its own, in ${module}`,
        'build',
      ),
    );
  const repeatLines = repeats
    .filter(({ module }) => contains(module, search))
    .map(({ module, phase, reason }) =>
      html('p', { class: 'repeat' }, moduleLink(model, select, module), ` ran ${phase} again. ${reason}`),
    );
  const path = `Critical path, ${milliseconds(critical.duration)}: ${critical.modules.join(' → ')}`;
  return [
    html('h2', {}, `Booted in ${milliseconds(total)}`),
    ...(critical.modules.length > 0 ? [html('p', { class: 'critical' }, path)] : []),
    ...section('Repeats', repeatLines),
    ...section('Imports', importLanes),
    ...section('Phases, with the builds that they set off', phaseLanes),
    ...section('Builds, slowest first', buildLanes),
  ];
};
