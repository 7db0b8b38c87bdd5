import { LoadError, TransientError } from "../errors.ts";
import { exchange, type HttpReply, type HttpRequest, NoReply } from "../network/exchange.ts";
import { isPassingStatus } from "../network/faults.ts";
import { connectionError } from "./connection-error.ts";

const TIMEOUT_MS = 10_000;

/**
 * Sends a credential library's requests, and notes how the last one ended. The libraries' errors do not tell an outage from
 * a refusal, and may quote what was sent.
 */
export class TokenRequests {
  #failure: ((location: string) => LoadError) | undefined;

  async send({ timeoutMs, ...request }: HttpRequest): Promise<HttpReply> {
    const { host, protocol } = request.url;
    const server = `the token server ${host}`;
    try {
      const reply = await exchange({ ...request, timeoutMs: Math.min(timeoutMs || TIMEOUT_MS, TIMEOUT_MS) });
      // Metadata servers speak plain HTTP. Another cloud's answers 4xx, and a network that has none may show a web page.
      const isPage = reply.headers["content-type"]?.startsWith("text/html");
      const counts = protocol === "https:" ? reply.status >= 400 : isPassingStatus(reply.status) && !isPage;
      this.#failure = counts ? (location) => refusal(server, location, reply) : undefined;
      return reply;
    } catch (error) {
      // A metadata server that does not answer means that this machine has none.
      if (!(error instanceof NoReply)) this.#failure = error instanceof LoadError ? () => error : undefined;
      else if (protocol === "https:") this.#failure = (location) => connectionError(server, location, error.message);
      throw error;
    }
  }

  /** Why the library gave no token. Undefined when no token server was the cause. */
  explain(location: string): LoadError | undefined {
    return this.#failure?.(location);
  }
}

/** A credential library gave no token. */
export class NoToken extends Error {
  readonly requests: TokenRequests;

  constructor(requests: TokenRequests) {
    super("no token");
    this.requests = requests;
  }
}

function refusal(server: string, location: string, { status, body }: HttpReply): LoadError {
  const text = body.toString();
  const code = /AADSTS\d+/.exec(text)?.[0] ?? /"error"\s*:\s*"([a-z_]{1,40})"/.exec(text)?.[1];
  const answer = `Asked for a token for ${location}, ${server} answered ${status}${code ? ` ${code}` : ""}.`;
  if (isPassingStatus(status)) return new TransientError("StorageUnavailable", answer);
  const next = "Check that the key is still valid, or that the identity trusts this namespace and ServiceAccount.";
  return new LoadError("StorageDenied", `${answer} ${next}`);
}
