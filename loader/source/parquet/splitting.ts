import { z } from "zod";
import type { Storage, StoredFile } from "../../storage/storage.ts";
import { estimateRowGroupBytes, leafColumns, type ParquetFooter, readFooter } from "./footer.ts";

const FOOTERS_AT_ONCE = 16;
const SAMPLED_TABLE_FILES = 4;
/** Splitting a row group makes each worker fetch all of it, so ranges within one may be this many times larger. */
const ROW_GROUP_SPLIT_FACTOR = 4;

export const rowRange = z.object({ start: z.number(), end: z.number() });
export type RowRange = z.output<typeof rowRange>;

/** Reads these files' footers, a few at a time, and keeps only what `map` returns for each. */
export async function mapFooters<File extends StoredFile, Result>(
  storage: Storage,
  files: File[],
  map: (footer: ParquetFooter, file: File) => Result | Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (let at = 0; at < files.length; at += FOOTERS_AT_ONCE) {
    const batch = files.slice(at, at + FOOTERS_AT_ONCE);
    results.push(...(await Promise.all(batch.map(async (file) => map(await readFooter(storage, file), file)))));
  }
  return results;
}

/** Up to `count` of the files, evenly spaced. */
export function sampleEvenly<T>(files: T[], count: number): T[] {
  const step = Math.ceil(files.length / count);
  return files.filter((_, at) => at % step === 0);
}

/** About how many bytes of documents the whole file gives. */
export function estimateFileBytes({ columns, rowGroups }: ParquetFooter): number {
  const leaves = leafColumns(columns);
  return rowGroups.reduce((sum, group) => sum + estimateRowGroupBytes(group, leaves), 0);
}

/** Estimates bytes of documents for each byte of file, from a sample of files. */
export function expansionRatio(sample: { size: number; bytes: number }[]): number {
  const sum = (key: "size" | "bytes") => sample.reduce((total, each) => total + each[key], 0);
  return Math.max(1, sum("bytes") / (sum("size") || 1));
}

export interface CutFile<File> {
  file: File;
  /** About how many bytes of documents it gives. */
  bytes: number;
  /** For a file that is too large to be one split. `rows` is how many it has in all. */
  pieces?: { rows: number; ranges: ReturnType<typeof splitIntoRowRanges> };
}

/** Sizes up a table's files. It opens only a small sample, and those large enough to be split, and `check` sees those. */
export async function* cutTableFiles<File extends StoredFile>(
  storage: Storage,
  files: File[],
  splitBytes: (total: number) => number,
  check?: (footer: ParquetFooter) => void,
): AsyncIterable<CutFile<File>> {
  const sample = await mapFooters(storage, sampleEvenly(files, SAMPLED_TABLE_FILES), (footer, { size }) => {
    check?.(footer);
    return { size, bytes: estimateFileBytes(footer) };
  });
  const expansion = expansionRatio(sample);
  const bytesOf = ({ size }: StoredFile) => Math.ceil(size * expansion);
  const targetBytes = splitBytes(files.reduce((sum, file) => sum + bytesOf(file), 0));
  const large = files.filter((file) => bytesOf(file) > targetBytes);
  const pieces = new Map(
    await mapFooters(storage, large, (footer, file) => {
      check?.(footer);
      return [file, { rows: footer.rows, ranges: splitIntoRowRanges(footer, bytesOf(file), targetBytes) }] as const;
    }),
  );
  for (const file of files) yield { file, bytes: bytesOf(file), pieces: pieces.get(file) };
}

/** Divides a file that gives `bytes` of documents into ranges of about `targetBytes`, between row groups if it can. */
export function splitIntoRowRanges(
  { rowGroups, rows }: Pick<ParquetFooter, "rowGroups" | "rows">,
  bytes: number,
  targetBytes: number,
): (RowRange & { bytes: number })[] {
  const targetRows = Math.max(1, (targetBytes / bytes) * rows);
  const ranges: RowRange[] = [];
  for (const { firstRow, rows: count } of rowGroups) {
    const last = ranges.at(-1);
    const parts = Math.min(count, Math.ceil(count / (targetRows * ROW_GROUP_SPLIT_FACTOR) - 1e-9));
    const boundary = (part: number) => firstRow + Math.round((count * part) / parts);
    if (last && last.end - last.start + count <= targetRows) last.end += count;
    else for (let part = 0; part < parts; part++) ranges.push({ start: boundary(part), end: boundary(part + 1) });
  }
  return ranges.map((range) => ({ ...range, bytes: Math.ceil((bytes * (range.end - range.start)) / rows) }));
}
