import { type AuthClient, GoogleAuth, gaxios, JWT, UserRefreshClient } from "google-auth-library";
import { z } from "zod";
import { LoadError } from "../../errors.ts";
import { NoToken, TokenRequests } from "../token-requests.ts";

const SCOPES = ["https://www.googleapis.com/auth/devstorage.read_write"];

/**
 * All that is taken from a Secret. Other types of file name a program to run, a file to read or an address to send a token
 * to, and whoever writes a Secret must not decide those for a pod.
 */
const keyFile = z.discriminatedUnion("type", [
  z.object({ type: z.literal("service_account"), client_email: z.string().min(1), private_key: z.string().min(1) }),
  z.object({
    type: z.literal("authorized_user"),
    client_id: z.string(),
    client_secret: z.string(),
    refresh_token: z.string(),
  }),
]);

/** Gives the headers that authorize a request. */
export type Authorize = () => Promise<Record<string, string>>;

export function credentialsOfSecret(name: string, text: string | undefined): Authorize {
  const file = parseKeyFile(name, text);
  const requests = new TokenRequests();
  const transporterOptions = transportOf(requests);
  const client =
    file.type === "service_account"
      ? new JWT({ email: file.client_email, key: file.private_key, scopes: SCOPES, transporterOptions })
      : new UserRefreshClient({
          clientId: file.client_id,
          clientSecret: file.client_secret,
          refreshToken: file.refresh_token,
          transporterOptions,
        });
  return authorizer(requests, async () => client);
}

/** The library has one client for the metadata server, so every storage that uses the chain must look at the same requests. */
const chainRequests = new TokenRequests();

/** The library's chain: GOOGLE_APPLICATION_CREDENTIALS, gcloud's login, and then the metadata server, as on GKE. */
export function defaultCredentials(): Authorize {
  const transporterOptions = transportOf(chainRequests);
  // The metadata server is asked through the library's shared client, which would send the request to a proxy.
  gaxios.instance.defaults = transporterOptions;
  // Given no project, the library would run gcloud to find one. Reading and writing objects needs none.
  const auth = new GoogleAuth({ scopes: SCOPES, projectId: "unused", clientOptions: { transporterOptions } });
  return authorizer(chainRequests, () => auth.getClient());
}

function authorizer(requests: TokenRequests, client: () => Promise<AuthClient>): Authorize {
  return async () => {
    try {
      return await (await client()).getRequestHeaders();
    } catch {
      throw new NoToken(requests);
    }
  };
}

function parseKeyFile(name: string, text: string | undefined): z.output<typeof keyFile> {
  try {
    return keyFile.parse(JSON.parse(text ?? ""));
  } catch {
    // The parser's own error quotes the text.
    throw new LoadError(
      "SecretKeyMissing",
      `Secret "${name}" needs the key credentials.json, with a service account's key or a user's login. ` +
        "Other types, such as external_account, are taken only from GOOGLE_APPLICATION_CREDENTIALS.",
    );
  }
}

/** Each request is tried once. The run retries, so that status can say what it waits for. */
function transportOf(requests: TokenRequests): gaxios.GaxiosOptions {
  return {
    // Given no agent, the library would parse the proxy variables itself.
    agent: () => {
      throw new Error("the adapter sends every request");
    },
    async adapter<T>(options: gaxios.GaxiosOptions): gaxios.GaxiosPromise<T> {
      options.retry = false;
      delete options.retryConfig;
      const { url = "", method = "GET", headers = {}, body, timeout = 0, responseType } = options;
      const reply = await requests.send({ url: new URL(url), method, headers, body, timeoutMs: timeout }).catch(() => {
        // With any other code, the library prints a warning on each machine that has no metadata server.
        throw Object.assign(new Error("no reply"), { code: "EHOSTUNREACH" });
      });
      const text = reply.body.toString();
      const isJson = responseType !== "text" && reply.headers["content-type"]?.includes("json");
      const data: T = isJson ? JSON.parse(text) : text;
      const request = { responseURL: String(url) };
      return { config: options, data, status: reply.status, statusText: "", headers: reply.headers, request };
    },
  };
}
