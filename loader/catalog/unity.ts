import { z } from "zod";
import { LoadError } from "../errors.ts";
import type { VendedCredentials } from "../storage/vended.ts";
import type { CatalogContext, Grant, LookUp, RatifiedCommits } from "./catalog.ts";
import { Origin, type Reply, type Send, segmentOf } from "./http.ts";
import { withLogin } from "./login.ts";
import {
  answerOf,
  bodyOf,
  errorCodeOf,
  locationFrom,
  requireParts,
  restrictedTable,
  unsupportedTable,
  viewError,
} from "./replies.ts";
import { icebergLookUp } from "./rest.ts";
import { endpointIn } from "./rest-grants.ts";

const API = "/api/2.1/unity-catalog";
const JSON_BODY = { "content-type": "application/json" };
const MANAGED_FEATURE = /^delta\.feature\.catalog(Managed|Owned-preview)$/i;
/** Databricks gives their format as DELTA. */
const MANAGED_ICEBERG = ["TABLE_DELTA_ICEBERG_MANAGED", "TABLE_ICEBERG_UNIFORM_MANAGED"];

// Filters, masks, the kind and the capabilities are Databricks' additions to the open API.
const tableInfo = z.object({
  table_id: z.string().nullish(),
  table_type: z.string(),
  data_source_format: z.string().nullish(),
  storage_location: z.string().nullish(),
  properties: z.record(z.string(), z.unknown()).nullish(),
  columns: z.array(z.object({ mask: z.unknown().optional() })).nullish(),
  row_filter: z.unknown().optional(),
  securable_kind: z.string().nullish(),
  securable_kind_manifest: z.object({ capabilities: z.array(z.string()).nullish() }).nullish(),
});
type TableInfo = z.output<typeof tableInfo>;

const credentialsReply = z.object({
  aws_temp_credentials: z
    .object({ access_key_id: z.string(), secret_access_key: z.string(), session_token: z.string().nullish() })
    .nullish(),
  azure_user_delegation_sas: z.object({ sas_token: z.string() }).nullish(),
  gcp_oauth_token: z.object({ oauth_token: z.string() }).nullish(),
  endpoint_url: z.string().nullish(),
  expiration_time: z.number().nullish(),
});

const commitsReply = z.object({
  latest_table_version: z.int().min(-1),
  commits: z
    .array(z.object({ version: z.int().min(0), file_name: z.string().regex(/^[\w.-]+\.json$/), file_size: z.int() }))
    .nullish(),
});

interface Unity {
  origin: Origin;
  send: Send;
  api: string;
  name: string;
}

export function unityCatalog(context: CatalogContext): LookUp {
  const { spec, name, parts } = context;
  const isValid = parts.length === 3 && !parts.some((part) => part.includes("."));
  requireParts(name, isValid, "catalog.schema.table for Unity Catalog, with no dot in a part");
  const origin = new Origin(context, spec.url ?? "");
  const server = origin.url.pathname.replace(/\/+$/, "").replace(API, "");
  const send = withLogin(context, origin, { path: `${server}/oidc/v1/token`, scope: "all-apis" });
  const unity = { origin, send, api: server + API, name };
  // Databricks has Iceberg's API at the first path, and the open source server at the second.
  const paths = [`${unity.api}/iceberg-rest`, `${unity.api}/iceberg`];
  const asIceberg = icebergLookUp({ ...context, parts: parts.slice(1) }, { origin, send, paths, warehouse: parts[0] });

  return async () => {
    const reply = await send({
      path: `${unity.api}/tables/${segmentOf(parts.join("."))}?include_manifest_capabilities=true`,
    });
    if (reply.status === 404 && /^(?!ENDPOINT)./.test(errorCodeOf(reply))) throw notFound(unity, reply);
    const next =
      reply.status === 403
        ? "Check that the token has not expired, and grant USE CATALOG, USE SCHEMA and SELECT."
        : "Check source.table, and catalog.url, which is the server's or the workspace's address.";
    const table = bodyOf(tableInfo, origin, reply, name, next);
    if (formatOf(name, table) === "iceberg") return asIceberg();
    const folder = locationFrom(name, table.storage_location);
    const id = table.table_id;
    if (!id) throw unsupportedTable(name, "has no table_id in its catalog. Upgrade the server");
    const isManaged = Object.keys(table.properties ?? {}).some((key) => MANAGED_FEATURE.test(key));
    return {
      id,
      format: "delta",
      folder,
      root: folder,
      grants: () => grantsOf(unity, id),
      commits: isManaged ? () => commitsOf(unity, { table_id: id, table_uri: table.storage_location }) : undefined,
    };
  };
}

