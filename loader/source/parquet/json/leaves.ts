import type { Values } from "../pages/values.ts";
import { type LogicalType, type ParquetColumn, PHYSICAL_TYPE } from "../schema.ts";
import type { TableType } from "../table-type.ts";
import { writeFloat } from "./floats.ts";
import type { JsonOutput } from "./json-output.ts";
import { safeInt64, writeDecimal, writeDouble, writeInteger, writeNonFinite } from "./numbers.ts";
import { writeDate, writeInt96, writeTimestamp } from "./times.ts";
import { decimalText, decodeFloat16, floatText, isoTime, signedBigEndian, uuidText } from "./value-text.ts";

/** Writes as JSON the stored value that lies from `start` up to `end`. */
export type LeafWriter = (out: JsonOutput, values: Values, start: number, end: number) => void;

const { boolean, int32, int64, int96, float, double, bytes: varying, fixed } = PHYSICAL_TYPE;

/** An annotation on any other physical type is invalid, and ignored. */
const PHYSICAL_TYPES: Partial<Record<LogicalType["is"], number[]>> = {
  text: [varying, fixed],
  decimal: [int32, int64, varying, fixed],
  unsigned: [int32, int64],
  date: [int32],
  time: [int32, int64],
  timestamp: [int64],
  uuid: [fixed],
  float16: [fixed],
  interval: [fixed],
};

/** The column's logical type, with the table's type filling in or overriding the file's annotation. */
function effectiveLogicalType({ logicalType, leaf }: ParquetColumn, type: TableType | undefined): LogicalType {
  const physical = leaf?.physical ?? -1;
  if (type?.is === "string" && physical === varying && logicalType.is === "plain") return { is: "text" };
  if (type?.is === "date" && physical === int32) return { is: "date" };
  if (type?.is === "time" && physical === int64 && logicalType.is === "plain") return { is: "time", digits: 6 };
  if (type?.is === "uuid" && physical === fixed) return { is: "uuid" };
  if ((type?.is === "timestamp" || type?.is === "localTimestamp") && physical === int64) {
    const digits = logicalType.is === "timestamp" ? logicalType.digits : type.nanoseconds ? 9 : 6;
    return { is: "timestamp", digits, utc: type.is === "timestamp" };
  }
  return type?.is !== "binary" && PHYSICAL_TYPES[logicalType.is]?.includes(physical) ? logicalType : { is: "plain" };
}

export function holdsText(column: ParquetColumn, type: TableType | undefined): boolean {
  return column.leaf?.physical === varying && ["text", "plain"].includes(effectiveLogicalType(column, type).is);
}

export function leafWriter(column: ParquetColumn, type: TableType | undefined): LeafWriter {
  const logicalType = effectiveLogicalType(column, type);
  const physical = column.leaf?.physical;
  switch (logicalType.is) {
    case "text":
      return textWriter(type?.is === "string" ? type.firstBytes : undefined);
    case "decimal":
      return widened(decimalWriter(physical, logicalType.scale), logicalType.scale, type);
    case "unsigned":
      return numberWriter(physical === int32 ? writeUint32 : writeUint64, type);
    case "date":
      return quoted(type?.is === "localTimestamp" ? "T00:00:00" : "", (out, { view }, at) =>
        writeDate(out, view.getInt32(at, true)),
      );
    case "time":
      return fromBytes((bytes) => `"${isoTime(signedLittleEndian(bytes), logicalType.digits)}"`);
    case "timestamp":
      return quoted(logicalType.utc ? "Z" : "", (out, { view }, at) =>
        writeTimestamp(out, view, at, logicalType.digits),
      );
    case "uuid":
      return fromBytes((bytes) => `"${uuidText(bytes)}"`);
    case "float16":
      return writeFloat16;
    case "interval":
      return fromBytes(intervalText);
    default:
      return plainWriter(physical, type);
  }
}

/** Calls `write`. The compiler inlines a call only where it knows the function, so the commonest are named. */
export function writeLeaf(write: LeafWriter, out: JsonOutput, values: Values, start: number, end: number): void {
  if (write === writeText) writeText(out, values, start, end);
  else if (write === writeInt64) writeInt64(out, values, start, end);
  else write(out, values, start, end);
}

/** For a writer whose work the core can do: the kind of its values in wasm/cells.c. */
export function cellKindOf(write: LeafWriter): number | undefined {
  const kind = [writeText, writeInt32, writeInt64].indexOf(write);
  return kind < 0 ? undefined : kind;
}

