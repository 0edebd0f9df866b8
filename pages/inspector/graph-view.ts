import { isLazy, traitsOf, type Group, type Link } from '../../src/cli/formats/report.js';
import { button, html, stepThrough, svg } from './dom.js';
import { CARD, layOut, type Layout, type Point } from './layout.js';
import type { Model, Select, Selection } from './model.js';

/** Smaller than this and names cannot be read, so a large app opens scrolled instead. */
const READABLE = 0.7;

/** The modules as cards, with their services as rows. */
export class GraphView {
  readonly element: HTMLElement;
  readonly #model: Model;
  readonly #layout: Layout;
  readonly #viewport = html('div', { class: 'viewport' });
  readonly #canvas = html('div', { class: 'canvas' });
  readonly #chosenLinks = svg('g');
  readonly #buttons = new Map<Group | number, HTMLElement>();
  #zoom = 1;

  constructor(model: Model, select: Select) {
    this.#model = model;
    const { width, height, arrows, omitted } = (this.#layout = layOut(model));
    const head = svg(
      'marker',
      {
        id: 'head',
        viewBox: '0 0 8 8',
        refX: 8,
        refY: 4,
        markerWidth: 8,
        markerHeight: 8,
        markerUnits: 'userSpaceOnUse',
        orient: 'auto',
      },
      svg('path', { d: 'M0 0L8 4L0 8z' }),
    );
    const lines = arrows.map(({ kind, points }) => svg('path', { class: `arrow ${kind}`, d: curveThrough(points) }));
    const lazyLines = omitted > 0 ? [] : model.links.filter(isLazy).map((link) => this.#line(link));
    this.#canvas.append(
      svg('svg', { width, height, 'aria-hidden': true }, head, ...lines, ...lazyLines),
      ...model.groups.map((group) => this.#card(group, select)),
      svg('svg', { width, height, 'aria-hidden': true, class: 'above' }, this.#chosenLinks),
    );
    Object.assign(this.#canvas.style, { width: `${width}px`, height: `${height}px` });
    this.#viewport.append(this.#canvas);
    this.element = html('div', { class: 'graph' }, this.#viewport, this.#footer(omitted));
  }

  /** Must follow its first appearance on the page. */
  open(): void {
    this.#fit(READABLE);
    const [first] = this.#buttons.values();
    if (this.#zoom === READABLE) first?.scrollIntoView({ block: 'center', inline: 'center' });
  }

  mark(matches: readonly Selection[] | undefined): void {
    const marked = new Set(matches?.map(({ group, service }) => service ?? group));
    this.#canvas.classList.toggle('searching', matches !== undefined);
    for (const [item, element] of this.#buttons) element.classList.toggle('match', marked.has(item));
  }

  /** Draws the selection's own edges, from service to service, and brings it into view. */
  show({ group, service }: Selection): void {
    const own = new Set(service === undefined ? group.members : [service]);
    this.#chosenLinks.replaceChildren(
      ...this.#model.links.filter(({ from, to }) => own.has(from) || own.has(to)).map((link) => this.#line(link)),
    );
    for (const [item, element] of this.#buttons)
      element.setAttribute('aria-current', String(item === (service ?? group)));
    const chosen = this.#buttons.get(service ?? group)!;
    const where = chosen === document.activeElement ? 'nearest' : 'center';
    chosen.scrollIntoView({ block: where, inline: where });
  }

  #card(group: Group, select: Select): HTMLElement {
    const model = this.#model;
    const item = (selection: Selection, classes: string, notes: readonly string[]): HTMLElement => {
      const name = model.nameOf(selection);
      const lazy =
        selection.service !== undefined && model.links.some((link) => link.from === selection.service && isLazy(link));
      const element = button(
        { class: classes, title: name, tabindex: selection.service === undefined ? 0 : -1 },
        () => select(selection),
        html('span', { class: 'name' }, name),
        ...notes.map((note) => html('span', { class: 'tag' }, note)),
        lazy && html('span', { class: 'tag lazy', title: 'Has a lazy dependency' }, 'lazy'),
        model.problemsOf(selection).length > 0 && html('span', { class: 'tag problem' }, 'problem'),
      );
      this.#buttons.set(selection.service ?? group, element);
      return element;
    };
    const { state = 'on', plugin = false } = group.module ?? {};
    const rows = [
      item({ group }, 'head', [...(plugin ? ['plugin'] : []), ...(state === 'on' ? [] : [state])]),
      ...group.members.map((index) => {
        const binding = model.report.bindings[index]!;
        const row = item(model.service(index), 'row', traitsOf(binding));
        row.prepend(
          html('span', {
            class: `dot ${binding.built ? 'built' : ''}`,
            role: 'img',
            'aria-label': binding.built ? 'built' : 'not built',
          }),
        );
        return row;
      }),
    ];
    stepThrough(rows, 'ArrowUp', 'ArrowDown');
    const card = html('section', { class: `card ${state}`, role: 'group', 'aria-label': group.name }, ...rows);
    const { x, y } = this.#layout.corners.get(group)!;
    Object.assign(card.style, { left: `${x}px`, top: `${y}px` });
    return card;
  }

  #line(link: Link): SVGElement {
    const [from, to] = [link.from, link.to].map((index): Point => {
      const { group } = this.#model.service(index);
      const { x, y } = this.#layout.corners.get(group)!;
      return { x, y: y + CARD.head + (group.members.indexOf(index) + 0.5) * CARD.row };
    }) as [Point, Point];
    // Each end uses the side of its card that faces the other; within one column, both use the right.
    const [startsRight, endsRight] = [from.x <= to.x, to.x <= from.x];
    const [x1, x2] = [from.x + (startsRight ? CARD.width : 0), to.x + (endsRight ? CARD.width : 0)];
    const d = `M${x1} ${from.y}C${x1 + (startsRight ? 40 : -40)} ${from.y} ${x2 + (endsRight ? 40 : -40)} ${to.y} ${x2} ${to.y}`;
    return svg('path', { class: `arrow link ${isLazy(link) ? 'lazy' : ''}`, d });
  }

  #footer(omitted: number): HTMLElement {
    const key = (sample: string, text: string): HTMLElement => html('span', {}, html('span', { class: sample }), text);
    return html(
      'footer',
      {},
      key('dot built', 'built'),
      key('dot', 'not built'),
      key('sample', 'needs'),
      key('sample soft', 'may use'),
      key('sample lazy', 'lazy edge'),
      html(
        'span',
        { class: 'grow' },
        omitted > 0
          ? `${omitted} implied arrows are hidden; select something to see its edges`
          : 'untagged services are singletons',
      ),
      button({ 'aria-label': 'Zoom out' }, () => this.#setZoom(this.#zoom / 1.25), '−'),
      button({ 'aria-label': 'Zoom in' }, () => this.#setZoom(this.#zoom * 1.25), '+'),
      button({}, () => this.#fit(0), 'Fit'),
    );
  }

  #fit(least: number): void {
    const { clientWidth, clientHeight } = this.#viewport;
    this.#setZoom(
      Math.max(least, Math.min(1, (clientWidth - 2) / this.#layout.width, (clientHeight - 2) / this.#layout.height)),
    );
  }

  #setZoom(zoom: number): void {
    const viewport = this.#viewport;
    const factor = Math.min(2, Math.max(0.03, zoom)) / this.#zoom;
    const [x, y] = [viewport.scrollLeft + viewport.clientWidth / 2, viewport.scrollTop + viewport.clientHeight / 2];
    this.#zoom *= factor;
    this.#canvas.style.zoom = String(this.#zoom);
    viewport.scrollTo(x * factor - viewport.clientWidth / 2, y * factor - viewport.clientHeight / 2);
  }
}

function curveThrough(points: readonly Point[]): string {
  const bends = points.slice(1, -1).map(({ x, y }, index) => {
    const next = points[index + 2]!;
    return `Q${x} ${y} ${(x + next.x) / 2} ${(y + next.y) / 2}`;
  });
  return `M${points[0]!.x} ${points[0]!.y}${bends.join('')}L${points.at(-1)!.x} ${points.at(-1)!.y}`;
}
