import { z } from "zod";
import { formatName } from "../../crds/spec/source.ts";
import { rowSpec } from "../document/row-spec.ts";
import { split } from "../source/format.ts";

/** Everything that is fixed for a run. Its splits are stored apart, so that a worker reads only its own. */
export const plan = z.object({
  /** Tells this plan's partition files from those of a planning that was interrupted. */
  id: z.string(),
  startTime: z.string(),
  index: z.string(),
  /** The target's own JSON. */
  destination: z.unknown(),
  shape: z.object({ uuid: z.string().optional(), writeThreads: z.number().optional() }),
  /** A `loadPlan` or a `replayPlan`. */
  work: z.unknown(),
  warnings: z.array(z.string()),
  block: z.object({ bytes: z.number(), firstBytes: z.number(), rows: z.number() }),
  /** These two come from a target's own `PartitionLayout`. */
  fixedWorkers: z.boolean().optional(),
  wholeSource: z.boolean().optional(),
  partitions: z.array(z.object({ bytes: z.number(), rows: z.number().optional() })),
});
export type Plan = z.output<typeof plan>;

export const partitionSplits = z.object({ splits: z.array(split) });

const runIndices = z.object({ written: z.array(z.string()), others: z.array(z.string()) });

/** How a load reads its pinned source. The document's fields are spelled as the source spells them. */
export const loadPlan = z.object({
  format: formatName,
  /** The format's own JSON. */
  layout: z.unknown(),
  version: z.number().optional(),
  /** For a table whose states have ids. Null if it has none yet. */
  snapshot: z.string().nullish(),
  detected: z.array(z.string()),
  columns: z.array(z.string()).optional(),
  document: rowSpec,
  /** It is fixed for a run, since a batch's counts of changed values go with its first row. */
  batchBytes: z.number().optional(),
  /** The JSON of `transform/`, and the paths that it reads outside any JSON text. */
  transform: z.unknown().optional(),
  transformReads: z.array(z.string()).optional(),
  /** Present when the run loads only what changed: by how many commits or files the index was behind. */
  changes: z
    .object({ lag: z.number(), fromVersion: z.number().optional(), fromSnapshot: z.string().nullish() })
    .optional(),
  /** With `changes`: about how many rows the whole table has, or the files that the run does not read. */
  sourceRows: z.number().optional(),
  /** With an index per row, those that the run's rows name. */
  indices: runIndices.optional(),
});
export type LoadPlan = z.output<typeof loadPlan>;

export const replayPlan = z.object({
  document: rowSpec,
  transform: z.unknown().optional(),
  /** The groups that had open records when it was planned. */
  groups: z.array(z.string()).optional(),
  indices: runIndices.optional(),
});

/** The `detail` of a replay's split, which is one group of records. */
export const replaySplitDetail = z.object({
  /** The keys of the records that a newer record of the same document wins over. */
  outdated: z.array(z.string()),
  /** Set when the records are about another index. That was "reloaded" from the source, or "changed" in some other way. */
  index: z.enum(["reloaded", "changed"]).optional(),
  /** With an index per row, the same for each index that the records name. One that is "held" keeps its records open. */
  indices: z.array(z.tuple([z.string(), z.enum(["reloaded", "changed", "held"])])).optional(),
});
export type ReplaySplitDetail = z.output<typeof replaySplitDetail>;
