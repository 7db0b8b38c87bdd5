import { expect, test } from "vitest";
import {
  fieldsOf,
  MemoryTable,
  parquet,
  positionFile,
  TABLE,
  vectorFile,
} from "../../../test/testbed/iceberg-files.ts";
import { batchesOf, memoryStorage, readText } from "../../../test/testbed/text-source.ts";

const FIELDS = fieldsOf({ id: "long", part: "string" });
const FOUR = await parquet("FROM range(4) t(id)", "{id: 1}");
const equality = async (query, ids, ...equality_ids) => ({ ...(await parquet(query, ids)), content: 2, equality_ids });
const byId = (id) => equality(`SELECT ${id} AS id`, "{id: 1}", 1);
const identity = { transform: "identity", "source-id": 2 };

/** Each data file's ids, as in "013 02". Whole files and pieces must agree, and so must any counts. */
async function left(table) {
  const [whole, pieces] = [await table.read(), await table.pin({ splitBytes: 1 })];
  expect(await table.changesIn(pieces)).toEqual(await table.changesIn(whole));
  return whole.batches.map(({ rows }) => rows.map(({ json }) => JSON.parse(json).id).join("")).join(" ");
}

test("position deletes apply to data of their own commit and before, and equality deletes only to data before", async () => {
  const table = new MemoryTable(FIELDS);
  const files = [table.file(FOUR), table.file(FOUR), table.file(FOUR)];
  const positions = await positionFile(Object.fromEntries(files.map(({ file_path }) => [file_path, [0, 0, 9]])));
  table.commit([files[0]]);
  table.commit([files[1], table.file(positions), table.file(await byId(1))]);
  table.commit([files[2]]);
  expect(await left(table)).toBe("23 123 0123");
  // A compaction may give its file the sequence number of the snapshot that it read.
  table.commit([table.file(FOUR, { sequence: 1 })], { remove: [files[0]] });
  expect(await left(table)).toBe("023 123 0123");
});

test("deletes apply within their spec and partition, but for equality deletes with no partition", async () => {
  const specs = [
    [identity],
    [{ transform: "truncate[1]", "source-id": 2 }],
    [],
    [{ transform: "void", "source-id": 2 }],
  ];
  const table = new MemoryTable(FIELDS, { specs });
  const places = [{ partition: ["a"] }, { partition: ["null"] }, { partition: [null] }, { spec: 1, partition: ["a"] }];
  const files = places.map((place) => table.file(FOUR, place));
  const positions = await positionFile(Object.fromEntries(files.map(({ file_path }) => [file_path, [1]])));
  table.commit(files);
  table.commit([
    table.file(await byId(0), places[0]),
    table.file(positions, places[2]),
    table.file(positions, { spec: 2 }),
  ]);
  expect(await left(table)).toBe("123 0123 023 0123");
  table.commit([table.file(await byId(2), { spec: 2 }), table.file(await byId(3), { spec: 3, partition: [null] })]);
  expect(await left(table)).toBe("1 01 0 01");
});

test("a partition stays the same when its decimal is widened", async () => {
  const spec = [{ transform: "truncate[10]", "source-id": 2, stored: "bytes" }];
  const table = new MemoryTable(fieldsOf({ id: "long", price: "decimal(20,0)" }), { specs: [spec] });
  table.commit([table.file(FOUR, { partition: [Buffer.of(0xf6)] })]);
  table.commit([table.file(await byId(0), { partition: [Buffer.of(0xff, 0xf6)] })]);
  expect(await left(table)).toBe("123");
});

test("a deletion vector takes the place of position deletes, and its rows are counted", async () => {
  const table = new MemoryTable(FIELDS);
  const [a, b] = [table.file(FOUR), table.file(FOUR)];
  table.commit([a, b, table.file(await positionFile({ [a.file_path]: [0], [b.file_path]: [0] }))]);
  const vector = table.file(vectorFile(a.file_path, [1, 3]));
  table.commit([vector]);
  expect(await left(table)).toBe("02 123");
  expect((await table.pin()).splits.map(({ rows }) => rows)).toEqual([2, undefined]);
  table.files[vector.file_path.slice("/data/".length)][30] ^= 1;
  await expect(table.read()).rejects.toThrow("is damaged: its checksum is wrong");
});

