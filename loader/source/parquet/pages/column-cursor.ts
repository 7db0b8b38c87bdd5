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
   * Takes up to `most` entries, all from one page, and gives how many. Value n then lies in `values` from `bounds[2n]` up
   * to `bounds[2n + 1]`. For an entry with no value, the first is -1.
   */
  takeValues(most: number, bounds: Int32Array): number {
    const { values, indices, definitions, count: entries } = this.#page;
    const { bytes, offsets, width, gap } = values;
    const first = this.#entry;
    const defined = this.#defined;
    const count = Math.min(most, entries - first);
    let value = this.#value;
    for (let n = 0; n < count - 1; n++) {
      if (definitions[first + n] !== defined) {
        bounds[2 * n] = -1;
        continue;
      }
      const at = indices ? (indices[value++] ?? 0) : value++;
      bounds[2 * n] = width > 0 ? at * width : (offsets[at] ?? 0) + gap;
      bounds[2 * n + 1] = width > 0 ? at * width + width : (offsets[at + 1] ?? 0);
    }
    // So short a loop has the processor fetch many values at once, where it would wait for each while writing them.
    // Its result is stored only so that the compiler keeps it.
    let touched = 0;
    if (indices) for (let n = 0; n < count - 1; n++) touched |= bytes[Math.max(0, bounds[2 * n] ?? 0)] ?? 0;
    this.start = touched;
    // The last is taken singly, which moves on to the next page or finds that there is none.
    if (count > 1) {
      [this.#value, this.#entry, this.values] = [value, first + count - 1, values];
      this.definition = definitions[this.#entry] ?? 0;
    }
    bounds[2 * count - 2] = this.takeValue() ? this.start : -1;
    bounds[2 * count - 1] = this.end;
    return count;
  }

  /** The definition level with which each of the next rows begins. */
  peekDefinitions(rows: number): Uint8Array {
    const found = new Uint8Array(rows);
    let [row, entry] = [0, this.#entry];
    for (const { count, repetitions, definitions } of this.pages) {
      for (; entry < count && row < rows; entry++) if (repetitions[entry] === 0) found[row++] = definitions[entry] ?? 0;
      entry = 0;
    }
    return found;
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
