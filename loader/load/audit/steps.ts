import { HashBuckets } from "../../document/hash-buckets.ts";
import { mayReadAhead } from "../../sizing/block-size.ts";
import { blocksOf } from "../../source/blocks.ts";
import { auditInput, shareSource } from "../../store/pass-files.ts";
import { loadPlan } from "../../store/plan.ts";
import { documentReader } from "../document-reader.ts";
import type { InRun } from "../load-context.ts";
import { type PassBlock, type PassPartition, wholePartition } from "../pass.ts";
import { readShare, writeShares } from "../shares.ts";
import { type BlockCheckContext, blockChecker, INDEXED } from "./block-check.ts";

/** Checks one partition's blocks, which are those that were loaded, and passes their keys on to be counted. */
export async function* auditPartition(
  context: BlockCheckContext & InRun<"source" | "target" | "retrier">,
  { pass, partition, input, from, limiter }: PassPartition,
): AsyncIterable<PassBlock> {
  const { source, retrier } = context;
  const { shares } = auditInput.parse(input);
  const files = context.files.run(context.run);
  const plan = await files.plan.require();
  const sink = await (await context.target()).sink(plan.destination, limiter, partition, plan.partitions.length);
  const check = await blockChecker(context, plan, sink);
  const reader = documentReader(source, loadPlan.parse(plan.work));
  const blocks = blocksOf(reader, await files.readSplits(plan, partition), plan.block, from);
  try {
    for (let read = await blocks.next(); !read.done; ) {
      const { items, start, next, fraction } = read.value;
      const block = { partition, block: start.block };
      // Where it fits, the next block is read while the cluster answers for this one.
      const ahead = mayReadAhead(plan.block) ? blocks.next() : undefined;
      const [{ lines, counts }, following] = await Promise.all([check(block, items), ahead]);
      await writeShares(files.pass(pass), { ...block, shares }, lines);
      retrier.progressed();
      yield { next, fraction, counts: { ...counts, rows: items.length, lines: lines.length } };
      read = following ?? (await blocks.next());
    }
  } finally {
    await blocks.return(undefined);
  }
}

/** Counts one share of the audit's keys: the distinct ones, and those of them that some row was found under. */
export async function* countShare(
  { files, run, retrier }: InRun<"files" | "retrier">,
  { partition, input, from }: PassPartition,
): AsyncIterable<PassBlock> {
  if (from.block > 0) return;
  const source = shareSource.parse(input);
  const buckets = new HashBuckets(source.lines);
  const counts = { ids: 0, indexed: 0 };
  try {
    for await (const lines of readShare(files.run(run), source, partition)) {
      await buckets.add(lines);
      retrier.signal.throwIfAborted();
      retrier.stepped();
    }
    for await (const lines of buckets.read()) {
      const distinct = new Set(lines);
      for (const line of distinct) {
        if (line.endsWith(INDEXED)) counts.indexed++;
        if (!distinct.has(line + INDEXED)) counts.ids++;
      }
      retrier.stepped();
    }
  } finally {
    await buckets.dispose();
  }
  yield wholePartition(counts);
}
