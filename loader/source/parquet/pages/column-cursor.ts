import type { LeafColumn, Page } from "./pages.ts";
import { endOf, NO_VALUES, startOf, type Values, valuesOf } from "./values.ts";

const NO_PAGE: Page = {
  count: 0,
  repetitions: new Uint8Array(),
  definitions: new Uint8Array(),
  rows: 0,
  values: NO_VALUES,
  indices: undefined,
};

const tooFewValues = () => new RangeError("a column has fewer values than its rows need");

/** The pick of an entry that has no value. */
export const NULL_PICK = -1;

/** Some entries of one page. The numbers of their values are from `least` to `most`. */
export interface Picked {
  count: number;
  values: Values;
  least: number;
  most: number;
}

/** Steps through the entries of one column's decoded pages. */
export class ColumnCursor {
  readonly column: LeafColumn;
  /** The current entry's levels. Past the last entry, they are 0 and -1. */
  repetition = 0;
  definition = -1;
  /** After `takeValue`, the value lies from `start` up to `end` in these. */
  values = NO_VALUES;
  start = 0;
  end = 0;
  readonly #defined: number;
  #waiting: Page[] = [];
  #page = NO_PAGE;
  #entry = 0;
  #value = 0;

  constructor(column: LeafColumn) {
    this.column = column;
    this.#defined = column.levels.definition;
  }

  get pages(): Page[] {
    return [this.#page, ...this.#waiting];
  }

  add(page: Page): void {
    this.#waiting.push(page);
    if (this.definition < 0) this.#nextPage();
  }

  clear(): void {
    this.#waiting = [];
    this.values = NO_VALUES;
    this.#nextPage();
  }

  /** Moves past the current entry. False if it has no value. */
  takeValue(): boolean {
    const present = this.definition === this.#defined;
    if (present) {
      const { values, indices } = this.#page;
      const at = indices ? (indices[this.#value] ?? 0) : this.#value;
      if (this.values !== values) this.values = values;
      this.start = startOf(values, at);
      this.end = endOf(values, at);
    }
    this.next();
    return present;
  }

  /** Takes up to `wanted` entries, all from one page, and puts in `picks` the number of each one's value. */
  takePicks(wanted: number, picks: Int32Array): Picked {
    const { values, indices, definitions, count: entries } = this.#page;
    const first = this.#entry;
    const defined = this.#defined;
    const count = Math.min(wanted, entries - first);
    if (count === 0) throw tooFewValues();
    let value = this.#value;
    let least = values.count;
    let most = -1;
    for (let n = 0; n < count; n++) {
      if (definitions[first + n] !== defined) {
        picks[n] = NULL_PICK;
        continue;
      }
      const at = indices ? (indices[value++] ?? 0) | 0 : value++;
      picks[n] = at;
      if (at < least) least = at;
      if (at > most) most = at;
    }
    this.#value = value;
    this.#moveTo(first + count);
    return { count, values, least, most };
  }

  /** Which of the next rows begin below this definition level. */
  peekNulls(rows: number, defined: number): number[] {
    const found: number[] = [];
    let [row, entry] = [0, this.#entry];
    for (const { count, repetitions, definitions } of this.pages) {
      for (; entry < count && row < rows; entry++) {
        if (repetitions[entry] !== 0) continue;
        if ((definitions[entry] ?? 0) < defined) found.push(row);
        row++;
      }
      entry = 0;
    }
    return found;
  }

  /** Adds to `sizes[n]` the bytes of the values in the nth row from here, and `entryBytes` for each of its entries. */
  peekSizes(sizes: Float64Array, entryBytes: number): void {
    let [row, entry, value] = [-1, this.#entry, this.#value];
    for (const { count, repetitions, definitions, values, indices } of this.pages) {
      for (; entry < count; entry++) {
        if (repetitions[entry] === 0 && ++row === sizes.length) return;
        let bytes = entryBytes;
        if (definitions[entry] === this.#defined) {
          const at = indices ? (indices[value++] ?? 0) : value++;
          bytes += endOf(values, at) - startOf(values, at);
        }
        sizes[row] = (sizes[row] ?? 0) + bytes;
      }
      entry = value = 0;
    }
  }

  /** As `takeValue`, but gives the value's bytes. */
  takeBytes(): Buffer | null {
    return this.takeValue() ? this.values.bytes.subarray(this.start, this.end) : null;
  }

  next(): void {
    if (this.definition === this.#defined) this.#value++;
    else if (this.definition < 0) throw tooFewValues();
    this.#moveTo(this.#entry + 1);
  }

  /** Moves past the current value of a field with this repetition level: 0 for a whole row. */
  skip(level: number): void {
    do this.next();
    while (this.repetition > level);
  }

  /** Keeps a copy of just the next rows, so that their pages and dictionary can be freed. */
  keepOnly(rows: number): void {
    const [repetitions, definitions, parts]: [number[], number[], Buffer[]] = [[], [], []];
    for (let row = 0; row < rows; row += this.repetition === 0 ? 1 : 0) {
      repetitions.push(this.repetition);
      definitions.push(this.definition);
      const bytes = this.takeBytes();
      if (bytes) parts.push(bytes);
    }
    const offsets = new Int32Array(parts.length + 1);
    for (const [at, { length }] of parts.entries()) offsets[at + 1] = (offsets[at] ?? 0) + length;
    this.clear();
    this.add({
      count: definitions.length,
      repetitions: Uint8Array.from(repetitions),
      definitions: Uint8Array.from(definitions),
      rows,
      values: valuesOf(Buffer.concat(parts), parts.length, 0, offsets),
      indices: undefined,
    });
  }

  #moveTo(entry: number): void {
    const page = this.#page;
    this.#entry = entry;
    if (entry === page.count) this.#nextPage();
    else {
      this.repetition = page.repetitions[entry] ?? 0;
      this.definition = page.definitions[entry] ?? 0;
    }
  }

  #nextPage(): void {
    this.#page = this.#waiting.shift() ?? NO_PAGE;
    this.#entry = this.#value = 0;
    this.repetition = this.#page.repetitions[0] ?? 0;
    this.definition = this.#page.definitions[0] ?? -1;
  }
}
