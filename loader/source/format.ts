import { z } from "zod";
import type { SourceSpec } from "../../crds/spec/source.ts";
import type { ResolvedTable } from "../catalog/catalog.ts";
import type { RowError } from "../errors.ts";
import type { Storage, StoredFile } from "../storage/storage.ts";
import type { DeclaredField } from "./declared-types.ts";
import type { ColumnTypes } from "./sql-type.ts";
import type { ReadingLimits, Suggestion } from "./text/reading.ts";

// What every format gives. `layout`, `detail` and `cursor` are a format's own JSON: they are stored in plans and
// checkpoints, so the format parses them when it gets them back, and must go on reading what earlier releases wrote.

/** A run of rows in one file, read by one worker from start to end. */
export const split = z.object({
  file: z.string(),
  /** About how many bytes of documents it holds. Partitions are balanced, and progress is weighed, by this. */
  bytes: z.number(),
  /** Exactly how many rows it gives, failed ones included, when that is cheap to know. */
  rows: z.number().optional(),
  /** Among changes, when its rows changed. Of two changes to one id, the later stands. */
  order: z.number().optional(),
  /** Among changes, what becomes of each row, as the run encoded them while planning. */
  fates: z.string().optional(),
  /** Among changes, by row number: the highest version of the removed rows whose place the row takes. */
  replacesUpTo: z.record(z.string(), z.string()).optional(),
  /** In place of those two, where workers have resolved the changes: which stored files give them. */
  decisions: z
    .object({
      pass: z.string(),
      file: z.number(),
      shares: z.array(z.number()),
      owner: z.number(),
      lastRow: z.number(),
      dropsOthers: z.boolean(),
    })
    .optional(),
  /** When present, the split is these deletes, and the file is not read. */
  deletes: z
    .array(
      z.object({
        row: z.number(),
        id: z.string(),
        routing: z.string().optional(),
        version: z.string().optional(),
        index: z.string().optional(),
      }),
    )
    .optional(),
  /** To find its first row, a reader may have to scan the file up to it. So it is no place to take a sample from. */
  follows: z.boolean().optional(),
  detail: z.unknown(),
});

/** Places in a file that one reader has found and others need, by name. A place is the format's own JSON. */
export type Bookmarks = (name: string) => { read(): Promise<unknown>; write(place: unknown): Promise<void> };

/** `bookmarks` is not stored. Whoever hands a split to a reader adds the run's. */
export type Split = z.output<typeof split> & { bookmarks?: Bookmarks | undefined };

/** A source as it was at one moment. Reading it gives the same rows every time, or throws SourceChanged. */
export interface PinResult {
  layout: unknown;
  splits: Split[];
  /** The top-level columns, when the format declares them. */
  columns?: string[];
  /** For a table: a number that does not fall from one commit to the next. */
  version?: number;
  /** For a table whose states people know by an id, and not by `version`. Null if it has none yet. */
  snapshot?: string | null;
  /** For a table: the folders that its data files are written to. */
  folders?: string[];
  /** Where a later run can go on from. */
  position?: unknown;
  /** Present when the splits are only what changed: in how many commits or files. */
  changes?: { lag: number; fromVersion?: number; fromSnapshot?: string | null } | undefined;
  /** With `changes`: the paths of columns that were widened, so that unchanged rows' values now have another text. */
  rewritten?: string[] | undefined;
  /** Short phrases for people, such as "delimiter ;". */
  detected: string[];
  /** Whole sentences, about what is loaded or left out that people may not expect. */
  warnings?: string[];
  /** The types that the format declares, at every depth. */
  declared?: DeclaredField[] | undefined;
  /** Where no columns are declared, the top-level fields of some files' first rows, unless a dialect shapes them. */
  firstFields?: string[];
  /** Settings that the spec lacks and the files seem to need, whether or not they are read that way already. */
  suggestion?: Suggestion | undefined;
}

export const HOW_TO_RELOAD =
  "To load everything again, run once with source.incremental false and target.mode Replace, or delete the index.";

export interface PinRequest {
  /** An earlier pin's position. The splits are then only what has changed since. */
  since?: unknown;
  /** A pin of a table's changes. This one is then all of the table as that saw it, and either layout reads both. */
  like?: { layout: unknown; position: unknown } | undefined;
  storage: Storage;
  spec: SourceSpec;
  /** The location that `spec.uri` or `spec.table` names. */
  root: string;
  /** What the catalog said, for a table that is loaded by its name. */
  table?: ResolvedTable | undefined;
  /** The data files there, sorted by location, and the folder they were found below. None for a table. */
  files: StoredFile[];
  folder: string;
  /** Given the whole source's bytes, the size to cut larger files down to. Infinity asks for no cutting. */
  splitBytes: (totalBytes: number) => number;
  limits?: ReadingLimits | undefined;
}

/** A row that was read but for some values, which stand in its JSON as text. Each error names one of their columns. */
export interface Draft {
  json: Buffer;
  errors: RowError[];
}

export interface Row {
  /** Its place in the file, from 1, however the file was split: a text record's first line, else its position. */
  number: number;
  /** The row as one JSON object in UTF-8, unchecked where it came as JSON text. With `error`, the original text. */
  json: Buffer;
  /** `json` or `text` again, if its maker vouches that it is valid, on one line, and has no top-level key that begins with "_". */
  checked?: Buffer | undefined;
  /** The column named by `textColumn`, when the format took it out of `json` as it is. Null for a null. */
  text?: Buffer | null;
  /** Set when the row cannot be read. It fails alone. */
  error?: RowError | undefined;
  draft?: Draft | undefined;
  /** Among changes, a row that left the source. */
  deleted?: boolean;
}

/** Up to a few MB of rows. Reading from one cursor always gives the same batches, so that a redone block is the same block. */
export interface Batch {
  rows: Row[];
  /** Where to go on from. Undefined on a split's last batch, which always comes, even when it has no rows. */
  cursor: unknown;
  /** About how much of the split is read, from 0 to 1. */
  fraction: number;
  /** How many values were NaN or infinite, and became null. */
  nonFinite?: number;
  /** How many CSV cells lost leading zeros by becoming numbers. */
  zeroPadded?: number;
  /** Where a split's rows changed at different times: a row's own `order`, by its number. */
  orderOf?: ((number: number) => number) | undefined;
}

export interface ReadRequest {
  storage: Storage;
  layout: unknown;
  split: Split;
  /** From an earlier batch. The split's start when undefined. */
  cursor?: unknown;
  /** The only top-level columns that are needed, by their exact names. A format may give more. */
  columns?: string[] | undefined;
  /** A top-level column of JSON text. A format that can hand its bytes over unescaped puts them in `Row.text`. */
  textColumn?: string | undefined;
  /** The size to aim for in a batch. BATCH_BYTES when absent. */
  batchBytes?: number | undefined;
}

export interface Format {
  pin(request: PinRequest): Promise<PinResult>;
  read(request: ReadRequest): AsyncIterable<Batch>;
  /** For a transform: every column, if the format declares them. */
  columnTypes?(storage: Storage, pinned: PinResult): Promise<ColumnTypes | undefined>;
}

export function bytesIn(parts: { bytes: number }[]): number {
  return parts.reduce((sum, { bytes }) => sum + bytes, 0);
}

/** Undefined unless every part knows its rows. */
export function rowsIn(parts: { rows?: number | undefined }[]): number | undefined {
  return parts.every(({ rows }) => rows !== undefined) ? parts.reduce((sum, { rows = 0 }) => sum + rows, 0) : undefined;
}
