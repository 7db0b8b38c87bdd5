import type { RowError } from "../../errors.ts";
import { MIB } from "../limits.ts";
import { BACKSLASH, QUOTE, type ScannedRow } from "../text/scanner.ts";
import type { CellParser, ParsedCell } from "./cell-parsers.ts";
import type { CsvColumn } from "./columns.ts";
import { copyUndoubled } from "./doubled-quotes.ts";
import { isZeroPadded } from "./number.ts";
import { type CsvRecord, unquoteCell } from "./record.ts";

const SLAB_BYTES = MIB / 4;
const NULL = Buffer.from("null");
const CONTROL_ESCAPES = Array.from({ length: 0x20 }, (_, code) =>
  Buffer.from(JSON.stringify(String.fromCharCode(code)).slice(1, -1)),
);
const LONGEST_ESCAPE = "\\u0000".length;

/** Writes CSV records as JSON objects, from bytes to bytes. Many rows share one allocation, the slab. */
export class RowWriter {
  /** The bytes that names and punctuation add to a row. */
  readonly overhead: number;

  readonly #columns: (CsvColumn & { key: Buffer; parse: CellParser | undefined })[];
  /** The index of the column that is returned unescaped in `Row.text`, or -1. */
  readonly #textColumnIndex: number;
  readonly #nulls: Buffer[];
  #slab = Buffer.alloc(0);
  /** Where the row being written begins and ends in the slab. */
  #start = 0;
  #at = 0;
  #zeroPadded = 0;

  constructor(columns: CsvColumn[], parsers: (CellParser | undefined)[], nullValues: string[], textColumn?: string) {
    this.#columns = columns.map((column, at) => ({
      ...column,
      key: Buffer.from(`,${JSON.stringify(column.name)}:`),
      parse: parsers[at],
    }));
    this.#textColumnIndex = columns.findIndex(({ name, type }) => name === textColumn && type === "string");
    this.#nulls = nullValues.map((text) => Buffer.from(text));
    this.overhead = this.#columns.reduce((sum, { key }) => sum + key.length + 2, 0);
  }

  write(text: Buffer, record: CsvRecord): ScannedRow {
    const converted = this.#writeColumns(text, record);
    if (this.#textColumnIndex >= 0 && !converted.error) converted.text = this.#textColumnValue(text, record);
    return converted;
  }

  #writeColumns(text: Buffer, { bounds, quoting }: CsvRecord): ScannedRow {
    this.#start = this.#at;
    this.#zeroPadded = 0;
    let nonFinite = 0;
    let index = 0;
    const errors: RowError[] = [];
    for (const column of this.#columns) {
      const from = bounds[index++] ?? 0;
      const to = bounds[index++] ?? 0;
      const escapeByte = escapeByteOf(text, from, to, quoting);
      if (index === 2 * this.#textColumnIndex + 2 || isEmptyUnnamedCell(column, to - from, escapeByte)) continue;
      this.#put(column.key);
      let outcome: number | RowError = 0;
      if (escapeByte === 0 && this.#isNull(text, from, to)) this.#put(NULL);
      else if (column.parse)
        outcome = this.#putTyped(column, unquoteCell(text.toString("utf8", from, to), quoting).trim(), column.parse);
      else this.#putString(text, from, to, escapeByte);
      if (typeof outcome === "number") nonFinite += outcome;
      else errors.push(outcome);
    }
    const json = this.#endObject();
    if (errors.length > 0) return { json: text, error: errors[0], draft: { json, errors } };
    return { json, nonFinite, zeroPadded: this.#zeroPadded };
  }

  #textColumnValue(text: Buffer, { bounds, quoting }: CsvRecord): Buffer | null {
    const from = bounds[2 * this.#textColumnIndex] ?? 0;
    const to = bounds[2 * this.#textColumnIndex + 1] ?? 0;
    const escapeByte = escapeByteOf(text, from, to, quoting);
    if (escapeByte === 0) return this.#isNull(text, from, to) ? null : text.subarray(from, to);
    this.#start = this.#at;
    this.#reserve(to - from);
    const copy = escapeByte === QUOTE ? copyUndoubled : copyUnescaped;
    this.#at = copy(text, from + 1, to - 1, this.#slab, this.#at);
    return this.#slab.subarray(this.#start, this.#at);
  }

  #endObject(): Buffer {
    this.#reserve(2);
    // The opening brace takes the place of the first key's comma.
    if (this.#at === this.#start) this.#at++;
    this.#slab[this.#start] = 0x7b;
    this.#slab[this.#at++] = 0x7d;
    return this.#slab.subarray(this.#start, this.#at);
  }

  #isNull(text: Buffer, from: number, to: number): boolean {
    if (from === to) return true;
    for (const word of this.#nulls) if (word.length === to - from && word.compare(text, from, to) === 0) return true;
    return false;
  }

  /** Returns 1 for NaN or infinity and otherwise 0. If the cell cannot be parsed, writes it as text and returns why. */
  #putTyped(column: CsvColumn, cell: string, parse: CellParser): number | RowError {
    const parsed = cell === "" ? "null" : parse(cell);
    if (typeof parsed === "string") {
      if (column.type !== "date" && isZeroPadded(cell)) this.#zeroPadded++;
      this.#putJson(parsed);
      return 0;
    }
    this.#putJson(parsed.problem === "nonFinite" ? "null" : JSON.stringify(cell));
    return parsed.problem === "nonFinite" ? 1 : cellError(column, cell, parsed);
  }

  #putJson(json: string): void {
    this.#reserve(3 * json.length);
    this.#at += this.#slab.write(json, this.#at);
  }

  #put(bytes: Buffer): void {
    this.#reserve(bytes.length);
    const slab = this.#slab;
    let at = this.#at;
    // For a few bytes, a loop is much quicker than a call to copy.
    for (let from = 0; from < bytes.length; from++) slab[at++] = bytes[from] ?? 0;
    this.#at = at;
  }

  #putString(text: Buffer, from: number, to: number, escapeByte: number): void {
    const quoteWidth = escapeByte === 0 ? 0 : 1;
    this.#reserve(to - from > SLAB_BYTES ? escapedSize(text, from, to) : LONGEST_ESCAPE * (to - from) + 2);
    const slab = this.#slab;
    let at = this.#at;
    slab[at++] = QUOTE;
    for (let source = from + quoteWidth; source < to - quoteWidth; source++) {
      let byte = text[source] ?? 0;
      if (byte === QUOTE || byte === BACKSLASH) {
        const next = text[source + 1];
        if (byte === escapeByte && (next === QUOTE || next === escapeByte)) byte = text[++source] ?? 0;
        slab[at++] = BACKSLASH;
      }
      if (byte >= 0x20) slab[at++] = byte;
      else at += CONTROL_ESCAPES[byte]?.copy(slab, at) ?? 0;
    }
    slab[at++] = QUOTE;
    this.#at = at;
  }

  #reserve(size: number): void {
    if (this.#at + size <= this.#slab.length) return;
    const written = this.#at - this.#start;
    const slab = Buffer.allocUnsafe(Math.ceil(1.25 * written) + size + SLAB_BYTES);
    this.#slab.copy(slab, 0, this.#start, this.#at);
    [this.#slab, this.#start, this.#at] = [slab, 0, written];
  }
}

