import { Sha256 } from "@smithy/core/checksum";
import { SignatureV4 } from "@smithy/signature-v4";
import { z } from "zod";
import { LoadError, TransientError } from "../errors.ts";
import { profileRegion } from "../storage/aws-region.ts";
import { signingCredentials } from "../storage/aws-signing.ts";
import { locationInTable, parentOf } from "../storage/location.ts";
import type { CatalogContext, CatalogEntry, LookUp } from "./catalog.ts";
import { Origin, type Reply } from "./http.ts";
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

const parameters = z.record(z.string(), z.string().nullable()).nullish();
const glueTable = z.object({
  CreateTime: z.union([z.number(), z.string()]).nullish(),
  TableType: z.string().nullish(),
  Parameters: parameters,
  StorageDescriptor: z
    .object({
      Location: z.string().nullish(),
      InputFormat: z.string().nullish(),
      SerdeInfo: z.object({ Parameters: parameters }).nullish(),
    })
    .nullish(),
  IsRegisteredWithLakeFormation: z.boolean().nullish(),
  TargetTable: z.object({ DatabaseName: z.string().nullish(), Name: z.string().nullish() }).nullish(),
});
const tableReply = z.object({ Table: glueTable });

export async function glueCatalog(context: CatalogContext): Promise<LookUp> {
  const { spec, name, parts } = context;
  requireParts(name, parts.length === 2, "database.table for Glue, with another account's catalog in catalog.id");
  const { env } = process;
  const region = await regionOf(context);
  const usual = `https://glue.${region}.amazonaws.com${region.startsWith("cn-") ? ".cn" : ""}`;
  const origin = new Origin(context, spec.url ?? (env.AWS_ENDPOINT_URL_GLUE || env.AWS_ENDPOINT_URL || usual));
  const credentials = credentialsOf(context, region);
  const signer = new SignatureV4({ region, service: "glue", credentials, sha256: Sha256 });
  const { protocol, hostname, host, pathname: path } = origin.url;
  const body = JSON.stringify({ CatalogId: spec.id, DatabaseName: parts[0], Name: parts[1] });

  return async () => {
    const unsigned = { host, "content-type": "application/x-amz-json-1.1", "x-amz-target": "AWSGlue.GetTable" };
    const { headers } = await signer.sign({ method: "POST", protocol, hostname, path, headers: unsigned, body });
    const reply = await origin.send({ method: "POST", path, headers, body });
    if (reply.status !== 200) throw explain(origin, reply, name, region);
    return entryOf(name, bodyOf(tableReply, origin, reply, name, "").Table);
  };
}

async function regionOf({ spec }: CatalogContext): Promise<string> {
  const region =
    spec.region ?? (process.env.AWS_REGION || process.env.AWS_DEFAULT_REGION || (await profileRegion("")()));
  if (/^[A-Za-z0-9-]+$/.test(region)) return region;
  throw new LoadError("InvalidSource", "Glue's region is not known. Set catalog.region, or AWS_REGION.");
}

function credentialsOf({ spec: { secretName }, readSecret }: CatalogContext, region: string) {
  const errors = { unreachable: "CatalogUnreachable", purpose: "for Glue", setting: "catalog.secretName" };
  return signingCredentials({ region, secretName }, readSecret, errors);
}

/** Glue answers 400 for nearly everything. */
function explain(origin: Origin, reply: Reply, name: string, region: string): LoadError {
  const [kind, answer] = [errorCodeOf(reply), `${answerOf(origin, reply)} when asked for ${name}`];
  const text = JSON.stringify(reply.json ?? "");
  if (kind === "EntityNotFoundException") {
    const what = /"Database [^"]*not found/i.test(text) ? `database for ${name}` : `table ${name}`;
    return new LoadError("SourceNotFound", `Glue has no ${what} in ${region}. Check source.table and catalog.region.`);
  }
  if (/Throttl|TooManyRequests|LimitExceeded/.test(kind)) return origin.throttled();
  if (/Timeout|InternalService|Retryable|NotReady/.test(kind))
    return new TransientError("CatalogUnavailable", `${answer}.`);
  if (/AccessDenied/.test(kind)) {
    const grant = /Lake Formation/.test(text) ? "DESCRIBE on it in Lake Formation" : "glue:GetTable on it";
    return new LoadError("PrivilegeMissing", `${answer}. Grant ${grant}.`);
  }
  if (/Token|Signature|UnrecognizedClient/.test(kind) || reply.status === 401 || reply.status === 403)
    return new LoadError("AuthenticationFailed", `${answer}. The AWS credentials are wrong or have expired.`);
  return new LoadError("InvalidCatalog", `${answer}. Check source.table, catalog.id and catalog.url.`);
}

function entryOf(name: string, table: z.output<typeof glueTable>): CatalogEntry {
  const { TableType, StorageDescriptor: stored, TargetTable: target, CreateTime } = table;
  const given = table.Parameters ?? {};
  const says = (key: string, value: string) => given[key]?.toLowerCase() === value;
  if (TableType?.includes("VIEW") || says("table_type", "iceberg-view")) throw viewError(name);
  if (table.IsRegisteredWithLakeFormation) throw restrictedTable(name, "is governed by Lake Formation");
  if (target)
    throw unsupportedTable(
      name,
      `is a resource link. Name its target, ${target.DatabaseName}.${target.Name}, with that account in catalog.id`,
    );
  if (says("table_type", "iceberg")) {
    const root = locationFrom(name, given.metadata_location);
    const folder = stored?.Location ? locationFrom(name, stored.Location) : (parentOf(parentOf(root) ?? root) ?? root);
    return { id: `iceberg ${CreateTime}`, format: "iceberg", root, folder };
  }
  // A crawler can also register a Delta table's symlink manifests, which are a Hive table and may be out of date.
  const isCrawled = says("classification", "delta") && !stored?.InputFormat?.includes("Symlink");
  if (says("table_type", "delta") || says("spark.sql.sources.provider", "delta") || isCrawled) {
    // Spark leaves a placeholder in Location.
    const folder = locationFrom(name, stored?.SerdeInfo?.Parameters?.path ?? stored?.Location);
    return { id: `delta ${CreateTime} ${folder}`, format: "delta", root: folder, folder };
  }
  if (says("spark.sql.sources.provider", "hudi") || /hudi|hoodie/i.test(stored?.InputFormat ?? ""))
    throw unsupportedTable(name, "is a Hudi table, and IndexLoad reads Iceberg and Delta. Load a copy");
  const files = locationInTable(stored?.Location ?? "", "/");
  throw unsupportedTable(
    name,
    "is a Hive table, and not Iceberg or Delta. Its columns and partitions are Glue's, and its files may differ from them. " +
      `To load the files as they are, set source.uri${files ? ` to ${files}` : ""}`,
  );
}
