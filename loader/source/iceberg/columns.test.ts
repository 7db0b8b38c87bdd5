import { expect, test } from "vitest";
import { fieldsOf, MemoryTable, parquet } from "../../../test/testbed/iceberg-files.ts";
import { memoryStorage } from "../../../test/testbed/text-source.ts";
import { columnTypesOf } from "../source.ts";

const struct = (fields) => ({ type: "struct", fields });
const identity = (id, stored = "string") => ({ transform: "identity", "source-id": id, stored });

async function read(fields, file, options = {}, entry = {}) {
  const table = new MemoryTable(fields, options);
  table.commit([table.file(await file, entry)]);
  return table.read();
}

/** A type; a value in SQL, as a default and as Avro stores it; its JSON; and the type that a transform sees. */
const VALUES = [
  ["boolean", "true", true, ["boolean", true], "true", "BOOLEAN"],
  ["int", "-7", -7, ["int", -7], "-7", "BIGINT"],
  ["long", "9007199254740993", "9007199254740993", undefined, "9007199254740993", "BIGINT"],
  ["float", "0.1::FLOAT", 0.1, ["float", 0.1], "0.1", "FLOAT"],
  ["double", "1e-7::DOUBLE", 1e-7, ["double", 1e-7], "1e-07", "DOUBLE"],
  ["double", "'NaN'::DOUBLE", "NaN", ["double", Number.NaN], "null", "DOUBLE"],
  ["decimal(30, 2)", "-0.5::DECIMAL(30,2)", "-0.50", ["bytes", Buffer.of(0xff, 0xce)], "-0.50", "DECIMAL(30,2)"],
  ["date", "DATE '0011-03-05'", "0011-03-05", ["int", -715447], '"0011-03-05"', "DATE"],
  ["time", "TIME '00:00:01.5'", "00:00:01.500", ["long", 1_500_000], '"00:00:01.5"', "TIME"],
  [
    "timestamp",
    "make_timestamp(-1)",
    "1969-12-31T23:59:59.999999",
    ["long", -1],
    '"1969-12-31T23:59:59.999999"',
    "TIMESTAMP",
  ],
  ["timestamptz", "to_timestamp(60)", "1970-01-01T01:01+01:00", ["long", 6e7], '"1970-01-01T00:01:00Z"', "TIMESTAMPTZ"],
  [
    "timestamp_ns",
    "make_timestamp_ns(1)",
    "1970-01-01T00:00:00.000000001",
    ["long", 1],
    '"1970-01-01T00:00:00.000000001"',
    "TIMESTAMP_NS",
  ],
  [
    "timestamptz_ns",
    "1::BIGINT",
    "1970-01-01T00:00:00.000000001+00:00",
    ["long", 1],
    '"1970-01-01T00:00:00.000000001Z"',
    "TIMESTAMPTZ",
  ],
  ["string", "'é\"' || chr(31)", 'é"\x1f', ["string", 'é"\x1f'], '"é\\"\\u001F"', "VARCHAR"],
  [
    "uuid",
    `'${"ab".repeat(16)}'::UUID`,
    "ABABABAB-abab-abab-abab-abababababab",
    ["bytes", Buffer.alloc(16, 0xab)],
    '"abababab-abab-abab-abab-abababababab"',
    "VARCHAR",
  ],
  ["fixed[2]", "'\\x00\\xFF'::BLOB", "00ff", undefined, '"AP8="', "BLOB"],
  ["binary", "''::BLOB", "", ["bytes", Buffer.of()], '""', "BLOB"],
  ["unknown", "NULL::INT", null, undefined, "null", "any"],
  // The rest were written before their columns were promoted.
  ["long", "7::INT", 7, ["int", 7], "7", "BIGINT"],
  ["double", "0.1::FLOAT", 0.10000000149011612, ["float", 0.1], "0.10000000149011612", "DOUBLE"],
  ["decimal(20,1)", "1.5::DECIMAL(4,1)", "15E-1", ["bytes", Buffer.of(15)], "1.5", "DECIMAL(20,1)"],
  ["timestamp", "DATE '1970-01-02'", "1970-01-02", ["int", 1], '"1970-01-02T00:00:00"', "TIMESTAMP"],
];

test("each type has the same bytes from a column, a default and a partition value", async () => {
  const named = (pick) => Object.fromEntries(VALUES.map((each, at) => [`c${at}`, pick(each, at)]));
  const expected = [`{${VALUES.map((each, at) => `"c${at}":${each[4]}`)}}`];
  const columns = parquet(
    `SELECT ${VALUES.map(([, sql], at) => `${sql} AS c${at}`)}`,
    JSON.stringify(named((_, at) => at + 1)),
  );
  const stored = await read(fieldsOf(named(([type]) => type)), columns);
  expect(stored.texts).toEqual(expected);
  expect(await columnTypesOf(memoryStorage({}), stored)).toEqual(Object.entries(named((each) => each[5])));

  const other = parquet("SELECT 1 AS other", "{other: 99}");
  expect((await read(fieldsOf(named(([type, , initial]) => [type, initial])), other)).texts).toEqual(expected);

  const partitioned = VALUES.flatMap(([, , , avro], at) =>
    avro ? { field: identity(at + 1, avro[0]), value: avro[1] } : [],
  );
  const fields = fieldsOf(named(([type, , initial, avro]) => (avro ? type : [type, initial])));
  const [specs, partition] = [[partitioned.map(({ field }) => field)], partitioned.map(({ value }) => value)];
  expect((await read(fields, other, { specs }, { partition })).texts).toEqual(expected);
});

