import { MAX_COLUMNS } from "../limits.ts";
import { BACKSLASH, type BufferEnd, CR, isBlank, LF, QUOTE, SPACE, type TextSpan } from "../text/scanner.ts";
import { afterOddQuotes } from "./doubled-quotes.ts";

export interface CsvSyntax {
  /** Its first byte. */
  delimiter: number;
  /** With "mysql", a backslash escapes the next character anywhere. "mysqlEnclosed" also has quotes around cells. */
  quoting: "doubled" | "backslash" | "none" | "mysql" | "mysqlEnclosed";
  /** Whether spaces follow each delimiter and are not part of the cell. */
  padded: boolean;
  /** Takes the place of the scan below, for a syntax that it does not know. */
  scan?: (bytes: Buffer, start: number, bufferEnd: BufferEnd, quoting: CsvSyntax["quoting"]) => CsvRecord | undefined;
}

export interface CsvRecord extends TextSpan {
  /** The start and end of each cell, relative to the record's start. Quotes are included. */
  bounds: number[];
  quoting: CsvSyntax["quoting"];
  /** Whether a quote is never closed, or has text after it. The record then ends at the line where the quote opened. */
  badQuote: boolean;
}

/** Keeps enough bounds to tell that a record has too many cells, without unbounded memory. */
const MAX_BOUNDS = 2 * (MAX_COLUMNS + 1);
const NEEDS_MORE = -1;
const BAD_QUOTE = -2;
/** With those that only PostgreSQL writes. Any other character stands for itself. */
const MYSQL_ESCAPES: Record<string, string> = {
  0: "\0",
  b: "\b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
  v: "\v",
  Z: "\x1a",
};

/** Scans the record at `start`. Undefined when it needs more bytes. A record of only blank cells is not a row. */
export function scanRecord(
  bytes: Buffer,
  start: number,
  bufferEnd: BufferEnd,
  syntax: CsvSyntax,
): CsvRecord | undefined {
  const { delimiter, quoting, padded, scan } = syntax;
  if (scan) return scan(bytes, start, bufferEnd, quoting);
  const record: CsvRecord = { isRow: false, end: 0, next: 0, lines: 0, bounds: [], quoting, badQuote: false };
  for (let at = start; ; at++) {
    if (padded) at = skipSpaces(bytes, at, delimiter);
    const quoted = bytes[at] === QUOTE && quoting !== "none";
    const end = quoted ? quotedCellEnd(bytes, at, bufferEnd, syntax) : unquotedCellEnd(bytes, at, delimiter);
    if (end === NEEDS_MORE) return undefined;
    if (end === BAD_QUOTE) {
      record.isRow = record.badQuote = true;
      return endRecord(record, bytes, unquotedCellEnd(bytes, at, LF), bufferEnd);
    }
    addCell(record, bytes, start, at, end);
    if (quoted) record.lines += countLineBreaks(bytes, at, end);
    at = quoted ? skipSpaces(bytes, end, delimiter) : end;
    if (bytes[at] !== delimiter) return endRecord(record, bytes, at, bufferEnd);
  }
}

export function addCell(record: CsvRecord, bytes: Buffer, start: number, from: number, to: number): void {
  if (record.bounds.length < MAX_BOUNDS) record.bounds.push(from - start, to - start);
  for (let at = from; !record.isRow && at < to; at++) record.isRow = !isBlank(bytes[at]);
}

export function endRecord(record: CsvRecord, bytes: Buffer, end: number, bufferEnd: BufferEnd): CsvRecord | undefined {
  // A CR at the end of the buffer may be half of a CRLF.
  if (bufferEnd !== "eof" && end + (bytes[end] === CR ? 1 : 0) >= bytes.length) return undefined;
  record.end = end;
  record.next = Math.min(bytes.length, end + (bytes[end] === CR && bytes[end + 1] === LF ? 2 : 1));
  record.lines++;
  return record;
}

/** Returns the record shortened to its first line. */
export function truncateToFirstLine(record: CsvRecord, bytes: Buffer, start: number): CsvRecord {
  return endRecord({ ...record, lines: 0 }, bytes, unquotedCellEnd(bytes, start, LF), "eof") ?? record;
}

function unquotedCellEnd(bytes: Buffer, from: number, delimiter: number): number {
  let at = from;
  for (; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === delimiter || byte === LF || byte === CR) break;
  }
  return at;
}

function quotedCellEnd(bytes: Buffer, open: number, bufferEnd: BufferEnd, { delimiter, quoting }: CsvSyntax): number {
  const end = quoting === "backslash" ? afterUnescapedQuote(bytes, open + 1) : afterOddQuotes(bytes, open + 1);
  if (end >= 0) return checkClosingQuote(bytes, end, bufferEnd, delimiter);
  return bufferEnd === "more" ? NEEDS_MORE : BAD_QUOTE;
}

function afterUnescapedQuote(bytes: Buffer, from: number): number {
  for (let at = from; at < bytes.length; at++) {
    if (bytes[at] === QUOTE) return at + 1;
    if (bytes[at] === BACKSLASH && (bytes[at + 1] === QUOTE || bytes[at + 1] === BACKSLASH)) at++;
  }
  return -1;
}

function checkClosingQuote(bytes: Buffer, end: number, bufferEnd: BufferEnd, delimiter: number): number {
  const after = bytes[skipSpaces(bytes, end, delimiter)];
  if (after === undefined) return bufferEnd === "eof" ? end : NEEDS_MORE;
  return after === delimiter || after === LF || after === CR ? end : BAD_QUOTE;
}

function skipSpaces(bytes: Buffer, from: number, delimiter: number): number {
  let at = from;
  while (bytes[at] === SPACE && delimiter !== SPACE) at++;
  return at;
}

export function countLineBreaks(bytes: Buffer, from: number, to: number): number {
  let count = 0;
  const long = to - from > 128 ? bytes.subarray(from, to) : undefined;
  if (long && !long.includes(CR)) {
    for (let at = long.indexOf(LF); at >= 0; at = long.indexOf(LF, at + 1)) count++;
    return count;
  }
  for (let at = from; at < to; at++) {
    const byte = bytes[at];
    if (byte === LF || (byte === CR && bytes[at + 1] !== LF)) count++;
  }
  return count;
}

/** A cell's text without its quoting. */
export function unquoteCell(cell: string, quoting: CsvSyntax["quoting"]): string {
  if (quoting === "mysql" || quoting === "mysqlEnclosed") {
    const escaped = quoting === "mysqlEnclosed" && cell.startsWith('"') ? cell.slice(1, -1) : cell;
    return escaped.replace(/\\(.)/gs, (_, character: string) => MYSQL_ESCAPES[character] ?? character);
  }
  if (quoting === "none" || !cell.startsWith('"')) return cell;
  const inner = cell.slice(1, -1);
  return quoting === "doubled" ? inner.replaceAll('""', '"') : inner.replace(/\\(["\\])/g, "$1");
}

/** The text of each cell of the record at `start`. */
export function decodeCells(
  bytes: Buffer,
  start: number,
  record: CsvRecord,
  decode: (bytes: Buffer) => string,
): string[] {
  const { bounds, quoting } = record;
  const text = bytes.subarray(start);
  return Array.from({ length: bounds.length / 2 }, (_, at) =>
    unquoteCell(decode(text.subarray(bounds[2 * at], bounds[2 * at + 1])), quoting),
  );
}
