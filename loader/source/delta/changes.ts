import { z } from "zod";
import type { Storage, StoredFile } from "../../storage/storage.ts";
import { cannotFollowError } from "../position.ts";
import type { DeltaDataFile } from "./actions.ts";
import { readActions } from "./log-file.ts";
import { commitsBetween, type DeltaLogListing } from "./log-segment.ts";
import { isCompatibleSchemaChange } from "./schema-changes.ts";
import { toDataFile } from "./snapshot.ts";
import type { FileSelection } from "./splits.ts";
import { tableDefinition } from "./table-schema.ts";

export const tablePosition = z.object({ tableId: z.string(), version: z.number(), definition: tableDefinition });
export type TablePosition = z.output<typeof tablePosition>;

/** A name can come to mean a copy of the table, which has its id and may have other commits. */
export function requireSameFolder({ definition: from }: TablePosition, { definition: to }: TablePosition): void {
  if (from.root !== to.root)
    throw cannotFollowError(to.root, "TableReplaced", `the table that was loaded under this name was at ${from.root}`);
}

/** The rows added and removed between two positions. Each selection's `order` is its commit's version. */
export async function changesBetween(
  storage: Storage,
  log: DeltaLogListing,
  from: TablePosition,
  to: TablePosition,
): Promise<FileSelection[]> {
  const { root } = log;
  if (from.tableId !== to.tableId)
    throw cannotFollowError(root, "TableReplaced", "it is not the table that was loaded, but a new one in its place");
  if (to.version < from.version)
    throw cannotFollowError(
      root,
      "TableReplaced",
      `version ${from.version} was loaded, and this is the earlier ${to.version}`,
    );
  if (!isCompatibleSchemaChange(from.definition, to.definition)) {
    throw cannotFollowError(
      root,
      "SchemaChanged",
      "a column was dropped, renamed or retyped, or its partitioning changed, and that alters rows that no commit names",
    );
  }
  const commits = commitsBetween(log, from.version, to.version);
  if (!Array.isArray(commits))
    throw cannotFollowError(root, "HistoryGone", `commit ${commits.missing} is gone from its log`);

  const selections: FileSelection[] = [];
  for (const [at, commit] of commits.entries()) {
    for (const selection of await changesInCommit(storage, root, commit)) {
      if (!selection.partitionValues && to.definition.partitionColumns.length > 0) {
        throw cannotFollowError(
          root,
          "HistoryGone",
          `its log does not give the partition values of ${selection.location}`,
        );
      }
      selections.push({ ...selection, order: from.version + 1 + at });
    }
  }
  return selections;
}

async function changesInCommit(storage: Storage, root: string, commit: StoredFile): Promise<FileSelection[]> {
  const [added, removed, feed] = [
    new Map<string, DeltaDataFile>(),
    new Map<string, DeltaDataFile>(),
    new Map<string, DeltaDataFile>(),
  ];
  const record = (files: Map<string, DeltaDataFile>, file: DeltaDataFile) => files.set(file.location, file);
  for await (const actions of readActions(storage, commit)) {
    for (const { add, remove, cdc } of actions) {
      if (cdc) record(feed, toDataFile(root, cdc));
      // Skip actions with dataChange false, such as compaction's, which only move rows between files.
      if (add && add.dataChange !== false) record(added, toDataFile(root, add));
      if (remove && remove.dataChange !== false) record(removed, toDataFile(root, remove));
    }
  }
  if (feed.size > 0) return [...feed.values()].map((file) => ({ ...file, change: "feed" }));
  return [
    ...rowsOnlyIn(removed, added).map((selection) => ({ ...selection, change: "removed" as const })),
    ...rowsOnlyIn(added, removed),
  ];
}

/**
 * The rows that are in `files` but not in `others`. For a path in both, those are the rows that only the other's
 * deletion vector removes.
 */
function rowsOnlyIn(files: Map<string, DeltaDataFile>, others: Map<string, DeltaDataFile>): FileSelection[] {
  return [...files.values()].flatMap((file) => {
    const other = others.get(file.location);
    if (!other) return file;
    return other.vector
      ? { ...file, partitionValues: file.partitionValues ?? other.partitionValues, within: other.vector }
      : [];
  });
}
