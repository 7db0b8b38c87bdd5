// What the functions of the WebAssembly core share. They use no C library, allocate nothing and keep no pointer.
#include <stdbool.h>
#include <stdint.h>
#include <wasm_simd128.h>

#define EXPORT(name) __attribute__((export_name(name)))
#define INLINE static inline __attribute__((always_inline))

typedef uint8_t byte;

// One bit for each of the 16 bytes that equals `value`.
INLINE uint32_t equal_bits(v128_t bytes, byte value) {
  return wasm_i8x16_bitmask(wasm_i8x16_eq(bytes, wasm_u8x16_splat(value)));
}

// How many of the 16 bytes at `at` are digits, before the first that is not.
INLINE int leading_digits(const byte *at) {
  v128_t values = wasm_i8x16_sub(wasm_v128_load(at), wasm_u8x16_splat('0'));
  return __builtin_ctz(~wasm_i8x16_bitmask(wasm_u8x16_le(values, wasm_u8x16_splat(9))));
}

// The eight digits of a number below 10^8, the first in the lowest byte.
INLINE uint64_t eight_digits(uint32_t number) {
  uint64_t fours = number / 10000 | (uint64_t)(number % 10000) << 32;
  uint64_t hundreds = fours * 10486 >> 20 & 0x0000007f0000007f;
  uint64_t twos = hundreds | (fours - 100 * hundreds) << 16;
  uint64_t tens = twos * 103 >> 10 & 0x000f000f000f000f;
  return (tens | (twos - 10 * tens) << 8) + 0x3030303030303030;
}
