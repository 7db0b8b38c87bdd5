import type { ClientRequest, IncomingMessage, RequestOptions } from "node:http";
import type { ConnectionOptions, ConnectionRequestParams, ConnectionRequestResponse } from "@elastic/transport";
import HttpConnection from "@elastic/transport/lib/connection/HttpConnection.js";

type OnRequest = (request: ClientRequest) => void;

/** The official client's connection to one address, with what large bodies need. */
export class NodeConnection {
  readonly #http: HttpConnection;

  constructor(options: ConnectionOptions) {
    this.#http = new HttpConnection(options);
    const makeRequest: (options: RequestOptions) => ClientRequest = this.#http.makeRequest;
    // The client passes on the parameters that it does not know.
    this.#http.makeRequest = (({ onRequest, ...options }: RequestOptions & { onRequest: OnRequest }) => {
      const request = makeRequest(options);
      onRequest(request);
      return request;
    }) as HttpConnection["makeRequest"];
  }

  /** The body lies in `parts`. They are written at once, since a stream would wait for the socket after each. */
  async send(head: ConnectionRequestParams, parts: Buffer[], signal: AbortSignal): Promise<ConnectionRequestResponse> {
    let answered: { request: ClientRequest; reply: IncomingMessage } | undefined;
    const onRequest: OnRequest = (request) => {
      for (const part of parts.slice(0, -1)) request.write(part);
      request.once("response", (reply) => {
        answered = { request, reply };
      });
    };
    const params = { ...head, onRequest };
    // The client copies what it can enumerate into Node's options, which a socket keeps for as long as it is open.
    Object.defineProperty(params, "body", { value: parts.at(-1) ?? null, enumerable: false });
    try {
      return await this.#http.request(params, { requestId: 0, name: "indexload", context: null, signal });
    } catch (error) {
      // A proxy refuses a body by its stated length, and the client takes a reply that early for a broken connection.
      if (answered?.reply.statusCode !== 413) throw error;
      answered.request.destroy();
      return { statusCode: 413, headers: answered.reply.headers, body: "" };
    }
  }
}
