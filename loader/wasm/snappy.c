// Decompresses Snappy's raw format, checking every length and offset. source/parquet/pages/snappy.ts calls it.
#include "core.h"

INLINE uint32_t load32(const byte *at) {
  uint32_t word;
  __builtin_memcpy(&word, at, 4);
  return word;
}

// Copies in steps of 16 bytes, so the last step may pass the end.
INLINE void copy_steps(byte *to, const byte *from, uint32_t length) {
  wasm_v128_store(to, wasm_v128_load(from));
  for (uint32_t at = 16; at < length; at += 16) wasm_v128_store(to + at, wasm_v128_load(from + at));
}

// `input` follows the header that gives the size. True if it fills exactly `size` bytes. The 16 bytes after the input
// may be read, and those after the output overwritten.
EXPORT("unsnappy") bool unsnappy(const byte *input, uint32_t length, byte *output, uint32_t size) {
  const byte *end = input + length;
  for (uint32_t filled = 0;;) {
    if (input >= end) return input == end && filled == size;
    uint32_t tag = *input++, kind = tag & 3, high = tag >> 2, word = load32(input);

    // A long literal, whose length follows its tag.
    if (__builtin_expect((tag & 0xf3) == 0xf0, 0)) {
      uint32_t last = word & (0xffffffff >> 8 * (63 - high));
      input += high - 59;
      if (input > end || last >= (uint32_t)(end - input) || last >= size - filled) return false;
      copy_steps(output + filled, input, last + 1);
      input += last + 1;
      filled += last + 1;
      continue;
    }

    // Literals and copies alternate at random, so both take the same steps, chosen by masks and not by branches.
    uint32_t is_literal = -(kind == 0), is_short = -(kind == 1);
    uint32_t count = (((high & 7) + 4) & is_short) | ((high + 1) & ~is_short);
    uint32_t offset = (word & ((1 << 8 * kind) - 1)) | ((tag >> 5 << 8) & is_short);
    if (__builtin_expect(kind == 3, 0)) offset = load32(input++);
    const byte *next = input + kind + ((high + 1) & is_literal);
    if ((next > end) | (count > size - filled) | (offset > filled)) return false;

    byte *to = output + filled;
    const byte *from = (const byte *)(((uintptr_t)input & is_literal) | ((uintptr_t)(to - offset) & ~is_literal));
    if (__builtin_expect((offset | is_literal) >= 16, 1)) copy_steps(to, from, count);
    else if (offset == 0) return false;
    else
      for (uint32_t at = 0; at < count; at++) to[at] = from[at];
    filled += count;
    input = next;
  }
}
