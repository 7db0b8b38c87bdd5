import type { ParquetColumn } from "../parquet/schema.ts";
import { mapFooters } from "../parquet/splitting.ts";
import { cannotFollowError } from "../position.ts";
import { readableLocation } from "./files.ts";
import { filesOf } from "./history.ts";
import type { Snapshot } from "./metadata.ts";
import { mappedIds, type NameMapping, nameMappingOf, parseNameMapping } from "./name-mapping.ts";
import type { IcebergPosition } from "./position.ts";
import { parseFields } from "./schema.ts";
import { correctSizes } from "./sizes.ts";
import type { Table } from "./table.ts";
import type { IcebergField, IcebergType } from "./types.ts";

interface Reading {
  mapping: NameMapping;
  /** Of the schema's fields. */
  ids: Set<number>;
}

/**
 * A file with no field ids may have a column that the table has only now gained, or mapped anew. Its rows then change with no
 * commit. Many tables have a name mapping and no such file, so only the footers can tell.
 */
export async function requireSameMapping(table: Table, from: IcebergPosition, start: Snapshot | undefined) {
  const { storage, metadata, paths, schemas } = table;
  if (from.nameMapping === undefined || !start) return;
  const readingOf = (mapping: string | undefined, fields: IcebergField[]): Reading => ({
    mapping: parseNameMapping(paths.folder, mapping) ?? [],
    ids: new Set(idsIn({ is: "struct", fields })),
  });
  const before = readingOf(from.nameMapping, parseFields(paths.folder, from.fields));
  const now = readingOf(nameMappingOf(metadata), schemas.fields);
  if (from.nameMapping === nameMappingOf(metadata) && [...now.ids].every((id) => before.ids.has(id))) return;

  const changed = (why: string) => cannotFollowError(paths.folder, "SchemaChanged", why);
  if (start["snapshot-id"] !== from.snapshot)
    throw changed("its name mapping or columns changed, and the files that this may have altered have expired");
  const files = (await filesOf(table, start))
    .filter(({ content }) => content === "data")
    .map((entry) => ({ location: readableLocation(table, entry), size: entry.size }));
  await correctSizes(storage, files);
  await mapFooters(storage, files, ({ columns }, { location }) => {
    const [old, present] = [columnsByName(columns, before), columnsByName(columns, now)];
    const column = [...old.keys(), ...present.keys()].find((each) => old.get(each) !== present.get(each));
    if (!column) return;
    throw changed(
      `its name mapping now reads the column "${column.name}" of ${location} differently, and that alters rows that no commit names`,
    );
  });
}

/** The columns that are read, and found by their names, each with its field's id. */
function columnsByName(columns: ParquetColumn[], { mapping, ids }: Reading): Map<ParquetColumn, number> {
  return new Map([...mappedIds(columns, mapping)].filter(([{ fieldId }, id]) => fieldId === undefined && ids.has(id)));
}

function idsIn(type: IcebergType): number[] {
  if (type.is === "struct") return type.fields.flatMap((field) => [field.id, ...idsIn(field.type)]);
  if (type.is === "array") return idsIn(type.element);
  return type.is === "map" ? [...idsIn(type.key), ...idsIn(type.value)] : [];
}
