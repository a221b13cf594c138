// What a property shows beyond its value: a curve, a sweep, a trace, sensitivities.

import type { Curve, Property, Real, Results, Row, Step } from "../src/protocol.ts";
import { type Child, html, table } from "./dom.ts";
import { counted, guarantee, hasInterval, rowInterval, short } from "./numbers.ts";
import { MOST_SERIES, plot, type Sample } from "./plot.ts";

const MOST_ROWS = 500;
const MOST_COLUMNS = 40;

function caption(text: string, ...more: Child[]): HTMLElement {
  return html("p", { class: "caption" }, text, ...more);
}

function sample(x: Real | undefined, y: unknown, low: Real | null, high: Real | null, row: Row): Sample | null {
  if (typeof x !== "number" || typeof y !== "number") return null;
  const end = (value: Real | null, open: number): number => (typeof value === "number" ? value : open);
  return {
    x,
    y,
    low: end(low, -Infinity),
    high: end(high, Infinity),
    hasInterval: hasInterval(row),
    guarantee: guarantee(row),
  };
}

function curve({ axis, points }: Curve, row: Row): Child[] {
  const samples = points.map(({ at, value, low, high }) => sample(at, value, low, high, row));
  const what =
    axis === "time" ? "The value as the time bound grows" : `The distribution over the bound on the reward ${axis}`;
  return [caption(what), plot({ axis, series: [{ label: "", samples }], discrete: false })];
}

/** The largest effect first. */
function ranked(row: Row): [constant: string, elasticity: Real | null][] {
  const size = (value: Real | null): number => (typeof value === "number" ? Math.abs(value) : 0);
  return Object.entries(row.elasticity ?? {}).sort(([, a], [, b]) => size(b) - size(a));
}

function effect(elasticity: Real | null): string {
  if (typeof elasticity !== "number") return "undefined";
  return elasticity === 0 ? "no effect" : `${short(Math.abs(elasticity), 3)}% ${elasticity > 0 ? "more" : "less"}`;
}

/** The constant with the most values runs along the axis; the others tell the lines apart. */
function sweep(rows: Row[], { swept, points }: Results): Child[] {
  const variety = (name: string): number => new Set(rows.map((row) => row.constants[name])).size;
  const [axis = "", ...others] = swept.toSorted((a, b) => variety(b) - variety(a));
  const constant = (row: Row, name: string): string => short(row.constants[name] ?? "", 12);
  const lines = new Map<string, (Sample | null)[]>();
  for (const row of rows) {
    const label = others.map((name) => `${name} = ${constant(row, name)}`).join(", ");
    if (!lines.has(label)) lines.set(label, []);
    lines.get(label)?.push(sample(row.constants[axis], row.measured ?? row.value, row.low, row.high, row));
  }
  const series = [...lines].slice(0, MOST_SERIES).map(([label, samples]) => ({ label, samples }));
  const hasSlopes = rows.some((row) => row.elasticity);
  const body = rows.slice(0, MOST_ROWS).map((row) => {
    const strongest = ranked(row)[0];
    return html(
      "tr",
      {},
      ...swept.map((name) => html("td", {}, constant(row, name))),
      row.error ? html("td", { class: "failed", colspan: 3 }, row.error) : html("td", { class: "value" }, row.text),
      ...(row.error
        ? []
        : [html("td", { class: "interval" }, rowInterval(row)), html("td", { class: "muted" }, guarantee(row))]),
      strongest && html("td", {}, `${strongest[0]}: ${effect(strongest[1])}`),
    );
  });
  return [
    caption(
      `A sweep over ${swept.join(" and ")}: ${rows.length < points ? `${rows.length} of ` : ""}${counted(points, "point")}`,
    ),
    plot({ axis, series, discrete: true }),
    lines.size > MOST_SERIES && caption(`The plot has the first ${MOST_SERIES} of ${lines.size} lines.`),
    table(
      "sweep",
      [...swept, "Value", "Interval", "Guarantee", ...(hasSlopes ? ["Most sensitive to 1% more"] : [])],
      body,
    ),
    rows.length > MOST_ROWS && caption(`The table has the first ${MOST_ROWS} points; the CSV export has all.`),
  ];
}

