import { type ParquetColumn, PHYSICAL_TYPE } from "../schema.ts";
import { alpFloats } from "./alp.ts";
import { bitsAt, decodeOldBitPacking, endsEarly, varintAt } from "./bit-packing.ts";
import { deltaBytes, deltaIntegers, deltaLengthBytes } from "./delta-encodings.ts";
import { decodeRuns } from "./runs.ts";
import { NO_VALUES, type Values, valuesOf } from "./values.ts";

export const ENCODING = {
  plain: 0,
  plainDictionary: 2,
  runs: 3,
  oldBitPacking: 4,
  deltas: 5,
  deltaLengths: 6,
  deltaBytes: 7,
  dictionary: 8,
  byteStreamSplit: 9,
  alp: 10,
};

type Leaf = NonNullable<ParquetColumn["leaf"]>;

/** By physical type. */
const WIDTHS = [1, 4, 8, 12, 4, 8, 0];

/** Decodes `count` values in any encoding but a dictionary's. */
export function decodeValues(bytes: Buffer, count: number, encoding: number, { physical, length }: Leaf): Values {
  if (count === 0) return NO_VALUES;
  const width = WIDTHS[physical] ?? length ?? 0;
  const isOneOf = (...types: number[]) => types.includes(physical);
  const { boolean, int32, int64, float, double, bytes: varying, fixed } = PHYSICAL_TYPE;
  if (encoding === ENCODING.plain) {
    if (physical === boolean) return valuesOf(packedBooleans(bytes, count), count, 1);
    return physical === varying ? lengthPrefixed(bytes, count) : valuesOf(bytes, count, width);
  }
  if (encoding === ENCODING.runs && physical === boolean) {
    const booleans = Buffer.alloc(count);
    decodeRuns(bytes.subarray(4), 1, booleans);
    return valuesOf(booleans, count, 1);
  }
  if (encoding === ENCODING.deltas && isOneOf(int32, int64)) return deltaIntegers(bytes, count, width);
  if (encoding === ENCODING.deltaLengths && physical === varying) return deltaLengthBytes(bytes, count);
  if (encoding === ENCODING.deltaBytes && isOneOf(varying, fixed)) return deltaBytes(bytes, count);
  if (encoding === ENCODING.byteStreamSplit && !isOneOf(boolean, varying)) return joinStreams(bytes, count, width);
  if (encoding === ENCODING.alp && isOneOf(float, double)) return alpFloats(bytes, count, width);
  throw new RangeError(`a page has the encoding ${encoding}, which is unknown for its type`);
}

function packedBooleans(bytes: Buffer, count: number): Buffer {
  if (count > 8 * bytes.length) throw endsEarly();
  const booleans = Buffer.allocUnsafe(count);
  for (let n = 0; n < count; n++) booleans[n] = bitsAt(bytes, 0, n, 1);
  return booleans;
}

function lengthPrefixed(bytes: Buffer, count: number): Values {
  if (4 * count > bytes.length) throw endsEarly();
  const values = valuesOf(bytes, count, 0, new Int32Array(count + 1), 4);
  const { view, offsets } = values;
  for (let n = 1, at = 0; n <= count; n++) {
    if (at + 4 > bytes.length) throw endsEarly();
    const length = view.getUint32(at, true);
    at += 4 + length;
    if (at > bytes.length) throw endsEarly();
    offsets[n] = at;
    if (length > values.longest) values.longest = length;
  }
  return values;
}

/** BYTE_STREAM_SPLIT has every value's first byte, then every second byte, and so on. */
function joinStreams(bytes: Buffer, count: number, width: number): Values {
  if (bytes.length !== count * width) throw new RangeError("a page's byte streams do not match its header");
  const joined = Buffer.allocUnsafe(bytes.length);
  for (let stream = 0, from = 0; stream < width; stream++)
    for (let to = stream; to < joined.length; to += width) joined[to] = bytes[from++] ?? 0;
  return valuesOf(joined, count, width);
}

export function decodeIndices(bytes: Buffer, count: number, dictionary: Values): Uint32Array {
  if (count > 0 && bytes.length === 0) throw endsEarly();
  const indices = new Uint32Array(count);
  const highest = decodeRuns(bytes.subarray(1), bytes[0] ?? 0, indices);
  if (count > 0 && highest >= dictionary.count) throw new RangeError("a page refers to a value not in its dictionary");
  return indices;
}

export function levelWidth(highest: number): number {
  return 32 - Math.clz32(highest);
}

export function decodeLevels(bytes: Buffer, count: number, encoding: number, highest: number): Uint8Array {
  const only = highest === 0 ? 0 : encoding === ENCODING.oldBitPacking ? undefined : onlyLevelIn(bytes, count, highest);
  if (only !== undefined) return sameLevels(only, count);
  const decode = encoding === ENCODING.oldBitPacking ? decodeOldBitPacking : decodeRuns;
  const levels = new Uint8Array(count);
  decode(bytes, levelWidth(highest), levels);
  return levels;
}

/** The level of every entry, where one repeated run gives them all. */
function onlyLevelIn(bytes: Buffer, count: number, highest: number): number | undefined {
  if (count === 0) return undefined;
  const { value: header, end } = varintAt(bytes, 0);
  const level = bytes[end];
  return header % 2 === 0 && header / 2 >= count && level !== undefined && level <= highest ? level : undefined;
}

const MOST_SHARED_LEVELS = 1024 * 1024;
/** By level, the longest run of it so far. */
const sharedLevels: Uint8Array[] = [];

/** Most pages have no nulls and no lists. They share their levels, which nothing changes. */
export function sameLevels(level: number, count: number): Uint8Array {
  const shared = sharedLevels[level];
  if (shared && count <= shared.length) return shared.subarray(0, count);
  const levels = level === 0 ? new Uint8Array(count) : new Uint8Array(count).fill(level);
  if (count <= MOST_SHARED_LEVELS) sharedLevels[level] = levels;
  return levels;
}
