import type { Storage } from "../../storage/storage.ts";
import { type ParquetFooter, unreadableParquetError } from "../parquet/footer.ts";
import { cursorBelow } from "../parquet/json/field-writer.ts";
import { JsonOutput } from "../parquet/json/json-output.ts";
import { leafWriter } from "../parquet/json/leaves.ts";
import type { ColumnCursor } from "../parquet/pages/column-cursor.ts";
import { loadRows } from "../parquet/pages/row-groups.ts";
import { type ParquetColumn, PHYSICAL_TYPE } from "../parquet/schema.ts";
import type { RowRange } from "../parquet/splitting.ts";
import type { FileColumns } from "./columns.ts";
import { type IcebergField, isPrimitive } from "./types.ts";

// A row's key is the JSON of its equality columns, by the table's types. So a value has one key, whether it is in a file
// from before a type was promoted or from after, or is a default or a partition value. Null equals null, and NaN equals NaN.

const COMMA = 0x2c;
const NULL = Buffer.from("null");

const out = new JsonOutput();

interface KeyPart {
  cursor: ColumnCursor | undefined;
  write(): void;
}

export interface KeyScan {
  storage: Storage;
  footer: ParquetFooter;
  columns: FileColumns;
  /** For each equality column, the structs above it and then itself. */
  paths: IcebergField[][];
  range: RowRange;
  /** A delete file must have all its columns. A data file may be older than one. */
  needsAll: boolean;
}

/** Shows `visit` the key of each row in the range. */
export async function scanKeys(scan: KeyScan, visit: (key: Buffer, position: number) => void): Promise<void> {
  const { storage, footer, range } = scan;
  try {
    const parts = scan.paths.map((path) => partOf(scan, path));
    const cursors = parts.flatMap(({ cursor }) => cursor ?? []);
    cursors.sort((a, b) => a.column.leaf.chunk - b.column.leaf.chunk);
    let position = range.start;
    for await (const { rows } of loadRows(storage, footer, cursors, range)) {
      for (const end = position + rows; position < end; position++) {
        out.beginRow();
        for (const { write } of parts) {
          write();
          out.byte(COMMA);
        }
        visit(out.endRow(), position);
      }
    }
  } catch (error) {
    throw error instanceof RangeError ? unreadableParquetError(footer.file, error.message) : error;
  }
}

function partOf({ columns, needsAll }: KeyScan, path: IcebergField[]): KeyPart {
  let found: ParquetColumn | undefined;
  for (const [depth, field] of path.entries()) {
    const column = columns.find(field, found?.children ?? columns.top);
    if (column) found = column;
    else if (needsAll) throw new RangeError(`it lacks the column "${field.name}", which its deletes go by`);
    else {
      const values = path.slice(depth).map((each) => columns.valueWithoutColumn(each));
      return constantPart(values.includes(undefined) ? undefined : values.at(-1), found);
    }
  }
  return columnPart(found, path.at(-1));
}

/** The value is null wherever the struct that would hold it is. */
function constantPart(text: string | undefined, struct: ParquetColumn | undefined): KeyPart {
  const value = text === undefined ? NULL : Buffer.from(text);
  const cursor = struct && text !== undefined ? cursorBelow(struct) : undefined;
  if (!struct || !cursor) return { cursor, write: () => out.range(value) };
  return {
    cursor,
    write() {
      out.range(cursor.definition >= struct.levels.definition ? value : NULL);
      cursor.skip(0);
    },
  };
}

function columnPart(column: ParquetColumn | undefined, field: IcebergField | undefined): KeyPart {
  const cursor = column?.leaf && column.levels.repetition === 0 ? cursorBelow(column) : undefined;
  if (!cursor || !field || !isPrimitive(field.type))
    throw new RangeError(`its column "${column?.name}" is not of the table's type`);
  const writeValue = leafWriter(cursor.column, field.type);
  const { physical } = cursor.column.leaf;
  const isFloat = physical === PHYSICAL_TYPE.float || physical === PHYSICAL_TYPE.double;
  const floatAt = ({ values: { view }, start }: ColumnCursor) =>
    physical === PHYSICAL_TYPE.float ? view.getFloat32(start, true) : view.getFloat64(start, true);
  return {
    cursor,
    write() {
      if (!cursor.takeValue()) out.range(NULL);
      else if (isFloat && !Number.isFinite(floatAt(cursor))) out.text(String(floatAt(cursor)));
      else writeValue(out, cursor.values, cursor.start, cursor.end);
    },
  };
}
