import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { HttpSpec } from "../../../crds/spec/http.ts";
import { LoadError, TransientError } from "../../errors.ts";
import { retryAfterMs } from "../../network/retry-after.ts";
import type { Retrier } from "../../retrier.ts";
import type { BulkLimiter } from "../bulk-limiter.ts";
import type { DocumentWrite, WriteOutcome } from "../target.ts";
import { retryDelayMs } from "./backoff.ts";
import type { Endpoint, EndpointReply } from "./endpoint.ts";

const ROW_ERRORS = [400, 413, 422];
/** 409 is how an API says that it is still working on this Idempotency-Key. */
const RETRYABLE = [408, 409, 425];
const BUSY = 429;
const LONGEST_SLEEP_MS = 1000;

export interface BatchSenderOptions {
  spec: HttpSpec;
  endpoint: Endpoint;
  limiter: BulkLimiter;
  retrier: Retrier;
  /** Sets this run's keys apart, so that loading the same rows again is not taken for a resend. */
  salt: string;
}

/** Gives each batch's documents their outcomes, with one request out at a time for that batch. */
export class BatchSender {
  readonly #options: BatchSenderOptions;
  /** Retry-After applies to the whole client, so it delays every batch. */
  #retryAfterUntil = 0;

  constructor(options: BatchSenderOptions) {
    this.#options = options;
  }

  async deliver(writes: DocumentWrite[]): Promise<WriteOutcome[]> {
    const { status, text } = await this.#sendWithRetries(writes);
    this.#options.retrier.stepped();
    if (isSuccess(status)) return writes.map(() => "indexed");
    if (ROW_ERRORS.includes(status ?? 0) && writes.length > 1) {
      const half = Math.ceil(writes.length / 2);
      return [...(await this.deliver(writes.slice(0, half))), ...(await this.deliver(writes.slice(half)))];
    }
    const error = { type: status ? `http_${status}` : "request_failed", reason: text || `the API answered ${status}` };
    return writes.map(() => ({ error }));
  }

  /** Sends until the answer is final or the retries are spent. A busy or absent API spends none, and is waited for. */
  async #sendWithRetries(writes: DocumentWrite[]): Promise<EndpointReply> {
    const { spec, retrier, endpoint, salt } = this.#options;
    const body = bodyOf(writes, spec.format);
    const key = idempotencyKey(salt, writes, body);
    const since = Date.now();
    for (let round = 0, retries = 0; ; round++) {
      await this.#waitForRetryAfter(since);
      const answer = await retrier.retry(() => this.#send(writes.length, body, key));
      const { status } = answer;
      if (isSuccess(status) || ROW_ERRORS.includes(status ?? 0)) return answer;
      if (status && status < 500 && status !== BUSY && !RETRYABLE.includes(status)) throw refusal(endpoint.url, status);
      this.#retryAfterUntil = Math.max(this.#retryAfterUntil, Date.now() + retryAfterMs(answer.retryAfter, Date.now()));
      if (status === BUSY) await retrier.wait(this.#busy(), 0, since);
      else if (retries++ >= spec.retries) return answer;
      await sleep(retryDelayMs(spec, round, Math.random()), undefined, { signal: retrier.signal });
    }
  }

  async #waitForRetryAfter(since: number): Promise<void> {
    const { retrier } = this.#options;
    while (Date.now() < this.#retryAfterUntil) {
      await sleep(Math.min(LONGEST_SLEEP_MS, this.#retryAfterUntil - Date.now()), undefined, {
        signal: retrier.signal,
      });
      if (Date.now() < this.#retryAfterUntil) await retrier.wait(this.#busy(), 0, since);
    }
  }

  #busy(): TransientError {
    return new TransientError("EndpointBusy", `${this.#options.endpoint.url.origin} has asked for fewer requests.`);
  }

  async #send(documents: number, body: Buffer, key: string): Promise<EndpointReply> {
    const { endpoint, limiter, retrier } = this.#options;
    await limiter.waitForRate(documents);
    const record = limiter.begin();
    let status: number | undefined;
    try {
      const answer = await endpoint.post(body, key);
      status = answer.status;
      if (isSuccess(status)) retrier.progressed();
      return answer;
    } finally {
      const [answered, answeredBytes] = isSuccess(status) ? [documents, body.length] : [0, 0];
      record({ answered, answeredBytes, rejected: status === BUSY ? documents : 0 });
    }
  }
}

function isSuccess(status: number | undefined): boolean {
  return status !== undefined && status < 300;
}

function refusal({ origin }: URL, status: number): LoadError {
  const answered = `${origin} answered ${status}.`;
  if (status !== 401 && status !== 403) return new LoadError("RequestRefused", `${answered} Check target.http.`);
  return new LoadError(
    status === 401 ? "AuthenticationFailed" : "PrivilegeMissing",
    `${answered} Check the headers in target.http.secretName, then resume the run.`,
  );
}

function bodyOf(writes: DocumentWrite[], format: HttpSpec["format"]): Buffer {
  const [open, between, close] = format === "json" ? ["[", ",", "]"] : ["", "\n", "\n"];
  const parts = writes.flatMap(({ body }, at) => [Buffer.from(at === 0 ? open : between), body]);
  return Buffer.concat([...parts, Buffer.from(close)]);
}

/** The ids tell apart batches whose documents happen to be equal. */
function idempotencyKey(salt: string, writes: DocumentWrite[], body: Buffer): string {
  const ids = JSON.stringify([salt, ...writes.map(({ id }) => id)]);
  return createHash("sha256").update(ids).update(body).digest("hex").slice(0, 32);
}
