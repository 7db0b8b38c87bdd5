import type { Schemas } from "./schema.ts";

/** The least and the greatest of a column's values in a file. Text has a character for each byte, and may be cut outwards. */
export interface ColumnBounds {
  id: number;
  lower: Bound;
  upper: Bound;
  mayHaveNulls: boolean;
}

type Bound = number | bigint | string;

type Pairs<Key extends string, Value extends string> = Partial<Record<Key | Value, unknown>>[] | null | undefined;

/** Iceberg's maps from column ids, as Avro has them. A writer need not keep them. */
export interface StoredBounds {
  lower_bounds?: Pairs<"lower_id", "lower">;
  upper_bounds?: Pairs<"upper_id", "upper">;
  null_value_counts?: Pairs<"nulls_id", "nulls">;
}

/** A column's lower and upper bound, in Iceberg's binary form. */
export function storedRange(stored: StoredBounds, id: number): Buffer[] {
  const lower = stored.lower_bounds?.find(({ lower_id }) => lower_id === id)?.lower;
  const upper = stored.upper_bounds?.find(({ upper_id }) => upper_id === id)?.upper;
  return Buffer.isBuffer(lower) && Buffer.isBuffer(upper) ? [lower, upper] : [];
}

/** For those of these columns that hold integers or text. */
export function boundsOf(stored: StoredBounds, ids: number[], schemas: Schemas): ColumnBounds[] {
  return ids.flatMap((id) => {
    const type = schemas.pathTo(id)?.at(-1)?.type.is;
    const [lower, upper] = storedRange(stored, id).map((bytes) =>
      type === "integer" ? integerOf(bytes) : type === "string" ? bytes.toString("latin1") : undefined,
    );
    const nulls = stored.null_value_counts?.find(({ nulls_id }) => nulls_id === id)?.nulls;
    return lower === undefined || upper === undefined ? [] : { id, lower, upper, mayHaveNulls: nulls !== 0n };
  });
}

/** A column that was promoted to a long has bounds of both sizes. Numbers compare faster than BigInts, and with them. */
function integerOf(bytes: Buffer): number | bigint | undefined {
  if (bytes.length !== 8) return bytes.length === 4 ? bytes.readInt32LE() : undefined;
  const long = bytes.readBigInt64LE();
  return Number.isSafeInteger(Number(long)) ? Number(long) : long;
}

/** False if some column shows that no row of one file equals a row of the other. */
export function mayShareRows(deletes: ColumnBounds[], data: ColumnBounds[]): boolean {
  for (const one of deletes) {
    for (const other of data) {
      if (one.id !== other.id || (one.mayHaveNulls && other.mayHaveNulls)) continue;
      if (one.upper < other.lower || other.upper < one.lower) return false;
    }
  }
  return true;
}
