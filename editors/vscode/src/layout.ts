// Lays a net out with Graphviz, in a thread that can be stopped. Graphviz sees only sizes, never a user's text.

import { once } from "node:events";
import path from "node:path";
import { Worker } from "node:worker_threads";
import type { Layout, Point } from "./messages.ts";
import type { Net } from "./protocol.ts";
import {
  arcLabel,
  clipped,
  leadsToPlace,
  PLACE_RADIUS,
  rateLabel,
  TRANSITION_WIDTH,
  transitionHeight,
} from "./shapes.ts";

const POINTS_PER_INCH = 72;
const TIME_LIMIT_MS = 20_000;
/** Beyond so many arcs, layers take too long, and springs are used. */
const MOST_LAYERED_ARCS = 400;

/** Graphviz's `json0`. */
interface Placed {
  bb: string;
  objects?: { name: string; pos: string }[];
  edges?: { id?: string; pos?: string; lp?: string }[];
}

function blank(width: number, height: number): string {
  return `<<table border="0" fixedsize="true" width="${Math.ceil(width) + 6}" height="${height}"><tr><td></td></tr></table>>`;
}

/** An unseen loop with a blank label keeps the room for the caption free. */
function node(id: string, shape: string, width: number, height: number, caption: number): string {
  const size = `width=${width / POINTS_PER_INCH}, height=${height / POINTS_PER_INCH}`;
  return `${id} [shape=${shape}, ${size}]; ${id} -> ${id} [label=${blank(Math.max(caption - 20, 1), 24)}];`;
}

function dot({ places, transitions, arcs }: Net): string {
  const placeIds = new Map(places.map(({ name }, index) => [name, `p${index}`]));
  const transitionIds = new Map(transitions.map(({ name }, index) => [name, `t${index}`]));
  // Graphviz starts at the first node, so the marked places come out on top.
  const marked = places.filter(({ tokens }) => tokens !== 0).map(({ name }) => placeIds.get(name));
  return [
    "digraph {",
    arcs.length > MOST_LAYERED_ARCS ? 'layout=neato; overlap=false; sep="+25";' : "nodesep=0.2; ranksep=0.36;",
    'node [fixedsize=true, label=""]; edge [dir=none];',
    marked.join(" "),
    ...places.map(({ name }, index) =>
      node(`p${index}`, "circle", 2 * PLACE_RADIUS, 2 * PLACE_RADIUS, 7 * clipped(name).length),
    ),
    ...transitions.map((transition, index) => {
      const caption = Math.max(7 * clipped(transition.name).length, 6 * rateLabel(transition).length);
      return node(`t${index}`, "box", TRANSITION_WIDTH, transitionHeight(transition), caption);
    }),
    ...arcs.map((arc, index) => {
      const ends = [placeIds.get(arc.place), transitionIds.get(arc.transition)];
      const label = arcLabel(arc) && `, label=${blank(6.5 * arcLabel(arc).length, 14)}`;
      return `${(leadsToPlace(arc) ? ends.reverse() : ends).join(" -> ")} [id=a${index}${label}];`;
    }),
    "}",
  ].join("\n");
}

function read(net: Net, placed: Placed): Layout {
  const [, , width = 0, height = 0] = placed.bb.split(",").map(Number);
  const point = (text = ""): Point => {
    const [x = 0, y = 0] = text.split(",").map(Number);
    return { x, y: height - y };
  };
  const nodes = new Map(placed.objects?.map(({ name, pos }) => [name, pos]));
  const edges = new Map(placed.edges?.map((edge) => [edge.id, edge]));
  return {
    width,
    height,
    places: net.places.map((_, index) => point(nodes.get(`p${index}`))),
    transitions: net.transitions.map((_, index) => point(nodes.get(`t${index}`))),
    arcs: net.arcs.map((_, index) => {
      const edge = edges.get(`a${index}`);
      return { spline: edge?.pos?.split(" ").map(point) ?? [], label: edge?.lp ? point(edge.lp) : null };
    }),
  };
}

export class Layouter {
  private worker: Worker | undefined;
  private last: { source: string; placed: Promise<Placed> } | undefined;

  /** Calls must not overlap. */
  async layOut(net: Net): Promise<Layout> {
    const source = dot(net);
    if (this.last?.source !== source) this.last = { source, placed: this.place(source) };
    return read(net, await this.last.placed);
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
