import { digest } from "../../../crds/indexload.ts";
import { LoadError } from "../../errors.ts";
import { otherCrsWarning } from "../crs.ts";
import type { Format, PinRequest, PinResult } from "../format.ts";
import { tableFields } from "../parquet/declared-fields.ts";
import { isWgs84 } from "../parquet/geometry/columns.ts";
import { changedRows, type FileSelection } from "./changes.ts";
import { FileColumns } from "./columns.ts";
import { findCurrentMetadata } from "./current-metadata.ts";
import { sortEntries } from "./files.ts";
import { filesOf, historyOf } from "./history.ts";
import { type DeleteFile, type Layout, layoutSchema } from "./layout.ts";
import { encryptedError } from "./manifests.ts";
import { requireSameMapping } from "./mapping-change.ts";
import type { Snapshot, TableMetadata } from "./metadata.ts";
import { pathsOf } from "./paths.ts";
import { planSplits } from "./plan-splits.ts";
import { commitsSince, type IcebergPosition, icebergPosition, positionAt } from "./position.ts";
import { parseLayout, readIcebergSplit } from "./read-split.ts";
import { Schemas } from "./schema.ts";
import { chooseSnapshot } from "./snapshots.ts";
import type { Table } from "./table.ts";
import type { IcebergType } from "./types.ts";

/** Where a table may be told to write its data files, in place of its own folder. */
const DATA_FOLDER_PROPERTIES = ["write.data.path", "write.object-storage.path", "write.folder-storage.path"];

export const iceberg: Format = {
  async pin({ storage, spec, root, table: named, splitBytes, since, like }) {
    const { metadata, warnings } = await findCurrentMetadata(storage, root);
    const { snapshot, position } = like ? pinnedBefore(metadata, like) : pinnedNow(metadata, spec.snapshot);
    const paths = await pathsOf(storage, metadata, snapshot, named !== undefined);
    const others = metadata.schemas.map(({ fields }) => fields);
    const table = { storage, metadata, paths, schemas: new Schemas(paths.folder, position.fields, others) };
    if (metadata.properties["encryption.key-id"]) throw encryptedError(table);

    const from = icebergPosition.safeParse(since).data;
    const { selections, layout, changes } = await (from
      ? selectChanges(table, snapshot, position, from)
      : selectAll(table, snapshot, position, like && layoutSchema.parse(like.layout)));
    const { fields } = table.schemas;
    const dataFolders = DATA_FOLDER_PROPERTIES.flatMap((name) => paths.find(metadata.properties[name] ?? "") ?? []);
    return {
      layout,
      position,
      changes,
      version: position.version,
      snapshot: position.snapshot,
      folders: [paths.folder, ...dataFolders.map((folder) => folder.replace(/\/+$/, ""))],
      columns: fields.map(({ name }) => name),
      declared: tableFields(new FileColumns([]).tableFields(fields)),
      detected: [],
      warnings: [
        ...warnings,
        ...fields
          .filter(({ type }) => hasOtherCrs(type, metadata))
          .map(({ name }) => otherCrsWarning(`The column "${name}"`)),
      ],
      splits: await planSplits(table, layout, selections, splitBytes),
    };
  },
  read: readIcebergSplit,
  async columnTypes(_storage, { layout }) {
    const fields = new FileColumns([]).tableFields(parseLayout(layout).schemas.fields);
    return (await import("../parquet/sql-types.ts")).tableTypes(fields);
  },
};

interface Pinned {
  snapshot: Snapshot | undefined;
  position: IcebergPosition;
}

function pinnedNow(metadata: TableMetadata, wanted: string | undefined): Pinned {
  const { snapshot, schema } = chooseSnapshot(metadata, wanted);
  return { snapshot, position: positionAt(metadata, snapshot, schema) };
}

/** The table may have had commits, or a new schema, since the run first pinned it. */
function pinnedBefore(metadata: TableMetadata, like: NonNullable<PinRequest["like"]>): Pinned {
  const position = icebergPosition.parse(like.position);
  const snapshot = metadata.snapshots.get(position.snapshot ?? "");
  if (snapshot || position.snapshot === null) return { snapshot, position };
  throw new LoadError(
    "SourceChanged",
    `Snapshot ${position.snapshot} left ${metadata.location} while the run was being planned. Start a new run.`,
  );
}

interface Selected extends Pick<PinResult, "changes"> {
  selections: FileSelection[];
  layout: Layout;
}

/** `given` is the layout of the run's changes, whose last state is this snapshot. */
async function selectAll(
  table: Table,
  snapshot: Snapshot | undefined,
  position: IcebergPosition,
  given: Layout | undefined,
): Promise<Selected> {
  const { data, shared } = await sortEntries(table, await filesOf(table, snapshot));
  const layout = given ?? layoutOf(table, position, shared, 0);
  const rows = { at: layout.last };
  return { layout, selections: data.map((file) => ({ file, rows })) };
}

async function selectChanges(
  table: Table,
  snapshot: Snapshot | undefined,
  position: IcebergPosition,
  from: IcebergPosition,
): Promise<Selected> {
  const { start, commits, lag } = commitsSince(table, from, snapshot);
  await requireSameMapping(table, from, start);
  const history = await historyOf(table, start, commits);
  const files = await sortEntries(table, history.entries);
  return {
    layout: layoutOf(table, position, files.shared, history.last),
    selections: changedRows(files, history),
    changes: { lag, fromVersion: from.version, fromSnapshot: from.snapshot },
  };
}

function layoutOf({ paths, schemas }: Table, position: IcebergPosition, shared: DeleteFile[], last: number): Layout {
  const { tableId, snapshot, fields, nameMapping } = position;
  const otherSchemas = schemas.othersFor([...new Set(shared.flatMap(({ equalityIds = [] }) => equalityIds))]);
  const id = digest(JSON.stringify([paths.folder, tableId, snapshot, fields, otherSchemas, nameMapping]));
  return { folder: paths.folder, id, fields, otherSchemas, nameMapping, sharedDeletes: shared, last };
}

function hasOtherCrs(type: IcebergType, metadata: TableMetadata): boolean {
  if (type.is === "struct") return type.fields.some((field) => hasOtherCrs(field.type, metadata));
  if (type.is === "array") return hasOtherCrs(type.element, metadata);
  if (type.is === "map") return hasOtherCrs(type.value, metadata);
  return type.is === "geometry" && !isWgs84(type.crs, new Map(Object.entries(metadata.properties)));
}
