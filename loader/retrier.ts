import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { LoadError, type Retry, TransientError } from "./errors.ts";

/** Reasons that someone can put right from outside while a pod waits, by fixing a Secret or a role. */
const ACCESS_ERRORS = new Set([
  "AuthenticationFailed",
  "CertificateUntrusted",
  "PrivilegeMissing",
  "SecretKeyMissing",
  "SecretNotFound",
  "StorageDenied",
]);
const UNREACHABLE = new Set([
  "BuilderUnreachable",
  "CatalogUnreachable",
  "ClusterUnreachable",
  "EndpointUnreachable",
  "StorageUnreachable",
]);
const FIRST_DELAY_MS = 100;
const LONGEST_DELAY_MS = 10_000;
const LONGEST_REQUEST_MS = 120_000;

export interface RetryCause {
  reason: string;
  message: string;
  /** The manifest asks for this wait, and the run has not begun. */
  expected?: boolean;
}

export interface RetrierOptions {
  timeoutMs: number;
  signal: AbortSignal;
  /** Wait for refused access as for an outage. Right for a pod, and wrong for a person at a terminal. */
  waitForAccess?: boolean;
  /** A shorter wait for an address that has never answered, which is more likely a typo than an outage. */
  firstContactMs?: number | undefined;
  /** Runs before every try of every call, and throws if this process may no longer write. */
  guard?: (() => Promise<void>) | undefined;
}

/** The one retry layer. It backs off with jitter, records why, and gives up when nothing progresses. */
export class Retrier {
  readonly signal: AbortSignal;
  /** Longer than the minute that Elasticsearch waits for a shard, but at most a third of the stall timeout. */
  readonly requestTimeoutMs: number;
  /** Why a call is being retried, until something next succeeds. */
  cause: RetryCause | undefined;
  readonly #options: RetrierOptions;
  #progressAt = 0;
  #steps = 0;
  /** The last cause that was a failed call. Any other is a wait that the code chose. */
  #failure: RetryCause | undefined;

  constructor(options: RetrierOptions) {
    this.#options = options;
    this.signal = options.signal;
    // Every waiting request listens, and Node 20 would warn of a leak.
    setMaxListeners(0, this.signal);
    this.requestTimeoutMs = Math.min(LONGEST_REQUEST_MS, options.timeoutMs / 3);
  }

  readonly retry: Retry = async (call) => {
    const since = Date.now();
    for (let round = 0; ; round++) {
      try {
        await this.guard();
        const result = await call();
        if (round > 0) this.cause = undefined;
        return result;
      } catch (error) {
        await this.wait(error, round, since);
      }
    }
  };

  /** For calls that do their own retrying. */
  async guard(): Promise<void> {
    await this.#options.guard?.();
  }

  /** Restarts the stall timeout. */
  progressed(): void {
    this.#progressAt = Date.now();
    this.cause = undefined;
    this.stepped();
  }

  /** Notes work that says nothing about a failing call, such as a read of the source, for the operator's watchdog. */
  readonly stepped = (): void => {
    this.#steps++;
  };

  /** A count that rises for as long as this process gets anything done, or waits on purpose. */
  countSteps(): number {
    if (this.cause && this.cause !== this.#failure) this.stepped();
    return this.#steps;
  }

  /** Sleeps before another try of something that has failed `round + 1` times since `since`, or throws. */
  async wait(error: unknown, round: number, since: number): Promise<void> {
    const { timeoutMs, waitForAccess, firstContactMs = Number.POSITIVE_INFINITY } = this.#options;
    if (!(error instanceof LoadError)) throw error;
    if (!(error instanceof TransientError || (waitForAccess && ACCESS_ERRORS.has(error.reason)))) throw error;
    this.signal.throwIfAborted();

    const waited = Date.now() - Math.max(since, this.#progressAt);
    if (this.#progressAt === 0 && UNREACHABLE.has(error.reason) && waited >= firstContactMs) {
      throw new LoadError(error.reason, error.message);
    }
    if (waited >= timeoutMs) {
      const message = `No progress for ${Math.round(waited / 1000)} s (failures.stallTimeout). ${error.message}`;
      throw new LoadError("Stalled", `${message} The run can be resumed from its checkpoints.`);
    }
    this.#failure = { reason: error.reason, message: error.message };
    this.cause = this.#failure;
    const ceiling = Math.min(LONGEST_DELAY_MS, FIRST_DELAY_MS * 2 ** round, timeoutMs / 4);
    const asked = error instanceof TransientError ? Math.min(error.waitMs, timeoutMs - waited) : 0;
    await sleep(asked + ceiling * (0.5 + Math.random() / 2), undefined, { signal: this.signal });
  }
}
