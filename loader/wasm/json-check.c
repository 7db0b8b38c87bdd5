// Validates one JSON object. json/json-check.ts calls it, and has the same constants.
#include "core.h"

enum { LINE_BREAK = 1, UNDERSCORE_KEY = 2, NOT_ASCII = 4, FLAG_BITS = 3 };
enum { EMPTY = -1, NOT_OBJECT = -2, TOO_DEEP = -3, MALFORMED = -4, TEXT_FOLLOWS = -5 };

static const byte *fault;

// Where the last check found its text to be malformed, or more text to follow.
EXPORT("jsonFault") const byte *json_fault(void) { return fault; }

// Each `skip` function gives the place after what it skips, or null once it has noted a fault. None passes a zero byte.
static const byte *fail(const byte *at) {
  fault = at;
  return 0;
}

INLINE const byte *skip_space(const byte *at, int *flags) {
  for (; __builtin_expect(*at <= ' ', 0); at++) {
    if (*at == '\n' || *at == '\r') *flags |= LINE_BREAK;
    else if (*at != ' ' && *at != '\t') break;
  }
  return at;
}

// `at` follows a backslash.
static bool is_escape(const byte *at) {
  if (*at != 'u') return equal_bits(wasm_u8x16_const('"', '\\', '/', 'b', 'f', 'n', 'r', 't', 't', 't', 't', 't', 't', 't', 't', 't'), *at);
  for (int n = 1; n <= 4; n++)
    if ((byte)(at[n] - '0') > 9 && (byte)((at[n] | 0x20) - 'a') > 5) return false;
  return true;
}

// `seen` gathers the bits of the string's bytes, and of some that follow it.
INLINE const byte *skip_string(const byte *at, v128_t *seen) {
  for (at++;;) {
    v128_t bytes = wasm_v128_load(at);
    *seen = wasm_v128_or(*seen, bytes);
    // The XOR moves the quote next to the control characters, and leaves those among themselves.
    v128_t stops = wasm_u8x16_le(wasm_v128_xor(bytes, wasm_u8x16_splat(2)), wasm_u8x16_splat(0x20));
    uint32_t found = wasm_i8x16_bitmask(wasm_v128_or(stops, wasm_i8x16_eq(bytes, wasm_u8x16_splat('\\'))));
    if (!found) {
      at += 16;
      continue;
    }
    at += __builtin_ctz(found);
    if (__builtin_expect(*at == '"', 1)) return at + 1;
    if (*at != '\\' || !is_escape(++at)) return fail(at);
    at++;
  }
}

INLINE const byte *skip_digits(const byte *start) {
  const byte *at = start;
  for (int count = 16; count == 16; at += count) count = leading_digits(at);
  return at > start ? at : fail(at);
}

INLINE const byte *skip_word(const byte *at, const char *word) {
  for (; *word; at++, word++)
    if (*at != *word) return fail(at);
  return at;
}

INLINE const byte *skip_scalar(const byte *at) {
  if (*at > '9') return skip_word(at, *at == 't' ? "true" : *at == 'f' ? "false" : "null");
  at += *at == '-';
  at = *at == '0' ? at + 1 : skip_digits(at);
  if (at && *at == '.') at = skip_digits(at + 1);
  if (at && (*at | 0x20) == 'e') at = skip_digits(at + 1 + (at[1] == '+' || at[1] == '-'));
  return at;
}

// Gives a negative verdict, or the flags with the count of top-level keys above them. It writes those keys' offsets to
// `keys`. The 32 bytes after the text are overwritten. `max_depth` is at most 255.
EXPORT("checkJson") int check_json(byte *text, int length, int max_depth, int *keys) {
  wasm_v128_store(text + length, wasm_u8x16_splat(0));
  wasm_v128_store(text + length + 16, wasm_u8x16_splat(0));
  byte outer_closers[256], closer = 0;
  int flags = 0, depth = 0, count = 0;
  v128_t seen = wasm_u8x16_splat(0);
  const byte *at = skip_space(text, &flags);
  if (*at != '{') return at == text + length ? EMPTY : NOT_OBJECT;

  for (;;) {
    bool opened = false;
    if (*at == '"') at = skip_string(at, &seen);
    else if ((*at | 0x20) != '{') at = skip_scalar(at);
    else if (depth == max_depth) return TOO_DEEP;
    else {
      outer_closers[depth++] = closer;
      closer = *at++ + 2;
      opened = true;
    }
    if (!at) return MALFORMED;
    at = skip_space(at, &flags);

    if (!opened || *at == closer) {
      while (*at == closer) {
        at = skip_space(at + 1, &flags);
        closer = outer_closers[--depth];
        if (depth > 0) continue;
        fault = at;
        if (at < text + length) return TEXT_FOLLOWS;
        return count << FLAG_BITS | flags | (wasm_i8x16_bitmask(seen) ? NOT_ASCII : 0);
      }
      if (*at != ',') break;
      at = skip_space(at + 1, &flags);
    }
    if (closer != '}') continue;

    if (*at != '"') break;
    if (depth == 1) {
      keys[count++] = at - text;
      if (at[1] == '_') flags |= UNDERSCORE_KEY;
    }
    if (!(at = skip_string(at, &seen))) return MALFORMED;
    at = skip_space(at, &flags);
    if (*at != ':') break;
    at = skip_space(at + 1, &flags);
  }
  fault = at;
  return MALFORMED;
}
