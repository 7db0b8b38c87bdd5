import type { RowError } from "../../../errors.ts";
import { type ColumnCursor, NULL_PICK, type Picked } from "../pages/column-cursor.ts";
import { endOf, startOf, valuesOf } from "../pages/values.ts";
import { Cells, KEY_ONLY, MOST_ROWS, NO_MEMBER, USUAL_CELLS_BYTES } from "./cells.ts";
import { type JsonOutput, type Literal, NULL, type WrittenRow } from "./json-output.ts";
import { cellKindOf, type LeafWriter } from "./leaves.ts";
import type { Member, ObjectWriter } from "./object-writer.ts";

// Writing one row of thousands of columns waits on memory for every value. So each column is written for many rows at
// once, as cells.

/** Until it is known how large the rows are. */
const FIRST_ROWS = 32;

/** The rows at hand in which the object at hand is null, in order. */
type Absent = number[];

/** Stands for the values of cells that have none. */
const NO_NUMBERS = valuesOf(Buffer.alloc(0), 0, 4);

/** Those that the last writer was done with. */
let spareCells: Cells | undefined;

/** Writes the cells of some rows. */
class ColumnsWriter {
  readonly #cells: Cells;
  readonly #notes: { nonFinite: number; error: RowError | undefined }[];

  constructor(cells: Cells, rows: number) {
    this.#cells = cells;
    this.#notes = Array.from({ length: rows }, () => ({ nonFinite: 0, error: undefined }));
  }

  /** Gives the function that joins the next row, so that each is used while it is still in the processor's cache. */
  write(object: ObjectWriter, out: JsonOutput): () => WrittenRow {
    this.#object(object, []);
    const join = this.#cells.joiner();
    let row = 0;
    return () => {
      const { nonFinite = 0, error } = this.#notes[row++] ?? {};
      out.beginRow();
      join(out);
      return { json: out.endRow(), nonFinite, error };
    };
  }

  #object({ members, ending }: ObjectWriter, absent: Absent): void {
    const rows = this.#notes.length;
    for (const member of members) {
      const { key, cursors, struct, writeValue } = member;
      const first = cursors[0];
      this.#cells.beginColumn(rows);
      if (first && writeValue) this.#leaf(key, first, writeValue, absent);
      else if (first && struct?.object.cursors[0] === first)
        this.#object(struct.object, this.#keys(key, absent, first.peekNulls(rows, struct.defined)));
      else this.#oneByOne(member, absent);
    }
    this.#cells.beginColumn(rows);
    this.#keys(ending, absent, []);
  }

  #leaf(key: Literal, cursor: ColumnCursor, write: LeafWriter, absent: Absent): void {
    const { picks } = this.#cells;
    const kind = cellKindOf(write);
    for (let row = 0; row < this.#notes.length; ) {
      const picked = cursor.takePicks(this.#notes.length - row, picks);
      const end = row + picked.count;
      for (const at of absent) if (at >= row && at < end) picks[at - row] = NO_MEMBER;
      if (kind === undefined || !this.#cells.writePicked(key, kind, picked)) this.#picked(key, write, picked, row);
      row = end;
    }
  }

  #picked(key: Literal, write: LeafWriter | undefined, { count, values }: Picked, firstRow: number): void {
    const { picks, out } = this.#cells;
    for (let n = 0; n < count; n++) {
      const pick = picks[n] ?? NO_MEMBER;
      this.#cells.beginCell();
      if (pick !== NO_MEMBER) out.literal(key);
      if (pick === NULL_PICK) out.literal(NULL);
      else if (pick >= 0) write?.(out, values, startOf(values, pick), endOf(values, pick));
      this.#endCell(firstRow + n);
    }
  }

  /** Writes text that has no value of its own, and then null in the rows given. Gives the rows of either kind. */
  #keys(key: Literal, absent: Absent, nulls: Absent): Absent {
    const { picks } = this.#cells;
    const picked = { count: this.#notes.length, values: NO_NUMBERS, least: 0, most: -1 };
    picks.fill(KEY_ONLY);
    for (const row of nulls) picks[row] = NULL_PICK;
    for (const row of absent) picks[row] = NO_MEMBER;
    if (!this.#cells.writePicked(key, 0, picked)) this.#picked(key, undefined, picked, 0);
    // In a damaged file a struct's columns can disagree, so that an absent row is not among the nulls.
    return absent.length === 0 ? nulls : [...new Set([...absent, ...nulls])].sort((a, b) => a - b);
  }

  #oneByOne({ key, cursors, write }: Member, absent: Absent): void {
    const { out } = this.#cells;
    for (let row = 0, passed = 0; row < this.#notes.length; row++) {
      this.#cells.beginCell();
      if (absent[passed] === row) {
        passed++;
        for (const cursor of cursors) cursor.next();
      } else {
        out.literal(key);
        if (!write(out)) out.literal(NULL);
      }
      this.#endCell(row);
    }
  }

  #endCell(row: number): void {
    this.#cells.endCell();
    const { nonFinite, error } = this.#cells.out;
    const note = nonFinite > 0 || error ? this.#notes[row] : undefined;
    if (!note) return;
    note.nonFinite += nonFinite;
    note.error = error ?? note.error;
  }
}

/** Gives the function that gives the next row. `loaded` is how many rows the cursors hold, from that one on. */
export function wideRowWriter(object: ObjectWriter, out: JsonOutput): (loaded: number) => WrittenRow {
  let written: { cells: Cells; left: number; join: () => WrittenRow } | undefined;
  let rowBytes = USUAL_CELLS_BYTES / FIRST_ROWS;

  function writeCells(loaded: number) {
    const cells = spareCells ?? new Cells();
    spareCells = undefined;
    const most = rowsThatFit(object, Math.min(MOST_ROWS, Math.ceil(USUAL_CELLS_BYTES / rowBytes)));
    const rows = Math.ceil(loaded / Math.ceil(loaded / most));
    const join = new ColumnsWriter(cells, rows).write(object, out);
    rowBytes = cells.bytes / rows;
    return { cells, left: rows, join };
  }

  return (loaded) => {
    written ??= writeCells(loaded);
    const row = written.join();
    if (--written.left === 0) {
      written.cells.clear();
      [spareCells, written] = [written.cells, undefined];
    }
    return row;
  };
}

/**
 * How many of the next rows, up to `most`, have values that fit in the cells' usual memory. Neither the rows before nor the
 * size of the pages tell that, since a few bytes can repeat a dictionary's value many times.
 */
function rowsThatFit({ cursors }: ObjectWriter, most: number): number {
  const sizes = new Float64Array(most);
  let ofEveryRow = 0;
  for (const cursor of cursors) {
    const { pages, column } = cursor;
    const mayVary = column.levels.repetition > 0 || pages.some(({ values }) => values.size > USUAL_CELLS_BYTES);
    if (mayVary) cursor.peekSizes(sizes, column.name.length);
    else ofEveryRow += pages.reduce((bytes, { indices, values }) => Math.max(bytes, indices ? values.longest : 0), 0);
  }
  let [rows, bytes] = [0, 0];
  while (rows < most && bytes < USUAL_CELLS_BYTES) bytes += ofEveryRow + (sizes[rows++] ?? 0);
  return rows;
}