function sensitivities(row: Row): Child[] {
  const all = ranked(row);
  const largest = Math.abs(Number(all[0]?.[1])) || 1;
  const body = all.slice(0, MOST_ROWS).map(([name, elasticity]) => {
    const bar = html("span", { class: Number(elasticity) < 0 ? "bar less" : "bar" });
    bar.style.width = `${(100 * Math.abs(Number(elasticity))) / largest || 0}%`;
    const derivative = short(row.sensitivity?.[name] ?? "undefined", 4);
    return html(
      "tr",
      {},
      html("td", {}, name),
      html("td", {}, effect(elasticity)),
      html("td", { class: "bars" }, bar),
      html("td", {}, derivative),
    );
  });
  return [caption("Which constant matters most"), table("sensitivity", ["1% more", "gives", "", "Derivative"], body)];
}

/** A marking in each row. In a wide net, only the places that change have a column. */
export function trace(what: string, steps: Step[], play?: () => void): Child[] {
  const shown = steps
    .slice(0, MOST_ROWS)
    .map(({ transition, marking }) => ({ transition, tokens: new Map(Object.entries(marking)) }));
  const marked = [...new Set(shown.flatMap(({ tokens }) => [...tokens.keys()]))];
  const changing = marked.filter((place) =>
    shown.some(({ tokens }) => tokens.get(place) !== shown[0]?.tokens.get(place)),
  );
  const places = marked.length <= MOST_COLUMNS ? marked : changing.slice(0, MOST_COLUMNS);
  const body = shown.map(({ transition, tokens }, index) =>
    html(
      "tr",
      {},
      html("td", { class: "muted" }, String(index)),
      html("td", {}, transition ?? html("span", { class: "muted" }, "initially")),
      ...places.map((place) => {
        const changed = index > 0 && tokens.get(place) !== shown[index - 1]?.tokens.get(place);
        return html("td", { class: changed ? "changed" : "muted" }, String(tokens.get(place) ?? (changed ? 0 : "·")));
      }),
    ),
  );
  const isCut = places.length < marked.length || shown.length < steps.length;
  return [
    caption(
      `${what}: ${counted(steps.length - 1, "firing")}`,
      play && html("button", { click: play }, "Step through in the net"),
    ),
    table("trace", ["", "Fired", ...places], body),
    isCut &&
      caption(
        `The table has ${places.length} of ${counted(marked.length, "marked place")} and ${shown.length} of ${counted(steps.length, "marking")}.`,
      ),
  ];
}

function single(row: Row, play?: (steps: Step[]) => void): Child[] {
  const steps = row.trace;
  return [
    ...row.notes.map((note) => caption(note)),
    ...(row.curve ? curve(row.curve, row) : []),
    ...(steps
      ? trace(
          row.value === true ? "A shortest witness" : "A shortest counterexample",
          steps,
          play && (() => play(steps)),
        )
      : []),
    ...(ranked(row).length > 0 ? sensitivities(row) : []),
  ];
}

export function figures(
  { name, formula, rows, stale }: Property,
  results: Results,
  play: (steps: Step[]) => void,
): HTMLElement | null {
  const [first] = rows;
  if (!first) return null;
  // A stale value may stem from a sweep that the text no longer has, or the other way round.
  const swept = stale && rows.length > 1 && results.swept.length === 0 ? Object.keys(first.constants) : results.swept;
  const isSweep = swept.length > 0 && swept.every((constant) => constant in first.constants);
  const parts = isSweep
    ? sweep(rows, { ...results, swept, points: stale ? rows.length : results.points })
    : single(first, play);
  if (parts.length === 0) return null;
  return html("section", { class: stale && "stale" }, html("h2", {}, name ?? formula, stale && " (stale)"), ...parts);
}
