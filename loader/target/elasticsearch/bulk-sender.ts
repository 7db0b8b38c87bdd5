import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { concatBuffers, lengthOf } from "../../buffers.ts";
import { LoadError, type RowError } from "../../errors.ts";
import type { BulkLimiter } from "../bulk-limiter.ts";
import type { Api } from "./api.ts";
import { clusterError, errorIn } from "./api-error.ts";
import { type BulkWrite, bulkBody, bulkBytesOf, type Operation, probeBody } from "./bulk-body.ts";
import {
  BULK_FILTER,
  BULK_FILTER_WITH_ADDRESSES,
  type ItemResult,
  readBulkResponse,
  rowErrorOf,
} from "./bulk-response.ts";
import { ConnectionLost } from "./connection.ts";
import { SpareBuffers } from "./spare-buffers.ts";

export interface BulkOptions {
  name: string;
  operation: Operation;
  pipeline: string | undefined;
  compression: "none" | "gzip";
  /** False where the server makes the ids. */
  ownIds: boolean;
  /** Ask where each document went. */
  withAddresses: boolean;
  /** The index that probes go to, where the name itself would not take them. */
  probed(): string | undefined;
}

/** The result of one request. With "retry", `cut` says that the connection broke while the body was being sent. */
export type BulkResult =
  | { kind: "items"; items: ItemResult[] }
  | { kind: "refused"; error: RowError; tooLarge: boolean }
  | { kind: "retry"; error: RowError; cause: LoadError; cut: boolean };

const compress = promisify(gzip);
// A worker's senders share theirs.
const sparesOf = new WeakMap<BulkLimiter, SpareBuffers>();

/** Sends single bulks, and tells the limiter how each went. */
export class BulkSender {
  readonly #api: Api;
  readonly #limiter: BulkLimiter;
  readonly #options: BulkOptions;
  readonly #spares: SpareBuffers;

  constructor(api: Api, limiter: BulkLimiter, options: BulkOptions) {
    this.#api = api;
    this.#limiter = limiter;
    this.#options = options;
    this.#spares = sparesOf.get(limiter) ?? new SpareBuffers();
    sparesOf.set(limiter, this.#spares);
  }

  async send(writes: BulkWrite[]): Promise<BulkResult> {
    const { operation, ownIds } = this.#options;
    const spare = this.#spares.take(writes.reduce((sum, write) => sum + bulkBytesOf(write), 0));
    const { buffer, length } = bulkBody(writes, operation, { spare, ownIds });
    const result = await this.sendBody([buffer.subarray(0, length)], writes.length);
    if (result.kind === "items") this.#spares.give(buffer);
    return result;
  }

  /** Sends a body that lies in these parts. After any result but "items", the socket may still be reading from them. */
  async sendBody(parts: Buffer[], count: number): Promise<BulkResult> {
    const record = this.#limiter.begin();
    const result = await this.#post(parts, count);
    const counts = countsOf(result, count);
    const { answered } = counts;
    record({ ...counts, answeredBytes: (lengthOf(parts) * answered) / count });
    if (answered > 0) this.#api.retrier.progressed();
    return result;
  }

  /** For each write, what answers another request to its shard. */
  async probe(writes: BulkWrite[]): Promise<("shard" | "cluster" | "nothing")[]> {
    const result = await this.#post([probeBody(writes, this.#options.probed())], writes.length);
    return writes.map((_, at) => {
      const item = result.kind === "items" ? result.items[at] : undefined;
      if (!item || item.kind === "retry") return "nothing";
      // Only a shard finds a conflict or parses a document. Any other answer may have come before the probe got there.
      const parsed = item.kind === "refused" && item.error.type.endsWith("parsing_exception");
      return item.kind === "conflict" || parsed ? "shard" : "cluster";
    });
  }

  async #post(parts: Buffer[], count: number): Promise<BulkResult> {
    const { name, pipeline, compression, withAddresses } = this.#options;
    const { server } = this.#api;
    try {
      await this.#api.retrier.guard();
      const reply = await this.#api.connection.send({
        method: "POST",
        path: `/${encodeURIComponent(name)}/_bulk`,
        query: { filter_path: withAddresses ? BULK_FILTER_WITH_ADDRESSES : BULK_FILTER, pipeline },
        body: compression === "gzip" ? await compress(concatBuffers(parts), { level: 1 }) : parts,
        headers: {
          "content-type": "application/x-ndjson",
          ...(compression === "gzip" ? { "content-encoding": "gzip" } : {}),
        },
        timeoutMs: this.#api.retrier.requestTimeoutMs,
      });
      if (reply.status === 200) return { kind: "items", items: readBulkResponse(reply.text, count, server) };
      const error = errorIn(reply);
      if (reply.status === 400 || reply.status === 413)
        return { kind: "refused", error: rowErrorOf(error), tooLarge: reply.status === 413 };
      throw (
        clusterError(reply.status, error, server) ??
        new LoadError(
          "RequestRefused",
          `${server} answered ${reply.status} ${error.type} to a bulk. Check target.urls.`,
        )
      );
    } catch (cause) {
      if (!(cause instanceof LoadError)) throw cause;
      const cut = cause instanceof ConnectionLost && cause.whileSending;
      return { kind: "retry", cause, cut, error: { type: "request_failed", reason: cause.message } };
    }
  }
}

function countsOf(result: BulkResult, sent: number): { answered: number; written: number; rejected: number } {
  const isBusy = (each: BulkResult | ItemResult) => each.kind === "retry" && each.cause.reason === "ClusterBusy";
  const counts = { answered: 0, written: 0, rejected: isBusy(result) ? sent : 0 };
  for (const item of result.kind === "items" ? result.items : []) {
    if (item.kind !== "retry") counts.answered++;
    else if (isBusy(item)) counts.rejected++;
    if (item.kind === "done") counts.written++;
  }
  return counts;
}
