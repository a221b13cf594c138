// Lays a net out with Graphviz, in a thread that can be stopped. Graphviz sees only sizes, never a user's text.

import { once } from "node:events";
import path from "node:path";
import { Worker } from "node:worker_threads";
import { around, dots, placeCaptions } from "./captions.ts";
import type { Arrangement, Layout, Look, Point, Site } from "./messages.ts";
import { bendParallels, type Ends } from "./parallels.ts";
import type { Arc, Net } from "./protocol.ts";
import { arcLabel, arcLabelSize, leadsToPlace, placeSizes, type Size, transitionSizes } from "./shapes.ts";

const POINTS_PER_INCH = 72;
const TIME_LIMIT_MS = 20_000;
/** Beyond so many arcs, layers take too long, and so do arcs that bend around nodes. */
const MOST_LAYERED_ARCS = 400;
/** Layers are hard to read if they are taller than this, in pixels, or have many arcs that are longer on average. */
const [TALLEST_LAYERS, FEW_ARCS, LONGEST_MEAN_ARC] = [1400, 24, 150];
const LAYOUTS_KEPT = 8;

/** Graphviz's `json0`. */
interface Placed {
  objects?: { name: string; pos: string }[];
  edges?: { id?: string; pos?: string; lp?: string }[];
}

interface Node {
  id: string;
  symbol: Size;
  caption: Size;
}

function nodesOf({ places, transitions }: Net, { rates }: Look): Node[] {
  return [
    ...places.map((place, index) => ({ id: `p${index}`, ...placeSizes(place) })),
    ...transitions.map((transition, index) => ({ id: `t${index}`, ...transitionSizes(transition, rates) })),
  ];
}

function blank({ width, height }: Size): string {
  return `<<table border="0" fixedsize="true" width="${Math.ceil(width) + 6}" height="${height}"><tr><td></td></tr></table>>`;
}

function dot({ places, transitions, arcs }: Net, nodes: Node[], arrangement: Arrangement): string {
  const placeIds = new Map(places.map(({ name }, index) => [name, `p${index}`]));
  const transitionIds = new Map(transitions.map(({ name }, index) => [name, `t${index}`]));
  // Graphviz starts at the first node, so the marked places come out on top.
  const marked = places.filter(({ tokens }) => tokens !== 0).map(({ name }) => placeIds.get(name));
  const meanCaption = nodes.reduce((sum, { caption }) => sum + caption.width, 0) / Math.max(nodes.length, 1);
  const spring = (55 + 0.75 * meanCaption) / POINTS_PER_INCH;
  const springs = `layout=neato; overlap=vpsc; sep="+22,+20"; esep="+6"; splines=${String(arcs.length <= MOST_LAYERED_ARCS)};`;
  return [
    "digraph {",
    arrangement === "springs" ? springs : "nodesep=0.2; ranksep=0.36;",
    'node [fixedsize=true, label=""]; edge [dir=none];',
    marked.join(" "),
    ...nodes.map(({ id, symbol, caption }) => {
      const size = `width=${symbol.width / POINTS_PER_INCH}, height=${symbol.height / POINTS_PER_INCH}`;
      // In a layer, an unseen loop with a blank label keeps the room for the caption free.
      const room = `${id} -> ${id} [label=${blank({ width: Math.max(caption.width - 20, 1), height: 24 })}];`;
      return `${id} [shape=${id.startsWith("p") ? "circle" : "box"}, ${size}]; ${arrangement === "layers" ? room : ""}`;
    }),
    ...arcs.map((arc, index) => {
      const ends = [placeIds.get(arc.place), transitionIds.get(arc.transition)];
      const label = arcLabel(arc) && `, label=${blank(arcLabelSize(arc))}`;
      const length = spring * (arc.kind === "modifier" ? 1.8 : label ? 1.25 : 1);
      return `${(leadsToPlace(arc) ? ends.reverse() : ends).join(" -> ")} [id=a${index}, len=${length}${label}];`;
    }),
    "}",
  ].join("\n");
}

