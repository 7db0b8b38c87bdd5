import type { Logger } from "pino";

/** Stops a run. The reason is one word for machines; the message gives people the cause and the next step. */
export class LoadError extends Error {
  readonly reason: string;

  constructor(reason: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.reason = reason;
  }
}

/** An error that may end by itself, such as an outage. The call is retried, up to `failures.stallTimeout`. */
export class TransientError extends LoadError {
  /** How long the server has asked us to wait. */
  readonly waitMs: number;

  constructor(reason: string, message: string, options?: ErrorOptions & { waitMs?: number }) {
    super(reason, message, options);
    this.waitMs = options?.waitMs ?? 0;
  }
}

/** Runs a call, and retries it while it fails with a transient error. */
export type Retry = <T>(call: () => Promise<T>) => Promise<T>;

/** Why one row failed. The reason may quote the row, so it goes to the failure store and never to status or logs. */
export interface RowError {
  type: string;
  reason: string;
  field?: string | undefined;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system error, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

/** Any other error is a fault of ours. Its stack goes to the log, and people get one sentence. */
export function asLoadError(error: unknown, log: Logger): LoadError {
  if (error instanceof LoadError) return error;
  log.error({ err: error }, "unexpected error");
  return new LoadError("InternalError", `IndexLoad met an unexpected error: ${messageOf(error)}. Please report it.`);
}
