import { join } from "node:path";
import { expect, test } from "vitest";
import { parseExactly, readSource, writeWithPython } from "../../testbed/columnar-source.ts";
import { create, editMetadata, expectEachRead, expectRead, newTable } from "./tables.ts";

const POINT = Buffer.from("0101000000000000000000f83f0000000000000040", "hex").toString("base64");

/** For each column, its type, a value for the writer, and the text that a document must have if that differs. */
const TYPES = {
  flag: ["boolean", true],
  int: ["int", -2147483648],
  long: ["long", "-9223372036854775807", "-9223372036854775807"],
  float: ["float", 0.1],
  double: ["double", 0.30000000000000004],
  small: ["decimal(9,2)", "-1.50", "-1.50"],
  medium: ["decimal(18,0)", "999999999999999999", "999999999999999999"],
  wide: ["decimal(38,10)", "-1234567890123456789012345678.0123456789", "-1234567890123456789012345678.0123456789"],
  date: ["date", "1582-10-04"],
  time: ["time", "23:59:59.000001"],
  local: ["timestamp", "1969-12-31T23:59:59.999999"],
  instant: ["timestamptz", "2026-01-02T03:04:05.5Z"],
  localNanos: ["timestamp_ns", "2026-01-02T03:04:05.123456789"],
  instantNanos: ["timestamptz_ns", "1969-01-02T03:04:05.000000001Z"],
  string: ["string", 'é"\\\n😀'],
  uuid: ["uuid", "f79c3e09-677c-4bbd-a479-3f349cb785e7"],
  fixed: ["fixed[16]", "AAECAwQFBgcICQoLDA0O/w=="],
  binary: ["binary", "dGV4dA=="],
};
const each = (pick) => Object.fromEntries(Object.entries(TYPES).map(([name, entry]) => [name, pick(entry)]));
const [COLUMNS, VALUES] = [each(([type]) => type), each(([, value]) => value)];
const EXPECTED = each(([, value, text]) => parseExactly(text ?? JSON.stringify(value)));
const exactly = async (root) =>
  (await readSource(root)).texts.map(parseExactly).sort((a, b) => a.id.localeCompare(b.id));

test("every type has its value, at the top and inside a struct, a list and a map", async () => {
  const table = newTable();
  const variant = { a: [1, "two", null, { b: true }], c: 1.25 };
  const state = await table.change(
    create({
      version: 3,
      columns: {
        id: "int!",
        ...COLUMNS,
        list: [COLUMNS],
        map: ["string", COLUMNS],
        byDate: ["date", ["int!"]],
        variant: "variant",
        nothing: "unknown",
      },
      rows: [
        {
          id: 1,
          ...VALUES,
          list: [VALUES, null],
          map: { k: VALUES, none: null },
          byDate: { "2026-01-02": [1] },
          variant,
        },
        { id: 2, float: "NaN", double: "-Infinity", list: [], map: {}, variant: "text" },
      ],
    }),
  );
  await expectRead(table.location, state);
  const [first, second] = await exactly(table.location);
  expect(first).toEqual({
    id: "#1",
    ...EXPECTED,
    list: [EXPECTED, null],
    map: { k: EXPECTED, none: null },
    byDate: { "2026-01-02": ["#1"] },
    variant: parseExactly(JSON.stringify(variant)),
    nothing: null,
  });
  expect(second).toEqual({
    id: "#2",
    ...each(() => null),
    list: [],
    map: {},
    byDate: null,
    variant: "text",
    nothing: null,
  });
});

test("geometry and geography become GeoJSON", async () => {
  const table = newTable();
  const columns = { id: "int", flat: "geometry", round: "geography", in: { list: ["geometry"] } };
  await table.write(
    create({ version: 3, columns, rows: [{ id: 1, flat: POINT, round: POINT, in: { list: [POINT] } }] }),
  );
  const point = { type: "Point", coordinates: [1.5, 2] };
  expect((await readSource(table.location)).documents).toEqual([
    { id: 1, flat: point, round: point, in: { list: [point] } },
  ]);
});

