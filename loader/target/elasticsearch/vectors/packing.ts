import { z } from "zod";
import { startFinderOf } from "../../../json/json-text.ts";
import { scratchCore } from "../../../wasm/core.ts";

/** The fields whose vectors are sent as base64 of 32-bit floats, which a server reads much faster than text. */
export const packedVectors = z.object({
  littleEndian: z.boolean(),
  fields: z.array(z.object({ path: z.string(), dimensions: z.number() })),
});
export type PackedVectors = z.output<typeof packedVectors>;

/** An array whose numbers take more than this on average stays as it is. */
const MAX_NUMBER_BYTES = 64;

/**
 * Gives the function that packs a valid document's vectors. A value that is anything but the right count of numbers stays
 * as it is, for the server to judge.
 */
export function vectorPacker({ littleEndian, fields }: PackedVectors): (body: Buffer) => Buffer {
  const packers = fields.map(({ path, dimensions }) => ({ find: startFinderOf(path), dimensions }));
  return (body) =>
    packers.reduce((json, { find, dimensions }) => {
      const start = find(json);
      const array = start < 0 ? undefined : readFloats(json, start, dimensions);
      if (!array) return json;
      const text = `"${(littleEndian ? array.floats : array.floats.swap32()).toString("base64")}"`;
      const packed = Buffer.allocUnsafe(json.length - array.length + text.length);
      json.copy(packed, 0, 0, start);
      json.copy(packed, start + packed.write(text, start, "latin1"), start + array.length);
      return packed;
    }, body);
}

/** The floats are little-endian, and last until the core is next used. `length` is that of the array's text. */
function readFloats(json: Buffer, start: number, dimensions: number): { floats: Buffer; length: number } | undefined {
  const core = scratchCore((4 + MAX_NUMBER_BYTES) * dimensions);
  const text = core.start + 4 * dimensions;
  const copied = json.copy(core.bytes, text, start, start + MAX_NUMBER_BYTES * dimensions);
  const length = core.readFloats(text, copied, core.start, dimensions);
  return length > 0 ? { floats: core.bytes.subarray(core.start, text), length } : undefined;
}
