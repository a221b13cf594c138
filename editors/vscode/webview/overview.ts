// The overview of a net: each place's mean over time and in the long run, and each transition's throughput.

import type { ResultsAction, ResultsView } from "../src/messages.ts";
import type { Overview, OverviewValues, Row } from "../src/protocol.ts";
import { type Chart, curveSamples } from "./chart.ts";
import { caption, html, type Memo, setChildren, table } from "./dom.ts";
import { valueCells } from "./figures.ts";
import { post } from "./host.ts";
import { counted, short } from "./numbers.ts";
import { Plot } from "./plot.ts";

const send: (action: ResultsAction) => void = post;

/** One cause that all rows share is given once. */
function longRun(kind: string, heads: [string, string], rows: [name: string, row: Row][]): HTMLElement | null {
  const causes = new Set(rows.map(([, row]) => row.error));
  const [cause] = causes;
  if (causes.size === 1 && cause) return html("p", { class: "failed" }, `${heads[1]}: ${cause}`);
  const body = rows.map(([name, row]) => html("tr", {}, html("td", {}, name), ...valueCells(row)));
  return rows.length > 0 ? table(kind, [...heads, "Interval", "Guarantee"], body) : null;
}

function parts(
  { horizon, places, transitions, omitted }: OverviewValues,
  heading: Pick<Chart, "title" | "subtitle">,
  plot: Plot,
): (HTMLElement | null)[] {
  const series = places.map(({ name, course }) => ({ label: name, cells: [name], samples: curveSamples(course) }));
  const causes = new Set(places.flatMap(({ course }) => course.error ?? []));
  return [
    plot.show(`The mean of each place up to time ${short(horizon)}`, {
      name: "overview",
      ...heading,
      axis: "time",
      quantity: "mean tokens",
      isProbability: false,
      scale: "linear",
      keys: ["place"],
      series: series.filter(({ samples }) => samples.length > 0),
      discrete: false,
    }),
    ...[...causes].slice(0, 3).map((cause) => html("p", { class: "failed" }, `Mean over time: ${cause}`)),
    longRun(
      "means",
      ["Place", "Mean in the long run"],
      places.map(({ name, long_run }) => [name, long_run]),
    ),
    longRun(
      "throughputs",
      ["Transition", "Throughput"],
      transitions.map(({ name, throughput }) => [name, throughput]),
    ),
    omitted > 0
      ? caption(`The net is large, so ${counted(omitted, "node")} ${omitted === 1 ? "is" : "are"} left out.`)
      : null,
  ];
}

/** With `isAlone`, the net has no property, and the overview is the thing to do. */
export function overviewSection(
  { uri, file, results }: ResultsView,
  overview: Overview,
  isAlone: boolean,
  memo: Memo,
): HTMLElement {
  const { status, title, problem, stale, values } = overview;
  const isActive = status === "running" || status === "queued";
  const section = memo.get(["overview", uri], () => html("section"));
  const plot = memo.get(["overview plot", uri], () => new Plot(`overview ${uri}`));
  const isOffer = !values && !isActive;
  section.className = `overview ${stale ? "stale" : ""} ${isOffer && isAlone ? "offer" : ""}`;
  const label = isActive ? "Cancel" : values ? "Run" : "Compute the overview";
  const heading = memo.get(["overview heading", uri], () => html("div", { class: "heading" }));
  setChildren(heading, [
    html("h2", {}, "Overview", stale && " (stale)"),
    isActive && html("span", { class: "muted" }, title.replace(" · cancel", "")),
    memo.get(["overview button", uri, label, isAlone, status === "blocked"], () => {
      const click = (): void => send({ type: isActive ? "stop" : "overview", uri });
      return html(
        "button",
        { class: isOffer && isAlone ? "primary" : "link action", disabled: status === "blocked", click },
        label,
      );
    }),
  ]);
  // A net that lacks a value borrows it, and its header says from where.
  const borrowed = / \(values of .*\)$/.exec(results.header ?? "")?.[0] ?? "";
  const saved = {
    title: `Overview of ${file}${stale ? " (stale)" : ""}`,
    subtitle: `The mean of each place over time${borrowed}`,
  };
  const cause = problem ?? (status === "failed" ? title : null);
  setChildren(section, [
    heading,
    isOffer &&
      caption(
        `${isAlone ? "This net has no properties yet. The overview needs none: it has each" : "Each"} place's mean over time and in the long run, and each transition's throughput.`,
      ),
    cause !== null && html("p", { class: "failed" }, cause),
    ...(values ? memo.get([uri, saved, values], () => parts(values, saved, plot)) : []),
  ]);
  return section;
}
