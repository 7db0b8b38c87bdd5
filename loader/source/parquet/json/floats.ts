import { newCore } from "../../../wasm/core.ts";
import type { ColumnCursor } from "../pages/column-cursor.ts";
import { type JsonOutput, NULL } from "./json-output.ts";
import { writeDouble } from "./numbers.ts";

// 32-bit floats, with the shortest digits that give the same float. Where there are two such, or they lie half way to
// the next float, one has the digits of the double. The core writes those of a usual size.

const COMMA = 0x2c;
const AT_ONCE = 1024;
const MAX_TEXT_BYTES = 16;

const core = newCore((4 + MAX_TEXT_BYTES) * AT_ONCE);
const floats = new Float32Array(core.bytes.buffer, core.start, AT_ONCE);
const textStart = core.start + 4 * AT_ONCE;

export function writeFloat(out: JsonOutput, value: number): void {
  floats[0] = value;
  writeWithCommas(out, 1);
  out.dropLastByte();
}

/** Writes the cursor's next value, and those after it in a list of this repetition level. Embeddings are such lists. */
export function writeFloatList(out: JsonOutput, cursor: ColumnCursor, repetition: number): void {
  let count = 0;
  do {
    const isPresent = cursor.takeValue();
    if (isPresent) floats[count++] = cursor.values.view.getFloat32(cursor.start, true);
    if (isPresent && count < AT_ONCE) continue;
    writeWithCommas(out, count);
    count = 0;
    if (isPresent) continue;
    out.literal(NULL);
    out.byte(COMMA);
  } while (cursor.repetition >= repetition);
  writeWithCommas(out, count);
  out.dropLastByte();
}

/** Writes the first of `floats`, each with a comma after it. */
function writeWithCommas(out: JsonOutput, count: number): void {
  for (let at = 0; at < count; at++) {
    const result = core.writeFloats(core.start + 4 * at, count - at, textStart);
    out.range(core.bytes, textStart, textStart + (result >> 12));
    at += result & 0xfff;
    if (at === count) return;
    const value = floats[at] ?? 0;
    writeDouble(out, value !== 0 && Number.isFinite(value) ? Math.sign(value) * shortestFloat(Math.abs(value)) : value);
    out.byte(COMMA);
  }
}

function shortestFloat(size: number): number {
  const isPowerOfTwo = Number.isInteger(Math.log2(size));
  for (let digits = size < 2 ** -126 ? 0 : 5; ; digits++) {
    const text = size.toExponential(digits);
    const nearest = Number(text);
    const mirrored = 2 * nearest - size;
    const isHalfWay = Math.fround(mirrored) === mirrored && Math.fround(nearest) !== nearest;
    if (isHalfWay && [size, mirrored].includes(Math.fround(nearest))) return size;
    if (Math.fround(nearest) === size) return isTie(size, digits) ? size : nearest;
    // Floats are twice as far apart above a power of two as below it.
    const above = isPowerOfTwo && (nearest + 10 ** (Number(text.split("e")[1]) - digits)).toExponential(digits);
    if (above && Math.fround(Number(above)) === size) return Number(above);
  }
}

/** Whether the number's digits after these are exactly a 5. */
function isTie(size: number, digits: number): boolean {
  const longer = size.toExponential(digits + 1);
  return longer.includes("5e") && Number(longer) === size;
}
