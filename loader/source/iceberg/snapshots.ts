import { LoadError } from "../../errors.ts";
import { unreadableMetadataError } from "./errors.ts";
import type { Schema, Snapshot, TableMetadata } from "./metadata.ts";

const REFS_SHOWN = 10;

/**
 * The snapshot that an id, a branch or a tag names, which is none for a table that was never written to. An id or a tag
 * is read with the schema of its time, and a branch with the table's.
 */
export function chooseSnapshot(
  metadata: TableMetadata,
  wanted = "main",
): { snapshot: Snapshot | undefined; schema: Schema } {
  const { file, snapshots, refs, schemas, currentSchema, currentSnapshot } = metadata;
  if (wanted === "main" && currentSnapshot === undefined) return { snapshot: undefined, schema: currentSchema };
  const byId = snapshots.has(wanted) ? { "snapshot-id": wanted, type: "id" } : undefined;
  const ref = wanted === "main" ? { "snapshot-id": currentSnapshot, type: "branch" } : (byId ?? refs.get(wanted));
  if (!ref) {
    const names = [...new Set(["main", ...refs.keys()])].slice(0, REFS_SHOWN).join(", ");
    throw new LoadError(
      "SnapshotNotFound",
      `${file} has no snapshot, branch or tag "${wanted}". It may have expired. Set source.snapshot to another, such as ${names}.`,
    );
  }
  const snapshot = snapshots.get(ref["snapshot-id"] ?? "");
  if (!snapshot) throw unreadableMetadataError(file, `it lacks the snapshot that ${wanted} names`);
  const schemaId = ref.type === "branch" ? undefined : (snapshot["schema-id"] ?? undefined);
  const schema = schemaId === undefined ? currentSchema : schemas.find((each) => each["schema-id"] === schemaId);
  if (!schema) throw unreadableMetadataError(file, `it lacks the schema of ${wanted}`);
  return { snapshot, schema };
}

/** The snapshot and those before it, newest first, as far back as they have not expired. */
export function ancestorsOf({ snapshots }: TableMetadata, snapshot: Snapshot | undefined): Snapshot[] {
  const found = new Set<Snapshot>();
  for (let each = snapshot; each && !found.has(each); each = snapshots.get(each["parent-snapshot-id"] ?? ""))
    found.add(each);
  return [...found];
}