/** As `copyUndoubled`, for a cell with backslash escapes. */
function copyUnescaped(text: Buffer, from: number, to: number, slab: Buffer, start: number): number {
  let at = start;
  for (let source = from; source < to; source++) {
    if (text[source] === BACKSLASH && (text[source + 1] === QUOTE || text[source + 1] === BACKSLASH)) source++;
    slab[at++] = text[source] ?? 0;
  }
  return at;
}

/** The byte that escapes a quote in a cell, or 0 when the cell is not quoted. */
function escapeByteOf(text: Buffer, from: number, to: number, quoting: CsvRecord["quoting"]): number {
  if (to === from || text[from] !== QUOTE || quoting === "none") return 0;
  return quoting === "backslash" ? BACKSLASH : QUOTE;
}

function isEmptyUnnamedCell({ hasName }: CsvColumn, length: number, escapeByte: number): boolean {
  return !hasName && length === (escapeByte === 0 ? 0 : 2);
}

/** An upper bound on a cell's size as a JSON string, so that a huge cell does not reserve six times its size. */
function escapedSize(text: Buffer, from: number, to: number): number {
  let size = 2;
  for (let at = from; at < to; at++) {
    const byte = text[at] ?? 0;
    size += CONTROL_ESCAPES[byte]?.length ?? (byte === QUOTE || byte === BACKSLASH ? 2 : 1);
  }
  return size;
}

const ADVICE: Partial<Record<CsvColumn["type"], string>> = {
  number: "Check source.csv.decimalMark, or list it in source.csv.nullValues if it means that there is none.",
  integer: "It must be whole, and not rounded to an exponent. Check source.csv.decimalMark and nullValues.",
  date: "Check source.csv.dateOrder and nullValues. A spreadsheet's serial numbers must be saved as dates.",
};

function cellError({ name, type }: CsvColumn, cell: string, parsed: Exclude<ParsedCell, string>): RowError {
  const value = `${JSON.stringify(cell.slice(0, 100))} in column "${name}"`;
  if (parsed.problem === "ambiguous") {
    const reason = `${value} can be read in more than one way. Set ${parsed.setting}.`;
    return { type: "ambiguous_value", field: name, reason };
  }
  const reason = `${value} is not of type ${type}. ${ADVICE[type] ?? "Check source.csv.types."}`;
  return { type: "invalid_value", field: name, reason };
}