function plainWriter(physical: number | undefined, type: TableType | undefined): LeafWriter {
  switch (physical) {
    case boolean:
      return (out, { bytes }, at) => out.text(bytes[at] ? "true" : "false");
    case int32:
      return numberWriter(writeInt32, type);
    case int64:
      return numberWriter(writeInt64, type);
    case int96:
      return quoted(type?.is === "localTimestamp" ? "" : "Z", (out, { view }, at) => writeInt96(out, view, at));
    case float:
      return type?.is === "double" ? (out, { view }, at) => writeDouble(out, view.getFloat32(at, true)) : writeFloat32;
    case double:
      return (out, { view }, at) => writeDouble(out, view.getFloat64(at, true));
    default:
      return quoted("", (out, { bytes }, start, end) => out.text(bytes.toString("base64", start, end)));
  }
}

function textWriter(firstBytes: number | undefined): LeafWriter {
  if (firstBytes === undefined) return writeText;
  return (out, values, start, end) => out.string(values, start, Math.min(end, start + firstBytes));
}

/** `text` gives the value's JSON, with one byte for each character. */
function fromBytes(text: (bytes: Buffer) => string): LeafWriter {
  return (out, { bytes }, start, end) => out.text(text(bytes.subarray(start, end)));
}

function quoted(suffix: string, write: LeafWriter): LeafWriter {
  const ending = `${suffix}"`;
  return (out, values, start, end) => {
    out.byte(0x22);
    write(out, values, start, end);
    out.text(ending);
  };
}

const writeText: LeafWriter = (out, values, start, end) => out.string(values, start, end);
export const writeFloat32: LeafWriter = (out, { view }, at) => writeFloat(out, view.getFloat32(at, true));
const writeInt32: LeafWriter = (out, { view }, at) => writeInteger(out, view.getInt32(at, true));
const writeInt64: LeafWriter = (out, { view }, at) => {
  const number = safeInt64(view, at);
  if (number === undefined) out.text(String(view.getBigInt64(at, true)));
  else writeInteger(out, number);
};
const writeUint32: LeafWriter = (out, { view }, at) => writeInteger(out, view.getUint32(at, true));
const writeUint64: LeafWriter = (out, { view }, at) => out.text(String(view.getBigUint64(at, true)));

const writeFloat16: LeafWriter = (out, { view }, at) => {
  const value = decodeFloat16(view.getUint16(at, true));
  if (Number.isNaN(value)) writeNonFinite(out);
  else out.text(floatText(value));
};

function intervalText(bytes: Buffer): string {
  const [months, days, milliseconds = 0] = [0, 4, 8].map((at) => bytes.readUInt32LE(at));
  return `"P${months}M${days}DT${milliseconds / 1000}S"`;
}

function signedLittleEndian(bytes: Buffer): bigint {
  return bytes.length === 4 ? BigInt(bytes.readInt32LE()) : bytes.readBigInt64LE();
}

/** An integer column that the table may since have widened to a double or a decimal. */
function numberWriter(write: LeafWriter, type: TableType | undefined): LeafWriter {
  if (type?.is !== "double") return widened(write, 0, type);
  return (out, values, start, end) => {
    const { length } = out;
    write(out, values, start, end);
    writeDouble(out, Number(out.takeBack(length).toString()));
  };
}

/** Adds the zeros of a table's larger scale. */
function widened(write: LeafWriter, scale: number, type: TableType | undefined): LeafWriter {
  if (type?.is !== "decimal" || type.scale <= scale) return write;
  const zeros = `${scale === 0 ? "." : ""}${"0".repeat(type.scale - scale)}`;
  return (out, values, start, end) => {
    write(out, values, start, end);
    out.text(zeros);
  };
}

function decimalWriter(physical: number | undefined, scale: number): LeafWriter {
  const isInteger = physical === int32 || physical === int64;
  const exact = fromBytes((bytes) => decimalText((isInteger ? signedLittleEndian : signedBigEndian)(bytes), scale));
  if (scale < 0 || scale > 22) return exact;
  return (out, values, start, end) => {
    const { view } = values;
    let unscaled: number | undefined;
    if (isInteger) unscaled = physical === int32 ? view.getInt32(start, true) : safeInt64(view, start);
    else unscaled = safeBigEndian(values.bytes, start, end);
    if (unscaled === undefined) exact(out, values, start, end);
    else writeDecimal(out, unscaled, scale);
  };
}

function safeBigEndian(bytes: Buffer, start: number, end: number): number | undefined {
  let number = start < end && (bytes[start] ?? 0) >= 0x80 ? -1 : 0;
  for (let at = start; at < end; at++) number = number * 256 + (bytes[at] ?? 0);
  return Math.abs(number) < 2 ** 52 ? number : undefined;
}
