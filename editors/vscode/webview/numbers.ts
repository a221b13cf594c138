// Prints numbers without claiming more than is known.

import type { Real, Row } from "../src/protocol.ts";

/** Without trailing zeros, and with an exponent only when very small or large. */
export function short(value: Real, digits = 6): string {
  if (typeof value === "string") return value.replace("inf", "∞");
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return size !== 0 && (size < 1e-4 || size >= 1e7) ? rounded.toExponential().replace("e+", "e") : String(rounded);
}

/** How many leading digits the two ends have in common, roughly. */
function sharedDigits(low: number, high: number): number {
  return low === high ? Infinity : Math.floor(Math.log10(Math.max(Math.abs(low), Math.abs(high)) / (high - low)));
}

/** Rounded outward, so that what is printed still encloses the value. */
export function enclosure(low: Real, high: Real): string {
  const digits =
    typeof low === "number" && typeof high === "number" ? Math.min(Math.max(sharedDigits(low, high) + 2, 3), 10) : 6;
  const end = (value: Real, outward: number): string => {
    if (typeof value === "string") return short(value);
    const nearest = Number(value.toPrecision(digits));
    const unit = 10 ** (Number(value.toExponential().split("e")[1]) - digits + 1);
    return short((nearest - value) * outward < 0 ? nearest + outward * unit : nearest, digits);
  };
  return `[${end(low, -1)}, ${end(high, 1)}]`;
}

/** With no more digits than its enclosure supports. */
export function supported(value: number, low: number, high: number): string {
  return short(value, Math.min(Math.max(sharedDigits(low, high) + 1, 2), 6) || 2);
}

export function guarantee(row: Row): string {
  return row.guarantee === "confidence" ? `${short(100 * (row.confidence ?? 0))}% confidence` : (row.guarantee ?? "");
}

export function counted(count: number | string, noun: string): string {
  return `${String(count).replace(/\B(?=(\d{3})+$)/g, ",")} ${noun}${String(count) === "1" ? "" : "s"}`;
}
