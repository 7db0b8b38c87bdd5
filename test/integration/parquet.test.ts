import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import fc from "fast-check";
import { expect, inject, onTestFinished, test } from "vitest";
import { readFooter } from "../../loader/source/parquet/footer.ts";
import { readParquetRows } from "../../loader/source/parquet/rows.ts";
import { diskStorage } from "../../loader/storage/disk.ts";
import { indexload, jsonLines } from "../testbed/cli.ts";
import { readSource, writeWithPython } from "../testbed/columnar-source.ts";
import { run } from "../testbed/process.ts";
import { startProxy } from "../testbed/proxy.ts";
import { batchesOf } from "../testbed/text-source.ts";

test("every value follows the documented rules", async () => {
  const cases = [
    ["pa.array([-2**63], pa.int64())", "-9223372036854775808"],
    ["pa.array([2**64 - 1], pa.uint64())", "18446744073709551615"],
    ["pa.array([2**32 - 1], pa.uint32())", "4294967295"],
    ["pa.array([Decimal('-0.50')], pa.decimal128(2, 2))", "-0.50"],
    [
      "pa.array([Decimal('1234567890123456789012345678.0123456789')], pa.decimal128(38, 10))",
      "1234567890123456789012345678.0123456789",
    ],
    ["pa.array([-10**60], pa.decimal256(70, 2))", `-1${"0".repeat(60)}.00`],
    ["pa.array([[1.1, 1e20, float('inf'), float('nan')]], pa.list_(pa.float32()))", "[1.1,1e+20,null,null]"],
    [
      "pa.array([[-0.0, 0.1, 1e-5, 1792.84375, 50816768.0, 2.0**90, 1e-45]], pa.list_(pa.float32()))",
      "[-0.0,0.1,1e-05,1792.84375,50816768.0,1.2379401e+27,1e-45]",
    ],
    ["pa.array([[1e15, 1e16, 1e-4, 1 / 3]])", "[1000000000000000.0,1e+16,0.0001,0.3333333333333333]"],
    ["pa.array([1.5], pa.float32()).cast(pa.float16())", "1.5"],
    ["pa.array([-1], pa.timestamp('ns', 'UTC'))", '"1969-12-31T23:59:59.999999999Z"'],
    ["pa.array([1500], pa.timestamp('ms'))", '"1970-01-01T00:00:01.5"'],
    ["pa.array([2**63 - 1], pa.timestamp('us', 'Europe/Paris'))", '"+294247-01-10T04:00:54.775807Z"'],
    [
      "pa.array([[0, -719163, -800000, 3000000]], pa.list_(pa.date32()))",
      '["1970-01-01","0000-12-31","-0221-09-04","+10183-09-21"]',
    ],
    ["pa.array([3723000001], pa.time64('us'))", '"01:02:03.000001"'],
    ["pa.array([b'\\xff\\x00'])", '"/wA="'],
    ["pa.array([bytes(range(16))], pa.uuid())", '"00010203-0405-0607-0809-0a0b0c0d0e0f"'],
    ["pa.array(['\\x01text 41\\x02\\n\"\\\\\\x00é😀'])", '"\\u0001text 41\\u0002\\n\\"\\\\\\u0000é😀"'],
    ["pa.array([[None, {'a': None}]], pa.list_(pa.struct([('a', pa.int8())])))", '[null,{"a":null}]'],
    [
      "pa.array([[({'d': 3000000}, 1)]], pa.map_(pa.struct([('d', pa.date32())]), pa.int8()))",
      '{"{\\"d\\":\\"+10183-09-21\\"}":1}',
    ],
    ["pa.array([None], pa.null())", "null"],
  ];
  const folder = await writeWithPython(
    `pq.write_table(pa.table([${cases.map(([array]) => array)}], [f"c{n}" for n in range(${cases.length})]), "f")`,
  );
  const { texts, batches } = await readSource(join(folder, "f"));
  expect(texts).toEqual([`{${cases.map(([, json], n) => `"c${n}":${json}`).join(",")}}`]);
  expect(batches[0].nonFinite).toBe(2);
});

