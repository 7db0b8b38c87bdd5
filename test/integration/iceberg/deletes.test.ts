import { expect, test } from "vitest";
import { diskStorage } from "../../../loader/storage/disk.ts";
import { readSource } from "../../testbed/columnar-source.ts";
import { batchesOf } from "../../testbed/text-source.ts";
import {
  append,
  COLUMNS,
  create,
  expectEachRead,
  expectRead,
  idsOf,
  newTable,
  range,
  remove,
  rowsFor,
} from "./tables.ts";

const equal = (by, keys, options = {}) => ({ op: "equalityDelete", by, keys, ...options });

test("a table is read through versions 1 to 3, with the deletes that each has", async () => {
  const { rows, summary } = await expectEachRead(
    newTable(),
    create({ version: 1, partitionBy: ["part"], rows: rowsFor(range(0, 20)) }),
    remove("copyOnWrite", [0, 1], "copied"),
    { ...append([20, 21]), fast: true },
    { op: "upgrade", to: 2 },
    // The files of version 1 have the sequence number 0.
    remove("equalityDelete", [2, 20]),
    remove("positionDelete", [3, 4, 21]),
    { ...remove("positionDelete", [5], "moved"), perFile: true },
    { op: "upgrade", to: 3 },
    remove("positionDelete", [7]),
    remove("positionDelete", [8, 9]),
    { op: "rewriteManifests" },
    { op: "compactDeletes" },
  );
  expect(idsOf(rows)).toEqual([0, 1, 5, 6, ...range(10, 20)]);
  expect(summary["added-dvs"]).toBe("3");
});

test.each([2, 3])("in version %i, deletes apply by sequence number", async (version) => {
  const { rows } = await expectEachRead(
    newTable(),
    create({ version }),
    // An equality delete spares the rows of its own commit, and a position delete does not.
    { ...remove("equalityDelete", [1, 2], "upserted"), retract: { id: [2] } },
    remove("equalityDelete", [3]),
    append([3]),
    remove("equalityDelete", [4]),
    // The compacted file still has row 4, and keeps the sequence number from before its delete.
    { op: "compact", back: 1, keepSequence: true },
    append([4]),
    // A merged manifest states the sequence numbers that its entries had inherited.
    { op: "rewriteManifests" },
    { op: "compact" },
  );
  expect(
    rows
      .filter(({ note }) => note !== "first")
      .map(({ id, note }) => `${id} ${note}`)
      .sort(),
  ).toEqual(["1 upserted", "3 appended", "4 appended"]);
  expect(idsOf(rows)).toEqual([0, 1, 3, 4, 5, 6, 7]);
});

test("an equality delete applies within its partition and spec, or everywhere if it has no partition", async () => {
  const inParts = (id) =>
    ["a", "b", null, "null"].map((part) => ({ id, part, note: `${id} ${part === null ? "-" : part}` }));
  const { rows } = await expectEachRead(
    newTable(),
    create({ partitionBy: ["part"], rows: [1, 2, 3, 4].flatMap(inParts) }),
    equal(
      ["id"],
      [
        { id: 1, part: "a" },
        { id: 2, part: null },
      ],
    ),
    equal(["id"], [{ id: 3 }], { global: true }),
    // The same values under another spec are another partition.
    { op: "partitionBy", terms: ["truncate(part, 1)"] },
    { op: "append", rows: [{ id: 4, part: "a", note: "4 later" }] },
    equal(["id"], [{ id: 4, part: "a" }]),
  );
  expect(
    rows
      .map(({ note }) => note)
      .sort()
      .join(),
  ).toBe("1 -,1 b,1 null,2 a,2 b,2 null,4 -,4 a,4 b,4 null");
});

test("deletes find their partitions under every transform and type, also once the type is promoted", async () => {
  const columns = {
    ...COLUMNS,
    n: "int",
    at: "timestamptz",
    on: "date",
    m: "decimal(9,2)",
    u: "uuid",
    x: "binary",
    f: "float",
  };
  const uuid = (id) => `00000000-0000-0000-0000-00000000000${id % 2}`;
  const row = (id) => ({
    id,
    n: id % 2,
    at: `1969-12-31T2${id % 2}:00:00Z`,
    on: "1969-01-01",
    m: -1.25,
    u: uuid(id),
    x: "/w==",
    f: 0.5,
  });
  const { rows } = await expectEachRead(
    newTable(),
    create({
      columns,
      partitionBy: ["n", "bucket(id, 2)", "hour(at)", "month(on)", "m", "truncate(m, 10)", "u", "x", "f"],
      rows: range(0, 6).map(row),
    }),
    equal(["id"], [row(0)]),
    { op: "promoteColumn", name: "n", to: "long" },
    { op: "promoteColumn", name: "m", to: "decimal(30,2)" },
    { op: "promoteColumn", name: "f", to: "double" },
    equal(["id"], [row(1), { ...row(2), n: 1 }]),
    remove("positionDelete", [3]),
  );
  expect(idsOf(rows)).toEqual([2, 4, 5]);
});

