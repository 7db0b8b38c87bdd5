import type { ParquetColumn } from "../schema.ts";
import type { OutputField, TableType } from "../table-type.ts";
import { ALWAYS_NULL, cursorBelow, customWriters, type FieldWriter, groupWriter, itemsWriter } from "./field-writer.ts";
import { writeFloatList } from "./floats.ts";
import { type Literal, literal, NULL } from "./json-output.ts";
import { type LeafWriter, leafWriter, writeFloat32, writeLeaf } from "./leaves.ts";
import { type Shape, shapeOf } from "./shapes.ts";
import { quotedBytes } from "./value-text.ts";
import { variantWriter } from "./variant-writer.ts";

const SHAPE_BY_TYPE: Partial<Record<TableType["is"], Shape["is"]>> = {
  struct: "struct",
  variant: "struct",
  array: "list",
  map: "map",
};

export interface ObjectWriter extends FieldWriter {
  members: Member[];
  ending: Literal;
}

interface ValueWriter extends FieldWriter {
  /** For a struct: its definition level, and what writes it where it is not null. */
  struct?: { defined: number; object: ObjectWriter };
  /** For a column that is written as it is: what writes each value of its one cursor. */
  writeValue?: LeafWriter;
}

export interface Member extends ValueWriter {
  /** With the brace or comma before it, and the colon. */
  key: Literal;
}

const CONSTANT: FieldWriter = { cursors: [], write: () => true };

/** Writes these fields as one JSON object. Throws a RangeError when a file's column does not match the table's type. */
export function objectWriter(fields: OutputField[]): ObjectWriter {
  const members = fields.map((field, at): Member => {
    const key = `${at === 0 ? "{" : ","}${JSON.stringify(field.name)}:`;
    if ("constant" in field) return { key: literal(key + field.constant), ...CONSTANT };
    return { key: literal(key), ...valueWriter(field.column && shapeOf(field.column), field.type) };
  });
  const ending = literal(members.length === 0 ? "{}" : "}");
  return {
    members,
    ending,
    cursors: members.flatMap(({ cursors }) => cursors),
    write(out) {
      for (const { key, write } of members) {
        out.literal(key);
        if (!write(out)) out.literal(NULL);
      }
      out.literal(ending);
      return true;
    },
  };
}

function valueWriter(shape: Shape | undefined, type: TableType | undefined): ValueWriter {
  if (!shape || type?.is === "void") return ALWAYS_NULL;
  const plain = plainWriter(shape, type);
  // A repeated column is first met as the list of its values.
  const isRepeats = shape.is === "list" && shape.items === shape.column;
  return isRepeats ? plain : (customWriters.get(shape.column)?.(plain) ?? plain);
}

function plainWriter(shape: Shape, type: TableType | undefined): ValueWriter {
  const { column, defined } = shape;
  if (type && (SHAPE_BY_TYPE[type.is] ?? "leaf") !== shape.is)
    throw new RangeError(`its column "${column.name}" is not of the table's type, ${type.is}`);
  switch (shape.is) {
    case "leaf":
      return columnWriter(column, type);
    case "list":
      return itemsWriter(
        defined,
        shape.items,
        "[]",
        valueWriter(shape.element, type?.is === "array" ? type.element : undefined),
      );
    case "map": {
      const { key, value } = type?.is === "map" ? type : {};
      return itemsWriter(
        defined,
        shape.items,
        "{}",
        entryWriter(valueWriter(shape.key, key), valueWriter(shape.value, value)),
      );
    }
    default:
      return structWriter(shape, type);
  }
}

function structWriter(shape: Shape, type: TableType | undefined): ValueWriter {
  const { children, logicalType } = shape.column;
  if ((type ?? logicalType).is === "variant") return variantWriter(shape, columnWriter);
  const fields =
    type?.is === "struct"
      ? type.fields.map(({ name, type, find, absent }): OutputField => {
          const column = find(children);
          return column || absent === undefined ? { name, type, column } : { name, constant: absent };
        })
      : children.map((column) => ({ name: column.name, column }));
  const object = objectWriter(fields);
  return { ...groupWriter(shape, object), struct: { defined: shape.defined, object } };
}

function columnWriter(column: ParquetColumn, type?: TableType): ValueWriter {
  const cursor = cursorBelow(column);
  if (!cursor) return ALWAYS_NULL;
  const writeValue = leafWriter(column, type);
  return {
    cursors: [cursor],
    write(out) {
      if (!cursor.takeValue()) return false;
      writeLeaf(writeValue, out, cursor.values, cursor.start, cursor.end);
      return true;
    },
    writeValue,
    writeList: writeValue === writeFloat32 ? (out, repetition) => writeFloatList(out, cursor, repetition) : undefined,
  };
}

/** A key that is not a string becomes one that holds its JSON. */
function entryWriter(key: FieldWriter, value: FieldWriter): FieldWriter {
  return {
    cursors: [...key.cursors, ...value.cursors],
    write(out) {
      const { length } = out;
      if (!key.write(out)) out.literal(NULL);
      if (out.byteAt(length) !== 0x22) out.text(quotedBytes(out.takeBack(length)));
      out.byte(0x3a);
      return value.write(out);
    },
  };
}