test("names and paths are only text", async () => {
  const names = ["a", "A", "it's", 'say "x"', "a.b", "", "é\n", "file_row_number"];
  const folder = await writeWithPython(`
    table = pa.table([pa.array([n]) for n in range(${names.length})], ${JSON.stringify(names)})
    pq.write_table(table, "[1] it's *.PARQUET")
    pq.write_table(table.slice(0, 0), "1 it's other.PARQUET")`);
  const { documents } = await readSource(join(folder, "[1] it's *.PARQUET"));
  expect(documents).toEqual([Object.fromEntries(names.map((name, n) => [name, n]))]);
});

test("text that is not UTF-8 fails its own row alone, as a column or as the document", async () => {
  const folder = await writeWithPython(
    `pq.write_table(pa.table({"j": pa.array([b'{"a":1}', b'{"a":"\\xff"}', None]).view(pa.string())}), "f")`,
  );
  const typed = await indexload(["preview", join(folder, "f")]);
  expect(jsonLines(typed.stdout).map(({ document }) => document)).toEqual([{ j: '{"a":1}' }, { j: null }]);
  const asText = await indexload(["preview", join(folder, "f"), "--json-field", "J"]);
  expect(jsonLines(asText.stdout).map(({ document }) => document)).toEqual([{ a: 1 }]);
  for (const { stderr } of [typed, asText]) expect(stderr).toMatch(/row 2 of .* not valid UTF-8/);
});

test("partition folders become fields, and each file keeps its own schema", async () => {
  const folder = await writeWithPython(`
    for path, columns in {"day=007/city=S%C3%A3o%2FP+x": {"a": [1]}, "day=8/city=__HIVE_DEFAULT_PARTITION__": {"b": ["x"], "a": [1.5]}}.items():
        os.makedirs(path)
        pq.write_table(pa.table(columns), path + "/part-0")
    open("_SUCCESS", "w")`);
  expect((await readSource(folder)).documents).toEqual([
    { a: 1, day: "007", city: "São/P+x" },
    { b: "x", a: 1.5, day: "8", city: null },
  ]);
});

test("thousands of nested fields, with nulls at every level, arrive whole", async () => {
  const folder = await writeWithPython(`
    import json
    group = lambda n, i: {f"g{j}": {f"f{k}": n + k for k in range(30)} if (n + j) % 7 else None for j in range(10)} if (n + i) % 5 else None
    rows = [{"n": n, "all": {f"s{i}": group(n, i) for i in range(10)} if n % 11 else None, "pad": str(n) * 100000} for n in range(120)]
    pq.write_table(pa.Table.from_pylist(rows), "f")
    json.dump(rows, open("_expected", "w"), separators=(",", ":"))`);
  expect(`[${(await readSource(folder)).texts}]` === readFileSync(join(folder, "_expected"), "utf8")).toBe(true);
});

test("a file is cut inside its row groups, and any cursor gives the same batches", async () => {
  const folder = await writeWithPython(
    `pq.write_table(pa.table({"n": range(60000), "pad": [f"{n:0400}" for n in range(60000)]}), "f", row_group_size=50000)`,
  );
  const whole = await readSource(folder);
  const cut = await readSource(folder, { splitBytes: 1e6 });
  expect(cut.splits.length).toBeGreaterThan(4);
  expect(cut.rows.map(({ number, json }) => number - JSON.parse(json).n)).toEqual(Array(60_000).fill(1));

  const outline = (batches) => batches.map(({ rows, cursor }) => [rows[0].number, rows.length, cursor]);
  expect(whole.batches.length).toBeGreaterThan(4);
  expect(outline(await batchesOf(diskStorage(), whole, whole.splits[0], whole.batches[1].cursor))).toEqual(
    outline(whole.batches.slice(2)),
  );
  const small = await batchesOf(diskStorage(), whole, whole.splits[0], undefined, undefined, 100_000);
  expect(small.length).toBeGreaterThan(200);
  expect(small.flatMap(({ rows }) => rows.map(({ json }) => JSON.parse(json).n))).toEqual([...Array(60_000).keys()]);
});

test("shredded variants are put together again", async () => {
  const values = [
    '{"a":1,"b":{"c":[1,"x",null]}}',
    '{"a":"text","extra":true}',
    '{"b":null}',
    "[1,2]",
    '"plain"',
    "{}",
  ];
  const folder = await writeWithPython("pass");
  const duckdb = await (await DuckDBInstance.create(":memory:", { autoinstall_known_extensions: "false" })).connect();
  const rows = values.map((json) => `('${json}'::JSON::VARIANT)`).join(",");
  await duckdb.run(
    `COPY (FROM (VALUES ${rows}) t(v)) TO '${folder}/f' (FORMAT parquet, SHREDDING {v: 'STRUCT(a BIGINT, b STRUCT(c BIGINT[]))'})`,
  );
  expect(readFileSync(join(folder, "f")).includes("typed_value")).toBe(true);
  expect((await readSource(folder)).documents).toEqual(values.map((json) => ({ v: JSON.parse(json) })));
});

