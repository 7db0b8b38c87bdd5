import { HashBuckets } from "../document/hash-buckets.ts";
import { LoadError } from "../errors.ts";
import { plural } from "../format-numbers.ts";
import { loadPlan, type Plan } from "../store/plan.ts";
import type { RunFiles } from "../store/run-files.ts";
import { maybeSameIndex } from "../target/index-identity.ts";
import type { RemainingIndex } from "../target/shard-recovery.ts";
import { documentReader } from "./document-reader.ts";
import type { InRun } from "./load-context.ts";
import { notRebuilt, SHARDS_LOST } from "./missing-shards.ts";

// After a run has failed as ShardsLost, its stored result is what allows a rebuild, and it is erased last. Nothing else is
// erased until the index is gone. So after a kill at any step, the next driver comes to the same decision and goes on.

type RebuildContext = InRun<"files" | "failures" | "sourceOfRun" | "target" | "retrier" | "log">;

/** Clears away what a run left that failed as ShardsLost, unless its shards are back. `plan` is this run's, if it has one. */
export async function clearLost(context: RebuildContext, plan: Plan | undefined): Promise<boolean> {
  const { files, failures, run } = context;
  const own = files.run(run);
  if (!(await failedAsLost(own))) return !plan && clearEarlierRun(context);

  if (plan) await (await context.target()).requireSameCluster?.(plan.destination);
  const gone = !plan || !(await isStillThere(context, own, plan)) || (await deleteIfLost(context, own, plan));
  if (gone) {
    await own.eraseCheckpoints();
    await failures.eraseRun(run);
    await own.erasePlan();
  }
  await own.erasePasses();
  await own.result.erase();
  return gone;
}

/** A schedule or a changed spec starts a new run, which would otherwise wait for the shards that the one before lost. */
async function clearEarlierRun(context: RebuildContext): Promise<boolean> {
  const last = (await context.files.history.read())?.runs.at(-1);
  if (last === undefined) return false;
  const earlier = context.files.run(last);
  try {
    const plan = (await failedAsLost(earlier)) && (await earlier.plan.read());
    return !!plan && (await isStillThere(context, earlier, plan)) && (await deleteIfLost(context, earlier, plan));
  } catch (error) {
    // This run may not need that index. If it does, it waits for the shards and says so.
    if (!(error instanceof LoadError) || error.reason === "Stalled") throw error;
    context.log.warn(error.message);
    return false;
  }
}

async function failedAsLost({ result }: RunFiles): Promise<boolean> {
  return (await result.read())?.progress.reason === SHARDS_LOST;
}

async function isStillThere({ target }: RebuildContext, runFiles: RunFiles, plan: Plan): Promise<boolean> {
  const [bound, now] = await Promise.all([runFiles.index.read(), (await target()).describeIndex?.(plan.index)]);
  return now !== undefined && maybeSameIndex(bound?.uuid, now.uuid);
}

/** False when no shard is lost now. Throws unless the run created the index, and it holds nothing else. */
async function deleteIfLost(context: RebuildContext, runFiles: RunFiles, plan: Plan): Promise<boolean> {
  const { recovery } = await context.target();
  const missing = recovery && (await context.retrier.retry(() => recovery.missingShards(plan.index)));
  if (!recovery || missing?.state !== "lost") return false;

  const creates = recovery.creates(plan.destination);
  if (!creates || missing.index !== plan.index) throw notRebuilt(missing, "this run did not create it");
  if (creates === "index" && (await runFiles.index.read())?.uuid === undefined)
    throw notRebuilt(missing, "the run has no record of its UUID");
  const remaining = await recovery.remaining(missing);
  if (remaining.aliases.length > 0) throw notRebuilt(missing, `it is behind the alias "${remaining.aliases[0]}"`);
  const others = creates === "index" ? await countOthers(context, runFiles, plan, remaining) : 0;
  if (others > 0) throw notRebuilt(missing, `it holds ${plural(others, "document")} that this run's rows do not give`);

  // Reading the source takes a while, in which the node may have come back, or someone may have made the index again.
  if (!(await isStillThere(context, runFiles, plan))) return true;
  if ((await context.retrier.retry(() => recovery.missingShards(plan.index)))?.state !== "lost") return false;
  if (!(await recovery.deleteIndex(plan.index)))
    throw notRebuilt(missing, "this user lacks the privilege delete_index");
  context.log.warn(`deleted ${plan.index}, which had lost shards`);
  return true;
}

/** How many of the documents on the remaining shards are not at the address of any of the run's rows. */
async function countOthers(
  { sourceOfRun, retrier }: RebuildContext,
  runFiles: RunFiles,
  plan: Plan,
  remaining: RemainingIndex,
): Promise<number> {
  const held = await remaining.count();
  if (held === 0) return 0;
  const reader = documentReader(sourceOfRun(runFiles), loadPlan.parse(plan.work));
  const checkpointOf = await runFiles.listCheckpoints();
  const found = new HashBuckets(held);
  try {
    for (const partition of plan.partitions.keys()) {
      for (const split of checkpointOf(partition) ? await runFiles.readSplits(plan, partition) : []) {
        for await (const { items } of reader.read(split, undefined)) {
          const addresses = items.flatMap(({ id, routing }) => (id === undefined ? [] : { id, routing }));
          await found.add(await remaining.find(addresses));
          retrier.progressed();
        }
      }
    }
    return (await remaining.count()) - (await found.countDistinct());
  } finally {
    await found.dispose();
  }
}
