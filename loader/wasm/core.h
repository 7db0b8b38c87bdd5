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