/** 90 4e is 5,000 in Thrift. */
function withFewerRows(bytes) {
  bytes[bytes.lastIndexOf(Buffer.from("16904e", "hex")) + 2] = 1;
  return bytes;
}

test.each([
  ["cut short", (bytes) => bytes.subarray(0, -100)],
  ["with a damaged footer", (bytes) => bytes.fill(0xff, bytes.length - 200, bytes.length - 8)],
  ["whose last row group claims fewer rows", withFewerRows],
  ["with damaged pages", (bytes) => bytes.fill(0xff, bytes.length >> 1, (bytes.length >> 1) + 20_000)],
])("a file %s is refused by name", async (_, damage) => {
  const file = join(
    await writeWithPython(
      `pq.write_table(pa.table({"n": range(50000)}), "f", row_group_size=5000, compression="gzip")`,
    ),
    "f",
  );
  writeFileSync(file, damage(readFileSync(file)));
  await expect(readSource(file, { format: "parquet" })).rejects.toThrow(`${file} cannot be read as Parquet`);
});

test("from S3, only the footer and the needed columns are fetched", async () => {
  const { endpoint, folder: buckets, env } = inject("s3");
  const folder = await writeWithPython(`
    column = lambda: [os.urandom(150).hex() for _ in range(20000)]
    pq.write_table(pa.table({"unused": column(), "id": column()}), "ranges.parquet", row_group_size=2000)`);
  await run("cp", [join(folder, "ranges.parquet"), join(buckets, "lake")]);
  let fetched = 0;
  const proxy = await startProxy(endpoint, async (call) => {
    const reply = await call.forward();
    fetched += reply.body.length;
    return reply;
  });
  onTestFinished(() => proxy.stop());
  const spec = {
    source: { uri: "s3://lake/ranges.parquet", s3: { endpoint: proxy.url } },
    document: { include: ["id"] },
    target: { urls: [proxy.url], index: "x" },
  };
  const input = JSON.stringify({
    apiVersion: "indexload.dev/v1alpha1",
    kind: "IndexLoad",
    metadata: { name: "x" },
    spec,
  });
  expect(jsonLines((await indexload(["preview", "-f", "-", "--limit", "0"], { input, env })).stdout)).toHaveLength(
    20_000,
  );
  expect(fetched / statSync(join(folder, "ranges.parquet")).size).toBeLessThan(0.6);
});

const NESTED_ROWS = `
    import json, random
    rng = random.Random(7)
    some = lambda make: None if rng.random() < 0.2 else make()
    many = lambda make: some(lambda: [make() for _ in range(rng.choice([0, 1, 2, 30]))])
    word = lambda: some(lambda: rng.choice(["", "prefix", "prefixé", 'q"\\\\']) + "x" * rng.randrange(9))
    whole = lambda bits: some(lambda: rng.randrange(-2**(bits - 1), 2**(bits - 1)) >> rng.choice([0, 20, bits - 3]))
    rows = [{"n": n, "small": whole(32), "flag": some(lambda: rng.random() < 0.5),
             "lists": many(lambda: many(lambda: whole(64))),
             "items": many(lambda: some(lambda: {"word": word(), "half": some(lambda: rng.randrange(999) + 0.5)}))}
            for n in range(300)]
    schema = pa.schema([pa.field("n", pa.int64(), False), ("small", pa.int32()), ("flag", pa.bool_()),
                        ("lists", pa.list_(pa.list_(pa.int64()))),
                        ("items", pa.list_(pa.struct([("word", pa.string()), ("half", pa.float32())])))])
    table = pa.Table.from_pylist(rows, schema)
    json.dump(rows, open("_expected", "w"), separators=(",", ":"), ensure_ascii=False)
    small_pages = dict(data_page_size=200, write_batch_size=7, row_group_size=130)`;

