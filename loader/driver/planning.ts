import type { Passes } from "../load/pass.ts";
import { blockLimitsFor } from "../sizing/block-size.ts";
import { firstSize, partitionCount, partitionWeights, usableWorkers } from "../sizing/first-size.ts";
import type { SizingProfile } from "../sizing/profile.ts";
import { bytesIn, rowsIn, type Split } from "../source/format.ts";
import type { Plan } from "../store/plan.ts";
import type { ClusterShape, PartitionLayout } from "../target/target.ts";
import type { DriverContext } from "./driver-context.ts";

/** Under a rate limit, a block is about this long, so that a kill redoes little and SIGTERM can finish it. */
const BLOCK_SECONDS = 2;
/** Splits are cut finer than partitions, so that partitions come out even. */
const SPLITS_PER_PARTITION = 4;

/** Pins the source, inspects the target and stores the plan. Of two drivers that plan at once, the first wins. */
export async function makePlan(
  context: Pick<DriverContext, "kind" | "target" | "runFiles" | "profile" | "inPod" | "retrier">,
  passes: Passes,
): Promise<Plan> {
  const { kind, runFiles, profile } = context;
  const startTime = new Date().toISOString();
  const pinned = await kind.pin(
    (bytes) => {
      const partitions = partitionCount(bytes, profile);
      return partitions === 1 ? Number.POSITIVE_INFINITY : Math.ceil(bytes / partitions / SPLITS_PER_PARTITION);
    },
    passes,
    startTime,
  );
  const { destination, index, shape, shards, warnings, layout } = await (await context.target()).inspect(
    pinned.purpose,
    pinned.source,
  );
  const groups = groupsOf(pinned.splits, profile, shape, context.inPod, layout);

  const id = crypto.randomUUID().slice(0, 8);
  for (const [partition, splits] of groups.entries()) {
    await runFiles.partition(id, partition).write({ splits });
    context.retrier.stepped();
  }
  const block = blockLimitsFor(pinned.smallInMemory ? shards : undefined, shape, profile);
  const rows = Math.min(
    block.rows,
    layout?.rowsAtOnce
      ? Math.ceil(layout.rowsAtOnce.total / (groups.length || 1)) * layout.rowsAtOnce.each
      : block.rows,
    Math.ceil(((profile.maxDocsPerSecond ?? Number.POSITIVE_INFINITY) * BLOCK_SECONDS) / profile.minWorkers),
  );
  const made: Plan = {
    id,
    startTime,
    index,
    destination,
    shape,
    work: pinned.work,
    warnings: [...pinned.warnings, ...warnings],
    block: { ...block, rows },
    fixedWorkers: layout && true,
    wholeSource: layout?.wholeSource,
    partitions: groups.map((splits, at) => sizeOf(splits, layout?.wholeSource ? groups.length : 1, at)),
  };
  return (await runFiles.plan.create(made)) ? made : runFiles.plan.require();
}

function groupsOf(
  splits: Split[],
  profile: SizingProfile,
  shape: ClusterShape,
  inPod: boolean,
  layout: PartitionLayout | undefined,
): Split[][] {
  const wanted = partitionCount(bytesIn(splits), profile, usableWorkers(shape, profile, bytesIn(splits)));
  const count = layout ? Math.min(wanted, profile.maxWorkers, layout.maxPartitions) : wanted;
  if (layout?.wholeSource) return splits.length > 0 ? Array.from({ length: count }, () => splits) : [];
  const { size } = firstSize(shape, { partitions: count, bytes: bytesIn(splits) }, profile, inPod);
  return balance(splits, partitionWeights(count, layout ? count : size.workers));
}

/** Partitions that read the same splits each expect an even part of them, and their rows add up exactly. */
function sizeOf(splits: Split[], sharers: number, partition: number): Plan["partitions"][number] {
  const rows = rowsIn(splits);
  return { bytes: bytesIn(splits) / sharers, rows: rows && Math.floor((rows + (partition % sharers)) / sharers) };
}

/** Groups consecutive splits, with bytes in about these proportions. Consecutive splits can share what they fetch. */
export function balance(splits: Split[], weights: number[]): Split[][] {
  const groups: Split[][] = [];
  let bytesLeft = bytesIn(splits);
  for (let at = 0; at < splits.length; ) {
    const groupsLeft = weights.length - groups.length;
    const [weight = 1, ...later] = weights.slice(groups.length);
    const share = (bytesLeft * weight) / later.reduce((sum, each) => sum + each, weight);
    const start = at;
    let bytes = 0;
    do bytes += splits[at++]?.bytes ?? 0;
    while (
      at < splits.length &&
      (groupsLeft === 1 || (splits.length - at >= groupsLeft && bytes + (splits[at]?.bytes ?? 0) / 2 <= share))
    );
    groups.push(splits.slice(start, at));
    bytesLeft -= bytes;
  }
  return groups;
}
