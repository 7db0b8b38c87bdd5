import type { Storage } from "../../../storage/storage.ts";
import { MAX_ROW_BYTES, MIB } from "../../limits.ts";
import { estimateRowGroupBytes, type ParquetFooter, type RowGroup, rowTooLargeError } from "../footer.ts";
import { chunkOpener } from "./chunk-bytes.ts";
import { ChunkReader } from "./chunk-reader.ts";
import type { ColumnCursor } from "./column-cursor.ts";

const CHUNKS_AT_ONCE = 16;

export interface PageMemory {
  /** About how many bytes of documents to decode pages for at a time. */
  stepBytes: number;
  /** Columns whose pages do not fit in this keep only a step's rows, and steps are then longer. */
  pageBytes: number;
}

export const PAGE_MEMORY: PageMemory = { stepBytes: 4 * MIB, pageBytes: 160 * MIB };
const LONGER_STEP = 16;
/** With more columns than this, what each costs for a step matters, and so steps are longer. */
export const WIDE_COLUMNS = 96;
const WIDE_STEP = 4;

/** Supplies the cursors with a range of a file's rows, a step at a time. Use up each step's rows before the next. */
export async function* loadRows(
  storage: Storage,
  footer: ParquetFooter,
  cursors: ColumnCursor[],
  { start, end }: { start: number; end: number },
  memory = PAGE_MEMORY,
): AsyncIterable<{ rows: number }> {
  const groups = footer.rowGroups.filter(({ firstRow, rows }) => firstRow + rows > start && firstRow < end);
  const columns = cursors.map(({ column }) => column);
  const chunksOf = ({ chunks }: RowGroup) => columns.flatMap(({ leaf }) => chunks[leaf.chunk] ?? []);
  const open = chunkOpener(storage, footer, groups.map(chunksOf));
  const stepBytes = memory.stepBytes * (cursors.length > WIDE_COLUMNS ? WIDE_STEP : 1);
  for (const group of groups) {
    const rowBytes = Math.max(1, estimateRowGroupBytes(group, columns) / group.rows);
    if (rowBytes > MAX_ROW_BYTES) throw rowTooLargeError(footer.file, group.firstRow);
    const readers = chunksOf(group).map((chunk, at) => {
      let reader: ChunkReader | undefined;
      return () => (reader ??= new ChunkReader(chunk, open(chunk), cursors[at] as ColumnCursor));
    });
    const last = Math.min(end - group.firstRow, group.rows);
    for (let from = Math.max(0, start - group.firstRow), fits = true; from < last; ) {
      const to = Math.min(last, from + Math.ceil((fits ? stepBytes : LONGER_STEP * memory.stepBytes) / rowBytes));
      fits = await loadStep(readers, from, to, memory.pageBytes);
      yield { rows: to - from };
      from = to;
    }
  }
}

/** False if some columns had to give up their pages. */
async function loadStep(readers: (() => ChunkReader)[], from: number, to: number, budget: number): Promise<boolean> {
  let [held, fits] = [0, true];
  for (let at = 0; at < readers.length; at += CHUNKS_AT_ONCE) {
    const some = readers.slice(at, at + CHUNKS_AT_ONCE).map((reader) => reader());
    await Promise.all(some.map((reader) => reader.load(from, to)));
    for (const reader of some) {
      const bytes = reader.heldBytes;
      // Where one page alone is too large, decoding it again for each step would free nothing.
      if (held + bytes <= budget || bytes > budget) held += bytes > budget ? 0 : bytes;
      else {
        reader.keepOnly(to - from);
        fits = false;
      }
    }
  }
  return fits;
}
