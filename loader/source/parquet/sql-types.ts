import { hash } from "node:crypto";
import type { Storage, StoredFile } from "../../storage/storage.ts";
import { type ColumnTypes, joinColumns, type SqlType } from "../sql-type.ts";
import { readAsGeoJson } from "./geometry/columns.ts";
import { customWriters } from "./json/field-writer.ts";
import { type Shape, shapeOf } from "./json/shapes.ts";
import { type ParquetColumn, PHYSICAL_TYPE } from "./schema.ts";
import { mapFooters, sampleEvenly } from "./splitting.ts";
import type { TableField, TableType } from "./table-type.ts";

const MAX_FOOTERS = 1000;
const MAX_PRECISION = 38;

const OF_TABLE = {
  string: "VARCHAR",
  integer: "BIGINT",
  float: "FLOAT",
  double: "DOUBLE",
  boolean: "BOOLEAN",
  binary: "BLOB",
  uuid: "VARCHAR",
  date: "DATE",
  time: "TIME",
  timestamp: "TIMESTAMPTZ",
  localTimestamp: "TIMESTAMP",
};

const OF_PHYSICAL: Record<number, string> = {
  [PHYSICAL_TYPE.boolean]: "BOOLEAN",
  [PHYSICAL_TYPE.int32]: "INTEGER",
  [PHYSICAL_TYPE.int64]: "BIGINT",
  [PHYSICAL_TYPE.int96]: "TIMESTAMPTZ",
  [PHYSICAL_TYPE.float]: "FLOAT",
  [PHYSICAL_TYPE.double]: "DOUBLE",
  [PHYSICAL_TYPE.bytes]: "BLOB",
  [PHYSICAL_TYPE.fixed]: "BLOB",
};

const OF_LOGICAL: Record<string, string> = {
  text: "VARCHAR",
  uuid: "VARCHAR",
  date: "DATE",
  time: "TIME",
  float16: "FLOAT",
};

export function tableTypes(fields: TableField[]): ColumnTypes {
  return fields.map(({ name, type }) => [name, tableType(type)]);
}

function tableType(type: TableType): SqlType {
  if (type.is === "struct") return { struct: tableTypes(type.fields) };
  if (type.is === "array") return { list: tableType(type.element) };
  if (type.is === "map") return { map: tableType(type.value) };
  if (type.is === "decimal") return decimalType(type);
  if (type.is === "localTimestamp" && type.nanoseconds) return "TIMESTAMP_NS";
  return (OF_TABLE as Record<string, string>)[type.is] ?? "any";
}

export async function fileTypes(storage: Storage, files: StoredFile[]): Promise<ColumnTypes> {
  // Most files have the same schema, which is then held once.
  const distinct = new Map<string, ColumnTypes>();
  const keys = await mapFooters(storage, sampleEvenly(files, MAX_FOOTERS), (footer) => {
    readAsGeoJson(footer);
    const types = typesOf(footer.columns);
    const key = hash("sha1", JSON.stringify(types));
    distinct.set(key, types);
    return key;
  });
  return [...new Set(keys)].map((key) => distinct.get(key) ?? []).reduce(joinColumns, []);
}

function typesOf(columns: ParquetColumn[]): ColumnTypes {
  return columns.map((column) => [column.name, typeOf(shapeOf(column))]);
}

function typeOf(ref: Shape | undefined): SqlType {
  if (!ref || customWriters.has(ref.column) || ref.column.logicalType.is === "variant") return "any";
  if (ref.is === "list") return { list: typeOf(ref.element) };
  if (ref.is === "map") return { map: typeOf(ref.value) };
  return ref.is === "struct" ? { struct: typesOf(ref.column.children) } : leafType(ref.column);
}

function leafType({ logicalType, leaf }: ParquetColumn): SqlType {
  if (logicalType.is === "decimal") return decimalType(logicalType);
  if (logicalType.is === "timestamp")
    return logicalType.utc ? "TIMESTAMPTZ" : logicalType.digits === 9 ? "TIMESTAMP_NS" : "TIMESTAMP";
  if (logicalType.is === "unsigned") return leaf?.physical === PHYSICAL_TYPE.int64 ? "UBIGINT" : "BIGINT";
  return (logicalType.is === "plain" ? OF_PHYSICAL[leaf?.physical ?? -1] : OF_LOGICAL[logicalType.is]) ?? "any";
}

function decimalType({ precision, scale }: { precision: number; scale: number }): string {
  return precision <= MAX_PRECISION ? `DECIMAL(${precision},${scale})` : "number";
}
