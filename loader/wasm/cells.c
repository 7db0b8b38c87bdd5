// Writes a Parquet column's values as cells, and joins cells into rows. source/parquet/json/cells.ts calls it.
// A cell is a length of four bytes, and that much JSON.
#include "core.h"

enum { TEXT, INT32, INT64 };
enum { NULL_PICK = -1, NO_MEMBER = -2 };

// It may overwrite 32 bytes more. Most cells are shorter than that, and so take no branch that is hard to predict.
INLINE byte *copy(const byte *from, int length, byte *to) {
  v128_t first = wasm_v128_load(from), second = wasm_v128_load(from + 16);
  wasm_v128_store(to, first);
  wasm_v128_store(to + 16, second);
  for (int at = 32; at < length; at += 16) wasm_v128_store(to + at, wasm_v128_load(from + at));
  return to + length;
}

INLINE byte *end_cell(byte *cell, byte *end) {
  int length = end - cell - 4;
  __builtin_memcpy(cell, &length, 4);
  return end;
}

// Gives null for text that needs escaping.
INLINE byte *write_text(const byte *text, int length, byte *to) {
  *to++ = '"';
  for (int at = 0; at < length; at += 16) {
    v128_t bytes = wasm_v128_load(text + at);
    wasm_v128_store(to + at, bytes);
    uint32_t controls = wasm_i8x16_bitmask(wasm_u8x16_lt(bytes, wasm_u8x16_splat(' ')));
    uint32_t special = controls | equal_bits(bytes, '"') | equal_bits(bytes, '\\');
    if (special && at + __builtin_ctz(special) < length) return 0;
  }
  to[length] = '"';
  return to + length + 1;
}

// Writes eight digits, less this many zeros at their start.
INLINE byte *write_digits(uint64_t digits, int zeros, byte *to) {
  digits >>= 8 * zeros;
  __builtin_memcpy(to, &digits, 8);
  return to + 8 - zeros;
}

INLINE byte *write_integer(int64_t number, byte *to) {
  *to = '-';
  to += number < 0;
  uint64_t size = number < 0 ? -(uint64_t)number : (uint64_t)number;
  uint32_t lower[2];
  int count = 0;
  for (; size >= 100000000; size /= 100000000) lower[count++] = size % 100000000;
  uint64_t first = eight_digits(size);
  to = write_digits(first, __builtin_ctzll((first & 0x0f0f0f0f0f0f0f0f) | 1ull << 56) / 8, to);
  while (count > 0) to = write_digits(eight_digits(lower[--count]), 0, to);
  return to;
}

// A part of a page's values, as pages/values.ts describes them, from the value `first` on.
typedef struct {
  int kind, first, width, gap, longest;
  const int *offsets;
  const byte *bytes;
} Values;

INLINE byte *write_value(const Values *values, int pick, byte *to) {
  int n = pick - values->first, width = values->width;
  const int *offsets = values->offsets;
  const byte *value = values->bytes + (width ? n * width : offsets[n] - offsets[0] + values->gap);
  if (values->kind == TEXT) {
    int length = width ? width : offsets[n + 1] - offsets[n] - values->gap;
    return length > values->longest ? 0 : write_text(value, length, to);
  }
  int64_t number;
  __builtin_memcpy(&number, value, 8);
  return write_integer(values->kind == INT32 ? (int32_t)number : number, to);
}

// Writes a cell for each pick: the key and the value of that number, the key and null, the key alone, or nothing. Gives
// their end, or null if some text needs escaping or is longer than `longest`.
EXPORT("writeCells")
byte *write_cells(const int *picks, int count, const byte *key, int key_length, const Values *given, byte *cell) {
  Values values = *given;
  for (int n = 0; n < count; n++) {
    byte *to = cell + 4;
    if (picks[n] != NO_MEMBER) {
      to = copy(key, key_length, to);
      if (picks[n] >= 0) to = write_value(&values, picks[n], to);
      else if (picks[n] == NULL_PICK) to = (byte *)__builtin_memcpy(to, "null", 4) + 4;
      if (!to) return 0;
    }
    cell = end_cell(cell, to);
  }
  return cell;
}

// Joins the next cell of each column, and moves the columns past them. Gives the row's end.
EXPORT("joinCells") byte *join_cells(const byte **columns, int count, byte *to) {
  for (int n = 0; n < count; n++) {
    int length;
    __builtin_memcpy(&length, columns[n], 4);
    to = copy(columns[n] + 4, length, to);
    columns[n] += 4 + length;
  }
  return to;
}

// Makes one column of several, by joining each row's cells into one cell. Gives that column's end.
EXPORT("mergeColumns") byte *merge_columns(const byte **columns, int count, int rows, byte *cell) {
  for (int row = 0; row < rows; row++) cell = end_cell(cell, join_cells(columns, count, cell + 4));
  return cell;
}
