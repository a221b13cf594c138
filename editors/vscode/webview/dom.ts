// Builds elements. Text only ever becomes a text node or an attribute's value.

export type Child = Node | string | null | undefined | false;
type Attributes = Record<string, string | number | boolean | undefined | (() => void)>;

/** A function is the listener of the event of that name. */
function fill<E extends Element>(element: E, attributes: Attributes, children: Child[]): E {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== undefined && value !== false) element.setAttribute(name, String(value));
  }
  for (const child of children) if (child) element.append(child);
  return element;
}

export function html<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[K] {
  return fill(document.createElement(tag), attributes, children);
}

export function svg<K extends keyof SVGElementTagNameMap>(
  tag: K,
  attributes: Attributes = {},
  ...children: Child[]
): SVGElementTagNameMap[K] {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function caption(text: string, ...more: Child[]): HTMLElement {
  return html("p", { class: "caption" }, text, ...more);
}

export function table(kind: string, heads: string[], rows: Node[]): HTMLElement {
  const head = html("thead", {}, html("tr", {}, ...heads.map((text) => html("th", {}, text))));
  return html("div", { class: `table ${kind}` }, html("table", {}, head, html("tbody", {}, ...rows)));
}

/** Replaces only the children that differ, so that the others keep their focus and scroll position. */
export function setChildren(parent: Element, parts: (Element | null | undefined | false)[]): void {
  const children = parts.filter((part) => part instanceof Element);
  const kept = new Set(children);
  for (const old of [...parent.children]) if (!kept.has(old)) old.remove();
  children.forEach((child, index) => {
    if (parent.children[index] !== child) parent.insertBefore(child, parent.children[index] ?? null);
  });
}

/** Things by the data that they show. One that a whole round did not ask for is forgotten. */
export class Memo {
  private old = new Map<string, unknown>();
  private fresh = new Map<string, unknown>();

  get<T>(data: unknown, build: () => T): T {
    const key = JSON.stringify(data);
    const thing = this.old.has(key) ? (this.old.get(key) as T) : build();
    this.fresh.set(key, thing);
    return thing;
  }

  endRound(): void {
    [this.old, this.fresh] = [this.fresh, new Map<string, unknown>()];
  }
}
