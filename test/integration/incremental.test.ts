import { globSync, readFileSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { jsonLines } from "../testbed/cli.ts";
import { actionsOf, answerItems, isBulk } from "../testbed/proxy.ts";
import { seededRandom } from "../testbed/random.ts";
import { changeTable } from "../testbed/table-writer.ts";
import { until } from "../testbed/wait.ts";
import { AGE_MAPPINGS, people, scenario } from "./scenario.ts";

const FOLLOW = { source: { uri: "table", incremental: true } };

const change = (s, ...operations) => changeTable(join(s.folder, "table"), ...operations);
const rowsFor = (ids, age) => ids.map((id) => ({ id: String(id), part: `p${id % 3}`, age: String(age) }));
const create = (feed, rows = rowsFor([1, 2, 3], 0)) => ({ op: "create", feed, rows });

async function watched() {
  const s = scenario();
  const requests = [];
  await s.behindProxy((call) => void requests.push(call));
  return {
    s,
    requests,
    sent: () =>
      requests
        .splice(0)
        .filter(isBulk)
        .flatMap(({ body }) => actionsOf(body).map(({ operation, id }) => `${operation} ${id}`))
        .sort(),
  };
}

// SEED and ROUNDS make it a longer search.
test.runIf(process.env.SOAK).each([true, false])(
  "random changes and kills leave the index equal to the table (change feed: %s)",
  { timeout: 900_000 },
  async (feed) => {
    const random = seededRandom(`${process.env.SEED ?? 1} ${feed}`);
    const below = (limit) => Math.floor(random() * limit);
    const ids = () => [...new Set(Array.from({ length: 1 + below(30) }, () => below(120)))];
    let stamp = 0;
    const operations = [
      () => ({ op: "append", rows: rowsFor(ids(), ++stamp) }),
      () => ({ op: "merge", rows: rowsFor(ids(), ++stamp) }),
      () => ({ op: "delete", ids: ids().map(String) }),
      () => ({ op: "compact" }),
      () => ({ op: "restore", back: 1 + below(4) }),
      () => ({ op: "checkpoint" }),
    ];
    const s = scenario();
    let onRequest = () => {};
    await s.behindProxy(() => void onRequest());
    s.manifest({ ...FOLLOW, throughput: { minWorkers: 3 } });
    await change(s, create(feed, rowsFor(ids(), 0)));

    let kills = 0;
    for (let round = 0; round < Number(process.env.ROUNDS ?? 6); round++) {
      const table = await change(
        s,
        ...Array.from({ length: 2 + below(4) }, () => operations[below(operations.length)]()),
      );
      const { child, ended } = s.start(["run", "-f", "load.yaml"]);
      let left = 1 + below(25);
      onRequest = () => --left === 0 && child.kill("SIGKILL");
      const { signal, code } = await ended;
      onRequest = () => {};
      if (signal) kills++;
      expect(signal ? (await s.run()).code : code).toBe(0);
      expect(await s.es.documents(s.index)).toEqual(table.rows);
    }
    expect(kills).toBeGreaterThan(0);
  },
);

test("only the last change to each id is sent, and compaction or nothing at all touches nothing", async () => {
  const { s, requests, sent } = await watched();
  await change(s, create(true));
  s.manifest({ ...FOLLOW, target: { mode: "Replace" }, batchId: "b" });
  const first = (await s.runInProcess()).status;
  sent();

  const merge = (ids, age) => ({ op: "merge", rows: rowsFor(ids, age) });
  const table = await change(s, merge([1, 4], 1), merge([1], 2), { op: "delete", ids: ["2"] });
  expect((await s.runInProcess()).status).toMatchObject({
    index: first.index,
    rows: { total: 4, indexed: 2, deleted: 1, superseded: 1, failed: 0 },
    validation: { result: "Passed", method: "Ids", expected: 3, actual: 3 },
    position: { version: 3, lag: 0 },
  });
  expect([sent(), await s.es.documents(s.index)]).toEqual([["delete 2", "index 1", "index 4"], table.rows]);

  const { version } = await change(s, { op: "append", rows: rowsFor([7], 0) });
  await s.runInProcess();
  sent();
  expect((await change(s, { op: "compact" })).version).toBe(version + 1);
  for (const _ of ["compaction", "nothing"]) {
    expect((await s.runInProcess()).status).toMatchObject({
      phase: "Succeeded",
      message: "Nothing new",
      position: { version: version + 1 },
      throughput: { workers: 0 },
    });
    expect(requests.splice(0).filter(({ method }) => method !== "GET")).toEqual([]);
  }
});

test("a delete that the server loses fails the run, and the position stays until a run succeeds", async () => {
  const s = scenario();
  let losing = false;
  await s.behindProxy((call) =>
    losing && isBulk(call)
      ? answerItems(call, ({ operation }) => operation === "delete" && { status: 200 })
      : undefined,
  );
  await change(s, create(false));
  s.manifest(FOLLOW);
  await s.runInProcess();
  const table = await change(s, { op: "delete", ids: ["2"] });
  losing = true;
  expect((await s.runInProcess()).status).toMatchObject({
    phase: "Failed",
    validation: { missing: 1 },
    position: { version: 0, lag: 1 },
  });
  losing = false;
  expect((await s.replayInProcess()).status.rows.replayed).toBe(1);
  expect(await s.es.documents(s.index)).toEqual(table.rows);
  expect((await s.runInProcess()).status).toMatchObject({
    phase: "Succeeded",
    rows: { deleted: 1 },
    position: { version: 1, lag: 0 },
  });
});

test("a later change or delete supersedes that id's failures, so a replay cannot bring it back", async () => {
  const s = scenario();
  await change(s, create(true, rowsFor([1, 2, 3], "bad")));
  s.manifest({ ...FOLLOW, target: { mappings: AGE_MAPPINGS }, failures: { stopAbove: "100%" } });
  await s.runInProcess();
  await change(s, { op: "delete", ids: ["1"] }, { op: "merge", rows: rowsFor([2], 5) });
  expect((await s.runInProcess()).status.openFailures).toBe(1);
  await s.replayInProcess({ fixes: [{ op: "set", field: "age", value: 9 }] });
  expect([...(await s.es.documents(s.index))].map(([id, { age }]) => `${id} ${age}`).sort()).toEqual(["2 5", "3 9"]);
});

test("rows that left the table after a first load that never finished are deleted", async () => {
  const s = scenario();
  await change(s, create(false, [...rowsFor([1, 2], 0), ...rowsFor([3], "bad")]));
  s.manifest({ ...FOLLOW, target: { mappings: AGE_MAPPINGS } });
  expect((await s.run()).code).toBe(1);
  const table = await change(s, { op: "delete", ids: ["1", "3"] });
  expect((await s.run()).code).toBe(0);
  expect(await s.es.documents(s.index)).toEqual(table.rows);
});

test.each([
  [
    "a commit is gone",
    (s) => change(s, { op: "checkpoint" }).then(() => rmSync(globSync(join(s.folder, "table/_delta_log/*01.json"))[0])),
    "commit 1 is gone",
  ],
  ["a removed file was vacuumed", (s) => change(s, { op: "vacuum" }), "deleted or vacuumed"],
  [
    "the table was replaced",
    (s) => rmSync(join(s.folder, "table"), { recursive: true }) ?? change(s, create(false)),
    "a new one in its place",
  ],
])("when %s it stops and says how to reload, and that works", async (_, lose, cause) => {
  const s = scenario();
  await change(s, create(false));
  s.manifest({ ...FOLLOW, target: { mode: "Replace" } });
  await s.runInProcess();
  await change(s, { op: "delete", ids: ["1"] }, { op: "delete", ids: ["2"] });
  await lose(s);
  expect((await s.runInProcess()).status).toMatchObject({
    phase: "Failed",
    message: expect.stringMatching(`${cause}.*source.incremental false`),
  });

  s.manifest({ source: { uri: "table" }, target: { mode: "Replace" } });
  await s.runInProcess();
  s.manifest({ ...FOLLOW, target: { mode: "Replace" } });
  expect((await s.runInProcess()).status.message).toBe("Nothing new");
  expect(await s.es.documents(s.index)).toEqual((await change(s)).rows);
});

test("following a table needs idField", async () => {
  const s = scenario();
  await change(s, create(false));
  s.manifest({ ...FOLLOW, document: {} });
  expect((await s.run()).stderr).toContain("needs document.idField");
});

test("of a folder, new and changed files are loaded, whatever their times, and everything if the index is gone", async () => {
  const { s, sent } = await watched();
  s.manifest({ source: { uri: "data", incremental: true } });
  s.write("data/a.ndjson", [{ id: "a" }]);
  s.write("data/b.ndjson", [{ id: "b" }]);
  await s.runInProcess();
  sent();
  s.write("data/b.ndjson", [{ id: "b", changed: true }]);
  s.write("data/late.ndjson", [{ id: "late" }]);
  for (const name of ["b", "late"]) utimesSync(join(s.folder, `data/${name}.ndjson`), 1, 1);
  await s.runInProcess();
  expect(sent()).toEqual(["index b", "index late"]);
  expect((await s.runInProcess()).status.message).toBe("Nothing new");
  await s.es.call("DELETE", s.index);
  expect((await s.runInProcess()).status.rows.indexed).toBe(3);
});

test.skipIf(!process.env.INDEXLOAD_CORPUS).each([
  ["cdf-table-with-dv", "value", 6],
  ["log-replay-dv-key-cases", "id", 3],
])(
  "the corpus table %s is followed through its deletion vectors, version by version",
  async (name, idField, latest) => {
    const s = scenario();
    const uri = join(process.env.INDEXLOAD_CORPUS, "delta", name, "table");
    for (let version = 0; version <= latest; version++) {
      s.manifest({ source: { uri, version, incremental: true }, document: { idField } });
      const [{ status }, { stdout }] = await Promise.all([
        s.runInProcess(),
        s.cli(["preview", "-f", "load.yaml", "--limit", "0"]),
      ]);
      if (version > 0) expect(status.rows.total).toBeLessThan(6);
      expect(await s.es.documents(s.index)).toEqual(
        new Map(jsonLines(stdout).map(({ id, document }) => [id, document])),
      );
    }
  },
);

test("waitFor holds a load, with nothing done, until the marker exists", async () => {
  const s = scenario();
  s.manifest({ source: { uri: "data", waitFor: "_SUCCESS" } });
  const { output, ended } = s.start(["run", "-f", "load.yaml"]);
  await until("the wait", () => output.stderr.includes("data/_SUCCESS does not exist yet"));
  s.write("data/part.ndjson", people(3));
  expect(await s.es.settings(s.index)).toBeUndefined();
  s.write("data/_SUCCESS", "");
  expect((await ended).stdout).toContain("3 rows indexed");
});

test("several loads run in dependency order, and none after its dependency has failed", async () => {
  const s = scenario();
  s.write("data.ndjson", people(1));
  const loads = (specs) =>
    Object.entries(specs).map(([name, { after = [], ...spec }]) => {
      s.manifest({ dependsOn: after.map((other) => ({ name: other })), ...spec }, { name });
      return `---\n${readFileSync(join(s.folder, "load.yaml"))}\n`;
    });
  const run = (specs) => s.cli(["run", "-f", "-", "--json"], { input: loads(specs).join("") });
  const { code, stdout } = await run({ c: { after: ["b"] }, b: { after: ["a"], source: { uri: "none" } }, a: {} });
  expect([code, ...jsonLines(stdout).map(({ metadata, status }) => `${metadata.name} ${status.reason}`)]).toEqual([
    1,
    "a Succeeded",
    "b SourceNotFound",
    "c DependencyFailed",
  ]);
  expect(await run({ a: { after: ["b"] }, b: { after: ["a"] } })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("a → b → a"),
  });
});

