// Puts each caption on the side of its node where it covers least.

import type { Caption, Layout, Point } from "./messages.ts";
import { LABEL_GAP, type Size } from "./shapes.ts";

export interface Box {
  left: number;
  right: number;
  top: number;
  bottom: number;
}

export interface Captioned {
  at: Point;
  symbol: Size;
  caption: Size;
}

/** The distance between the dots that stand for an arc. */
const STEP = 4;
/** What is hidden costs so many dots each. */
const [ARROWHEAD, AREA] = [6, 0.1];
/** The layers leave room on the right, so that side comes first. */
const SIDES = [
  [1, 0],
  [-1, 0],
  [0, 1],
  [0, -1],
  [1, 1],
  [1, -1],
  [-1, 1],
  [-1, -1],
] as const;

export function around({ x, y }: Point, { width, height }: Size): Box {
  return { left: x - width / 2, right: x + width / 2, top: y - height / 2, bottom: y + height / 2 };
}

export function overlap(a: Box, b: Box): number {
  const [across, down] = [
    Math.min(a.right, b.right) - Math.max(a.left, b.left),
    Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top),
  ];
  return across > 0 && down > 0 ? across * down : 0;
}

/** Points along a spline, about `STEP` apart. */
export function dots(spline: Point[]): Point[] {
  const all: Point[] = [];
  for (let start = 0; start + 3 < spline.length; start += 3) {
    const [a, b, c, d] = spline.slice(start, start + 4) as [Point, Point, Point, Point];
    const count = Math.ceil(Math.hypot(d.x - a.x, d.y - a.y) / STEP);
    for (let index = 0; index < count; index++) {
      const [t, u] = [index / count, 1 - index / count];
      const at = (axis: "x" | "y"): number =>
        u ** 3 * a[axis] + 3 * u * t * (u * b[axis] + t * c[axis]) + t ** 3 * d[axis];
      all.push({ x: at("x"), y: at("y") });
    }
  }
  return all;
}

function candidates({ at, symbol, caption }: Captioned): (Caption & { box: Box })[] {
  return SIDES.map(([across, down]) => {
    const x = across * (symbol.width / 2 + (down === 0 ? LABEL_GAP : 0));
    const y = down * ((symbol.height + caption.height) / 2 + (across === 0 ? LABEL_GAP - 1 : 1));
    const box = around({ x: at.x + x + (across * caption.width) / 2, y: at.y + y }, caption);
    return { x, y, anchor: across === 0 ? "middle" : across > 0 ? "start" : "end", box };
  });
}

/** `labels` are the boxes of the arcs' labels. */
export function placeCaptions(nodes: Captioned[], arcs: Layout["arcs"], labels: Box[]): (Caption & { box: Box })[] {
  const lines = arcs.flatMap(({ spline }) =>
    dots(spline).map(({ x, y }, index, { length }) => ({ x, y, cost: index < length - 3 ? 1 : ARROWHEAD })),
  );
  const fixed = [
    ...labels,
    ...nodes.map(({ at, symbol }) => around(at, { width: symbol.width + 8, height: symbol.height + 8 })),
  ];
  const options = nodes.map((node) => {
    const reach = node.symbol.width + node.caption.width;
    const near = lines.filter(({ x, y }) => Math.abs(x - node.at.x) < reach && Math.abs(y - node.at.y) < 60);
    return candidates(node).map((option, rank) => {
      const { left, right, top, bottom } = option.box;
      const covered = near.reduce(
        (sum, { x, y, cost }) => (x > left - 2 && x < right + 2 && y > top && y < bottom ? sum + cost : sum),
        0,
      );
      return {
        ...option,
        cost: Math.min(rank, 4) / 2 + covered + AREA * fixed.reduce((sum, box) => sum + overlap(box, option.box), 0),
      };
    });
  });
  // In the later rounds, a caption also makes way for those that came after it.
  const chosen: (Caption & { box: Box })[] = [];
  for (let round = 0; round < 3; round++) {
    options.forEach((own, index) => {
      const cost = (option: (typeof own)[number]): number =>
        chosen.reduce(
          (sum, { box }, other) => (other === index ? sum : sum + AREA * overlap(box, option.box)),
          option.cost,
        );
      const costs = own.map(cost);
      const best = own[costs.indexOf(Math.min(...costs))];
      if (best) chosen[index] = best;
    });
  }
  return chosen;
}
