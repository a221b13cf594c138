// The results page: a table of the properties, the figures of each, and a net's overview.

import type { ResultsAction, ResultsView, Spot } from "../src/messages.ts";
import type { Property } from "../src/protocol.ts";
import { html, Memo, setChildren } from "./dom.ts";
import { figures, trace } from "./figures.ts";
import { post, serve } from "./host.ts";
import { overviewSection } from "./overview.ts";
import { Plot } from "./plot.ts";
import { summaryTable } from "./summary.ts";

const send: (action: ResultsAction) => void = post;

const title = html("h1");
const toNet = html("button", { title: "Open the net, with the results of all its property files" }, "Net");
const header = html(
  "header",
  {},
  title,
  toNet,
  html("button", { click: () => send({ type: "runAll" }) }, "Run all"),
  html("button", { click: () => send({ type: "export" }) }, "Export CSV"),
);
const main = html("main");
const memo = new Memo();
document.body.append(header, main);

/** What the user has asked for, until it is there to scroll to. */
let awaited: { uri: string; spot: Spot } | undefined;

/** `id` stays the same while the property is edited or moved. */
function section(id: string, property: Property, hasFile: boolean): HTMLElement | null {
  const { name, formula, uri, file, stale, rows, swept, points, quantity, scale, sensitivities } = property;
  const element = memo.get(["section", id], () => html("section"));
  const plot = memo.get(["plot", id], () => new Plot(id));
  const failure = sensitivities?.status === "failed" && sensitivities.problem;
  const parts = memo.get(
    [id, formula, stale, rows, swept, points, quantity, scale, sensitivities?.status, failure],
    () => figures(property, plot, (steps) => send({ type: "play", uri, steps })),
  );
  if (!parts.some(Boolean)) return null;
  element.className = stale ? "stale" : "";
  const heading = html(
    "h2",
    {},
    name ?? formula,
    stale && " (stale)",
    hasFile && html("span", { class: "muted" }, ` ${file}`),
  );
  setChildren(element, [heading, ...parts]);
  return element;
}

function scrollToAwaited({ uri, results }: ResultsView, sections: (HTMLElement | null)[]): void {
  if (awaited?.uri !== uri) {
    awaited = undefined;
    return;
  }
  const { spot } = awaited;
  const index = results.properties.findIndex(
    (own) => spot !== "overview" && own.uri === spot.uri && own.range.start.line === spot.line,
  );
  const lens = spot === "overview" ? results.overview : results.properties[index]?.sensitivities;
  const target = spot === "overview" ? main.querySelector(".overview") : sections[index]?.lastElementChild;
  const isDue = lens?.status === "queued" || lens?.status === "running";
  if (spot === "overview" || !isDue) target?.scrollIntoView({ block: "nearest" });
  if (!isDue) awaited = undefined;
}

// The page is not moved under a user who has gone on to read.
for (const event of ["wheel", "keydown"]) addEventListener(event, () => (awaited = undefined), { passive: true });

serve((view: ResultsView) => {
  const { file, uri, results, spot } = view;
  const { net, header: size, deadlock, properties, overview } = results;
  title.textContent = file;
  toNet.hidden = net === null || size !== null;
  toNet.onclick = () => send({ type: "open", uri: net ?? uri });
  const hasFiles = new Set(properties.map((property) => property.uri)).size > 1;
  const seen = new Map<string, number>();
  const sections = properties.map((property) => {
    const id = `${property.uri} ${property.name ?? property.formula}`;
    seen.set(id, (seen.get(id) ?? 0) + 1);
    return section(`${id} ${seen.get(id) ?? 0}`, property, hasFiles);
  });
  const whole = overview && overviewSection(view, overview, properties.length === 0, memo);
  setChildren(main, [
    size !== null &&
      html(
        "p",
        { class: "size" },
        size.replace("▶ count states", "states not counted").replace("▶ run", "not run").replace(" · cancel", ""),
      ),
    properties.length > 0
      ? summaryTable(file, results, memo)
      : size === null && html("p", { class: "muted" }, "This file has no properties yet."),
    ...sections,
    whole,
    deadlock &&
      memo.get([uri, deadlock], () =>
        html(
          "section",
          {},
          html("h2", {}, "Deadlock"),
          ...trace("A shortest way there", deadlock, () => send({ type: "play", uri, steps: deadlock })),
        ),
      ),
  ]);
  memo.endRound();
  if (spot) awaited = { uri, spot };
  scrollToAwaited(view, sections);
});
