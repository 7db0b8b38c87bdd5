import { type ConvertedRow, rowConverter } from "../document/document.ts";
import type { Change } from "../document/order.ts";
import type { BatchReader } from "../source/blocks.ts";
import type { Batch, Row, Split } from "../source/format.ts";
import { readSplit } from "../source/source.ts";
import type { Storage } from "../storage/storage.ts";
import type { LoadPlan } from "../store/plan.ts";
import type { SourceLocation } from "./load-context.ts";
import { ROW_OUTCOME, RowOutcomes } from "./row-outcomes.ts";

const NO_BODY = Buffer.from("{}");

export type LoadRow = ConvertedRow &
  Pick<Change, "replace" | "replacesUpTo"> & {
    /** A later change to its id is in the same run, so it is not sent. */
    superseded?: boolean;
    /** When it changed, where that is not its split's `order`. */
    order?: number;
  };

export function readBatches(
  storage: Storage,
  { format, layout, columns, document, batchBytes }: LoadPlan,
  split: Split,
  cursor?: unknown,
): AsyncIterable<Batch> {
  return readSplit(format, { storage, layout, split, cursor, columns, textColumn: document.jsonField, batchBytes });
}

/** Reads the source's rows, transforms them, and converts them to documents. */
export function documentReader(source: SourceLocation, plan: LoadPlan): BatchReader<LoadRow> {
  let convert: BatchConverter | undefined;
  return {
    async *read(split, from) {
      if (split.deletes) {
        const common = { file: split.file, text: NO_BODY, body: NO_BODY, deleted: true };
        yield { items: split.deletes.map((each) => ({ ...common, ...each })), cursor: undefined, fraction: 1 };
        return;
      }
      convert ??= await converterOf(source, plan);
      const outcomes = split.fates === undefined ? undefined : new RowOutcomes(split.fates);
      for await (const { rows, cursor, fraction, orderOf, ...changed } of readBatches(
        source.storage,
        plan,
        split,
        from,
      )) {
        const kept = outcomes ? rows.filter(({ number }) => outcomes.of(number) !== ROW_OUTCOME.dropped) : rows;
        const items: LoadRow[] = await convert(split.file, kept);
        if (outcomes) for (const item of items) applyOutcome(item, outcomes.of(item.row), split);
        addOrders(items, orderOf);
        addChangedValues(items[0], changed);
        yield { items, cursor, fraction };
      }
    },
    bytesOf: plan.transform ? (row) => Math.max(bytesRead(row), row.error ? 0 : row.body.length) : bytesRead,
  };
}

function addOrders(rows: LoadRow[], orderOf: Batch["orderOf"]): void {
  if (orderOf) for (const row of rows) row.order = orderOf(row.row);
}

function addChangedValues(row: LoadRow | undefined, { nonFinite, zeroPadded }: Partial<Batch>): void {
  if (row && nonFinite) row.nonFinite = nonFinite + (row.nonFinite ?? 0);
  if (row && zeroPadded) row.zeroPadded = zeroPadded;
}

function bytesRead({ text, columns }: LoadRow): number {
  return text.length + (columns?.length ?? 0);
}

type BatchConverter = (file: string, rows: Row[]) => ConvertedRow[] | Promise<ConvertedRow[]>;

async function converterOf(source: SourceLocation, { document, transform }: LoadPlan): Promise<BatchConverter> {
  if (transform === undefined) {
    const convert = rowConverter(document);
    return (file, rows) => rows.map((row) => convert(file, row));
  }
  const plan = (await import("../transform/plan.ts")).transformPlan.parse(transform);
  const tables = await (await import("./lookup-tables.ts")).tablesOf(source, plan);
  return (await import("../transform/converter.ts")).transformingConverter(plan, tables, document);
}

function applyOutcome(row: LoadRow, outcome: number, { replacesUpTo }: Split): void {
  row.superseded = outcome === ROW_OUTCOME.superseded;
  row.replace = outcome === ROW_OUTCOME.replaces;
  row.replacesUpTo = replacesUpTo?.[row.row];
  // A delete stands for all the removed rows of its document.
  if (row.deleted) row.version = row.replacesUpTo ?? row.version;
}
