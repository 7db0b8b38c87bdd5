import { LoadError } from "../../errors.ts";
import type { Batch, ReadRequest } from "../format.ts";
import { type ParquetFooter, readFooter, unreadableParquetError } from "../parquet/footer.ts";
import { readParquetRows } from "../parquet/rows.ts";
import type { OutputField } from "../parquet/table-type.ts";
import { FileColumns } from "./columns.ts";
import { makeRoomFor } from "./delete-cache.ts";
import { DeleteIndex } from "./delete-index.ts";
import { type DeletedRows, NEVER, type OpenRange } from "./deleted-rows.ts";
import { applyEqualityDeletes } from "./equality-deletes.ts";
import { type DeleteFile, layoutSchema, type SplitDetail, splitDetail } from "./layout.ts";
import { parseNameMapping } from "./name-mapping.ts";
import { applyPositionDeletes } from "./position-deletes.ts";
import { Schemas } from "./schema.ts";
import type { IcebergField } from "./types.ts";

type ParsedLayout = OpenRange["table"] & { deletes: DeleteIndex };

/** A layout is parsed once for each plan, and not for each split. */
const parsedLayouts = new WeakMap<object, ParsedLayout>();

export function parseLayout(layout: unknown): ParsedLayout {
  const key: object = Object(layout);
  let parsed = parsedLayouts.get(key);
  if (!parsed) {
    const { id, folder, fields, otherSchemas, nameMapping, sharedDeletes } = layoutSchema.parse(layout);
    parsed = {
      id,
      schemas: new Schemas(folder, fields, otherSchemas),
      nameMapping: parseNameMapping(folder, nameMapping),
      deletes: new DeleteIndex(sharedDeletes),
    };
    parsedLayouts.set(key, parsed);
  }
  return parsed;
}

/** Throws if the table's fields cannot be found in the file. */
export function outputsOf({ file }: ParquetFooter, columns: FileColumns, fields: IcebergField[]): OutputField[] {
  try {
    return columns.outputs(fields);
  } catch (error) {
    throw error instanceof RangeError ? unreadableParquetError(file, error.message) : error;
  }
}

export async function* readIcebergSplit({ layout, split, ...request }: ReadRequest): AsyncIterable<Batch> {
  const [table, detail] = [parseLayout(layout), splitDetail.parse(split.detail)];
  const { storage, cursor } = request;
  const footer = await readFooter(storage, { location: split.file, size: detail.size });
  if (footer.rows !== (detail.records ?? footer.rows)) {
    throw new LoadError(
      "RowCountMismatch",
      `${split.file} has ${footer.rows} rows, but its table says ${detail.records}. Check it for damage.`,
    );
  }
  const columns = new FileColumns(footer.columns, table.nameMapping, detail.partitionValues);
  const outputs = outputsOf(footer, columns, table.schemas.fields);
  const range = detail.range ?? { start: 0, end: footer.rows };
  const left = { start: typeof cursor === "number" ? cursor : range.start, end: range.end };
  const open = { storage, table, footer, columns, path: detail.deletes?.path ?? split.file, range: left };
  const selected = await selectRows(open, table.deletes, detail);
  if (!selected) {
    yield { rows: [], cursor: undefined, fraction: 1 };
    return;
  }
  for await (const batch of readParquetRows({ ...request, footer, outputs, range, keep: selected.keep })) {
    if (detail.removed) for (const row of batch.rows) row.deleted = true;
    yield selected.orderOf ? { ...batch, orderOf: selected.orderOf } : batch;
  }
}

interface SelectedRows {
  keep?: ((position: number) => boolean) | undefined;
  orderOf?: Batch["orderOf"];
}

/** Undefined when it is plain that no row is selected, as for most files when a commit adds equality deletes. */
async function selectRows(open: OpenRange, index: DeleteIndex, detail: SplitDetail): Promise<SelectedRows | undefined> {
  const { deletes: target, at, notAt, dropped, removed } = detail;
  if (target) makeRoomFor(open.table.id, target.partition);
  const needsChange = notAt !== undefined && dropped === undefined;
  const changed = target && notAt !== undefined ? await deletedBy(open, index.onlyIn(target, notAt, at)) : undefined;
  if (needsChange && !changed) return undefined;
  const absent = target && (await deletedBy(open, [...index.inForce(target, at)]));
  const { start } = open.range;
  const has = (rows: DeletedRows | undefined, position: number) =>
    rows !== undefined && rows[position - start] !== NEVER;
  const keep = (position: number) => !has(absent, position) && (!needsChange || has(changed, position));
  if (needsChange && !changed?.some((_, offset) => keep(start + offset))) return undefined;
  // A position delete file may be older than the commit that brings it into force, by dropping a deletion vector.
  const orderOf = (number: number) => Math.min(Math.max(at + 1, changed?.[number - 1 - start] ?? 0), dropped ?? NEVER);
  return { keep: absent || needsChange ? keep : undefined, orderOf: removed && changed ? orderOf : undefined };
}

/** Undefined when these files delete no row of the range. */
async function deletedBy(open: OpenRange, files: DeleteFile[]): Promise<DeletedRows | undefined> {
  if (files.length === 0) return undefined;
  const deleted = new Uint32Array(open.range.end - open.range.start).fill(NEVER);
  const byValue = files.filter(({ equalityIds }) => equalityIds);
  const byPosition = files.filter(({ equalityIds }) => !equalityIds);
  await applyPositionDeletes(open, byPosition, deleted);
  await applyEqualityDeletes(open, byValue, deleted);
  return deleted.some((state) => state !== NEVER) ? deleted : undefined;
}
