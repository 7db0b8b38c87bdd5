import { setImmediate as turn } from "node:timers/promises";
import { expect, test } from "vitest";
import { LARGE_BLOCK, USUAL_BLOCK } from "../sizing/block-size.ts";
import { FIRST_BLOCK } from "../source/blocks.ts";
import { loadBlocks } from "./block-loop.ts";
import { Stopper } from "./stopper.ts";

test.each([
  ["usual", USUAL_BLOCK, 3],
  ["large", LARGE_BLOCK, 2],
])("of %s blocks, a worker sends two at once and holds no more than it may", async (_, block, most) => {
  const [replies, committed] = [[], []];
  let filled = 0;
  const processor = {
    async *read() {
      yield { items: [0, 1, 2, 3, 4, 5], cursor: undefined, fraction: 1 };
    },
    // Each item fills a block.
    bytesOf() {
      filled++;
      return block.bytes;
    },
    newList: () => [],
    send: () => new Promise((resolve) => replies.push(() => resolve({ storeFailures: async () => {} }))),
  };
  const loaded = loadBlocks({
    plan: { block },
    partition: 0,
    splits: [{ bytes: 1 }],
    processor,
    checkpointer: { state: { next: FIRST_BLOCK }, noteRead() {}, commit: ({ start }) => committed.push(start.block) },
    limiter: { timeReading: (read) => read() },
    stopper: new Stopper(new AbortController().signal),
  });
  for (let done = 0; done < 6; done++) {
    await turn();
    expect([filled, replies.length]).toEqual([Math.min(6, done + most), Math.min(6, done + 2)]);
    replies[done]();
  }
  expect([await loaded, committed]).toEqual([true, [0, 1, 2, 3, 4, 5]]);
});
