import type { ParquetColumn } from "./schema.ts";

/** A column's type in the table's schema. It overrides the file's type, which may be older, narrower or less exact. */
export type TableType =
  | { is: "struct"; fields: TableField[] }
  | { is: "array"; element: TableType }
  | { is: "map"; key: TableType; value: TableType }
  | { is: "decimal"; precision: number; scale: number }
  | { is: "string"; firstBytes?: number }
  | { is: "timestamp" | "localTimestamp"; nanoseconds?: boolean }
  | { is: "binary"; fixed?: boolean }
  | { is: "geometry"; crs: string | undefined }
  | {
      is: "integer" | "float" | "double" | "boolean" | "date" | "time" | "uuid" | "variant" | "void";
    };

export interface TableField {
  name: string;
  type: TableType;
  /** Finds this field among a file's columns. If there is no such column, the field is `absent` in every row. */
  find(columns: ParquetColumn[]): ParquetColumn | undefined;
  /** JSON text. Null when it is not given. */
  absent?: string | undefined;
}

/** A field of the output JSON: a column of the file, or JSON text that is the same in every row. */
export type OutputField =
  | { name: string; column: ParquetColumn | undefined; type?: TableType | undefined }
  | { name: string; constant: string };

/** An exact match, or else the only one in another letter case, as Spark finds columns. */
export function findColumnByName(name: string): TableField["find"] {
  return (columns) => {
    const exact = columns.find((column) => column.name === name);
    const matches = exact ? [exact] : columns.filter((column) => column.name.toLowerCase() === name.toLowerCase());
    return matches.length === 1 ? matches[0] : undefined;
  };
}
