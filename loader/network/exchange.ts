import { Agent, type IncomingHttpHeaders, type IncomingMessage, request as plainRequest } from "node:http";
import { Agent as TlsAgent, request as tlsRequest } from "node:https";
import { codeOf } from "../errors.ts";
import { proxyAgent, proxyFor } from "./proxy.ts";
import { type ProxyServer, proxyErrorIn } from "./proxy-error.ts";

// The transport for catalogs, and under the Azure and Google libraries, whose own read the proxy variables by other rules.

const CONNECTION_TIMEOUT_MS = 10_000;
const MAX_SOCKETS = 50;

export interface HttpRequest {
  url: URL;
  /** Sent as it is, in place of the URL's path and query. */
  path?: string;
  method: string;
  headers: Record<string, string>;
  body?: Buffer | string | undefined;
  timeoutMs: number;
  signal?: AbortSignal;
  maxReplyBytes?: number;
  /** Makes a connection for this request alone, which trusts these CAs or else the usual ones. */
  ownConnection?: { ca: string[] | undefined };
}

export interface HttpReply {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

/** No whole reply came. The message is a clause, and holds nothing of the request but its host. */
export class NoReply extends Error {}
export class ReplyTooLarge extends NoReply {}

const agents = new Map<string, Promise<Agent>>();

/** Sends one request, directly or through the environment's proxy. It follows no redirect, and unzips nothing. */
export async function exchange(given: HttpRequest): Promise<HttpReply> {
  const { url, path = url.pathname + url.search, method, headers, body, timeoutMs, signal, ownConnection } = given;
  const proxy = proxyFor(url);
  const agent = await (ownConnection ? openAgent(proxy, url, ownConnection.ca) : sharedAgent(proxy, url));
  const request = (url.protocol === "https:" ? tlsRequest : plainRequest)(url, {
    path,
    method,
    headers,
    agent,
    signal,
  });
  const timers: NodeJS.Timeout[] = [];
  const reply = await new Promise<HttpReply>((resolve, reject) => {
    const fail = (error: Error) => {
      reject(error instanceof NoReply ? error : new NoReply(error.message || (codeOf(error) ?? error.name)));
      request.destroy();
    };
    const limit = (ms: number, what: string, applies: () => boolean) =>
      timers.push(setTimeout(() => applies() && fail(new NoReply(`${what} in ${Math.ceil(ms) / 1000} s`)), ms));
    limit(timeoutMs, "no whole reply", () => true);
    request.on("socket", (socket) => {
      if (socket.connecting) limit(CONNECTION_TIMEOUT_MS, "no connection", () => socket.connecting);
    });
    request.on("response", (response) => readWhole(response, given.maxReplyBytes).then(resolve, fail));
    request.on("error", fail).end(body);
  }).finally(() => {
    timers.forEach(clearTimeout);
    if (ownConnection) agent.destroy();
  });

  const refusal = proxyErrorIn(proxy, url, reply);
  if (refusal) throw new NoReply(refusal.message);
  return reply;
}

function sharedAgent(proxy: ProxyServer | undefined, url: URL): Promise<Agent> {
  const route = `${url.protocol}${proxy?.url ?? ""}`;
  const agent = agents.get(route) ?? openAgent(proxy, url, undefined);
  agents.set(route, agent);
  return agent;
}

async function openAgent(proxy: ProxyServer | undefined, url: URL, ca: string[] | undefined): Promise<Agent> {
  if (proxy) return proxyAgent(proxy, url, ca);
  const options = { keepAlive: true, maxSockets: MAX_SOCKETS };
  return url.protocol === "https:" ? new TlsAgent({ ...options, ...(ca && { ca }) }) : new Agent(options);
}

async function readWhole(response: IncomingMessage, maxBytes = Number.POSITIVE_INFINITY): Promise<HttpReply> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  await new Promise((resolve, reject) =>
    response
      .on("data", (chunk: Buffer) => {
        chunks.push(chunk);
        bytes += chunk.length;
        if (bytes > maxBytes) reject(new ReplyTooLarge(`a reply of over ${maxBytes} bytes`));
      })
      .on("end", resolve)
      .on("error", reject),
  );
  return { status: response.statusCode ?? 0, headers: response.headers, body: Buffer.concat(chunks) };
}
