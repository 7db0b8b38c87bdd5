import type { TableType } from "../parquet/table-type.ts";
import { parseTableFields, type TableDefinition } from "./table-schema.ts";

const NUMERIC_TYPES = ["integer", "float", "double", "decimal"];

/** True when columns were only added or widened, so that the documents of unchanged rows are still correct. */
export function isCompatibleSchemaChange(before: TableDefinition, after: TableDefinition): boolean {
  const [old, now] = [parseTableFields(before), parseTableFields(after)];
  const kept = old.every(({ name, physicalName }) =>
    now.some((field) => field.name === name && field.physicalName === physicalName),
  );
  return (
    kept &&
    String(before.partitionColumns) === String(after.partitionColumns) &&
    isSameOrWider({ is: "struct", fields: now }, { is: "struct", fields: old })
  );
}

function isSameOrWider(now: TableType | undefined, old: TableType): boolean {
  if (old.is === "struct" && now?.is === "struct") {
    const types = new Map(now.fields.map(({ name, type }) => [name, type]));
    return old.fields.every(({ name, type }) => isSameOrWider(types.get(name), type));
  }
  if (old.is === "array" && now?.is === "array") return isSameOrWider(now.element, old.element);
  if (old.is === "map" && now?.is === "map") return isSameOrWider(now.value, old.value);
  const widened =
    (NUMERIC_TYPES.includes(old.is) && NUMERIC_TYPES.includes(now?.is ?? "")) ||
    (old.is === "date" && now?.is === "localTimestamp");
  return widened || old.is === "void" || old.is === now?.is;
}

/** After a compatible change, the paths of the columns whose values have another text, as 5 has once it is 5.00. */
export function rewrittenColumns(before: TableDefinition, after: TableDefinition): string[] {
  const [old, now] = [parseTableFields(before), parseTableFields(after)];
  return rewrittenIn({ is: "struct", fields: now }, { is: "struct", fields: old }, []);
}

function rewrittenIn(now: TableType | undefined, old: TableType, path: string[]): string[] {
  if (old.is === "struct" && now?.is === "struct") {
    const types = new Map(now.fields.map(({ name, type }) => [name, type]));
    return old.fields.flatMap(({ name, type }) => rewrittenIn(types.get(name), type, [...path, name]));
  }
  if (old.is === "array" && now?.is === "array") return rewrittenIn(now.element, old.element, path);
  if (old.is === "map" && now?.is === "map")
    return [...rewrittenIn(now.key, old.key, path), ...rewrittenIn(now.value, old.value, path)];
  return old.is === "void" || formOf(old) === (now && formOf(now)) ? [] : [path.join(".")];
}

function formOf(type: TableType): string {
  if (type.is !== "decimal") return type.is;
  return type.scale === 0 ? "integer" : `${type.scale} decimal places`;
}
