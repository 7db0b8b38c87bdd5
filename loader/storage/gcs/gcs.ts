import { z } from "zod";
import { LoadError } from "../../errors.ts";
import { exchange, type HttpReply } from "../../network/exchange.ts";
import type { CloudAccess } from "../access.ts";
import type { BucketClient, Download } from "../bucket.ts";
import { addressOf } from "../location.ts";
import { renewing } from "../renewing.ts";
import { sendWithVended } from "../vended.ts";
import { spaced } from "../write-spacing.ts";
import { explain, GcsAnswer, isRefusal, statusOf } from "./errors.ts";

const GOOGLE = "https://storage.googleapis.com";
const MAX_NAME_BYTES = 1024;

/** A generation has 64 bits, so it stays text. */
const object = z.object({ name: z.string(), size: z.coerce.number().default(0), generation: z.string() });
const listing = z.object({
  items: z.array(object).default([]),
  prefixes: z.array(z.string()).default([]),
  nextPageToken: z.string().optional(),
});

interface Call {
  method: "GET" | "POST" | "DELETE";
  /** Whether the path ends in the object's name. */
  namesObject: boolean;
  query?: Record<string, string | undefined>;
  headers?: Record<string, string>;
  body?: Buffer;
}

/** Google Cloud Storage, through its JSON API. */
export function gcsClient({ gcs: spec = {}, inPod, readSecret, vended, limits }: CloudAccess): BucketClient {
  const { secretName, anonymous } = spec;
  const own = renewing(
    async () => {
      if (secretName) return readSecret(secretName);
      if (!inPod || /^https:\/\/[a-z0-9.-]+\.googleapis\.com(\/|$)/.test(spec.endpoint ?? GOOGLE)) return {};
      const problem = `A pod's own identity is sent only to Google, and not to ${spec.endpoint}.`;
      throw new LoadError("EndpointNotAllowed", `${problem} Set gcs.secretName or gcs.anonymous.`);
    },
    (keys) =>
      import("./credentials.ts").then(({ credentialsOfSecret, defaultCredentials }) =>
        secretName ? credentialsOfSecret(secretName, keys["credentials.json"]) : defaultCredentials(),
      ),
  );

  function send(location: string, { method, namesObject, query = {}, headers, body }: Call): Promise<HttpReply> {
    const { bucket, key } = addressOf(location);
    if (/^\.\.?$/.test(key) || /[\r\n]/.test(key) || Buffer.byteLength(key) > MAX_NAME_BYTES) throw badName(location);
    const path = `${method === "POST" ? "/upload" : ""}/storage/v1/b/${encodeURIComponent(bucket)}/o`;
    const name = namesObject ? `/${encodeURIComponent(key)}` : "";
    const search = Object.entries(query).flatMap(([name, value]) =>
      value ? `${name}=${encodeURIComponent(value)}` : [],
    );
    return sendWithVended(vended, { kind: "gcs", location, isRefusal }, async (credentials) => {
      const endpoint = (spec.endpoint ?? credentials?.endpoint ?? GOOGLE).replace(/\/+$/, "");
      const url = new URL(`${endpoint}${path}${name}?${search.join("&")}`);
      const authorization = credentials
        ? { authorization: `Bearer ${credentials.token}` }
        : !anonymous && (await (await own.current())());
      const { timeoutMs } = limits;
      const reply = await exchange({ url, method, headers: { ...authorization, ...headers }, body, timeoutMs });
      if (reply.status >= 300) throw new GcsAnswer(reply, namesObject);
      return reply;
    });
  }

  const json = async (location: string, call: Call): Promise<unknown> =>
    JSON.parse((await send(location, call)).body.toString());
  const write = (location: string, call: Call) =>
    spaced(
      location,
      async () => send(location, call),
      (error) => error instanceof GcsAnswer && [404, 412].includes(error.status),
    );

  return {
    service: "GCS",
    async list(folder, { prefix, shallow, token }) {
      const query = {
        prefix,
        delimiter: shallow ? "/" : undefined,
        pageToken: token,
        maxResults: String(limits.pageSize),
        fields: "items(name,size,generation),prefixes,nextPageToken",
      };
      const page = listing.parse(await json(folder, { method: "GET", namesObject: false, query }));
      const objects = page.items.map(({ name, size, generation }) => ({ key: name, size, tag: generation }));
      return { objects, folders: page.prefixes, next: page.nextPageToken };
    },
    async head(location) {
      const { size, generation } = object.parse(await json(location, { method: "GET", namesObject: true }));
      return { size, tag: generation };
    },
    async download(location, range) {
      // Without Accept-Encoding, GCS unzips an object that is stored with Content-Encoding: gzip, and ignores the range.
      const headers = { "accept-encoding": "gzip", ...(range && { range: `bytes=${range.start}-${range.end - 1}` }) };
      const query = { alt: "media", ifGenerationMatch: range?.tag };
      return downloadOf(location, await send(location, { method: "GET", namesObject: true, query, headers }));
    },
    upload(location, body, ifAbsent) {
      const query = {
        uploadType: "media",
        name: addressOf(location).key,
        ifGenerationMatch: ifAbsent ? "0" : undefined,
      };
      const headers = { "content-type": "application/octet-stream" };
      return write(location, { method: "POST", namesObject: false, query, headers, body });
    },
    remove: (location) => write(location, { method: "DELETE", namesObject: true }),
    statusOf: (error) => statusOf(error, spec),
    explain(error, location) {
      const explained = explain(error, location, spec);
      if (explained.reason === "StorageDenied" || explained.reason === "SecretKeyMissing") own.discard();
      return explained;
    },
  };
}

/** Sizes and ranges count the bytes as they are stored, so those are the only ones of use. */
function downloadOf(location: string, { headers, body }: HttpReply): Download {
  const [sent, stored] = [headers["content-encoding"], headers["x-goog-stored-content-encoding"]];
  if (stored && (stored === "gzip") !== (sent === "gzip")) {
    throw new LoadError(
      "ObjectTranscoded",
      `${location} arrived in another encoding than it is stored in. Stop the proxy on the way from changing Accept-Encoding or compressing replies.`,
    );
  }
  return { bytes: body, range: headers["content-range"], tag: headers["x-goog-generation"]?.toString() };
}

function badName(location: string): LoadError {
  const rule = `a name has at most ${MAX_NAME_BYTES} bytes and no line break, and is not . or ..`;
  return new LoadError("InvalidObjectName", `GCS cannot hold ${location}: ${rule}. Use another name.`);
}
