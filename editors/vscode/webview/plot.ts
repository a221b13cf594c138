// A plot on the page: the choice of its scale and its lines, the point under the pointer, and saving.

import type { Scale } from "../src/protocol.ts";
import { type Chart, chartCsv, foremost, isComplement, scalesOf, type Series } from "./chart.ts";
import { html, setChildren, svg } from "./dom.ts";
import { COLOURS, drawGraph, drawPage, type Graph, swatch } from "./graph.ts";
import { plead, recall, remember } from "./host.ts";
import { counted, interval, short, supported } from "./numbers.ts";
import { pictureButtons } from "./picture.ts";

const HEIGHT = 220;
const MOST_KEYS = 100;
const SCALE_NAMES: Record<Scale, string> = {
  linear: "Linear",
  log: "Logarithmic",
  complement: "Complement",
  "log-complement": "Complement, logarithmic",
};

/** What the user has set. The rest follows the data. */
interface Choice {
  scale?: Scale;
  lines?: string[];
}

/** It outlives its data, so that its controls stay in hand while points arrive. */
export class Plot {
  private chart: Chart | undefined;
  private choice: Choice;
  private readonly area = html("div", { class: "plot" });
  private readonly about = html("span", { class: "about" });
  private readonly legend = html("div", { class: "legend" });
  private readonly note = html("p", { class: "caption" });
  private readonly scales: HTMLSelectElement = html("select", {
    "aria-label": "Scale",
    change: () => this.choose({ scale: this.scales.value as Scale }),
  });
  private readonly controls = html("span", { class: "controls" }, this.scales);
  private readonly element = html(
    "figure",
    {},
    html("figcaption", { class: "caption" }, this.about, this.controls),
    this.area,
    this.legend,
    this.note,
  );

  constructor(private readonly key: string) {
    this.choice = recall(key) ?? {};
    this.area.style.height = `${HEIGHT}px`;
    new ResizeObserver(() => this.draw()).observe(this.area);
  }

  /** `null` if there is nothing to draw. */
  show(about: string, chart: Chart): HTMLElement | null {
    if (!chart.series.some(({ samples }) => samples.some(Boolean))) return null;
    if (!this.chart) this.addButtons(chart);
    if (chart.isProbability !== this.chart?.isProbability)
      setChildren(
        this.scales,
        scalesOf(chart).map((value) => html("option", { value }, SCALE_NAMES[value])),
      );
    this.chart = chart;
    this.about.textContent = about;
    this.draw();
    return this.element;
  }

  private addButtons(first: Chart): void {
    const chart = (): Chart => this.chart ?? first;
    const csv = (): void => plead({ type: "save", name: chart().name, format: "csv", content: chartCsv(chart()) });
    this.controls.append(
      ...pictureButtons(() => [chart().name, drawPage(chart(), this.lines(chart()), this.scale(chart()))]),
      html("button", { title: "Save the data as CSV", click: csv }, "CSV"),
    );
  }

  private scale(chart: Chart): Scale {
    const offered = scalesOf(chart);
    return [this.choice.scale, chart.scale].find((scale) => scale && offered.includes(scale)) ?? "linear";
  }

  private lines(chart: Chart): Series[] {
    const { lines } = this.choice;
    const applies =
      lines &&
      chart.series.length > 1 &&
      (lines.length === 0 || chart.series.some(({ label }) => lines.includes(label)));
    const labels = new Set(applies ? lines : foremost(chart, COLOURS));
    return chart.series.filter(({ label }) => labels.has(label));
  }

  private choose(choice: Choice): void {
    this.choice = { ...this.choice, ...choice };
    remember(this.key, this.choice);
    this.draw();
  }

  private draw(): void {
    const chart = this.chart;
    if (!chart) return;
    const [scale, lines] = [this.scale(chart), this.lines(chart)];
    if (this.scales.value !== scale) this.scales.value = scale;
    this.drawLegend(chart, lines);
    if (this.area.clientWidth === 0) return;
    const graph = drawGraph(chart, lines, scale, this.area.clientWidth, HEIGHT);
    this.area.replaceChildren(graph.element, pointer(graph, chart, scale));
    // Most curves start at 0, which goes without saying.
    const isOdd = graph.unplaced > (chart.discrete ? 0 : lines.length);
    const notes = [
      lines.length < chart.series.length &&
        `${lines.length} of ${counted(chart.series.length, "line")}; a click on a name shows or hides its line.`,
      isOdd &&
        `This scale leaves out ${counted(graph.unplaced, "point")} at or too near ${isComplement(scale) ? 1 : 0}.`,
    ];
    this.note.textContent = notes.filter(Boolean).join(" ");
  }

  private drawLegend({ series }: Chart, lines: Series[]): void {
    const shown = lines.map(({ label }) => label);
    const listed = series.filter(({ label }, index) => label && (index < MOST_KEYS || shown.includes(label)));
    const content = JSON.stringify([listed.map(({ label }) => label), shown]);
    if (this.legend.dataset.content === content) return;
    this.legend.dataset.content = content;
    const focused = [...this.legend.children].findIndex((key) => key === document.activeElement);
    const keys = listed.map(({ label }) => {
      const index = shown.indexOf(label);
      const click = (): void => this.choose({ lines: index < 0 ? [...shown, label] : shown.toSpliced(index, 1) });
      const sign = svg("svg", { width: 18, height: 8 }, swatch(Math.max(index, 0), 0, 4));
      return html("button", { class: "link key", "aria-pressed": String(index >= 0), click }, sign, label);
    });
    this.legend.replaceChildren(...keys);
    keys[focused]?.focus();
  }
}

/** Gives the tip that shows the nearest point's value. */
function pointer({ element, spots, top, bottom }: Graph, { axis }: Chart, scale: Scale): HTMLElement {
  const [rule, dot, tip] = [
    svg("line", { y1: top, y2: bottom }),
    svg("circle", { r: 4 }),
    html("div", { class: "tip" }),
  ];
  if (spots.length === 0) return tip;
  element.append(svg("g", { class: "pointer" }, rule, dot));
  element.addEventListener("pointermove", (event) => {
    const box = element.getBoundingClientRect();
    const distance = ({ x, y }: Graph["spots"][number]): number =>
      1000 * Math.abs(x + box.left - event.clientX) + Math.abs(y + box.top - event.clientY);
    const { point, label, x, y } = spots.reduce((best, spot) => (distance(spot) < distance(best) ? spot : best));
    const { sample } = point;
    rule.setAttribute("transform", `translate(${x} 0)`);
    dot.setAttribute("transform", `translate(${x} ${y})`);
    const where = [`${axis} = ${short(sample.x)}`, label].filter(Boolean).join(", ");
    const [sign, range] = sample.hasInterval ? ["", `${interval(sample.low, sample.high)} `] : ["≈ ", ""];
    // A double near 1 is known to about 1e-16, however tight its enclosure.
    const rest = supported(point.y, 1 - sample.high - 1e-16, 1 - sample.low + 1e-16);
    tip.replaceChildren(
      html(
        "div",
        {},
        `${where}: `,
        html("b", {}, sign + supported(sample.y, sample.low, sample.high)),
        isComplement(scale) && ` = 1 − ${rest}`,
      ),
      html("div", { class: "muted" }, range + sample.guarantee),
    );
    const left = x > box.width / 2 ? x - tip.offsetWidth - 10 : Math.min(x + 10, box.width - tip.offsetWidth);
    tip.style.left = `${Math.max(0, left)}px`;
    tip.style.top = `${y > HEIGHT / 2 ? y - tip.offsetHeight - 8 : y + 8}px`;
  });
  return tip;
}
