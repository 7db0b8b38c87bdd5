import { signedBigEndian } from "../parquet/json/value-text.ts";
import { unsupportedIcebergError } from "./errors.ts";
import type { Table } from "./table.ts";
import { isPrimitive } from "./types.ts";
import { storedText } from "./values.ts";

/** Version 1 numbers a spec's fields from this, and need not store their ids. */
const FIRST_FIELD_ID = 1000;

export interface Partition {
  /** The same for two files exactly when their specs and their values are the same. */
  key: string;
  /** Its spec has no fields, or only those that version 1 keeps in place of dropped ones. */
  isWholeTable: boolean;
  /** By column id: the values of the columns that the table is partitioned by as they are. */
  values: Record<string, string> | undefined;
}

/** Gives the function that reads the partitions in a manifest. Files of one partition share the result. */
export function partitionReader(
  { metadata, paths, schemas }: Table,
  specId: number,
): (stored: Record<string, unknown>) => Partition {
  const spec = metadata.specs.get(specId);
  if (!spec) throw new RangeError(`the table has no partition spec ${specId}`);
  const fields = spec.flatMap(({ transform, "source-id": source, "field-id": id }, at) => {
    if (transform === "void") return [];
    const keepsType = transform === "identity" || transform.startsWith("truncate[");
    const path = keepsType && source ? schemas.pathTo(source) : undefined;
    const type = path?.at(-1)?.type;
    const identityOf = transform === "identity" && type && isPrimitive(type) ? { source, type } : undefined;
    // Java puts a length before such a value, though its Avro schema says that there is none. Other writers do not.
    if (type?.is === "binary" && type.fixed) {
      const what = `is partitioned by "${path?.at(-1)?.name}", a column of the type fixed`;
      throw unsupportedIcebergError(
        paths.folder,
        what,
        "Partition it by a bucket of that column, and rewrite its files",
      );
    }
    return { name: `f${id ?? FIRST_FIELD_ID + at}`, identityOf, isDecimal: type?.is === "decimal" };
  });
  const known = new Map<string, Partition>();
  return (stored) => {
    const texts = fields.map(({ name, identityOf, isDecimal }) => {
      const value = stored[name];
      if (value === undefined) throw new RangeError(`its partitions do not have the fields of spec ${specId}`);
      if (identityOf) return storedText(identityOf.type, value);
      // A decimal takes more bytes once its precision is raised.
      if (Buffer.isBuffer(value)) return isDecimal ? String(signedBigEndian(value)) : `"${value.toString("base64")}"`;
      return typeof value === "string" ? JSON.stringify(value) : String(value);
    });
    const key = `${specId}:${texts}`;
    let partition = known.get(key);
    if (!partition) {
      const values = fields.flatMap(({ identityOf }, at) => (identityOf ? [[identityOf.source, texts[at]]] : []));
      partition = {
        key,
        isWholeTable: fields.length === 0,
        values: values.length > 0 ? Object.fromEntries(values) : undefined,
      };
      known.set(key, partition);
    }
    return partition;
  };
}
