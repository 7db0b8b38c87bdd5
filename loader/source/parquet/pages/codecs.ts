import zlib from "node:zlib";
import { uncompressSnappy } from "./snappy.ts";

/** `size` is what the page's header says that it holds. */
export type Decompress = (input: Buffer, size: number) => Buffer;
type Codec = (input: Buffer, size: number) => Uint8Array;

const inOnePiece = (size: number) => ({ chunkSize: Math.max(64, size + 1), maxOutputLength: size });
const inJavaScript = () => import("hyparquet-compressors");

/** By Parquet's number for each. */
const CODECS: Record<number, () => Promise<Codec>> = {
  0: async () => (input) => input,
  1: async () => uncompressSnappy,
  2: async () => (input, size) => zlib.gunzipSync(input, inOnePiece(size)),
  4: async () => (input, size) => zlib.brotliDecompressSync(input, inOnePiece(size)),
  5: async () => (await inJavaScript()).decompressLz4,
  async 6() {
    // Node 20 has no zstd.
    const slower = Object.hasOwn(zlib, "zstdDecompressSync") ? undefined : await inJavaScript();
    return (input, size) => slower?.decompressZstd(input) ?? zlib.zstdDecompressSync(input, inOnePiece(size));
  },
  7: async () => (await inJavaScript()).decompressLz4Raw,
};
const LZO = 3;

const loaded = new Map<number, Promise<Codec>>();

/** The function that it gives throws a RangeError for damaged bytes. */
export async function decompressorFor(id: number): Promise<Decompress> {
  const load = CODECS[id];
  if (!load) throw new RangeError(`it is compressed with ${id === LZO ? "LZO" : `the unknown codec ${id}`}`);
  const loading = loaded.get(id) ?? load();
  loaded.set(id, loading);
  const codec = await loading;
  return (input, size) => {
    if (size === 0) return input.subarray(0, 0);
    let output: Uint8Array;
    try {
      output = codec(input, size);
    } catch (cause) {
      throw new RangeError("a page cannot be decompressed", { cause });
    }
    if (output.length !== size && id !== 0) throw new RangeError("a page is not of the size that its header gives");
    return Buffer.from(output.buffer, output.byteOffset, output.length);
  };
}
