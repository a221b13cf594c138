// The table of the properties, by file: each value with its change and its guarantee.

import type { ResultsAction } from "../src/messages.ts";
import type { Lens, Override, Property, Results, Row } from "../src/protocol.ts";
import { html, type Memo, setChildren, table } from "./dom.ts";
import { post } from "./host.ts";
import { counted, guarantee, rowInterval, short } from "./numbers.ts";

const send: (action: ResultsAction) => void = post;
const ARROWS = ["▼ ", "", "▲ "];
const summary = table("properties", ["Property", "Value", "Guarantee", ""], []);

function isActive({ status }: Lens): boolean {
  return status === "running" || status === "queued";
}

function method(row: Row): string {
  const facts = [row.engine, row.method, row.states && counted(row.states, "state"), `${short(row.seconds, 2)} s`];
  return facts.filter(Boolean).join(" · ");
}

function valueCell({ title, verdict, change }: Property, colspan: number): HTMLElement {
  return html(
    "td",
    { colspan },
    html(
      "div",
      { class: `value holds-${verdict ?? "none"}` },
      title.replace(" · cancel", "").replace("▶ run", "not run"),
    ),
    change &&
      html(
        "div",
        {
          class: change.direction === 0 ? "change muted" : "change",
          title: change.previous === null ? "Since the last edit" : `Before the last edit: ${change.previous}`,
        },
        (ARROWS[change.direction + 1] ?? "") + change.text,
      ),
  );
}

/** The buttons outlive the progress beside them, or a click could fall between two updates. */
function buttons(property: Property, memo: Memo): HTMLElement {
  const { uri, range, status, sensitivities } = property;
  const [isRunning, isBlocked] = [isActive(property), status === "blocked"];
  const slopes = sensitivities && (isActive(sensitivities) ? "Computing…" : "Sensitivities");
  return memo.get(["buttons", uri, range, isRunning, isBlocked, slopes], () => {
    const button = (type: "run" | "cancel" | "sensitivity", label: string, title?: string): HTMLElement =>
      html(
        "button",
        {
          class: "link action",
          title,
          disabled: isBlocked || label === "Computing…",
          click: () => send({ type, uri, range }),
        },
        label,
      );
    return html(
      "td",
      { class: "actions" },
      isRunning || slopes === "Computing…" ? button("cancel", "Cancel") : button("run", "Run"),
      slopes && button("sensitivity", slopes, "Rank the constants by their effect on this value"),
    );
  });
}

function line(property: Property, memo: Memo): HTMLElement {
  const { name, formula, uri, range, status, stale, problem, rows, points } = property;
  const row = rows.length === 1 && points === 1 ? rows[0] : undefined;
  const cause = problem ?? row?.error;
  const tr = memo.get(["line", uri, range], () => html("tr"));
  tr.className = stale ? "property stale" : "property";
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
    ...(cause && !stale && !isActive(property) && status !== "notRun"
      ? [html("td", { class: "failed", colspan: 2 }, cause)]
      : [
          valueCell(property, row?.guarantee ? 1 : 2),
          row?.guarantee &&
            html(
              "td",
              { title: method(row) },
              html("div", { class: "interval" }, rowInterval(row)),
              html("div", { class: "muted" }, `${guarantee(row)} · ${row.engine ?? ""}`),
            ),
        ]),
    buttons(property, memo),
  ]);
  return tr;
}

function overridden(overrides: Override[]): string {
  return `overrides the net's ${overrides.map(({ name, value }) => `${name} with ${value}`).join(", ")}`;
}

/** `shown` is the file that the page is about. Any other has a heading. */
export function summaryTable(shown: string, { properties, overrides }: Results, memo: Memo): HTMLElement {
  const groups = [...new Map(properties.map(({ uri, file }) => [uri, file]))];
  const heading = (file: string, uri: string | undefined): HTMLElement | null => {
    const own = overrides.filter((override) => override.file === file);
    if (own.length === 0 && file === shown) return null;
    return memo.get(["file", file, uri, own], () => {
      const name = uri
        ? html("button", { class: "link action", click: () => send({ type: "open", uri }) }, file)
        : file;
      const note = own.length > 0 && html("span", { class: "override" }, ` ${overridden(own)}`);
      return html("tr", { class: "file" }, html("td", { colspan: 4 }, name, note));
    });
  };
  const bare = new Set(overrides.map(({ file }) => file).filter((file) => !groups.some(([, own]) => own === file)));
  const body = summary.querySelector("tbody");
  if (body)
    setChildren(body, [
      ...[...bare].map((file) => heading(file, undefined)),
      ...groups.flatMap(([uri, file]) => [
        heading(file, uri),
        ...properties.filter((property) => property.uri === uri).map((property) => line(property, memo)),
      ]),
    ]);
  return summary;
}
