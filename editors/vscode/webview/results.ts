// The results page: a table of the properties, and below it the figures of each.

import type { ResultsAction, ResultsView } from "../src/messages.ts";
import type { Property, Row, Step } from "../src/protocol.ts";
import { html, Memo, post, serve, setChildren, table } from "./dom.ts";
import { figures, trace } from "./figures.ts";
import { counted, guarantee, rowInterval, short } from "./numbers.ts";

const send: (action: ResultsAction) => void = post;
const play = (steps: Step[]): void => send({ type: "play", steps });

const title = html("h1");
const header = html(
  "header",
  {},
  title,
  html("button", { click: () => send({ type: "runAll" }) }, "Run all"),
  html("button", { click: () => send({ type: "export" }) }, "Export CSV"),
);
const summary = table("properties", ["Property", "Value", "Guarantee", ""], []);
const main = html("main");
const memo = new Memo();
document.body.append(header, main);

function method(row: Row): string {
  const facts = [row.engine, row.method, row.states && counted(row.states, "state"), `${short(row.seconds, 2)} s`];
  return facts.filter(Boolean).join(" · ");
}

/** The button outlives the progress beside it, or a click could fall between two updates. */
function line(uri: string, property: Property): HTMLElement {
  const { name, formula, range, status, stale, problem, rows } = property;
  const isActive = status === "running" || status === "queued";
  const row = rows.length === 1 ? rows[0] : undefined;
  const cause = problem ?? row?.error;
  const value = property.title.replace(" · cancel", "").replace("▶ run", "not run");
  const verdict = typeof row?.value === "boolean" && !stale ? `holds-${String(row.value)}` : "";
  const tr = memo.get(["line", uri, range], () => html("tr"));
  tr.className = stale ? "stale" : "";
  setChildren(tr, [
    memo.get(["name", uri, range, name, formula], () =>
      html(
        "td",
        {},
        html(
          "button",
          { class: "link", title: "Go to the source", click: () => send({ type: "reveal", uri, range }) },
          name ?? html("code", {}, formula),
        ),
        name !== null && html("code", { class: "muted" }, formula),
      ),
    ),
    ...(cause && !stale && !isActive && status !== "notRun"
      ? [html("td", { class: "failed", colspan: 2 }, cause)]
      : [
          html("td", { class: `value ${verdict}` }, value),
          row?.guarantee
            ? html(
                "td",
                { title: method(row) },
                html("div", { class: "interval" }, rowInterval(row)),
                html("div", { class: "muted" }, `${guarantee(row)} · ${row.engine ?? ""}`),
              )
            : html("td"),
        ]),
    memo.get(["button", uri, range, isActive, status === "blocked"], () => {
      const click = (): void => send({ type: isActive ? "cancel" : "run", uri, range });
      return html(
        "td",
        {},
        html("button", { class: "link action", disabled: status === "blocked", click }, isActive ? "Cancel" : "Run"),
      );
    }),
  ]);
  return tr;
}

serve(({ file, uri, results }: ResultsView) => {
  const { header: size, deadlock, properties, swept, points } = results;
  title.textContent = file;
  const body = summary.querySelector("tbody");
  if (body)
    setChildren(
      body,
      properties.map((property) => line(uri, property)),
    );
  const hint =
    size === null ? "This file has no properties yet." : "Open a property file of this net to see its values here.";
  const parts = [
    size === null
      ? null
      : html(
          "p",
          { class: "size" },
          size.replace("▶ count states", "states not counted").replace("▶ run", "not run").replace(" · cancel", ""),
        ),
    deadlock &&
      memo.get(deadlock, () =>
        html("section", {}, ...trace("A shortest way to a deadlock", deadlock, () => play(deadlock))),
      ),
    properties.length > 0 ? summary : html("p", { class: "muted" }, hint),
    ...properties.map((property, index) => {
      const { name, formula, stale, rows } = property;
      return memo.get([index, name, formula, stale, rows, swept, points], () => figures(property, results, play));
    }),
  ];
  setChildren(
    main,
    parts.filter((part) => part !== null),
  );
  memo.endRound();
});
