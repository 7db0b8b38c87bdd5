import { type Bulk, BulkCutter, type ShardDocuments } from "../bulk-cutter.ts";
import { BulkDelivery, type BulkItem, type BulkTransport } from "./bulk-delivery.ts";
import { groupByShard, type Routing } from "./routing.ts";

export interface BlockTransport extends BulkTransport {
  routing: Routing | undefined;
  firstShard: number;
}

/** Sends the items until all have an outcome, or one bulk throws. */
export function deliverBlock(all: BulkItem[], transport: BlockTransport): Promise<void> {
  const { routing } = transport;
  const shards = routing ? groupByShard(all, ({ write }) => write.routing ?? write.id, routing) : [all];
  const sizes = shards.map((items) => shardDocuments(items, ({ bytes }) => bytes));
  return forEachBulk(sizes, transport, (bulk) => new BulkDelivery(pick(shards, bulk), transport).run());
}

/** Cuts a block into bulks as the limiter allows. Each keeps its room in the window until `deliver` is done with it. */
export function forEachBulk(
  shards: ShardDocuments[],
  { limiter, routing, firstShard }: BlockTransport,
  deliver: (bulk: Bulk) => Promise<void>,
): Promise<void> {
  const cutter = new BulkCutter(shards, firstShard);
  if (cutter.bytesLeft === 0) return Promise.resolve();
  return new Promise((resolve, reject) => {
    let [open, failed] = [0, false];
    limiter.feed(cutter, routing?.shards, (bulk, release) => {
      if (failed) {
        queueMicrotask(release);
        return false;
      }
      open++;
      deliver(bulk)
        .catch((error: unknown) => {
          failed = true;
          reject(error);
        })
        .then(() => {
          if (--open === 0 && cutter.bytesLeft === 0) resolve();
          release();
        });
      return true;
    });
  });
}

/** The bulk's part of what each shard has. */
export function pick<T>(shards: T[][], { slices }: Bulk): T[] {
  return ([] as T[]).concat(...slices.map(({ shard, from, to }) => shards[shard]?.slice(from, to) ?? []));
}

export function shardDocuments<T>(items: T[], bytesOf: (item: T) => number): ShardDocuments {
  const sums = new Float64Array(items.length + 1);
  let [at, sum] = [0, 0];
  for (const item of items) {
    sum += bytesOf(item);
    sums[++at] = sum;
  }
  return { length: items.length, bytesOf: (count) => sums[count] ?? sum };
}
