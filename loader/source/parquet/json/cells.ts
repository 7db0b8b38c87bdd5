import { type Core, newCore, OVERRUN_BYTES } from "../../../wasm/core.ts";
import { MIB } from "../../limits.ts";
import { NULL_PICK, type Picked } from "../pages/column-cursor.ts";
import { JsonOutput, type Literal } from "./json-output.ts";

// A cell is the JSON that one column adds to one row. Those of many rows are written column by column into the core's
// memory, and then joined row by row.

export const MOST_ROWS = 512;
export const USUAL_CELLS_BYTES = 20 * MIB;
/** The pick of a row in which the column's struct is null. */
export const NO_MEMBER = NULL_PICK - 1;
/** The pick of a cell that has a key and no value. */
export const KEY_ONLY = NULL_PICK - 2;

/** The core writes no longer key or text. Nor is it worth copying more of a dictionary than this for each value. */
const LONGEST = 256;
/** Reading a cell from each of thousands of columns waits on memory. So this many are merged while they are in the cache. */
const MERGED_COLUMNS = 48;
const MOST_MERGED_BYTES = 2 * MIB;
const VALUES_FIELDS = 7;
/** Where what the core is given lies in its memory, from `core.start`. The cells come last. */
const PICKS = 0;
const VALUES = PICKS + 4 * MOST_ROWS;
const KEY = VALUES + 4 * (VALUES_FIELDS + 1);
const PAGE = KEY + LONGEST + OVERRUN_BYTES;
const CELLS = PAGE + LONGEST * MOST_ROWS + OVERRUN_BYTES;

export class Cells {
  readonly #usual = newCore(CELLS + 3 * USUAL_CELLS_BYTES);
  #core = this.#usual;
  #words = wordsOf(this.#core);
  /** Where each column's cells begin. */
  #columns: number[] = [];
  /** How many of the last columns wait to be merged. */
  #unmerged = 0;
  /** For the cell between `beginCell` and `endCell`. */
  readonly out = new JsonOutput((used, needed) => this.#enlarge(used, needed));
  /** Which value each of the next rows has, for `writePicked`. */
  readonly picks = new Int32Array(MOST_ROWS);

  constructor() {
    this.clear();
  }

  get bytes(): number {
    return this.out.position - this.#core.start - CELLS;
  }

  clear(): void {
    this.#use(this.#usual);
    this.out.restart(this.#core.bytes, this.#core.start + CELLS);
    [this.#columns, this.#unmerged] = [[], 0];
  }

  /** Every column has a cell for each of the `rows`. */
  beginColumn(rows: number): void {
    if (this.#unmerged === MERGED_COLUMNS) this.#merge(rows);
    this.#unmerged++;
    this.#columns.push(this.out.position);
  }

  beginCell(): void {
    this.out.advance(4);
    this.out.beginRow();
  }

  endCell(): void {
    const { position, length } = this.out;
    this.#core.view.setInt32(position - length - 4, length, true);
  }

  /** Writes the cells of the first `count` picks, which are of a kind that cells.c names. False if it leaves them. */
  writePicked(key: Literal, kind: number, { count, values, least, most }: Picked): boolean {
    const { width, gap, offsets, bytes } = values;
    const past = Math.max(least, most + 1);
    const [start = 0, end = 0] = width > 0 ? [least * width, past * width] : [offsets[least], offsets[past]];
    const offsetBytes = width > 0 ? 0 : 4 * (past - least + 1);
    // A fixed length of zero has neither a width nor offsets.
    if (width === 0 && past >= offsets.length) return false;
    if (key.length > LONGEST || offsetBytes + end - start > LONGEST * count) return false;

    this.out.reserve(count * (4 + key.length + LONGEST + 2) + OVERRUN_BYTES);
    const [core, words] = [this.#core, this.#words];
    const base = core.start;
    words.set(this.picks, (base + PICKS) / 4);
    words.set([kind, least, width, gap, LONGEST, base + PAGE, base + PAGE + offsetBytes], (base + VALUES) / 4);
    for (let n = 0; n < key.words.length; n++) core.view.setFloat64(base + KEY + 8 * n, key.words[n] ?? 0, true);
    if (width === 0) words.set(offsets.subarray(least, past + 1), (base + PAGE) / 4);
    bytes.copy(core.bytes, base + PAGE + offsetBytes, start, end);
    const { position } = this.out;
    const written = core.writeCells(base + PICKS, count, base + KEY, key.length, base + VALUES, position);
    if (written > 0) this.out.advance(written - position);
    return written > 0;
  }

  /** Gives the function that adds the next row's cells to `row`. */
  joiner(): (row: JsonOutput) => void {
    const { list, count, output } = this.#listed(this.#columns);
    const core = this.#core;
    return (row) => row.range(core.bytes, output, core.joinCells(list, count, output));
  }

  #merge(rows: number): void {
    this.#unmerged = 0;
    const start = this.#columns.at(-MERGED_COLUMNS) as number;
    if (this.out.position - start > MOST_MERGED_BYTES) return;
    const { list, count, output } = this.#listed(this.#columns.splice(-MERGED_COLUMNS));
    const { bytes, mergeColumns } = this.#core;
    const end = mergeColumns(list, count, rows, output);
    bytes.copyWithin(start, output, end);
    this.out.restart(bytes, start + end - output);
    this.#columns.push(start);
  }

  /** Writes where the last columns begin behind their cells, and leaves room for a copy of those behind that. */
  #listed(columns: number[]): { list: number; count: number; output: number } {
    const { position } = this.out;
    const count = columns.length;
    this.out.reserve(4 + 4 * count + position - (columns[0] ?? position) + OVERRUN_BYTES);
    const word = Math.ceil(position / 4);
    this.#words.set(columns, word);
    return { list: 4 * word, count, output: 4 * (word + count) };
  }

  #enlarge(used: number, needed: number): Buffer {
    const larger = newCore(2 * needed);
    this.#core.bytes.copy(larger.bytes, larger.start, larger.start, used);
    this.#use(larger);
    return larger.bytes;
  }

  #use(core: Core): void {
    [this.#core, this.#words] = [core, wordsOf(core)];
  }
}

function wordsOf({ bytes }: Core): Int32Array {
  return new Int32Array(bytes.buffer);
}
