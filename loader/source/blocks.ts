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

type ListingReader<Item, Items> = BatchReader<Item> & { newList(): Items };

/** A block that is being filled. */
class OpenBlock<Item, Items extends ItemList<Item>> {
  readonly items: Items;
  readonly #reader: BatchReader<Item>;
  readonly #most: { bytes: number; rows: number };
  #bytes = 0;

  constructor(reader: ListingReader<Item, Items>, { bytes, firstBytes, rows }: BlockLimits, block: number) {
    this.items = reader.newList();
    this.#reader = reader;
    this.#most = { bytes: block === 0 ? firstBytes : bytes, rows };
  }

  /** Adds a batch's items from `from` on, until it is full. Gives the position of the first that is left. */
  fill(batch: Item[], from: number): number {
    const { items } = this;
    const { bytes, rows } = this.#most;
    let at = from;
    for (; at < batch.length && this.#bytes < bytes && items.length < rows; at++) {
      const item = batch[at] as Item;
      items.push(item);
      this.#bytes += this.#reader.bytesOf(item);
    }
    return at;
  }
}

/** The same, with each block's items in a list of the reader's own kind. */
export async function* listedBlocksOf<Item, Items extends ItemList<Item>>(
  reader: ListingReader<Item, Items>,
  splits: Split[],
  limit: BlockLimits,
  from: BlockPosition,
): AsyncGenerator<Block<Items>> {
  const totalBytes = bytesIn(splits) || 1;
  let bytesBefore = bytesIn(splits.slice(0, from.split));
  let { cursor, skip } = from;
  let start = from;
  let open = new OpenBlock(reader, limit, start.block);
  for (const [offset, split] of splits.slice(from.split).entries()) {
    let fractionBefore = 0;
    for await (const batch of reader.read(split, cursor)) {
      for (skip = open.fill(batch.items, skip); skip < batch.items.length; skip = open.fill(batch.items, skip)) {
        const next = { block: start.block + 1, split: from.split + offset, cursor, skip };
        const within = fractionBefore + ((batch.fraction - fractionBefore) * skip) / batch.items.length;
        yield { items: open.items, start, next, fraction: (bytesBefore + split.bytes * within) / totalBytes };
        [start, open] = [next, new OpenBlock(reader, limit, next.block)];
      }
      // The release that stored a position may have had larger batches, so `skip` can go on into the next.
      [cursor, skip, fractionBefore] = [batch.cursor, skip - batch.items.length, batch.fraction];
    }
    skip = 0;
    bytesBefore += split.bytes;
  }
  const { items } = open;
  if (items.length > 0)
    yield { items, start, next: { block: start.block + 1, split: splits.length, skip: 0 }, fraction: 1 };
}