function read(net: Net, nodes: Node[], placed: Placed, arrangement: Arrangement): Layout {
  const point = (text = ""): Point => {
    const [x = 0, y = 0] = text.split(",").map(Number);
    return { x, y: -y };
  };
  const positions = new Map(placed.objects?.map(({ name, pos }) => [name, pos]));
  const edges = new Map(placed.edges?.map((edge) => [edge.id, edge]));
  const routes = net.arcs.map((_, index) => {
    const edge = edges.get(`a${index}`);
    return { spline: edge?.pos?.split(" ").map(point) ?? [], label: edge?.lp ? point(edge.lp) : null };
  });
  const sited = nodes.map((node) => ({ ...node, at: point(positions.get(node.id)) }));
  const endsOf = (arc: Arc): Ends => {
    const place = sited[net.places.findIndex(({ name }) => name === arc.place)];
    const transition = sited[net.places.length + net.transitions.findIndex(({ name }) => name === arc.transition)];
    if (!place || !transition) throw new Error(`the arc of ${arc.transition} at ${arc.place} has no end`);
    return { place: place.at, transition: transition.at, size: transition.symbol };
  };
  // Graphviz itself parts the straight arcs of a large net.
  const arcs =
    arrangement === "springs" && routes.length <= MOST_LAYERED_ARCS ? bendParallels(net.arcs, routes, endsOf) : routes;
  const labels = net.arcs.flatMap((arc, index) =>
    arcs[index]?.label ? around(arcs[index].label, arcLabelSize(arc)) : [],
  );
  const captions = placeCaptions(sited, arcs, labels);
  const sites = captions.map(({ x, y, anchor }, index): Site => ({
    ...(sited[index]?.at ?? point()),
    caption: { x, y, anchor },
  }));
  const boxes = [
    ...labels,
    ...captions.map(({ box }) => box),
    ...sited.map(({ at, symbol }) => around(at, symbol)),
    ...arcs.flatMap(({ spline }) => dots(spline).map((at) => around(at, { width: 0, height: 0 }))),
  ];
  const edge = (side: keyof (typeof boxes)[number], pick: (a: number, b: number) => number): number =>
    boxes.reduce((best, box) => pick(best, box[side]), boxes[0]?.[side] ?? 0);
  const [left, top] = [edge("left", Math.min), edge("top", Math.min)];
  return {
    arrangement,
    left,
    top,
    width: edge("right", Math.max) - left,
    height: edge("bottom", Math.max) - top,
    places: sites.slice(0, net.places.length),
    transitions: sites.slice(net.places.length),
    arcs,
  };
}

function meanArc({ arcs }: Layout): number {
  const length = (spline: Point[]): number =>
    spline.reduce(
      (sum, { x, y }, index) => sum + Math.hypot(x - (spline[index - 1]?.x ?? x), y - (spline[index - 1]?.y ?? y)),
      0,
    );
  return arcs.reduce((sum, { spline }) => sum + length(spline), 0) / Math.max(arcs.length, 1);
}

export class Layouter {
  private worker: Worker | undefined;
  /** By what they were made of, the oldest first. A failure is kept too, or each update would wait for it again. */
  private readonly kept = new Map<string, Promise<Layout>>();

  /** Calls must not overlap. */
  async layOut(net: Net, look: Look): Promise<Layout> {
    const arranged = (arrangement: Arrangement): Promise<Layout> => this.arrange(net, nodesOf(net, look), arrangement);
    if (net.arcs.length > MOST_LAYERED_ARCS) return arranged("springs");
    const first = await arranged(look.arrangement ?? "layers");
    const isTangle = first.height > TALLEST_LAYERS || (net.arcs.length > FEW_ARCS && meanArc(first) > LONGEST_MEAN_ARC);
    if (!isTangle || look.arrangement) return first;
    const second = await arranged("springs").catch(() => first);
    // Springs only stretch a long chain.
    return Math.max(second.width, second.height) < 1.2 * Math.max(first.width, first.height) ? second : first;
  }

  private arrange(net: Net, nodes: Node[], arrangement: Arrangement): Promise<Layout> {
    const source = dot(net, nodes, arrangement);
    const key = source + JSON.stringify(nodes);
    const layout = this.kept.get(key) ?? this.place(source).then((placed) => read(net, nodes, placed, arrangement));
    this.kept.delete(key);
    this.kept.set(key, layout);
    for (const old of [...this.kept.keys()].slice(0, -LAYOUTS_KEPT)) this.kept.delete(old);
    return layout;
  }

  private async place(source: string): Promise<Placed> {
    const worker = (this.worker ??= new Worker(path.join(__dirname, "graphviz.js")));
    worker.postMessage(source);
    try {
      const [placed] = (await once(worker, "message", { signal: AbortSignal.timeout(TIME_LIMIT_MS) })) as [string];
      return JSON.parse(placed) as Placed;
    } catch (cause) {
      this.worker = undefined;
      await worker.terminate();
      throw new Error("this part of the net could not be laid out in time; lower the setting petrilens.net.maxNodes", {
        cause,
      });
    }
  }
}
