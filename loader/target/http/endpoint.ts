import { once } from "node:events";
import {
  type Agent,
  type ClientRequest,
  type IncomingMessage,
  request as plainRequest,
  validateHeaderName,
  validateHeaderValue,
} from "node:http";
import { type RequestOptions, request as secureRequest } from "node:https";
import type { HttpSpec } from "../../../crds/spec/http.ts";
import { millisecondsOf } from "../../../crds/spec/scalars.ts";
import { codeOf, LoadError, messageOf, TransientError } from "../../errors.ts";
import { isCertificateFault } from "../../network/faults.ts";
import { proxyAgent, proxyFor } from "../../network/proxy.ts";
import { ProxyError, type ProxyServer, proxyErrorIn } from "../../network/proxy-error.ts";
import { readCa } from "../../secrets.ts";
import type { TargetContext } from "../target.ts";

const MAX_REDIRECTS = 5;
const MAX_REPLY_CHARACTERS = 1000;
const SECRET_LIFE_MS = 30_000;
/** With these, nothing was sent, so no batch is to blame. */
const UNREACHABLE = new Set(["ECONNREFUSED", "ENOTFOUND", "EAI_AGAIN", "EHOSTUNREACH", "ENETUNREACH"]);
const RESERVED_HEADERS = new Set(["content-length", "transfer-encoding", "idempotency-key"]);

/** `status` is absent when no reply came. `text` may quote the documents. */
export interface EndpointReply {
  status?: number | undefined;
  text: string;
  retryAfter?: string | undefined;
}

interface HttpCredentials {
  headers: Record<string, string>;
  ca: string | undefined;
}

/** Posts to one API, and to no other origin. Messages name the origin alone, since a path or query may hold a token. */
export class Endpoint {
  readonly url: URL;
  readonly #proxy: ProxyServer | undefined;
  readonly #context: TargetContext;
  readonly #spec: HttpSpec;
  #proxyAgent: { ca: string | undefined; agent: Promise<Agent> } | undefined;
  #access: (HttpCredentials & { readAt: number }) | undefined;

  constructor(context: TargetContext, spec: HttpSpec) {
    if (!URL.canParse(spec.url)) throw new LoadError("InvalidTarget", "target.http.url is not a URL.");
    this.url = new URL(spec.url);
    this.#proxy = proxyFor(this.url);
    this.#context = context;
    this.#spec = spec;
  }

