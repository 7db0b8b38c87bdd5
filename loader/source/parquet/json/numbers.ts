import { type JsonOutput, NULL } from "./json-output.ts";

const MINUS = 0x2d;
const POINT = 0x2e;
export const POWERS_OF_TEN = Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));

/** A 64-bit integer as a number, where that is exact. */
export function safeInt64(view: DataView, at: number): number | undefined {
  const high = view.getInt32(at + 4, true);
  const low = view.getInt32(at, true);
  if (high === low >> 31) return low;
  return Math.abs(high) < 2 ** 20 ? high * 2 ** 32 + (low >>> 0) : undefined;
}

/** A whole number from 0 to 2^53, with zeros before it up to `least` digits. */
function writeDigits(out: JsonOutput, number: number, least: number): void {
  if (number < 2 ** 31) out.digits(number, least);
  else {
    const low = number % 1e9;
    out.digits((number - low) / 1e9, least - 9);
    out.digits(low, 9);
  }
}

export function writeInteger(out: JsonOutput, number: number): void {
  if (number < 0) out.byte(MINUS);
  writeDigits(out, Math.abs(number), 1);
}

/** `unscaled` is a safe integer, and `scale` is at most 22. */
export function writeDecimal(out: JsonOutput, unscaled: number, scale: number): void {
  if (unscaled < 0) out.byte(MINUS);
  const unit = POWERS_OF_TEN[scale] ?? 1;
  const size = Math.abs(unscaled);
  const fraction = size % unit;
  writeDigits(out, (size - fraction) / unit, 1);
  if (scale === 0) return;
  out.byte(POINT);
  writeDigits(out, fraction, scale);
}

/** The shortest digits that give the same double, with a point or an exponent so that dynamic mapping sees a float. */
export function writeDouble(out: JsonOutput, value: number): void {
  const size = Math.abs(value);
  if (size >= 1e-4 && size < 1e16) {
    out.text(String(value));
    if (Number.isInteger(value)) out.text(".0");
  } else if (size === 0) out.text(Object.is(value, -0) ? "-0.0" : "0.0");
  else if (Number.isFinite(value)) out.text(value.toExponential().replace(/(?<=e[+-])\d$/, "0$&"));
  else writeNonFinite(out);
}

export function writeNonFinite(out: JsonOutput): void {
  out.nonFinite++;
  out.literal(NULL);
}