const NESTED =
  "SELECT {a: 1, gone: 2} AS s, [{b: 3}, NULL] AS l, MAP {{k: 4}: {v: 5}} AS m UNION ALL SELECT NULL, [], NULL";
const NESTED_FIELDS = fieldsOf({
  struct: struct([...fieldsOf({ renamed: "long" }, 10), ...fieldsOf({ gone: "int", added: ["int", 9] }, 20)]),
  list: { type: "list", element: struct(fieldsOf({ b2: "int", c: ["string", "x"] }, 30)) },
  map: { type: "map", key: struct(fieldsOf({ k2: "int" }, 40)), value: struct(fieldsOf({ v2: "int" }, 50)) },
  point: [struct(fieldsOf({ x: ["int", 0], y: "int" }, 60)), {}],
  none: struct(fieldsOf({ x: ["int", 0] }, 70)),
  counts: [
    { type: "map", key: "int", value: { type: "list", element: "double" } },
    { keys: [1], values: [[2, "NaN"]] },
  ],
});
const DEFAULTS = '"point":{"x":0,"y":null},"none":null,"counts":{"1":[2.0,null]}';
const NESTED_ROWS = [
  `{"struct":{"renamed":1,"gone":null,"added":9},"list":[{"b2":3,"c":"x"},null],"map":{"{\\"k2\\":4}":{"v2":5}},${DEFAULTS}}`,
  `{"struct":null,"list":[],"map":null,${DEFAULTS}}`,
];

test("columns are found by id at every depth, and those added since have their defaults", async () => {
  const ids = `{s: {__duckdb_field_id: 1, a: 10, gone: 11}, l: {__duckdb_field_id: 2, element: {__duckdb_field_id: 29, b: 30}},
    m: {__duckdb_field_id: 3, key: {__duckdb_field_id: 39, k: 40}, value: {__duckdb_field_id: 49, v: 50}}}`;
  const { texts, declared } = await read(NESTED_FIELDS, parquet(NESTED, ids));
  expect(texts).toEqual(NESTED_ROWS);
  expect(declared).toContainEqual({ path: ["counts", null], listed: true, type: { is: "double" } });
});

const named = (name, id, ...fields) => ({ names: ["other", name], "field-id": id, fields });
const withMapping = (...mapping) => ({ properties: { "schema.name-mapping.default": JSON.stringify(mapping) } });

test("a file with no ids is read by the name mapping, at every depth", async () => {
  const options = withMapping(
    named("s", 1, named("a", 10), named("gone", null)),
    named("l", 2, named("element", 29, named("b", 30))),
    named("m", 3, named("key", 39, named("k", 40)), named("value", 49, named("v", 50))),
  );
  expect((await read(NESTED_FIELDS, parquet(NESTED), options)).texts).toEqual(NESTED_ROWS);
});

test("a file with no ids and no name mapping is refused while planning", async () => {
  const table = new MemoryTable(fieldsOf({ id: "int" }));
  table.commit([table.file(await parquet("SELECT 1 AS id"))]);
  await expect(table.pin()).rejects.toThrow("it has no field ids, and its table has no schema.name-mapping.default");
});

test("a partition value comes before the name mapping and the default, even when it is null or in a struct", async () => {
  const fields = fieldsOf({ a: "string", b: ["string", "default"], s: struct(fieldsOf({ c: "string", d: "int" }, 4)) });
  const options = { ...withMapping(named("a", 1)), specs: [[identity(1), identity(2), identity(4)]] };
  const { documents } = await read(fields, parquet("SELECT 'file' AS a"), options, { partition: ["A", null, "C"] });
  expect(documents).toEqual([{ a: "A", b: null, s: { c: "C", d: null } }]);
});

test("a table that is partitioned by a fixed column is refused, since writers store its values in two ways", async () => {
  const reading = read(
    fieldsOf({ a: "fixed[1]" }),
    parquet("SELECT 1"),
    { specs: [[identity(1, "bytes")]] },
    { partition: [Buffer.of(1)] },
  );
  await expect(reading).rejects.toThrow('is partitioned by "a", a column of the type fixed');
});

test("geometry is GeoJSON and a variant is its value, by the table's types alone", async () => {
  const point = "from_hex('0101000000000000000000F03F0000000000000040')";
  const variant = "{metadata: from_hex('010000'), value: from_hex('0C2A')}";
  const file = parquet(`SELECT ${point} AS a, [${point}] AS b, ${variant} AS v`, "{a: 1, b: 2, v: 3}");
  const fields = fieldsOf({
    a: "geometry(srid:3857)",
    b: { type: "list", element: "geography(OGC:CRS84, karney)" },
    v: "variant",
  });
  const { documents, warnings } = await read(fields, file);
  const geoJson = { type: "Point", coordinates: [1, 2] };
  expect(documents).toEqual([{ a: geoJson, b: [geoJson], v: 42 }]);
  expect(warnings).toEqual([expect.stringContaining('The column "a" has coordinates that are not WGS 84')]);
});

test.each([
  ["interval", 'has a column "a" of the type "interval"'],
  [["int", "many"], 'the default of its column "a" is not of that column\'s type'],
  [["decimal(4,1)", "0.25"], 'the default of its column "a"'],
])("a column of the type %j is refused", async (type, message) => {
  await expect(new MemoryTable(fieldsOf({ a: type })).pin()).rejects.toThrow(message);
});
