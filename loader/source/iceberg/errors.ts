import { z } from "zod";
import { LoadError, messageOf } from "../../errors.ts";

/** `what` follows the table's name in a sentence, as in "is encrypted". */
export function unsupportedIcebergError(table: string, what: string, wayOut: string): LoadError {
  return new LoadError(
    "UnsupportedIcebergFeature",
    `The Iceberg table at ${table} ${what}, which IndexLoad cannot read. ${wayOut}.`,
  );
}

export const EXPORT_IT = "Export its rows to Parquet, and load that";

/** For a metadata file, a manifest list or a manifest. A LoadError passes through. */
export function unreadableMetadataError(location: string, cause: unknown): LoadError {
  if (cause instanceof LoadError) return cause;
  const [issue] = cause instanceof z.ZodError ? cause.issues : [];
  const why = issue ? `its ${issue.path.join(".") || "content"} is missing or not valid` : messageOf(cause);
  return new LoadError(
    "SourceUnreadable",
    `${location} cannot be read as Iceberg metadata: ${why.slice(0, 300)}. Restore the file, or load an earlier snapshot.`,
    { cause },
  );
}
