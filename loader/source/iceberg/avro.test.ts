import { crc32, deflateRawSync, zstdCompressSync } from "node:zlib";
import { expect, test } from "vitest";
import { avroFile } from "../../../test/testbed/iceberg-files.ts";
import { openAvro } from "./avro.ts";

const WANTED = { path: 1, size: 3 };
const schema = {
  type: "record",
  name: "entry",
  fields: [
    { name: "renamed", type: "string", "field-id": 1 },
    { name: "path", type: { type: "array", items: "long" }, "field-id": 2 },
    { name: "size", type: ["null", { type: "long", logicalType: "timestamp-micros" }] },
  ],
};
const row = (name) => ({ renamed: name, path: [1, 2], size: 2 ** 40 });

async function read(file) {
  const records = (await Array.fromAsync(openAvro(file, WANTED).records)).flat();
  return records.map((record) => ({ ...record }));
}

/** One literal, and the checksum that Avro adds. */
function snappy(bytes) {
  const checksum = Buffer.from(Uint32Array.of(crc32(bytes)).buffer).reverse();
  return Buffer.concat([Buffer.of(bytes.length, (bytes.length - 1) << 2), bytes, checksum]);
}

test.each([
  ["null", (bytes) => bytes],
  ["deflate", deflateRawSync],
  ["snappy", snappy],
  ["zstandard", zstdCompressSync],
])("blocks in %s give the wanted fields, by id or else by name", async (codec, compress) => {
  const file = avroFile(schema, [[row("a"), row("b")], [row("c")]], { notes: { "avro.codec": codec }, compress });
  expect(await read(file)).toEqual(["a", "b", "c"].map((path) => ({ path, size: 2n ** 40n })));
});

test("the records after an empty block are read", async () => {
  expect(await read(avroFile(schema, [[], [row("a")], [], [row("b")]]))).toHaveLength(2);
});

test("a file that ends inside a block is an error, wherever that is", async () => {
  const [empty, file] = [avroFile(schema, []), avroFile(schema, [[row("a"), row("b")]])];
  for (let length = empty.length + 1; length < file.length; length++)
    await expect(read(file.subarray(0, length))).rejects.toThrow("cut short");
});

test.each([
  ["bzip2", (bytes) => bytes, "compressed with bzip2"],
  ["snappy", (bytes) => snappy(bytes).fill(0, bytes.length + 2), "checksum is wrong"],
  ["null", (bytes) => Buffer.concat([bytes, bytes]), "a block is damaged"],
])("a bad block in %s is an error", async (codec, compress, message) => {
  const file = avroFile(schema, [[row("a")]], { notes: { "avro.codec": codec }, compress });
  await expect(read(file)).rejects.toThrow(message);
});
