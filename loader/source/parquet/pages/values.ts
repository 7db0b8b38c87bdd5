import { MIB } from "../../limits.ts";
import { endsEarly } from "./bit-packing.ts";

/** Decoded, a page may take up to this. Writers aim at 1 MiB, though some put a whole column chunk in one page. */
export const MAX_PAGE_BYTES = 2000 * MIB;

/** A page's values that are not null, as they are in the encoding PLAIN, but with a byte for each boolean. */
export interface Values {
  bytes: Buffer;
  view: DataView;
  /** The length of `bytes`, which is slower to ask for. */
  size: number;
  count: number;
  /** The bytes in each value, or 0 when value n lies from `offsets[n] + gap` up to `offsets[n + 1]`. */
  width: number;
  offsets: Int32Array;
  gap: number;
  /** The bytes in the longest value. Only those in the encoding PLAIN, as dictionaries are, give it. */
  longest: number;
}

const NO_OFFSETS: Int32Array = new Int32Array(1);

export function valuesOf(bytes: Buffer, count: number, width: number, offsets = NO_OFFSETS, gap = 0): Values {
  if (count * width > bytes.length) throw endsEarly();
  const size = bytes.length;
  return {
    bytes,
    view: new DataView(bytes.buffer, bytes.byteOffset, size),
    size,
    count,
    width,
    offsets,
    gap,
    longest: width,
  };
}

export const NO_VALUES = valuesOf(Buffer.alloc(0), 0, 0);

/** Value n lies from `startOf` up to `endOf`. */
export function startOf({ width, offsets, gap }: Values, n: number): number {
  return width > 0 ? n * width : (offsets[n] ?? 0) + gap;
}

export function endOf({ width, offsets }: Values, n: number): number {
  return width > 0 ? (n + 1) * width : (offsets[n + 1] ?? 0);
}
