import { z } from "zod";

// What a driver knows about its run. It becomes the resource's status, in a cluster and on the command line.
// The operator parses it as untrusted input, so everything is bounded.

const count = z.int().min(0);
const shortText = z.string().max(256);
const longText = z.string().max(2048);
const time = z.string().max(64);

export const phase = z.enum(["Pending", "Planning", "Loading", "Validating", "Succeeded", "Failed", "Suspended"]);
export type Phase = z.output<typeof phase>;

export const limitedBy = z.enum(["Cluster", "Source", "WorkerLimit", "RateLimit", "Scheduling"]);
export type LimitedBy = z.output<typeof limitedBy>;

export const errorCount = z.object({
  type: shortText.describe("The error's type."),
  field: shortText.optional().describe("The field that it concerns, when known."),
  count: count.describe("How many rows had it."),
});
export type ErrorCount = z.output<typeof errorCount>;

export const validation = z.object({
  result: z.enum(["Passed", "Failed", "Skipped"]).describe("The verdict."),
  method: z.enum(["Count", "Ids"]).optional().describe("Whether the count decided, or an audit of every id."),
  expected: count.optional().describe("Documents that should be there."),
  actual: count.optional().describe("Documents that were found."),
  missing: count.optional().describe("Rows that were acknowledged but are not in the index."),
  duplicates: count.optional().describe("Rows whose id another row also has."),
});
export type Validation = z.output<typeof validation>;

const commonFields = {
  phase: phase.describe("Where the run stands."),
  reason: z
    .string()
    .max(64)
    .regex(/^[A-Za-z][A-Za-z0-9]*$/)
    .describe("Why, in one word for machines."),
  message: longText.describe("What is happening, or what is wrong and what to do."),
  run: shortText.optional().describe("The run's name in the store."),
  index: shortText.optional().describe("The index that the run writes to, or the pattern of target.indexPerRow."),
  batchId: shortText.optional().describe("The load's batchId."),
  progress: shortText.optional().describe("How much of the source is done."),
  throughput: z
    .object({
      docsPerSecond: count.describe("Acknowledged documents per second: recent while running, the mean afterwards."),
      workers: count.describe("Workers that are sending, or the most that were once the run has ended."),
      limitedBy: limitedBy.optional().describe("What holds the rate where it is."),
      eta: shortText.optional().describe("The time left at this rate."),
      rejections: count.describe("Documents that the cluster turned away as busy, and that were sent again."),
    })
    .optional()
    .describe("How fast the run goes."),
  topErrors: z.array(errorCount).max(10).optional().describe("The most common failures. Never a row's values."),
  warnings: z.array(longText).max(20).optional().describe("Things that did not stop the run but deserve a look."),
  openFailures: count.optional().describe("The load's stored failures that are pending or dead."),
  startTime: time.optional().describe("When the run began."),
  completionTime: time.optional().describe("When the run ended."),
};

/** Text, since it has 64 bits. */
const snapshotId = z.string().max(20);

export const loadProgress = z.object({
  ...commonFields,
  indices: count.optional().describe("With target.indexPerRow, how many indices the run writes to."),
  sourceVersion: count.optional().describe("The Delta version that the run is pinned to."),
  sourceSnapshot: snapshotId.optional().describe("The id of the Iceberg snapshot that the run is pinned to."),
  position: z
    .object({
      version: count.optional().describe("The Delta version that the index has reached."),
      snapshot: snapshotId.optional().describe("The id of the Iceberg snapshot that the index has reached."),
      lag: count.describe("The commits, or files, that are not loaded yet."),
      asOf: time.describe("When the source was last looked at."),
    })
    .optional()
    .describe("How far an incremental load has followed its source."),
  detected: z.array(longText).max(20).optional().describe("What was detected about the source."),
  rows: z
    .object({
      total: count.optional().describe("Rows in the source, once known."),
      indexed: count.describe("Rows that are in the index."),
      deleted: count.describe("Rows whose document was deleted."),
      superseded: count.describe("Rows that gave way to another with the same id."),
      filtered: count
        .optional()
        .describe("Rows that transform.where or a pipeline dropped. Absent when there are none."),
      failed: count.describe("Rows in the failure store."),
    })
    .optional()
    .describe("Every row ends in exactly one of these states."),
  failureRate: shortText.optional().describe("Failed rows as a share of those done and not filtered."),
  validation: validation.optional().describe("The check against the index."),
});
export type LoadProgress = z.output<typeof loadProgress>;

export const replayProgress = z.object({
  ...commonFields,
  rows: z
    .object({
      total: count.optional().describe("Records that the run selected."),
      replayed: count.describe("Records that are now in the index."),
      superseded: count.describe("Records whose document was written by someone else since."),
      filtered: count
        .optional()
        .describe("Records that transform.where or a pipeline dropped. Absent when there are none."),
      pending: count.describe("Records that failed again and have attempts left."),
      dead: count.describe("Records that failed again and have none."),
      changed: count.optional().describe("In a dry run, records that the fixes would change."),
    })
    .optional()
    .describe("Every selected record ends in exactly one of these states."),
  attempts: z
    .array(z.object({ attempts: count.describe("Replays so far."), count: count.describe("Open records.") }))
    .max(101)
    .optional()
    .describe("How many of the load's open records have had each number of replays."),
  deadLetters: z
    .object({
      count: count.describe("The load's dead letters."),
      oldest: time.optional().describe("When the oldest first failed."),
    })
    .optional()
    .describe("Records that are no longer replayed unless selected."),
});
export type ReplayProgress = z.output<typeof replayProgress>;

export type Progress = LoadProgress | ReplayProgress;
