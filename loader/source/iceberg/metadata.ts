import { gunzipSync } from "node:zlib";
import { z } from "zod";
import { LoadError } from "../../errors.ts";
import type { Storage } from "../../storage/storage.ts";
import { MIB } from "../limits.ts";
import { EXPORT_IT, unreadableMetadataError, unsupportedIcebergError } from "./errors.ts";

const HIGHEST_FORMAT_VERSION = 3;
const MAX_METADATA_BYTES = 500 * MIB;
const NO_SNAPSHOT = "-1";

/** A 64-bit integer as its digits. */
const long = z.union([z.int(), z.string().regex(/^-?\d+$/)]).transform(String);

const snapshot = z.object({
  "snapshot-id": long,
  "parent-snapshot-id": long.nullish(),
  "timestamp-ms": z.number(),
  "manifest-list": z.string().nullish(),
  /** Version 1 may have these in place of a list. */
  manifests: z.array(z.string()).nullish(),
  summary: z.object({ operation: z.string().nullish(), "total-data-files": z.unknown().optional() }).nullish(),
  "schema-id": z.number().nullish(),
  "key-id": z.string().nullish(),
});
export type Snapshot = z.output<typeof snapshot>;

const schema = z.object({ "schema-id": z.number().default(0), fields: z.array(z.unknown()) });
export type Schema = z.output<typeof schema>;

const partitionFields = z.array(
  z.object({ transform: z.string(), "source-id": z.number().nullish(), "field-id": z.number().nullish() }),
);
export type PartitionFields = z.output<typeof partitionFields>;

const kind = z.object({ "format-version": z.number(), "view-uuid": z.string().optional() });

const tableMetadata = z.object({
  "table-uuid": z.string().nullish(),
  location: z.string(),
  "last-updated-ms": z.number().default(0),
  schema: schema.nullish(),
  schemas: z.array(schema).nullish(),
  "current-schema-id": z.number().nullish(),
  "partition-spec": partitionFields.nullish(),
  "partition-specs": z.array(z.object({ "spec-id": z.number(), fields: partitionFields })).nullish(),
  properties: z.record(z.string(), z.coerce.string()).nullish(),
  "current-snapshot-id": long.nullish(),
  snapshots: z.array(snapshot).nullish(),
  refs: z.record(z.string(), z.object({ "snapshot-id": long, type: z.string() })).nullish(),
  "metadata-log": z.array(z.object({ "metadata-file": z.string() })).nullish(),
});

/** One metadata file, in the same form for every format version. */
export interface TableMetadata {
  file: string;
  /** Version 1 need not have one. */
  uuid: string | undefined;
  /** The table's folder as its writers knew it. */
  location: string;
  updatedMs: number;
  /** Newest first. */
  schemas: Schema[];
  currentSchema: Schema;
  specs: Map<number, PartitionFields>;
  properties: Record<string, string>;
  snapshots: Map<string, Snapshot>;
  currentSnapshot: string | undefined;
  refs: Map<string, { "snapshot-id": string; type: string }>;
  /** The metadata files that it follows. Writers keep the last hundred or so. */
  earlierFiles: string[];
}

export async function readMetadata(storage: Storage, file: string): Promise<TableMetadata> {
  const stored = await storage.get(file);
  if (!stored) throw new LoadError("SourceNotFound", `There is no Iceberg metadata file at ${file}. Check the source.`);
  try {
    const isGzip = stored[0] === 0x1f && stored[1] === 0x8b;
    const json = parseExactly(String(isGzip ? gunzipSync(stored, { maxOutputLength: MAX_METADATA_BYTES }) : stored));
    const { "format-version": version, "view-uuid": view } = kind.parse(json);
    if (view) throw new LoadError("InvalidSource", `${file} is an Iceberg view, which has no rows. Load a table.`);
    if (!(version >= 1 && version <= HIGHEST_FORMAT_VERSION))
      throw unsupportedIcebergError(file, `has format version ${version}`, EXPORT_IT);
    return normalised(file, tableMetadata.parse(json));
  } catch (error) {
    throw unreadableMetadataError(file, error);
  }
}

/** Parses JSON, with each whole number that a double could round as a string of its digits. */
function parseExactly(text: string): unknown {
  const quoted = text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g, (token) =>
    /^-?\d{16,}$/.test(token) ? `"${token}"` : token,
  );
  try {
    return JSON.parse(quoted);
  } catch {
    // The parser's own message quotes the file.
    throw new RangeError("it is not JSON");
  }
}

function normalised(file: string, json: z.output<typeof tableMetadata>): TableMetadata {
  const schemas = json.schemas?.length ? json.schemas : json.schema ? [json.schema] : [];
  const currentSchema = schemas.find((each) => each["schema-id"] === json["current-schema-id"]) ?? json.schema;
  if (!currentSchema) throw new RangeError("it lacks its current schema");
  const specs = json["partition-specs"] ?? [{ "spec-id": 0, fields: json["partition-spec"] ?? [] }];
  const current = json["current-snapshot-id"] ?? json.refs?.main?.["snapshot-id"] ?? NO_SNAPSHOT;
  return {
    file,
    uuid: json["table-uuid"]?.toLowerCase(),
    location: json.location.replace(/\/+$/, ""),
    updatedMs: json["last-updated-ms"],
    schemas: schemas.toSorted((a, b) => b["schema-id"] - a["schema-id"]),
    currentSchema,
    specs: new Map(specs.map((spec) => [spec["spec-id"], spec.fields])),
    properties: json.properties ?? {},
    snapshots: new Map(json.snapshots?.map((each) => [each["snapshot-id"], each])),
    currentSnapshot: current === NO_SNAPSHOT ? undefined : current,
    refs: new Map(Object.entries(json.refs ?? {})),
    earlierFiles: json["metadata-log"]?.map((entry) => entry["metadata-file"]) ?? [],
  };
}
