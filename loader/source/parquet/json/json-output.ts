import type { RowError } from "../../../errors.ts";
import { MAX_ROW_BYTES, MIB } from "../../limits.ts";
import type { Values } from "../pages/values.ts";

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const ESCAPES = Array.from({ length: BACKSLASH + 1 }, (_, code) =>
  JSON.stringify(String.fromCharCode(code))
    .slice(1, -1)
    .replace(/(?<=u00.)./, (digit) => digit.toUpperCase()),
);

/** The digits of each number below 10,000, with the first in the lowest byte. */
const FOUR_DIGITS = new Int32Array(10_000).fill(0x30303030);
for (let n = 1; n < 10_000; n++) FOUR_DIGITS[n] = ((FOUR_DIGITS[(n / 10) | 0] ?? 0) >>> 8) | ((0x30 + (n % 10)) << 24);

const MAX_SLAB_BYTES = 1000 * MIB;

export class RowTooLarge extends Error {}

/** Text that is written often, such as a key, in words of 8 bytes. UTF-8 never makes a NaN, whose bits could change. */
export interface Literal {
  words: number[];
  length: number;
}

export function literal(text: string): Literal {
  const length = Buffer.byteLength(text);
  const words = new Float64Array(Math.ceil(length / 8));
  Buffer.from(words.buffer).write(text);
  return { words: Array.from(words), length };
}

export const NULL = literal("null");

export interface WrittenRow {
  json: Buffer;
  /** How many of its values were NaN or infinite, and why it fails. */
  nonFinite: number;
  error: RowError | undefined;
}

/** Gives a slab of at least `needed` bytes that begins with the `used` bytes of the one before. */
type Enlarge = (used: number, needed: number) => Buffer;

/** Collects the bytes of one row's JSON after another. Many rows share one allocation, the slab. */
export class JsonOutput {
  /** Of the row being written. */
  nonFinite = 0;
  error: RowError | undefined;
  readonly #enlarge: Enlarge | undefined;
  #slab: Buffer = Buffer.alloc(0);
  #view = new DataView(this.#slab.buffer, 0, 0);
  #size = 0;
  #start = 0;
  #at = 0;

  /** With `enlarge`, all rows stay at their places in one slab. */
  constructor(enlarge?: Enlarge) {
    this.#enlarge = enlarge;
  }

  /** Where in the slab the next byte goes. */
  get position(): number {
    return this.#at;
  }

  /** The bytes in the row so far. */
  get length(): number {
    return this.#at - this.#start;
  }

  beginRow(): void {
    this.#start = this.#at;
    this.nonFinite = 0;
    this.error = undefined;
  }

  endRow(): Buffer {
    return this.#slab.subarray(this.#start, this.#at);
  }

