import type { TableType } from "../parquet/table-type.ts";

export type PrimitiveType = Exclude<TableType, { is: "struct" | "array" | "map" }>;

export type IcebergType =
  | { is: "struct"; fields: IcebergField[] }
  | { is: "array"; element: IcebergType }
  | { is: "map"; key: IcebergType; value: IcebergType }
  | PrimitiveType;

export interface IcebergField {
  id: number;
  name: string;
  type: IcebergType;
  /** Its value in files that were written before it was added, as `values.ts` spells it. Undefined for null. */
  initial: string | undefined;
}

export function isPrimitive(type: IcebergType): type is PrimitiveType {
  return type.is !== "struct" && type.is !== "array" && type.is !== "map";
}

/** The structs above a field, outermost first, and then the field. Fields in lists and maps are not found. */
export function pathToField(fields: IcebergField[], id: number): IcebergField[] | undefined {
  for (const field of fields) {
    const below = field.id === id ? [] : field.type.is === "struct" && pathToField(field.type.fields, id);
    if (below) return [field, ...below];
  }
  return undefined;
}
