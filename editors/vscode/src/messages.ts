// What the extension and its two pages tell each other.

import type { Marking, Net, Range, Results, Step, Turn } from "./protocol.ts";

/** Shown in place of a page's content. */
export interface Notice {
  notice: string;
}

export interface ResultsView {
  file: string;
  uri: string;
  results: Results;
}

export type ResultsAction =
  | { type: "reveal" | "run" | "cancel"; uri: string; range: Range }
  | { type: "play"; steps: Step[] }
  | { type: "runAll" | "export" };

export interface Point {
  x: number;
  y: number;
}

/** In the order of the net's own lists. A node's point is its centre. */
export interface Layout {
  width: number;
  height: number;
  places: Point[];
  transitions: Point[];
  /** `spline` is a start and three points for each Bézier segment. */
  arcs: { spline: Point[]; label: Point | null }[];
}

export interface GameView {
  /** The firings so far and, after a step back, those ahead. */
  firings: string[];
  /** How many of them have happened. */
  at: number;
  /** Is known even where `turn` is not. */
  marking: Marking | null;
  turn: Turn | null;
  problem: string | null;
}

export interface NetView {
  net: Net;
  layout: Layout;
  game: GameView;
  valuesOf: string | null;
}

export type NetAction =
  | { type: "reveal"; uri: string; range: Range; node: string }
  | { type: "fire"; transition: string }
  | { type: "go"; at: number }
  | { type: "reset" };
