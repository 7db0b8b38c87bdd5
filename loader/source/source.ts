import type { FormatName, SourceSpec } from "../../crds/spec/source.ts";
import type { NamedTable } from "../catalog/catalog.ts";
import { LoadError } from "../errors.ts";
import type { Storage } from "../storage/storage.ts";
import { preferUnarchived, requireRestored } from "./archived-files.ts";
import { detectFormat } from "./detect.ts";
import type { Batch, Format, PinRequest, PinResult, ReadRequest } from "./format.ts";
import { listSource, tableFormatAt } from "./listing.ts";
import { cannotFollowError, changedFiles, tableVersionAt } from "./position.ts";
import type { ColumnTypes } from "./sql-type.ts";

// Loaded on first use, so that a load starts no reader but its own.
const FORMATS: Record<FormatName, () => Promise<Format>> = {
  delta: async () => (await import("./delta/delta.ts")).delta,
  iceberg: async () => (await import("./iceberg/iceberg.ts")).iceberg,
  parquet: async () => (await import("./parquet/parquet.ts")).parquet,
  ndjson: async () => (await import("./ndjson/ndjson.ts")).ndjson,
  json: async () => (await import("./json/json.ts")).json,
  csv: async () => (await import("./csv/csv.ts")).csv,
};

/** A location, or a table whose catalog knows its location. */
export type SourceRoot = string | (() => Promise<NamedTable>);

export interface PinnedSource extends PinResult {
  format: FormatName;
  /** Among files, those that are read. One that has no rows has no split. */
  filesRead?: string[];
}

/** Fixes which files and rows a run will load, detecting the format if the spec names none. */
export async function pinSource(
  storage: Storage,
  spec: SourceSpec,
  root: SourceRoot,
  splitBytes: PinRequest["splitBytes"],
  since?: unknown,
  limits?: PinRequest["limits"],
  like?: PinRequest["like"],
): Promise<PinnedSource> {
  const request = { storage, spec, splitBytes, since, limits, like };
  // Ids derive from locations, so files of one name in two accounts must not share one.
  if (typeof root === "string") return pinAt({ ...request, root: (await storage.inFull?.(root)) ?? root });
  const table = await (await root()).resolve();
  const { format, folder } = table;
  if (spec.format && spec.format !== format)
    throw new LoadError("InvalidSource", `${spec.table} is ${format}, and not ${spec.format}. Remove source.format.`);
  const pinned = await pinAt({ ...request, spec: { ...spec, format }, root: table.root, table });
  return { ...pinned, detected: [`format ${format}`, `location ${folder}`, ...pinned.detected] };
}

async function pinAt(request: Omit<PinRequest, "files" | "folder">): Promise<PinnedSource> {
  const { storage, spec, root, since } = request;
  const known = spec.format ?? (await tableFormatAt(storage, root));
  const isTable = known === "delta" || known === "iceberg";
  const listing = isTable ? { folder: root, files: [], warnings: [] } : await listSource(storage, root, spec);
  const format = known ?? (await detectFormat(storage, preferUnarchived(listing.files)));
  requireSettingsOf(format, spec, root);
  const { files, position } = changedFiles(listing, since);
  await requireRestored(storage, files);
  const pinned: PinResult =
    isTable || files.length > 0
      ? await (await FORMATS[format]()).pin({ ...request, files, folder: listing.folder })
      : { layout: null, splits: [], detected: [] };
  if (isTable && !pinned.changes && tableVersionAt(since) !== undefined)
    throw cannotFollowError(root, "TableReplaced", `it is now read as ${format}, and was loaded in another format`);
  const ofFiles = isTable
    ? {}
    : {
        position,
        changes: since !== undefined ? { lag: files.length } : undefined,
        filesRead: files.map(({ location }) => location),
      };
  return {
    ...pinned,
    ...ofFiles,
    format,
    warnings: [...listing.warnings, ...(pinned.warnings ?? [])],
    detected: [...(spec.format ? [] : [`format ${format}`]), ...pinned.detected],
  };
}

function requireSettingsOf(format: FormatName, spec: SourceSpec, root: string): void {
  const problem = [
    spec.version !== undefined && format !== "delta" && "which has no versions. Remove source.version",
    spec.snapshot !== undefined &&
      format !== "iceberg" &&
      "which has no snapshots. Remove source.snapshot, or set source.format",
    Object.keys(spec.json ?? {}).length > 0 &&
      !format.endsWith("json") &&
      "and not JSON. Remove source.json, or set source.format",
  ].find(Boolean);
  if (problem) throw new LoadError("InvalidSource", `${root} is ${format}, ${problem}.`);
}

/** The spec with the dialect, records path or quoting that the source's files seem to need, where it names none. */
export async function withSuggestedSettings(storage: Storage, spec: SourceSpec, root: SourceRoot): Promise<SourceSpec> {
  const { json, csv } =
    (await pinSource(storage, spec, root, () => Number.POSITIVE_INFINITY)).suggestion?.settings ?? {};
  if (csv) return { ...spec, csv: { ...csv, ...spec.csv } };
  if (!json) return spec;
  // The rows inside a wrapper may have a dialect of their own.
  const next = { ...spec, json: { ...json, ...spec.json } };
  return json.dialect ? next : withSuggestedSettings(storage, next, root);
}

export async function* readSplit(format: FormatName, request: ReadRequest): AsyncIterable<Batch> {
  yield* (await FORMATS[format]()).read(request);
}

export async function columnTypesOf(storage: Storage, pinned: PinnedSource): Promise<ColumnTypes | undefined> {
  return pinned.columns && (await FORMATS[pinned.format]()).columnTypes?.(storage, pinned);
}
