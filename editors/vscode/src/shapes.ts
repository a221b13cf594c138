// The sizes, in pixels, that the layout reserves and the drawing fills.

import type { Arc, Transition } from "./protocol.ts";

export const PLACE_RADIUS = 15;
export const TRANSITION_WIDTH = 30;
export const LABEL_GAP = 6;

export function transitionHeight({ kind }: Transition): number {
  return kind === "immediate" ? 6 : 14;
}

export function leadsToPlace({ kind }: Arc): boolean {
  return kind === "output" || kind === "assign";
}

/** A tooltip has the whole text. */
export function clipped(text: string, length = 24): string {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}

export function arcLabel({ kind, label }: Arc): string {
  return label === null ? "" : clipped(kind === "assign" ? `= ${label}` : label, 14);
}

export function rateLabel({ label }: Transition): string {
  return clipped(label, 16);
}
