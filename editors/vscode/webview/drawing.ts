// Draws a laid-out net with the usual symbols, and shows a marking on the drawing.

import type { GameView, Layout, Point } from "../src/messages.ts";
import type { Arc, Net, Place, Range, Transition } from "../src/protocol.ts";
import {
  arcLabel,
  clipped,
  LABEL_GAP,
  PLACE_RADIUS,
  rateLabel,
  TRANSITION_WIDTH,
  transitionHeight,
} from "../src/shapes.ts";
import { type Child, svg } from "./dom.ts";
import { short } from "./numbers.ts";

const PADDING = 16;
/** Where so many tokens lie in a place. More are a number. */
const DOTS: [number, number][][] = [
  [],
  [[0, 0]],
  [
    [-5, 0],
    [5, 0],
  ],
  [
    [0, -5],
    [-5, 4],
    [5, 4],
  ],
  [
    [-5, -5],
    [5, -5],
    [-5, 5],
    [5, 5],
  ],
];

export interface Clicks {
  reveal(node: string, range: Range): void;
  fire(transition: string): void;
}

/** The tip of each head is at the origin. */
function heads(): SVGElement {
  const arrow = (tip: number): SVGElement => svg("path", { d: `M${tip},0 l-8,-3.5 v7 z` });
  const ring = (cx: number, kind?: string): SVGElement => svg("circle", { cx, r: 3.5, class: kind });
  const shapes: Record<Arc["kind"], SVGElement[]> = {
    input: [arrow(0)],
    output: [arrow(0)],
    modifier: [arrow(0)],
    assign: [arrow(0), arrow(-7)],
    read: [ring(-4)],
    inhibitor: [ring(-4, "hollow")],
    equal: [ring(-4), ring(-12)],
  };
  const markers = Object.entries(shapes).map(([kind, parts]) =>
    svg("marker", { id: `head-${kind}`, orient: "auto", markerUnits: "userSpaceOnUse", overflow: "visible" }, ...parts),
  );
  return svg("defs", {}, ...markers);
}

function tokens(count: number | string): SVGElement[] {
  const dots = typeof count === "number" ? DOTS[count] : undefined;
  const text =
    typeof count === "number"
      ? count < 1e5
        ? String(count)
        : short(count, 2).replace(/(\d)000$/, "$1k")
      : clipped(count, 5);
  return (
    dots?.map(([cx, cy]) => svg("circle", { cx, cy, r: 3.2 })) ?? [
      svg("text", { class: text.length > 3 && "small" }, text),
    ]
  );
}

/** Also answers to Enter and Space. */
function button(kind: string, label: string, click: () => void, ...children: Child[]): SVGGElement {
  const group = svg("g", { class: kind, role: "button", tabindex: 0, "aria-label": label, click }, ...children);
  group.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    click();
  });
  return group;
}

export class Drawing {
  readonly element: SVGSVGElement;
  readonly width: number;
  readonly height: number;
  private readonly places: { place: Place; group: SVGElement; content: SVGElement; tip: SVGElement }[] = [];
  private readonly transitions: { transition: Transition; group: SVGElement; tip: SVGElement }[] = [];

  constructor(
    net: Net,
    layout: Layout,
    private readonly clicks: Clicks,
  ) {
    [this.width, this.height] = [layout.width + 3 * PADDING, layout.height + 2 * PADDING];
    this.element = svg(
      "svg",
      { class: "drawing", viewBox: `${-PADDING} ${-PADDING} ${this.width} ${this.height}` },
      heads(),
      ...net.arcs.map((arc, index) => this.arc(arc, layout.arcs[index])),
      ...net.places.map((place, index) => this.place(place, layout.places[index])),
      ...net.transitions.map((transition, index) => this.transition(transition, layout.transitions[index])),
    );
  }

