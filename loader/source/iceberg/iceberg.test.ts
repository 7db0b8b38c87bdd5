import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { avroFile, fieldsOf, MemoryTable, parquet, positionFile, TABLE } from "../../../test/testbed/iceberg-files.ts";
import { memoryStorage, readFiles, readText } from "../../../test/testbed/text-source.ts";
import { diskStorage } from "../../storage/disk.ts";
import { pathsOf } from "./paths.ts";

const FIELDS = fieldsOf({ id: "long" });
const [ONE, TWO] = [await parquet("SELECT 1 AS id", "{id: 1}"), await parquet("FROM range(2, 4) t(id)", "{id: 1}")];
const idsOf = ({ documents }) => documents.map(({ id }) => id).sort();

test("a table that was never written to has columns and no rows", async () => {
  expect(await new MemoryTable(FIELDS).read()).toMatchObject({ columns: ["id"], splits: [], snapshot: null });
});

test("an id or a tag is read with the schema of its time, and a branch with the table's", async () => {
  const table = new MemoryTable(FIELDS);
  const [first, second] = [table.commit([table.file(ONE)]), table.commit([table.file(TWO)])];
  table.metadata.refs = { v1: { "snapshot-id": first, type: "tag" }, old: { "snapshot-id": first, type: "branch" } };
  table.setSchema(fieldsOf({ key: "long" }));
  expect(Number(first)).toBe(Number(second));
  expect(await table.read()).toMatchObject({ snapshot: second, documents: [{ key: 1 }, { key: 2 }, { key: 3 }] });
  for (const [snapshot, row] of [
    [first, { id: 1 }],
    ["v1", { id: 1 }],
    ["old", { key: 1 }],
  ])
    expect(await table.read({ snapshot })).toMatchObject({ snapshot: first, documents: [row] });
  await expect(table.read({ snapshot: "v2" })).rejects.toMatchObject({
    reason: "SnapshotNotFound",
    message: expect.stringContaining("such as main, v1, old"),
  });
});

test("source.version is refused for Iceberg, and source.snapshot for files", async () => {
  await expect(new MemoryTable(FIELDS).read({ version: 1 })).rejects.toThrow("is iceberg, which has no versions");
  await expect(readFiles({ a: "{}" }, { snapshot: "main" })).rejects.toThrow("which has no snapshots");
});

test("version 1 needs no UUID, list of schemas, manifest list or sequence numbers", async () => {
  const spec = [{ transform: "identity", "source-id": 2 }];
  const table = new MemoryTable([], { "format-version": 1, specs: [spec] });
  const gone = table.file(ONE, { partition: ["a"] });
  table.commit([gone, table.file(TWO, { partition: ["b"], record_count: -1 })], { inline: true });
  table.commit([], { remove: [gone], inline: true });
  const { location, snapshots, "current-snapshot-id": current } = table.metadata;
  const schema = { fields: fieldsOf({ id: "long", part: "string" }) };
  table.metadata = {
    "format-version": 1,
    location,
    schema,
    "partition-spec": spec,
    snapshots,
    "current-snapshot-id": current,
  };
  const { documents, splits } = await table.read();
  expect([documents, splits[0].rows]).toEqual([
    [
      { id: 2, part: "b" },
      { id: 3, part: "b" },
    ],
    undefined,
  ]);
});

test.each(["s3a://old/t", "hdfs://namenode/t", "file:/old/t", "relative/t"])(
  "a table copied from %s is read from its new place, with its position deletes and stale sizes",
  async (location) => {
    const table = new MemoryTable(FIELDS, { location });
    const data = table.file(TWO, { file_size_in_bytes: 5000 });
    table.commit([data, table.file(await positionFile({ [data.file_path]: [0] }), { file_size_in_bytes: 20 })]);
    for (const root of [TABLE, `${TABLE}/metadata/v1.metadata.json`])
      expect(await table.read({ root })).toMatchObject({ documents: [{ id: 3 }], folders: [TABLE] });
  },
);

