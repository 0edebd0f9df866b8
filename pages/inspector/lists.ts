// The views beside the graph. Each shows what matches the search text.

import type { Report } from '../../src/cli/formats/report.js';
import { linkTo } from './details.js';
import { html } from './dom.js';
import { contains, type Model, type Select } from './model.js';

export type List = (model: Model, select: Select, search: string) => HTMLElement[];

export function moduleLink(model: Model, select: Select, name: string | undefined): HTMLElement | string {
  const group = model.named(name);
  return group ? linkTo(model, select, { group }) : (name ?? 'the app');
}

export function groupBy<T>(items: readonly T[], keyOf: (item: T) => string): Array<[string, T[]]> {
  const groups = new Map<string, T[]>();
  for (const item of items)
    groups
      .set(keyOf(item), groups.get(keyOf(item)) ?? [])
      .get(keyOf(item))!
      .push(item);
  return [...groups];
}

export function orElse(elements: HTMLElement[], text: string): HTMLElement[] {
  return elements.length > 0 ? elements : [html('p', { class: 'muted' }, text)];
}

export const hooks: List = (model, select, search) => {
  const mentions = ({ hook, key = '', module = '', name }: Report['handlers'][number]): boolean =>
    [hook, key, module, name].some((text) => contains(text, search));
  const shown = groupBy(model.report.handlers, ({ hook }) => hook).filter(([, handlers]) => handlers.some(mentions));
  const sections = shown
    .toSorted(([a], [b]) => a.localeCompare(b))
    .map(([hook, handlers]) => {
      const items = handlers.map(({ key, name, module, priority, once }) =>
        html(
          'li',
          {},
          html('code', {}, key === undefined ? name : `${key}.${name}`),
          ' in ',
          moduleLink(model, select, module),
          html('span', { class: 'muted' }, ` priority ${priority}${once ? ', once' : ''}`),
        ),
      );
      return html(
        'section',
        { class: 'hook' },
        html('h2', {}, hook, html('span', { class: 'tag' }, handlers[0]!.kind)),
        html('ol', {}, ...items),
      );
    });
  return orElse(sections, 'No handlers.');
};

export const problems: List = (model, select, search) => {
  const shown = model.report.problems.filter(({ message }) => contains(message, search));
  const sections = shown.map(({ code = 'Problem', module, message }) =>
    html(
      'section',
      {},
      html('h2', {}, `${code} in `, moduleLink(model, select, module)),
      html('pre', { class: 'problem' }, message),
    ),
  );
  return orElse(sections, 'No problems.');
};