function notFound({ origin, name }: Unity, reply: Reply): LoadError {
  const part = /^(CATALOG|SCHEMA)_/.exec(errorCodeOf(reply))?.[1]?.toLowerCase();
  const what = part ? `${part} for ${name}` : `table ${name}`;
  return new LoadError("SourceNotFound", `${origin.shown} has no ${what}. Check source.table.`);
}

function formatOf(name: string, table: TableInfo): "delta" | "iceberg" {
  if (table.table_type.includes("VIEW")) throw viewError(name);
  if (table.row_filter) throw restrictedTable(name, "has a row filter");
  if (table.columns?.some(({ mask }) => mask)) throw restrictedTable(name, "has a column mask");
  const format = table.data_source_format ?? "of no known format";
  if (format === "ICEBERG" || MANAGED_ICEBERG.includes(table.securable_kind ?? "")) return "iceberg";
  if (format !== "DELTA")
    throw unsupportedTable(name, `is ${format}, and not Delta or Iceberg. If it is files, give them as source.uri`);
  // The files of a streaming table have columns and rows that its readers do not see.
  if (!/^(MANAGED|EXTERNAL)(_SHALLOW_CLONE)?$/.test(table.table_type))
    throw unsupportedTable(name, `is of the type ${table.table_type}. Write it to a managed or external table`);
  const capabilities = table.securable_kind_manifest?.capabilities;
  if (capabilities && !capabilities.some((each) => each.startsWith("HAS_DIRECT_EXTERNAL_ENGINE_")))
    throw restrictedTable(name, "is not open to engines outside Databricks, as when a policy filters it");
  return "delta";
}

async function grantsOf({ origin, send, api, name }: Unity, id: string): Promise<Grant[]> {
  const body = JSON.stringify({ table_id: id, operation: "READ" });
  const reply = await send({ method: "POST", path: `${api}/temporary-table-credentials`, headers: JSON_BODY, body });
  if (reply.status === 404 && /^TABLE_/.test(errorCodeOf(reply)))
    throw new LoadError("SourceChanged", `${answerOf(origin, reply)}: ${name} was just dropped. Start a new run.`);
  const next =
    "Allow external data access on the metastore and grant EXTERNAL USE SCHEMA, or give your own credentials with a Secret or catalog.ownCredentials.";
  const given = bodyOf(credentialsReply, origin, reply, `credentials for ${name}`, next);
  const { aws_temp_credentials: aws, azure_user_delegation_sas: azure, gcp_oauth_token: gcp } = given;
  const expiresAt = given.expiration_time || undefined;
  const all: (VendedCredentials | null | undefined)[] = [
    aws && {
      is: "s3",
      accessKeyId: aws.access_key_id,
      secretAccessKey: aws.secret_access_key,
      sessionToken: aws.session_token || undefined,
      endpoint: endpointIn(given.endpoint_url),
      expiresAt,
    },
    azure && { is: "azure", sasToken: azure.sas_token.replace(/^\?/, ""), expiresAt },
    gcp && { is: "gcs", token: gcp.oauth_token, expiresAt },
  ];
  return all.flatMap((credentials) => (credentials ? { prefix: "", credentials } : []));
}

/** The version of the first page holds. A commit that is published between two pages is found in the log. */
async function commitsOf({ origin, send, api, name }: Unity, table: object): Promise<RatifiedCommits> {
  const staged: RatifiedCommits["staged"] = [];
  let latest: number | undefined;
  for (let start = 0; start <= (latest ?? 0); ) {
    const body = JSON.stringify({ ...table, start_version: start, end_version: latest });
    const reply = await send({ path: `${api}/delta/preview/commits`, headers: JSON_BODY, body });
    const next = "The table's files alone would give stale rows. Check that this login may read its commits.";
    const page = bodyOf(commitsReply, origin, reply, `the commits of ${name}`, next);
    latest ??= page.latest_table_version;
    const commits = (page.commits ?? []).filter(({ version }) => version >= start);
    if (commits.length === 0) break;
    staged.push(...commits.map(({ version, file_name, file_size }) => ({ version, name: file_name, size: file_size })));
    start = Math.max(...commits.map(({ version }) => version)) + 1;
  }
  return { latest: latest === -1 ? undefined : latest, staged };
}
