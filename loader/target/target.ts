import type { Logger } from "pino";
import type { IndexLoadSpec, StoreSpec } from "../../crds/indexload.ts";
import type { Document } from "../document/document.ts";
import type { DocumentField } from "../document/field-types.ts";
import type { Change, ShardOf, StoredFact } from "../document/order.ts";
import type { RowError } from "../errors.ts";
import type { Retrier } from "../retrier.ts";
import type { ReadSecret } from "../secrets.ts";
import type { Storage } from "../storage/storage.ts";
import type { BulkLimiter } from "./bulk-limiter.ts";
import type { ShardRecovery } from "./shard-recovery.ts";
import type { TargetState } from "./target-state.ts";

// The interface of every target. A `destination` is the target's own JSON, fixed at planning and stored in the plan.

/** How many indices are asked about, created or changed at a time. */
export const INDICES_AT_ONCE = 8;

export interface DocumentWrite extends Document, Change {
  /** The row's own index, or the one that an earlier run meant it for. */
  index?: string | undefined;
  /** The very index that has its document, where that is not simply the destination. */
  storedIn?: string | undefined;
}

export interface WriteFailure {
  error: RowError;
  /** It kept meeting a transient error while other writes succeeded, so a later try may work. */
  transient?: boolean;
}

/** The document is not under the id that it was sent with, or not in the destination: a pipeline or the server chose. */
export interface MovedWrite {
  state: "indexed" | "superseded";
  id: string;
  storedIn: string;
  /** That index is not part of the destination. */
  elsewhere: boolean;
}

/** A write is "filtered" when a pipeline drops it. */
export type WriteOutcome = "indexed" | "deleted" | "superseded" | "filtered" | MovedWrite | WriteFailure;

export function isFailure(outcome: WriteOutcome | undefined): outcome is WriteFailure {
  return typeof outcome === "object" && "error" in outcome;
}

export type DocumentAddress = Omit<DocumentWrite, "body" | "onlyIf">;

export interface FoundDocument extends StoredFact {
  /** It is known not to have been written since the run was planned. */
  unwritten?: boolean;
  /** More than one of the destination's indices has it. */
  repeated?: boolean;
}

/** A block's writes that have nothing but an id and a body. They are kept as bytes, with no object for each. */
export interface PackedWrites {
  /** Copies a write in, with any bytes that the caller wants back beside it. False if it must go through `Sink.write`. */
  add(id: string, body: Buffer, beside: Buffer | undefined): boolean;
  /** By its number, from 0 in the order of `add`. Its bytes last until `release`. */
  get(number: number): { id: string; body: Buffer; beside: Buffer | undefined };
  /** As `Sink.write`, but it gives only the outcomes other than "indexed". */
  send(options: { redone: boolean }): Promise<Map<number, WriteOutcome>>;
  /** Lets the next block have its memory. */
  release(): void;
}

/** A worker's connection to the target. */
export interface Sink {
  /** Gives each write's outcome, retrying transient errors. `redone` says that an earlier try may have got through. */
  write(writes: DocumentWrite[], options: { redone: boolean }): Promise<WriteOutcome[]>;
  /** Present where a plain write needs no more than to be sent. Such writes have no order among the others. */
  pack?(): PackedWrites;
  /** The documents as they are now. Undefined as a whole where the target cannot tell. */
  find(addresses: DocumentAddress[]): Promise<(FoundDocument | undefined)[] | undefined>;
  /** With `PartitionLayout.wholeSource`: whether a document belongs to this partition. */
  owns?(address: DocumentAddress): boolean;
  /** Called after the partition's last block, before it counts as done. */
  finish?(): Promise<void>;
  /** Called when the worker ends, however it ends. */
  close?(): Promise<void>;
}

/** For a target that divides the work itself. Its partitions all run at once, and the load is not resized. */
export interface PartitionLayout {
  maxPartitions: number;
  /** Keeps blocks small: all partitions' blocks together hold about `total` batches of `each` rows. */
  rowsAtOnce?: { total: number; each: number };
  /** Each partition reads all of the source and keeps what its sink owns. If interrupted, it starts again. */
  wholeSource?: boolean;
}

/** What the cluster is, as far as our privileges show. */
export interface ClusterShape {
  uuid?: string | undefined;
  writeThreads?: number | undefined;
}

/** The data nodes at one moment. Ratios run from 0 to 1: CPU is the mean, and the others are of the worst node. */
export interface ClusterSample {
  indexTotal: number;
  rejectedTotal: number;
  writeThreads: number;
  writeQueue: number;
  pressure: number;
  cpu: number;
  heap: number;
  disk: number;
}

