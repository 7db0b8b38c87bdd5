import { ZSTDDecoder } from "zstddec/stream";
import { MIB } from "../limits.ts";

// Node 20 has no zstd. zstddec ships the reference decoder as WebAssembly, which verifies checksums. Its own wrapper
// takes no asynchronous input and loops for ever on damaged data, so the decoder's C interface is called directly.
interface Libzstd {
  memory: { buffer: ArrayBuffer };
  malloc(size: number): number;
  free(pointer: number): void;
  ZSTD_createDCtx(): number;
  ZSTD_freeDCtx(context: number): void;
  ZSTD_decompressStream(context: number, output: number, input: number): number;
}

const BUFFER_BYTES = MIB;
/** ZSTD_inBuffer and ZSTD_outBuffer are each three 32-bit words: pointer, size and position. */
const STRUCT_BYTES = 12;
const WINDOW_TOO_LARGE = -16;

const library = new Promise<Libzstd>((resolve, reject) => {
  const decoder = new ZSTDDecoder();
  const start = decoder._init;
  decoder._init = (source: { instance: { exports: Libzstd } }) => {
    start(source);
    resolve(source.instance.exports);
  };
  decoder.init().catch(reject);
});

export async function* unzstd(chunks: AsyncIterable<Buffer> | Buffer[]): AsyncGenerator<Buffer> {
  const zstd = await library;
  const context = zstd.ZSTD_createDCtx();
  const structs = zstd.malloc(2 * STRUCT_BYTES + 2 * BUFFER_BYTES);
  const input = structs + 2 * STRUCT_BYTES;
  const output = input + BUFFER_BYTES;
  // Create the view on each use, because any call may grow the WebAssembly memory and detach older views.
  const words = () => new Uint32Array(zstd.memory.buffer, structs, 6);
  let inFrame = false;

  function* decode(part: Buffer): Generator<Buffer> {
    new Uint8Array(zstd.memory.buffer).set(part, input);
    for (let consumed = 0, produced = 0; consumed < part.length || (inFrame && produced === BUFFER_BYTES); ) {
      words().set([input, part.length, consumed, output, BUFFER_BYTES, 0]);
      const result = zstd.ZSTD_decompressStream(context, structs + STRUCT_BYTES, structs);
      if (result === WINDOW_TOO_LARGE) throw new Error("it needs a window over 128 MiB, as zstd --long can");
      if (result < 0) throw new Error(`zstd error ${-result}`);
      inFrame = result > 0;
      [, , consumed = 0, , , produced = 0] = words();
      yield Buffer.from(zstd.memory.buffer.slice(output, output + produced));
    }
  }

  try {
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length; at += BUFFER_BYTES) yield* decode(chunk.subarray(at, at + BUFFER_BYTES));
    }
    if (inFrame) throw new Error("unexpected end of file");
  } finally {
    zstd.ZSTD_freeDCtx(context);
    zstd.free(structs);
  }
}
