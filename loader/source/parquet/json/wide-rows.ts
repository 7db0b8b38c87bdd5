import type { RowError } from "../../../errors.ts";
import { BATCH_BYTES } from "../../limits.ts";
import type { ColumnCursor } from "../pages/column-cursor.ts";
import { JsonOutput, NULL } from "./json-output.ts";
import type { Member, ObjectWriter } from "./object-writer.ts";

// Writing one row of thousands of columns waits on memory for every value. So a few columns are written for many rows,
// which is called a pass, and each row is then joined from its part of every pass.

export const COLUMNS_PER_PASS = 48;
const ROWS_AT_ONCE = 128;

/** Writes a piece of the JSON of one of the rows at hand. */
interface Piece {
  cursors: ColumnCursor[];
  write(out: JsonOutput, row: number): void;
}

/** `present` says in which rows the object is not null. */
function piecesOf({ members, ending }: ObjectWriter, present: Uint8Array): Piece[] {
  const close: Piece = { cursors: [], write: (out, row) => present[row] && out.literal(ending) };
  return [...members.flatMap((member) => memberPieces(member, present)), close];
}

function memberPieces({ key, cursors, write, struct }: Member, present: Uint8Array): Piece[] {
  const [first] = cursors;
  if (!struct || !first || cursors.length <= COLUMNS_PER_PASS) {
    const writeWhole: Piece["write"] = (out, row) => {
      if (present[row]) {
        out.literal(key);
        if (!write(out)) out.literal(NULL);
      } else for (const cursor of cursors) cursor.next();
    };
    return [{ cursors, write: writeWhole }];
  }
  const inner = new Uint8Array(ROWS_AT_ONCE);
  // It has no cursor of its own, so it shares a pass with the piece that reads `first`.
  const open: Piece["write"] = (out, row) => {
    inner[row] = Number(first.definition >= struct.defined);
    if (present[row]) out.literal(key);
    if (present[row] && !inner[row]) out.literal(NULL);
  };
  return [{ cursors: [], write: open }, ...piecesOf(struct.object, inner)];
}

function passesOf(pieces: Piece[]): Piece[][] {
  const passes: Piece[][] = [[]];
  let columns = 0;
  for (const piece of pieces) {
    passes.at(-1)?.push(piece);
    columns += piece.cursors.length;
    if (columns < COLUMNS_PER_PASS) continue;
    passes.push([]);
    columns = 0;
  }
  return passes;
}

interface RowParts {
  parts: Buffer[];
  nonFinite: number;
  error: RowError | undefined;
}

/** Gives the function that writes the next row. `loaded` is how many rows the cursors hold, from that one on. */
export function wideRowWriter(object: ObjectWriter): (out: JsonOutput, loaded: number) => void {
  const passes = passesOf(piecesOf(object, new Uint8Array(ROWS_AT_ONCE).fill(1)));
  const scratch = new JsonOutput(2 * BATCH_BYTES);
  let ready: RowParts[] = [];

  function writeParts(count: number): RowParts[] {
    const rows = Array.from({ length: count }, (): RowParts => ({ parts: [], nonFinite: 0, error: undefined }));
    scratch.rewind();
    for (const pass of passes) {
      for (const { cursors } of pass) for (const cursor of cursors) cursor.prefetch(count);
      let at = -1;
      for (const row of rows) {
        at++;
        scratch.beginRow();
        for (const { write } of pass) write(scratch, at);
        row.parts.push(scratch.endRow());
        row.nonFinite += scratch.nonFinite;
        row.error ??= scratch.error;
      }
    }
    return rows;
  }

  return (out, loaded) => {
    if (ready.length === 0) ready = writeParts(Math.min(loaded, ROWS_AT_ONCE));
    const { parts = [], nonFinite = 0, error } = ready.shift() ?? {};
    for (const part of parts) out.bytes(part);
    [out.nonFinite, out.error] = [nonFinite, error];
  };
}
