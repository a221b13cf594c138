// The net page: the drawing, the choice of what it shows, and the controls of the token game.

import type { GameView, Look, NetAction, NetView } from "../src/messages.ts";
import { html } from "./dom.ts";
import { Drawing } from "./drawing.ts";
import { post, serve } from "./host.ts";
import { Menu } from "./menu.ts";
import { counted, short } from "./numbers.ts";
import { pictureButtons } from "./picture.ts";
import { Search } from "./search.ts";
import { Viewport } from "./viewport.ts";

const STEPS_SHOWN = 8;
const DEPTHS = [1, 2, 3, 4, 6, 8];

const send: (action: NetAction) => void = post;
const change = (look: Partial<Look>): void => send({ type: "look", look });
let shown: { key: string; drawing: Drawing; view: NetView } | undefined;

const [title, facts] = [html("h1"), html("span", { class: "muted facts" })];
const viewport = new Viewport();
const search = new Search(send, () =>
  viewport.element.querySelector(".centre")?.scrollIntoView({ block: "nearest", inline: "nearest" }),
);
const bindings = new Menu((transition) => send({ type: "fire", transition }));
const depth: HTMLSelectElement = html(
  "select",
  {
    "aria-label": "Neighbourhood",
    title: "How far to draw around the chosen node",
    change: () => change({ depth: Number(depth.value) }),
  },
  html("option", { value: 0 }, "Whole net"),
  ...DEPTHS.map((value) => html("option", { value }, `Within ${counted(value, "arc")}`)),
);
const unfold = html(
  "button",
  { title: "A node for each colour", click: () => change({ folded: !shown?.view.look.folded }) },
  "Unfold",
);
const rates = html(
  "button",
  { title: "Show the rates", click: () => change({ rates: !shown?.view.look.rates }) },
  "Rates",
);
const springs = html(
  "button",
  {
    title: "Keep neighbours close, instead of drawing layers from top to bottom",
    click: () => change({ arrangement: shown?.view.layout.arrangement === "springs" ? "layers" : "springs" }),
  },
  "Springs",
);
const step = (by: number) => (): void => send({ type: "go", at: (shown?.view.game.at ?? 0) + by });
const back = html("button", { click: step(-1) }, "Back");
const forward = html("button", { click: step(1) }, "Forward");
const reset = html("button", { click: () => send({ type: "reset" }) }, "Reset");
const history = html("div", { class: "history" });
const state = html("span", { class: "state", role: "status" });
document.body.append(
  html("header", {}, title, facts, ...pictureButtons(() => shown && ["net", shown.drawing.copy()])),
  html("nav", {}, search.input, depth, unfold, rates, springs, html("span", { class: "zoom" }, ...viewport.buttons)),
  viewport.element,
  html("footer", {}, history, back, forward, reset, state),
  search.menu.element,
  bindings.element,
);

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

function summary({ net, look, valuesOf }: NetView): string {
  const [count, centre] = [net.places.length + net.transitions.length, net.centre ?? "the start"];
  const part = look.depth > 0 ? `${count} around ${centre}` : `the ${count} nearest to ${centre}`;
  return [
    counted(net.placeCount, "place"),
    counted(net.transitionCount, "transition"),
    net.coloured && look.folded && "folded",
    net.partial && part,
    valuesOf && `values of ${valuesOf}`,
  ]
    .filter(Boolean)
    .join(" · ");
}

function draw({ net, layout, look }: NetView): Drawing {
  return new Drawing(net, layout, look, {
    reveal: (node, range) => send({ type: "reveal", uri: net.uri, range, node }),
    fire: (firable, symbol) => {
      const [first, second] = firable;
      if (first && !second) send({ type: "fire", transition: first.transition });
      else {
        bindings.open(
          symbol,
          firable.map(({ transition, rate }) => ({ name: transition, detail: short(rate) })),
        );
        bindings.first?.focus();
      }
    },
  });
}

serve((view: NetView) => {
  const { net, game, look, sought } = view;
  const before = shown;
  const key = JSON.stringify([net.uri, net.places, net.transitions, net.arcs, look.rates, view.layout.arrangement]);
  const drawing = before?.key === key ? before.drawing : draw(view);
  shown = { key, drawing, view };
  title.textContent = net.name || "Net";
  facts.textContent = summary(view);
  if (look.depth !== before?.view.look.depth) depth.value = String(look.depth);
  unfold.hidden = !net.coloured;
  unfold.ariaPressed = String(!look.folded);
  rates.ariaPressed = String(look.rates);
  springs.ariaPressed = String(view.layout.arrangement === "springs");
  showGame(game);
  search.show(sought, net.matches ?? []);
  drawing.show(game, net.centre, net.matches ?? []);
  const isNew = drawing !== before?.drawing;
  if (isNew) {
    const isSameView = net.uri === before?.view.net.uri && JSON.stringify(look) === JSON.stringify(before.view.look);
    viewport.show(drawing, isSameView);
  }
  const moved =
    net.centre !== before?.view.net.centre || (isNew && (net.partial || look.folded !== before.view.look.folded));
  const stepped = game.at !== before?.view.game.at || game.firings.length !== before.view.game.firings.length;
  if (stepped || isNew) bindings.close();
  const target =
    (stepped && drawing.element.querySelector(".next")) || (moved && drawing.element.querySelector(".centre"));
  // A node in view stays under the pointer, unless the drawing is new.
  const where = isNew ? "center" : "nearest";
  if (target) target.scrollIntoView({ block: where, inline: where });
});
