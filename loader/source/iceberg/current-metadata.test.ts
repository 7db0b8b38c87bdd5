import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { memoryStorage } from "../../../test/testbed/text-source.ts";
import { tableFormatAt } from "../listing.ts";
import { findCurrentMetadata } from "./current-metadata.ts";

function metadata({ uuid = "a", after = [], at = 1, ...more } = {}) {
  const log = after.map((name) => ({ "metadata-file": `s3://old/t/metadata/${name}.metadata.json` }));
  const table = { "format-version": 1, "table-uuid": uuid, location: "s3://old/t", schema: { fields: [] } };
  return JSON.stringify({ ...table, "last-updated-ms": at, "metadata-log": log, ...more });
}

function storageOf({ hint = undefined, ...files }) {
  const named = Object.entries(files).map(([name, given]) => [
    `t/metadata/${name}.metadata.json`,
    typeof given === "string" ? given : name.endsWith(".gz") ? gzipSync(metadata(given)) : metadata(given),
  ]);
  return memoryStorage({ ...Object.fromEntries(named), ...(hint && { "t/metadata/version-hint.text": hint }) });
}

test.each([
  ["the highest version, by number", { v9: {}, v10: {} }, "v10", false],
  ["a later version than a stale hint's", { hint: "1\n", v1: {}, v2: {}, "v3.gz": {} }, "v3.gz", false],
  ["the highest version, with a hint that is not one", { hint: "?", v1: {} }, "v1", false],
  ["a catalog's newest file", { "00000-a": {}, "00001-b": { after: ["00000-a"] } }, "00001-b", true],
  ["the file after a failed commit", { "1-a": {}, "1-b": "{", "2-c": { after: ["1-a"], at: 2 } }, "2-c", true],
  ["the one of two that a hint names", { hint: "1-b", "1-a": {}, "1-b": {} }, "1-b", false],
  ["the one of two that follows the other", { "0-b": {}, "0-a": { after: ["0-b"] } }, "0-a", true],
  ["a catalog's file, after it took the table over", { hint: "7", v7: {}, "0-a": { after: ["v7"] } }, "0-a", true],
])("a folder gives %s", async (_, files, name, warns) => {
  const { metadata, warnings } = await findCurrentMetadata(storageOf(files), "/data/t");
  expect(metadata.file).toBe(`/data/t/metadata/${name}.metadata.json`);
  expect(warnings).toEqual(warns ? [expect.stringContaining("Only the table's catalog knows")] : []);
});

test.each([
  ["two newest files", { "1-a": {}, "2-b": { after: ["1-a"] }, "2-c": { after: ["1-a"] } }, "could each be the newest"],
  [
    "a dropped table's higher numbers",
    { "0-a": {}, "1-a": { after: ["0-a"] }, "0-b": { uuid: "b" } },
    "different tables",
  ],
  [
    "the same, with its early files gone",
    { "90-a": {}, "0-b": { uuid: "b" }, "1-b": { uuid: "b" } },
    "different tables",
  ],
  ["a lower number that is newer", { "1-a": {}, "2-a": { after: ["1-a"] }, "1-b": { at: 5 } }, "was written after"],
  ["a hint past its files", { hint: "3", v1: {}, v2: {} }, "names version 3, whose file is missing"],
])("a folder with %s needs the catalog", async (_, files, why) => {
  await expect(findCurrentMetadata(storageOf(files), "/data/t")).rejects.toMatchObject({
    reason: "CurrentVersionUnknown",
    message: expect.stringMatching(`${why}.*source.catalog`),
  });
});

test("a metadata file is read as it is, whatever lies beside it", async () => {
  const [storage, file] = [storageOf({ "1-a": {}, "2-b": {}, "2-c": {} }), "/data/t/metadata/1-a.metadata.json"];
  expect(await findCurrentMetadata(storage, file)).toMatchObject({ metadata: { file }, warnings: [] });
});

test.each([
  [{ v1: { "format-version": 4 } }, "UnsupportedIcebergFeature", "format version 4"],
  [{ v1: { "view-uuid": "v" } }, "InvalidSource", "is an Iceberg view"],
  [
    { v1: {}, v2: '{"format-version": 2, "secr' },
    "SourceUnreadable",
    "v2.metadata.json cannot be read as Iceberg metadata: it is not JSON.",
  ],
  [{ v1: { location: 1 } }, "SourceUnreadable", "its location is missing or not valid"],
  [{ other: {} }, "SourceNotFound", "no Iceberg table"],
])("%j is refused", async (files, reason, message) => {
  const finding = findCurrentMetadata(storageOf(files), "/data/t");
  await expect(finding).rejects.toMatchObject({ reason, message: expect.stringContaining(message) });
});

test.each([
  ["t", ["t/metadata/v1.metadata.json"], "iceberg"],
  ["t/metadata/00001-a.metadata.json.gz", ["t/metadata/00001-a.metadata.json.gz"], "iceberg"],
  ["t", ["t/metadata/v1.metadata.json", "t/_delta_log/0.json"], "delta"],
  ["t", ["t/metadata/notes.metadata.json"], undefined],
  ["t/v1.metadata.json", ["t/v1.metadata.json"], undefined],
])("%s among %j is detected as %s", async (uri, paths, format) => {
  const storage = memoryStorage(Object.fromEntries(paths.map((path) => [path, "{}"])));
  expect(await tableFormatAt(storage, `/data/${uri}`)).toBe(format);
});
