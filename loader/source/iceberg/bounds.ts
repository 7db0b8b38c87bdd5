import type { Schemas } from "./schema.ts";

/** The least and the greatest of a column's values in a file, in Iceberg's binary form. Text may be cut outwards. */
export interface ColumnBounds {
  lower: Buffer;
  upper: Buffer;
  mayHaveNulls: boolean;
}

/** By column id. A writer need not keep them. */
export type Bounds = Map<number, ColumnBounds>;

type Pairs<Key extends string, Value extends string> = Partial<Record<Key | Value, unknown>>[] | null | undefined;

/** Iceberg's maps from column ids, as Avro has them. */
export interface StoredBounds {
  lower_bounds?: Pairs<"lower_id", "lower">;
  upper_bounds?: Pairs<"upper_id", "upper">;
  null_value_counts?: Pairs<"nulls_id", "nulls">;
}

export function boundsOf(stored: StoredBounds, ids: number[]): Bounds {
  const bounds: Bounds = new Map();
  for (const id of ids) {
    const lower = stored.lower_bounds?.find(({ lower_id }) => lower_id === id)?.lower;
    const upper = stored.upper_bounds?.find(({ upper_id }) => upper_id === id)?.upper;
    const nulls = stored.null_value_counts?.find(({ nulls_id }) => nulls_id === id)?.nulls;
    if (Buffer.isBuffer(lower) && Buffer.isBuffer(upper)) bounds.set(id, { lower, upper, mayHaveNulls: nulls !== 0n });
  }
  return bounds;
}

/** False if some column shows that no row of one file equals a row of the other. Only integers and text are compared. */
export function mayShareRows(schemas: Schemas, deletes: Bounds | undefined, data: Bounds | undefined): boolean {
  for (const [id, one] of deletes ?? []) {
    const other = data?.get(id);
    if (!other || (one.mayHaveNulls && other.mayHaveNulls)) continue;
    const type = schemas.pathTo(id)?.at(-1)?.type.is;
    const isBelow = type === "integer" ? isIntegerBelow : type === "string" ? isTextBelow : undefined;
    if (isBelow?.(one.upper, other.lower) || isBelow?.(other.upper, one.lower)) return false;
  }
  return true;
}

function isTextBelow(a: Buffer, b: Buffer): boolean {
  return a.compare(b) < 0;
}

function isIntegerBelow(a: Buffer, b: Buffer): boolean {
  return integerOf(a) < integerOf(b);
}

/** A column that was promoted to a long has bounds of both sizes. */
function integerOf(bytes: Buffer): number | bigint {
  return bytes.length === 8 ? bytes.readBigInt64LE() : bytes.length === 4 ? bytes.readInt32LE() : Number.NaN;
}
