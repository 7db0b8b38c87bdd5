import { z } from "zod";
import { rowRange } from "../parquet/splitting.ts";

// What a plan stores. The deletes that many data files share are listed once, in the layout, and each split has only
// what is needed to pick its own from them.

const deleteFile = z.object({
  location: z.string(),
  size: z.number(),
  sequence: z.number(),
  /** The states in which the table has it, as in `history.ts`. */
  from: z.number(),
  until: z.number().optional(),
  /** The key of the partition that it applies to. Absent when it applies to all, or is listed with its one data file. */
  partition: z.string().optional(),
  equalityIds: z.array(z.number()).optional(),
  /** For a deletion vector: its place in the Puffin file, and how many rows it deletes. */
  vector: z.object({ offset: z.number(), length: z.number(), rows: z.number() }).optional(),
});
export type DeleteFile = z.output<typeof deleteFile>;

export const layoutSchema = z.object({
  folder: z.string(),
  /** The table and its snapshot. */
  id: z.string(),
  /** The schema to read with, and those that have the columns of equality deletes which it lacks. */
  fields: z.array(z.unknown()),
  otherSchemas: z.array(z.array(z.unknown())),
  nameMapping: z.string().optional(),
  sharedDeletes: z.array(deleteFile),
  /** The state that the snapshot is. */
  last: z.number(),
});
export type Layout = z.output<typeof layoutSchema>;

/** What decides which deletes apply to a data file. */
const deleteTarget = z.object({
  sequence: z.number(),
  partition: z.string(),
  /** How position deletes name it, where that is not its location. */
  path: z.string().optional(),
  /** The deletes of this file alone. */
  own: z.array(deleteFile).optional(),
});
export type DeleteTarget = z.output<typeof deleteTarget>;

/** Which of a data file's rows to read. */
export const rowSelection = z.object({
  /** The rows that the table has in this state. */
  at: z.number(),
  /** Of those, only the rows that it lacks in this state, unless `dropped` is set. */
  notAt: z.number().optional(),
  /** The commit that dropped the file. Its rows leave then, but for those that had left by `notAt`. */
  dropped: z.number().optional(),
  /** The rows left the table. Otherwise they came. */
  removed: z.boolean().optional(),
});
export type RowSelection = z.output<typeof rowSelection>;

export const splitDetail = rowSelection.extend({
  size: z.number(),
  /** How many rows its manifest says that the file has. */
  records: z.number().optional(),
  partitionValues: z.record(z.string(), z.string()).optional(),
  /** Absent when no delete applies. */
  deletes: deleteTarget.optional(),
  range: rowRange.optional(),
});
export type SplitDetail = z.output<typeof splitDetail>;
