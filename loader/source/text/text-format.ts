import { z } from "zod";
import { type CsvSpec, csvSpec } from "../../../crds/spec/csv.ts";
import { type FormatName, formatName } from "../../../crds/spec/source.ts";
import { LoadError } from "../../errors.ts";
import { type Storage, type StoredFile, storedFile } from "../../storage/storage.ts";
import type { DeclaredField } from "../declared-types.ts";
import type { Batch, Format, PinRequest, PinResult, ReadRequest, Split } from "../format.ts";
import { MIB } from "../limits.ts";
import { folderValues, partitionColumns } from "../partition-folders.ts";
import { estimateCompressionRatio } from "./compression.ts";
import { constantFieldAdder } from "./constant-fields.ts";
import { CutFile, cut, cutFile, endOf, type OpenedFile } from "./cuts.ts";
import { DEFAULT_LIMITS, type ExportReading, exportReading, findingsOf } from "./reading.ts";
import { RowReader, textCursor } from "./row-reader.ts";
import { filesToSample } from "./sampling.ts";
import type { RowScanner } from "./scanner.ts";
import { areCompatibleFormats, mixedFormatsError, sniffFormat } from "./sniff.ts";
import { openTextFile, seekPoint, type TextSample } from "./text-file.ts";

/** Up to this size, planning reads a source to count its rows, so the total is known at the start. */
const MAX_COUNTED_BYTES = 32 * MIB;

const textLayout = z.object({
  csv: csvSpec,
  /** Set when the format was detected from a sample of files. Every file is then checked against it when opened. */
  detectedAs: formatName.optional(),
  /** The columns of the sampled files. Matching names in other files take this spelling. */
  columns: z.array(z.string()),
  /** The `key=value` folders below this one give columns. Absent in the plans of 0.1.0, whose rows have no such columns. */
  partitionRoot: z.string().optional(),
  reading: exportReading.optional(),
});
type TextLayout = z.output<typeof textLayout>;

/** A whole file, a `cut` of it, or its rows from the cursor `from` up to `lastRow`, which ends at offset `end`. */
const splitDetail = z.object({
  size: storedFile.shape.size,
  tag: storedFile.shape.tag,
  from: textCursor.optional(),
  anchor: seekPoint.optional(),
  lastRow: z.number().optional(),
  end: z.number().optional(),
  cut: cut.optional(),
});

export interface ReadOptions {
  /** While planning, an ambiguous encoding or value throws. While loading, it fails only its own row. */
  planning: boolean;
  textColumn?: string | undefined;
}

export interface ScannerContext extends ReadOptions {
  columns: string[];
  reading: ExportReading | undefined;
}

const PLANNING: ReadOptions = { planning: true };

/** The parts that differ between CSV, JSON and NDJSON. */
export interface TextFormatDefinition {
  name: FormatName;
  /** Called for each file with that file's own sample, so files in one folder may differ in dialect. */
  createScanner(sample: TextSample, csv: CsvSpec, context: ScannerContext): RowScanner | Promise<RowScanner>;
  needsLargerSample?(sample: Buffer): boolean;
  /** Throws if the settings do not fit the sampled files' columns. */
  checkColumns?(csv: CsvSpec, columns: string[]): void;
  /** The types that the settings give these columns. */
  declaredTypes?(csv: CsvSpec, columns: string[]): DeclaredField[];
}

export function textFormat(format: TextFormatDefinition): Format {
  return { pin: (request) => pin(format, request), read: (request) => read(format, request) };
}

async function open(
  format: TextFormatDefinition,
  storage: Storage,
  file: StoredFile,
  layout: TextLayout,
  options: ReadOptions,
) {
  const { csv, detectedAs, columns, reading } = layout;
  const text = await openTextFile(storage, file, csv.encoding, format.needsLargerSample);
  try {
    const sniffed = (detectedAs && sniffFormat(text.sample)) ?? "blank";
    if (detectedAs && sniffed !== "blank" && !areCompatibleFormats(sniffed, detectedAs)) {
      throw mixedFormatsError(file.location, sniffed, `other files are ${detectedAs}`);
    }
    if (options.planning && text.charset === "other") {
      throw new LoadError(
        "AmbiguousSource",
        `${file.location} is not UTF-8, UTF-16 or Windows-1252. Set source.csv.encoding, such as windows-1251 or gbk.`,
      );
    }
    const scanner = await format.createScanner(text.sample, csv, { ...options, columns, reading });
    const charset = text.charset ? { charset: text.charset } : {};
    return { text, scanner, start: { ...scanner.start, row: 0, inArray: false, ...charset } } satisfies OpenedFile;
  } catch (error) {
    await text.close();
    throw error;
  }
}

/** Opens a few files to find the columns, and to refuse an ambiguous source before anything is loaded. */
async function inspectSampledFiles(format: TextFormatDefinition, { storage, spec, files, limits }: PinRequest) {
  const layout: TextLayout = { csv: { ...spec.csv }, columns: [], ...(spec.format ? {} : { detectedAs: format.name }) };
  layout.reading = { ...(limits ?? DEFAULT_LIMITS), json: spec.json ?? {} };
  const scanners: RowScanner[] = [];
  const detected = new Set<string>();
  const compressionRatios = new Map<StoredFile, number>();
  for (const file of filesToSample(files)) {
    const { text, scanner } = await open(format, storage, file, layout, PLANNING);
    await text.close();
    scanners.push(scanner);
    Object.assign(layout.csv, scanner.sharedSettings);
    const encoding = text.encoding && !layout.csv.encoding && `encoding ${text.encoding}`;
    for (const phrase of [text.compression, encoding, ...scanner.detected]) if (phrase) detected.add(phrase);
    layout.columns = [...new Set([...layout.columns, ...(scanner.columns ?? [])])];
    compressionRatios.set(file, text.compression ? await estimateCompressionRatio(storage, file, text.compression) : 1);
  }
  if (layout.columns.length > 0) format.checkColumns?.(layout.csv, layout.columns);
  return { layout, detected, expansions: compressionRatios, findings: findingsOf(scanners) };
}

