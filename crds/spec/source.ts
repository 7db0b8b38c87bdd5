import { z } from "zod";
import { withRules } from "../rule.ts";
import { type CatalogSpec, catalogSpec, tableName } from "./catalog.ts";
import { cloudFields } from "./clouds.ts";
import { csvSpec } from "./csv.ts";
import { jsonSpec } from "./json.ts";
import { noSignature, storageUri } from "./scalars.ts";

export const formatName = z.enum(["delta", "iceberg", "parquet", "ndjson", "json", "csv"]);
export type FormatName = z.output<typeof formatName>;

export const sourceSpec = withRules(
  z.strictObject({
    uri: storageUri
      .optional()
      .describe("A file, folder or glob: s3://, az://, abfss://, gs://, file:// or a path from the manifest's folder."),
    table: tableName.optional().describe("In place of uri: a table's name in catalog, such as main.sales.orders."),
    catalog: catalogSpec.optional(),
    format: formatName.optional().describe("The source's format. Detected when absent."),
    version: z.int().min(0).optional().describe("The Delta version to load. The latest when absent."),
    snapshot: z
      .string()
      .min(1)
      .max(256)
      .optional()
      .describe("The Iceberg snapshot to load: its id in quotes, a branch or a tag. The current one when absent."),
    incremental: z
      .boolean()
      .default(false)
      .describe("After a first run that loads everything, load only what changed."),
    waitFor: withRules(z.string().min(1).max(2048), noSignature)
      .optional()
      .describe("Wait until this object, such as _SUCCESS, exists in the source's folder, or at this full location."),
    csv: csvSpec.optional(),
    json: jsonSpec.optional(),
    ...cloudFields,
  }),
  {
    cel: "has(self.uri) != has(self.table)",
    holds: ({ uri, table }) => (uri === undefined) !== (table === undefined),
    field: "uri",
    message: "is required, or table in its place, but not both",
  },
  {
    cel: "has(self.table) == has(self.catalog)",
    holds: ({ table, catalog }) => (table === undefined) === (catalog === undefined),
    field: "catalog",
    message: "is required with table, and goes only with it",
  },
  {
    cel: "!has(self.table) || !has(self.waitFor) || self.waitFor.matches('^(/|[a-z0-9]+://)')",
    holds: ({ table, waitFor }) => table === undefined || waitFor === undefined || /^(\/|[a-z0-9]+:\/\/)/.test(waitFor),
    field: "waitFor",
    message: "must be a full location, since a table's name has no folder",
  },
  {
    cel: "!has(self.version) || !has(self.format) || self.format == 'delta'",
    holds: ({ version, format }) => version === undefined || format === undefined || format === "delta",
    field: "version",
    message: "only a Delta table has versions",
  },
  {
    cel: "!has(self.snapshot) || (!has(self.version) && (!has(self.format) || self.format == 'iceberg'))",
    holds: ({ snapshot, version, format = "iceberg" }) =>
      snapshot === undefined || (version === undefined && format === "iceberg"),
    field: "snapshot",
    message: "is for an Iceberg table, and cannot go with version or another format",
  },
).describe("The table or files to load. Changing it starts a new run.");

export type SourceSpec = z.output<typeof sourceSpec>;
export type TableSource = SourceSpec & { table: string; catalog: CatalogSpec };

export function isByName(source: SourceSpec): source is TableSource {
  return source.table !== undefined && source.catalog !== undefined;
}

/** Whether the source's files are read with what its catalog vends. The manifest's own credentials come first. */
export function asksForCredentials({ catalog, s3, azure, gcs }: SourceSpec): boolean {
  const hasOwn = catalog?.ownCredentials || [s3, azure, gcs].some((cloud) => cloud?.secretName || cloud?.anonymous);
  return catalog !== undefined && catalog.type !== "glue" && !hasOwn;
}
