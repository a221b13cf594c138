// A list of names that opens at an element: the matches of a search, or the colours in which a transition can fire.

import { html } from "./dom.ts";

const MOST_ITEMS = 200;

export interface Item {
  name: string;
  detail?: string;
}

export class Menu {
  readonly element = html("div", { class: "menu", popover: "auto", role: "menu" });
  private anchor: HTMLElement | SVGElement | undefined;

  constructor(private readonly pick: (name: string) => void) {
    this.element.addEventListener("keydown", (event) => {
      const { nextElementSibling, previousElementSibling } = event.target as Element;
      if (event.key !== "ArrowDown" && event.key !== "ArrowUp") return;
      event.preventDefault();
      const next = event.key === "ArrowDown" ? nextElementSibling : (previousElementSibling ?? this.anchor);
      (next as HTMLElement | null)?.focus();
    });
  }

  open(anchor: HTMLElement | SVGElement, items: Item[]): void {
    const { element } = this;
    this.anchor = anchor;
    const buttons = items.slice(0, MOST_ITEMS).map(({ name, detail }) => {
      const click = (): void => {
        this.close();
        this.pick(name);
      };
      return html("button", { role: "menuitem", click }, name, detail && html("span", { class: "muted" }, detail));
    });
    const note = items.length === 0 ? "No match" : items.length > MOST_ITEMS && `and ${items.length - MOST_ITEMS} more`;
    element.replaceChildren(...buttons, note ? html("div", { class: "muted" }, note) : "");
    element.togglePopover(true);
    const { left, bottom } = anchor.getBoundingClientRect();
    element.style.left = `${Math.max(0, Math.min(left, innerWidth - element.offsetWidth - 4))}px`;
    element.style.top = `${Math.max(0, Math.min(bottom + 2, innerHeight - element.offsetHeight - 4))}px`;
  }

  close(): void {
    this.element.togglePopover(false);
  }

  get first(): HTMLElement | null {
    return this.element.matches(":popover-open") ? this.element.querySelector("button") : null;
  }
}
