import { randomUUID } from "node:crypto";
import { copyFileSync, cpSync, globSync, readFileSync, renameSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { basename, join, relative } from "node:path";
import { expect, inject, onTestFinished, test } from "vitest";
import { diskStorage } from "../../../loader/storage/disk.ts";
import { openStorage } from "../../../loader/storage/open.ts";
import { readSource } from "../../testbed/columnar-source.ts";
import { icebergTable } from "../../testbed/iceberg-table.ts";
import { pinText, readText } from "../../testbed/text-source.ts";
import {
  append,
  comparable,
  create,
  editMetadata,
  expectRead,
  idsOf,
  newTable,
  remove,
  rowsFor,
  temporaryFolder,
} from "./tables.ts";

/** Leaves a position delete file, an equality delete file and a deletion vector, each of which names other files. */
const EVERY_DELETE = [
  remove("positionDelete", [0]),
  remove("equalityDelete", [2]),
  { op: "upgrade", to: 3 },
  remove("positionDelete", [1]),
];
const inCatalog = (location, folder = undefined) =>
  icebergTable({ name: ["metadata", randomUUID()], location, folder });
const planning = (root, options = {}) => pinText(diskStorage(), { root, ...options });
const refusal = (reason, text) => ({ reason, message: expect.stringMatching(text) });

test("a snapshot id, a tag and a branch are read, each with the schema that Iceberg gives it", async () => {
  const table = newTable();
  const first = await table.change(create());
  await table.write(
    remove("positionDelete", [0]),
    { op: "tag", name: "2026" },
    { op: "branch", name: "audit/next" },
    { ...append([8]), branch: "audit/next" },
    { ...remove("equalityDelete", [1]), branch: "audit/next" },
    append([9]),
    { ...append([10]), staged: true },
    { op: "renameColumn", name: "note", to: "text" },
  );
  const seen = [];
  for (const snapshot of [first.snapshot, "2026", "audit/next", "main", undefined]) {
    const { documents } = await expectRead(table.location, await table.read(snapshot), { snapshot });
    seen.push(`${idsOf(documents).join("")} ${Object.keys(documents[0]).at(-1)}`);
  }
  expect(seen).toEqual(["01234567 note", "1234567 note", "2345678 text", "12345679 text", "12345679 text"]);

  await expectRead(first.metadataFile, first);
  await expectRead(table.location, await table.change({ op: "setCurrent", snapshot: first.snapshot }));
  // A double cannot tell this id from the real one.
  for (const snapshot of [String(BigInt(first.snapshot) ^ 1n), "nowhere", "constructor"])
    await expect(planning(table.location, { snapshot })).rejects.toMatchObject(refusal("SnapshotNotFound", snapshot));
});

test("a table with no snapshot, and one whose rows are all deleted, have no rows", async () => {
  const table = newTable();
  for (const operations of [
    [create({ rows: undefined })],
    [append([1]), remove("equalityDelete", [1])],
    [{ op: "overwrite" }],
  ]) {
    await table.write(...operations);
    expect((await readSource(table.location)).rows).toEqual([]);
  }
});

test.each(["uncompressed", "gzip", "snappy", "zstd"])("manifests compressed as %s are read", async (codec) => {
  const table = newTable();
  const properties = { "write.avro.compression-codec": codec, "write.manifest.compression-codec": codec };
  const state = await table.change(create({ properties }), remove("positionDelete", [0]));
  const [manifest] = globSync(join(table.location, "metadata/*-m0.avro"));
  const name = { uncompressed: "null", gzip: "deflate", zstd: "zstandard" }[codec] ?? codec;
  expect(readFileSync(manifest, "latin1")).toMatch(new RegExp(`avro\\.codec.${name}`, "s"));
  await expectRead(table.location, state);
});

test("the oldest form of version 1 is read: one schema, one spec, no refs, no UUID and no manifest list", async () => {
  const table = newTable();
  const state = await table.change(create({ version: 1, partitionBy: ["part"] }), { ...append([8]), fast: true });
  editMetadata(state, (metadata) => {
    const later = [
      "table-uuid",
      "schemas",
      "current-schema-id",
      "partition-specs",
      "default-spec-id",
      "refs",
      "sort-orders",
    ];
    for (const field of later) delete metadata[field];
    delete metadata.schema["schema-id"];
    delete metadata["partition-spec"][0]["field-id"];
    const manifests = globSync(join(table.location, "metadata/*-m0.avro"));
    metadata.snapshots = [{ "snapshot-id": metadata["current-snapshot-id"], "timestamp-ms": 1, manifests }];
  });
  await expectRead(table.location, state);
});

test("gzipped metadata is read, under both of its names", async () => {
  const table = newTable();
  const state = await table.change(create({ properties: { "write.metadata.compression-codec": "gzip" } }), append([8]));
  expect(state.metadataFile).toMatch(/v3\.gz\.metadata\.json$/);
  for (const root of [table.location, state.metadataFile]) await expectRead(root, state);
  renameSync(state.metadataFile, state.metadataFile.replace(".gz.metadata.json", ".metadata.json.gz"));
  await expectRead(table.location, state);
});

test("a version hint that is behind is passed, as a commit is complete before its hint is written", async () => {
  const table = newTable();
  const state = await table.change(create(), ...[8, 9, 10, 11, 12, 13, 14, 15, 16].map((id) => append([id])));
  writeFileSync(join(table.location, "metadata/version-hint.text"), "2\n");
  await expectRead(table.location, state);
  rmSync(join(table.location, "metadata/version-hint.text"));
  await expectRead(table.location, state);
});

test("a catalog's table is read from its folder with a warning, unless two files may be the current one", async () => {
  const location = join(temporaryFolder(), "table");
  const table = inCatalog(location);
  const first = await table.change(create());
  const state = await table.change(append([8]));
  expect((await expectRead(location, state)).warnings.join()).toMatch(/catalog/);
  expect((await expectRead(state.metadataFile, state)).warnings ?? []).toEqual([]);

  // A commit that lost its race leaves such a file.
  copyFileSync(first.metadataFile, state.metadataFile.replace(/-[0-9a-f-]{36}\./, `-${randomUUID()}.`));
  await expect(planning(location)).rejects.toMatchObject(refusal("CurrentVersionUnknown", "catalog"));
});

test("a folder that a dropped table has left its files in is refused, though that table's have higher numbers", async () => {
  const location = join(temporaryFolder(), "table");
  await inCatalog(location).write(create(), append([8]), append([9]));
  const state = await inCatalog(location).change(create());
  await expect(planning(location)).rejects.toMatchObject(refusal("CurrentVersionUnknown", "catalog"));
  await expectRead(state.metadataFile, state);
});

test.each(["s3a://elsewhere/ware house/t", "file:/nowhere/t", "hdfs://name-node:8020/t"])(
  "a table that was copied from %s is read in its new place",
  async (location) => {
    const folder = join(temporaryFolder(), "copy");
    const state = await inCatalog(location, folder).change(create({ partitionBy: ["part"] }), ...EVERY_DELETE);
    expect(idsOf(state.rows)).toEqual([3, 4, 5, 6, 7]);
    for (const root of [folder, state.metadataFile.replace(location, folder)]) await expectRead(root, state);
  },
);

test("a copy is read from its own files, while the original is there and goes on", async () => {
  const table = newTable();
  const state = await table.change(create(), ...EVERY_DELETE);
  const copy = join(temporaryFolder(), "copy");
  cpSync(table.location, copy, { recursive: true });
  await table.write({ op: "overwrite", rows: rowsFor([9]) }, { op: "expire" });
  await expectRead(copy, state);
});

test("a table on S3 is read, with odd characters in its paths and its data in another folder", async () => {
  const { endpoint, folder, env } = inject("s3");
  const storage = openStorage({
    s3: { endpoint, secretName: "lake" },
    readSecret: async () => env,
    retry: (call) => call(),
  });
  const key = `lake/iceberg-${randomUUID()}`;
  onTestFinished(() => rmSync(join(folder, key), { recursive: true }));
  const otherFolders = { [`s3a://${key}/data`]: join(folder, key, "data") };
  const table = icebergTable({ ...inCatalog(`s3://${key}/table`, join(folder, key, "table")), otherFolders });
  const rows = rowsFor([0, 1, 2, 3, 4, 5]).map((row) => ({ ...row, part: `${row.part} é/+%20?#` }));
  const state = await table.change(
    create({ partitionBy: ["part"], rows, properties: { "write.data.path": `s3a://${key}/data` } }),
    ...EVERY_DELETE.with(1, { ...remove("equalityDelete", [2]), global: true }),
  );
  expect(idsOf(state.rows)).toEqual([3, 4, 5]);
  for (const root of [table.location, state.metadataFile])
    expect(comparable((await readText(storage, { root })).texts)).toEqual(comparable(state.texts));
});

test.each([
  ["ORC", { ...append([8]), format: "orc" }],
  ["Avro", { ...append([8]), format: "avro" }],
  ["ORC", { ...remove("positionDelete", [1]), format: "orc" }],
  ["Avro", { ...remove("equalityDelete", [1]), format: "avro" }],
  ["encrypt", { op: "addFiles", files: [{ path: "/data/secret.parquet", rows: 1, size: 100, key: "key" }] }],
])("a file that needs %s is refused while planning, and only while it is in the table", async (name, operation) => {
  const table = newTable();
  const before = await table.change(create());
  await table.write(operation);
  await expect(planning(table.location)).rejects.toMatchObject(
    refusal("UnsupportedIcebergFeature", new RegExp(name, "i")),
  );
  await expectRead(table.location, before, { snapshot: before.snapshot });
  if (operation.op === "append") await expectRead(table.location, await table.change({ op: "compact" }));
});

test.each([
  ["version 4", (metadata) => Object.assign(metadata, { "format-version": 4 })],
  ["encrypt", ({ snapshots }) => Object.assign(snapshots[0], { "key-id": "k" })],
  ["hologram", ({ schemas }) => Object.assign(schemas[0].fields[2], { type: "hologram" })],
])("metadata that needs %s is refused while planning", async (name, edit) => {
  const table = newTable();
  editMetadata(await table.write(create({ version: 3 })), edit);
  await expect(planning(table.location)).rejects.toMatchObject(refusal("UnsupportedIcebergFeature", name));
});

test("a partition by a fixed column is refused, since Java writes its values otherwise than Avro says", async () => {
  const table = newTable();
  await table.write(
    create({ columns: { id: "int", key: "fixed[2]" }, partitionBy: ["key"], rows: [{ id: 1, key: "AAE=" }] }),
  );
  await expect(planning(table.location)).rejects.toMatchObject(refusal("UnsupportedIcebergFeature", '"key".*fixed'));
});

test("a file of any kind that is missing or cut short stops the read by name", async () => {
  const table = newTable();
  const { snapshot, metadataFile } = await table.write(create({ partitionBy: ["part"] }), ...EVERY_DELETE);
  const metadata = relative(table.location, metadataFile);
  const patterns = [metadata, `metadata/snap-${snapshot}-*`, "metadata/*-m0.avro", "data/**/*.{parquet,puffin}"];
  const original = `${table.location}-moved`;
  renameSync(table.location, original);
  const needed = globSync(patterns, { cwd: original });
  expect(needed).toHaveLength(11);
  for (const file of needed) {
    const bytes = readFileSync(join(original, file));
    // An Avro file that ends after its header is valid, and has no entries.
    const header = file.endsWith(".avro") ? [bytes.indexOf(bytes.subarray(-16)) + 16] : [];
    for (const length of [undefined, 0, 20, ...header]) {
      // A process keeps the delete files that it has read, so each try has a place of its own.
      const copy = temporaryFolder();
      cpSync(original, copy, { recursive: true });
      if (length === undefined) rmSync(join(copy, file));
      else truncateSync(join(copy, file), length);
      const outcome = await readSource(join(copy, metadata)).then(
        ({ rows }) => `${rows.length} rows`,
        (error) => `${error.reason}: ${error.message}`,
      );
      expect.soft(outcome, `${file} with ${length} bytes`).toMatch(new RegExp(`^Source\\w+: .*${basename(file)}`));
    }
  }
});
