import { concatBuffers, lengthOf } from "../../buffers.ts";
import { LoadError, messageOf, TransientError } from "../../errors.ts";
import { isCertificateFault } from "../../network/faults.ts";
import { proxyAgent, proxyFor } from "../../network/proxy.ts";
import { type ProxyServer, proxyErrorIn } from "../../network/proxy-error.ts";
import type { ReadSecret } from "../../secrets.ts";
import { withUsualStatus } from "./amazon.ts";
import { type ClusterAccess, type Credentials, readCredentials, urlsOf } from "./credentials.ts";
import { NodeConnection } from "./node-connection.ts";
import type { Sign } from "./sigv4.ts";

const AVOID_FAILED_NODE_MS = 15_000;
const CREDENTIALS_LIFE_MS = 30_000;
const BAD_SIGNATURE = /^\{\s*"message"\s*:.*(signature|security token|credential should)/is;

export interface HttpRequest {
  method: string;
  path: string;
  query?: Record<string, string | undefined> | undefined;
  /** Parts are sent one after another, and are not joined. */
  body?: Buffer | Buffer[] | undefined;
  headers?: Record<string, string>;
  timeoutMs: number;
}

export interface HttpReply {
  status: number;
  text: string;
}

/** No reply came. `whileSending` marks a connection that was cut, as by a server that will not take so large a body. */
export class ConnectionLost extends TransientError {
  readonly whileSending: boolean;

  constructor(url: URL, cause: string, server: string) {
    super(
      "ClusterUnreachable",
      `Cannot reach ${server} at ${url.origin}: ${cause}. Check target.urls and the cluster.`,
    );
    // "Response aborted" is what the client calls a broken pipe.
    this.whileSending = /Response aborted|ECONNRESET|hang up/.test(cause);
  }
}

interface Node {
  url: URL;
  proxy?: ProxyServer | undefined;
  http?: Promise<NodeConnection> | undefined;
  avoidUntil: number;
}

/**
 * Sends each request once, to the next of the given addresses that has not just failed. It uses the official client's
 * connections without its transport, which would retry on its own, round large integers, and refuse version 8 and
 * OpenSearch.
 */
export class Connection {
  /** The server's name, for messages: as its replies, or the plan, have shown it. */
  server: string;
  readonly #nodes: Node[];
  readonly #read: () => Promise<Credentials>;
  readonly #signal: AbortSignal;
  readonly #signer: Promise<Sign> | undefined;
  #credentials: (Credentials & { readAt: number }) | undefined;
  #requests = Math.floor(Math.random() * 1000);

  /** With no `readSecret`, it sends no credentials at all, not even the environment's. `direct` ignores any proxy. */
  constructor(spec: ClusterAccess & { direct?: boolean }, readSecret: ReadSecret | undefined, signal: AbortSignal) {
    const { aws } = spec;
    this.server = aws ? `Amazon OpenSearch ${aws.service === "aoss" ? "Serverless" : "Service"}` : "Elasticsearch";
    this.#nodes = urlsOf(spec).map((url) => ({ url, proxy: spec.direct ? undefined : proxyFor(url), avoidUntil: 0 }));
    this.#read = async () => (readSecret ? readCredentials(spec, readSecret) : {});
    this.#signer = aws && readSecret && import("./sigv4.ts").then(({ sigV4 }) => sigV4(aws, readSecret));
    this.#signal = signal;
  }

  get signs(): boolean {
    return this.#signer !== undefined;
  }

  /** Gives any reply but a 401. */
  async send({ method, path, query = {}, body, headers, timeoutMs }: HttpRequest): Promise<HttpReply> {
    const { authorization, ca } = await this.#currentCredentials();
    const node = this.#nextNode();
    node.http ??= connect(node, ca);
    const http = await node.http;
    const pairs = Object.entries(query).filter((pair): pair is [string, string] => pair[1] !== undefined);
    // A plus could be read as a space or as itself, and the signature must match either way.
    const querystring = new URLSearchParams(pairs).toString().replaceAll("+", "%20");
    const parts = body && [body].flat();
    const sign = await this.#signer;
    const signature = await sign?.({
      method,
      body: parts && concatBuffers(parts),
      url: new URL(`${node.url.href.replace(/\/$/, "")}${path}?${querystring}`),
    });
    const params = {
      method,
      path,
      querystring,
      headers: {
        accept: "application/json",
        "user-agent": "indexload",
        ...(parts ? { "content-type": "application/json", "content-length": String(lengthOf(parts)) } : {}),
        ...(authorization ? { authorization } : {}),
        ...signature,
        ...headers,
      },
    };
    this.#signal.throwIfAborted();
    const timeout = AbortSignal.timeout(Math.ceil(timeoutMs));
    const signal = AbortSignal.any([this.#signal, timeout]);
    const reply = await http.send(params, parts ?? [], signal).catch((error) => {
      this.#signal.throwIfAborted();
      node.avoidUntil = Date.now() + AVOID_FAILED_NODE_MS;
      throw this.#explain(
        node.url,
        timeout.aborted ? `no reply in ${Math.round(timeoutMs / 1000)} s` : messageOf(error),
      );
    });
    node.avoidUntil = reply.statusCode >= 502 ? Date.now() + AVOID_FAILED_NODE_MS : 0;
    const refusal = proxyErrorIn(node.proxy, node.url, { status: reply.statusCode, headers: reply.headers });
    if (refusal) throw new ConnectionLost(node.url, refusal.message, this.server);
    if (sign && [401, 403].includes(reply.statusCode) && BAD_SIGNATURE.test(reply.body.toString())) {
      // Amazon's own message is left out, as it quotes the request and its token.
      const next = "Check target.aws, its credentials and this machine's clock.";
      throw new LoadError("AuthenticationFailed", `${node.url.origin} refused the AWS signature. ${next}`);
    }
    const { "x-opensearch-version": version, "www-authenticate": challenge } = reply.headers;
    if (version || /OpenSearch/.test(String(challenge))) this.noteOpenSearch();
    const usual = withUsualStatus({ status: reply.statusCode, text: reply.body.toString() });
    // The Secret may have been given another user since it was read.
    if (usual.status === 401 || usual.status === 403) this.#expireCredentials();
    if (usual.status !== 401) return usual;
    const problem = authorization ? "refused the credentials" : "needs credentials";
    const next =
      "Check target.secretName, or ELASTICSEARCH_USERNAME and ELASTICSEARCH_PASSWORD, or ELASTICSEARCH_API_KEY.";
    throw new LoadError("AuthenticationFailed", `${this.server} at ${node.url.origin} ${problem} (401). ${next}`);
  }

  noteOpenSearch(): void {
    if (!this.server.includes("OpenSearch")) this.server = "OpenSearch";
  }

  #nextNode(): Node {
    const healthy = this.#nodes.filter(({ avoidUntil }) => avoidUntil <= Date.now());
    const choices = healthy.length > 0 ? healthy : this.#nodes;
    return choices[this.#requests++ % choices.length] as Node;
  }

  async #currentCredentials(): Promise<Credentials> {
    const old = this.#credentials;
    if (old && Date.now() - old.readAt < CREDENTIALS_LIFE_MS) return old;
    const fresh = { ...(await this.#read()), readAt: Date.now() };
    if (fresh.ca !== this.#credentials?.ca) for (const node of this.#nodes) node.http = undefined;
    this.#credentials = fresh;
    return fresh;
  }

  #expireCredentials(): void {
    if (this.#credentials) this.#credentials.readAt = 0;
  }

  #explain(url: URL, cause: string): LoadError {
    if (/wrong version number|packet length too long/.test(cause)) {
      return new LoadError("InvalidTarget", `${url.origin} does not speak TLS. Use http:// in target.urls.`);
    }
    if (!isCertificateFault(cause)) return new ConnectionLost(url, cause || "the connection failed", this.server);
    this.#expireCredentials();
    const next = "Give its CA in target.caSecretName or NODE_EXTRA_CA_CERTS, and use a name that the certificate has.";
    return new LoadError(
      "CertificateUntrusted",
      `The certificate of ${url.origin} is not trusted: ${cause.split(";")[0]}. ${next}`,
    );
  }
}

async function connect({ url, proxy }: Node, ca: string | undefined): Promise<NodeConnection> {
  const agent = proxy && (await proxyAgent(proxy, url, ca));
  return new NodeConnection({ url, ...(ca ? { tls: { ca } } : {}), ...(agent ? { agent: () => agent } : {}) });
}
