import fc from "fast-check";
import { expect, test } from "vitest";
import { TransientError } from "../../errors.ts";
import { BulkLimiter } from "../bulk-limiter.ts";
import { bulkBody } from "./bulk-body.ts";
import { PackedBlock } from "./packed-writes.ts";
import { PagePool } from "./paged-bytes.ts";

const REFUSED = { type: "document_parsing_exception", reason: "no" };
const pairsIn = (parts) => String(Buffer.concat(parts)).match(/.*\n.*\n/g) ?? [];
const linesOf = ({ id, body }) => `{"index":{"_id":"${id}"}}\n${body}\n`;
const itemsFor = (parts) => ({
  kind: "items",
  items: pairsIn(parts).map((lines) =>
    lines.includes("bad") ? { kind: "refused", error: REFUSED } : { kind: "done" },
  ),
});

/** Gives the function that makes a block. `answer` stands for the first request of each bulk. */
function blockMaker({ shards, pageBytes, bulkBytes = undefined }, answer) {
  const sender = {
    sendBody: async (parts, count) => answer(parts, count),
    async send(writes) {
      const { buffer, length } = bulkBody(writes, "index");
      return itemsFor([buffer.subarray(0, length)]);
    },
  };
  const limiter = new BulkLimiter({ window: 1, bulkBytes }, new AbortController().signal);
  const routing = { shards, routingShards: shards };
  const transport = { sender, limiter, retrier: { wait: async () => {} }, routing, firstShard: 0 };
  const context = { transport, pool: new PagePool(pageBytes), settle: async (all) => all.map((each) => each.outcome) };
  return () => new PackedBlock(context);
}

test("each write is sent once and read back as it was added, wherever pages end and however they are reused", async () => {
  const row = fc.record({
    size: fc.nat(150),
    bad: fc.boolean(),
    beside: fc.option(fc.string({ minLength: 1, maxLength: 90 }), { nil: undefined }),
    plain: fc.nat(9),
  });
  const layout = fc.record({
    shards: fc.integer({ min: 1, max: 5 }),
    pageBytes: fc.integer({ min: 1, max: 300 }),
    bulkBytes: fc.integer({ min: 1, max: 2000 }),
  });
  await fc.assert(
    fc.asyncProperty(layout, fc.array(fc.array(row, { maxLength: 30 }), { maxLength: 3 }), async (sizes, blocks) => {
      const sent = [];
      const newBlock = blockMaker(sizes, (parts, count) => {
        expect(pairsIn(parts)).toHaveLength(count);
        sent.push(...pairsIn(parts));
        return itemsFor(parts);
      });
      for (const [number, rows] of blocks.entries()) {
        const block = newBlock();
        const writes = rows.map(({ size, bad, beside, plain }, at) => ({
          id: `${number}-${at}${plain ? "" : '"'}`,
          body: Buffer.from(JSON.stringify({ [bad ? "bad" : "good"]: String(at % 10).repeat(size) })),
          beside: beside && Buffer.from(beside),
        }));
        const added = writes.filter(({ id, body, beside }) => block.add(id, body, beside));
        expect(added).toEqual(writes.filter(({ id }) => !id.includes('"')));
        const outcomes = await block.send({ redone: false });
        expect(sent.splice(0).sort()).toEqual(added.map(linesOf).sort());
        expect(added.map((_, at) => block.get(at))).toEqual(added);
        const refused = added.flatMap(({ body }, at) => (body.includes("bad") ? [[at, { error: REFUSED }]] : []));
        expect(outcomes).toEqual(new Map(refused));
        block.release();
        if (added.length > 0) expect(() => block.get(0)).toThrow("are kept");
      }
    }),
    { seed: 1 },
  );
});

test.each([
  ["are reused once the request has its reply", itemsFor, true],
  [
    "are left to a request that got no reply",
    () => ({ kind: "retry", cause: new TransientError("ClusterUnreachable", "") }),
    false,
  ],
])("a block's pages %s", async (_, answer, overwritten) => {
  const requests = [];
  const newBlock = blockMaker({ shards: 1, pageBytes: 100 }, (parts) => {
    requests.push(parts);
    return answer(parts);
  });
  for (const id of ["a", "b"]) {
    const block = newBlock();
    block.add(id, Buffer.from("{}"), undefined);
    expect(await block.send({ redone: false })).toEqual(new Map());
    block.release();
  }
  expect(pairsIn(requests[0])).toEqual([linesOf({ id: overwritten ? "b" : "a", body: "{}" })]);
});
