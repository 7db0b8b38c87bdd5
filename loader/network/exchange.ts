import { Agent, type IncomingHttpHeaders, type IncomingMessage, request as plainRequest } from "node:http";
import { Agent as TlsAgent, request as tlsRequest } from "node:https";
import { proxyAgent, proxyFor } from "../network/proxy.ts";
import { proxyErrorIn } from "../network/proxy-error.ts";

// The transport under the Azure and Google libraries. Their own read the proxy variables by other rules.

const CONNECTION_TIMEOUT_MS = 10_000;
const MAX_SOCKETS = 50;

export interface HttpRequest {
  url: URL;
  method: string;
  headers: Record<string, string>;
  body?: Buffer | string | undefined;
  timeoutMs: number;
}

export interface HttpReply {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

/** No whole reply came. The message is a clause, and holds nothing of the request but its host. */
export class NoReply extends Error {}

const agents = new Map<string, Promise<Agent> | Agent>();

/** Sends one request, directly or through the environment's proxy. It follows no redirect, and unzips nothing. */
export async function exchange({ url, method, headers, body, timeoutMs }: HttpRequest): Promise<HttpReply> {
  const proxy = proxyFor(url);
  const isTls = url.protocol === "https:";
  const route = `${url.protocol}${proxy?.url ?? ""}`;
  const agent =
    agents.get(route) ??
    (proxy
      ? proxyAgent(proxy, url, undefined)
      : new (isTls ? TlsAgent : Agent)({ keepAlive: true, maxSockets: MAX_SOCKETS }));
  agents.set(route, agent);

  const request = (isTls ? tlsRequest : plainRequest)(url, { method, headers, agent: await agent });
  const timers: NodeJS.Timeout[] = [];
  const reply = await new Promise<HttpReply>((resolve, reject) => {
    const fail = (error: Error) => {
      reject(new NoReply(error.message || ("code" in error ? String(error.code) : error.name)));
      request.destroy();
    };
    const limit = (ms: number, what: string, applies: () => boolean) =>
      timers.push(setTimeout(() => applies() && fail(new Error(`${what} in ${ms / 1000} s`)), ms));
    limit(timeoutMs, "no whole reply", () => true);
    request.on("socket", (socket) => {
      if (socket.connecting) limit(CONNECTION_TIMEOUT_MS, "no connection", () => socket.connecting);
    });
    request.on("response", (response) => readWhole(response).then(resolve, fail));
    request.on("error", fail).end(body);
  }).finally(() => timers.forEach(clearTimeout));

  const refusal = proxyErrorIn(proxy, url, reply);
  if (refusal) throw new NoReply(refusal.message);
  return reply;
}

async function readWhole(response: IncomingMessage): Promise<HttpReply> {
  const chunks: Buffer[] = [];
  await new Promise((resolve, reject) =>
    response
      .on("data", (chunk: Buffer) => chunks.push(chunk))
      .on("end", resolve)
      .on("error", reject),
  );
  return { status: response.statusCode ?? 0, headers: response.headers, body: Buffer.concat(chunks) };
}
