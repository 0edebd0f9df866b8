// The inspector page. It runs in the browser, on the report that the page carries.

import type { Report } from '../../src/cli/formats/report.js';
import { toggleTheme } from '../shared/theme.js';
import { details, matchList, summary } from './details.js';
import { button, html, stepThrough } from './dom.js';
import { GraphView } from './graph-view.js';
import { hooks, problems, type List } from './lists.js';
import { Model, type Selection } from './model.js';
import { timeline } from './timeline.js';

const model = new Model(JSON.parse(document.querySelector('#report')!.textContent) as Report);
const graph = new GraphView(model, select);
const list = html('div', { class: 'list', tabindex: 0 });
const aside = html('aside', { 'aria-label': 'Details', 'aria-live': 'polite', tabindex: -1 }, ...summary(model));
const search = html('input', { type: 'search', placeholder: 'Search (press /)', 'aria-label': 'Search' });

const views: Array<[title: string, render?: List]> = [
  ['Graph'],
  ['Hooks', hooks],
  ['Timeline', timeline],
  [`Problems (${model.report.problems.length})`, problems],
];
const tabs = views.map(([title], index) =>
  button({ role: 'tab', 'aria-controls': 'view' }, () => showView(index), title),
);
let shown = 0;

function showView(index: number): void {
  const [, render] = views[(shown = index)]!;
  for (const [place, tab] of tabs.entries()) {
    tab.setAttribute('aria-selected', String(place === index));
    tab.tabIndex = place === index ? 0 : -1;
  }
  graph.element.hidden = render !== undefined;
  list.hidden = render === undefined;
  list.replaceChildren(...(render?.(model, select, search.value.trim()) ?? []));
}

function select(selection: Selection): void {
  const focused = document.activeElement;
  showView(0);
  graph.show(selection);
  aside.replaceChildren(...details(model, select, selection));
  // The link that was followed is gone, and the keyboard should not fall back to the top of the page.
  if (!focused?.isConnected) aside.focus();
}

function applySearch(): void {
  const text = search.value.trim();
  const matches = text === '' ? undefined : model.find(text);
  graph.mark(matches);
  aside.replaceChildren(...(matches ? matchList(model, select, matches) : summary(model)));
  showView(shown);
}

search.addEventListener('input', applySearch);
search.addEventListener('keydown', ({ key }) => {
  const [first] = key === 'Enter' && search.value.trim() !== '' ? model.find(search.value.trim()) : [];
  if (first) select(first);
});
document.addEventListener('keydown', (event) => {
  if (event.key === '/' && event.target !== search) {
    event.preventDefault();
    search.select();
    search.focus();
  } else if (event.key === 'Escape') {
    search.value = '';
    applySearch();
  }
});
stepThrough(tabs, 'ArrowLeft', 'ArrowRight', (tab) => tab.click());

document.body.append(
  html(
    'header',
    {},
    html('h1', {}, 'Bootwright'),
    html('div', { role: 'tablist', 'aria-label': 'Views' }, ...tabs),
    search,
    button({}, toggleTheme, 'Theme'),
  ),
  aside,
  html('main', { id: 'view', role: 'tabpanel' }, graph.element, list),
);
showView(0);
graph.open();
