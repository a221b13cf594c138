// A line plot with enclosures and confidence intervals as bands, and the nearest point's value under the pointer.

import { scaleLinear, scaleLog } from "d3-scale";
import { html, svg } from "./dom.ts";
import { interval, short, supported } from "./numbers.ts";

export interface Sample {
  x: number;
  y: number;
  low: number;
  high: number;
  /** If not, `low` and `high` only tell how many digits to print. */
  hasInterval: boolean;
  guarantee: string;
}

export interface Series {
  label: string;
  /** A `null` breaks the line. */
  samples: (Sample | null)[];
}

export interface Chart {
  axis: string;
  series: Series[];
  /** The samples stand for themselves, as in a sweep, and not for a curve through them. */
  discrete: boolean;
}

/** The style sheet has so many colours. */
export const MOST_SERIES = 6;
const HEIGHT = 190;
const MARGIN = { top: 10, right: 28, bottom: 36 };

function extent(values: number[]): [number, number] {
  return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
}

function stretches(samples: (Sample | null)[]): Sample[][] {
  const all: Sample[][] = [[]];
  for (const sample of samples) {
    if (sample) all.at(-1)?.push(sample);
    else all.push([]);
  }
  return all.filter((stretch) => stretch.length > 0);
}

function draw({ axis, series, discrete }: Chart, width: number): Element[] {
  const all = series.flatMap(({ label, samples }) =>
    samples.flatMap((sample) => (sample ? [{ ...sample, label }] : [])),
  );
  const [least, most] = extent(all.map((sample) => sample.y));
  const isLogarithmic = discrete && least > 0 && most / least > 1e3;
  const top = Math.max(
    0,
    extent(
      all.map(({ y, high, hasInterval }) =>
        hasInterval && Number.isFinite(high) ? Math.min(high, y + Math.abs(y) / 4) : y,
      ),
    )[1],
  );
  const y = isLogarithmic
    ? scaleLog().domain([least, most]).nice()
    : scaleLinear()
        // A hair above a round number, such as the enclosure of 1, is not worth another tick.
        .domain([Math.min(0, least), top * 0.9999 || (least < 0 ? 0 : 1)])
        .nice(5);
  y.range([HEIGHT - MARGIN.bottom, MARGIN.top]).clamp(true);
  const yTicks = y.ticks(5).filter((tick) => !isLogarithmic || /^1e/.test(tick.toExponential()));
  const left = 14 + 6.5 * Math.max(...yTicks.map((tick) => short(tick).length), 3);
  const x = scaleLinear(extent(all.map((sample) => sample.x)), [left, width - MARGIN.right]);
  const isWhole = discrete && all.every((sample) => Number.isInteger(sample.x));
  const xTicks = x.ticks(Math.max(2, width / 90)).filter((tick) => !isWhole || Number.isInteger(tick));
  const path = (samples: Sample[], field: "y" | "low" | "high"): string =>
    samples.map((sample) => `${x(sample.x)},${y(Math.max(sample[field], y.domain()[0] ?? 0))}`).join(" ");

  const lines = series.map(({ samples }, index) =>
    svg(
      "g",
      { class: `series series-${index}` },
      ...stretches(samples.map((sample) => (sample?.hasInterval ? sample : null))).map((stretch) =>
        svg("polygon", { class: "band", points: `${path(stretch, "high")} ${path(stretch.toReversed(), "low")}` }),
      ),
      ...stretches(samples).flatMap((stretch) => [
        svg("polyline", { class: "line", points: path(stretch, "y") }),
        ...(discrete && samples.length <= 100
          ? stretch.map((sample) => svg("circle", { cx: x(sample.x), cy: y(sample.y), r: 3 }))
          : []),
      ]),
    ),
  );
  const rule = svg("line", { y1: MARGIN.top, y2: HEIGHT - MARGIN.bottom });
  const dot = svg("circle", { r: 4 });
  const picture = svg(
    "svg",
    { width, height: HEIGHT, role: "img", "aria-label": `The value over ${axis}` },
    ...yTicks.flatMap((tick) => [
      svg("line", { class: "grid", x1: left, x2: width - MARGIN.right, y1: y(tick), y2: y(tick) }),
      svg("text", { class: "tick y", x: left - 7, y: y(tick) }, short(tick)),
    ]),
    ...xTicks.map((tick) => svg("text", { class: "tick x", x: x(tick), y: HEIGHT - MARGIN.bottom + 15 }, short(tick))),
    svg("text", { class: "axis", x: (left + width - MARGIN.right) / 2, y: HEIGHT - 4 }, axis),
    ...lines,
    svg("g", { class: "pointer" }, rule, dot),
  );
  const tip = html("div", { class: "tip" });
  picture.addEventListener("pointermove", (event) => {
    const box = picture.getBoundingClientRect();
    const distance = (sample: Sample): number =>
      1000 * Math.abs(x(sample.x) + box.left - event.clientX) + Math.abs(y(sample.y) + box.top - event.clientY);
    const near = all.reduce((best, sample) => (distance(sample) < distance(best) ? sample : best));
    const [across, down] = [x(near.x), y(near.y)];
    rule.setAttribute("transform", `translate(${across} 0)`);
    dot.setAttribute("transform", `translate(${across} ${down})`);
    const where = [`${axis} = ${short(near.x)}`, near.label].filter(Boolean).join(", ");
    const [sign, range] = near.hasInterval ? ["", `${interval(near.low, near.high)} `] : ["≈ ", ""];
    tip.replaceChildren(
      html("div", {}, `${where}: `, html("b", {}, sign + supported(near.y, near.low, near.high))),
      html("div", { class: "muted" }, range + near.guarantee),
    );
    tip.style.left = `${Math.max(0, across > width / 2 ? across - tip.offsetWidth - 10 : across + 10)}px`;
    tip.style.top = `${down > HEIGHT / 2 ? down - tip.offsetHeight - 8 : down + 8}px`;
  });
  return [picture, tip];
}

/** Is drawn once its width is known. */
export function plot(chart: Chart): HTMLElement | null {
  if (!chart.series.some(({ samples }) => samples.some(Boolean))) return null;
  const area = html("div", { class: "plot" });
  area.style.height = `${HEIGHT}px`;
  new ResizeObserver(() => {
    if (area.clientWidth > 0) area.replaceChildren(...draw(chart, area.clientWidth));
  }).observe(area);
  const keys = chart.series.map(({ label }, index) => label && html("span", { class: `key series-${index}` }, label));
  return html("div", {}, area, html("div", { class: "legend" }, ...keys));
}
