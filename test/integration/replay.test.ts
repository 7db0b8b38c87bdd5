import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { jsonLines } from "../testbed/cli.ts";
import { isBulk } from "../testbed/proxy.ts";
import { AGE_MAPPINGS, people, scenario } from "./scenario.ts";

const CAST_AGE = { fixes: [{ op: "cast", field: "age", to: "integer" }] };
const LENIENT = { failures: { stopAbove: "100%" } };

/** A finished load of ten people, of whom the first three failed. */
async function loaded({ target = {}, ...spec } = {}, s = scenario()) {
  s.write(
    "data.ndjson",
    people(10, (n) => n < 3),
  );
  s.manifest({ ...LENIENT, ...spec, target: { mappings: AGE_MAPPINGS, ...target } });
  expect((await s.runInProcess()).status.rows.failed).toBe(3);
  return s;
}

test("two commands take a load from failed rows to all in", async () => {
  const s = scenario();
  const long = "é".repeat(20_000);
  s.write("data.ndjson", [
    '{"id":"type","items":[{"n":"n/a"},{"n":" 7 "}],"big":9007199254740993}',
    { id: "term", title: long },
    { id: "strict", items: [{ n: 1, "odd: key": true }] },
    { id: null },
  ]);
  const properties = {
    id: { type: "keyword" },
    big: { type: "long" },
    items: { properties: { n: { type: "integer" } } },
    title: { type: "text", fields: { raw: { type: "keyword" } } },
  };
  s.manifest({ ...LENIENT, target: { mappings: { dynamic: "strict", properties } } });
  expect((await s.runInProcess()).status.openFailures).toBe(4);

  const overview = (await s.cli(["failures", "-f", "load.yaml"])).stdout;
  expect(overview).toMatch(/1 document_parsing_exception in items.n\n {2}example {3}id type, row 1 of/);
  expect(overview).toMatch(/attempts +4 with 0\ndead letters +0/);
  const suggested = (
    await s.cli(["failures", "-f", "-", "--suggest"], { input: readFileSync(`${s.folder}/load.yaml`) })
  ).stdout;
  expect(suggested).toMatch(/# 1 invalid_id in id\. .*setId/);

  const { stdout } = await s.cli(["replay", "-f", "load.yaml", "-f", "-", "--json"], { input: suggested });
  expect(jsonLines(stdout)[0].status).toMatchObject({
    phase: "Succeeded",
    rows: { total: 4, replayed: 3, pending: 1 },
    openFailures: 1,
  });
  expect(await s.es.text(s.index, "type")).toBe('{"id":"type","items":[{"n":null},{"n":7}],"big":9007199254740993}');
  const documents = await s.es.documents(s.index);
  expect([documents.get("term").title, documents.get("strict").items]).toEqual([long.slice(0, 16_383), [{ n: 1 }]]);
  expect(s.stored("archive")[0]).toMatchObject({
    document: expect.stringContaining("n/a"),
    attempts: [{ outcome: "replayed", fixes: expect.stringMatching(/^[0-9a-f]{16}$/), timestamp: expect.any(String) }],
  });
});

test("each suggestion keeps the fixes that got a row past its earlier faults", async () => {
  const s = scenario();
  s.write("data.ndjson", [{ id: "twice", age: "old", height: "tall" }]);
  const properties = { age: { type: "integer" }, height: { type: "float" } };
  s.manifest({ ...LENIENT, target: { mappings: { properties } } });
  await s.runInProcess();
  for (const _round of [1, 2]) {
    const input = (await s.cli(["failures", "-f", "load.yaml", "--suggest"])).stdout;
    await s.cli(["replay", "-f", "load.yaml", "-f", "-"], { input });
  }
  expect(await s.es.text(s.index, "twice")).toBe('{"id":"twice","age":null,"height":null}');
});

test("CSV cells that are not of their types are repaired by fixes that name them, and not before", async () => {
  const s = scenario();
  await s.es.call("PUT", `${s.index}/_doc/b`, { note: "from an earlier load" });
  s.write("data.csv", "id;price;sold;note\na;1,50;31.01.2026;x\nb;n/a;never;007\nc;2,25;soon;y\n");
  s.manifest({ ...LENIENT, source: { uri: "data.csv", csv: { types: { price: "number", sold: "date" } } } });
  await s.runInProcess();
  expect(s.stored()).toMatchObject([
    { id: "b", document: "b;n/a;never;007", error: { type: "invalid_value", field: "price" } },
    { id: "c", error: { type: "invalid_value", field: "sold" } },
  ]);

  const { status } = await s.replayInProcess({ fixes: [{ op: "cast", field: "price", to: "number" }] });
  expect(status).toMatchObject({ rows: { pending: 2 }, topErrors: [{ field: "sold", count: 2 }] });

  const input = (await s.cli(["failures", "-f", "load.yaml", "--suggest"])).stdout;
  await s.cli(["replay", "-f", "load.yaml", "-f", "-"], { input });
  expect(await s.es.text(s.index, "b")).toBe('{"id":"b","price":null,"sold":null,"note":"007"}');
  expect(await s.es.text(s.index, "c")).toBe('{"id":"c","price":2.25,"sold":null,"note":"y"}');
});

test("a record is dead after its fifth attempt, and is tried again only when selected", async () => {
  const s = await loaded();
  for (let attempt = 1; attempt < 5; attempt++)
    expect((await s.replayInProcess()).status.rows).toMatchObject({ pending: 3, dead: 0 });
  expect((await s.replayInProcess()).status).toMatchObject({
    rows: { pending: 0, dead: 3 },
    attempts: [{ attempts: 5, count: 3 }],
    deadLetters: { count: 3 },
  });
  expect([s.stored("raw").length, s.stored("dlq").length]).toEqual([0, 3]);
  expect((await s.cli(["failures", "-f", "load.yaml", "--state", "pending", "--json"])).stdout).toBe("");

  expect((await s.replayInProcess(CAST_AGE)).status.message).toBe("Nothing to replay");
  expect((await s.replayInProcess({ ...CAST_AGE, select: { state: "Dead" } })).status).toMatchObject({
    rows: { replayed: 3 },
    openFailures: 0,
  });
  expect([s.stored("dlq").length, s.stored("archive").length]).toEqual([0, 3]);
});

test("with no ReplayJob it simply retries, for when the mapping was corrected", async () => {
  const s = await loaded();
  await s.es.call("PUT", `${s.index}/_mapping`, { properties: { age: { type: "integer", ignore_malformed: true } } });
  expect((await s.cli(["replay", "-f", "load.yaml"])).stdout).toContain("3 records replayed");
  expect((await s.es.documents(s.index)).size).toBe(10);
});

test("a dry run reports what would change and writes nothing, and errorTypes narrows the set", async () => {
  const s = await loaded();
  const before = s.stored();
  expect((await s.replayInProcess({ ...CAST_AGE, dryRun: true })).status.message).toBe(
    "Dry run: the fixes would change 3 of 3 records (cast age: 3)",
  );
  expect((await s.replayInProcess({ ...CAST_AGE, select: { errorTypes: ["other"] } })).status.rows.total).toBe(0);
  expect([s.stored(), (await s.es.documents(s.index)).size]).toEqual([before, 7]);
});

test.each(["index", "upsert"])(
  "with %s, a document written or deleted since the row failed is never overwritten",
  async (operation) => {
    const s = scenario();
    await s.es.call("PUT", s.index, { mappings: AGE_MAPPINGS });
    for (const id of ["0", "1", "2"]) await s.es.call("PUT", `${s.index}/_doc/${id}`, { name: "older" });
    s.write(
      "data.ndjson",
      people(5, () => true),
    );
    s.manifest({ ...LENIENT, target: { operation } });
    await s.runInProcess();
    for (const id of ["1", "3"]) await s.es.call("PUT", `${s.index}/_doc/${id}`, { name: "newer" });
    await s.es.call("DELETE", `${s.index}/_doc/2`);

    expect((await s.replayInProcess(CAST_AGE)).status.rows).toMatchObject({ replayed: 2, superseded: 3 });
    const names = [...(await s.es.documents(s.index))].map(([id, { name }]) => `${id} ${name}`);
    expect(names.sort()).toEqual(["0 person 0", "1 newer", "3 newer", "4 person 4"]);
  },
);

test("of a row that failed in two runs, the later is replayed", async () => {
  const s = await loaded();
  s.write("data.ndjson", [{ id: "0", name: "later", age: "?" }]);
  expect((await s.runInProcess()).status.openFailures).toBe(4);
  expect((await s.replayInProcess(CAST_AGE)).status.rows).toMatchObject({ replayed: 3, superseded: 1 });
  expect((await s.es.documents(s.index)).get("0").name).toBe("later");
});

test("with versionField, versions decide against rows of a load, and anyone else's write stands", async () => {
  const s = scenario();
  s.manifest({ ...LENIENT, document: { idField: "id", versionField: "v" }, target: { mappings: AGE_MAPPINGS } });
  s.write(
    "data.ndjson",
    ["a", "b", "c"].map((id) => ({ id, v: 5, age: "?" })),
  );
  await s.runInProcess();
  s.write("data.ndjson", [
    { id: "a", v: 3 },
    { id: "b", v: 7 },
  ]);
  await s.runInProcess();
  await s.es.call("PUT", `${s.index}/_doc/c`, { v: "0" });
  await s.replayInProcess(CAST_AGE);
  const documents = await s.es.documents(s.index);
  expect(["a", "b", "c"].map((id) => documents.get(id).v)).toEqual([5, 7, "0"]);
});

test("failures from before a Replace never reach the new index", async () => {
  const s = await loaded({ target: { mode: "Replace" } });
  s.write("data.ndjson", [{ id: "new", age: "?" }, { id: "good" }]);
  await s.runInProcess();
  expect((await s.replayInProcess(CAST_AGE)).status.rows).toMatchObject({ replayed: 1, superseded: 3 });
  expect([...(await s.es.documents(s.index)).keys()].sort()).toEqual(["good", "new"]);
});

test("setId, set and rename repair a row with no id, and excluded fields stay out", async () => {
  const s = scenario();
  s.write("data.ndjson", [
    { id: "ok", json: "{}" },
    { id: null, json: '{"sku":"s1","old":1.50,"secret":1}' },
  ]);
  s.manifest({ ...LENIENT, document: { idField: "id", jsonField: "json", exclude: ["secret"] } });
  await s.runInProcess();
  const fixes = [
    { op: "setId", field: "sku" },
    { op: "rename", field: "old", to: "a.b" },
    { op: "set", field: "fixed", value: false },
  ];
  await s.replayInProcess({ fixes });
  expect(await s.es.text(s.index, "s1")).toBe('{"sku":"s1","a":{"b":1.50},"fixed":false}');
});

test("a damaged record is reported by name and left in place, and the rest are replayed", async () => {
  const s = await loaded();
  const [file] = s.failureFiles();
  appendFileSync(file, '{"torn":\n');
  const { status } = await s.replayInProcess(CAST_AGE);
  expect(status).toMatchObject({
    phase: "Succeeded",
    rows: { replayed: 3 },
    warnings: [expect.stringContaining(file)],
  });
  expect(readFileSync(file, "utf8")).toBe('{"torn":\n');
});

test("a kill after the write, or in the middle of moving records, loses none and leaves none in two states", async () => {
  const s = scenario();
  let victim;
  await s.behindProxy(async (call) => {
    if (!victim || !isBulk(call)) return undefined;
    await call.forward();
    victim.child.kill("SIGKILL");
    return "reset";
  });
  await loaded({}, s);
  const [file] = s.failureFiles();
  const pending = readFileSync(file);
  await s.replayInProcess({ ...CAST_AGE, dryRun: true });
  s.write("replay.yaml", readFileSync(`${s.folder}/replay.yaml`, "utf8").replace('"dryRun":true', '"dryRun":false'));
  victim = s.start(["replay", "-f", "load.yaml", "-f", "replay.yaml"]);
  expect((await victim.ended).signal).toBe("SIGKILL");
  victim = undefined;
  expect((await s.replayInProcess(CAST_AGE)).status.rows).toMatchObject({ total: 3, replayed: 3, superseded: 0 });

  // As a kill leaves it between writing the archive and removing the pending file.
  writeFileSync(file, pending);
  expect(jsonLines((await s.cli(["failures", "-f", "load.yaml", "--state", "all", "--json"])).stdout)).toHaveLength(3);
  expect((await s.replayInProcess(CAST_AGE)).status.message).toBe("Nothing to replay");
  expect([s.stored("raw").length, s.stored("archive").length]).toEqual([0, 3]);
});

test("a block's many failures span several files, which an audit and a replay both read", async () => {
  const s = scenario();
  s.write(
    "data.ndjson",
    people(6000, (n) => n > 0),
  );
  s.manifest({ ...LENIENT, target: { mappings: AGE_MAPPINGS }, validation: { mode: "Ids" } });
  expect((await s.runInProcess()).status).toMatchObject({ phase: "Succeeded", rows: { indexed: 1, failed: 5999 } });
  expect([s.failureFiles().length, s.stored().length]).toEqual([3, 5999]);
  expect((await s.replayInProcess(CAST_AGE)).status.rows.replayed).toBe(5999);
});