test("a metadata file that was copied alone still reads the table where it is", async () => {
  const table = new MemoryTable(FIELDS);
  table.commit([table.file(ONE)]);
  const files = { ...table.files, "backup/metadata/v1.metadata.json": table.contents()["t/metadata/v1.metadata.json"] };
  expect(idsOf(await readFiles(files, { root: "/data/backup" }))).toEqual([1]);
});

test("a table in a bucket cannot name this machine's files", async () => {
  const metadata = { file: "s3://lake/t/metadata/v1.metadata.json", location: "/data/t" };
  const paths = await pathsOf(memoryStorage({}), metadata, { "manifest-list": "/data/t/metadata/snap.avro" });
  expect(paths.require("s3a://other/a%20b")).toBe("s3://other/a%20b");
  for (const path of ["/data/t/metadata/snap.avro", "file:///data/a", "../a"])
    expect(() => paths.require(path)).toThrow("outside the storage that it is in");
});

test("a table on a volume cannot name files outside the load's volumes", async () => {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "indexload-iceberg-")));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, "outside"), ONE.body);
  for (const file_path of [`file:${folder}/outside`, `${TABLE}/../../outside`]) {
    const table = new MemoryTable(FIELDS);
    table.commit([table.file(ONE, { file_path })]);
    for (const [path, body] of Object.entries(table.contents())) {
      mkdirSync(dirname(join(folder, "volume", path)), { recursive: true });
      writeFileSync(join(folder, "volume", path), body);
    }
    const read = (allowed) => readText(diskStorage([allowed]), { root: join(folder, "volume/t") });
    expect(idsOf(await read(folder))).toEqual([1]);
    await expect(read(join(folder, "volume"))).rejects.toMatchObject({ reason: "PathOutsideVolumes" });
  }
});

const addFile = (entry) => (table) => table.commit([table.file(TWO, entry)]);
const pathOf = (table, pattern) => Object.keys(table.files).find((path) => pattern.test(path));
const withoutBlocks = (pattern) => (table) => {
  table.metadata.snapshots[0].summary["total-data-files"] = "1";
  table.files[pathOf(table, pattern)] = avroFile("string", []);
};

test.each([
  ["ORC data", addFile({ file_format: "orc" }), "UnsupportedIcebergFeature", "data files in the format ORC"],
  [
    "Avro deletes",
    addFile({ file_format: "AVRO", content: 1 }),
    "UnsupportedIcebergFeature",
    "delete files in the format AVRO",
  ],
  ["an encrypted file", addFile({ key_metadata: Buffer.of(1) }), "UnsupportedIcebergFeature", "is encrypted"],
  [
    "an encrypted snapshot",
    ({ metadata }) => Object.assign(metadata.snapshots[0], { "key-id": "k" }),
    "UnsupportedIcebergFeature",
    "is encrypted",
  ],
  [
    "deletes by an unknown column",
    addFile({ content: 2, equality_ids: [9] }),
    "UnsupportedIcebergFeature",
    "field with id 9",
  ],
  ["deletes by no column", addFile({ content: 2 }), "SourceUnreadable", "name no columns"],
  ["an unknown kind of file", addFile({ content: 3 }), "SourceUnreadable", "the content 3"],
  ["one file twice", addFile({ file_path: `${TABLE}/data/1` }), "SourceUnreadable", "data/1 twice"],
  ["a manifest that lost its blocks", withoutBlocks(/m\d+\.avro/), "SourceUnreadable", "it is cut short"],
  ["a manifest list that lost its blocks", withoutBlocks(/snap-/), "SourceUnreadable", "it is empty"],
  ["a missing manifest", (table) => delete table.files[pathOf(table, /m\d+\.avro/)], "SourceChanged", "is gone"],
])("a table with %s is refused while planning", async (_, change, reason, message) => {
  const table = new MemoryTable(FIELDS);
  table.commit([table.file(ONE)]);
  change(table);
  await expect(table.pin()).rejects.toMatchObject({ reason, message: expect.stringContaining(message) });
});

test("a file with other rows than its manifest says stops the read", async () => {
  const table = new MemoryTable(FIELDS);
  table.commit([table.file(TWO, { record_count: 3 })]);
  await expect(table.read()).rejects.toThrow("has 2 rows, but its table says 3");
});