async function readRange(path, range, memory = undefined) {
  const footer = await readFooter(diskStorage(), await diskStorage().stat(path));
  const outputs = footer.columns.map((column) => ({ name: column.name, column }));
  const batches = await Array.fromAsync(readParquetRows({ storage: diskStorage(), footer, outputs, range, memory }));
  return batches.flatMap(({ rows }) => rows.map(({ json }) => json.toString()));
}

test("every encoding, codec and page version gives the same rows, from any row and in little memory", async () => {
  const folder = await writeWithPython(`${NESTED_ROWS}
    encodings = [
        dict(), dict(use_dictionary=False), dict(dictionary_pagesize_limit=300),
        *(dict(use_dictionary=False, column_encoding={
            **dict.fromkeys(["n", "small", "lists.list.element.list.element"], numbers), "flag": "RLE",
            "items.list.element.word": text, "items.list.element.half": "BYTE_STREAM_SPLIT"})
          for numbers, text in [("DELTA_BINARY_PACKED", "DELTA_BYTE_ARRAY"), ("BYTE_STREAM_SPLIT", "DELTA_LENGTH_BYTE_ARRAY")])]
    codecs = ["none", "snappy", "gzip", "brotli", "zstd", "lz4"]
    for n in range(12):
        pq.write_table(table, f"{n}.parquet", compression=codecs[n // 2], data_page_version=["1.0", "2.0"][n % 2],
                       **encodings[n % 5], **small_pages)`);
  const expected = readFileSync(join(folder, "_expected"), "utf8");
  for (let n = 0; n < 12; n++) {
    const file = join(folder, `${n}.parquet`);
    const all = await readRange(file, { start: 0, end: 300 });
    expect(`[${all}]` === expected, file).toBe(true);
    const range = { start: 17 * n + 1, end: 299 - n };
    for (const memory of [
      { stepBytes: 1, pageBytes: 1e9 },
      { stepBytes: 300, pageBytes: 4000 },
    ])
      expect(await readRange(file, range, memory), file).toEqual(all.slice(range.start, range.end));
  }
});

test("wide rows are the same across pages, from any row and in little memory", async () => {
  const folder = await writeWithPython(`${NESTED_ROWS}
    fields = [*schema, pa.field("word", pa.string())]
    orders = [fields[at % 6:] + fields[:at % 6] for at in range(15)]
    part = lambda order: some(lambda: {field.name: {**rng.choice(rows[:40]), "word": word()}[field.name] for field in order})
    wide = [{f"s{at}": some(lambda: {"inner": part(order)}) for at, order in enumerate(orders)} for _ in range(200)]
    kinds = pa.schema([(f"s{at}", pa.struct([("inner", pa.struct(order))])) for at, order in enumerate(orders)])
    pq.write_table(pa.Table.from_pylist(wide, kinds), "wide.parquet", dictionary_pagesize_limit=100, **{**small_pages, "data_page_size": 60, "row_group_size": 170})
    json.dump(wide, open("_expected", "w"), separators=(",", ":"), ensure_ascii=False)`);
  const file = join(folder, "wide.parquet");
  const all = await readRange(file, { start: 0, end: 200 });
  expect(`[${all}]` === readFileSync(join(folder, "_expected"), "utf8")).toBe(true);
  const little = { stepBytes: 3000, pageBytes: 20_000 };
  expect(await readRange(file, { start: 131, end: 190 }, little)).toEqual(all.slice(131, 190));
});

