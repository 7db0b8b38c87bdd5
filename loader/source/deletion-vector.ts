import { crc32 } from "node:zlib";

// Delta and Iceberg store a deletion vector in the same way. These throw a RangeError for a damaged one.

/**
 * The offset of the Roaring bitmap, by magic number. The portable format has a count and a key before it, and the older
 * format a count and a size.
 */
const BITMAP_START = new Map([
  [1681511377, 16],
  [1681511376, 12],
]);

/** In a file, a vector has its size before it and its checksum after it. */
export function unframeVector(framed: Buffer): Buffer {
  const data = framed.subarray(4, -4);
  if (framed.readUInt32BE() !== data.length || framed.readUInt32BE(4 + data.length) !== crc32(data))
    throw new RangeError("its checksum is wrong");
  return data;
}

/** The positions that a vector removes from a file with this many rows, in order. */
export async function decodeVector(data: Buffer, cardinality: number, rows: number): Promise<Uint32Array> {
  const positions = await decodeBitmap(data, cardinality);
  if ((positions.at(-1) ?? -1) >= rows) throw new RangeError("it does not fit its file");
  return positions;
}

/** Decodes a 64-bit Roaring bitmap. Only its first 32-bit bitmap is read, since no file has 2^32 rows. */
async function decodeBitmap(data: Buffer, cardinality: number): Promise<Uint32Array> {
  const start = BITMAP_START.get(data.readUInt32LE());
  if (start === undefined) throw new RangeError("it is not a bitmap");
  if (data.readUInt32LE(4) === 0 && cardinality === 0) return new Uint32Array();
  const { RoaringBitmap32 } = await import("roaring-wasm");
  let bitmap: InstanceType<typeof RoaringBitmap32> | undefined;
  try {
    bitmap = RoaringBitmap32.deserialize("portable", data.subarray(start));
    if (bitmap.size === cardinality) return bitmap.toUint32Array();
  } catch (cause) {
    throw new RangeError("it is not a Roaring bitmap", { cause });
  } finally {
    bitmap?.dispose();
  }
  throw new RangeError(`it does not have the ${cardinality} positions that the table says`);
}