test("the files of old runs are pruned, and their open failures are not", async () => {
  const s = scenario();
  s.write("data/a.ndjson", [...people(50), "bad"]);
  s.manifest({ source: { uri: "data", incremental: true } });
  const runs = [];
  for (let count = 0; count < 11; count++) runs.push((await s.runInProcess()).status.run);
  const kept = globSync(join(s.folder, ".indexload/runs/default/load/*/plan.json")).map((file) =>
    file.split("/").at(-2),
  );
  expect([kept.sort(), s.stored().length]).toEqual([runs.slice(1).sort(), 1]);
});

test("a widened column stops the run if ids are made from it, since its values have another text", async () => {
  const [byId, byNumber] = [scenario(), scenario()];
  const table = join(byId.folder, "table");
  await change(byId, create(false, [{ id: "a", part: "p", n: 5 }]));
  byId.manifest(FOLLOW);
  byNumber.manifest({ source: { uri: table, incremental: true }, document: { idField: "n" } });
  for (const s of [byId, byNumber]) expect((await s.run()).status.phase).toBe("Succeeded");

  const commit = (version) => join(table, "_delta_log", `${String(version).padStart(20, "0")}.json`);
  const metadata = readFileSync(commit(0), "utf8").match(/^\{"metaData".*$/m)[0];
  writeFileSync(commit(1), metadata.replace('\\"long\\"', '\\"decimal(22,2)\\"'));

  expect((await byId.run()).status).toMatchObject({
    phase: "Succeeded",
    warnings: expect.arrayContaining([expect.stringContaining('"n" was widened')]),
  });
  expect((await byNumber.run()).status).toMatchObject({ phase: "Failed", reason: "SchemaChanged" });
});
