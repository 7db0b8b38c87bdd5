import { isAscii, isUtf8 } from "node:buffer";
import { concatBuffers } from "../../buffers.ts";

const EMPTY = Buffer.alloc(0);

/**
 * A contiguous buffer that slides over a stream of chunks. Only a row that crosses a chunk boundary is copied, with a
 * little of what follows it. After that, the window is a slice of the chunk again.
 */
export class SlidingWindow {
  bytes: Buffer = EMPTY;
  /** Where `bytes` begins in the stream. */
  offset: number;
  /** Whether `bytes` reaches the stream's end. */
  ended = false;
  ascii = true;
  #utf8: boolean | undefined;

  readonly #chunks: AsyncGenerator<Buffer>;
  /** The latest chunk read, and its offset in the stream. The window ends inside it. */
  #chunk: Buffer = EMPTY;
  #chunkOffset: number;

  constructor(chunks: AsyncGenerator<Buffer>, offset: number) {
    this.#chunks = chunks;
    this.offset = offset;
    this.#chunkOffset = offset;
  }

  /** Moves the window forward to `offset`, and fills it with at least `size` bytes, or with all that is left. */
  async slide(offset: number, size: number): Promise<void> {
    const parts = offset < this.#chunkOffset ? [this.bytes.subarray(offset - this.offset)] : [];
    let end = offset + (parts[0]?.length ?? 0);
    while (end < offset + size) {
      const from = end - this.#chunkOffset;
      if (from < this.#chunk.length) {
        const part = this.#chunk.subarray(from, parts.length === 0 ? undefined : from + offset + size - end);
        parts.push(part);
        end += part.length;
      } else if (!(await this.#nextChunk())) break;
    }
    this.bytes = concatBuffers(parts);
    this.offset = offset;
    this.ascii = isAscii(this.bytes);
    this.#utf8 = undefined;
  }

  /** Whether every complete row in the window is valid UTF-8. One check is much faster than one for each row. */
  get utf8(): boolean {
    if (this.#utf8 === undefined) {
      // The window may end in the middle of a character. That row is incomplete, so leave those bytes out.
      const end = this.ended ? this.bytes.length : this.bytes.findLastIndex((byte) => byte < 0x80) + 1;
      this.#utf8 = this.ascii || isUtf8(this.bytes.subarray(0, end));
    }
    return this.#utf8;
  }

  async close(): Promise<void> {
    await this.#chunks.return(undefined);
  }

  async #nextChunk(): Promise<boolean> {
    const { done, value } = await this.#chunks.next();
    this.#chunkOffset += this.#chunk.length;
    this.#chunk = done ? EMPTY : value;
    this.ended = done === true;
    return !done;
  }
}