test("equality deletes compare values of every type, with null equal to null", async () => {
  const types = {
    flag: ["boolean", true, false],
    n: ["long", "9007199254740993", "9007199254740992"],
    m: ["decimal(38,2)", "123456789012345678901234567890.01", "123456789012345678901234567890.02"],
    on: ["date", "1969-12-31", "1970-01-01"],
    time: ["time", "01:02:03.000001", "01:02:03"],
    at: ["timestamptz_ns", "2026-01-01T00:00:00.000000001Z", "2026-01-01T00:00:00Z"],
    text: ["string", "null", ""],
    u: ["uuid", "ffffffff-0000-0000-0000-000000000001", "ffffffff-0000-0000-0000-000000000002"],
    x: ["binary", "/w==", "/g=="],
    fixed: ["fixed[1]", "/w==", "/g=="],
  };
  const each = (pick) => Object.fromEntries(Object.entries(types).map(([name, entry]) => [name, entry[pick]]));
  const names = Object.keys(types);
  const table = newTable();
  const state = await table.change(
    create({
      version: 3,
      columns: { id: "int", ...each(0), a: "string", b: "string", s: { k: "int", other: "int" } },
      rows: [
        ...names.flatMap((name, at) => [
          { id: 100 + at, a: "-", [name]: types[name][1] },
          { id: 200 + at, a: "-", [name]: types[name][2] },
        ]),
        { id: 1, a: "x", b: null },
        { id: 2, a: "x", b: "null" },
        { id: 3, a: "y,", b: "z" },
        { id: 4, a: "y", b: ",z" },
        { id: 5, a: "-", s: { k: 1, other: 2 } },
        { id: 6, a: "-", s: { k: 2, other: 1 } },
      ],
    }),
    ...names.map((name) => equal([name], [{ [name]: types[name][1] }])),
    equal(["b", "a"], [{ a: "x" }, { a: "y,", b: "z" }]),
    equal(["s.k"], [{ s: { k: 1 } }]),
  );
  await expectRead(table.location, state);
  expect(idsOf(state.rows)).toEqual([2, 4, 6, ...range(200, 210)]);
});

test("an equality delete follows its column through a rename, a promotion, a default and a drop", async () => {
  const table = newTable();
  const rows = range(0, 8).map((id) => ({ id, n: id, m: id, f: id + 0.1 }));
  await expectEachRead(
    table,
    create({ version: 3, columns: { id: "long", n: "int", m: "decimal(5,1)", f: "float" }, rows }),
    equal(["n"], [{ n: 0 }]),
    { op: "promoteColumn", name: "n", to: "long" },
    { op: "promoteColumn", name: "m", to: "decimal(25,1)" },
    { op: "renameColumn", name: "n", to: "number" },
    equal(["number"], [{ number: 1 }]),
    equal(["m"], [{ m: 2 }]),
    { op: "addColumn", name: "kind", type: "string", default: "old" },
    { op: "addColumn", name: "later", type: "string" },
    { op: "append", rows: [{ id: 8, number: 8, kind: "new", later: "x" }] },
    // The first file has neither column.
    equal(
      ["kind", "id"],
      [
        { kind: "old", id: 3 },
        { kind: null, id: 4 },
      ],
    ),
    equal(["later", "id"], [{ id: 5 }, { id: 8 }]),
  );
  // Iceberg's generic reader gives up here. The specification says that such deletes still apply.
  await table.write(
    { op: "dropColumn", name: "number" },
    { op: "dropColumn", name: "kind" },
    { op: "addColumn", name: "number", type: "long" },
  );
  const { documents } = await readSource(table.location);
  expect(idsOf(documents)).toEqual([4, 6, 7, 8]);
  expect(documents.find(({ id }) => id === 8)).toEqual({ id: 8, m: null, f: null, later: "x", number: null });
});

test.each([2, 3])(
  "in version %i, every split and cursor of a file with deletes gives the same rows",
  async (version) => {
    const table = newTable();
    const small = {
      "write.parquet.row-group-size-bytes": 3_000_000,
      "write.parquet.compression-codec": "uncompressed",
    };
    const state = await table.change(
      create({ version, properties: small, rows: range(0, 6000).map((id) => ({ id, note: `${id}`.repeat(500) })) }),
      { op: "positionDelete", where: { id: [0, 5999, ...range(1000, 1700)] } },
      equal(
        ["id"],
        range(0, 2000).map((n) => ({ id: 3 * n + 1 })),
      ),
    );
    const whole = await expectRead(table.location, state);
    const numbered = (batches) =>
      batches.flatMap(({ rows }) => rows.map(({ number, json }) => `${number} ${json.subarray(0, 12)}`));
    expect(whole.batches.length).toBeGreaterThan(1);
    for (const [at, { cursor }] of whole.batches.slice(0, -1).entries()) {
      const rest = await batchesOf(diskStorage(), whole, whole.splits[0], cursor);
      expect(numbered(rest)).toEqual(numbered(whole.batches.slice(at + 1)));
    }
    const split = await readSource(table.location, { splitBytes: 1_000_000 });
    expect(split.splits.length).toBeGreaterThan(2);
    expect(numbered(split.batches)).toEqual(numbered(whole.batches));
  },
);
