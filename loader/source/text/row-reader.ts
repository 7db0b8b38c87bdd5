import { isAscii, isUtf8 } from "node:buffer";
import { z } from "zod";
import { LoadError } from "../../errors.ts";
import type { Batch, Row } from "../format.ts";
import { BATCH_BYTES, MAX_ROW_BYTES, MIB } from "../limits.ts";
import { SAMPLE_BYTES } from "./chunks.ts";
import { decodeWindows1252, guessCharset, UTF8, WINDOWS_1252 } from "./encoding.ts";
import { type RowScanner, type TextSpan, wrapperState } from "./scanner.ts";
import type { SlidingWindow } from "./sliding-window.ts";

/** The memory that a row takes beyond its bytes. Counting it keeps a batch of tiny rows small. */
const ROW_OVERHEAD_BYTES = 100;
const MIN_GROWTH_BYTES = 16 * 1024;

/** The state needed to resume reading between two rows. It is stored as a batch's cursor and as a split's start. */
export const textCursor = z.object({
  offset: z.number(),
  line: z.number(),
  /** The number of the previous row. */
  row: z.number(),
  inArray: z.boolean(),
  wrapper: wrapperState.optional(),
  /** The charset for rows that are not valid UTF-8. It is detected at the first non-ASCII row, however late that is. */
  charset: z.enum([UTF8, WINDOWS_1252, "other"]).optional(),
});
export type TextCursor = z.output<typeof textCursor>;

type ChangedValues = Required<Pick<Batch, "nonFinite" | "zeroPadded">>;

const INVALID_ENCODING = {
  type: "invalid_encoding",
  reason: "The row has bytes that are not valid in the file's encoding. If that is another, set source.csv.encoding.",
};

/** Reads a file's rows from a cursor, up to and including the row numbered `lastRow`, or the first to reach `end`. */
export class RowReader {
  readonly cursor: TextCursor;
  /** Whether the last row has been read. */
  done = false;

  readonly #location: string;
  readonly #window: SlidingWindow;
  readonly #scanner: RowScanner;
  readonly #end: number;
  #lastRow: number;

  constructor(
    location: string,
    window: SlidingWindow,
    scanner: RowScanner,
    from: TextCursor,
    lastRow = Number.POSITIVE_INFINITY,
    end = Number.POSITIVE_INFINITY,
  ) {
    this.cursor = { ...from };
    this.#location = location;
    this.#window = window;
    this.#scanner = scanner;
    this.#lastRow = from.offset >= end ? from.row : lastRow;
    this.#end = end;
  }

  /** Reads the next batch. Where it ends depends only on the rows, and never on how the reads were chunked. */
  async read(mostBytes = BATCH_BYTES): Promise<{ rows: Row[] } & ChangedValues> {
    const rows: Row[] = [];
    const overhead = ROW_OVERHEAD_BYTES + this.#scanner.overhead;
    const changed = { nonFinite: 0, zeroPadded: 0 };
    let batchBytes = 0;
    await this.#forEachRow((at, span) => {
      const row: Row = { number: this.cursor.row, json: this.#window.bytes.subarray(at, span.end) };
      this.#convertRow(row, span, changed);
      rows.push(row);
      batchBytes += span.end - at + overhead;
      return batchBytes < mostBytes;
    });
    return { rows, ...changed };
  }

  /** Skips rows until about `bytes` have been passed, and returns how many rows that was. */
  async skip(bytes: number): Promise<number> {
    const stop = this.cursor.offset + bytes;
    let count = 0;
    await this.#forEachRow(() => {
      count++;
      return this.cursor.offset < stop;
    });
    return count;
  }

  /** Calls `visit` with each row until it returns false. The cursor is already past the row at each call. */
  async #forEachRow(visit: (at: number, span: TextSpan) => boolean): Promise<void> {
    const { cursor } = this;
    const window = this.#window;
    while (cursor.row < this.#lastRow) {
      const at = cursor.offset - window.offset;
      const left = window.bytes.length - at;
      if (left === 0 && window.ended && !cursor.inArray && !cursor.wrapper) break;
      const bufferEnd = window.ended ? "eof" : left >= MAX_ROW_BYTES ? "limit" : "more";
      const span = this.#scanner.scan(window.bytes, at, bufferEnd, cursor.inArray, cursor.wrapper);
      if (!span) await this.#growWindow(left);
      else if (this.#isFirstNonAsciiRow(at, span)) await this.#detectCharset(span.end - at);
      else if (this.#advance(span) && !visit(at, span)) return;
    }
    this.done = true;
  }

  /** Moves the cursor past a span, and returns whether it is a row. */
  #advance(span: TextSpan): boolean {
    const { cursor } = this;
    // A row's number is its line number. Where rows share a line, it counts up instead, so that it stays unique.
    if (span.isRow) cursor.row = Math.max(cursor.line, cursor.row + 1);
    cursor.offset = this.#window.offset + span.next;
    if (span.isRow && cursor.offset >= this.#end) this.#lastRow = cursor.row;
    cursor.line += span.lines;
    cursor.inArray = span.inArray ?? cursor.inArray;
    if (span.wrapper !== undefined) cursor.wrapper = span.wrapper ?? undefined;
    return span.isRow;
  }

  async #growWindow(left: number): Promise<void> {
    if (left >= MAX_ROW_BYTES) {
      throw new LoadError(
        "RowTooLarge",
        `${this.#location} has a row of over ${MAX_ROW_BYTES / MIB} MiB at line ${this.cursor.line}. ` +
          "Make the row smaller, or check source.format. For JSON rows inside an outer object, set source.json.recordsPath.",
      );
    }
    // Grow fourfold, so that a huge row is copied only a few times.
    await this.#window.slide(this.cursor.offset, Math.min(MAX_ROW_BYTES, 4 * left + MIN_GROWTH_BYTES));
  }

  #isFirstNonAsciiRow(at: number, span: TextSpan): boolean {
    if (this.#window.ascii || this.cursor.charset || !span.isRow) return false;
    return !isAscii(this.#window.bytes.subarray(at, span.end));
  }

  async #detectCharset(rowBytes: number): Promise<void> {
    const size = Math.max(rowBytes, SAMPLE_BYTES);
    await this.#window.slide(this.cursor.offset, size);
    this.cursor.charset = guessCharset(this.#window.bytes.subarray(0, size));
  }

  /** Converts a row's text to JSON in place, or sets its error. Adds to the counts in `changed`. */
  #convertRow(row: Row, span: TextSpan, changed: ChangedValues): void {
    // Even in a Windows-1252 file, a row that is valid UTF-8 is most likely UTF-8.
    const valid = this.#window.utf8 || isUtf8(row.json);
    const recoded = !valid && this.cursor.charset === WINDOWS_1252 ? decodeWindows1252(row.json) : undefined;
    if (!valid && (recoded === undefined || recoded.includes("\ufffd"))) {
      row.error = INVALID_ENCODING;
      return;
    }
    if (recoded !== undefined) row.json = Buffer.from(recoded);
    if (span.error) row.error = span.error;
    if (span.error || !this.#scanner.convert) return;
    const {
      json,
      text,
      error,
      draft,
      nonFinite = 0,
      zeroPadded = 0,
    } = this.#scanner.convert(row.json, valid ? span : undefined);
    row.json = json;
    if (text !== undefined) row.text = text;
    if (error) Object.assign(row, { error, draft });
    changed.nonFinite += nonFinite;
    changed.zeroPadded += zeroPadded;
  }
}
