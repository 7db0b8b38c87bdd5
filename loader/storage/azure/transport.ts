import { Readable } from "node:stream";
import { toHttpHeadersLike } from "@azure/core-http-compat";
import { createHttpHeaders, type HttpClient, type HttpHeaders } from "@azure/core-rest-pipeline";
import type { StoragePipelineOptions } from "@azure/storage-blob";
import { exchange, type HttpReply } from "../../network/exchange.ts";
import type { TokenRequests } from "../token-requests.ts";

/** Our transport chooses the proxy. Given none, the SDK would parse the variables too, and quote them in an error. */
const proxyOptions = { host: "http://unused.invalid", port: 1 };

/** Each request is tried once. The run retries, so that status can say what it waits for. */
export function blobOptions(timeoutMs: number): StoragePipelineOptions {
  const sendRequest: NonNullable<StoragePipelineOptions["httpClient"]>["sendRequest"] = async (request) => {
    const { url, method, headers, body, streamResponseStatusCodes } = request;
    const reply = await exchange({ url: new URL(url), method, headers: headers.toJson(), body, timeoutMs });
    const content = streamResponseStatusCodes?.has(reply.status)
      ? { readableStreamBody: Readable.from([reply.body]) }
      : { bodyAsText: reply.body.toString() };
    const length = method === "HEAD" ? {} : { "content-length": String(reply.body.length) };
    return { request, status: reply.status, headers: toHttpHeadersLike(headersOf(reply, length)), ...content };
  };
  return { httpClient: { sendRequest }, proxyOptions, retryOptions: { maxTries: 1 } };
}

export function identityOptions(requests: TokenRequests) {
  const sendRequest: HttpClient["sendRequest"] = async (request) => {
    const { url, method, headers, timeout } = request;
    const body = typeof request.body === "string" ? request.body : undefined;
    const reply = await requests.send({
      url: new URL(url),
      method,
      headers: headers.toJSON(),
      body,
      timeoutMs: timeout,
    });
    return { request, status: reply.status, headers: headersOf(reply), bodyAsText: reply.body.toString() };
  };
  // The SDK asks for compressed replies, which it leaves its own transport to unzip.
  const plain: HttpClient["sendRequest"] = (request) => {
    request.headers.delete("accept-encoding");
    return sendRequest(request);
  };
  return { httpClient: { sendRequest: plain }, proxyOptions, retryOptions: { maxRetries: 0 } };
}

/** Without Location, so that the SDK follows no redirect to a host that nobody has named. */
function headersOf({ headers: { location, ...headers } }: HttpReply, more = {}): HttpHeaders {
  const texts = Object.entries(headers).map(([name, value]) => [name, String(value)]);
  return createHttpHeaders({ ...Object.fromEntries(texts), ...more });
}
