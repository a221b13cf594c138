// The server's own requests and notifications; docs/server.md describes them.

export interface Position {
  line: number;
  character: number;
}
export interface Range {
  start: Position;
  end: Position;
}

/** JSON has no infinite numbers, so they are texts. */
export type Real = number | string;
/** The marked places. */
export type Marking = Record<string, number>;

export interface Step {
  transition: string | null;
  marking: Marking;
}

export interface Curve {
  axis: string;
  points: { at: number; value: Real; low: Real; high: Real }[];
}

export interface Row {
  constants: Record<string, Real>;
  value: Real | boolean | null;
  measured?: Real;
  /** With `high`, an enclosure or a confidence interval. For an estimate they bound nothing. */
  low: Real | null;
  high: Real | null;
  text: string | null;
  error?: string;
  guarantee: "proved" | "confidence" | "estimate" | null;
  confidence?: number;
  engine: string | null;
  method: string | null;
  states: string | null;
  seconds: number;
  notes: string[];
  curve?: Curve;
  trace?: Step[];
  sensitivity?: Record<string, Real | null>;
  elasticity?: Record<string, Real | null>;
}

export interface Property {
  name: string | null;
  formula: string;
  range: Range;
  status: "blocked" | "notRun" | "queued" | "running" | "done" | "failed";
  stale: boolean;
  title: string;
  problem: string | null;
  rows: Row[];
}

export interface Results {
  net: string | null;
  header: string | null;
  deadlock: Step[] | null;
  swept: string[];
  points: number;
  properties: Property[];
}

export interface Place {
  name: string;
  tokens: number | null;
  initial: string;
  fixed: boolean;
  continuous: boolean;
  range: Range;
}

export interface Transition {
  name: string;
  kind: "stochastic" | "immediate" | "deterministic" | "scheduled" | "continuous";
  label: string;
  priority: number | null;
  range: Range;
}

export interface Arc {
  place: string;
  transition: string;
  kind: "input" | "output" | "assign" | "read" | "inhibitor" | "equal" | "modifier";
  label: string | null;
  range: Range;
}

export interface Net {
  uri: string;
  name: string;
  key: string;
  placeCount: number;
  transitionCount: number;
  partial: boolean;
  centre: string | null;
  problem: string | null;
  places: Place[];
  transitions: Transition[];
  arcs: Arc[];
}

export interface Turn {
  marking: Marking;
  firable: { transition: string; rate: number }[];
  vanishing: boolean;
}

export interface Status {
  running: { uri: string; label: string; stage: string | null; fraction: number | null } | null;
  active: number;
}

/** By method, after `petrilens/`: the parameters besides the document, and the reply. */
export interface Requests {
  results: [{ brief?: boolean }, Results];
  csv: [object, string];
  net: [{ position?: Position; around?: string; limit: number }, Net];
  fire: [{ marking?: Marking; transition?: string }, Turn];
}
