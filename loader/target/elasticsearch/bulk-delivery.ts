import type { LoadError, RowError } from "../../errors.ts";
import type { Retrier } from "../../retrier.ts";
import type { BulkLimiter } from "../bulk-limiter.ts";
import type { DocumentWrite, MovedWrite, WriteOutcome } from "../target.ts";
import { type BulkWrite, bulkBytesOf } from "./bulk-body.ts";
import type { ItemAddress, ItemResult } from "./bulk-response.ts";
import type { BulkResult, BulkSender } from "./bulk-sender.ts";

/** Rounds in a row with nothing answered, before we ask whether the rows are at fault and not the cluster. */
const ROUNDS_BEFORE_PROBING = 3;
/** Times that a row may fail while its shard answers others. */
const MAX_OWN_FAILURES = 3;

export const READ_ONLY_INDEX = "read_only_index";

export interface BulkItem {
  /** What the sink was asked for, and what is being sent for that. */
  change: DocumentWrite;
  write: BulkWrite;
  bytes: number;
  outcome: WriteOutcome | { conflict: RowError } | undefined;
  /** Where the reply says that its document is, and the same once that is known to differ from where it was sent. */
  address?: ItemAddress | undefined;
  moved?: Omit<MovedWrite, "state">;
  /** A request that held it got no answer, and may have been carried out. */
  maybeWritten: boolean;
  /** How many times in a row it has failed while its shard answered others. */
  ownFailures: number;
}

export function newBulkItem(change: DocumentWrite, write: BulkWrite = change): BulkItem {
  return { change, write, bytes: bulkBytesOf(write), outcome: undefined, maybeWritten: false, ownFailures: 0 };
}

type Retries = Map<BulkItem, { error: RowError; cause: LoadError; status?: number; notRowsFault?: boolean }>;

export interface BulkTransport {
  sender: BulkSender;
  limiter: BulkLimiter;
  retrier: Retrier;
}

/** How many of the items from `start` fit in one bulk: at least one. */
function bulkLength(items: BulkItem[], start: number, { bulkBytes, bulkDocuments }: BulkLimiter): number {
  let count = 0;
  for (let bytes = 0; count < bulkDocuments; count++) {
    bytes += items[start + count]?.bytes ?? Number.POSITIVE_INFINITY;
    if (bytes > bulkBytes) break;
  }
  return Math.max(1, count);
}

/**
 * Sends one bulk's items until each has an outcome. It has one request out at a time, and halves that request while it
 * fails as a whole: so a row that breaks its request ends up alone, and an outage gets few retries.
 */
export class BulkDelivery {
  readonly #transport: BulkTransport;
  #queue: BulkItem[];
  #maxItems = Number.POSITIVE_INFINITY;
  #unansweredRounds = 0;
  #since = Date.now();
  /** The sizes of requests that were cut off since the last answer. */
  #cuts: number[] = [];

  constructor(items: BulkItem[], transport: BulkTransport) {
    this.#queue = items;
    this.#transport = transport;
  }

  async run(): Promise<void> {
    const { sender, limiter } = this.#transport;
    while (this.#queue.length > 0) {
      const sent = this.#queue.splice(0, Math.min(this.#maxItems, bulkLength(this.#queue, 0, limiter)));
      await limiter.waitForRate(sent.length);
      await this.#follow(sent, await sender.send(sent.map(({ write }) => write)));
    }
  }

  /** Goes on from a request that another sent at the time `since`, with all of the items. */
  async runAfter(result: BulkResult, since: number): Promise<void> {
    this.#since = since;
    await this.#follow(this.#queue.splice(0), result);
    await this.run();
  }

  /** Records a request's result. Where some items must be sent again, it queues them and backs off. */
  async #follow(sent: BulkItem[], result: BulkResult): Promise<void> {
    const retries = this.#record(sent, result);
    const [first] = retries.values();
    if (!first) return;
    if (this.#unansweredRounds >= ROUNDS_BEFORE_PROBING && (result.kind === "items" || sent.length === 1))
      await this.#probeShards(retries);
    const again = [...retries.keys()].filter(({ outcome }) => !outcome);
    // A row that fails alone goes last, so that it cannot hold up the others.
    this.#queue = sent.length === 1 ? this.#queue.concat(again) : again.concat(this.#queue);
    if (again.length > 0) await this.#transport.retrier.wait(first.cause, this.#unansweredRounds, this.#since);
  }

