// Reads a JSON array of numbers as 32-bit floats. target/elasticsearch/vectors/packing.ts calls it.
#include "core.h"

// More than the error of reading a number's digits into a double as this does.
static const double READING_ERROR = 1e-14;

// The first `count` of the 16 digits at `at`, with zeros after them.
INLINE double sixteen_digits(const byte *at, int count) {
  v128_t places = wasm_u8x16_const(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  v128_t digits = wasm_v128_and(wasm_v128_load(at), wasm_u8x16_splat(15));
  digits = wasm_v128_and(digits, wasm_i8x16_lt(places, wasm_i8x16_splat(count)));
  v128_t twos = wasm_u16x8_shr(wasm_i16x8_mul(digits, wasm_i16x8_splat(10 << 8 | 1)), 8);
  v128_t fours = wasm_i32x4_dot_i16x8(twos, wasm_i16x8_const(100, 1, 100, 1, 100, 1, 100, 1));
  v128_t eights = wasm_i32x4_dot_i16x8(wasm_i16x8_narrow_i32x4(fours, fours), wasm_i32x4_splat(1 << 16 | 10000));
  return wasm_i32x4_extract_lane(eights, 0) * 1e8 + wasm_i32x4_extract_lane(eights, 1);
}

INLINE const byte *read_whole(const byte *at, double *number) {
  for (*number = 0; (byte)(*at - '0') <= 9; at++) *number = 10 * *number + (*at - '0');
  return at;
}

// Gives the end of a valid number of a usual size, without its sign, or null.
INLINE const byte *read_number(const byte *start, double *number) {
  const byte *at = read_whole(start, number);
  if (at == start) return 0;
  if (*at == '.') {
    int count = leading_digits(++at);
    *number += sixteen_digits(at, count) * 1e-16;
    at += count;
    if (count == 16) {
      count = leading_digits(at);
      *number += sixteen_digits(at, count) * 1e-32;
      at += count;
    }
  }
  if (at - start > 30) return 0;
  if ((*at | 0x20) != 'e') return at;

  bool negative = *++at == '-';
  double exponent, power = 1, square = 10;
  at = read_whole(at + (negative || *at == '+'), &exponent);
  if (exponent > 60) return 0;
  for (int bits = exponent; bits; bits >>= 1, square *= square)
    if (bits & 1) power *= square;
  *number = negative ? *number / power : *number * power;
  return at;
}

INLINE const byte *skip_space(const byte *at) {
  while (*at && *at <= ' ') at++;
  return at;
}

// The text begins with a valid JSON value. Gives that value's length if it is an array of exactly `count` numbers, each
// sure to be the float that a server would read, and otherwise 0. The byte after the text is overwritten.
EXPORT("readFloats") int read_floats(byte *text, int length, float *floats, int count) {
  text[length] = 0;
  const byte *at = text;
  for (int n = 0; n < count; n++) {
    if (*at != (n == 0 ? '[' : ',')) return 0;
    at = skip_space(at + 1);
    uint32_t negative = *at == '-';
    double number;
    if (!(at = read_number(at + negative, &number))) return 0;
    union {
      float value;
      uint32_t bits;
    } above = {number * (1 + READING_ERROR)};
    if (above.value != (float)(number * (1 - READING_ERROR)) || above.value == __builtin_inff()) return 0;
    above.bits |= negative << 31;
    floats[n] = above.value;
    at = skip_space(at);
  }
  return *at == ']' ? at + 1 - text : 0;
}
