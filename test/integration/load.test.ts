import { existsSync, globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, inject, test } from "vitest";
import { actionsOf, isBulk } from "../testbed/proxy.ts";
import { SAMPLE_MAPPINGS, writeSampleTable } from "../testbed/sample-table.ts";
import { AGE_MAPPINGS, byId, people, scenario } from "./scenario.ts";

describe.each(["es8", "es9"])("on %s", (server) => {
  test("a Delta table on S3 ends in the index, with its bad rows in a store on S3", async () => {
    const { endpoint, folder, env } = inject("s3");
    const s = scenario(inject(server));
    const table = await writeSampleTable(join(folder, "lake", s.index), { rows: 5000, bad: 7 });
    s.manifest({
      source: { uri: `s3://lake/${s.index}`, s3: { endpoint } },
      store: { uri: `s3://ops/${s.index}`, s3: { endpoint } },
      document: { idField: "id", jsonField: "json" },
      target: { mappings: SAMPLE_MAPPINGS, settings: { number_of_shards: 3 } },
      throughput: { minWorkers: 2 },
    });
    const { code, status } = await s.run({ env });

    expect(status).toMatchObject({
      phase: "Succeeded",
      message: "4,993 rows indexed, 7 failed (0.14%); count verified",
      rows: { total: 5000, indexed: 4993, deleted: 0, superseded: 0, failed: 7 },
      progress: "100%",
      sourceVersion: 4,
      validation: { result: "Passed", expected: 4993, actual: 4993 },
      topErrors: [{ type: "document_parsing_exception", field: "stock", count: 7 }],
    });
    expect(code).toBe(0);
    const good = [...table].filter(([, json]) => !json.includes("unknown"));
    expect(await s.es.documents(s.index)).toEqual(new Map(good.map(([id, json]) => [id, JSON.parse(json)])));
    expect(await s.es.text(s.index, good[0][0])).toBe(good[0][1]);
    const listed = await s.cli(["failures", "-f", "load.yaml", "--json"], { env });
    expect(listed.stdout.trim().split("\n")).toHaveLength(7);
  });

  test("bulks are grouped by the shard that the cluster itself picks", async () => {
    const s = scenario(inject(server));
    const sent = [];
    await s.behindProxy((call) => void (isBulk(call) && sent.push(actionsOf(call.body))));
    s.write(
      "data.ndjson",
      people(300).map((row) => ({ ...row, id: `é😀${row.id}` })),
    );
    s.manifest({ target: { settings: { number_of_shards: 5 } } });
    await s.run();

    const { hits } = await s.es.call("POST", `${s.index}/_search`, { size: 300, explain: true });
    const shardOf = new Map(hits.hits.map((hit) => [hit._id, hit._shard]));
    // A bulk has each of its shards' documents together. The first has those of one shard only.
    const runs = sent.map((bulk) =>
      bulk.map(({ id }) => shardOf.get(id)).filter((shard, at, all) => shard !== all[at - 1]),
    );
    expect(runs).toEqual(runs.map((shards) => [...new Set(shards)]));
    expect([sent[0].length > 1, runs[0].length, new Set(runs.flat()).size]).toEqual([true, 1, 5]);
  });

  test("a data stream gets create, and loading it again duplicates nothing", async () => {
    const s = scenario(inject(server));
    await s.es.call("PUT", `_index_template/${s.index}`, { index_patterns: [s.index], data_stream: {} });
    const rows = people(50).map((row) => ({ ...row, "@timestamp": "2026-01-01T00:00:00Z" }));
    s.write("data.ndjson", [...rows, { id: "timeless" }]);
    s.manifest();
    expect((await s.run()).status).toMatchObject({ phase: "Succeeded", rows: { indexed: 50, failed: 1 } });
    expect((await s.run()).status).toMatchObject({
      phase: "Succeeded",
      rows: { indexed: 50, failed: 1 },
      validation: { method: "Ids" },
    });
    expect(await s.es.documents(s.index)).toEqual(byId(rows));
  });
});

test("flags alone load a file, and the summary says what happened and what to do", async () => {
  const s = scenario();
  s.write("data.ndjson", [...people(99), "not json"]);
  const args = ["data.ndjson", "--url", inject("es8"), "--index", s.index, "--id-field", "id"];
  const { code, stdout } = await s.cli(["run", ...args]);
  expect(stdout).toContain("Succeeded: 99 rows indexed, 1 failed (1%); count verified");
  expect(code).toBe(0);
  expect((await s.cli(["failures", ...args])).stdout).toContain("row 100 of");
});

