import { z } from "zod";
import { withRules } from "../rule.ts";
import { cloudFields } from "./clouds.ts";
import { csvSpec } from "./csv.ts";
import { jsonSpec } from "./json.ts";
import { noSignature, storageUri } from "./scalars.ts";

export const formatName = z.enum(["delta", "iceberg", "parquet", "ndjson", "json", "csv"]);
export type FormatName = z.output<typeof formatName>;

export const sourceSpec = withRules(
  z.strictObject({
    uri: storageUri.describe(
      "A file, folder or glob: s3://, az://, abfss://, gs://, file:// or a path from the manifest's folder.",
    ),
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
