export function endsEarly(): RangeError {
  return new RangeError("a page ends before its values do");
}

/** The unsigned number of `width` bits, up to 32, that begins `bit` bits after `start`, lowest bit first. */
export function bitsAt(bytes: Buffer, start: number, bit: number, width: number): number {
  const at = start + (bit >>> 3);
  const shift = bit & 7;
  let word = (bytes[at] ?? 0) >> shift;
  for (let have = 8 - shift, next = at + 1; have < width; have += 8) word |= (bytes[next++] ?? 0) << have;
  return width === 32 ? word >>> 0 : word & ~(-1 << width);
}

/** An unsigned number of up to five bytes, seven bits in each. */
export function varintAt(bytes: Buffer, start: number): { value: number; end: number } {
  for (let at = start, value = 0, scale = 1; at < bytes.length && scale <= 2 ** 28; scale *= 128) {
    const byte = bytes[at++] ?? 0;
    value += (byte & 0x7f) * scale;
    if (byte < 0x80) return { value, end: at };
  }
  throw endsEarly();
}

/** Levels in the deprecated encoding BIT_PACKED, which has the highest bit first. */
export function decodeOldBitPacking(bytes: Buffer, width: number, output: Uint8Array): void {
  if (output.length * width > 8 * bytes.length) throw endsEarly();
  for (let bit = 0; bit < output.length * width; bit++) {
    const at = Math.floor(bit / width);
    output[at] = ((output[at] ?? 0) << 1) | (((bytes[bit >>> 3] ?? 0) >> (7 - (bit & 7))) & 1);
  }
}
