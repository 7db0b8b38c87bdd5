import { z } from "zod";
import { LoadError } from "../../errors.ts";
import { sourceChanged } from "../../storage/location.ts";
import type { Storage, StoredFile } from "../../storage/storage.ts";
import type { Batch, ReadRequest, Split } from "../format.ts";
import { type ParquetFooter, readFooter, unreadableParquetError } from "../parquet/footer.ts";
import { readParquetRows } from "../parquet/rows.ts";
import { cutTableFiles, type RowRange, rowRange } from "../parquet/splitting.ts";
import type { OutputField } from "../parquet/table-type.ts";
import { type DeltaDataFile, deletionVector, partitionValues } from "./actions.ts";
import { readDeletionVector } from "./deletion-vector.ts";
import { partitionValueToJson } from "./partition-value.ts";
import { type DeltaField, parseTableFields, type TableDefinition, tableDefinition } from "./table-schema.ts";

const CHANGE_TYPE = "_change_type";
const REMOVAL_CHANGE_TYPES = ["delete", "update_preimage"];

const rowSelection = z.object({
  /** The rows to skip. */
  vector: deletionVector.optional(),
  /** When set, only the rows in this deletion vector are read. */
  within: deletionVector.optional(),
  /** "removed": the rows left the table. "feed": each row has its own `_change_type`. Absent: the rows were added. */
  change: z.enum(["removed", "feed"]).optional(),
});
const detailSchema = rowSelection.extend({
  size: z.number(),
  partitionValues: partitionValues.optional(),
  range: rowRange.optional(),
});

/** A data file, and which of its rows to read. In an incremental load, `order` is the commit that changed them. */
export interface FileSelection extends DeltaDataFile, Omit<z.output<typeof rowSelection>, "vector"> {
  order?: number;
}

/** Plans the splits. It opens only a small sample of the files, and those large enough to be split. */
export async function planDeltaSplits(
  storage: Storage,
  root: string,
  all: FileSelection[],
  splitBytes: (total: number) => number,
): Promise<Split[]> {
  const selections: (FileSelection & StoredFile)[] = [];
  for (const selection of all)
    selections.push({ ...selection, size: selection.size ?? (await sizeOf(storage, selection.location)) });

  const splits: Split[] = [];
  for await (const { file: selection, bytes, pieces } of cutTableFiles(storage, selections, splitBytes)) {
    const { location: file, size, records, partitionValues, vector, within, change, order } = selection;
    const detail = {
      size,
      vector,
      within,
      change,
      partitionValues: Object.keys(partitionValues ?? {}).length > 0 ? partitionValues : undefined,
    };
    if (!pieces) {
      const rows = records === undefined || within ? undefined : records - (vector?.cardinality ?? 0);
      splits.push({ file, bytes, rows, order, detail });
      continue;
    }
    const keep = await readRowFilter(storage, root, selection, pieces.rows);
    for (const { bytes, ...range } of pieces.ranges) {
      splits.push({ file, bytes, rows: countKept(range, keep), order, detail: { ...detail, range } });
    }
  }
  return splits;
}

async function sizeOf(storage: Storage, location: string): Promise<number> {
  const file = await storage.stat(location);
  if (!file) throw sourceChanged({ location, size: 0 }, "gone");
  return file.size;
}

/** Reads a selection's deletion vectors into a test of whether to keep a row. Undefined when all rows are kept. */
async function readRowFilter(
  storage: Storage,
  root: string,
  { vector, within }: Pick<FileSelection, "vector" | "within">,
  rows: number,
) {
  const [dropped, taken] = await Promise.all(
    [vector, within].map((each) => each && readDeletionVector(storage, root, each, rows)),
  );
  return dropped || taken ? (position: number) => !dropped?.has(position) && (taken?.has(position) ?? true) : undefined;
}

function countKept({ start, end }: RowRange, keep: ((position: number) => boolean) | undefined): number {
  let count = end - start;
  if (keep) for (let position = start; position < end; position++) if (!keep(position)) count--;
  return count;
}

/** Caches the parsed schema, so that it is parsed once for each plan and not for each file. */
const parsedLayouts = new WeakMap<object, { table: TableDefinition; fields: DeltaField[] }>();

export async function* readDeltaSplit({ layout, split, ...request }: ReadRequest): AsyncIterable<Batch> {
  const key: object = Object(layout);
  const known = parsedLayouts.get(key) ?? {
    table: tableDefinition.parse(layout),
    fields: parseTableFields(tableDefinition.parse(layout)),
  };
  parsedLayouts.set(key, known);
  const { table, fields } = known;
  const { size, range, vector, within, change, partitionValues = {} } = detailSchema.parse(split.detail);
  const footer = await readFooter(request.storage, { location: split.file, size });
  const keep = await readRowFilter(request.storage, table.root, { vector, within }, footer.rows);
  const changeColumn = change === "feed" ? footer.columns.find(({ name }) => name === CHANGE_TYPE) : undefined;
  if (change === "feed" && !changeColumn)
    throw unreadableParquetError(footer.file, `it is in the change feed, but has no ${CHANGE_TYPE}`);

  const batches = readParquetRows({
    ...request,
    footer,
    keep,
    range: range ?? { start: 0, end: footer.rows },
    outputs: fields.map((field) => outputField(field, table, footer, partitionValues)),
    change: changeColumn && { column: changeColumn, removals: REMOVAL_CHANGE_TYPES },
  });
  for await (const batch of batches) {
    if (change === "removed") for (const row of batch.rows) row.deleted = true;
    yield batch;
  }
}

function outputField(
  { name, physicalName, type, find }: DeltaField,
  table: TableDefinition,
  footer: ParquetFooter,
  values: Record<string, string | null>,
): OutputField {
  const same = (a: string, b: string) => a.toLowerCase() === b.toLowerCase();
  if (!table.partitionColumns.some((column) => same(column, name))) {
    try {
      return { name, type, column: find(footer.columns) };
    } catch (error) {
      throw error instanceof RangeError ? unreadableParquetError(footer.file, error.message) : error;
    }
  }
  const constant = partitionValueToJson(Object.entries(values).find(([key]) => same(key, physicalName))?.[1], type);
  if (constant !== undefined) return { name, constant };
  throw new LoadError(
    "SourceUnreadable",
    `The log gives ${footer.file.location} a value for "${name}" that is not of the type ${type.is}.`,
  );
}
