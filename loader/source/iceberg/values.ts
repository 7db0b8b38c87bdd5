import { z } from "zod";
import { writeFloat } from "../parquet/json/floats.ts";
import { JsonOutput } from "../parquet/json/json-output.ts";
import { writeDouble } from "../parquet/json/numbers.ts";
import { decimalText, isoDate, isoTime, isoTimestamp, signedBigEndian, uuidText } from "../parquet/json/value-text.ts";
import { valuesOf } from "../parquet/pages/values.ts";
import { type IcebergType, isPrimitive, type PrimitiveType } from "./types.ts";

// Defaults and partition values, as JSON text. Each has the very bytes that the same value has when it is read from a data
// file, since equality deletes and incremental loads compare the two. A float may also be NaN, Infinity or -Infinity.

const NON_FINITE = new Set(["NaN", "Infinity", "-Infinity"]);
const DAY_MS = 86_400_000;
const DECIMAL = /^([+-]?\d+)(?:\.(\d*))?(?:[eE]([+-]?\d{1,2}))?$/;
const DATE_AND_TIME = /^([+-]?\d{4,})-(\d\d)-(\d\d)(?:[T ]([\d:.]+)(?:Z|([+-])(\d\d:\d\d))?)?$/;
const TIME = /^(\d\d):(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?$/;

const scratch = new JsonOutput();

function written(write: (out: JsonOutput) => void): string {
  scratch.beginRow();
  write(scratch);
  return scratch.endRow().toString();
}

/** The text as a document has it. */
export function inDocument(text: string | undefined): string {
  return text === undefined || NON_FINITE.has(text) ? "null" : text;
}

function notOfType({ is }: IcebergType): RangeError {
  return new RangeError(`a value is not of its column's type, ${is}`);
}

/** For a value as Avro stores it. Throws a RangeError if that is not of the type, or of one that it was promoted from. */
export function storedText(type: PrimitiveType, value: unknown): string {
  if (value === null || type.is === "void") return "null";
  if (typeof value === "boolean" && type.is === "boolean") return String(value);
  const text =
    typeof value === "number" || typeof value === "bigint"
      ? numberText(type, value)
      : (typeof value === "string" || Buffer.isBuffer(value)) && bytesText(type, value);
  if (!text) throw notOfType(type);
  return text;
}

function numberText(type: PrimitiveType, value: number | bigint): string | undefined {
  switch (type.is) {
    case "integer":
      return String(BigInt(value));
    case "float":
    case "double":
      if (!Number.isFinite(Number(value))) return String(value);
      return written((out) => (type.is === "float" ? writeFloat : writeDouble)(out, Number(value)));
    case "decimal":
      return decimalText(BigInt(value), type.scale);
    case "date":
      return `"${isoDate(Number(value))}"`;
    case "time":
      return `"${isoTime(BigInt(value), 6)}"`;
    case "timestamp":
    case "localTimestamp":
      // Avro's int is a date that has been promoted.
      if (typeof value === "number") return `"${isoDate(value)}T00:00:00"`;
      return `"${isoTimestamp(value, type.nanoseconds ? 9 : 6)}${type.is === "timestamp" ? "Z" : ""}"`;
    default:
      return undefined;
  }
}

function bytesText(type: PrimitiveType, value: string | Buffer): string | undefined {
  const bytes = Buffer.from(value);
  switch (type.is) {
    case "string":
      return written((out) => out.string(valuesOf(bytes, 1, 0), 0, bytes.length));
    case "binary":
      return `"${bytes.toString("base64")}"`;
    case "decimal":
      return typeof value === "string" ? undefined : decimalText(signedBigEndian(bytes), type.scale);
    case "uuid": {
      const uuid = typeof value === "string" ? hexBytes(value.replaceAll("-", "")) : bytes;
      return uuid.length === 16 ? `"${uuidText(uuid)}"` : undefined;
    }
    default:
      return undefined;
  }
}

const mapDefault = z.object({ keys: z.array(z.unknown()), values: z.array(z.unknown()) });

/** For a value as a schema's JSON gives it. Throws if it is not of the type. */
export function defaultText(type: IcebergType, json: unknown): string {
  if (json === null) return "null";
  if (isPrimitive(type)) return storedText(type, storedDefault(type, json));
  const inner = (innerType: IcebergType, each: unknown) => inDocument(defaultText(innerType, each));
  if (type.is === "array") {
    const elements = z.array(z.unknown()).parse(json);
    return `[${elements.map((each) => inner(type.element, each))}]`;
  }
  if (type.is === "map") {
    const { keys, values } = mapDefault.parse(json);
    const quoted = (key: string) => (key.startsWith('"') ? key : JSON.stringify(key));
    return `{${keys.map((key, at) => `${quoted(inner(type.key, key))}:${inner(type.value, values[at])}`)}}`;
  }
  const given = z.record(z.string(), z.unknown()).parse(json);
  const members = type.fields.map(({ id, name, type, initial }) => {
    return `${JSON.stringify(name)}:${id in given ? inner(type, given[id]) : inDocument(initial)}`;
  });
  return `{${members}}`;
}

function storedDefault(type: PrimitiveType, json: unknown): unknown {
  if (typeof json !== "string" && typeof json !== "number") return json;
  const text = String(json);
  switch (type.is) {
    case "integer":
      return BigInt(text);
    case "float":
    case "double":
      if (Number.isNaN(Number(json)) && text !== "NaN") throw notOfType(type);
      return type.is === "float" ? Math.fround(Number(json)) : Number(json);
    case "decimal":
      return unscaledOf(text, type.scale);
    case "date":
      return nanosecondsSince1970(text) / (BigInt(DAY_MS) * 1_000_000n);
    case "time":
      return nanosecondsOfDay(text) / 1000n;
    case "timestamp":
    case "localTimestamp":
      return nanosecondsSince1970(text) / (type.nanoseconds ? 1n : 1000n);
    case "binary":
      return hexBytes(text);
    default:
      return json;
  }
}

function match(pattern: RegExp, text: string): (string | undefined)[] {
  const found = pattern.exec(text);
  if (!found) throw new RangeError("a value cannot be parsed");
  return found.slice(1);
}

function hexBytes(text: string): Buffer {
  match(/^([0-9a-f]{2})*$/i, text);
  return Buffer.from(text, "hex");
}

function unscaledOf(text: string, scale: number): bigint {
  const [whole, fraction = "", exponent = "0"] = match(DECIMAL, text);
  const shift = scale + Number(exponent) - fraction.length;
  const [digits, unit] = [BigInt(`${whole}${fraction}`), 10n ** BigInt(Math.abs(shift))];
  if (shift < 0 && digits % unit !== 0n) throw new RangeError("a decimal has more digits than its scale");
  return shift < 0 ? digits / unit : digits * unit;
}

function nanosecondsOfDay(text: string): bigint {
  const [hours, minutes, seconds = "0", fraction = ""] = match(TIME, text);
  const whole = Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
  return BigInt(whole) * 1_000_000_000n + BigInt(fraction.padEnd(9, "0"));
}

function nanosecondsSince1970(text: string): bigint {
  const [year, month, day, time = "00:00", sign, offset = "00:00"] = match(DATE_AND_TIME, text);
  const midnight = new Date(0).setUTCFullYear(Number(year), Number(month) - 1, Number(day));
  return BigInt(midnight) * 1_000_000n + nanosecondsOfDay(time) + (sign === "+" ? -1n : 1n) * nanosecondsOfDay(offset);
}
