import { concatBuffers } from "../../buffers.ts";
import { NumberList } from "../../number-list.ts";
import type { Bulk } from "../bulk-cutter.ts";
import type { PackedWrites, WriteOutcome } from "../target.ts";
import { type BlockTransport, forEachBulk, pick } from "./block-delivery.ts";
import { PLAIN_END, PLAIN_START, writePlainAction } from "./bulk-body.ts";
import { BulkDelivery, type BulkItem, newBulkItem } from "./bulk-delivery.ts";
import { PagedBytes, PagePool } from "./paged-bytes.ts";
import { shardOf } from "./routing.ts";

// Objects for each row would outlive the young generation, and keep the source's pages alive with them. Collecting those
// costs more than copying. So a block's plain writes are copied once, as the lines of a bulk, behind the others for their
// shard, and are sent from there. Only a bulk that is not taken whole at its first request becomes objects, and it goes on
// as any other bulk does.

/** Each shard's last page is partly empty. Together those take up to this. */
const LAST_PAGES_BYTES = 4 * 1024 * 1024;
const PAGE_BYTES = { least: 4096, most: 512 * 1024 };
/** A larger document gains nothing from being copied. */
const MAX_BODY_BYTES = 1024 * 1024;
const FRAME_BYTES = PLAIN_START.length + PLAIN_END.length + 1;

export interface PackingContext {
  transport: BlockTransport;
  pool: PagePool;
  /** Gives the outcomes of items that have been delivered. */
  settle(items: BulkItem[], redone: boolean): Promise<WriteOutcome[]>;
}

export function pagePoolFor(shards: number): PagePool {
  return new PagePool(Math.max(PAGE_BYTES.least, Math.min(PAGE_BYTES.most, Math.floor(LAST_PAGES_BYTES / shards))));
}

/** A shard's writes, and where the two lines of each end. */
interface ShardLines {
  lines: PagedBytes;
  ends: NumberList;
}

export class PackedBlock implements PackedWrites {
  readonly #context: PackingContext;
  readonly #shards: ShardLines[];
  /** For each write, its shard, plus the count of shards times its position there. */
  readonly #places = new NumberList();
  /** The numbers of each shard's writes, once a bulk needs them. */
  #numbers: number[][] | undefined;
  /** The caller's bytes, and where those of each write end. */
  readonly #beside: PagedBytes;
  readonly #besideEnds = new NumberList();
  /** False once a socket may go on reading from the pages. */
  #mayReuse = true;

  constructor(context: PackingContext) {
    const { transport, pool } = context;
    this.#context = context;
    this.#shards = Array.from({ length: transport.routing?.shards ?? 1 }, () => ({
      lines: new PagedBytes(pool),
      ends: new NumberList(),
    }));
    this.#beside = new PagedBytes(pool);
  }

  add(id: string, body: Buffer, beside: Buffer | undefined): boolean {
    const bytes = FRAME_BYTES + id.length + body.length;
    if (bytes + (beside?.length ?? 0) > MAX_BODY_BYTES) return false;
    const { routing } = this.#context.transport;
    const shard = routing && routing.shards > 1 ? shardOf(id, routing) : 0;
    const { lines, ends } = this.#shards[shard] as ShardLines;
    if (!appendLines(lines, id, body, bytes)) return false;
    this.#places.push(shard + this.#shards.length * ends.length);
    ends.push(lines.length);
    if (beside) this.#beside.append(beside);
    this.#besideEnds.push(this.#beside.length);
    return true;
  }

  get(number: number): ReturnType<PackedWrites["get"]> {
    const place = this.#places.get(number);
    if (place === undefined) throw new Error(`There is no write ${number}.`);
    const position = Math.floor(place / this.#shards.length);
    const lines = concatBuffers(this.#linesOf(place % this.#shards.length, position, position + 1));
    const idEnd = lines.indexOf(0x22, PLAIN_START.length);
    const [start = 0, end = 0] = [this.#besideEnds.get(number - 1), this.#besideEnds.get(number)];
    return {
      id: lines.toString("latin1", PLAIN_START.length, idEnd),
      body: lines.subarray(idEnd + PLAIN_END.length, -1),
      beside: start === end ? undefined : concatBuffers(this.#beside.parts(start, end)),
    };
  }

  async send({ redone }: { redone: boolean }): Promise<Map<number, WriteOutcome>> {
    const { transport, settle } = this.#context;
    const unsettled = new Map<number, BulkItem>();
    const sizes = this.#shards.map(({ ends }) => ({
      length: ends.length,
      bytesOf: (count: number) => ends.get(count - 1) ?? 0,
    }));
    await forEachBulk(sizes, transport, (bulk) => this.#deliver(bulk, unsettled));
    const outcomes = await settle([...unsettled.values()], redone);
    const numbered = [...unsettled.keys()].map((number, at) => [number, outcomes[at] as WriteOutcome] as const);
    return new Map(numbered.filter(([, outcome]) => outcome !== "indexed"));
  }

  release(): void {
    for (const { lines } of this.#shards) lines.clear({ reuse: this.#mayReuse });
    this.#beside.clear({ reuse: true });
  }

  /** Adds to `unsettled` each write that was not simply indexed. */
  async #deliver(bulk: Bulk, unsettled: Map<number, BulkItem>): Promise<void> {
    const { transport } = this.#context;
    const count = bulk.slices.reduce((sum, { from, to }) => sum + to - from, 0);
    await transport.limiter.waitForRate(count);
    const since = Date.now();
    const parts = bulk.slices.flatMap(({ shard, from, to }) => this.#linesOf(shard, from, to));
    const result = await transport.sender.sendBody(parts, count);
    if (result.kind !== "items") this.#mayReuse = false;
    else if (result.items.every((item) => item.kind === "done" && !item.address)) return;

    const numbers = pick(this.#numbersByShard(), bulk);
    const items = numbers.map((number) => {
      const { id, body } = this.get(number);
      return newBulkItem({ id, body });
    });
    await new BulkDelivery([...items], transport).runAfter(result, since);
    for (const [at, item] of items.entries())
      if (item.outcome !== "indexed" || item.address) unsettled.set(numbers[at] as number, item);
  }

  #linesOf(shard: number, from: number, to: number): Buffer[] {
    const { lines, ends } = this.#shards[shard] as ShardLines;
    return lines.parts(ends.get(from - 1) ?? 0, ends.get(to - 1) ?? 0);
  }

  #numbersByShard(): number[][] {
    if (this.#numbers) return this.#numbers;
    const numbers = this.#shards.map((): number[] => []);
    for (let number = 0; number < this.#places.length; number++)
      numbers[(this.#places.get(number) ?? 0) % numbers.length]?.push(number);
    this.#numbers = numbers;
    return numbers;
  }
}

/** Adds a write's two lines, which take this many bytes. False for an id that a plain action cannot hold. */
function appendLines(lines: PagedBytes, id: string, body: Buffer, bytes: number): boolean {
  const fits = bytes <= lines.free;
  const buffer = fits ? lines.page : Buffer.allocUnsafe(bytes);
  const start = fits ? buffer.length - lines.free : 0;
  const bodyStart = writePlainAction(id, buffer, start);
  if (bodyStart === 0) return false;
  buffer.set(body, bodyStart);
  buffer[start + bytes - 1] = 0x0a;
  if (fits) lines.advance(bytes);
  else lines.append(buffer);
  return true;
}
