import type { BlockAttempt, BlockProcessor, BlockResult } from "../load/run-kind.ts";
import { mayReadAhead } from "../sizing/block-size.ts";
import { type ItemList, listedBlocksOf } from "../source/blocks.ts";
import type { Split } from "../source/format.ts";
import type { Plan } from "../store/plan.ts";
import type { BulkLimiter } from "../target/bulk-limiter.ts";
import type { Checkpointer } from "./checkpointer.ts";
import type { Stopper } from "./stopper.ts";
import { collectYoungGeneration } from "./young-collector.ts";

/** With the block being read, this bounds a worker's memory, and what a kill can make it redo. */
export const BLOCKS_IN_FLIGHT = 2;

export interface BlockLoop {
  plan: Plan;
  partition: number;
  splits: Split[];
  processor: BlockProcessor;
  checkpointer: Checkpointer;
  limiter: BulkLimiter;
  stopper: Stopper;
}

/** Loads a partition from its checkpoint. The next block is read while earlier ones are sent. True at its end. */
export async function loadBlocks(loop: BlockLoop): Promise<boolean> {
  const { plan, partition, splits, processor, checkpointer, limiter, stopper } = loop;
  const redoneBlocks = !checkpointer.resumed ? 0 : plan.wholeSource ? Number.POSITIVE_INFINITY : BLOCKS_IN_FLIGHT;
  const blocks = listedBlocksOf(processor, splits, plan.block, checkpointer.state.next);
  const inFlight: Promise<void>[] = [];
  try {
    for (let count = 0; ; count++) {
      // A large block waits for its turn before it is read, and a usual one after.
      if (inFlight.length >= BLOCKS_IN_FLIGHT && !mayReadAhead(plan.block)) await inFlight.shift();

      // Read the rows, and convert them to documents.
      const { value: block, done } = await limiter.timeReading(() => blocks.next());
      collectYoungGeneration();
      if (inFlight.length >= BLOCKS_IN_FLIGHT) await inFlight.shift();
      stopper.signal.throwIfAborted();
      if (done || stopper.draining) return await Promise.all(inFlight).then(() => done === true);
      checkpointer.noteRead(block);

      // Send them, and store the failures.
      const { items, ...position } = block;
      const attempt = { partition, block: block.start.block, redone: count < redoneBlocks };
      const sent = sendAndStoreFailures(processor, items, attempt);

      // Write the checkpoint, after that of the block before.
      const committed = Promise.all([sent, inFlight.at(-1)]).then(([result]) => checkpointer.commit(position, result));
      committed.catch(stopper.fail);
      inFlight.push(committed);
    }
  } finally {
    await blocks.return(undefined);
  }
}

/** Tries once more the items that kept meeting transient errors. True when none is left. */
export async function retryDeferred(loop: BlockLoop): Promise<boolean> {
  const { plan, partition, splits, processor, checkpointer, stopper } = loop;
  for (const { start, items } of checkpointer.state.deferred) {
    if (stopper.draining) return false;
    for await (const block of listedBlocksOf(processor, splits, plan.block, start)) {
      const again = processor.newList();
      for (const at of items) if (at < block.items.length) again.push(block.items.at(at));
      const attempt = { partition, block: start.block, pass: "last", redone: true } as const;
      await checkpointer.commitDeferred(await sendAndStoreFailures(processor, again, attempt));
      break;
    }
  }
  return checkpointer.state.deferred.length === 0;
}

async function sendAndStoreFailures(
  processor: BlockProcessor,
  items: ItemList<unknown>,
  attempt: BlockAttempt,
): Promise<BlockResult> {
  const { storeFailures, ...result } = await processor.send(items, attempt);
  await storeFailures();
  return result;
}
