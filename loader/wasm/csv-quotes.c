// Reads CSV cells in which a quote is written twice, 16 bytes at a time. source/csv/doubled-quotes.ts calls it.
#include "core.h"

// Bit n is set if there is an odd number of quotes up to and including byte n, with `odd` before the first.
INLINE uint32_t odd_bits(uint32_t quotes, int odd) {
  quotes ^= quotes << 1;
  quotes ^= quotes << 2;
  quotes ^= quotes << 4;
  quotes ^= quotes << 8;
  return quotes ^ -odd;
}

// One bit for each of the next 16 bytes that lie within the `left` bytes of the text.
INLINE uint32_t within(int left) { return left >= 16 ? 0xffff : (1u << left) - 1; }

// Gives the offset of the first byte that follows an odd run of quotes. With none, gives -2 if the text ends in such a
// run, and otherwise -1. `odd` says whether the text before ended in one.
EXPORT("afterOddQuotes") int after_odd_quotes(const byte *text, int length, int odd) {
  for (int at = 0; at < length; at += 16) {
    uint32_t inside = within(length - at), quotes = equal_bits(wasm_v128_load(text + at), '"') & inside;
    uint32_t odds = odd_bits(quotes, odd), ends = odds & ~quotes & inside;
    if (ends) return at + __builtin_ctz(ends);
    odd = odds >> 15 & 1;
  }
  return -1 - odd;
}

// For each set of 8 bytes, the places of those in the set, one in each byte from the lowest.
static uint64_t places[256];

INLINE byte *copy_kept(v128_t bytes, uint32_t kept, int first, byte *to) {
  v128_t order = wasm_i8x16_add(wasm_v128_load64_zero(places + kept), wasm_u8x16_splat(first));
  wasm_v128_store64_lane(to, wasm_i8x16_swizzle(bytes, order), 0);
  return to + __builtin_popcount(kept);
}

// Copies the text without its first, third, fifth quote and so on, or with `odd`, without the others. Gives twice the
// bytes written, plus the `odd` for the text that follows. `output` may be `text`, and 8 bytes
// after what is written may change.
EXPORT("undouble") int undouble(const byte *text, int length, int odd, byte *output) {
  if (!places[255])
    for (int set = 0; set < 256; set++)
      for (int bit = 7; bit >= 0; bit--)
        if (set >> bit & 1) places[set] = places[set] << 8 | bit;

  byte *to = output;
  for (int at = 0; at < length; at += 16) {
    v128_t bytes = wasm_v128_load(text + at);
    uint32_t inside = within(length - at), quotes = equal_bits(bytes, '"') & inside;
    uint32_t odds = odd_bits(quotes, odd), kept = inside & ~(quotes & odds);
    to = copy_kept(bytes, kept >> 8, 8, copy_kept(bytes, kept & 255, 0, to));
    odd = odds >> 15 & 1;
  }
  return 2 * (to - output) + odd;
}
