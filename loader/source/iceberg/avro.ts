import { crc32, inflateRawSync } from "node:zlib";
import avro from "avsc";
import { z } from "zod";
import { MIB } from "../limits.ts";
import { varintAt } from "../parquet/pages/bit-packing.ts";
import { uncompressSnappy } from "../parquet/pages/snappy.ts";

// avsc decodes every value. Its stream for whole files is not used, since that ends with no error at a block that is
// cut short or empty, and a manifest would then lose files.

const MAGIC = "Obj\x01";
const MAX_BLOCK_BYTES = 512 * MIB;

const SYNC = { name: "sync", type: { type: "fixed", name: "Sync", size: 16 } } as const;
const HEADER = avro.Type.forSchema({
  type: "record",
  name: "Header",
  fields: [{ name: "meta", type: { type: "map", values: "bytes" } }, SYNC],
});
const BLOCK = avro.Type.forSchema({
  type: "record",
  name: "Block",
  fields: [{ name: "count", type: "long" }, { name: "data", type: "bytes" }, SYNC],
});

const BIGINT = avro.types.LongType.__with({
  fromBuffer: (bytes: Buffer) => bytes.readBigInt64LE(),
  toBuffer: (value: bigint) => Buffer.from(BigInt64Array.of(value).buffer),
  fromJSON: BigInt,
  toJSON: String,
  isValid: (value: unknown) => typeof value === "bigint",
  compare: (a: bigint, b: bigint) => Number(a > b) - Number(a < b),
});

const CODECS = new Map<string, (block: Buffer) => Buffer | Promise<Buffer>>([
  ["null", (block) => block],
  ["deflate", (block) => inflateRawSync(block, { maxOutputLength: MAX_BLOCK_BYTES })],
  ["snappy", unsnappy],
  ["zstandard", unzstd],
]);

function unsnappy(block: Buffer): Buffer {
  if (varintAt(block, 0).value > MAX_BLOCK_BYTES) throw new RangeError("a block is too large");
  const bytes = uncompressSnappy(block.subarray(0, -4));
  if (crc32(bytes) !== block.readUInt32BE(block.length - 4)) throw new RangeError("a block's checksum is wrong");
  return bytes;
}

async function unzstd(block: Buffer): Promise<Buffer> {
  const parts: Buffer[] = [];
  let size = 0;
  for await (const part of (await import("../text/zstd.ts")).unzstd([block])) {
    parts.push(part);
    size += part.length;
    if (size > MAX_BLOCK_BYTES) throw new RangeError("a block is too large");
  }
  return Buffer.concat(parts);
}

/** The fields to read, by name. Each is found by its id, or by this name in a file that gives it none. */
export type WantedFields = Record<string, number>;

export interface AvroFile {
  /** A value from the file's header. */
  note(key: string): string | undefined;
  /** One array for each block. Longs are BigInts. */
  records: AsyncIterable<unknown[]>;
}

/**
 * Opens an Avro file that is in memory. Fields that are not wanted are skipped, at every depth. A partition's are all
 * read, under their ids, as in `f1000`.
 */
export function openAvro(file: Buffer, wanted: WantedFields): AvroFile {
  if (file.toString("latin1", 0, MAGIC.length) !== MAGIC) throw new RangeError("it is not Avro, or it is encrypted");
  const header = decode<{ meta: Record<string, Buffer>; sync: Buffer }>(HEADER, file, MAGIC.length);
  const note = (key: string) => header.value.meta[key]?.toString();
  const codec = note("avro.codec") ?? "null";
  const decompress = CODECS.get(codec);
  if (!decompress) throw new RangeError(`it is compressed with ${codec}, and not with deflate, snappy or zstd`);
  const { type, resolver } = readerOf(note("avro.schema") ?? "", wanted);

  async function* records(inflate: NonNullable<typeof decompress>): AsyncIterable<unknown[]> {
    for (let at = header.offset; at < file.length; ) {
      const { value: block, offset } = decode<{ count: number; data: Buffer; sync: Buffer }>(BLOCK, file, at);
      if (!block.sync.equals(header.value.sync)) throw new RangeError("a block is damaged");
      const [bytes, values] = [await inflate(block.data), [] as unknown[]];
      let end = 0;
      while (values.length < Math.min(block.count, bytes.length)) {
        const record = decode(type, bytes, end, resolver);
        values.push(record.value);
        end = record.offset;
      }
      if (end !== bytes.length || values.length !== block.count) throw new RangeError("a block is damaged");
      yield values;
      at = offset;
    }
  }
  return { note, records: records(decompress) };
}

function decode<T>(type: avro.Type, bytes: Buffer, at: number, resolver?: avro.Resolver): { value: T; offset: number } {
  const decoded = type.decode(bytes, at, resolver);
  if (decoded.offset < 0) throw new RangeError("it is cut short");
  return decoded;
}

type Reader = { type: avro.Type; resolver: avro.Resolver };

/** A table's manifests share a few schemas, and compiling one takes longer than reading a small manifest. */
const readers = new WeakMap<WantedFields, Map<string, Reader>>();

function readerOf(schema: string, wanted: WantedFields): Reader {
  const known = readers.get(wanted) ?? new Map<string, Reader>();
  readers.set(wanted, known);
  let reader = known.get(schema);
  if (!reader) {
    const typeOf = (onlyWanted: boolean) =>
      avro.Type.forSchema(renamed(JSON.parse(schema), wanted, onlyWanted) as avro.Schema, {
        registry: { long: BIGINT },
        wrapUnions: "never",
      });
    const type = typeOf(true);
    reader = { type, resolver: type.createResolver(typeOf(false)) };
    known.set(schema, reader);
  }
  return reader;
}

const schemaNode = z.object({
  type: z.unknown(),
  name: z.string().optional(),
  namespace: z.string().optional(),
  size: z.number().optional(),
  symbols: z.array(z.string()).optional(),
  items: z.unknown().optional(),
  values: z.unknown().optional(),
  fields: z.array(z.object({ name: z.string(), type: z.unknown(), "field-id": z.number().optional() })).optional(),
});

/** The file's schema with our names for its fields, and with no defaults or logical types. */
function renamed(schema: unknown, wanted: WantedFields, onlyWanted: boolean, inPartition = false): unknown {
  if (typeof schema === "string") return schema;
  const inner = (each: unknown, isPartition = inPartition) => each && renamed(each, wanted, onlyWanted, isPartition);
  if (Array.isArray(schema)) return schema.map((each) => inner(each));
  const { type, fields, items, values, ...rest } = schemaNode.parse(schema);
  if (!fields && !items && !values && rest.size === undefined && !rest.symbols) return inner(type);
  const kept = fields?.flatMap(({ name, type, "field-id": id }, at) => {
    const ours = inPartition
      ? `f${id ?? 1000 + at}`
      : Object.keys(wanted).find((key) => (id === undefined ? key === name : wanted[key] === id));
    return ours || !onlyWanted ? { name: ours ?? `skipped${at}`, type: inner(type, ours === "partition") } : [];
  });
  return { ...rest, type, fields: kept, items: inner(items), values: inner(values) };
}