test("wide rows have the values that the same columns have in narrow rows", async () => {
  const folder = await writeWithPython(`
    import random
    rng = random.Random(3)
    pick = lambda values: [rng.choice([*values, None]) for _ in range(1300)]
    edges = [sign * 10 ** power + step for sign in (1, -1) for power in range(19) for step in (-1, 0, 1)]
    plain = ["", "é€𝄞", "\\x7f", *("x" * length for length in (1, 15, 16, 17, 32, 255, 256))]
    odd = [before * "y" + each for before in (0, 15, 16, 31) for each in '"\\\\\\n\\x00\\x1f']
    kinds = {
        "long": lambda: pa.array(pick([*edges, 2 ** 63 - 1, -2 ** 63]), pa.int64()),
        "int": lambda: pa.array(pick([*(each for each in edges if abs(each) < 2 ** 31), 2 ** 31 - 1, -2 ** 31]), pa.int32()),
        "unsigned": lambda: pa.array(pick([0, 2 ** 64 - 1]), pa.uint64()),
        "plain": lambda: pa.array(pick(plain)),
        "odd": lambda: pa.array([rng.choice(odd + ["z" * 257]) if rng.random() < 0.004 else "a" for _ in range(1300)]),
        "distinct": lambda: pa.array([f"{rng.random()}" * 9 for _ in range(1200)] * 2)[:1300],
        "none": lambda: pa.array([None] * 1300, pa.string()),
        "double": lambda: pa.array(pick([0.5, float("nan")])),
        "k" * 300: lambda: pa.array(pick([1, 2])),
    }
    table = pa.table({f"{name}{at}": make() for at in range(11) for name, make in kinds.items()})
    pq.write_table(table, "dictionary")
    pq.write_table(table, "plain", use_dictionary=False, data_page_size=2000, write_batch_size=70)
    pq.write_table(table.select(range(50)), "first")
    pq.write_table(table.select(range(50, 99)), "second")`);
  const [first, second] = [await readSource(join(folder, "first")), await readSource(join(folder, "second"))];
  const expected = first.texts.map((text, at) => `${text.slice(0, -1)},${second.texts[at].slice(1)}`);
  const nonFiniteIn = (batches) => batches.reduce((sum, { nonFinite }) => sum + nonFinite, 0);
  expect(expected.join()).toMatch(/-9223372036854775808,.*y\\u001F"/);
  for (const name of ["dictionary", "plain"]) {
    const { texts, batches } = await readSource(join(folder, name));
    expect(texts.length).toBe(1300);
    for (const [at, text] of texts.entries()) expect(text).toBe(expected[at]);
    expect(nonFiniteIn(batches)).toBe(nonFiniteIn([...first.batches, ...second.batches]));
    expect(nonFiniteIn(batches)).toBeGreaterThan(0);
  }
});

test("readers of wide rows that take turns, or stop early, each give their own rows", async () => {
  const folder = await writeWithPython(
    `pq.write_table(pa.table({f"c{at}": range(at, at + 900) for at in range(120)}), "f")`,
  );
  const storage = diskStorage();
  const footer = await readFooter(storage, await storage.stat(join(folder, "f")));
  const outputs = footer.columns.map((column) => ({ name: column.name, column }));
  const readers = [0, 300, 600].map((start) => ({
    batches: readParquetRows({ storage, footer, outputs, range: { start, end: 900 }, batchBytes: 20_000 }),
    next: start,
  }));
  for (let turn = 0; readers[0].next < 900; turn++) {
    for (const reader of readers.slice(0, turn < 3 ? 3 : 2)) {
      for (const { json } of (await reader.batches.next()).value?.rows ?? []) {
        expect(Object.values(JSON.parse(json))).toEqual(Array.from({ length: 120 }, (_, at) => reader.next + at));
        reader.next++;
      }
    }
  }
  expect(readers.map(({ next }) => next === 900)).toEqual([true, true, false]);
});

test("wide rows that are far larger than their pages, or than those before them, are read", async () => {
  const folder = await writeWithPython(`
    small = {f"c{at}": pa.array(range(1100)) for at in range(100)}
    shared = pa.DictionaryArray.from_arrays([0] * 500 + [1] * 600, ["a", "b" * 2_200_000])
    pq.write_table(pa.table({**small, "large": shared}), "shared", store_schema=False, dictionary_pagesize_limit=2 ** 30)
    lists = [["c" * 1000] * (0 if at < 40 else 200) for at in range(1100)]
    pq.write_table(pa.table({**small, "large": lists})[:540], "lists")
    many = pa.ListArray.from_arrays([0] * 33 + [100 * at for at in range(1, 369)], pa.DictionaryArray.from_arrays([0] * 36_800, ["d" * 30_000]))
    pq.write_table(pa.table({**{name: each[:400] for name, each in small.items()}, "large": many}), "repeats", store_schema=False)`);
  const sizes = async (name, end) => {
    const storage = diskStorage();
    const footer = await readFooter(storage, await storage.stat(join(folder, name)));
    const outputs = footer.columns.map((column) => ({ name: column.name, column }));
    const found = [];
    for await (const { rows } of readParquetRows({ storage, footer, outputs, range: { start: 0, end } }))
      found.push(...rows.map(({ json }) => JSON.parse(json)).map(({ c99, large }) => [c99, large.length]));
    return found;
  };
  const numbered = (length, sizeOf) => Array.from({ length }, (_, at) => [at, sizeOf(at)]);
  expect(await sizes("shared", 1100)).toEqual(numbered(1100, (at) => (at < 500 ? 1 : 2_200_000)));
  expect(await sizes("lists", 540)).toEqual(numbered(540, (at) => (at < 40 ? 0 : 200)));
  expect(await sizes("repeats", 400)).toEqual(numbered(400, (at) => (at < 32 ? 0 : 100)));
});

test("every type gives the same values in each encoding that it can have", async () => {
  const folder = await writeWithPython(`
    decimals = [Decimal("-1.25"), None, Decimal("999.01")]
    floats = pa.array([-1.5, None, 0.25], pa.float32())
    whole = pa.array([100, None, 3])
    table = pa.table({
        **{str(kind): whole.cast(kind) for kind in [pa.int8(), pa.uint16(), pa.uint32(), pa.uint64(), pa.timestamp("ns"), pa.time64("us")]},
        **{str(kind): whole.cast(pa.int32()).cast(kind) for kind in [pa.date32(), pa.time32("ms")]},
        **{str(kind): floats.cast(kind) for kind in [pa.float16(), pa.float32(), pa.float64()]},
        **{str(kind): pa.array(decimals, kind) for kind in [pa.decimal128(5, 2), pa.decimal128(15, 2), pa.decimal256(50, 2)]},
        "uuid": pa.array([b"a" * 16, None, b"ab" * 8], pa.uuid()), "fixed": pa.array([b"abc", None, b"abd"], pa.binary(3)),
        "json": pa.array(["{}", None, "[1]"], pa.json_()), "bytes": [b"", None, b"a"]})
    pq.write_table(table, "_plain", use_dictionary=False)
    whole_types, fixed = ["INT32", "INT64"], "FIXED_LEN_BYTE_ARRAY"
    allowed = {"BYTE_STREAM_SPLIT": [*whole_types, "FLOAT", "DOUBLE", fixed], "DELTA_BINARY_PACKED": whole_types,
               "DELTA_BYTE_ARRAY": ["BYTE_ARRAY", fixed], "DELTA_LENGTH_BYTE_ARRAY": ["BYTE_ARRAY"]}
    for as_integer in [False, True]:
        pq.write_table(table, f"dictionary-{as_integer}", store_decimal_as_integer=as_integer)
        schema = pq.ParquetFile(f"dictionary-{as_integer}").schema
        for encoding, types in allowed.items():
            pq.write_table(table, f"{encoding}-{as_integer}", store_decimal_as_integer=as_integer, use_dictionary=False,
                           column_encoding={column.name: encoding for column in schema if column.physical_type in types})`);
  const { texts: plain } = await readSource(join(folder, "_plain"));
  expect(plain[0]).toContain('"halffloat":-1.5,"float":-1.5,"double":-1.5,"decimal128(5, 2)":-1.25');
  expect((await readSource(folder)).texts).toEqual(Array(10).fill(plain).flat());
});

test("damage to any page gives rows or names the file, and with checksums never gives other rows", async () => {
  const folder = await writeWithPython(`${NESTED_ROWS}
    pq.write_table(table[:20], "plain", compression="none", data_page_version="2.0", **small_pages)
    pq.write_table(table[:20], "checked", write_page_checksum=True)`);
  const range = { start: 0, end: 20 };
  const right = await readRange(join(folder, "checked"), range);
  for (const name of ["plain", "checked"]) {
    const [file, bytes] = [join(folder, "damaged"), readFileSync(join(folder, name))];
    const pagesEnd = bytes.length - 8 - bytes.readUInt32LE(bytes.length - 8);
    const outcomes = new Set();
    for (const at of fc.sample(fc.integer({ min: 4, max: pagesEnd - 1 }), { seed: 1, numRuns: 150, unbiased: true })) {
      writeFileSync(file, Buffer.from(bytes).fill(bytes[at] ^ 0x55, at, at + 1));
      const rows = await readRange(file, range).catch((error) => {
        expect(error.message).toContain(`${file} cannot be read as Parquet`);
      });
      outcomes.add(rows ? `${rows}` === `${right}` : "refused");
    }
    expect([outcomes.has("refused"), outcomes.has(false)]).toEqual([true, name === "plain"]);
  }
});