test("every type has its value as a default, in old rows alone", async () => {
  const table = newTable();
  // The specification writes these otherwise than a document does.
  const defaults = {
    ...VALUES,
    long: JSON.rawJSON(VALUES.long),
    instant: VALUES.instant.replace("Z", "+00:00"),
    instantNanos: VALUES.instantNanos.replace("Z", "+00:00"),
    fixed: Buffer.from(VALUES.fixed, "base64").toString("hex"),
    binary: Buffer.from(VALUES.binary, "base64").toString("hex"),
  };
  await table.write(
    create({ version: 3, columns: { id: "int" }, rows: [{ id: 1 }] }),
    ...Object.entries(COLUMNS).map(([name, type]) => ({ op: "addColumn", name, type, default: defaults[name] })),
    { op: "setWriteDefault", name: "int", to: 7 },
    { op: "append", rows: [{ id: 2 }] },
  );
  expect(await exactly(table.location)).toEqual([
    { id: "#1", ...EXPECTED },
    { id: "#2", ...each(() => null) },
  ]);
});

test("every type but fixed has its value as a partition of a file that lacks the column", async () => {
  const folder = await writeWithPython(`pq.write_table(pa.table({"id": [1]}), "plain.parquet")`);
  const table = newTable(folder);
  await table.write(
    create({
      version: 3,
      columns: { id: "long", ...COLUMNS },
      partitionBy: Object.keys(COLUMNS).filter((name) => name !== "fixed"),
      rows: undefined,
    }),
    { op: "mapNames" },
    { op: "addFiles", files: [{ path: join(folder, "plain.parquet"), rows: 1, partition: VALUES }] },
  );
  expect(await exactly(table.location)).toEqual([{ id: "#1", ...EXPECTED, fixed: null }]);
});

test("columns are found by id at every depth, through renames, drops, moves, promotions and defaults", async () => {
  const inner = { a: "int", b: "string", c: "float" };
  const value = (n) => ({ a: n, b: `b${n}`, c: 0.1 });
  const parents = ["s.t", "list", "map"];
  const paths = ["s.t", "list.element", "map.value"];
  const inEach = (make) => paths.map((path, at) => make(path, parents[at]));
  const table = newTable();
  await table.write(
    create({
      version: 3,
      columns: {
        id: "int",
        "x.y": "string",
        A: "int",
        a: "int",
        s: { t: inner },
        list: [inner],
        map: ["string", inner],
      },
      rows: [
        { id: 1, "x.y": "dotted", A: 1, a: 2, s: { t: value(1) }, list: [value(2), null], map: { k: value(3) } },
        { id: 2, s: { t: null }, list: [], map: { k: null } },
      ],
    }),
  );
  for (const operations of [
    // Two fields swap their names.
    [
      ["a", "swap"],
      ["b", "a"],
      ["swap", "b"],
    ].flatMap(([name, to]) => inEach((path) => ({ op: "renameColumn", name: `${path}.${name}`, to }))),
    inEach((path) => ({ op: "promoteColumn", name: `${path}.b`, to: "long" })),
    inEach((path) => ({ op: "promoteColumn", name: `${path}.c`, to: "double" })),
    inEach((path) => ({ op: "moveFirst", name: `${path}.c` })),
    inEach((path) => ({ op: "dropColumn", name: `${path}.a` })),
    inEach((_, parent) => ({ op: "addColumn", parent, name: "a", type: "string" })),
    inEach((_, parent) => ({ op: "addColumn", parent, name: "d", type: "int!", default: 9 })),
    [{ op: "append", rows: [{ id: 3, list: [{ a: "new", b: "9007199254740993", c: 0.1, d: 1 }] }] }],
  ])
    await expectRead(table.location, await table.change(...operations));

  // With none of its first fields left, only the file's levels say where a struct is null and how long a list is.
  await table.write(...["b", "c"].flatMap((name) => inEach((path) => ({ op: "dropColumn", name: `${path}.${name}` }))));
  const left = { a: null, d: 9 };
  const { documents } = await readSource(table.location);
  expect(documents.sort((a, b) => a.id - b.id).map(({ s, list, map }) => ({ s, list, map }))).toEqual([
    { s: { t: left }, list: [left, null], map: { k: left } },
    { s: { t: null }, list: [], map: { k: null } },
    { s: null, list: [{ a: "new", d: 1 }], map: null },
  ]);
});

