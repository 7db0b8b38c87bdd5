import { z } from "zod";
import { cannotFollowError, snapshotPosition } from "../position.ts";
import type { Schema, Snapshot, TableMetadata } from "./metadata.ts";
import { nameMappingOf } from "./name-mapping.ts";
import { parseFields } from "./schema.ts";
import { ancestorsOf } from "./snapshots.ts";
import type { Table } from "./table.ts";
import type { IcebergField, IcebergType } from "./types.ts";

export const icebergPosition = snapshotPosition.extend({
  tableId: z.string().optional(),
  fields: z.array(z.unknown()),
  nameMapping: z.string().optional(),
});
export type IcebergPosition = z.output<typeof icebergPosition>;

export function positionAt(metadata: TableMetadata, snapshot: Snapshot | undefined, schema: Schema): IcebergPosition {
  return {
    tableId: metadata.uuid,
    // Version 1 has no sequence numbers. A snapshot's own time may be before its parent's, if writers' clocks differ.
    version: ancestorsOf(metadata, snapshot).reduce((latest, each) => Math.max(latest, each["timestamp-ms"]), 0),
    snapshot: snapshot?.["snapshot-id"] ?? null,
    schemaId: schema["schema-id"],
    fields: schema.fields,
    nameMapping: nameMappingOf(metadata),
  };
}

/** The snapshot that has the rows of a position, and the commits from there to `target`, oldest first. */
export function commitsSince(
  table: Table,
  from: IcebergPosition,
  target: Snapshot | undefined,
): { start: Snapshot | undefined; commits: Snapshot[]; lag: number } {
  const { metadata, paths } = table;
  if (from.tableId !== undefined && from.tableId !== metadata.uuid) {
    const why = "it is not the table that was loaded, but a new one in its place";
    throw cannotFollowError(paths.folder, "TableReplaced", why);
  }
  const line = ancestorsOf(metadata, target).reverse();
  const at = line.findIndex((each) => each["snapshot-id"] === from.snapshot);
  const [oldest] = line;
  // A compaction has the same rows as its parent, so it can stand in for one that has expired.
  const standsIn = oldest?.summary?.operation === "replace" && oldest["parent-snapshot-id"] === from.snapshot;
  if (from.snapshot !== null && at < 0 && !standsIn) throw lostError(table, from.snapshot, "was loaded");
  const start = from.snapshot === null ? undefined : line[Math.max(0, at)];
  const since = new Set([from.snapshot, ...line.slice(at + 1).map((each) => each["snapshot-id"])]);
  for (const { snapshot } of from.begun ?? [])
    if (snapshot !== null && !since.has(snapshot)) throw lostError(table, snapshot, "a run has written rows of");
  requireSameDocuments(table, from);
  return { start, commits: line.slice(start ? Math.max(0, at) + 1 : 0), lag: line.length - at - 1 };
}

function lostError({ metadata, paths }: Table, id: string, role: string): Error {
  const fate = metadata.snapshots.has(id)
    ? "is not known to come before the one to load: the table was rolled back or replaced, source.snapshot is on another branch, or a snapshot between them has expired"
    : "has expired, or was rolled back and removed";
  return cannotFollowError(paths.folder, "HistoryGone", `snapshot ${id}, which ${role}, ${fate}`);
}

/** Throws if a row that no commit has touched would now give another document than the index has. */
function requireSameDocuments({ metadata, paths, schemas }: Table, from: IcebergPosition): void {
  const begun = metadata.schemas.filter((each) => from.begun?.some(({ schemaId }) => schemaId === each["schema-id"]));
  const earlier = [from, ...begun].map(({ fields }) => parseFields(paths.folder, fields));
  const change = earlier.map((fields) => changeInFields(fields, schemas.fields, "")).find(Boolean);
  if (change)
    throw cannotFollowError(paths.folder, "SchemaChanged", `${change}, and that alters rows that no commit names`);
}

function changeInFields(old: IcebergField[], now: IcebergField[], prefix: string): string | undefined {
  const [oldById, nowById] = [old, now].map((fields) => new Map(fields.map((field) => [field.id, field])));
  const defaulted = now.find(({ id, initial }) => !oldById?.has(id) && initial !== undefined);
  if (defaulted) return `the column "${prefix}${defaulted.name}" was added with a default`;
  for (const { id, name, type, initial } of old) {
    const [field, path] = [nowById?.get(id), prefix + name];
    if (field?.name !== name) return `the column "${path}" was ${field ? "renamed" : "dropped"}`;
    const inType = changeInType(type, field.type, path);
    if (inType) return inType;
    // A struct's default has its members in it, and those are compared by themselves.
    const isSame = type.is === "struct" ? !initial === !field.initial : initial === field.initial;
    if (!isSame) return `the default of the column "${path}" changed`;
  }
  return undefined;
}

/** A float that becomes a double gains digits, and a date that becomes a timestamp gains a time. */
function changeInType(old: IcebergType, now: IcebergType, path: string): string | undefined {
  if (old.is === "struct" && now.is === "struct") return changeInFields(old.fields, now.fields, `${path}.`);
  if (old.is === "array" && now.is === "array") return changeInType(old.element, now.element, path);
  if (old.is === "map" && now.is === "map")
    return changeInType(old.key, now.key, path) ?? changeInType(old.value, now.value, path);
  const isSame = old.is === "decimal" && now.is === "decimal" ? old.scale === now.scale : old.is === now.is;
  return isSame || old.is === "void" ? undefined : `the type of the column "${path}" changed`;
}
