import { LoadError } from "../../errors.ts";
import type { ColumnBounds } from "./bounds.ts";
import { unsupportedIcebergError } from "./errors.ts";
import type { TimedEntry } from "./history.ts";
import type { DeleteFile, DeleteTarget } from "./layout.ts";
import { type Entry, encryptedError } from "./manifests.ts";
import { correctSizes } from "./sizes.ts";
import type { Table } from "./table.ts";
import { isPrimitive } from "./types.ts";

export interface DataFile {
  entry: TimedEntry;
  target: DeleteTarget;
}

export interface TableFiles {
  /** A partition's files are together, so that a worker needs few partitions' deletes. */
  data: DataFile[];
  /** The delete files that may apply to more than one data file. */
  shared: DeleteFile[];
  /** Of the equality deletes among those. */
  bounds: Map<DeleteFile, ColumnBounds[]>;
}

/** Sorts a table's entries into data files, each with the deletes that name it, and the deletes that they share. */
export async function sortEntries(table: Table, entries: TimedEntry[]): Promise<TableFiles> {
  const shared: DeleteFile[] = [];
  const bounds = new Map<DeleteFile, ColumnBounds[]>();
  const byDataFile = new Map<string, DeleteFile[]>();
  for (const entry of entries.filter(({ content }) => content !== "data")) {
    const file = deleteFileOf(table, entry);
    if (entry.equalityIds && entry.bounds) bounds.set(file, entry.bounds);
    if (entry.dataFile === undefined) shared.push(file);
    else if (!byDataFile.get(entry.dataFile)?.push(file)) byDataFile.set(entry.dataFile, [file]);
  }
  const byPosition = [shared.filter(({ equalityIds }) => !equalityIds), ...byDataFile.values()].flat();
  for (const files of [byPosition, shared.filter(({ equalityIds }) => equalityIds)])
    await correctSizes(table.storage, files);
  const data = entries
    .filter(({ content }) => content === "data")
    .sort((a, b) => compare(a.partition.key, b.partition.key) || compare(a.path, b.path) || a.from - b.from);
  requireDistinct(table, data);
  return {
    shared,
    bounds,
    data: data.map((entry) => {
      const own = byDataFile.get(entry.path)?.filter(({ sequence }) => sequence >= entry.sequence);
      return { entry, target: { sequence: entry.sequence, partition: entry.partition.key, own } };
    }),
  };
}

function compare(a: string, b: string): number {
  return Number(a > b) - Number(a < b);
}

function requireDistinct({ paths }: Table, data: TimedEntry[]): void {
  const seen = new Set<string>();
  for (const { path, until } of data) {
    if (until !== undefined) continue;
    if (seen.has(path)) {
      throw new LoadError(
        "SourceUnreadable",
        `The Iceberg table at ${paths.folder} lists ${path} twice, and Iceberg leaves the rows of such a table undefined. Rewrite the file's partition, or load an earlier snapshot.`,
      );
    }
    seen.add(path);
  }
}

/** Where the file is. Throws for one that we cannot read. */
export function readableLocation(table: Table, { path, format, encrypted, content, blob }: Entry): string {
  if (encrypted) throw encryptedError(table);
  if (format === "PARQUET" || blob) return table.paths.require(path);
  const what = `has ${content === "data" ? "data" : "delete"} files in the format ${format.slice(0, 20)}, such as ${path}`;
  throw unsupportedIcebergError(table.paths.folder, what, "Set write.format.default to parquet, and rewrite its files");
}

function deleteFileOf(table: Table, entry: TimedEntry): DeleteFile {
  const { size, sequence, from, until, partition, equalityIds, dataFile, blob, records } = entry;
  for (const id of equalityIds ?? []) {
    const type = table.schemas.pathTo(id)?.at(-1)?.type;
    if (type && isPrimitive(type) && type.is !== "variant") continue;
    const what = `has equality deletes on the field with id ${id}, which is no single value in any of its schemas`;
    throw unsupportedIcebergError(table.paths.folder, what, "Compact it, so that those deletes are applied");
  }
  const isBound = dataFile === undefined && !(equalityIds && partition.isWholeTable);
  return {
    location: readableLocation(table, entry),
    size,
    sequence,
    from,
    until,
    partition: isBound ? partition.key : undefined,
    equalityIds,
    vector: blob && { ...blob, rows: records },
  };
}