  /** Goes on in another slab. */
  restart(slab: Buffer, start: number, at = start): void {
    [this.#slab, this.#view, this.#size] = [slab, new DataView(slab.buffer), slab.length];
    [this.#start, this.#at] = [start, at];
  }

  /** Moves past bytes that the caller writes to the slab itself. */
  advance(size: number): void {
    this.reserve(size);
    this.#at += size;
  }

  byteAt(offset: number): number | undefined {
    return this.#slab[this.#start + offset];
  }

  /** Takes back what was written since the row had this length. */
  takeBack(length: number): Buffer {
    const taken = this.#slab.subarray(this.#start + length, this.#at);
    this.#at = this.#start + length;
    return taken;
  }

  dropLastByte(): void {
    this.#at--;
  }

  byte(byte: number): void {
    this.reserve(1);
    this.#slab[this.#at++] = byte;
  }

  literal({ words, length }: Literal): void {
    this.reserve(length + 8);
    const view = this.#view;
    const at = this.#at;
    view.setFloat64(at, words[0] ?? 0, true);
    for (let n = 8; n < length; n += 8) view.setFloat64(at + n, words[n >> 3] ?? 0, true);
    this.#at = at + length;
  }

  range(bytes: Buffer, start = 0, end = bytes.length): void {
    this.reserve(end - start);
    const slab = this.#slab;
    if (end - start > 40) this.#at += bytes.copy(slab, this.#at, start, end);
    else for (let from = start; from < end; from++) slab[this.#at++] = bytes[from] ?? 0;
  }

  /** Text with one byte for each character. */
  text(text: string): void {
    this.reserve(text.length);
    const slab = this.#slab;
    if (text.length > 40) this.#at += slab.write(text, this.#at, "latin1");
    else for (let n = 0; n < text.length; n++) slab[this.#at++] = text.charCodeAt(n);
  }

  /** A whole number from 0 to 2^31 - 1, with zeros before it up to `least` digits. */
  digits(number: number, least = 1): void {
    if (number >= 1e8 || least > 8) {
      const high = (number / 1e8) | 0;
      this.digits(high, least - 8);
      this.digits(number - 1e8 * high, 8);
      return;
    }
    const high = (number / 10_000) | 0;
    const hasHigh = number >= 10_000 || least > 4;
    const first = hasHigh ? high : number;
    const count = Math.max(hasHigh ? least - 4 : least, 1 + +(first >= 10) + +(first >= 100) + +(first >= 1000));
    this.reserve(8);
    const view = this.#view;
    const at = this.#at;
    view.setInt32(at, (FOUR_DIGITS[first] ?? 0) >>> (32 - 8 * count), true);
    if (hasHigh) view.setInt32(at + count, FOUR_DIGITS[number - 10_000 * high] ?? 0, true);
    this.#at = at + count + (hasHigh ? 4 : 0);
  }

  /** Bytes that are not UTF-8 pass through, and fail their own row alone when its JSON is checked. */
  string(values: Values, start: number, end: number): void {
    this.reserve(end - start + 5);
    this.#slab[this.#at++] = QUOTE;
    const stop = this.#copyPlain(values, start, end);
    if (stop < end) this.#copyEscaping(values, stop, end);
    this.#slab[this.#at++] = QUOTE;
  }

  #copyEscaping(values: Values, start: number, end: number): void {
    for (let from = start; from < end; ) {
      const byte = values.bytes[from++] ?? 0;
      if (byte < 0x20 || byte === QUOTE || byte === BACKSLASH) this.text(ESCAPES[byte] ?? "");
      else this.byte(byte);
      this.reserve(end - from + 4);
      from = this.#copyPlain(values, from, end);
    }
  }

  /**
   * Copies four bytes at a time, up to one that needs escaping or the page's last three, and gives where it stopped. It
   * may write three bytes more.
   */
  #copyPlain({ view, size }: Values, start: number, end: number): number {
    const slabView = this.#view;
    const shift = this.#at - start;
    let from = start;
    for (const stop = Math.min(end, size - 3); from < stop; from += 4) {
      const word = view.getInt32(from, true);
      slabView.setInt32(from + shift, word, true);
      // Subtracting sets the top bit of a byte that was zero (a quote or backslash, after the XOR) or below 0x20. A
      // borrow can also set it in later bytes, so only the lowest match is used.
      const signs = ((word ^ 0x22222222) - 0x01010101) | ((word ^ 0x5c5c5c5c) - 0x01010101) | (word - 0x20202020);
      const found = signs & ~word & 0x80808080;
      if (found === 0) continue;
      from += (31 - Math.clz32(found & -found)) >> 3;
      break;
    }
    from = Math.min(from, end);
    this.#at = from + shift;
    return from;
  }

  reserve(size: number): void {
    if (this.#at + size > this.#size) this.#grow(size);
  }

  #grow(size: number): void {
    if (this.#enlarge) {
      if (this.#at + size > MAX_SLAB_BYTES) throw new RowTooLarge();
      this.restart(this.#enlarge(this.#at, this.#at + size), this.#start, this.#at);
      return;
    }
    const written = this.length;
    if (written + size > MAX_ROW_BYTES + MIB) throw new RowTooLarge();
    const slab = Buffer.allocUnsafeSlow(Math.ceil(1.5 * written) + size + MIB);
    this.#slab.copy(slab, 0, this.#start, this.#at);
    this.restart(slab, 0, written);
  }
}