test("one large file is split so that every worker has a part", async () => {
  const s = scenario();
  const rows = people(12_000).map((row) => ({ ...row, pad: "x".repeat(500) }));
  s.write("data.ndjson", rows);
  s.manifest({ throughput: { minWorkers: 3 }, target: { mappings: { dynamic: false }, compression: "gzip" } });
  expect((await s.run()).status.rows.indexed).toBe(12_000);
  const done = globSync(join(s.folder, ".indexload/runs/default/load/*/checkpoints/*.done.json"));
  expect(done.map((file) => JSON.parse(readFileSync(file, "utf8")).tally.counts.rows > 2000)).toEqual([
    true,
    true,
    true,
  ]);
  expect(await s.es.documents(s.index)).toEqual(byId(rows));
});

test("ids and digits arrive exactly, and no row's text becomes an action", async () => {
  const s = scenario();
  const ids = ['a"b', "back\\slash", "line\nbreak", "😀/?#%", "x".repeat(512)];
  s.write("data.ndjson", [
    { id: "victim", json: "{}" },
    ...ids.map((id) => ({ id, json: '{\r\n "n": 9007199254740993,\n "d": 1.10}' })),
    '{"id":12345678901234567890,"json":{"nested":true}}',
    { id: "attack", json: '{"n":1}\n{"delete":{"_id":"victim"}}' },
    { id: "raw break", json: '{"text":"a\nb"}' },
    { id: "array", json: "[1]" },
    { id: "null", json: null },
    ...[null, "", "x".repeat(513), {}].map((id) => ({ id, json: "{}" })),
  ]);
  s.manifest({ document: { idField: "id", jsonField: "json" }, failures: { stopAbove: "100%" } });
  const { status } = await s.run();

  expect(status.topErrors).toEqual([
    { type: "invalid_id", field: "id", count: 4 },
    { type: "invalid_json", field: "json", count: 4 },
  ]);
  expect([...(await s.es.documents(s.index)).keys()].sort()).toEqual(["victim", ...ids, "12345678901234567890"].sort());
  for (const id of ids) expect(await s.es.text(s.index, id)).toBe('{ "n": 9007199254740993, "d": 1.10}');
  expect(s.stored().find(({ id }) => id === "attack").document).toBe('{"n":1}\n{"delete":{"_id":"victim"}}');
});

test("a failed row is stored whole and once, and its values stay out of status and logs", async () => {
  const s = scenario();
  const latin1 = Buffer.from('{"id":"latin","name":"caf\xe9"}', "latin1");
  const rows = people(200, (n) => n === 7).map((row) => `${JSON.stringify({ ...row, name: "é" })}\n`);
  s.write("data.ndjson", Buffer.concat([Buffer.from(rows.join("")), latin1]));
  s.manifest({ target: { mappings: AGE_MAPPINGS }, batchId: "batch 7" });
  const { status, stdout, stderr } = await s.run();

  expect(stdout + stderr).not.toContain("secret-age");
  expect(status.conditions).toContainEqual(expect.objectContaining({ type: "FailureRateHigh", status: "True" }));
  expect(s.failureFiles()).toEqual([expect.stringMatching(`/failures/raw/index=${s.index}/dt=\\d{4}-\\d\\d-\\d\\d/`)]);
  expect(s.stored()).toMatchObject([
    {
      formatVersion: 1,
      index: s.index,
      id: "7",
      document: rows[7].trim(),
      run: status.run,
      batchId: "batch 7",
      seen: null,
      error: { type: "document_parsing_exception", field: "age", reason: expect.stringContaining("secret-age") },
      source: { file: join(s.folder, "data.ndjson"), row: 8 },
    },
    { documentBase64: latin1.toString("base64"), source: { row: 201 } },
  ]);
});

