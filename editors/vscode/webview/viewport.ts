// The window on the drawing: zoom, and moving by a drag.

import { html } from "./dom.ts";
import type { Drawing } from "./drawing.ts";

/** A net that would be smaller than this to fit is scrolled instead. */
const READABLE_ZOOM = 0.7;
const [LEAST_ZOOM, MOST_FITTING_ZOOM, MOST_ZOOM] = [0.05, 1.4, 4];
const STEP = 1.25;

export class Viewport {
  readonly element = html("main");
  private readonly percent = html("button", { class: "percent", title: "Actual size", click: () => this.zoomTo(1) });
  readonly buttons = [
    html("button", { "aria-label": "Zoom out", click: () => this.zoomTo(this.zoom / STEP) }, "−"),
    this.percent,
    html("button", { "aria-label": "Zoom in", click: () => this.zoomTo(this.zoom * STEP) }, "+"),
    html("button", { click: () => this.choose("fit") }, "Fit"),
  ];
  private drawing: Drawing | undefined;
  /** Unset until the user zooms. */
  private chosen: number | "fit" | undefined;

  constructor() {
    const { element } = this;
    new ResizeObserver(() => this.choose(this.chosen)).observe(element, { box: "border-box" });
    element.addEventListener(
      "wheel",
      (event) => {
        if (!event.ctrlKey && !event.metaKey) return;
        event.preventDefault();
        this.zoomTo(this.zoom * Math.exp(-event.deltaY / 400), event);
      },
      { passive: false },
    );
    element.addEventListener("pointermove", (event) => {
      if (event.buttons === 1 && event.pointerType === "mouse") element.scrollBy(-event.movementX, -event.movementY);
    });
  }

  show(drawing: Drawing, keepsZoom: boolean): void {
    this.drawing = drawing;
    this.choose(keepsZoom ? this.chosen : undefined);
    const { element } = this;
    element.replaceChildren(drawing.element);
    if (!keepsZoom) element.scrollTo((element.scrollWidth - element.clientWidth) / 2, 0);
  }

  private get zoom(): number {
    if (typeof this.chosen === "number") return this.chosen;
    const { width = 1, height = 1 } = this.drawing ?? {};
    const { offsetWidth, offsetHeight } = this.element;
    const fitting = Math.min((offsetWidth - 2) / width, (offsetHeight - 4) / height, MOST_FITTING_ZOOM);
    return Math.max(fitting, this.chosen === "fit" ? 0.001 : READABLE_ZOOM);
  }

  private choose(chosen: Viewport["chosen"]): void {
    this.chosen = chosen;
    if (!this.drawing) return;
    const [{ element, width, height }, zoom] = [this.drawing, this.zoom];
    element.style.width = `${width * zoom}px`;
    element.style.height = `${height * zoom}px`;
    this.percent.textContent = `${Math.round(100 * zoom)}%`;
  }

  /** What is under the pointer, or else in the middle, stays there. */
  private zoomTo(zoom: number, pointer?: MouseEvent): void {
    if (!this.drawing) return;
    const frame = this.element.getBoundingClientRect();
    const { x, y } = pointer ?? { x: frame.x + frame.width / 2, y: frame.y + frame.height / 2 };
    const before = this.drawing.element.getBoundingClientRect();
    this.choose(Math.min(Math.max(zoom, LEAST_ZOOM), MOST_ZOOM));
    const after = this.drawing.element.getBoundingClientRect();
    const ratio = after.width / before.width;
    this.element.scrollBy(after.x + (x - before.x) * ratio - x, after.y + (y - before.y) * ratio - y);
  }
}
