import { z } from "zod";
import { LoadError } from "../errors.ts";
import { cloudOf } from "../storage/location.ts";
import type { CatalogContext, Grant, LookUp } from "./catalog.ts";
import { Origin, type Reply, type Send, segmentOf } from "./http.ts";
import { withLogin } from "./login.ts";
import {
  answerOf,
  bodyOf,
  errorCodeOf,
  locationFrom,
  restrictedTable,
  unsupportedTable,
  viewError,
} from "./replies.ts";
import { endpointIn, grantsIn, type Properties } from "./rest-grants.ts";
import { grantFor } from "./vendor.ts";

const properties = z
  .record(
    z.string(),
    z.unknown().transform((value) => (value === null ? undefined : String(value))),
  )
  .nullish();
const configReply = z.object({ defaults: properties, overrides: properties });
const tableReply = z.object({
  "metadata-location": z.string().nullish(),
  metadata: z.object({ "table-uuid": z.string().nullish(), location: z.string() }),
  config: properties,
  "storage-credentials": z.array(z.object({ prefix: z.string(), config: properties })).nullish(),
  "read-restrictions": z.record(z.string(), z.unknown()).nullish(),
});

/** A server of Iceberg's REST API. `paths` are where it may be, before /v1. */
export interface RestServer {
  origin: Origin;
  send: Send;
  paths: string[];
  warehouse: string | undefined;
}

interface Warehouse {
  config: Properties;
  /** The path of the table's namespace. */
  namespace: string;
}

export function restCatalog(context: CatalogContext): LookUp {
  const { url = "", warehouse } = context.spec;
  const origin = new Origin(context, url);
  const path = origin.url.pathname.replace(/\/+$/, "");
  const send = withLogin(context, origin, { path: `${path}/v1/oauth/tokens`, scope: "catalog" });
  return icebergLookUp(context, { origin, send, paths: [path], warehouse });
}

/** Credentials are renewed by loading the table again, since only that reply says which table they are for. */
export function icebergLookUp(context: CatalogContext, server: RestServer): LookUp {
  const { name, parts, asksForCredentials } = context;
  const table = segmentOf(parts.at(-1) ?? "");
  let warehouse: Warehouse | undefined;
  return async () => {
    warehouse ??= await openWarehouse(server, parts.slice(0, -1));
    const reply = await server.send({
      path: `${warehouse.namespace}/tables/${table}?snapshots=refs`,
      headers: asksForCredentials ? { "x-iceberg-access-delegation": "vended-credentials" } : {},
    });
    if (reply.status === 404) throw await explainAbsence(server, reply, name, warehouse.namespace, table);
    const own = asksForCredentials ? " If it vends no credentials, set catalog.ownCredentials." : "";
    const loaded = bodyOf(tableReply, server.origin, reply, name, `Check that this login may read the table.${own}`);
    const config = { ...warehouse.config, ...loaded.config };
    requireUnrestricted(name, config, loaded["read-restrictions"] ?? {});

    const [root, folder] = [
      locationFrom(name, loaded["metadata-location"]),
      locationFrom(name, loaded.metadata.location),
    ];
    const byPrefix = (loaded["storage-credentials"] ?? []).map((each) => ({ ...each, config: each.config ?? {} }));
    const grants = asksForCredentials ? grantsIn(config, byPrefix) : [];
    requireReachable(context, config, grants, root);
    return { id: loaded.metadata["table-uuid"] ?? folder, format: "iceberg", root, folder, grants: async () => grants };
  };
}

