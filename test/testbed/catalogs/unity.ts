import { randomUUID } from "node:crypto";
import { startProxy } from "../proxy.ts";
import { catalogLogin } from "./login.ts";
import { askIceberg } from "./rest.ts";

const API = "/api/2.1/unity-catalog";
const COMMITS_PER_PAGE = 2;

const failure = (status, error_code, message = "") => ({ status, body: { error_code, message } });

/**
 * A mock of Unity Catalog, from its published API: tables, temporary credentials and Delta commits. Its Iceberg API is the
 * real catalog at `iceberg`. `intercept(call, answer)` may be replaced to inject faults.
 */
export async function startUnity(sessions, iceberg = undefined) {
  const login = catalogLogin("all-apis");
  const tables = new Map();
  const state = { login, calls: [], intercept: (_call, _answer) => undefined };

  function describe(name) {
    const { commits, latest, ...info } = tables.get(name) ?? {};
    if (info.table_id) return { status: 200, body: info };
    const hasSchema = [...tables.keys()].some((each) => each.startsWith(name.replace(/[^.]*$/, "")));
    return failure(404, hasSchema ? "TABLE_NOT_FOUND" : "SCHEMA_NOT_FOUND");
  }

  function credentials({ storage_location }, { operation }) {
    if (operation !== "READ") return failure(403, "PERMISSION_DENIED");
    const { accessKeyId, secretAccessKey, sessionToken, expiresAt } = sessions.issue(storage_location);
    const keys = { access_key_id: accessKeyId, secret_access_key: secretAccessKey, session_token: sessionToken };
    const body = { aws_temp_credentials: keys, expiration_time: expiresAt, endpoint_url: sessions.endpoint };
    return { status: 200, body };
  }

  function commits({ storage_location, commits = [], latest }, { table_uri, start_version, end_version = latest }) {
    if (table_uri !== storage_location || start_version === undefined) return failure(400, "INVALID_ARGUMENT");
    const wanted = commits.filter(({ version }) => version >= start_version && version <= end_version);
    return {
      status: 200,
      body: { latest_table_version: latest, commits: wanted.slice(0, COMMITS_PER_PAGE).reverse() },
    };
  }

  function answer(call) {
    const { method, headers } = call;
    if (call.path === "/oidc/v1/token") return login.answer(call);
    if (!login.admits(call)) return failure(401, "UNAUTHENTICATED", `Refused ${headers.authorization}`);
    const path = call.path.slice(API.length).split("?")[0];
    if (/^\/tables\/[^/]+$/.test(path)) return describe(decodeURIComponent(path.slice("/tables/".length)));
    if (path === "/iceberg/v1/config") return { status: 200, body: { overrides: { prefix: "catalogs/main" } } };
    if (path.startsWith("/iceberg/"))
      return askIceberg(iceberg, path.replace("/iceberg/v1/catalogs/main", "/v1"), headers, sessions);
    const route = { "POST /temporary-table-credentials": credentials, "GET /delta/preview/commits": commits }[
      `${method} ${path}`
    ];
    if (!route) return { status: 404, body: "Not Found" };
    const request = JSON.parse(call.body);
    const table = [...tables.values()].find(({ table_id }) => table_id === request.table_id);
    return table ? route(table, request) : failure(404, "TABLE_NOT_FOUND");
  }

  const { url, stop } = await startProxy("http://127.0.0.1", async (call) => {
    state.calls.push(call);
    return (await state.intercept(call, () => answer(call))) ?? answer(call);
  });
  return Object.assign(state, {
    url,
    stop,
    spec: { type: "unity", url, secretName: "catalog" },
    /** Makes a table, with a new id. Change `commits` and `latest` of the result for a catalog-managed one. */
    create(name, storage_location, more = {}) {
      const usual = { table_id: randomUUID(), table_type: "EXTERNAL", data_source_format: "DELTA", storage_location };
      return tables.set(name, { ...usual, ...more }).get(name);
    },
    drop: (name) => tables.delete(name),
  });
}
