import { createHash } from "node:crypto";
import { z } from "zod";
import { metadata } from "./metadata.ts";
import { API_VERSION } from "./names.ts";
import { withRules } from "./rule.ts";
import { catalogIdentity } from "./spec/catalog.ts";
import { cloudFields, serverOf } from "./spec/clouds.ts";
import { documentSpec } from "./spec/document.ts";
import { podSpec } from "./spec/pod.ts";
import { duration, objectName, percentage, storageUri } from "./spec/scalars.ts";
import { scheduleFields } from "./spec/schedule.ts";
import { type SourceSpec, sourceSpec } from "./spec/source.ts";
import { targetSpec } from "./spec/target.ts";
import { throughputSpec } from "./spec/throughput.ts";
import { transformSpec } from "./spec/transform.ts";

export const storeSpec = z
  .strictObject({
    uri: storageUri.describe("A prefix in S3, Azure or GCS, or a folder that every pod mounts."),
    ...cloudFields,
  })
  .describe(
    "Where plans, checkpoints and failed rows are kept. The chart's value when absent; " +
      "on the command line, .indexload beside the manifest.",
  );
export type StoreSpec = z.output<typeof storeSpec>;

const failuresSpec = z
  .strictObject({
    stopAbove: percentage.default("5%").describe("The load stops and is Failed when more of its rows than this fail."),
    alertAbove: percentage.default("0.5%").describe("The condition FailureRateHigh is set above this rate."),
    stallTimeout: duration
      .default("30m")
      .describe("How long a run may make no progress, whatever the cause, before it fails. It can then be resumed."),
  })
  .describe("How much trouble the load tolerates.");

const validationSpec = z
  .strictObject({
    mode: z
      .enum(["Count", "Ids", "None"])
      .default("Count")
      .describe("Count compares counts, and audits ids when they cannot decide. Ids always audits."),
  })
  .describe("How the result is checked against the index.");

export const indexLoadSpec = withRules(
  z.strictObject({
    source: sourceSpec,
    transform: transformSpec.optional(),
    document: documentSpec.prefault({}),
    target: targetSpec,
    store: storeSpec.optional(),
    throughput: throughputSpec.prefault({}),
    failures: failuresSpec.prefault({}),
    validation: validationSpec.prefault({}),
    batchId: z.string().max(256).optional().describe("Free text, carried into status, logs and failure records."),
    ...scheduleFields,
    dependsOn: z
      .array(z.strictObject({ name: objectName.describe("The name of an IndexLoad in this namespace.") }))
      .max(100)
      .optional()
      .describe("Loads that must be Ready for their current spec before a run of this one begins."),
    suspend: z.boolean().default(false).describe("Stop the pods and keep the checkpoints, until set to false."),
    runToken: z.string().max(256).optional().describe("Change it to load again."),
    pod: podSpec.optional(),
  }),
  {
    cel: "!has(self.document.versionField) || self.target.operation == 'index'",
    holds: ({ document, target }) => document.versionField === undefined || target.operation === "index",
    field: "target",
    message: "operation must be index when document.versionField is set",
  },
  {
    cel: "!has(self.document.deleteField) || !has(self.target.http)",
    holds: ({ document, target }) => document.deleteField === undefined || !target.http,
    field: "document",
    message: "deleteField cannot go with target.http, which cannot delete",
  },
  {
    cel: "!has(self.target.snapshot) || !self.source.incremental",
    holds: ({ source, target }) => !target.snapshot || !source.incremental,
    field: "source",
    message: "incremental cannot go with target.snapshot, which builds a whole index",
  },
).describe("What to load, and where to.");
export type IndexLoadSpec = z.output<typeof indexLoadSpec>;

export const indexLoad = z.strictObject({
  apiVersion: z.literal(API_VERSION),
  kind: z.literal("IndexLoad"),
  metadata,
  spec: indexLoadSpec,
  status: z.unknown().optional(),
});
export type IndexLoad = z.output<typeof indexLoad>;

/**
 * A digest of what is loaded and where to. A new value starts a new run, so an upgrade must never change it:
 * values that are absent, false or empty are left out, and a new field must default to one of those.
 */
export function runIdentity({ source, transform, document, target, runToken }: IndexLoadSpec): string {
  const withoutAccess = (place: SourceSpec) => {
    const { s3, azure, gcs, catalog, ...what } = place;
    return { what, catalog: catalog && catalogIdentity(catalog), endpoint: serverOf(place) };
  };
  return digest({
    ...withoutAccess(source),
    transform: {
      ...transform,
      lookups: transform?.lookups?.map((lookup) => ({ ...lookup, source: withoutAccess(lookup.source) })),
    },
    document,
    index: target.index,
    indexPerRow: target.indexPerRow,
    dataSource: target.dataSource,
    mode: target.mode,
    url: target.http?.url,
    // All shards of a build must have the same settings and mappings. They are hashed as text because `digest` ignores
    // false, and `"dynamic": false` is a change.
    snapshot: target.snapshot && [
      target.snapshot.uri,
      serverOf(target.snapshot),
      JSON.stringify([target.settings, target.mappings]),
    ],
    runToken,
  });
}

/** A short hash that ignores the order of keys, and values that are absent, false or empty. */
export function digest(value: unknown): string {
  return createHash("sha256")
    .update(JSON.stringify(canonical(value) ?? null))
    .digest("hex")
    .slice(0, 16);
}

function canonical(value: unknown): unknown {
  if (value === false) return undefined;
  if (typeof value !== "object" || value === null) return value;
  const entries = Object.entries(value)
    .map(([key, inner]) => [key, canonical(inner)] as const)
    .filter(([, inner]) => inner !== undefined)
    .sort(([a], [b]) => (a < b ? -1 : 1));
  return entries.length > 0 ? entries : undefined;
}