test("a date is promoted to a timestamp, an unknown to any type, and a struct has its fields' defaults", async () => {
  const table = newTable();
  const columns = { id: "int", micros: "date", nanos: "date", any: "unknown" };
  const state = await table.write(
    create({ version: 3, columns, rows: [{ id: 1, micros: "1969-12-31", nanos: "2026-01-02" }] }),
  );
  editMetadata(state, (metadata) => {
    const types = { micros: "timestamp", nanos: "timestamp_ns", any: "string" };
    const fields = metadata.schemas[0].fields.map((field) => ({ ...field, type: types[field.name] ?? field.type }));
    const x = { id: 6, name: "x", required: false, type: "int", "initial-default": 3 };
    fields.push({
      id: 5,
      name: "point",
      required: false,
      type: { type: "struct", fields: [x] },
      "initial-default": {},
    });
    metadata.schemas.push({ type: "struct", "schema-id": 1, fields });
    Object.assign(metadata, { "current-schema-id": 1, "last-column-id": 6 });
  });
  expect((await readSource(table.location)).documents).toEqual([
    { id: 1, micros: "1969-12-31T00:00:00", nanos: "2026-01-02T00:00:00", any: null, point: { x: 3 } },
  ]);
});

test("files without field ids are read by the name mapping, which follows renames, and takes deletes", async () => {
  const folder = await writeWithPython(`
    pq.write_table(pa.table({"stray": [0] * 3, "id": [1, 2, 3], "s": [{"a": 1, "b": "x"}] * 3, "list": [[{"a": 2}]] * 3,
        "map": pa.array([[("k", {"a": 3})]] * 3, pa.map_(pa.string(), pa.struct([("a", pa.int64())])))}), "plain.parquet")`);
  const table = newTable(folder);
  const columns = {
    id: "long",
    part: "string",
    s: { b: "string", a: "long" },
    list: [{ a: "long" }],
    map: ["string", { a: "long" }],
  };
  await table.write(
    create({ columns, partitionBy: ["part"], rows: undefined }),
    { op: "mapNames" },
    { op: "addFiles", files: [{ path: join(folder, "plain.parquet"), rows: 3, partition: { part: "p" } }] },
    ...["s.a", "list.element.a", "map.value.a"].map((name) => ({ op: "renameColumn", name, to: "z" })),
    { op: "renameColumn", name: "id", to: "key" },
    { op: "equalityDelete", by: ["key", "part"], keys: [{ key: 2, part: "p" }] },
  );
  const rest = { part: "p", s: { b: "x", z: 1 }, list: [{ z: 2 }], map: { k: { z: 3 } } };
  expect((await readSource(table.location)).documents).toEqual([1, 3].map((key) => ({ key, ...rest })));
});

test("rows keep their values through changes of the partition spec, and of its columns", async () => {
  const rows = (from) =>
    [from, from + 1].map((id) => ({ id, part: `a/b ${id}%`, at: `2026-01-0${id}T00:00:00Z`, s: { k: id } }));
  const { texts } = await expectEachRead(
    newTable(),
    create({
      version: 1,
      columns: { id: "int", part: "string", at: "timestamptz", s: { k: "int" } },
      partitionBy: ["part"],
      rows: rows(1),
    }),
    // In version 1, a field that leaves the spec stays in it as a void transform.
    { op: "partitionBy", terms: ["day(at)", "s.k"] },
    { op: "append", rows: rows(3) },
    { op: "upgrade", to: 2 },
    { op: "partitionBy", terms: ["bucket(id, 2)"] },
    { op: "append", rows: rows(5) },
    { op: "renameColumn", name: "part", to: "region" },
    { op: "positionDelete", where: { id: [1, 3, 5] } },
  );
  expect(texts).toHaveLength(3);
});