test("the failure rate is judged on the load, so one wholly bad file does not stop it", async () => {
  const s = scenario();
  const rows = people(5000, (n) => n < 200);
  s.write("data/a.ndjson", rows.slice(0, 200));
  s.write("data/b.ndjson", rows.slice(200));
  const spec = {
    source: { uri: "data" },
    target: { mappings: AGE_MAPPINGS },
    throughput: { minWorkers: 2, maxDocsPerSecond: 5000 },
  };
  s.manifest(spec);
  expect((await s.run()).status).toMatchObject({ phase: "Succeeded", failureRate: "4%" });

  s.manifest({ ...spec, failures: { stopAbove: "3%" } });
  const stopped = await s.run();
  expect(stopped.code).toBe(1);
  expect(stopped.status.conditions).toContainEqual(
    expect.objectContaining({ type: "Stalled", reason: "FailureRateExceeded" }),
  );

  s.manifest({ ...spec, failures: { stopAbove: "10%" } });
  expect((await s.run()).status).toMatchObject({
    phase: "Succeeded",
    run: stopped.status.run,
    rows: { indexed: 4800, failed: 200 },
  });
});

test("routing, a nested id, include and exclude shape each document", async () => {
  const s = scenario();
  s.write("data.ndjson", [{ Key: { n: 1 }, tenant: "a b", items: [{ sku: "x", cost: 1 }], note: "dropped" }]);
  s.manifest({
    document: { idField: "key.n", routingField: "Tenant", include: ["items", "tenant"], exclude: ["items.cost"] },
    target: { settings: { number_of_shards: 4 } },
    validation: { mode: "Ids" },
  });
  expect((await s.run()).status.validation).toMatchObject({ result: "Passed", method: "Ids" });
  expect(await s.es.call("GET", `${s.index}/_doc/1?routing=a%20b`)).toMatchObject({
    _routing: "a b",
    _source: { tenant: "a b", items: [{ sku: "x" }] },
  });
});

test("with no idField, a column _id or else the file and row give the id, the same on every load", async () => {
  const s = scenario();
  s.write("data.ndjson", [{ _id: "own", a: 1 }, { a: 2 }, { a: 2 }]);
  s.manifest({ document: {} });
  await s.run();
  const first = await s.es.documents(s.index);
  expect([first.size, first.get("own")]).toEqual([3, { a: 1 }]);
  await s.run();
  expect(await s.es.documents(s.index)).toEqual(first);
});

test("upsert merges, and create fails a row only where another document has its id", async () => {
  const s = scenario();
  await s.es.call("PUT", `${s.index}/_doc/0`, { kept: true });
  s.write("data.ndjson", people(2));
  s.manifest({ target: { operation: "create" }, failures: { stopAbove: "50%" } });
  expect((await s.run()).status).toMatchObject({
    phase: "Succeeded",
    topErrors: [{ type: "version_conflict_engine_exception", count: 1 }],
  });
  expect((await s.run()).status.rows).toMatchObject({ indexed: 1, failed: 1 });

  s.manifest({ target: { operation: "upsert" } });
  expect((await s.run()).status.rows).toMatchObject({ indexed: 2, failed: 0 });
  expect((await s.es.documents(s.index)).get("0")).toEqual({ kept: true, ...people(1)[0] });
});

test("documents go through the named pipeline", async () => {
  const s = scenario();
  const pipeline = `${s.index} & more`;
  await s.es.call("PUT", `_ingest/pipeline/${encodeURIComponent(pipeline)}`, { processors: [] });
  s.write("data.ndjson", people(3));
  s.manifest({ target: { pipeline } });
  await s.run();
  const { nodes } = await s.es.call("GET", "_nodes/stats/ingest");
  expect(Object.values(nodes)[0].ingest.pipelines[pipeline].ingested_as_first_pipeline_in_bytes).toBeGreaterThan(0);
});

test("versionField makes the newest row win in any order, and counts the others as superseded", async () => {
  const s = scenario();
  const row = (id, day) => ({ id, at: `2026-01-0${day}T00:00:00Z` });
  s.manifest({ document: { idField: "id", versionField: "at" } });
  s.write("data.ndjson", [row("a", 1), row("a", 3), row("a", 2), row("b", 2), row("b", 1)]);
  expect((await s.run()).status).toMatchObject({
    rows: { indexed: 2, superseded: 3 },
    validation: { result: "Passed", duplicates: 3 },
  });
  s.write("data.ndjson", [row("a", 2), row("b", 4)]);
  expect((await s.run()).status.rows).toMatchObject({ indexed: 1, superseded: 1 });
  expect(await s.es.documents(s.index)).toEqual(byId([row("a", 3), row("b", 4)]));
});