async function pin(format: TextFormatDefinition, request: PinRequest): Promise<PinResult> {
  const { storage, files, folder, splitBytes } = request;
  const { layout, detected, expansions: compressionRatios, findings } = await inspectSampledFiles(format, request);
  const { columns } = layout;
  const medianRatio = [...compressionRatios.values()].sort((a, b) => a - b)[compressionRatios.size >> 1] ?? 1;
  const bytesOf = (file: StoredFile) => Math.round(file.size * (compressionRatios.get(file) ?? medianRatio));
  const total = files.reduce((sum, file) => sum + bytesOf(file), 0);
  const limit = splitBytes(total);
  const shouldCount = Number.isFinite(limit) && total <= MAX_COUNTED_BYTES;
  const splits: Split[] = [];
  for (const file of files) {
    if (file.size === 0) continue;
    const isPlain = bytesOf(file) === file.size;
    const shouldSplit = isPlain && (file.size > limit || (shouldCount && compressionRatios.has(file)));
    const parts = shouldSplit
      ? await splitFile(await open(format, storage, file, layout, PLANNING), file, limit, shouldCount)
      : undefined;
    const whole = { file: file.location, bytes: bytesOf(file), detail: { size: file.size, tag: file.tag } };
    for (const split of parts ?? [whole]) splits.push(split);
  }
  if (total === 0) detected.add("only empty files");
  const partitions = partitionColumns(folder, files);
  return {
    ...findings,
    splits,
    declared: format.declaredTypes?.(layout.csv, columns),
    detected: [...detected, ...partitions.detected],
    ...(columns.length > 0 ? { columns: [...new Set([...columns, ...partitions.keys])] } : {}),
    ...(partitions.keys.length > 0 ? { layout: { ...layout, partitionRoot: folder } } : { layout }),
  };
}

/** Divides a file into even splits. It is scanned only to count them. Undefined when it can only be read from its start. */
async function splitFile(
  { text, scanner, start }: OpenedFile,
  file: StoredFile,
  limit: number,
  shouldCount: boolean,
): Promise<Split[] | undefined> {
  try {
    if (!text.splittable) return undefined;
    if (!shouldCount) return cutFile(file, file.size * text.textBytesPerByte, limit);
    const reader = new RowReader(file.location, await text.windowAt(start.offset), scanner, start);
    const step = Math.ceil((file.size * text.textBytesPerByte) / Math.ceil(file.size / limit));
    const splits: Split[] = [];
    while (!reader.done) {
      const from = { ...reader.cursor };
      const rows = await reader.skip(step);
      const { row: lastRow, offset: end } = reader.cursor;
      const part = { size: file.size, tag: file.tag, from, anchor: text.seekPointBefore(from.offset), lastRow, end };
      if (rows > 0) splits.push({ file: file.location, bytes: Math.max(1, end - from.offset), rows, detail: part });
    }
    return splits;
  } finally {
    await text.close();
  }
}

function folderFieldAdder({ partitionRoot }: TextLayout, file: string) {
  const constants = partitionRoot === undefined ? undefined : folderValues(partitionRoot, file);
  return constants?.size ? constantFieldAdder(constants) : undefined;
}

async function* read(
  format: TextFormatDefinition,
  { storage, layout: stored, split, cursor, textColumn, batchBytes }: ReadRequest,
): AsyncGenerator<Batch> {
  const { size, tag, lastRow, cut, ...planned } = splitDetail.parse(split.detail);
  const file = { location: split.file, size, tag };
  const layout = textLayout.parse(stored);
  const addConstants = folderFieldAdder(layout, split.file);
  const openFile = () => open(format, storage, file, layout, { planning: false, textColumn });
  const cutUp = cut && new CutFile(file, layout, cut, split.bookmarks);
  const { from, anchor } = (await cutUp?.findStart(openFile)) ?? planned;
  const end = cut && endOf(cut);
  const { text, scanner, start } = await openFile();
  try {
    const first = from ?? start;
    const resumeAt = textCursor.parse(cursor ?? first);
    const window = await text.windowAt(resumeAt.offset, { from: anchor, likelyEnd: end ?? planned.end });
    const reader = new RowReader(file.location, window, scanner, resumeAt, lastRow, end);
    while (!reader.done) {
      const { rows, ...changed } = await reader.read(batchBytes);
      if (addConstants) for (const row of rows) addConstants(row);
      if (reader.done) await cutUp?.markEnd(reader, text);
      // For a compressed file `split.bytes` is an estimate, and the offset may pass it.
      const fraction = reader.done ? 1 : Math.min(0.99, (reader.cursor.offset - first.offset) / split.bytes);
      yield { rows, cursor: reader.done ? undefined : { ...reader.cursor }, fraction, ...changed };
    }
  } finally {
    await text.close();
  }
}