  show({ marking, turn, firings, at }: GameView, centre: string | null): void {
    const counts = marking && new Map(Object.entries(marking));
    for (const { place, group, content, tip } of this.places) {
      const count = counts ? (counts.get(place.name) ?? 0) : (place.tokens ?? place.initial);
      group.dataset.tokens = String(count);
      group.classList.toggle("centre", place.name === centre);
      content.replaceChildren(...tokens(count));
      tip.textContent = `${place.name} = ${count}${place.fixed ? " (fixed)" : ""}`;
    }
    const rates = new Map(turn?.firable.map(({ transition, rate }) => [transition, rate]));
    for (const { transition, group, tip } of this.transitions) {
      const { name, kind, label, priority } = transition;
      const rate = rates.get(name);
      group.classList.toggle("enabled", rate !== undefined);
      group.classList.toggle("next", name === firings[at]);
      group.classList.toggle("centre", name === centre);
      const now = rate === undefined ? "" : `\nNow ${short(rate)}. Click to fire.`;
      tip.textContent = `${name}: ${kind}, ${label}${priority === null ? "" : `, priority ${priority}`}${now}`;
    }
  }

  private arc(arc: Arc, route: Layout["arcs"][number] | undefined): SVGElement {
    const [start = "", ...rest] = route?.spline.map(({ x, y }) => `${x},${y}`) ?? [];
    return svg(
      "g",
      { class: `arc ${arc.kind}`, click: () => this.clicks.reveal(arc.place, arc.range) },
      svg(
        "title",
        {},
        `${arc.kind} arc of ${arc.transition} at ${arc.place}${arc.label === null ? "" : `: ${arc.label}`}`,
      ),
      start && svg("path", { d: `M${start} C${rest.join(" ")}`, "marker-end": `url(#head-${arc.kind})` }),
      route?.label && svg("text", { ...route.label }, arcLabel(arc)),
    );
  }

  private node(kind: string, name: string, at: Point | undefined, ...children: SVGElement[]): SVGElement {
    return svg(
      "g",
      { class: kind, "data-name": name, transform: `translate(${at?.x ?? 0} ${at?.y ?? 0})` },
      ...children,
    );
  }

  private place(place: Place, at: Point | undefined): SVGElement {
    const [content, tip] = [svg("g", { class: "tokens" }), svg("title")];
    const whole = button(
      "symbol",
      `Go to ${place.name}`,
      () => this.clicks.reveal(place.name, place.range),
      svg("circle", { class: "shape", r: PLACE_RADIUS }),
      place.continuous && svg("circle", { class: "inner", r: PLACE_RADIUS - 3 }),
      content,
      svg("text", { class: "name", x: PLACE_RADIUS + LABEL_GAP }, clipped(place.name)),
    );
    const group = this.node(place.fixed ? "place fixed" : "place", place.name, at, tip, whole);
    this.places.push({ place, group, content, tip });
    return group;
  }

  /** A click on the symbol fires it if it is enabled; any other click goes to the source. */
  private transition(transition: Transition, at: Point | undefined): SVGElement {
    const { name, kind, range } = transition;
    const box = (part: string, grow: number): SVGElement => {
      const [width, height] = [TRANSITION_WIDTH + 2 * grow, transitionHeight(transition) + 2 * grow];
      return svg("rect", { class: part, x: -width / 2, y: -height / 2, width, height, rx: Math.max(grow, 1) });
    };
    const reveal = (): void => this.clicks.reveal(name, range);
    const press = (): void => (group.classList.contains("enabled") ? this.clicks.fire(name) : reveal());
    const [x, tip] = [TRANSITION_WIDTH / 2 + LABEL_GAP + 1, svg("title")];
    const group = this.node(
      `transition ${kind}`,
      name,
      at,
      tip,
      button("symbol", name, press, box("halo", 5), box("shape", 0), kind === "continuous" && box("inner", -3)),
      button(
        "caption",
        `Go to ${name}`,
        reveal,
        svg("text", { class: "name", x, y: -6 }, clipped(name)),
        svg("text", { class: "rate", x, y: 7 }, rateLabel(transition)),
      ),
    );
    this.transitions.push({ transition, group, tip });
    return group;
  }
}
