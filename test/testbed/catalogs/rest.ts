import { request } from "node:http";
import { text } from "node:stream/consumers";
import { startProxy } from "../proxy.ts";
import { catalogLogin } from "./login.ts";

export const restError = (status, type, message = "") => ({ status, body: { error: { type, code: status, message } } });

/** Unlike fetch, it leaves the path as it is. */
const get = (url, path) =>
  new Promise((resolve, reject) =>
    request(url, { path, agent: false }, async (reply) =>
      resolve({ status: reply.statusCode, body: await text(reply) }),
    )
      .on("error", reject)
      .end(),
  );

/** Passes a request for a table on to the real catalog, and adds a session for the table's folder if it is asked for. */
export async function askIceberg(upstream, path, headers, sessions) {
  const reply = await get(upstream, path);
  if (reply.status !== 200 || !path.includes("/tables/")) return reply;
  const body = JSON.parse(reply.body);
  const prefix = body.metadata.location;
  if (sessions && prefix.startsWith("s3") && headers["x-iceberg-access-delegation"] === "vended-credentials") {
    const session = sessions.issue(prefix);
    const config = {
      "s3.access-key-id": session.accessKeyId,
      "s3.secret-access-key": session.secretAccessKey,
      "s3.session-token": session.sessionToken,
      "s3.session-token-expires-at-ms": String(session.expiresAt),
    };
    body["storage-credentials"] = [{ prefix, config }];
    body.config = { "s3.endpoint": sessions.endpoint, "client.region": "us-east-1" };
  }
  return { status: 200, body };
}

/**
 * Iceberg's real REST catalog at `upstream`, behind what it lacks: a login, the warehouses "lake" and "other", a prefix,
 * and vended credentials. `intercept(call, answer)` may be replaced to inject faults.
 */
export async function startRestCatalog(upstream, sessions, { host = undefined } = {}) {
  const login = catalogLogin("catalog");
  const state = { login, calls: [], intercept: (_call, _answer) => undefined };

  async function answer(call) {
    const { path, headers } = call;
    if (path === "/api/v1/oauth/tokens") return login.answer(call);
    if (!path.startsWith("/api/v1/")) return { status: 404, body: "<h1>Not Found</h1>" };
    if (!login.admits(call)) return restError(401, "NotAuthorizedException", `Refused ${headers.authorization}`);
    if (!path.startsWith("/api/v1/config"))
      return askIceberg(upstream, path.replace(/^\/api\/v1\/warehouses\/\w+\//, "/v1/"), headers, sessions);
    const warehouse = new URL(path, upstream).searchParams.get("warehouse");
    if (!["lake", "other"].includes(warehouse)) return restError(404, "NoSuchWarehouseException");
    const config = JSON.parse((await get(upstream, "/v1/config")).body);
    return { status: 200, body: { ...config, overrides: { ...config.overrides, prefix: `warehouses/${warehouse}` } } };
  }

  const intercept = async (call) => {
    state.calls.push(call);
    return (await state.intercept(call, () => answer(call))) ?? answer(call);
  };
  const { url, stop } = await startProxy(upstream, intercept, { host });
  const spec = { type: "rest", url: `${url}/api`, warehouse: "lake", secretName: "catalog" };
  return Object.assign(state, { url, spec, stop });
}
