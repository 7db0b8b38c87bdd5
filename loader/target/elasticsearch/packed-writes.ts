import type { PackedWrites, WriteOutcome } from "../target.ts";
import { type BlockTransport, forEachBulk, pick, shardDocuments } from "./block-delivery.ts";
import { PLAIN_END, PLAIN_START, writePlainAction } from "./bulk-body.ts";
import { BulkDelivery, type BulkItem, newBulkItem } from "./bulk-delivery.ts";
import { shardOf } from "./routing.ts";

// Objects for each row would outlive the young generation, and keep the source's pages alive with them. Collecting those
// costs more than copying. So a block's plain writes are copied into one buffer, as the lines of a bulk. Only a bulk
// that is not taken whole at its first request becomes objects, and it goes on as any other bulk does.

/** Enough for most blocks. The system gives memory only to the part that is used. */
const BUFFER_BYTES = 26 * 1024 * 1024;
/** A larger document gains nothing from being copied. */
const MAX_BODY_BYTES = 1024 * 1024;
const NO_BYTES: Buffer = Buffer.alloc(0);

export interface PackingContext {
  transport: BlockTransport;
  /** The buffers that earlier blocks have released. */
  spares: Buffer[];
  /** Gives the outcomes of items that have been delivered. */
  settle(items: BulkItem[], redone: boolean): Promise<WriteOutcome[]>;
}

export class PackedBlock implements PackedWrites {
  readonly #context: PackingContext;
  #buffer = NO_BYTES;
  /** Write n has its two lines from `starts[n]` up to `ends[n]`, and the caller's bytes from there up to the next write. */
  readonly #starts = [0];
  readonly #ends: number[] = [];
  /** The numbers of each shard's writes. */
  readonly #shards: number[][];

  constructor(context: PackingContext) {
    this.#context = context;
    this.#shards = Array.from({ length: context.transport.routing?.shards ?? 1 }, () => []);
  }

  add(id: string, body: Buffer, beside: Buffer | undefined): boolean {
    const number = this.#ends.length;
    const start = this.#starts[number] ?? 0;
    const end = start + PLAIN_START.length + id.length + PLAIN_END.length + body.length + 1;
    const next = end + (beside?.length ?? 0);
    if (next - start > MAX_BODY_BYTES) return false;
    if (next > this.#buffer.length) this.#grow(start, next);
    const buffer = this.#buffer;
    const bodyStart = writePlainAction(id, buffer, start);
    if (bodyStart === 0) return false;
    buffer.set(body, bodyStart);
    buffer[end - 1] = 0x0a;
    if (beside) buffer.set(beside, end);
    this.#ends.push(end);
    this.#starts.push(next);
    const { routing } = this.#context.transport;
    this.#shards[routing && routing.shards > 1 ? shardOf(id, routing) : 0]?.push(number);
    return true;
  }

  get(number: number): ReturnType<PackedWrites["get"]> {
    const [buffer, start, end, next] = [
      this.#buffer,
      this.#starts[number],
      this.#ends[number],
      this.#starts[number + 1],
    ];
    if (buffer === NO_BYTES || start === undefined || end === undefined)
      throw new Error(`There is no write ${number}.`);
    const idEnd = buffer.indexOf(0x22, start + PLAIN_START.length);
    return {
      id: buffer.toString("latin1", start + PLAIN_START.length, idEnd),
      body: buffer.subarray(idEnd + PLAIN_END.length, end - 1),
      beside: next === end ? undefined : buffer.subarray(end, next),
    };
  }

  async send({ redone }: { redone: boolean }): Promise<Map<number, WriteOutcome>> {
    const { transport, settle } = this.#context;
    const unsettled = new Map<number, BulkItem>();
    const bytesOf = (number: number) => (this.#ends[number] ?? 0) - (this.#starts[number] ?? 0);
    const sizes = this.#shards.map((numbers) => shardDocuments(numbers, bytesOf));
    await forEachBulk(sizes, transport, (bulk) => this.#deliver(pick(this.#shards, bulk), bulk.bytes, unsettled));
    const outcomes = await settle([...unsettled.values()], redone);
    const numbered = [...unsettled.keys()].map((number, at) => [number, outcomes[at] as WriteOutcome] as const);
    return new Map(numbered.filter(([, outcome]) => outcome !== "indexed"));
  }

  release(): void {
    if (this.#buffer !== NO_BYTES) this.#context.spares.push(this.#buffer);
    this.#buffer = NO_BYTES;
  }

  /** Adds to `unsettled` each write that was not simply indexed. */
  async #deliver(numbers: number[], bytes: number, unsettled: Map<number, BulkItem>): Promise<void> {
    const { transport } = this.#context;
    await transport.limiter.waitForRate(numbers.length);
    const since = Date.now();
    const result = await transport.sender.sendBody(bytes, numbers.length, (body) => this.#copyLines(numbers, body));
    if (result.kind === "items" && result.items.every((item) => item.kind === "done" && !item.address)) return;

    const items = numbers.map((number) => {
      const { id, body } = this.get(number);
      return newBulkItem({ id, body });
    });
    await new BulkDelivery([...items], transport).runAfter(result, since);
    for (const [at, item] of items.entries())
      if (item.outcome !== "indexed" || item.address) unsettled.set(numbers[at] as number, item);
  }

  #copyLines(numbers: number[], body: Buffer): void {
    let at = 0;
    for (const number of numbers) at += this.#buffer.copy(body, at, this.#starts[number], this.#ends[number]);
  }

  #grow(used: number, needed: number): void {
    const spare = this.#context.spares.pop();
    const size = Math.max(BUFFER_BYTES, Math.ceil(1.5 * needed));
    const larger = spare && spare.length >= needed ? spare : Buffer.allocUnsafeSlow(size);
    this.#buffer.copy(larger, 0, 0, used);
    this.#buffer = larger;
  }
}