describe("bad input gives one line, and leaves nothing half done", () => {
  test.each([
    ["a missing source", { source: { uri: "nowhere" } }, 1, /no data files at .*nowhere/],
    [
      "an unknown id column",
      { document: { idField: "uuid" } },
      1,
      /document.idField "uuid" is not in the source, which has "id", "name"/,
    ],
    [
      "an unknown JSON column",
      { document: { jsonField: "body" } },
      1,
      /document.jsonField "body" is not in the source/,
    ],
    [
      "an unreachable cluster",
      { target: { urls: ["http://127.0.0.1:1"] } },
      1,
      /Cannot reach Elasticsearch at http:\/\/127.0.0.1:1/,
    ],
    ["a missing pipeline", { target: { pipeline: "none" } }, 1, /no ingest pipeline "none"/],
    ["a missing Secret", { target: { secretName: "es" } }, 1, /Secret "es" was not given/],
    ["an unknown field", { sorce: {} }, 2, /spec.sorce: unknown field/],
    ["a value out of bounds", { throughput: { maxWorkers: 0 } }, 2, /spec.throughput.maxWorkers: /],
    [
      "credentials in a URL",
      { target: { urls: ["http://me:hunter2@127.0.0.1:1"] } },
      2,
      /^(?!.*hunter2).*urls\[0\]: must not contain credentials/,
    ],
  ])("%s", async (_, spec, exitCode, message) => {
    const s = scenario();
    s.write("data.ndjson", people(3));
    s.manifest(spec);
    const { code, stdout, stderr } = await s.cli(["run", "-f", "load.yaml"]);
    expect(stderr.split("\n").filter((line) => line && !line.includes("Waiting:"))).toEqual([
      expect.stringMatching(message),
    ]);
    expect([code, stdout]).toEqual([exitCode, ""]);
    expect(await s.es.settings(s.index)).toBeUndefined();
    expect(existsSync(join(s.folder, ".indexload/failures"))).toBe(false);
  });

  test("mappings that the cluster refuses, which can then be corrected", async () => {
    const s = scenario();
    s.write("data.ndjson", people(3));
    s.manifest({ target: { mappings: { properties: { age: { type: "years" } } } } });
    expect((await s.run()).status).toMatchObject({
      phase: "Failed",
      message: expect.stringMatching(/years.*Check target.settings/),
    });
    s.manifest({ target: { mappings: AGE_MAPPINGS } });
    expect((await s.run()).code).toBe(0);
  });
});

test("plain rows and all others in one block each end in their own state, and failed ones are stored whole", async () => {
  const s = scenario();
  const ids = Array.from({ length: 600 }, (_, n) => [`${n}`, `é${n}`, `"${n}`][n % 3]);
  const textOf = (n) => {
    if (n % 7 === 0) return '{"age":"old"}';
    return n % 11 === 0 ? '{"age":' : JSON.stringify({ age: n, note: "x ".repeat(n === 3 ? 600_000 : n % 5) });
  };
  const cell = (text) => `"${text.replaceAll('"', '""')}"`;
  s.write("data.csv", ["id,json", ...ids.map((id, n) => `${cell(id)},${cell(textOf(n))}`)]);
  s.manifest({
    source: { uri: "data.csv" },
    document: { idField: "id", jsonField: "json" },
    target: { mappings: AGE_MAPPINGS, settings: { number_of_shards: 3 } },
    failures: { stopAbove: "50%" },
  });
  const fails = (n) => n % 7 === 0 || n % 11 === 0;
  const [failed, good] = [true, false].map((wanted) => [...ids.keys()].filter((n) => fails(n) === wanted));
  expect((await s.runInProcess()).status.rows).toMatchObject({ indexed: good.length, failed: failed.length });
  expect(await s.es.documents(s.index)).toEqual(new Map(good.map((n) => [ids[n], JSON.parse(textOf(n))])));
  expect(s.stored().map(({ id, source, document, columns }) => [id, source.row, document, columns])).toEqual(
    failed.map((n) => [ids[n], n + 2, textOf(n), JSON.stringify({ id: ids[n] })]),
  );
});
