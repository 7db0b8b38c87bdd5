import type { Format } from "../format.ts";
import { tableFields } from "../parquet/declared-fields.ts";
import { changesBetween, requireSameFolder, tablePosition } from "./changes.ts";
import { listDeltaLog } from "./log-segment.ts";
import { allowsColumnMapping, unsupportedDeltaError } from "./protocol.ts";
import { withRatified } from "./ratified-commits.ts";
import { rewrittenColumns } from "./schema-changes.ts";
import { type DeltaSnapshot, snapshotAt } from "./snapshot.ts";
import { planDeltaSplits, readDeltaSplit } from "./splits.ts";
import { parseTableFields, type TableDefinition, tableDefinition } from "./table-schema.ts";

export const delta: Format = {
  async pin({ storage, spec, root, table, splitBytes, since, like }) {
    const listed = await listDeltaLog(storage, root);
    const log = table?.ratified ? await withRatified(storage, listed, table.ratified) : listed;
    const version = like ? tablePosition.parse(like.position).version : (spec.version ?? log.latest);
    const from = tablePosition.safeParse(since).data;
    const snapshot = await snapshotAt(storage, log, version, !from);
    const layout = tableDefinitionOf(root, snapshot);
    const position = { tableId: snapshot.metadata.id, version, definition: layout };
    if (from && table) requireSameFolder(from, position);
    const changes = from ? await changesBetween(storage, log, from, position) : [];
    return {
      layout,
      version,
      position,
      folders: [root],
      columns: parseTableFields(layout).map(({ name }) => name),
      declared: tableFields(parseTableFields(layout)),
      changes: from && { lag: version - from.version, fromVersion: from.version },
      rewritten: from && rewrittenColumns(from.definition, layout),
      detected: changes.some(({ change }) => change === "feed") ? ["change data feed"] : [],
      splits: await planDeltaSplits(storage, root, from ? changes : snapshot.files, splitBytes),
    };
  },
  read: readDeltaSplit,
  async columnTypes(_storage, { layout }) {
    return (await import("../parquet/sql-types.ts")).tableTypes(parseTableFields(tableDefinition.parse(layout)));
  },
};

function tableDefinitionOf(root: string, { protocol, metadata }: DeltaSnapshot): TableDefinition {
  const mode = allowsColumnMapping(protocol) ? metadata.configuration?.["delta.columnMapping.mode"] : undefined;
  const mapping = tableDefinition.shape.mapping.safeParse(mode?.toLowerCase() ?? "none").data;
  if (!mapping)
    throw unsupportedDeltaError(root, `uses the column mapping mode "${mode}", which IndexLoad cannot read`);
  return { root, mapping, schema: metadata.schemaString, partitionColumns: metadata.partitionColumns ?? [] };
}
