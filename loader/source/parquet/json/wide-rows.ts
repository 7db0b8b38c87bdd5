import type { RowError } from "../../../errors.ts";
import { type ColumnCursor, NULL_PICK, type Picked } from "../pages/column-cursor.ts";
import { endOf, startOf } from "../pages/values.ts";
import { Cells, MOST_ROWS, NO_MEMBER, USUAL_CELLS_BYTES } from "./cells.ts";
import { type JsonOutput, type Literal, NULL, type WrittenRow } from "./json-output.ts";
import { cellKindOf, type LeafWriter } from "./leaves.ts";
import type { Member, ObjectWriter } from "./object-writer.ts";

// Writing one row of thousands of columns waits on memory for every value. So each column is written for many rows at
// once, as cells.

/** Until it is known how large the rows are. */
const FIRST_ROWS = 32;

/** For each row at hand, 1 if it has the object at hand, and 0 if that is null. */
type Present = Uint8Array;

let shared: Cells | undefined;

/** Writes the cells of some rows. */
class ColumnsWriter {
  readonly #cells: Cells;
  readonly #notes: { nonFinite: number; error: RowError | undefined }[];

  constructor(cells: Cells, rows: number) {
    this.#cells = cells;
    this.#notes = Array.from({ length: rows }, () => ({ nonFinite: 0, error: undefined }));
  }

  rows(object: ObjectWriter, out: JsonOutput): WrittenRow[] {
    this.#object(object, new Uint8Array(this.#notes.length).fill(1));
    const join = this.#cells.joiner();
    return this.#notes.map(({ nonFinite, error }) => {
      out.beginRow();
      join(out);
      return { json: out.endRow(), nonFinite, error };
    });
  }

  #object({ members, ending }: ObjectWriter, present: Present): void {
    for (const member of members) {
      const { key, cursors, struct, writeValue } = member;
      const first = cursors[0];
      this.#cells.beginColumn();
      if (first && writeValue) this.#leaf(key, first, writeValue, present);
      else if (first && struct?.object.cursors[0] === first)
        this.#object(
          struct.object,
          this.#structKey(key, first.peekDefinitions(present.length), struct.defined, present),
        );
      else this.#oneByOne(member, present);
    }
    this.#cells.beginColumn();
    this.#ending(ending, present);
  }

  #leaf(key: Literal, cursor: ColumnCursor, write: LeafWriter, present: Present): void {
    const { picks } = this.#cells;
    const kind = cellKindOf(write);
    for (let row = 0; row < present.length; ) {
      const picked = cursor.takePicks(present.length - row, picks);
      const end = row + picked.count;
      for (let at = present.indexOf(0, row); at >= 0 && at < end; at++) if (!present[at]) picks[at - row] = NO_MEMBER;
      if (kind === undefined || !this.#cells.writePicked(key, kind, picked)) this.#picked(key, write, picked, row);
      row = end;
    }
  }

  #picked(key: Literal, write: LeafWriter, { count, values }: Picked, firstRow: number): void {
    const { picks, out } = this.#cells;
    for (let n = 0; n < count; n++) {
      const pick = picks[n] ?? NO_MEMBER;
      this.#cells.beginCell();
      if (pick !== NO_MEMBER) out.literal(key);
      if (pick === NULL_PICK) out.literal(NULL);
      else if (pick >= 0) write(out, values, startOf(values, pick), endOf(values, pick));
      this.#endCell(firstRow + n);
    }
  }

  /** Writes a struct's key, and null where it is that. Gives the other rows. */
  #structKey(key: Literal, definitions: Uint8Array, defined: number, present: Present): Present {
    const cells = this.#cells;
    const inner = present.slice();
    for (let row = 0; row < present.length; row++) {
      cells.beginCell();
      if (present[row]) cells.out.literal(key);
      if (present[row] && (definitions[row] ?? 0) < defined) {
        cells.out.literal(NULL);
        inner[row] = 0;
      }
      cells.endCell();
    }
    return inner;
  }

  #ending(ending: Literal, present: Present): void {
    const cells = this.#cells;
    for (let row = 0; row < present.length; row++) {
      cells.beginCell();
      if (present[row]) cells.out.literal(ending);
      cells.endCell();
    }
  }

  #oneByOne({ key, cursors, write }: Member, present: Present): void {
    const { out } = this.#cells;
    for (let row = 0; row < present.length; row++) {
      this.#cells.beginCell();
      if (present[row]) {
        out.literal(key);
        if (!write(out)) out.literal(NULL);
      } else for (const cursor of cursors) cursor.next();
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
  let ready: WrittenRow[] = [];
  let rowBytes = USUAL_CELLS_BYTES / FIRST_ROWS;
  return (loaded) => {
    if (ready.length === 0) {
      shared ??= new Cells();
      const most = rowsThatFit(object, Math.min(MOST_ROWS, Math.ceil(USUAL_CELLS_BYTES / rowBytes)));
      const rows = Math.ceil(loaded / Math.ceil(loaded / most));
      try {
        ready = new ColumnsWriter(shared, rows).rows(object, out).reverse();
        rowBytes = shared.bytes / rows;
      } finally {
        shared.clear();
      }
    }
    return ready.pop() as WrittenRow;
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
