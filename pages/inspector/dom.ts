type Child = Node | string | false | undefined;
type Attributes = Record<string, string | number | boolean | undefined>;

function filled<E extends Element>(element: E, attributes: Attributes, children: readonly Child[]): E {
  for (const [name, value] of Object.entries(attributes))
    if (value !== undefined) element.setAttribute(name, String(value));
  // Strings become text nodes. Nothing on this page is ever parsed as markup.
  for (const child of children) if (child !== false && child !== undefined) element.append(child);
  return element;
}

export function html<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[K] {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag: string, attributes: Attributes = {}, ...children: Child[]): SVGElement {
  return filled(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

export function button(attributes: Attributes, action: () => void, ...children: Child[]): HTMLButtonElement {
  const element = html('button', { type: 'button', ...attributes }, ...children);
  element.addEventListener('click', action);
  return element;
}

/** Lets two keys move the focus through a list of elements, round at its ends. */
export function stepThrough(
  elements: readonly HTMLElement[],
  back: string,
  forward: string,
  onStep?: (element: HTMLElement) => void,
): void {
  for (const [index, element] of elements.entries()) {
    element.addEventListener('keydown', (event) => {
      if (event.key !== back && event.key !== forward) return;
      event.preventDefault();
      const next = elements.at((index + (event.key === back ? -1 : 1)) % elements.length)!;
      next.focus();
      onStep?.(next);
    });
  }
}

export function milliseconds(duration: number): string {
  return `${duration.toFixed(duration < 10 ? 1 : 0)} ms`;
}
