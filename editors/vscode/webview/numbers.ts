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

/** So many digits tell any two doubles apart. */
const ALL_DIGITS = 17;

/** How many nines follow the point, roughly. A probability near 1 is read by the digits after them. */
function nines(value: Real): number {
  return typeof value === "number" && value >= 0.999 && value < 1 ? Math.floor(-Math.log10(1 - value)) : 0;
}

/** Rounded up if `outward` is 1, and down if it is -1. */
function directed(value: Real, digits: number, outward: number): string {
  if (typeof value === "string" || !Number.isFinite(value)) return short(String(value).replace("Infinity", "inf"));
  const nearest = Number(value.toPrecision(digits));
  if ((nearest - value) * outward >= 0) return short(nearest, ALL_DIGITS);
  // The step is taken on the decimal digits, since a sum of doubles could round it away.
  const [mantissa = "", exponent] = value.toExponential(digits - 1).split("e");
  const stepped = BigInt(mantissa.replace(".", "")) + BigInt(outward);
  // Just below a power of ten, the last digit is worth a tenth as much.
  const isShorter = String(stepped).replace("-", "").length < digits;
  return short(
    Number(`${stepped}${isShorter ? "9" : ""}e${Number(exponent) - digits + (isShorter ? 0 : 1)}`),
    ALL_DIGITS,
  );
}

/** Rounded outward, so that the printed interval holds the given one. */
export function interval(low: Real, high: Real): string {
  const wanted =
    typeof low === "number" && typeof high === "number" ? Math.max(sharedDigits(low, high) + 2 || 6, 3) : 6;
  const most = Math.max(10, nines(low) + 6, nines(high) + 6);
  const end = (value: Real, outward: number): string =>
    directed(value, Math.min(Math.max(wanted, nines(value) + 3), most, ALL_DIGITS), outward);
  return `[${end(low, -1)}, ${end(high, 1)}]`;
}

/** With no more digits than its interval supports. */
export function supported(value: number, low: number, high: number): string {
  const most = Math.min(Math.max(6, nines(value) + 3), ALL_DIGITS);
  return short(value, Math.min(Math.max(sharedDigits(low, high) + 1, 2), most) || 2);
}

/** The `low` and `high` of an estimate can exclude the true value, so they are neither printed nor drawn. */
export function hasInterval(row: Row): boolean {
  return row.guarantee === "proved" || row.guarantee === "confidence";
}

export function rowInterval(row: Row): string {
  return hasInterval(row) && row.low !== null && row.high !== null ? interval(row.low, row.high) : "";
}

export function guarantee(row: Row): string {
  if (row.guarantee === "estimate") return "estimate, no error bound";
  if (row.guarantee !== "confidence") return row.guarantee ?? "";
  return `${short(100 * (row.confidence ?? 0), 12)}% confidence${row.low === null ? "" : " interval"}`;
}

export function counted(count: number | string, noun: string): string {
  return `${String(count).replace(/\B(?=(\d{3})+$)/g, ",")} ${noun}${String(count) === "1" ? "" : "s"}`;
}
