import { rootCertificates } from "node:tls";
import { LoadError, TransientError } from "../errors.ts";
import { exchange, type HttpReply, NoReply, ReplyTooLarge } from "../network/exchange.ts";
import { isCertificateFault, isPassingStatus } from "../network/faults.ts";
import { retryAfterMs } from "../network/retry-after.ts";
import { readCa } from "../secrets.ts";
import type { CatalogContext } from "./catalog.ts";

const MAX_REDIRECTS = 5;
const MAX_REPLY_BYTES = 64 * 1024 * 1024;

export interface CatalogRequest {
  method?: "GET" | "POST";
  /** With its query, and percent-encoded. */
  path: string;
  headers?: Record<string, string>;
  body?: string | undefined;
}

/** A reply may hold credentials or quote the request's, so none of it goes in a message but what `replies.ts` picks. */
export interface Reply {
  status: number;
  /** Undefined when the body is not JSON. */
  json: unknown;
}

export type Send = (request: CatalogRequest) => Promise<Reply>;
type Access = Pick<CatalogContext, "spec" | "readSecret" | "signal" | "requestTimeoutMs">;

/** Sends requests to one origin, and to no other. Outages and throttling are thrown, and other replies are given. */
export class Origin {
  readonly url: URL;
  /** Such as "The catalog at https://host", to begin a message. */
  readonly shown: string;
  readonly #access: Access;
  readonly #setting: string;
  #throttledUntil = 0;

  constructor(access: Access, url: string, what: "catalog" | "identity provider" = "catalog") {
    this.#setting = what === "catalog" ? "catalog.url" : "catalog.oauth.url";
    if (!URL.canParse(url)) throw new LoadError("InvalidSource", `${this.#setting} is not a URL. Correct it.`);
    this.url = new URL(url);
    this.shown = `The ${what} at ${this.url.origin}`;
    this.#access = access;
  }

  readonly send: Send = async (request) => {
    if (Date.now() < this.#throttledUntil) throw this.throttled();
    for (let { path } = request, redirects = 0; ; redirects++) {
      const reply = await this.#exchange({ ...request, path });
      const { status, headers, body } = reply;
      this.#requireAvailable(status, headers["retry-after"]);
      if (status < 300 || status >= 400) return { status, json: jsonIn(body) };
      path = this.#follow(path, reply, redirects);
    }
  };

  throttled(): TransientError {
    const waitMs = Math.max(0, this.#throttledUntil - Date.now());
    const asked = waitMs > 0 ? `, and asks for a wait of ${Math.ceil(waitMs / 1000)} s` : "";
    return new TransientError("CatalogThrottled", `${this.shown} is limiting requests${asked}.`, { waitMs });
  }

  /** The catalog may be behind a private CA while its identity provider is not, or the other way round. */
  async #readCa(): Promise<string[] | undefined> {
    const { spec, readSecret } = this.#access;
    return spec.caSecretName ? [...rootCertificates, await readCa(readSecret, spec.caSecretName)] : undefined;
  }

  async #exchange({ method = "GET", path, headers, body }: CatalogRequest): Promise<HttpReply> {
    const { signal, requestTimeoutMs } = this.#access;
    // Node gives a GET's body no length by itself.
    const length = body !== undefined && { "content-length": String(Buffer.byteLength(body)) };
    return exchange({
      url: new URL(this.url.origin),
      path,
      method,
      headers: { accept: "application/json", "user-agent": "indexload", ...headers, ...length },
      body,
      timeoutMs: requestTimeoutMs,
      signal,
      maxReplyBytes: MAX_REPLY_BYTES,
      // Requests are minutes apart, and the CA may have been rotated.
      ownConnection: { ca: await this.#readCa() },
    }).catch((error: unknown) => {
      signal.throwIfAborted();
      throw error instanceof NoReply ? this.#explain(error) : error;
    });
  }

  #requireAvailable(status: number, retryAfter: string | undefined): void {
    if (!isPassingStatus(status)) return;
    // These two say that the server lacks something, and no wait changes that.
    if (status === 501 || status === 505) return;
    const waitMs = retryAfterMs(retryAfter, Date.now());
    this.#throttledUntil = Date.now() + waitMs;
    if (status === 429) throw this.throttled();
    throw new TransientError("CatalogUnavailable", `${this.shown} answered ${status}.`, { waitMs });
  }

  #follow(path: string, { status, headers: { location } }: HttpReply, redirects: number): string {
    const from = this.url.origin + path;
    const to = location !== undefined && URL.canParse(location, from) ? new URL(location, from) : undefined;
    const elsewhere = to !== undefined && to.origin !== this.url.origin;
    if (to && !elsewhere && status !== 303 && redirects < MAX_REDIRECTS) return to.pathname + to.search;
    throw new LoadError(
      "RedirectRefused",
      `${this.shown} answered with a redirect (${status})${elsewhere ? " to another origin" : ""}, which was not followed. Set ${this.#setting} to the final address.`,
    );
  }

  #explain(error: NoReply): LoadError {
    const cause = error.message;
    if (error instanceof ReplyTooLarge)
      return new LoadError("InvalidCatalog", `${this.shown} sent a reply of over 64 MiB. Check ${this.#setting}.`);
    if (/wrong version number|packet length too long/.test(cause))
      return new LoadError("InvalidCatalog", `${this.shown} does not speak TLS. Use http:// in ${this.#setting}.`);
    if (isCertificateFault(cause))
      return new LoadError(
        "CertificateUntrusted",
        `The certificate of ${this.url.origin} is not trusted: ${cause.split(";")[0]}. Give its CA in catalog.caSecretName or NODE_EXTRA_CA_CERTS.`,
      );
    return new TransientError(
      "CatalogUnreachable",
      `${this.shown} cannot be reached: ${cause}. Check ${this.#setting}.`,
    );
  }
}

function jsonIn(body: Buffer): unknown {
  try {
    return JSON.parse(body.toString());
  } catch {
    return undefined;
  }
}

/** A name as one segment of a path. No escape keeps a server from reading . and .. as steps. */
export function segmentOf(name: string): string {
  if (name !== "." && name !== "..") return encodeURIComponent(name.toWellFormed());
  throw new LoadError("InvalidSource", `A catalog cannot be asked for the name "${name}". Correct source.table.`);
}
