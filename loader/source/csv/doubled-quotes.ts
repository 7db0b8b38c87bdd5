import { newCore } from "../../wasm/core.ts";

// Quoted cells in which a quote is written twice. The core reads a copy of their bytes, a piece at a time.

const PIECE_BYTES = 16 * 1024;

const core = newCore(2 * PIECE_BYTES);
/** What is in the core. The cells that follow are usually in it too. */
const piece = { bytes: undefined as Buffer | undefined, start: 0, end: 0 };

/** The end of the first run of an odd number of quotes, or -1. The bytes must not change between calls. */
export function afterOddQuotes(bytes: Buffer, from: number): number {
  let odd = 0;
  for (let at = from; at < bytes.length; at = piece.end) {
    if (piece.bytes !== bytes || at < piece.start || at >= piece.end) {
      Object.assign(piece, { bytes, start: at, end: Math.min(bytes.length, at + PIECE_BYTES) });
      core.bytes.set(bytes.subarray(at, piece.end), core.start);
    }
    const found = core.afterOddQuotes(core.start + at - piece.start, piece.end - at, odd);
    if (found >= 0) return at + found;
    odd = -1 - found;
  }
  return odd ? bytes.length : -1;
}

/** Copies the inside of a quoted cell without its escapes, and gives where that ends in `target`. */
export function copyUndoubled(text: Buffer, from: number, to: number, target: Buffer, targetStart: number): number {
  // The piece stays, for the next record. The cell is shortened in the space after it.
  const cell = core.start + PIECE_BYTES;
  let end = targetStart;
  for (let at = from, odd = 0; at < to; at += PIECE_BYTES) {
    const length = Math.min(to - at, PIECE_BYTES);
    core.bytes.set(text.subarray(at, at + length), cell);
    const result = core.undouble(cell, length, odd, cell);
    target.set(core.bytes.subarray(cell, cell + (result >> 1)), end);
    end += result >> 1;
    odd = result & 1;
  }
  return end;
}
