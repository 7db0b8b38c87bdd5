// Writes 32-bit floats as JSON numbers. source/parquet/json/floats.ts calls it.
#include "core.h"

static const double POWERS[] = {1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13};

// For two units: the size as the nearest whole number of each, and in two bits, which of those give the float back.
INLINE int round_trips(float size, const double *units, double *unscaled) {
  v128_t unit = wasm_v128_load(units), exact = wasm_f64x2_splat(size);
  v128_t whole = wasm_f64x2_floor(wasm_f64x2_add(wasm_f64x2_mul(exact, unit), wasm_f64x2_splat(0.5)));
  wasm_v128_store(unscaled, whole);
  v128_t back = wasm_f32x4_demote_f64x2_zero(wasm_f64x2_div(whole, unit));
  return wasm_i32x4_bitmask(wasm_f32x4_eq(back, wasm_f32x4_splat(size))) & 3;
}

// Writes the shortest digits that give the float back, and gives their end. Gives null for a float below 10^-4 or from
// 10^5, and where two sets of digits are as near.
INLINE byte *write_float(float value, byte *to) {
  double size = __builtin_fabsf(value), candidates[4];
  if (!(size >= 1e-4 && size < 1e5)) return 0;
  // Six digits that give the float back are the shortest once their zeros are gone, and nine always do. In this range
  // each product is exact.
  uint32_t bits;
  __builtin_memcpy(&bits, &value, 4);
  // 1233 / 4096 is the logarithm of 2, so this gives the scale of six digits, or one less.
  int scale = 4 - (((int)(bits >> 23 & 255) - 127) * 1233 >> 12);
  scale += size * POWERS[scale] < 1e5;
  int fits = round_trips(size, POWERS + scale, candidates) | round_trips(size, POWERS + scale + 2, candidates + 2) << 2;
  int more = __builtin_ctz(fits | 8);
  scale += more;
  if (candidates[more] - size * POWERS[scale] == 0.5) return 0;

  uint32_t unscaled = (int32_t)candidates[more];
  v128_t digits = wasm_i64x2_make(0x3030303030303030 + ((uint64_t)(unscaled / 100000000) << 56), eight_digits(unscaled % 100000000));
  uint32_t others = ~equal_bits(digits, '0') & 0xffff;
  int point = 16 - scale, first = __builtin_ctz(others | 1 << (point - 1)), end = 32 - __builtin_clz(others | 1 << point);
  v128_t places = wasm_u8x16_const(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  *to = '-';
  to += value < 0;
  wasm_v128_store(to, wasm_i8x16_swizzle(digits, wasm_i8x16_add(places, wasm_u8x16_splat(first))));
  to += point - first;
  *to++ = '.';
  wasm_v128_store(to, wasm_i8x16_swizzle(digits, wasm_i8x16_add(places, wasm_u8x16_splat(point))));
  return to + end - point;
}

// Writes floats with a comma after each, in at most 16 bytes each, up to the first that `write_float` leaves. Gives the
// bytes written times 2^12, plus how many floats that was, which is below 2^12. It may overwrite 32 bytes more.
EXPORT("writeFloats") int write_floats(const float *floats, int count, byte *output) {
  byte *to = output;
  int done = 0;
  for (byte *end; done < count && (end = write_float(floats[done], to)); done++) {
    *end = ',';
    to = end + 1;
  }
  return (to - output) << 12 | done;
}
