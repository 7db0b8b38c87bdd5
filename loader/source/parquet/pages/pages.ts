import { crc32 } from "node:zlib";
import type { ParquetColumn } from "../schema.ts";
import { numberField, readThriftStruct, structField, type ThriftStruct } from "../thrift.ts";
import { endsEarly } from "./bit-packing.ts";
import type { ChunkBytes } from "./chunk-bytes.ts";
import type { Decompress } from "./codecs.ts";
import { decodeIndices, decodeLevels, decodeValues, ENCODING, levelWidth, sameLevels } from "./encodings.ts";
import { countLevel } from "./runs.ts";
import { MAX_PAGE_BYTES, NO_VALUES, type Values } from "./values.ts";

const USUAL_HEADER_BYTES = 1024;
const KINDS = { 0: ["data", 5], 2: ["dictionary", 7], 3: ["dataV2", 8] } as const;

export interface PageHeader {
  kind: "data" | "dataV2" | "dictionary" | "other";
  /** Where its body lies in the file. */
  start: number;
  end: number;
  size: number;
  checksum: number | undefined;
  /** How many entries it has: values, nulls and empty lists. */
  count: number;
  encoding: number;
  /** The fields that belong to its kind. */
  own: ThriftStruct | undefined;
}

/** A data page. Each entry has two levels, and those at the column's highest definition level have a value. */
export interface Page {
  count: number;
  repetitions: Uint8Array;
  definitions: Uint8Array;
  /** How many rows begin in it. */
  rows: number;
  /** With `indices`, the dictionary. */
  values: Values;
  indices: Uint32Array | undefined;
}

export type LeafColumn = ParquetColumn & { leaf: NonNullable<ParquetColumn["leaf"]> };

export async function readPageHeader(bytes: ChunkBytes, offset: number): Promise<PageHeader> {
  for (let length = USUAL_HEADER_BYTES; ; length *= 16) {
    const head = await bytes.read(offset, length);
    let parsed: ReturnType<typeof readThriftStruct>;
    try {
      parsed = readThriftStruct(head);
    } catch (cause) {
      // Statistics can make a header long.
      if (head.length === length && length < 2 ** 26) continue;
      throw new RangeError("a page's header is damaged or missing", { cause });
    }
    return pageHeader(parsed.struct, offset + parsed.end, bytes.end);
  }
}

function pageHeader(struct: ThriftStruct, start: number, chunkEnd: number): PageHeader {
  const [type = -1, size = -1, stored = -1, checksum] = [1, 2, 3, 4].map((id) => numberField(struct, id));
  const [kind, id] = KINDS[type as keyof typeof KINDS] ?? (["other", 0] as const);
  const own = structField(struct, id);
  const [count = 0, encoding = 0] = [numberField(own, 1), numberField(own, kind === "dataV2" ? 4 : 2)];
  if (Math.min(type, size, stored, count) < 0 || start + stored > chunkEnd)
    throw new RangeError("a page's header is damaged");
  if (Math.max(size, 8 * count) > MAX_PAGE_BYTES) throw new RangeError("a page is too large");
  return { kind, start, end: start + stored, size, checksum, count, encoding, own };
}

export async function readPageBody(bytes: ChunkBytes, { start, end, checksum }: PageHeader): Promise<Buffer> {
  const body = await bytes.read(start, end - start);
  if (checksum !== undefined && crc32(body) !== checksum >>> 0) throw new RangeError("a page fails its checksum");
  return body;
}

export function usesDictionary({ encoding }: PageHeader): boolean {
  return encoding === ENCODING.dictionary || encoding === ENCODING.plainDictionary;
}

export function decodeDictionary(header: PageHeader, body: Buffer, { leaf }: LeafColumn, decompress: Decompress) {
  return decodeValues(decompress(body, header.size), header.count, ENCODING.plain, leaf);
}

export function decodePage(
  header: PageHeader,
  body: Buffer,
  { leaf, levels }: LeafColumn,
  decompress: Decompress,
  dictionary = NO_VALUES,
): Page {
  const { count, encoding, own } = header;
  const isV2 = header.kind === "dataV2";
  let rest = isV2 ? body : decompress(body, header.size);

  function take(length: number): Buffer {
    if (length < 0 || length > rest.length) throw endsEarly();
    const taken = rest.subarray(0, length);
    rest = rest.subarray(length);
    return taken;
  }

  /** In version 2 the header has the levels' length. In version 1 it has their encoding. */
  function takeLevels(highest: number, field: { length: number; encoding: number }): Uint8Array {
    if (isV2) return decodeLevels(take(numberField(own, field.length) ?? 0), count, ENCODING.runs, highest);
    if (highest === 0) return sameLevels(0, count);
    const levelEncoding = numberField(own, field.encoding) ?? ENCODING.runs;
    const isPacked = levelEncoding === ENCODING.oldBitPacking;
    const length = isPacked ? Math.ceil((count * levelWidth(highest)) / 8) : take(4).readInt32LE();
    return decodeLevels(take(length), count, levelEncoding, highest);
  }

  const repetitions = takeLevels(levels.repetition, { length: 6, encoding: 4 });
  const definitions = takeLevels(levels.definition, { length: 5, encoding: 3 });
  // Version 2 leaves the levels uncompressed, and may leave the values so too.
  if (isV2 && own?.[7] !== false) rest = decompress(rest, Math.max(0, header.size - (body.length - rest.length)));
  const present = countLevel(definitions, levels.definition, levels.definition);
  const rows = countLevel(repetitions, 0, levels.repetition);
  const indices = usesDictionary(header) ? decodeIndices(rest, present, dictionary) : undefined;
  const values = indices ? dictionary : decodeValues(rest, present, encoding, leaf);
  return { count, repetitions, definitions, rows, values, indices };
}