async function openWarehouse(server: RestServer, levels: string[]): Promise<Warehouse> {
  const { origin, send, warehouse } = server;
  const [path = "", ...others] = server.paths;
  const query = warehouse === undefined ? "" : `?warehouse=${encodeURIComponent(warehouse.toWellFormed())}`;
  const reply = await send({ path: `${path}/v1/config${query}` });
  if (reply.status === 404 && others.length > 0) return openWarehouse({ ...server, paths: others }, levels);
  if (warehouse !== undefined && [400, 404].includes(reply.status) && errorCodeOf(reply))
    throw new LoadError(
      "SourceNotFound",
      `${answerOf(origin, reply)} for the warehouse "${warehouse}". Check catalog.warehouse and catalog.url.`,
    );
  const next =
    reply.status === 403
      ? "Check that this login may use the warehouse."
      : "Check catalog.url, which ends before /v1, and catalog.warehouse.";
  const { defaults, overrides } = bodyOf(configReply, origin, reply, "its configuration", next);
  const config = { ...defaults, ...overrides };

  // The server may name another address for itself. The token stays with the manifest's origin.
  const moved = overrides?.uri && URL.canParse(overrides.uri) ? new URL(overrides.uri) : undefined;
  const base = moved?.origin === origin.url.origin ? moved.pathname.replace(/\/+$/, "") : path;
  // Both come percent-encoded, and a prefix may have several segments.
  const escaped = (text: string) => text.toWellFormed().replace(/[^\w%/.~:@=-]+/g, encodeURIComponent);
  const prefix = escaped(config.prefix ?? "").replace(/^\/+|\/+$/g, "");
  const separator = escaped(config["namespace-separator"] || "%1F");
  const namespace = levels.map(segmentOf).join(separator);
  if (levels.some((level) => level.includes(decodeLoosely(separator))))
    throw new LoadError(
      "InvalidSource",
      `${origin.shown} separates namespaces with ${separator}, so none has that in its name. Correct source.table.`,
    );
  return { config, namespace: `${base}/v1/${prefix && `${prefix}/`}namespaces/${namespace}` };
}

function decodeLoosely(text: string): string {
  return new URLSearchParams(`text=${text}`).get("text") ?? text;
}

/** Many servers give one error for a missing table, a missing namespace and a view. */
async function explainAbsence(
  { origin, send }: RestServer,
  reply: Reply,
  name: string,
  namespace: string,
  table: string,
): Promise<LoadError> {
  const statusOf = async (path: string) => (await send({ path }).catch(() => undefined))?.status;
  const notFound = (what: string) => new LoadError("SourceNotFound", `${origin.shown} has no ${what}.`);
  const kind = errorCodeOf(reply);
  // A gateway with no route answers 404 too, and that says nothing about the table.
  if (!kind)
    return new LoadError("InvalidCatalog", `${answerOf(origin, reply)} when asked for ${name}. Check catalog.url.`);
  if (/Warehouse/.test(kind)) return notFound(`warehouse for ${name}. Check catalog.warehouse`);
  if (/Namespace/.test(kind) || (await statusOf(namespace)) === 404)
    return notFound(`namespace for ${name}. Check source.table, which does not begin with the warehouse's name`);
  if ((await statusOf(`${namespace}/views/${table}`)) === 200) return viewError(name);
  return notFound(`table ${name}, or hides it from this login. Check source.table`);
}

function requireUnrestricted(name: string, config: Properties, restrictions: Record<string, unknown>): void {
  const isEmpty = (value: unknown) => ["null", "true", "[]", '{"type":"true"}'].includes(JSON.stringify(value));
  if (!Object.values(restrictions).every(isEmpty)) throw restrictedTable(name, "has a row filter or column masks");
  if (config["scan-planning-mode"]?.toLowerCase() === "server")
    throw restrictedTable(name, "may be read only through server-side scan planning");
}

/** Without vended credentials the files are read with the user's own, which go only where the user says. */
function requireReachable(context: CatalogContext, config: Properties, grants: Grant[], root: string): void {
  const { name, asksForCredentials, hasS3Endpoint } = context;
  if (cloudOf(root) !== "s3" || grantFor(grants, root)) return;
  if (asksForCredentials && config["s3.remote-signing-enabled"]?.toLowerCase() === "true")
    throw unsupportedTable(
      name,
      "is offered only with remote signing, which IndexLoad does not do. Have the catalog vend credentials, or give your own with source.s3.secretName or catalog.ownCredentials",
    );
  const endpoint = endpointIn(config["s3.endpoint"]);
  if (endpoint && !hasS3Endpoint && !/\.amazonaws\.com(\.cn)?$/.test(new URL(endpoint).hostname))
    throw new LoadError(
      "InvalidSource",
      `The catalog says that ${name} is on the S3 server ${new URL(endpoint).origin}, and your own keys go only to a server that you name. Set source.s3.endpoint.`,
    );
}
