// Saves a plot or a drawing as a file that needs neither the page nor its theme.

import { html, svg } from "./dom.ts";
import { plead } from "./host.ts";

const PNG_ZOOM = 3;
/** Chromium refuses a canvas that is much larger. */
const [LONGEST_SIDE, MOST_PIXELS] = [16_000, 60e6];

/** What the style sheet may set, and the value that needs no attribute at the root. */
const PAINT = {
  fill: "#000000",
  "fill-opacity": "1",
  stroke: "none",
  "stroke-width": "1",
  "stroke-dasharray": "none",
  "stroke-linejoin": "miter",
  "font-size": "",
  "font-weight": "400",
  "text-anchor": "start",
};
type Paint = Record<string, string>;

/** In the oldest notation, which every program reads. */
function plain(value: string): string {
  const colour = /^rgb\((\d+), (\d+), (\d+)\)$/.exec(value)?.slice(1);
  if (colour) return `#${colour.map((part) => Number(part).toString(16).padStart(2, "0")).join("")}`;
  return value === "rgba(0, 0, 0, 0)" ? "none" : value.replaceAll("px", "");
}

/** A copy with its styles as attributes, and without what only serves the page. */
function frozen(element: Element, inherited: Paint): Element[] {
  const style = getComputedStyle(element);
  if (element.tagName === "title" || (style.display === "none" && element.tagName !== "defs")) return [];
  const copy = element.cloneNode() as Element;
  for (const name of copy.getAttributeNames())
    if (/^(class|role|tabindex|style|aria-|data-)/.test(name)) copy.removeAttribute(name);
  const paint = Object.fromEntries(Object.keys(PAINT).map((name) => [name, plain(style.getPropertyValue(name))]));
  for (const [name, value] of Object.entries(paint)) if (value !== inherited[name]) copy.setAttribute(name, value);
  if (element.tagName !== "text") {
    copy.append(...[...element.children].flatMap((child) => frozen(child, paint)));
    return [copy];
  }
  // XML has no way to write these.
  copy.textContent = element.textContent.replace(/[\p{Cc}\p{Cs}\uFFFE\uFFFF]/gu, " ");
  if (paint.stroke === "none") return [copy];
  // Few programs know `paint-order`, so the rim that keeps lines off a label is a text of its own.
  const rim = copy.cloneNode(true) as Element;
  copy.setAttribute("stroke", "none");
  return [rim, copy];
}

/** `picture` has a view box, and is not on the page. */
function standalone(picture: SVGSVGElement): { source: string; width: number; height: number } {
  const { x, y, width, height } = picture.viewBox.baseVal;
  const paper = html("div", { class: "paper" }, picture);
  document.body.append(paper);
  const parts = [...picture.children].flatMap((child) => frozen(child, PAINT));
  paper.remove();
  const root = svg(
    "svg",
    { width, height, viewBox: `${x} ${y} ${width} ${height}`, "font-family": "Helvetica, Arial, sans-serif" },
    svg("rect", { x, y, width, height, fill: "#ffffff" }),
    ...parts,
  );
  return {
    source: `<?xml version="1.0" encoding="UTF-8"?>\n${new XMLSerializer().serializeToString(root)}\n`,
    width,
    height,
  };
}

/** In Base64. */
async function png({ source, width, height }: ReturnType<typeof standalone>): Promise<string> {
  const zoom = Math.min(PNG_ZOOM, LONGEST_SIDE / Math.max(width, height), Math.sqrt(MOST_PIXELS / (width * height)));
  const image = html("img", { src: `data:image/svg+xml,${encodeURIComponent(source)}` });
  await image.decode();
  const canvas = html("canvas", { width: Math.floor(width * zoom), height: Math.floor(height * zoom) });
  canvas.getContext("2d")?.drawImage(image, 0, 0, canvas.width, canvas.height);
  const content = canvas.toDataURL("image/png").split(",")[1];
  if (!content) throw new Error("it is too large; save it as SVG");
  return content;
}

export function pictureButtons(draw: () => [name: string, picture: SVGSVGElement] | undefined): HTMLElement[] {
  return (["svg", "png"] as const).map((format) => {
    const save = async (): Promise<void> => {
      const [name = "", picture] = draw() ?? [];
      if (!picture) return;
      const file = standalone(picture);
      plead({ type: "save", name, format, content: format === "svg" ? file.source : await png(file) });
    };
    const click = (): void =>
      void save().catch((error: unknown) =>
        plead({ type: "complain", message: `the picture could not be made: ${String(error)}` }),
      );
    return html("button", { title: `Save the picture as ${format.toUpperCase()}`, click }, format.toUpperCase());
  });
}
