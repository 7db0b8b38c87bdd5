import type { LeafColumn, Page } from "./pages.ts";
import { NO_VALUES, valuesOf } from "./values.ts";

const NO_PAGE: Page = {
  count: 0,
  repetitions: new Uint8Array(),
  definitions: new Uint8Array(),
  rows: 0,
  values: NO_VALUES,
  indices: undefined,
};

/** Written to so that the compiler keeps the reads. */
const prefetched = { sum: 0 };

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
      const { width } = values;
      if (this.values !== values) this.values = values;
      this.start = width > 0 ? at * width : (values.offsets[at] ?? 0) + values.gap;
      this.end = width > 0 ? this.start + width : (values.offsets[at + 1] ?? 0);
    }
    this.next();
    return present;
  }

  /**
   * Brings about this many of the next values into the processor's cache. It fetches many at once in so short a loop,
   * where it would wait for each while writing them.
   */
  prefetch(count: number): void {
    const { values, indices } = this.#page;
    const { bytes, offsets, width, gap } = values;
    let sum = 0;
    for (let n = this.#value, end = Math.min(n + count, indices?.length ?? values.count); n < end; n++) {
      const at = indices ? (indices[n] ?? 0) : n;
      sum |= bytes[width > 0 ? at * width : (offsets[at] ?? 0) + gap] ?? 0;
    }
    prefetched.sum = sum;
  }

  /** As `takeValue`, but gives the value's bytes. */
  takeBytes(): Buffer | null {
    return this.takeValue() ? this.values.bytes.subarray(this.start, this.end) : null;
  }

  next(): void {
    if (this.definition === this.#defined) this.#value++;
    else if (this.definition < 0) throw new RangeError("a column has fewer values than its rows need");
    const page = this.#page;
    const entry = ++this.#entry;
    if (entry === page.count) this.#nextPage();
    else {
      this.repetition = page.repetitions[entry] ?? 0;
      this.definition = page.definitions[entry] ?? 0;
    }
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

  #nextPage(): void {
    this.#page = this.#waiting.shift() ?? NO_PAGE;
    this.#entry = this.#value = 0;
    this.repetition = this.#page.repetitions[0] ?? 0;
    this.definition = this.#page.definitions[0] ?? -1;
  }
}
