import { bytesIn, type Split } from "./format.ts";

/** Where a block starts: in which split, at which batch, and after how many of that batch's items. */
export interface BlockPosition {
  block: number;
  split: number;
  cursor?: unknown;
  skip: number;
}

export const FIRST_BLOCK: BlockPosition = { block: 0, split: 0, skip: 0 };

export interface BlockLimits {
  bytes: number;
  /** For a partition's first block. */
  firstBytes: number;
  rows: number;
}

export interface BatchReader<Item> {
  /** As a format's `read`: the same batches from the same cursor, and no cursor on the last. */
  read(split: Split, cursor: unknown): AsyncIterable<{ items: Item[]; cursor: unknown; fraction: number }>;
  bytesOf(item: Item): number;
}

/** What a block's items are gathered in. An array is one. */
export interface ItemList<Item> {
  readonly length: number;
  push(item: Item): unknown;
  at(position: number): Item | undefined;
}

export interface Block<Items> {
  items: Items;
  start: BlockPosition;
  next: BlockPosition;
  /** How much of the partition is done with this block, from 0 to 1. */
  fraction: number;
}

/** Cuts a partition into blocks, across splits so that small files share one. A position always gives the same blocks. */
export function blocksOf<Item>(
  reader: BatchReader<Item>,
  splits: Split[],
  limit: BlockLimits,
  from: BlockPosition,
): AsyncGenerator<Block<Item[]>> {
  return listedBlocksOf({ ...reader, newList: (): Item[] => [] }, splits, limit, from);
}

/** The same, with each block's items in a list of the reader's own kind. */
export async function* listedBlocksOf<Item, Items extends ItemList<Item>>(
  reader: BatchReader<Item> & { newList(): Items },
  splits: Split[],
  limit: BlockLimits,
  from: BlockPosition,
): AsyncGenerator<Block<Items>> {
  const totalBytes = bytesIn(splits) || 1;
  let bytesBefore = bytesIn(splits.slice(0, from.split));
  let { cursor, skip } = from;
  let start = from;
  let items = reader.newList();
  let bytes = 0;
  for (const [offset, split] of splits.slice(from.split).entries()) {
    let fractionBefore = 0;
    for await (const batch of reader.read(split, cursor)) {
      for (; skip < batch.items.length; skip++) {
        if (bytes >= (start.block === 0 ? limit.firstBytes : limit.bytes) || items.length >= limit.rows) {
          const next = { block: start.block + 1, split: from.split + offset, cursor, skip };
          const within = fractionBefore + ((batch.fraction - fractionBefore) * skip) / batch.items.length;
          yield { items, start, next, fraction: (bytesBefore + split.bytes * within) / totalBytes };
          [start, items, bytes] = [next, reader.newList(), 0];
        }
        const item = batch.items[skip] as Item;
        items.push(item);
        bytes += reader.bytesOf(item);
      }
      // The release that stored a position may have had larger batches, so `skip` can go on into the next.
      [cursor, skip, fractionBefore] = [batch.cursor, skip - batch.items.length, batch.fraction];
    }
    skip = 0;
    bytesBefore += split.bytes;
  }
  if (items.length > 0)
    yield { items, start, next: { block: start.block + 1, split: splits.length, skip: 0 }, fraction: 1 };
}
