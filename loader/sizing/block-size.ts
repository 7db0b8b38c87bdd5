import type { BlockLimits } from "../source/blocks.ts";
import { MIB } from "../source/limits.ts";
import type { ClusterShape } from "../target/target.ts";
import { firstTasks } from "./first-size.ts";
import type { SizingProfile } from "./profile.ts";

/** The target is idle until a partition's first block has been read, so that one is smaller. */
export const USUAL_BLOCK: BlockLimits = { bytes: 20 * MIB, firstBytes: 5 * MIB, rows: 50_000 };
export const LARGE_BLOCK: BlockLimits = { bytes: 50 * MIB, firstBytes: 10 * MIB, rows: 100_000 };
/** With fewer shards, a usual block has over a MiB for each. */
const MANY_SHARDS = 20;

/**
 * A task holds at most what one block has for its shard. Each task costs the node a sync of the translog and a refill of
 * the processor's cache, and with many fields often a segment. Where the tasks in flight outnumber the shards, it is the
 * window that limits their size, and a larger block would not help.
 */
export function blockLimitsFor(shards: number | undefined, shape: ClusterShape, profile: SizingProfile): BlockLimits {
  return (shards ?? 0) >= Math.max(MANY_SHARDS, firstTasks(shape, profile)) ? LARGE_BLOCK : USUAL_BLOCK;
}

/** Whether there is memory to read a block beside those that are being worked on. */
export function mayReadAhead({ bytes }: BlockLimits): boolean {
  return bytes <= USUAL_BLOCK.bytes;
}
