import type { Progress } from "../../crds/progress.ts";
import type { LoadError } from "../errors.ts";
import type { BatchReader, ItemList } from "../source/blocks.ts";
import type { Split } from "../source/format.ts";
import type { FailureBlock } from "../store/failure-store.ts";
import type { Plan } from "../store/plan.ts";
import type { RunProgress } from "../store/run-progress.ts";
import type { Tally } from "../store/tally.ts";
import type { RunPurpose, Sink, SourceTraits } from "../target/target.ts";
import type { PassBlock, Passes, PassPartition } from "./pass.ts";

// The interface to all that differs between a load and a replay. The driver and the workers use nothing else of either.

/** One try at a block. In the pass "last" no later try will come, so a transient error fails its row. */
export interface BlockAttempt extends FailureBlock {
  /** An earlier try of this block may have got through, in part or whole. */
  redone: boolean;
}

export interface BlockResult {
  tally: Tally;
  /** The positions in the block of items to try once more at the partition's end. They are not in the tally. */
  deferred: number[];
}

export interface SentBlock extends BlockResult {
  /** Must finish before the block's checkpoint is written. */
  storeFailures(): Promise<void>;
}

/** Reads a run's rows, converts them to items, and sends those. */
export interface BlockProcessor<Item = unknown, Items extends ItemList<Item> = ItemList<Item>>
  extends BatchReader<Item> {
  newList(): Items;
  /** A list can be sent only once. */
  send(items: Items, attempt: BlockAttempt): Promise<SentBlock>;
}

/** Fields of status to set. */
export type StatusUpdate = Omit<Partial<Progress>, "phase">;

export interface PinnedRun {
  purpose: RunPurpose;
  source: SourceTraits;
  splits: Split[];
  /** Stored in the plan. */
  work: unknown;
  warnings: string[];
  /** Its rows take little more memory than their bytes, so its blocks may be large. */
  smallInMemory?: boolean;
}

export interface RunKind {
  /** Fixes what the run will read. Given the source's size, `splitBytes` gives the size to cut files down to. */
  pin(splitBytes: (totalBytes: number) => number, passes: Passes, startTime: string): Promise<PinnedRun>;
  /** False when the run must leave the target untouched. */
  writes(plan: Plan): boolean;
  /** Clears away an index that lost shards, and what the run stored about it. True if the run is to start anew. */
  clearLost?(plan: Plan | undefined): Promise<boolean>;
  /** Throws if an earlier driver's plan no longer holds. */
  resume(plan: Plan, progress: RunProgress): Promise<void>;
  /** Called once the target is ready, before any worker starts. */
  prepared(plan: Plan): Promise<void>;
  processor(plan: Plan, sink: Sink): Promise<BlockProcessor>;
  /** Does one partition of a pass that this kind has asked for. */
  passBlocks?(partition: PassPartition): AsyncIterable<PassBlock>;
  status(plan: Plan, progress: RunProgress): StatusUpdate;
  /** Why the run must stop now, if it must. */
  stopReason(plan: Plan, progress: RunProgress): LoadError | undefined;
  /** Validates and publishes, once every partition is done. What it gives to `update` stays in status if it throws. */
  finish(plan: Plan, progress: RunProgress, update: (status: StatusUpdate) => void, passes: Passes): Promise<void>;
}
