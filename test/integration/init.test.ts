import { globSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, test } from "vitest";
import { proposedManifest } from "../../loader/cli/init.ts";
import { jsonLines } from "../testbed/cli.ts";
import { writeSampleTable } from "../testbed/sample-table.ts";
import { FOLLOWED } from "../testbed/writer-layouts.ts";
import { SOURCES, sampleRows, writeSources } from "./release/sources.ts";
import { scenario } from "./scenario.ts";

const CORPUS = process.env.INDEXLOAD_CORPUS;
const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));

/** Proposes a manifest for each source, then checks and runs them all as they are. Gives each status by name. */
async function initCheckAndRun(s, url, sources) {
  const manifests = [];
  for (const [name, { uri, ...flags }] of Object.entries(sources))
    manifests.push(await proposedManifest(uri, { ...flags, url: [url], index: `${s.index}-${name}` }));
  const input = manifests.join("---\n");
  const check = await s.cli(["check", "-f", "-"], { input });
  expect(check.code, check.stderr).toBe(0);
  expect(check.stdout).not.toContain("would fail");
  const { stdout } = await s.cli(["run", "-f", "-", "--json"], { input });
  const statuses = Object.fromEntries(jsonLines(stdout).map(({ status }, at) => [Object.keys(sources)[at], status]));
  expect(Object.keys(statuses)).toEqual(Object.keys(sources));
  return statuses;
}

function expectEveryRowIndexed(statuses) {
  for (const [name, { phase, message, rows }] of Object.entries(statuses))
    expect({ phase, ...rows }, `${name}: ${message}`).toMatchObject({ phase: "Succeeded", indexed: rows?.total });
}

/** Each field is one that the server's own guess gets wrong, or on which it fails later rows. */
const awkwardRow = (n) => ({
  id: n,
  price: n === 0 ? 10 : 0.75,
  stock: n === 5 ? "unknown" : n,
  note: n === 0 ? "2026-01-01" : `note number ${n}`,
  seen: n % 2 ? "2026-03-01 10:00:00.123" : "2026-03-02",
  created_at: 1_772_359_200 + n,
  client: n % 2 ? `10.0.0.${n % 200}` : "2001:db8::1",
  place: { lat: n === 7 ? 52.52 : -33.9, lon: 13.4 },
  geometry: { type: "Point", coordinates: [2.35, 48.85] },
  spot: "POINT (2.35 48.85)",
  location: "48.85, 2.35",
  lines: [
    { sku: "a", size: n === 3 ? 1 : 2 },
    { sku: "b", size: 1 },
  ],
  embedding: [n % 2, n / 100, 0],
  scores: times(128 + n, () => 0.5),
  either: n % 2 ? { a: 1 } : "plain",
  dotted: 1,
  "dotted.below": 2,
  blank: { "": 1 },
  labels: Object.fromEntries(times(12, (key) => [`key-${n}-${key}`, "x"])),
  blob: "x".repeat(n === 9 ? 40_000 : 1),
  deep: times(25, String).reduce((inner) => ({ a: inner }), 1),
});

