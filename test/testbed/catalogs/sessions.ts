import { randomBytes } from "node:crypto";
import { Sha256 } from "@smithy/core/checksum";
import { SignatureV4 } from "@smithy/signature-v4";
import { startProxy } from "../proxy.ts";

export const randomSecret = (kind) => `${kind}-${randomBytes(12).toString("hex")}`;

/** The Authorization header that these keys give a request that is already signed. */
export async function signatureOf({ method, path, headers, body }, credentials) {
  const [, region, service, names] = /\/([^/]+)\/([^/]+)\/aws4_request, SignedHeaders=([^,]+)/.exec(
    headers.authorization,
  );
  const signingDate = new Date(headers["x-amz-date"].replace(/(....)(..)(..T..)(..)(..Z)/, "$1-$2-$3:$4:$5"));
  const request = {
    method,
    path: path.split("?")[0],
    query: Object.fromEntries(new URL(path, "http://host").searchParams),
    headers: Object.fromEntries(names.split(";").flatMap((name) => (name in headers ? [[name, headers[name]]] : []))),
    body,
  };
  const signer = new SignatureV4({ region, service, credentials, sha256: Sha256, uriEscapePath: false });
  return (await signer.sign(request, { signingDate })).headers.authorization;
}

const refusal = (status, code, sent) => ({
  status,
  headers: { "content-type": "application/xml" },
  // S3 quotes what it was sent.
  body: `<Error><Code>${code}</Code><Message>${sent}</Message></Error>`,
});

/**
 * Stands for STS, which the test server lacks: an S3 endpoint that takes only the sessions that `issue` gave, each for one
 * prefix and for `lifeMs`. It checks their signatures, and passes requests on under the real server's keys.
 */
export async function startSessions(s3, { host = undefined } = {}) {
  const real = { accessKeyId: s3.env.AWS_ACCESS_KEY_ID, secretAccessKey: s3.env.AWS_SECRET_ACCESS_KEY };
  const state = {
    lifeMs: 3_600_000,
    issued: [],
    /** The access key of each request, and the code of each refusal. */
    keysSeen: new Set(),
    refusals: [],
    onRequest: (_call) => {},
  };

  async function problemWith(call) {
    const key = /Credential=([^/]+)/.exec(call.headers.authorization)?.[1];
    state.keysSeen.add(key);
    const session = state.issued.find(({ accessKeyId }) => accessKeyId === key);
    if (!session) return [403, "InvalidAccessKeyId"];
    if (call.headers.authorization !== (await signatureOf(call, session))) return [403, "SignatureDoesNotMatch"];
    if (Date.now() >= session.expiresAt) return [400, "ExpiredToken"];
    const { pathname, searchParams } = new URL(call.path, "http://host");
    const location = `s3:/${decodeURIComponent(pathname)}${searchParams.get("prefix") ?? ""}`;
    return location.startsWith(`${session.prefix}/`) ? undefined : [403, "AccessDenied"];
  }

  async function intercept(call) {
    await state.onRequest(call);
    const { headers } = call;
    const problem = await problemWith(call);
    if (problem) {
      state.refusals.push(problem[1]);
      return refusal(...problem, `${headers.authorization} ${headers["x-amz-security-token"]}`);
    }
    delete headers["x-amz-security-token"];
    headers.authorization = await signatureOf(call, real);
    return undefined;
  }

  const { url, stop } = await startProxy(s3.endpoint, intercept, { host });
  return Object.assign(state, {
    endpoint: url,
    stop,
    issue(prefix) {
      const [accessKeyId, secretAccessKey, sessionToken] = ["key", "secret", "session"].map(randomSecret);
      state.issued.push({ prefix, accessKeyId, secretAccessKey, sessionToken, expiresAt: Date.now() + state.lifeMs });
      return state.issued.at(-1);
    },
    /** Ends every session before the time that its holder was told. */
    expireAll() {
      for (const session of state.issued) session.expiresAt = 0;
    },
    secrets: () => state.issued.flatMap((each) => [each.accessKeyId, each.secretAccessKey, each.sessionToken]),
  });
}