test("position deletes for one data file go with that file alone, and shared deletes are listed and read once", async () => {
  const table = new MemoryTable(FIELDS);
  const files = [table.file(FOUR), table.file(FOUR), table.file(FOUR)];
  const [a, b, c] = files.map(({ file_path }) => file_path);
  const bound = (path) => [{ key: 2147483546, value: Buffer.from(path) }];
  const own = [
    table.file(await positionFile({ [a]: [0] }), { referenced_data_file: a }),
    table.file(await positionFile({ [b]: [1] }), { lower_bounds: bound(b), upper_bounds: bound(b) }),
  ];
  const shared = [
    table.file(await positionFile({ [a]: [2], [c]: [2] }), { lower_bounds: bound(a), upper_bounds: bound(c) }),
    table.file(await byId(3)),
  ];
  table.commit(files);
  table.commit([...own, ...shared]);
  const [storage, reads] = [memoryStorage(table.contents()), []];
  const counting = { ...storage, read: (file, ...range) => reads.push(file.location) && storage.read(file, ...range) };
  const { documents, splits, layout } = await readText(counting, { root: TABLE });
  expect(documents.map(({ id }) => id).join("")).toBe("10201");
  const times = (text) => [...own, ...shared].map(({ file_path }) => text.split(`"${file_path}"`).length - 1);
  expect([splits, layout, reads].map((each) => times(JSON.stringify(each)))).toEqual([
    [1, 1, 0, 0],
    [0, 0, 1, 1],
    [1, 1, 1, 1],
  ]);
});

test("null equals null and NaN equals NaN, in all of several columns, whatever their types were", async () => {
  const table = new MemoryTable(fieldsOf({ id: "long", x: "double", day: "timestamp" }));
  const xs = ["NULL", "'NaN'", "'Infinity'", "0.1", "'-0.0'", "0"].map(
    (x, id) => `(${id}, ${x}::FLOAT, DATE '2026-01-02')`,
  );
  table.commit([table.file(await parquet(`FROM (VALUES ${xs}) t(id, x, d)`, "{id: 1, x: 2, d: 3}"))]);
  for (const [x, day, expected] of [
    ["NULL", "2026-01-03", "012345"],
    ["'NaN'", "2026-01-02", "02345"],
    ["NULL", "2026-01-02", "2345"],
    ["0.1::FLOAT", "2026-01-02", "245"],
    ["0", "2026-01-02", "24"],
  ]) {
    table.commit([
      table.file(await equality(`SELECT TIMESTAMP '${day}' AS d, ${x}::DOUBLE AS x`, "{x: 2, d: 3}", 3, 2)),
    ]);
    expect(await left(table)).toBe(expected);
  }
});

test.each([
  ["a nested column", "SELECT {a: 'x'} AS s", "{s: {__duckdb_field_id: 3, a: 10}}", 10, "12"],
  ["null, in a struct that is null too", "SELECT {a: NULL::TEXT} AS s", "{s: {__duckdb_field_id: 3, a: 10}}", 10, "0"],
  ["a default in a struct", "SELECT {b: 7} AS s", "{s: {__duckdb_field_id: 3, b: 11}}", 11, "2"],
  ["a default", "SELECT 'é' AS added", "{added: 4}", 4, ""],
  ["null, where the default is not", "SELECT NULL::TEXT AS added", "{added: 4}", 4, "012"],
  ["a partition value", "SELECT 'p' AS part", "{part: 2}", 2, ""],
])("a delete by %s applies, also once the column is dropped", async (_, query, ids, id, expected) => {
  const s = { type: "struct", fields: fieldsOf({ a: "string", b: ["int", 7] }, 10) };
  const table = new MemoryTable(fieldsOf({ id: "long", part: "string", s, added: ["string", "é"] }), {
    specs: [[identity], []],
  });
  const data = await parquet(
    "FROM (VALUES (0, {a: 'x'}), (1, {a: NULL}), (2, NULL)) t(id, s)",
    "{id: 1, s: {__duckdb_field_id: 3, a: 10}}",
  );
  table.commit([table.file(data, { partition: ["p"] })]);
  table.commit([table.file(await equality(query, ids, id), { spec: 1 })]);
  expect(await left(table)).toBe(expected);
  table.setSchema(fieldsOf({ id: "long" }));
  expect(await left(table)).toBe(expected);
});

test("a delete file that lacks its own column stops the read", async () => {
  const table = new MemoryTable(FIELDS);
  table.commit([table.file(FOUR)]);
  table.commit([table.file(await byId(1), { equality_ids: [2] })]);
  await expect(table.read()).rejects.toThrow('it lacks the column "part", which its deletes go by');
});

test("a read that resumes from a cursor leaves out the same rows", async () => {
  const table = new MemoryTable(FIELDS);
  const data = table.file(await parquet("FROM range(31000) t(id)", "{id: 1}"));
  table.commit([data, table.file(vectorFile(data.file_path, [1, 30_998]))]);
  table.commit([table.file(await equality("FROM range(0, 31000, 3) t(id)", "{id: 1}", 1))]);
  const whole = await table.read();
  const rest = await batchesOf(memoryStorage(table.contents()), whole, whole.splits[0], whole.batches[0].cursor);
  const numbers = ({ rows }) => rows.map(({ number }) => number);
  expect([whole.rows.length, rest.flatMap(numbers)]).toEqual([
    31_000 - 10_334 - 2,
    whole.batches.slice(1).flatMap(numbers),
  ]);
  expect(numbers(rest.at(-1)).slice(-2)).toEqual([30_996, 30_998]);
});
