// The page's link to the extension, and what it keeps over a reload of the window.

import type { Memory, Plea, Update } from "../src/messages.ts";
import { html } from "./dom.ts";

const MOST_CHOICES = 200;

interface State {
  memory?: Memory;
  /** The latest last. */
  choices?: [key: string, value: unknown][];
}

const editor = acquireVsCodeApi<State>();
const state = editor.getState() ?? {};

export function post(action: unknown): void {
  editor.postMessage(action);
}

export const plead: (plea: Plea) => void = post;

export function recall(key: string): unknown {
  return state.choices?.find(([own]) => own === key)?.[1];
}

export function remember(key: string, value: unknown): void {
  const others = state.choices?.filter(([own]) => own !== key).slice(1 - MOST_CHOICES) ?? [];
  state.choices = [...others, [key, value]];
  editor.setState(state);
}

/** Shows each view that the extension sends. */
export function serve(render: (view: never) => void): void {
  const notice = html("p", { class: "notice", role: "status" }, "Loading…");
  document.body.prepend(notice);
  document.body.classList.add("noticed");
  window.addEventListener("message", ({ data }: MessageEvent<Update<never>>) => {
    document.body.classList.toggle("noticed", "notice" in data);
    if ("notice" in data) {
      notice.textContent = data.notice;
      return;
    }
    if (JSON.stringify(data.memory) !== JSON.stringify(state.memory)) {
      state.memory = data.memory;
      editor.setState(state);
    }
    render(data.view);
  });
  plead({ type: "ready" });
}
