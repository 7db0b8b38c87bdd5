import { concatBuffers } from "../../buffers.ts";
import type { Storage, StoredFile } from "../../storage/storage.ts";
import { MIB } from "../limits.ts";

/** How much of a file's start is read to detect its format, encoding and dialect. */
export const SAMPLE_BYTES = MIB / 4;
const CHUNK_BYTES = 4 * MIB;
const CHUNKS_AHEAD = 2;

/**
 * Reads a file from `start` on. The first reads are small, so that sampling is cheap. Later ones are larger and are
 * prefetched up to `likelyEnd`. The caller may still read past that.
 */
export async function* readChunks(
  storage: Storage,
  file: StoredFile,
  start: number,
  likelyEnd = file.size,
): AsyncGenerator<Buffer> {
  const reads: Promise<Buffer>[] = [];
  let at = start;
  function request(): void {
    const size = Math.max(SAMPLE_BYTES, Math.min(CHUNK_BYTES, 3 * (at - start), likelyEnd - at));
    const read = storage.read(file, at, at + size);
    // A prefetch may never be awaited, and its failure must not become an unhandled rejection.
    read.catch(() => {});
    reads.push(read);
    at += size;
  }
  while (reads.length > 0 || at < file.size) {
    if (reads.length === 0) request();
    while (at - start > MIB && at < Math.min(likelyEnd, file.size) && reads.length <= CHUNKS_AHEAD) request();
    const read = reads.shift();
    if (read) yield await read;
  }
}

/** Returns at least the first `size` bytes, if there are that many, and a stream that still yields every byte. */
export async function peekChunks(
  chunks: AsyncGenerator<Buffer>,
  size: number,
): Promise<[head: Buffer, all: AsyncGenerator<Buffer>]> {
  const taken: Buffer[] = [];
  for (let length = 0; length < size; ) {
    const { done, value } = await chunks.next();
    if (done) break;
    taken.push(value);
    length += value.length;
  }
  const head = concatBuffers(taken);
  async function* all(): AsyncGenerator<Buffer> {
    try {
      yield head;
      yield* chunks;
    } finally {
      await chunks.return(undefined);
    }
  }
  return [head, all()];
}