// `make soak` starts only version 8, so between them the two targets try both.
test("proposals load awkward sources whole, and make them searchable", async () => {
  const url = inject(process.env.SOAK ? "es8" : "es9");
  const s = scenario(url);
  s.write(
    "awkward.ndjson",
    times(100, (n) => JSON.stringify(awkwardRow(n)).replace("{", `{"huge":${n === 50 ? "1".repeat(30) : 1},`)),
  );
  s.write("shops.csv", [
    "shop_id;postcode;opened;sales;lat;lon",
    "007;01067;25.04.2026;1.234,5;51,05;13,74",
    "8;10115;03.04.2026;N/A;;",
  ]);
  const uri = (name) => ({ uri: join(s.folder, name) });
  const sources = { awkward: uri("awkward.ndjson"), shops: uri("shops.csv") };
  expectEveryRowIndexed(await initCheckAndRun(s, url, sources));

  const place = { lat: 51.05, lon: 13.74 };
  expect(Object.fromEntries(await s.es.documents(`${s.index}-shops`))).toEqual({
    "007": { shop_id: "007", postcode: "01067", opened: "2026-04-25", sales: 1234.5, ...place, location: place },
    8: { shop_id: "8", postcode: "10115", opened: "2026-04-03", sales: null, lat: null, lon: null, location: null },
  });
  const search = (body) => s.es.call("POST", `${s.index}-awkward/_search`, body);
  const count = async (query) => (await search({ query })).hits.total.value;
  const line = { bool: { filter: [{ term: { "lines.sku": "a" } }, { term: { "lines.size": 1 } }] } };
  expect(await count({ nested: { path: "lines", query: line } })).toBe(1);
  expect(await count({ term: { client: "10.0.0.0/8" } })).toBe(50);
  expect(await count({ range: { seen: { lt: "2026-03-02" } } })).toBe(50);
  expect(await count({ range: { created_at: { gte: "2026-03-01", lt: "2026-03-02", format: "date" } } })).toBe(100);
  expect(await count({ term: { "labels.key-4-0": "x" } })).toBe(1);
  expect(await count({ term: { _ignored: "stock" } })).toBe(1);
  expect(await count({ geo_distance: { distance: "5km", place: "52.52,13.4" } })).toBe(1);
  for (const field of ["geometry", "spot", "location"])
    expect(await count({ geo_distance: { distance: "1km", [field]: "48.85,2.35" } }), field).toBe(100);
  expect((await search({ aggs: { sum: { sum: { field: "price" } } } })).aggregations.sum.value).toBe(10 + 99 * 0.75);
  const knn = { field: "embedding", query_vector: [1, 0.41, 0], k: 100, num_candidates: 100 };
  expect((await search({ knn })).hits.hits.slice(0, 10).map(({ _id }) => _id)).toContain("41");
});

test("a row that breaks a guess from a sample is stored as a failure, or loaded whole", async () => {
  const s = scenario();
  s.write("orders.csv", ["id,amount", ...times(300, (n) => `${n},${n % 9}`), "7,8", "300,0.75", "301,lots"]);
  const init = await s.cli(["init", "orders.csv", "--sample", "200", "--url", inject("es8"), "--index", s.index]);
  s.write("load.yaml", init.stdout);
  expect((await s.run()).status.rows).toMatchObject({ total: 303, indexed: 301, superseded: 0, failed: 2 });
  expect(
    s
      .stored()
      .map(({ id, error }) => [id, error.type])
      .sort(),
  ).toEqual([
    ["301", "invalid_value"],
    ["7", "version_conflict_engine_exception"],
  ]);
  await s.es.call("POST", `${s.index}/_refresh`);
  expect((await s.es.call("POST", `${s.index}/_count`, { query: { term: { amount: 0.75 } } })).count).toBe(1);
});

test.runIf(process.env.SOAK)("proposals load every source of the testbed whole", { timeout: 900_000 }, async () => {
  const s = scenario();
  await writeSampleTable(join(s.folder, "products"), { rows: 2000, bad: 12 });
  await writeSources(s.folder, sampleRows(300).rows);
  s.write("wide.csv", [times(1100, (n) => `c${n}`).join(";"), times(1100, (n) => (n % 2 ? "1,5" : "x")).join(";")]);
  const layouts = FOLLOWED.map(({ files, uris }, at) => {
    for (const [path, text] of Object.entries(files)) s.write(`layout-${at}/${path}`, text);
    return `layout-${at}/${uris[0]}`;
  });
  const uris = ["products", "wide.csv", ...SOURCES, ...layouts].map((path) => join(s.folder, path));
  const sources = Object.fromEntries(uris.map((uri, at) => [at, { uri }]));
  expectEveryRowIndexed(await initCheckAndRun(s, inject("es8"), sources));
});

const REFUSED = /catalog-owned-preview|deltalog-invalid-protocol-version|nested-columns/;

test
  .runIf(process.env.SOAK && CORPUS)
  .each(["csv/*.csv", "documents/*/*.ndjson", "parquet/*.parquet", "{delta,iceberg}/*/table"])(
  "proposals load the corpus's %s whole",
  { timeout: 900_000 },
  async (pattern) => {
    const s = scenario();
    const uris = globSync(join(CORPUS, pattern)).filter((uri) => !REFUSED.test(uri));
    expect(uris.length).toBeGreaterThan(2);
    const nameOf = (uri) => uri.slice(CORPUS.length).toLowerCase().replace(/\W+|_/g, "-").slice(1);
    const sources = Object.fromEntries(uris.map((uri) => [nameOf(uri), { uri }]));
    expectEveryRowIndexed(await initCheckAndRun(s, inject("es8"), sources));
  },
);
