// Splits and rebuilds JSON that has passed `checkObject`. Values keep their original bytes, so no digit can change.

export type JsonKind = "object" | "array" | "string" | "number" | "boolean" | "null";

export interface JsonMember {
  key: string;
  value: Buffer;
}

const QUOTE = 0x22;
const KINDS: Record<number, JsonKind> = {
  123: "object",
  91: "array",
  34: "string",
  116: "boolean",
  102: "boolean",
  110: "null",
};

export const NULL = Buffer.from("null");

export function kindOf(value: Buffer): JsonKind {
  return KINDS[value[skipSpace(value, 0)] ?? 0] ?? "number";
}

/** A string's characters, or any other value's own text. */
export function textOf(value: Buffer): string {
  return value[0] === QUOTE ? stringAt(value, 0, value.length) : value.toString();
}

export function jsonOf(value: unknown): Buffer {
  return Buffer.from(JSON.stringify(value ?? null));
}

export function membersOf(object: Buffer): JsonMember[] {
  const members: JsonMember[] = [];
  for (let at = firstItem(object, 0); object[at] === QUOTE; ) {
    const keyEnd = skipString(object, at);
    const start = valueStart(object, keyEnd);
    const end = skipValue(object, start);
    members.push({ key: stringAt(object, at, keyEnd), value: object.subarray(start, end) });
    at = nextItem(object, end);
  }
  return members;
}

/**
 * The object without some of its members whose keys begin with an underscore. The others are copied as they are, and
 * their keys are not decoded.
 */
export function withoutUnderscoreMembers(object: Buffer, isDropped: (key: string) => boolean): Buffer {
  const kept = Buffer.allocUnsafe(object.length);
  let length = 0;
  let at = firstItem(object, 0);
  let [from, to] = [at, at];
  while (object[at] === QUOTE) {
    const keyEnd = skipString(object, at);
    const end = skipValue(object, valueStart(object, keyEnd));
    const mayDrop = object[at + 1] === 0x5f || object[at + 1] === 0x5c;
    const drops = mayDrop && isDropped(stringAt(object, at, keyEnd));
    at = nextItem(object, end);
    if (drops) {
      length = appendMembers(kept, length, object, from, to);
      from = at;
    } else to = end;
  }
  length = Math.max(1, appendMembers(kept, length, object, from, to));
  kept[0] = 0x7b;
  kept[length] = 0x7d;
  return kept.subarray(0, length + 1);
}

/** Writes a comma and the members between two offsets, if there are any. Returns the new length. */
function appendMembers(target: Buffer, length: number, object: Buffer, from: number, to: number): number {
  if (to <= from) return length;
  target[length] = 0x2c;
  return length + 1 + object.copy(target, length + 1, from, to);
}

export function elementsOf(array: Buffer): Buffer[] {
  const elements: Buffer[] = [];
  for (let at = firstItem(array, 0); array[at] !== 0x5d; ) {
    const end = skipValue(array, at);
    elements.push(array.subarray(at, end));
    at = nextItem(array, end);
  }
  return elements;
}

/** The same as each element's `kindOf`, without making a buffer for it. */
export function elementKindsOf(array: Buffer): JsonKind[] {
  const kinds: JsonKind[] = [];
  for (let at = firstItem(array, 0); array[at] !== 0x5d; at = nextItem(array, skipValue(array, at)))
    kinds.push(KINDS[array[at] ?? 0] ?? "number");
  return kinds;
}

export function objectOf(members: JsonMember[]): Buffer {
  const parts = members.flatMap(({ key, value }, at) => [
    Buffer.from(`${at ? "," : ""}${JSON.stringify(key)}:`),
    value,
  ]);
  return Buffer.concat([Buffer.from("{"), ...parts, Buffer.from("}")]);
}

export function arrayOf(elements: Buffer[]): Buffer {
  const parts = elements.flatMap((element, at) => (at ? [Buffer.from(","), element] : [element]));
  return Buffer.concat([Buffer.from("["), ...parts, Buffer.from("]")]);
}

/**
 * The rest of a dotted path after `key`, which may itself contain dots. It is "" when the key is the whole path, and
 * undefined when the path does not start with the key.
 */