export interface TargetInspection {
  destination: unknown;
  /** The name that status and failure records give. */
  index: string;
  shape: ClusterShape;
  /** How many shards each block will be sorted into, where that is known. */
  shards?: number | undefined;
  warnings: string[];
  layout?: PartitionLayout;
}

export interface DocumentCount {
  before: number;
  now: number;
  /** The target has matched `now` with the distinct ids that it was given, so nothing is left to audit. */
  verified?: boolean;
  /** With an index per row, the counts of each. */
  byIndex?: { index: string; before: number; now: number }[];
}

/** An index as it is now. */
export interface IndexInfo {
  /** Compare with `maybeSameIndex`. Absent for an alias of several indices that do not roll over, and when `hidden`. */
  uuid?: string | undefined;
  createdAt?: string | undefined;
  /** This user or this cluster does not show its UUID. */
  hidden: boolean;
  /** Undefined when its routing cannot be worked out. */
  shardFunction(): Promise<ShardOf | undefined>;
  /** Undefined when this user may not read. */
  hasAny(addresses: DocumentAddress[]): Promise<boolean | undefined>;
  /** Undefined when it cannot be counted. Without `exact`, recent writes may be left out. */
  count(options: { exact: boolean }): Promise<number | undefined>;
}

/**
 * - "served": the generation that readers see.
 * - "staged": a newer one, not published yet.
 * - "replaced": a generation has been published since.
 * - "withdrawn": a newer one that was deleted, or that the alias was moved back from.
 * - "none": generations say nothing about it.
 */
export type GenerationState = "served" | "staged" | "replaced" | "withdrawn" | "none";

/** Changes and replays go to the index that an earlier load made. */
export type RunPurpose = "load" | "changes" | "replay";

/** With an index per row, the indices that a run's rows name. Those that are not `written` to are not created. */
export interface RunIndices {
  written: string[];
  others: string[];
}

/** What a target must know of the source to say whether it can take it. */
export interface SourceTraits {
  /** This run, or a later one, updates and deletes documents as a table's rows change. */
  followsTable: boolean;
  /** The types that it declares. It may read some rows. */
  fields?: (() => Promise<DocumentField[]>) | undefined;
  indices?: RunIndices | undefined;
}

export interface SampleVerdict {
  summary: string;
  warnings: string[];
  /** One for each document, or none where the target cannot be asked. */
  outcomes: WriteOutcome[];
  /** Why readers would see none of those that are indexed. */
  hidden?: string | undefined;
}

/** Each step may be repeated after a kill, with the same result. */
export interface Target {
  /** Decides where the run will write. Changes nothing. */
  inspect(purpose: RunPurpose, source: SourceTraits): Promise<TargetInspection>;
  /** After `inspect`: says what would become of these documents, or throws what would stop the run. Leaves nothing changed. */
  check(documents: Document[]): Promise<SampleVerdict>;
  /** Throws if this is not the cluster that the destination was planned on. */
  requireSameCluster?(destination: unknown): Promise<void>;
  /** Makes the destination ready for workers. Gives warnings. */
  prepare(destination: unknown): Promise<string[]>;
  /** Once every row is written: does what makes `restoreSettings` cheaper for the cluster. It may take long, or be left out. */
  flush?(): Promise<void>;
  /** Undoes what `prepare` changed for the sake of speed, in this run or an earlier one. */
  restoreSettings(): Promise<void>;
  sink(destination: unknown, limiter: BulkLimiter, partition: number, partitions: number): Promise<Sink>;
  sample(): Promise<ClusterSample | undefined>;
  recovery?: ShardRecovery | undefined;
  /** Puts together what a load's partitions made, before it is validated. */
  assemble?(destination: unknown, partitions: number): Promise<void>;
  /** Documents before the run and now. Undefined when they cannot be counted exactly. Absent, nothing is validated. */
  count?(destination: unknown): Promise<DocumentCount | undefined>;
  /** The index of this name, or else the one that readers see. Undefined when there is none. */
  describeIndex?(name?: string): Promise<IndexInfo | undefined>;
  /** Tells how each index name relates to what readers see. */
  generations?(): Promise<(name: string) => GenerationState>;
  /** Shows the validated result to its readers. Gives warnings. */
  publish(destination: unknown, documents: number): Promise<string[]>;
}

export interface TargetContext {
  spec: IndexLoadSpec;
  readSecret: ReadSecret;
  retrier: Retrier;
  state: TargetState;
  log: Logger;
  openLocation: (spec: StoreSpec) => { storage: Storage; location: string };
  /** A scratch Elasticsearch node that shares this machine's disk. */
  builderUrl: string | undefined;
}
