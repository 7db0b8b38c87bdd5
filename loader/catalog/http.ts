import { once } from "node:events";
import { type Agent, type IncomingMessage, request as plainRequest } from "node:http";
import { request as secureRequest } from "node:https";
import { rootCertificates } from "node:tls";
import { codeOf, LoadError, messageOf, TransientError } from "../errors.ts";
import { proxyAgent, proxyFor } from "../network/proxy.ts";
import { ProxyError, proxyErrorIn } from "../network/proxy-error.ts";
import { retryAfterMs } from "../network/retry-after.ts";
import { readCa } from "../secrets.ts";
import type { CatalogContext } from "./catalog.ts";

const MAX_REDIRECTS = 5;
const MAX_REPLY_BYTES = 64 * 1024 * 1024;

export interface HttpRequest {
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

export type Send = (request: HttpRequest) => Promise<Reply>;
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
    const { signal: halt, requestTimeoutMs } = this.#access;
    const timeout = AbortSignal.timeout(Math.ceil(requestTimeoutMs));
    const [proxy, ca] = [proxyFor(this.url), await this.#readCa()];
    const agent = proxy && (await proxyAgent(proxy, this.url, ca));
    try {
      for (let { path } = request, redirects = 0; ; redirects++) {
        const reply = await this.#open({ ...request, path }, ca, agent, AbortSignal.any([halt, timeout]));
        const { statusCode: status = 0, headers } = reply;
        const json = await this.#read(reply);
        const refusal = proxyErrorIn(proxy, this.url, { status, headers });
        if (refusal) throw refusal;
        this.#requireAvailable(status, headers["retry-after"]);
        if (status < 300 || status >= 400) return { status, json };
        path = this.#follow(path, reply, redirects);
      }
    } catch (error) {
      halt.throwIfAborted();
      throw error instanceof LoadError ? error : this.#explain(error, timeout.aborted);
    } finally {
      agent?.destroy();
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

  async #open(
    { method = "GET", path, headers, body }: HttpRequest,
    ca: string[] | undefined,
    agent: Agent | undefined,
    signal: AbortSignal,
  ): Promise<IncomingMessage> {
    const length = body === undefined ? {} : { "content-length": Buffer.byteLength(body) };
    const all = { accept: "application/json", "user-agent": "indexload", ...headers, ...length };
    // Requests are minutes apart, so no connection is kept.
    const options = { method, path, headers: all, ca, agent: agent ?? false, signal };
    const request = (this.url.protocol === "https:" ? secureRequest : plainRequest)(this.url.origin, options);
    const [reply] = await once(request.on("error", () => undefined).end(body), "response");
    return reply as IncomingMessage;
  }

  async #read(reply: IncomingMessage): Promise<unknown> {
    const parts: Buffer[] = [];
    let bytes = 0;
    for await (const part of reply as AsyncIterable<Buffer>) {
      parts.push(part);
      bytes += part.length;
      if (bytes > MAX_REPLY_BYTES)
        throw new LoadError("InvalidCatalog", `${this.shown} sent a reply of over 64 MiB. Check ${this.#setting}.`);
    }
    try {
      return JSON.parse(Buffer.concat(parts).toString());
    } catch {
      return undefined;
    }
  }

  #requireAvailable(status: number, retryAfter: string | undefined): void {
    if (status < 500 && status !== 408 && status !== 429) return;
    // These two say that the server lacks something, and no wait changes that.
    if (status === 501 || status === 505) return;
    const waitMs = retryAfterMs(retryAfter, Date.now());
    this.#throttledUntil = Date.now() + waitMs;
    if (status === 429) throw this.throttled();
    throw new TransientError("CatalogUnavailable", `${this.shown} answered ${status}.`, { waitMs });
  }

  #follow(path: string, { statusCode, headers: { location } }: IncomingMessage, redirects: number): string {
    const from = this.url.origin + path;
    const to = location !== undefined && URL.canParse(location, from) ? new URL(location, from) : undefined;
    const elsewhere = to !== undefined && to.origin !== this.url.origin;
    if (to && !elsewhere && statusCode !== 303 && redirects < MAX_REDIRECTS) return to.pathname + to.search;
    throw new LoadError(
      "RedirectRefused",
      `${this.shown} answered with a redirect (${statusCode})${elsewhere ? " to another origin" : ""}, which was not followed. Set ${this.#setting} to the final address.`,
    );
  }

  #explain(error: unknown, timedOut: boolean): LoadError {
    const cause = messageOf(error);
    if (timedOut) return new TransientError("CatalogUnavailable", `${this.shown} did not reply in time.`);
    if (/wrong version number|packet length too long/.test(cause))
      return new LoadError("InvalidCatalog", `${this.shown} does not speak TLS. Use http:// in ${this.#setting}.`);
    if (/certificate|self.signed|altnames/i.test(cause))
      return new LoadError(
        "CertificateUntrusted",
        `The certificate of ${this.url.origin} is not trusted: ${cause.split(";")[0]}. Give its CA in catalog.caSecretName or NODE_EXTRA_CA_CERTS.`,
      );
    const why = error instanceof ProxyError ? cause : (codeOf(error) ?? "the connection broke");
    return new TransientError("CatalogUnreachable", `${this.shown} cannot be reached: ${why}. Check ${this.#setting}.`);
  }
}

/** A name as one segment of a path. No escape keeps a server from reading . and .. as steps. */
export function segmentOf(name: string): string {
  if (name !== "." && name !== "..") return encodeURIComponent(name.toWellFormed());
  throw new LoadError("InvalidSource", `A catalog cannot be asked for the name "${name}". Correct source.table.`);
}