  /** Records what a request decided, and gives the items to retry. */
  #record(sent: BulkItem[], result: BulkResult): Retries {
    if (result.kind === "items") return this.#recordItems(sent, result.items);
    const bytes = sent.reduce((sum, item) => sum + item.bytes, 0);
    const half = Math.ceil(sent.length / 2);
    if (result.kind === "retry") {
      if (result.cut) this.#cuts.push(bytes);
      if (++this.#unansweredRounds >= 2) this.#maxItems = half;
      for (const item of sent) item.maybeWritten = true;
      return new Map(sent.map((item) => [item, result]));
    }
    const [only] = sent;
    if (only && sent.length === 1) {
      const tooLarge = {
        type: "document_too_large",
        reason: `a request of ${bytes} bytes is above the cluster's limit (413)`,
      };
      only.outcome = { error: result.tooLarge ? tooLarge : result.error };
    } else {
      if (result.tooLarge) this.#transport.limiter.limitBulkBytes(bytes / 2);
      this.#maxItems = half;
      this.#queue = sent.concat(this.#queue);
    }
    return new Map();
  }

  #recordItems(sent: BulkItem[], results: ItemResult[]): Retries {
    const retries: Retries = new Map();
    let at = 0;
    for (const item of sent) {
      const result = results[at++];
      if (result?.kind === "retry" && !isClosedOff(item, result.cause)) retries.set(item, result);
      else if (result) {
        item.outcome = outcomeOf(result, item.write);
        if ("address" in result) item.address = result.address;
      }
    }
    if (retries.size < sent.length) {
      // Cut off twice, then answered at a smaller size: that is how a 413 looks when it arrives as a broken pipe.
      const smallestCut = Math.min(...this.#cuts);
      if (this.#cuts.length >= 2) this.#transport.limiter.suspectBulkBytes(smallestCut / 2);
      [this.#unansweredRounds, this.#since, this.#cuts, this.#maxItems] = [0, Date.now(), [], this.#maxItems * 2];
    } else {
      this.#unansweredRounds++;
      const tooMuchMemory = [...retries.values()].some(({ error }) => error.type === "circuit_breaking_exception");
      if (tooMuchMemory || this.#unansweredRounds >= 2)
        this.#maxItems = Math.max(Math.ceil(sent.length / 2), tooMuchMemory ? 1 : Math.min(sent.length, 100));
    }
    return retries;
  }

  /** Probes the items' shards, and fails an item that keeps failing on a shard that works. */
  async #probeShards(retries: Retries): Promise<void> {
    const suspects = [...retries].filter(([, { notRowsFault }]) => !notRowsFault);
    if (suspects.length === 0) return;
    const probes = await this.#transport.sender.probe(suspects.map(([{ write }]) => write));
    // These two statuses are about a shard, so only the shard's own answer speaks against the row.
    const answers = suspects.map(([, { status }], at) =>
      status === 429 || status === 503 ? probes[at] === "shard" : probes[at] !== "nothing",
    );
    for (const [at, [item, { error }]] of suspects.entries()) {
      item.ownFailures = answers[at] ? item.ownFailures + 1 : 0;
      if (item.ownFailures >= MAX_OWN_FAILURES) item.outcome = { error, transient: true };
    }
    // The cluster works, so there is nothing to back off from.
    if (answers.every(Boolean)) this.#unansweredRounds = ROUNDS_BEFORE_PROBING;
  }
}

/** Its document is in an index that has rolled over and been made read-only, which no wait will change. */
function isClosedOff({ write }: BulkItem, { reason }: LoadError): boolean {
  return write.storedIn !== undefined && reason === "IndexBlocked";
}

function outcomeOf(result: ItemResult, { deleted }: DocumentWrite): BulkItem["outcome"] {
  if (result.kind === "filtered") return "filtered";
  // The document may be the same as the row's, as after any conflict.
  if (result.kind === "retry") return { conflict: { type: READ_ONLY_INDEX, reason: result.error.reason } };
  if (result.kind === "done") return deleted ? "deleted" : "indexed";
  return result.kind === "conflict" ? { conflict: result.error } : { error: result.error };
}