  /** Read afresh now and then, so that a rotated Secret is picked up. */
  async access(): Promise<HttpCredentials> {
    if (this.#access && Date.now() - this.#access.readAt < SECRET_LIFE_MS) return this.#access;
    const { readSecret, spec } = this.#context;
    const [{ secretName }, { caSecretName }] = [this.#spec, spec.target];
    const ca = caSecretName && (await readCa(readSecret, caSecretName));
    const headers = secretName ? headersIn(secretName, await readSecret(secretName)) : {};
    this.#access = { headers, ca, readAt: Date.now() };
    return this.#access;
  }

  /** Throws unless the Secrets can be read, and any proxy gives a connection. No request is sent on it. */
  async checkAccess(): Promise<void> {
    const agent = await this.#agentFor((await this.access()).ca);
    if (!agent) return;
    const request = open(this.url, { agent });
    await once(request, "socket").catch((error: unknown) => this.#explain(error));
    request.destroy();
  }

  async post(body: Buffer, key: string): Promise<EndpointReply> {
    const { headers: given, ca } = await this.access();
    const headers = {
      "content-type": this.#spec.format === "json" ? "application/json" : "application/x-ndjson",
      "user-agent": "indexload",
      ...given,
      "content-length": body.length,
      "idempotency-key": key,
    };
    const { signal: halt } = this.#context.retrier;
    const timeout = AbortSignal.timeout(millisecondsOf(this.#spec.timeout));
    const options = {
      method: "POST",
      headers,
      ca,
      agent: await this.#agentFor(ca),
      signal: AbortSignal.any([halt, timeout]),
    };
    try {
      for (let url = this.url, redirects = 0; ; redirects++) {
        const request = open(url, options).end(body);
        const [reply] = (await once(request, "response")) as [IncomingMessage];
        const { statusCode: status = 0, headers: replyHeaders } = reply;
        const text = await startOf(reply);
        const refusal = proxyErrorIn(this.#proxy, url, { status, headers: replyHeaders }, true);
        if (refusal) throw refusal;
        if (status < 300 || status >= 400) return { status, text, retryAfter: replyHeaders["retry-after"] };
        url = this.#follow(url, status, replyHeaders.location, redirects);
      }
    } catch (error) {
      halt.throwIfAborted();
      if (error instanceof LoadError) throw error;
      return { text: timeout.aborted ? `no reply in ${this.#spec.timeout}` : this.#explain(error) };
    }
  }

  #agentFor(ca: string | undefined): Promise<Agent> | undefined {
    if (!this.#proxy) return undefined;
    if (!this.#proxyAgent || this.#proxyAgent.ca !== ca)
      this.#proxyAgent = { ca, agent: proxyAgent(this.#proxy, this.url, ca) };
    return this.#proxyAgent.agent;
  }

  /** Only 307 and 308 keep the body. After any other, a success would say nothing of the documents. */
  #follow(from: URL, status: number, location: string | undefined, redirects: number): URL {
    const to = location !== undefined && URL.canParse(location, from.href) ? new URL(location, from) : undefined;
    const elsewhere = to !== undefined && to.origin !== this.url.origin;
    if (to && !elsewhere && (status === 307 || status === 308) && redirects < MAX_REDIRECTS) return to;
    throw new LoadError(
      "RedirectRefused",
      `${this.url.origin} answered with a redirect (${status})${elsewhere ? " to another origin" : ""}, which was not followed. Set target.http.url to the final address.`,
    );
  }

  #explain(error: unknown): string {
    const [cause, { origin }] = [messageOf(error), this.url];
    const code = codeOf(error) ?? "";
    if (error instanceof ProxyError)
      throw new TransientError("EndpointUnreachable", `Cannot reach ${origin}: ${cause}.`);
    if (UNREACHABLE.has(code))
      throw new TransientError("EndpointUnreachable", `Cannot reach ${origin}: ${code}. Check target.http.url.`);
    if (/wrong version number|packet length too long/.test(cause))
      throw new LoadError("InvalidTarget", `${origin} does not speak TLS. Use http:// in target.http.url.`);
    if (!isCertificateFault(cause)) return cause;
    this.#access = undefined;
    throw new LoadError(
      "CertificateUntrusted",
      `The certificate of ${origin} is not trusted: ${cause.split(";")[0]}. Give its CA in target.caSecretName.`,
    );
  }
}

function open(url: URL, options: RequestOptions): ClientRequest {
  // A server that answers early and hangs up breaks the write after the reply has come.
  return (url.protocol === "https:" ? secureRequest : plainRequest)(url, options).on("error", () => undefined);
}

function headersIn(secretName: string, keys: Record<string, string>): Record<string, string> {
  const headers = Object.entries(keys).map(([name, value]) => [name.toLowerCase(), value.trim()] as const);
  for (const [name, value] of headers) {
    try {
      validateHeaderName(name);
      validateHeaderValue(name, value);
    } catch {
      throw new LoadError("InvalidTarget", `The key "${name}" of Secret "${secretName}" is not a valid header.`);
    }
    if (RESERVED_HEADERS.has(name))
      throw new LoadError(
        "InvalidTarget",
        `IndexLoad sets the header "${name}". Remove it from Secret "${secretName}".`,
      );
  }
  return Object.fromEntries(headers);
}

/** Reads the reply to its end, so that the connection can be used again. The status stands even if it is cut short. */
async function startOf(reply: IncomingMessage): Promise<string> {
  let text = "";
  reply.setEncoding("utf8").on("data", (part: string) => {
    if (text.length < MAX_REPLY_CHARACTERS) text += part;
  });
  await once(reply, "close").catch(() => undefined);
  return text.slice(0, MAX_REPLY_CHARACTERS);
}