export function pathBelow(path: string, key: string): string | undefined {
  if (path === key) return "";
  return path[key.length] === "." && path.length > key.length + 1 && path.startsWith(key)
    ? path.slice(key.length + 1)
    : undefined;
}

/** A function that finds the value at a dotted path. It compares keys as bytes and stops at the first match. */
export function finderOf(path: string): (object: Buffer) => Buffer | undefined {
  const findStart = startFinderOf(path);
  return (json) => {
    const start = findStart(json);
    return start < 0 ? undefined : json.subarray(start, skipValue(json, start));
  };
}

/** The same, but it gives only the offset at which the value begins, or -1. */
export function startFinderOf(path: string): (object: Buffer) => number {
  const wanted = Buffer.from(path);
  const search = (json: Buffer, from: number, matchedBytes: number): number => {
    for (let at = firstItem(json, from); json[at] === QUOTE; ) {
      const keyEnd = skipString(json, at);
      const start = valueStart(json, keyEnd);
      const matched = matchKey(json, at, keyEnd, wanted, matchedBytes);
      if (matched === wanted.length) return start;
      const isAbove = matched >= 0 && wanted[matched] === 0x2e && json[start] === 0x7b;
      const deeper = isAbove ? search(json, start, matched + 1) : -1;
      if (deeper >= 0) return deeper;
      at = nextItem(json, skipValue(json, start));
    }
    return -1;
  };
  return (object) => search(object, 0, 0);
}

/** The string at this offset, if it is ASCII with no escapes, as most ids are. */
export function plainStringAt(json: Buffer, start: number): string | undefined {
  if (json[start] !== QUOTE) return undefined;
  for (let at = start + 1; ; at++) {
    const byte = json[at] ?? 0xff;
    if (byte === QUOTE) return json.toString("latin1", start + 1, at);
    if (byte > 0x7f || byte === 0x5c) return undefined;
  }
}

/** Compares a key with `wanted` from `matchedBytes` on. Returns the offset in `wanted` after the key, or -1. */
function matchKey(json: Buffer, start: number, end: number, wanted: Buffer, matchedBytes: number): number {
  for (let at = start + 1; at < end - 1; at++) {
    if (json[at] === 0x5c) {
      const key = Buffer.from(stringAt(json, start, end));
      return key.equals(wanted.subarray(matchedBytes, matchedBytes + key.length)) ? matchedBytes + key.length : -1;
    }
    if (json[at] !== wanted[matchedBytes + at - start - 1]) return -1;
  }
  return matchedBytes + end - start - 2;
}

function stringAt(json: Buffer, start: number, end: number): string {
  const raw = json.toString("utf8", start + 1, end - 1);
  return raw.includes("\\") ? String(JSON.parse(`"${raw}"`)) : raw;
}

function firstItem(json: Buffer, from: number): number {
  return skipSpace(json, skipSpace(json, from) + 1);
}

function valueStart(json: Buffer, keyEnd: number): number {
  return skipSpace(json, skipSpace(json, keyEnd) + 1);
}

function nextItem(json: Buffer, valueEnd: number): number {
  const at = skipSpace(json, valueEnd);
  return json[at] === 0x2c ? skipSpace(json, at + 1) : at;
}

export function skipSpace(json: Buffer, start: number): number {
  let at = start;
  while (at < json.length && (json[at] as number) <= 0x20) at++;
  return at;
}

/** Where the blanks that end at `end` begin. */
export function skipSpaceBack(json: Buffer, end: number): number {
  let at = end;
  while (at > 0 && (json[at - 1] as number) <= 0x20) at--;
  return at;
}

export function skipString(json: Buffer, start: number): number {
  let at = start + 1;
  while (at < json.length && json[at] !== QUOTE) at += json[at] === 0x5c ? 2 : 1;
  return at + 1;
}

function skipValue(json: Buffer, start: number): number {
  let at = start;
  for (let depth = 0; at < json.length; ) {
    const byte = json[at] ?? 0;
    const closes = byte === 0x7d || byte === 0x5d;
    if (depth === 0 && (closes || byte === 0x2c || byte <= 0x20)) break;
    if (byte === 0x7b || byte === 0x5b) depth++;
    else if (closes) depth--;
    at = byte === QUOTE ? skipString(json, at) : at + 1;
  }
  return at;
}
