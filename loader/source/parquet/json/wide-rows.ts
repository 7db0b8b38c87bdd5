import type { ColumnCursor } from "../pages/column-cursor.ts";
import { JsonOutput, type Literal, NULL } from "./json-output.ts";
import { type LeafWriter, writeLeaf } from "./leaves.ts";
import type { Member, ObjectWriter } from "./object-writer.ts";

// Writing one row of thousands of columns waits on memory for every value. So each column is written for many rows at
// once, each of which has an output of its own.

export const WIDE_COLUMNS = 96;
const ROWS_AT_ONCE = 128;
const ROW_SLAB_BYTES = 16 * 1024;

/** The rows at hand. One in which the object at hand is null has no output. */
type Outputs = (JsonOutput | undefined)[];

const bounds = new Int32Array(2 * ROWS_AT_ONCE);

function writeObjects({ members, ending }: ObjectWriter, outputs: Outputs): void {
  for (const member of members) {
    const { key, cursors, struct, writeValue } = member;
    const first = cursors[0];
    if (first && writeValue) writeColumn(key, first, writeValue, outputs);
    else if (first && struct?.object.cursors[0] === first)
      writeObjects(struct.object, openStructs(key, first.peekDefinitions(outputs.length), struct.defined, outputs));
    else writeOneByOne(member, outputs);
  }
  for (const out of outputs) out?.literal(ending);
}

function writeColumn(key: Literal, cursor: ColumnCursor, write: LeafWriter, outputs: Outputs): void {
  for (let row = 0; row < outputs.length; ) {
    const count = cursor.takeValues(outputs.length - row, bounds);
    const { values } = cursor;
    for (let n = 0; n < count; n++) {
      const out = outputs[row++];
      if (!out) continue;
      const start = bounds[2 * n] ?? -1;
      out.literal(key);
      if (start < 0) out.literal(NULL);
      else writeLeaf(write, out, values, start, bounds[2 * n + 1] ?? 0);
    }
  }
}

/** Writes a struct's key, and null where it is that. Gives the outputs of the other rows. */
function openStructs(key: Literal, definitions: Uint8Array, defined: number, outputs: Outputs): Outputs {
  return outputs.map((out, row) => {
    out?.literal(key);
    if ((definitions[row] ?? 0) >= defined) return out;
    out?.literal(NULL);
    return undefined;
  });
}

function writeOneByOne({ key, cursors, write }: Member, outputs: Outputs): void {
  for (const out of outputs) {
    out?.literal(key);
    if (!out) for (const cursor of cursors) cursor.next();
    else if (!write(out)) out.literal(NULL);
  }
}

/** Gives the function that writes the next row. `loaded` is how many rows the cursors hold, from that one on. */
export function wideRowWriter(object: ObjectWriter): (out: JsonOutput, loaded: number) => void {
  const all = Array.from({ length: ROWS_AT_ONCE }, () => new JsonOutput(ROW_SLAB_BYTES));
  let ready: JsonOutput[] = [];
  return (out, loaded) => {
    if (ready.length === 0) {
      ready = all.slice(0, loaded);
      for (const row of ready) row.rewind();
      writeObjects(object, ready);
    }
    const row = ready.shift() as JsonOutput;
    out.bytes(row.endRow());
    [out.nonFinite, out.error] = [row.nonFinite, row.error];
  };
}
