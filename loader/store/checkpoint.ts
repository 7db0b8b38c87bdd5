import { z } from "zod";
import { tally } from "./tally.ts";

// The two files through which a driver and its workers communicate.

const problem = z.object({ reason: z.string(), message: z.string() });

const blockPosition = z.object({
  block: z.number(),
  split: z.number(),
  /** The format's own JSON. */
  cursor: z.unknown().optional(),
  skip: z.number(),
});

const activity = z.object({
  docsPerSecond: z.number(),
  bytesPerSecond: z.number(),
  rejectedPerSecond: z.number(),
  bulksPerSecond: z.number(),
  requests: z.number(),
  waited: z.number(),
  reading: z.number(),
  /** A worker of 0.1.0 writes none. */
  tasks: z.number().default(0),
});

const heartbeat = z.object({
  /** When it was written. */
  beat: z.number(),
  activity,
  /** When this worker began, and its count of steps. A worker of 0.1.0 writes neither. */
  work: z.object({ since: z.number(), steps: z.number() }).optional(),
  /** Why a call is being retried. */
  trouble: problem.optional(),
  /** Documents written in blocks that are not in the tally yet, and their share of the partition. */
  ahead: z.number(),
  fractionAhead: z.number(),
});

/**
 * A partition's progress. The tally counts exactly the blocks before `next`, so any checkpoint is valid by itself, even
 * where two pods overwrite it in turn.
 */
export const checkpoint = z.object({
  next: blockPosition,
  tally,
  fraction: z.number(),
  /** Items to try once more at the end, by their block's start and their positions in it. */
  deferred: z.array(z.object({ start: blockPosition, items: z.array(z.number()) })),
  rejections: z.number(),
  bulkLimit: z.number().optional(),
  /** Counts the partition's checkpoints. 0.1.0 wrote none. */
  sequence: z.number().optional(),
  /** The attempt that wrote this. The fields below are about that attempt alone. */
  attempt: z.number(),
  /** Present while a worker is running. */
  live: heartbeat.optional(),
  error: problem.optional(),
});
export type Checkpoint = z.output<typeof checkpoint>;

/** The driver's instructions to its workers. */
export const control = z.object({
  attempt: z.number(),
  stop: z.boolean(),
  /** The pass that workers are wanted for. Absent for the load itself. */
  pass: z.string().optional(),
  limits: z.object({
    window: z.number(),
    tasks: z.number().optional(),
    shardTasks: z.number().optional(),
    growth: z.object({ bulkMs: z.number(), window: z.number() }).optional(),
    docsPerSecond: z.number().optional(),
    bulkBytes: z.number().optional(),
  }),
});
export type Control = z.output<typeof control>;
