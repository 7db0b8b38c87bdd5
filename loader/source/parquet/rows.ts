import { isUtf8 } from "node:buffer";
import { MAX_DEPTH } from "../../json/limits.ts";
import type { Storage } from "../../storage/storage.ts";
import type { Batch, Row } from "../format.ts";
import { BATCH_BYTES, MAX_ROW_BYTES } from "../limits.ts";
import { type ParquetFooter, rowTooLargeError, unreadableParquetError } from "./footer.ts";
import { cursorBelow } from "./json/field-writer.ts";
import { JsonOutput, RowTooLarge, type WrittenRow } from "./json/json-output.ts";
import { holdsText } from "./json/leaves.ts";
import { objectWriter } from "./json/object-writer.ts";
import { wideRowWriter } from "./json/wide-rows.ts";
import { loadRows, type PageMemory, WIDE_COLUMNS } from "./pages/row-groups.ts";
import { type ParquetColumn, REPETITION } from "./schema.ts";
import type { OutputField } from "./table-type.ts";

const BATCH_ROWS = 20_000;

export interface ParquetRowsRequest {
  storage: Storage;
  footer: ParquetFooter;
  outputs: OutputField[];
  /** Row positions in the file, from 0. A batch's cursor is the position to resume from. */
  range: { start: number; end: number };
  cursor?: unknown;
  columns?: string[] | undefined;
  textColumn?: string | undefined;
  batchBytes?: number | undefined;
  keep?: ((position: number) => boolean) | undefined;
  /** A column of text that says what kind of change each row is, and the kinds that remove the row. */
  change?: { column: ParquetColumn; removals: string[] } | undefined;
  memory?: PageMemory;
}

/** Reads a range of a file's rows as JSON. */
export async function* readParquetRows(request: ParquetRowsRequest): AsyncIterable<Batch> {
  const { storage, footer, range, keep, memory, batchBytes = BATCH_BYTES } = request;
  let position = typeof request.cursor === "number" ? request.cursor : range.start;
  let batch = { rows: [] as Row[], nonFinite: 0 };
  let bytes = 0;

  /** Adds rows up to `end`, or up to the first that belongs to the next batch. */
  function fill({ next, skip, counts }: RowMaker, end: number): void {
    for (; position < end; position++) {
      if (keep?.(position) === false) {
        skip(end - position);
        continue;
      }
      if (bytes >= batchBytes || batch.rows.length >= BATCH_ROWS) return;
      const row = next(position + 1, end - position);
      const size = row.json.length + (row.text?.length ?? 0);
      if (size > MAX_ROW_BYTES) throw new RowTooLarge();
      batch.rows.push(row);
      batch.nonFinite += counts.nonFinite;
      bytes += size;
    }
  }

  async function* fullBatches(maker: RowMaker): AsyncIterable<Batch> {
    for await (const { rows } of loadRows(storage, footer, maker.cursors, { ...range, start: position }, memory)) {
      const end = position + rows;
      for (fill(maker, end); position < end; fill(maker, end)) {
        yield { ...batch, cursor: position, fraction: (position - range.start) / (range.end - range.start) };
        [batch, bytes] = [{ rows: [], nonFinite: 0 }, 0];
      }
    }
  }

  try {
    if (position < Math.min(range.end, footer.rows)) yield* fullBatches(rowMaker(request));
  } catch (error) {
    if (error instanceof RowTooLarge) throw rowTooLargeError(footer.file, position);
    throw error instanceof RangeError ? unreadableParquetError(footer.file, error.message) : error;
  }
  yield { ...batch, cursor: undefined, fraction: 1 };
}

/** Only its schema, or a value that holds JSON of its own, can make a field's JSON unfit to send. */
function needsNoCheck(output: OutputField): boolean {
  // Every variant has a child of this name, whether the file or the table says that it is one.
  const fits = ({ children }: ParquetColumn, depth: number): boolean =>
    depth < MAX_DEPTH / 2 && children.every((child) => child.name !== "metadata" && fits(child, depth + 1));
  return !output.name.startsWith("_") && ("constant" in output || !output.column || fits(output.column, 1));
}

type RowMaker = ReturnType<typeof rowMaker>;

function rowMaker({ outputs, columns, textColumn, change }: ParquetRowsRequest) {
  const wanted = outputs.filter(({ name }) => !columns || columns.includes(name));
  const named = wanted.find(({ name }) => name === textColumn);
  const text = named && "column" in named && named.column?.repetition !== REPETITION.repeated ? named : undefined;
  const texts = text?.column && holdsText(text.column, text.type) ? cursorBelow(text.column) : undefined;
  const kinds = change && cursorBelow(change.column);
  const object = objectWriter(wanted.filter((output) => !texts || output !== text));
  const out = new JsonOutput();
  const writeWide = object.cursors.length > WIDE_COLUMNS ? wideRowWriter(object, out) : undefined;
  /** Of the latest row. */
  const counts = { nonFinite: 0 };
  const cursors = [...object.cursors, texts, kinds].filter((cursor) => cursor !== undefined);

  const isSimple = !texts && wanted.every(needsNoCheck);

  function writeOne(): WrittenRow {
    out.beginRow();
    object.write(out);
    return { json: out.endRow(), nonFinite: out.nonFinite, error: out.error };
  }

  /** `loaded` is how many rows the cursors hold, from this one on. */
  function next(number: number, loaded: number): Row {
    const { json, nonFinite, error } = writeWide ? writeWide(loaded) : writeOne();
    counts.nonFinite = nonFinite;
    const checked = isSimple && isUtf8(json) ? json : undefined;
    const row: Row = { number, json, checked, text: texts?.takeBytes(), error };
    if (kinds) row.deleted = change.removals.includes(String(kinds.takeBytes()));
    return row;
  }

  function skip(loaded: number): void {
    if (writeWide) next(0, loaded);
    else for (const cursor of cursors) cursor.skip(0);
  }

  return { counts, next, skip, cursors: cursors.sort((a, b) => a.column.leaf.chunk - b.column.leaf.chunk) };
}
