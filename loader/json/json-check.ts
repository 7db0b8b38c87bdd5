import { isUtf8 } from "node:buffer";
import { OVERRUN_BYTES, scratchCore } from "../wasm/core.ts";
import { MAX_DEPTH } from "./limits.ts";
import { METADATA_FIELDS } from "./metadata-fields.ts";

// Validates JSON as bytes, without building objects, because every row passes through here.

/** Flags for what a valid object contains that must be removed before it is sent. */
export const HAS_LINE_BREAK = 1;
export const HAS_ID_KEY = 2;
/** A top-level key other than `_id` is one of METADATA_FIELDS. */
export const HAS_METADATA_KEY = 4;

/** The offsets of an object's keys. Entries from `count` on are left from earlier objects. */
export interface KeyPlaces {
  count: number;
  starts: number[];
}

// What wasm/json-check.c gives.
const [LINE_BREAK, UNDERSCORE_KEY, NOT_ASCII, FLAG_BITS] = [1, 2, 4, 3];
const [EMPTY, NOT_OBJECT, TOO_DEEP, TEXT_FOLLOWS] = [-1, -2, -3, -5];

const METADATA_KEYS = [...METADATA_FIELDS].map((name) => Buffer.from(`"${name}"`));

/** Where the keys' offsets go, after a text of this length. They take less room than the text. */
function keysOffset(length: number): number {
  return (length + OVERRUN_BYTES + 3) & ~3;
}

/**
 * Returns the flags above if the bytes are exactly one JSON object, and otherwise a message that says what is wrong.
 * With `keys`, it also notes where the top-level keys are.
 */
export function checkObject(bytes: Buffer, keys?: KeyPlaces): number | string {
  const { length } = bytes;
  const core = scratchCore(2 * keysOffset(length));
  const keysAt = core.start + keysOffset(length);
  core.bytes.set(bytes, core.start);
  const result = core.checkJson(core.start, length, MAX_DEPTH, keysAt);
  if (keys) keys.count = 0;
  if (result < 0) return describeFault(result, core.jsonFault() - core.start, length);
  if (result & NOT_ASCII && !isUtf8(bytes)) return "the text is not valid UTF-8";

  let flags = result & LINE_BREAK ? HAS_LINE_BREAK : 0;
  const count = keys || result & UNDERSCORE_KEY ? result >> FLAG_BITS : 0;
  for (let n = 0; n < count; n++) {
    const start = core.view.getInt32(keysAt + 4 * n, true);
    if (bytes[start + 1] === 0x5f) flags |= flagOfKey(bytes, start);
    if (keys) keys.starts[keys.count++] = start;
  }
  return flags;
}

function describeFault(verdict: number, at: number, length: number): string {
  if (verdict === EMPTY) return "the text is empty";
  if (verdict === NOT_OBJECT) return "the text is not a JSON object";
  if (verdict === TOO_DEEP) return `the JSON nests deeper than ${MAX_DEPTH} levels`;
  if (verdict === TEXT_FOLLOWS) return `more text follows the object, at byte ${at + 1}`;
  return at >= length ? "the JSON ends early" : `the JSON is malformed at byte ${at + 1}`;
}

function flagOfKey(bytes: Buffer, start: number): number {
  for (const key of METADATA_KEYS) {
    let at = 2;
    while (at < key.length && key[at] === bytes[start + at]) at++;
    if (at === key.length) return at === '"_id"'.length ? HAS_ID_KEY : HAS_METADATA_KEY;
  }
  return 0;
}

/** In valid JSON a line break can only be whitespace, so removing it changes no value. */
export function withoutLineBreaks(json: Buffer): Buffer {
  const kept = Buffer.allocUnsafe(json.length);
  let length = 0;
  for (const byte of json) if (byte !== 0x0a && byte !== 0x0d) kept[length++] = byte;
  return kept.subarray(0, length);
}
