import { ColumnCursor } from "../pages/column-cursor.ts";
import type { LeafColumn } from "../pages/pages.ts";
import { type ParquetColumn, walkColumns } from "../schema.ts";
import { type JsonOutput, NULL } from "./json-output.ts";
import type { Shape } from "./shapes.ts";

const COMMA = 0x2c;

/** Turns one field's entries, in the columns below it, back into its values. */
export interface FieldWriter {
  /** The columns that it reads. No other writer reads these cursors. */
  cursors: ColumnCursor[];
  /** Writes the next value and moves past it. False, with nothing written, for a null. */
  write(out: JsonOutput): boolean;
  /** A quicker way to write the next value and those after it in a list of this repetition level, with commas. */
  writeList?: ((out: JsonOutput, repetition: number) => void) | undefined;
}

/** Gives the writer of a column's values in place of the usual one, which it may wrap. */
export type CustomWriter = (plain: FieldWriter) => FieldWriter;
/** The columns, of footers that are in use, that are not written by their type alone. */
export const customWriters = new WeakMap<ParquetColumn, CustomWriter>();

export const ALWAYS_NULL: FieldWriter = { cursors: [], write: () => false };

/** A cursor on the column, or on the first leaf below it. */
export function cursorBelow(column: ParquetColumn): ColumnCursor | undefined {
  for (const each of walkColumns(column)) if (each.leaf) return new ColumnCursor(each as LeafColumn);
  return undefined;
}

/** Makes sure that a column below `column` is read, since only leaves record whether a group is there. */
function readingAnyLeaf(column: ParquetColumn, inner: FieldWriter): FieldWriter {
  const cursor = inner.cursors.length === 0 ? cursorBelow(column) : undefined;
  if (!cursor) return inner;
  return {
    cursors: [cursor],
    write(out) {
      cursor.skip(column.levels.repetition);
      return inner.write(out);
    },
  };
}

/** Calls `inner` only where the group is not null. */
export function groupWriter({ column, defined }: Shape, inner: FieldWriter): FieldWriter {
  return whereDefined(defined, readingAnyLeaf(column, inner));
}

function whereDefined(defined: number, { cursors, write }: FieldWriter): FieldWriter {
  const [first] = cursors;
  if (!first) return ALWAYS_NULL;
  return {
    cursors,
    write(out) {
      if (first.definition >= defined) return write(out);
      for (const cursor of cursors) cursor.next();
      return false;
    },
  };
}

/** Writes a list's or a map's items between `brackets`. */
export function itemsWriter(defined: number, items: ParquetColumn, brackets: string, item: FieldWriter): FieldWriter {
  const { cursors, write, writeList } = readingAnyLeaf(items, item);
  const [first] = cursors;
  if (!first) return ALWAYS_NULL;
  const { definition, repetition } = items.levels;
  const [open, close] = [brackets.charCodeAt(0), brackets.charCodeAt(1)];
  return whereDefined(defined, {
    cursors,
    write(out) {
      out.byte(open);
      if (first.definition < definition) for (const cursor of cursors) cursor.next();
      else if (writeList) writeList(out, repetition);
      else
        for (;;) {
          if (!write(out)) out.literal(NULL);
          if (first.repetition < repetition) break;
          out.byte(COMMA);
        }
      out.byte(close);
      return true;
    },
  });
}
