// Builds elements. Text only ever becomes a text node or an attribute's value.

import type { Notice } from "../src/messages.ts";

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

export function table(kind: string, heads: string[], rows: Node[]): HTMLElement {
  const head = html("thead", {}, html("tr", {}, ...heads.map((text) => html("th", {}, text))));
  return html("div", { class: `table ${kind}` }, html("table", {}, head, html("tbody", {}, ...rows)));
}

/** Replaces only the children that differ, so that the others keep their focus and scroll position. */
export function setChildren(parent: Element, children: Element[]): void {
  const kept = new Set(children);
  for (const old of [...parent.children]) if (!kept.has(old)) old.remove();
  children.forEach((child, index) => {
    if (parent.children[index] !== child) parent.insertBefore(child, parent.children[index] ?? null);
  });
}

/** Elements by the data that they show. One that a whole round did not ask for is forgotten. */
export class Memo {
  private old = new Map<string, Element | null>();
  private fresh = new Map<string, Element | null>();

  get<E extends Element | null>(data: unknown, build: () => E): E {
    const key = JSON.stringify(data);
    const element = this.old.has(key) ? (this.old.get(key) as E) : build();
    this.fresh.set(key, element);
    return element;
  }

  endRound(): void {
    [this.old, this.fresh] = [this.fresh, new Map<string, Element | null>()];
  }
}

const editor = acquireVsCodeApi();

export function post(action: unknown): void {
  editor.postMessage(action);
}

/** Shows each view that the extension sends. */
export function serve(render: (view: never) => void): void {
  const notice = html("p", { class: "notice", role: "status" }, "Loading…");
  document.body.prepend(notice);
  document.body.classList.add("noticed");
  window.addEventListener("message", ({ data }: MessageEvent<Partial<Notice>>) => {
    document.body.classList.toggle("noticed", data.notice !== undefined);
    if (data.notice === undefined) render(data as never);
    else notice.textContent = data.notice;
  });
  post("ready");
}
