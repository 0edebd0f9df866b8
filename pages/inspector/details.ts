import { durationsOf, traitsOf } from '../../src/cli/formats/report.js';
import { button, html, milliseconds } from './dom.js';
import type { Model, Select, Selection } from './model.js';

const SHOWN_MATCHES = 50;

type Item = HTMLElement | string;

function section(title: string, items: readonly Item[]): HTMLElement[] {
  return items.length === 0
    ? []
    : [html('h3', {}, title), html('ul', {}, ...items.map((item) => html('li', {}, item)))];
}

export function linkTo(model: Model, select: Select, selection: Selection, note?: string): HTMLElement {
  const link = button({ class: 'link' }, () => select(selection), model.nameOf(selection));
  return html('span', {}, link, note !== undefined && html('span', { class: 'muted' }, ` ${note}`));
}

export function summary({ report }: Model): HTMLElement[] {
  const on = report.modules.filter(({ state }) => state === 'on').length;
  const built = report.bindings.filter((binding) => binding.built).length;
  return [
    html('h2', {}, 'Overview'),
    ...section('In this app', [
      `Modules on: ${on} of ${report.modules.length}`,
      `Services built: ${built} of ${report.bindings.length}`,
      `Handlers: ${report.handlers.length}`,
      `Problems: ${report.problems.length}`,
    ]),
    ...section('Keys', [
      '/ searches, Enter picks the first match',
      'Tab moves between modules',
      '↑ and ↓ move between services',
      'Escape clears the search',
    ]),
  ];
}

export function matchList(model: Model, select: Select, matches: readonly Selection[]): HTMLElement[] {
  const items = matches
    .slice(0, SHOWN_MATCHES)
    .map((match) => linkTo(model, select, match, match.service === undefined ? 'module' : `in ${match.group.name}`));
  const title = matches.length > SHOWN_MATCHES ? `The first ${SHOWN_MATCHES}` : 'Modules and services';
  return [html('h2', {}, `${matches.length} ${matches.length === 1 ? 'match' : 'matches'}`), ...section(title, items)];
}

export function details(model: Model, select: Select, selection: Selection): HTMLElement[] {
  const problems = model.problemsOf(selection).map(({ message }) => html('pre', { class: 'problem' }, message));
  const facts =
    selection.service === undefined
      ? moduleFacts(model, select, selection)
      : serviceFacts(model, select, selection.service);
  return [html('h2', {}, model.nameOf(selection)), ...problems, ...facts];
}

function moduleFacts(model: Model, select: Select, { group }: Selection): HTMLElement[] {
  const { report, groups } = model;
  const { module, name } = group;
  const duration = durationsOf(report).get(name);
  const traits = [
    module?.plugin ? 'plugin' : 'module',
    module?.version,
    module?.state,
    duration !== undefined && `up in ${milliseconds(duration)}`,
  ];
  return [
    html('p', { class: 'muted' }, traits.filter(Boolean).join(' · ')),
    ...section(
      'Needs',
      (module?.needs ?? []).map((needed) => linkTo(model, select, { group: model.named(needed)! })),
    ),
    ...section(
      'Needed by',
      groups
        .filter((other) => other.module?.needs.includes(name))
        .map((other) => linkTo(model, select, { group: other })),
    ),
    ...section(
      'Services',
      group.members.map((index) => linkTo(model, select, model.service(index))),
    ),
    ...section(
      'Decorates',
      report.decorators.filter((it) => it.module === name).map(({ key, each }) => (each ? `each ${key}` : key)),
    ),
    ...section(
      'Handles',
      report.handlers.filter((it) => it.module === name).map(({ hook }) => hook),
    ),
  ];
}

function serviceFacts(model: Model, select: Select, index: number): HTMLElement[] {
  const { report, links } = model;
  const binding = report.bindings[index]!;
  const traits = new Set([binding.kind, binding.lifetime, ...traitsOf(binding), binding.built ? 'built' : 'not built']);
  const linked = (end: number, kind: string): HTMLElement => linkTo(model, select, model.service(end), kind);
  return [
    html('p', { class: 'muted' }, [...traits].join(' · ')),
    ...section('Module', [linkTo(model, select, { group: model.service(index).group })]),
    ...section(
      'Depends on',
      links.filter(({ from }) => from === index).map(({ to, kind }) => linked(to, kind)),
    ),
    ...section(
      'Parameters',
      report.edges.filter((edge) => edge.binding === index && edge.kind === 'param').map(({ to }) => to),
    ),
    ...section(
      'Used by',
      links.filter(({ to }) => to === index).map(({ from, kind }) => linked(from, kind)),
    ),
    ...section(
      'Decorated by',
      report.decorators
        .filter(({ key }) => key === binding.key)
        .map(({ module = '', priority }) => `${module}, priority ${priority}`),
    ),
    ...section(
      'Handles',
      report.handlers.filter(({ key }) => key === binding.key).map(({ hook, name }) => `${hook} with ${name}()`),
    ),
  ];
}
