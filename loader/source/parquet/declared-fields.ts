import {
  type DeclaredField,
  type DeclaredType,
  type FieldPath,
  joinRanges,
  type TimeRange,
} from "../declared-types.ts";
import type { ParquetFooter } from "./footer.ts";
import { customWriters } from "./json/field-writer.ts";
import { type Shape, shapeOf } from "./json/shapes.ts";
import { type ParquetColumn, PHYSICAL_TYPE } from "./schema.ts";
import type { TableField, TableType } from "./table-type.ts";

const NO_TIMES: TimeRange = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
const DAY_MS = 86_400_000;

/** Gathers what the footers of a folder's files declare. */
export class FooterFields {
  readonly #fields = new Map<string, DeclaredField>();

  add(footer: ParquetFooter): void {
    for (const column of footer.columns) this.#visit(footer, shapeOf(column), [column.name], false);
  }

  /** `complete` says that every file's footer was added. */
  list(complete: boolean): DeclaredField[] {
    return [...this.#fields.values()].map((field) =>
      field.type.is === "time" && !complete ? { ...field, type: { is: "time" } } : field,
    );
  }

  #visit(footer: ParquetFooter, ref: Shape | undefined, path: FieldPath, listed: boolean): void {
    if (ref && customWriters.has(ref.column)) return;
    if (ref?.is === "list") this.#visit(footer, ref.element, path, true);
    else if (ref?.is === "map") this.#visit(footer, ref.value, [...path, null], false);
    else if (ref?.is === "leaf") this.#declare({ path, listed, type: leafType(footer, ref.column) });
    else if (ref && ref.column.logicalType.is !== "variant")
      for (const child of ref.column.children) this.#visit(footer, shapeOf(child), [...path, child.name], false);
  }

  #declare(field: DeclaredField): void {
    const { path, listed, type } = field;
    const key = JSON.stringify([path, listed, type.is === "time" ? type.is : type]);
    const earlier = this.#fields.get(key)?.type;
    if (type.is === "time" && earlier?.is === "time") type.range = joinRanges(type.range, earlier.range);
    this.#fields.set(key, field);
  }
}

function leafType(footer: ParquetFooter, column: ParquetColumn): DeclaredType {
  const { logicalType, leaf } = column;
  if (logicalType.is === "decimal") return logicalType;
  if (logicalType.is === "date") return { is: "time", range: rangeOf(footer, column, DAY_MS) };
  if (logicalType.is === "timestamp")
    return { is: "time", range: rangeOf(footer, column, 10 ** (3 - logicalType.digits)) };
  if (logicalType.is === "float16" || leaf?.physical === PHYSICAL_TYPE.float) return { is: "float" };
  if (leaf?.physical === PHYSICAL_TYPE.double) return { is: "double" };
  if (leaf?.physical === PHYSICAL_TYPE.int96) return { is: "time" };
  if (logicalType.is !== "plain" && logicalType.is !== "unsigned") return { is: "other" };
  // Unlike 64 bits, 32 fit a double, should another file have fractions there.
  if (leaf?.physical === PHYSICAL_TYPE.int32) return { is: "decimal", precision: 10, scale: 0 };
  if (leaf?.physical !== PHYSICAL_TYPE.int64) return { is: "other" };
  return { is: logicalType.is === "unsigned" ? "unsigned" : "integer" };
}

function rangeOf({ rowGroups }: ParquetFooter, { leaf }: ParquetColumn, unitMs: number): TimeRange | undefined {
  const read = (bytes: unknown) => {
    if (!Buffer.isBuffer(bytes)) return undefined;
    return bytes.length === 8 ? Number(bytes.readBigInt64LE()) : bytes.length === 4 ? bytes.readInt32LE() : undefined;
  };
  return rowGroups.reduce<TimeRange | undefined>((range, { chunks }) => {
    const { statistics = {}, values } = chunks[leaf?.chunk ?? -1] ?? {};
    if (statistics[3] === values) return range;
    // Older writers give only the first two fields, whose signed order is right for times.
    const [min, max] = [read(statistics[6] ?? statistics[2]), read(statistics[5] ?? statistics[1])];
    return min === undefined || max === undefined ? undefined : joinRanges(range, [min * unitMs, max * unitMs]);
  }, NO_TIMES);
}

/** What a table's schema declares. */
export function tableFields(fields: TableField[], parent: FieldPath = []): DeclaredField[] {
  return fields.flatMap(({ name, type }) => fieldsOfType(type, [...parent, name], false));
}

function fieldsOfType(type: TableType, path: FieldPath, listed: boolean): DeclaredField[] {
  switch (type.is) {
    case "struct":
      return tableFields(type.fields, path);
    case "array":
      return fieldsOfType(type.element, path, true);
    case "map":
      return fieldsOfType(type.value, [...path, null], false);
    case "decimal":
      return [{ path, listed, type }];
    case "integer":
    case "float":
    case "double":
      return [{ path, listed, type: { is: type.is } }];
    case "date":
    case "timestamp":
    case "localTimestamp":
      return [{ path, listed, type: { is: "time" } }];
    case "geometry":
      return [];
    default:
      return [{ path, listed, type: { is: "other" } }];
  }
}
