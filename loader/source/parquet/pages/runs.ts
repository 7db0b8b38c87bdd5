import { OVERRUN_BYTES, scratchCore } from "../../../wasm/core.ts";
import { endsEarly } from "./bit-packing.ts";

/** Fills `output`, which holds zeros, from runs that are each repeated or bit-packed: Parquet's RLE. Gives the highest. */
export function decodeRuns(bytes: Buffer, width: number, output: Uint8Array | Uint32Array): number {
  if (width > 32) throw new RangeError(`a page has numbers of ${width} bits`);
  if (width === 0) return 0;
  const { buffer, byteOffset, byteLength, length, BYTES_PER_ELEMENT: size } = output;
  const core = scratchCore(byteLength + bytes.length + OVERRUN_BYTES);
  const input = core.start + byteLength;
  core.bytes.set(bytes, input);
  const highest = core.decodeRuns(input, bytes.length, width, core.start, size, length);
  if (highest < 0) throw endsEarly();
  core.bytes.copy(new Uint8Array(buffer, byteOffset, byteLength), 0, core.start, input);
  return highest;
}

export function countLevel(levels: Uint8Array, wanted: number, highest: number): number {
  if (highest === 0) return levels.length;
  const core = scratchCore(levels.length);
  core.bytes.set(levels, core.start);
  const count = core.countLevel(core.start, levels.length, wanted, highest);
  if (count < 0) throw new RangeError("a page's levels do not match the schema");
  return count;
}
