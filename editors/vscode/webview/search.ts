// The box that finds a node by a part of its name. The server searches, as only a part of the net may be drawn.

import type { NetAction } from "../src/messages.ts";
import { html } from "./dom.ts";
import { Menu } from "./menu.ts";

export class Search {
  readonly input = html("input", { type: "search", placeholder: "Find", "aria-label": "Find a place or transition" });
  readonly menu = new Menu((name) => {
    this.input.value = "";
    this.send({ type: "centre", node: name });
    this.onPick();
  });
  /** What the menu lists. */
  private listed = "";
  /** Enter came before the matches did. */
  private isEntered = false;

  constructor(
    private readonly send: (action: NetAction) => void,
    private readonly onPick: () => void,
  ) {
    this.input.addEventListener("input", () => {
      [this.listed, this.isEntered] = ["", false];
      send({ type: "find", text: this.text });
    });
    this.input.addEventListener("keydown", (event) => {
      if (event.key === "ArrowDown") this.menu.first?.focus();
      else if (event.key !== "Enter") return;
      else if (this.listed && this.menu.first) this.menu.first.click();
      else {
        [this.listed, this.isEntered] = ["", true];
        send({ type: "find", text: this.text });
      }
      event.preventDefault();
    });
  }

  /** `matches` answer `sought`, which may be an earlier text. */
  show(sought: string, matches: string[]): void {
    if (!this.text) this.menu.close();
    if (!this.text || sought !== this.text || this.listed === sought) return;
    this.listed = sought;
    this.menu.open(
      this.input,
      matches.map((name) => ({ name })),
    );
    if (this.isEntered) this.menu.first?.click();
    this.isEntered = false;
  }

  private get text(): string {
    return this.input.value.trim();
  }
}
