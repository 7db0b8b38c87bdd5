// Decodes and counts Parquet's levels and dictionary indices. source/parquet/pages/runs.ts calls it.
#include "core.h"

INLINE uint32_t bits_at(const byte *bytes, uint64_t bit, uint32_t mask) {
  uint64_t word;
  __builtin_memcpy(&word, bytes + (bit >> 3), 8);
  return word >> (bit & 7) & mask;
}

INLINE void put(void *output, int size, uint32_t n, uint32_t value) {
  if (size == 1) ((byte *)output)[n] = value;
  else ((uint32_t *)output)[n] = value;
}

INLINE double decode(const byte *bytes, uint32_t length, int width, void *output, int size, uint32_t count) {
  uint32_t mask = (1ull << width) - 1, highest = 0;
  uint64_t at = 0;
  for (uint32_t filled = 0; filled < count;) {
    uint64_t header = 0;
    for (int shift = 0, more = 1; more; shift += 7) {
      if (at >= length || shift > 28) return -1;
      header |= (uint64_t)(bytes[at] & 0x7f) << shift;
      more = bytes[at++] >> 7;
    }
    bool packed = header & 1;
    uint64_t stated = (header >> 1) * (packed ? 8 : 1);
    uint32_t run = stated < count - filled ? stated : count - filled;
    // The last run need not be padded to its full length.
    if (at + ((packed ? (uint64_t)run : 1) * width + 7) / 8 > length) return -1;
    if (packed) {
      for (uint32_t n = 0; n < run; n++) {
        uint32_t value = bits_at(bytes + at, (uint64_t)n * width, mask);
        put(output, size, filled + n, value);
        highest = value > highest ? value : highest;
      }
    } else if (run > 0) {
      uint32_t value = bits_at(bytes + at, 0, mask);
      for (uint32_t n = 0; n < run; n++) put(output, size, filled + n, value);
      highest = value > highest ? value : highest;
    }
    filled += run;
    at += ((packed ? stated : 1) * width + 7) / 8;
  }
  return highest;
}

// Reads `count` numbers of 1 to 32 bits into `size` bytes each, 1 or 4. Gives the highest, or -1 if the bytes end early.
EXPORT("decodeRuns") double decode_runs(const byte *bytes, uint32_t length, int width, void *output, int size, uint32_t count) {
  return size == 1 ? decode(bytes, length, width, output, 1, count) : decode(bytes, length, width, output, 4, count);
}

// Gives how many of the levels are `wanted`, or -1 if one is above `highest`. It overwrites 16 bytes after them.
EXPORT("countLevel") int count_level(byte *levels, int count, int wanted, int highest) {
  wasm_v128_store(levels + count, wasm_u8x16_splat(wanted));
  v128_t most = wasm_u8x16_splat(0);
  int others = 0;
  for (int at = 0; at < count; at += 16) {
    v128_t some = wasm_v128_load(levels + at);
    others += 16 - __builtin_popcount(equal_bits(some, wanted));
    most = wasm_u8x16_max(most, some);
  }
  return wasm_v128_any_true(wasm_u8x16_gt(most, wasm_u8x16_splat(highest))) ? -1 : count - others;
}
