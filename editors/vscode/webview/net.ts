// The net page: the drawing, its zoom, and the controls of the token game.

import type { GameView, NetAction, NetView } from "../src/messages.ts";
import { html, post, serve } from "./dom.ts";
import { Drawing } from "./drawing.ts";
import { counted } from "./numbers.ts";

/** A net that would be smaller than this to fit is scrolled instead. */
const READABLE_ZOOM = 0.7;
const STEPS_SHOWN = 8;

const send: (action: NetAction) => void = post;
let shown: { key: string; drawing: Drawing; view: NetView } | undefined;
/** Unset until the user zooms. */
let chosenZoom: number | undefined;

const [title, facts] = [html("h1"), html("span", { class: "muted facts" })];
const step = (by: number) => (): void => send({ type: "go", at: (shown?.view.game.at ?? 0) + by });
const back = html("button", { click: step(-1) }, "Back");
const forward = html("button", { click: step(1) }, "Forward");
const reset = html("button", { click: () => send({ type: "reset" }) }, "Reset");
const history = html("div", { class: "history" });
const canvas = html("main");
const state = html("span", { class: "state", role: "status" });
document.body.append(
  html("header", {}, title, facts, back, forward, reset),
  history,
  canvas,
  html(
    "footer",
    {},
    state,
    html("button", { "aria-label": "Zoom out", click: () => zoom(currentZoom() / 1.25) }, "−"),
    html("button", { "aria-label": "Zoom in", click: () => zoom(currentZoom() * 1.25) }, "+"),
    html("button", { click: () => zoom(fittingZoom()) }, "Fit"),
  ),
);

function fittingZoom(): number {
  return shown
    ? Math.min((canvas.offsetWidth - 2) / shown.drawing.width, (canvas.offsetHeight - 2) / shown.drawing.height, 1.4)
    : 1;
}

function currentZoom(): number {
  return chosenZoom ?? Math.max(fittingZoom(), READABLE_ZOOM);
}

function resize(): void {
  if (!shown) return;
  const { element, width, height } = shown.drawing;
  const factor = currentZoom();
  element.style.width = `${width * factor}px`;
  element.style.height = `${height * factor}px`;
}

/** The middle of the view stays where it is. */
function zoom(to: number): void {
  const { scrollLeft, scrollTop, clientWidth, clientHeight } = canvas;
  const before = currentZoom();
  chosenZoom = Math.min(Math.max(to, 0.05), 4);
  resize();
  const ratio = chosenZoom / before;
  canvas.scrollTo(
    (scrollLeft + clientWidth / 2) * ratio - clientWidth / 2,
    (scrollTop + clientHeight / 2) * ratio - clientHeight / 2,
  );
}

new ResizeObserver(resize).observe(canvas);
canvas.addEventListener(
  "wheel",
  (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoom(currentZoom() * Math.exp(-event.deltaY / 400));
  },
  { passive: false },
);
canvas.addEventListener("pointermove", (event) => {
  if (event.buttons === 1 && event.pointerType === "mouse") canvas.scrollBy(-event.movementX, -event.movementY);
});

function describe({ turn, problem }: GameView): string {
  if (!turn) return `No token game: ${problem ?? ""}`;
  if (turn.firable.length === 0) return "Deadlock: no transition can fire.";
  return `${turn.vanishing ? "Vanishing marking. " : ""}${counted(turn.firable.length, "transition")} can fire. Click a lit one to fire it, or a name for its source.`;
}

function showGame(game: GameView): void {
  const { firings, at } = game;
  [back.disabled, forward.disabled, reset.disabled] = [at === 0, at === firings.length, firings.length === 0];
  const first = Math.max(0, Math.min(at - STEPS_SHOWN / 2, firings.length - STEPS_SHOWN));
  const steps = firings.slice(first, first + STEPS_SHOWN).map((name, offset) => {
    const after = first + offset + 1;
    return html(
      "button",
      { class: after <= at ? "link done" : "link", click: () => send({ type: "go", at: after }) },
      name,
    );
  });
  const count = firings.length > 0 ? `Step ${at} of ${firings.length}` : "Initial marking";
  history.replaceChildren(html("span", { class: "count" }, count), ...steps);
  state.textContent = describe(game);
}

serve((view: NetView) => {
  const { net, layout, game, valuesOf } = view;
  const before = shown;
  const key = JSON.stringify([net.uri, net.places, net.transitions, net.arcs]);
  const drawing =
    before?.key === key
      ? before.drawing
      : new Drawing(net, layout, {
          reveal: (node, range) => send({ type: "reveal", uri: net.uri, range, node }),
          fire: (transition) => send({ type: "fire", transition }),
        });
  shown = { key, drawing, view };
  title.textContent = net.name || "Net";
  const part =
    net.partial && `the ${net.places.length + net.transitions.length} nearest to ${net.centre ?? "the start"}`;
  facts.textContent = [
    counted(net.placeCount, "place"),
    counted(net.transitionCount, "transition"),
    part,
    valuesOf && `values of ${valuesOf}`,
  ]
    .filter(Boolean)
    .join(" · ");
  showGame(game);
  drawing.show(game, net.centre);
  if (drawing !== before?.drawing) {
    if (net.uri !== before?.view.net.uri) chosenZoom = undefined;
    resize();
    canvas.replaceChildren(drawing.element);
  }
  const moved = net.centre !== before?.view.net.centre || (net.partial && drawing !== before.drawing);
  const stepped = game.at !== before?.view.game.at || game.firings.length !== before.view.game.firings.length;
  const target = (stepped && canvas.querySelector(".next")) || (moved && canvas.querySelector(".centre"));
  // A node in view stays under the pointer, unless the drawing is new.
  const where = drawing === before?.drawing ? "nearest" : "center";
  if (target) target.scrollIntoView({ block: where, inline: where });
});
