import type { RowError } from "../errors.ts";
import { kindOf, textOf } from "../json/json-text.ts";

// The values that address a document: its id, routing and version. Each function gives the value or why there is none.

export const MAX_ID_BYTES = 512;
const MAX_VERSION = 2n ** 63n - 1n;
const TIMESTAMP = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?(?:[.,](\d+))? ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/;

export function scalarOf(value: Buffer | undefined, type: string, field: string): string | RowError {
  const kind = value ? kindOf(value) : "absent";
  if (!value || (kind !== "string" && kind !== "number")) {
    const what = { object: "an object", array: "an array", boolean: "a boolean" }[kind as string] ?? kind;
    return { type, field, reason: `"${field}" is ${what}, where a string or a number is needed` };
  }
  const text = textOf(value);
  if (text === "") return { type, field, reason: `"${field}" is empty` };
  return text.isWellFormed() ? text : { type, field, reason: `"${field}" holds half of a surrogate pair` };
}

export function idOf(value: Buffer | undefined, field: string): string | RowError {
  return withinLimit(scalarOf(value, "invalid_id", field), field);
}

/** The escapes keep two different lists of values from making one id. */
export function joinedIdOf(values: (Buffer | undefined)[], fields: string[]): string | RowError {
  let id = "";
  for (const [at, field] of fields.entries()) {
    const part = scalarOf(values[at], "invalid_id", field);
    if (typeof part !== "string") return part;
    id += (at > 0 ? ":" : "") + part.replace(/[%:]/g, encodeURIComponent);
  }
  return withinLimit(id, fields.join(":"));
}

function withinLimit(id: string | RowError, field: string): string | RowError {
  if (typeof id !== "string" || id.length * 3 <= MAX_ID_BYTES || Buffer.byteLength(id) <= MAX_ID_BYTES) return id;
  return {
    type: "invalid_id",
    field,
    reason: `"${field}" has ${Buffer.byteLength(id)} bytes; the most is ${MAX_ID_BYTES}`,
  };
}

export function routingOf(value: Buffer | undefined, field: string): string | RowError {
  return scalarOf(value, "invalid_routing", field);
}

/** Text and numbers count too, since CSV and some databases have no booleans. */
export function deleteFlagOf(value: Buffer | undefined, field: string): boolean | RowError {
  const text = value && kindOf(value) !== "null" ? textOf(value) : "";
  if (/^(false|0|0\.0+|)$/i.test(text)) return false;
  if (/^(true|1|1\.0+)$/i.test(text)) return true;
  const reason = `"${field}" is ${text.slice(0, 100)}, where true, false, 1, 0 or null is needed`;
  return { type: "invalid_delete_flag", field, reason };
}

/** Digits, since a version has 63 bits. A timestamp counts in microseconds since 1970, in UTC unless it has an offset. */
export function versionOf(value: Buffer | undefined, field: string): string | RowError {
  const text = scalarOf(value, "invalid_version", field);
  if (typeof text !== "string") return text;
  const whole = /^(\d{1,19})(\.0*)?$/.exec(text)?.[1];
  const version = whole === undefined ? microsecondsOf(text) : BigInt(whole);
  if (version !== undefined && version >= 0n && version <= MAX_VERSION) return String(version);
  const reason = `"${field}" is ${text.slice(0, 100)}, which is neither a whole number from 0 nor an ISO 8601 time from 1970`;
  return { type: "invalid_version", field, reason };
}

function microsecondsOf(text: string): bigint | undefined {
  const [, date, minutes = "00:00", seconds = ":00", fraction = "", zone = "Z"] = TIMESTAMP.exec(text) ?? [];
  const offset = zone === "Z" ? zone : `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : "00"}`;
  const milliseconds = date ? Date.parse(`${date}T${minutes}${seconds}${offset}`) : Number.NaN;
  if (Number.isNaN(milliseconds)) return undefined;
  return BigInt(milliseconds) * 1000n + BigInt(fraction.padEnd(6, "0").slice(0, 6));
}
