// What the extension and its two pages tell each other.

import type { Marking, Net, Range, Results, Step, Turn } from "./protocol.ts";

/** What the extension needs to bring a panel back after a reload. The page keeps it. */
export interface Memory {
  file: string;
}

/** A page is sent its view, or a notice to show in its place. */
export type Update<View> = { view: View; memory: Memory } | { notice: string };

export interface Save {
  type: "save";
  /** What it shows, for the file's name. */
  name: string;
  format: "svg" | "png" | "csv";
  /** A PNG is in Base64. */
  content: string;
}

/** What either page may send besides its own actions. */
export type Plea = { type: "ready" } | { type: "complain"; message: string } | Save;

/** The overview, or the sensitivities of the property on a line. */
export type Spot = "overview" | { uri: string; line: number };

export interface ResultsView {
  file: string;
  uri: string;
  results: Results;
  /** Where to scroll to; it is sent once. */
  spot: Spot | undefined;
}

export type ResultsAction =
  | { type: "reveal" | "run" | "cancel" | "sensitivity"; uri: string; range: Range }
  | { type: "open" | "overview" | "stop"; uri: string }
  | { type: "play"; uri: string; steps: Step[] }
  | { type: "runAll" | "export" };

export interface Point {
  x: number;
  y: number;
}

/** From the centre of its node to the middle of the caption's height, at its `anchor`. */
export interface Caption extends Point {
  anchor: "start" | "middle" | "end";
}

/** The centre of a node. */
export interface Site extends Point {
  caption: Caption;
}

/** Layers show a flow from top to bottom. Springs keep neighbours close in a net that is full of cycles. */
export type Arrangement = "layers" | "springs";

/** In the order of the net's own lists. */
export interface Layout {
  arrangement: Arrangement;
  left: number;
  top: number;
  width: number;
  height: number;
  places: Site[];
  transitions: Site[];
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

/** How the user wants the net drawn. */
export interface Look {
  folded: boolean;
  /** Only so many arcs from the centre; 0 is the whole net. */
  depth: number;
  rates: boolean;
  /** `null` takes the one that suits the net. */
  arrangement: Arrangement | null;
}

export interface NetView {
  net: Net;
  layout: Layout;
  game: GameView;
  look: Look;
  /** The text that the net's `matches` answer. */
  sought: string;
  valuesOf: string | null;
}

export type NetAction =
  | { type: "reveal"; uri: string; range: Range; node: string }
  | { type: "fire"; transition: string }
  | { type: "go"; at: number }
  | { type: "look"; look: Partial<Look> }
  | { type: "find"; text: string }
  | { type: "centre"; node: string }
  | { type: "reset" };
