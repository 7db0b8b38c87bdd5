import { describe, expect, inject, test } from "vitest";
import { answerItems, isBulk } from "../testbed/proxy.ts";
import { until } from "../testbed/wait.ts";
import { AGE_MAPPINGS, byId, people, scenario } from "./scenario.ts";

const REPLACE = { target: { mode: "Replace" } };

describe.each(["es8", "es9"])("Replace on %s", (server) => {
  test("moves the alias only at the end, keeps one generation back, and deletes only its own", async () => {
    const s = scenario(inject(server));
    const stranger = `${s.index}-20200101-000000-0000000`;
    await s.es.call("PUT", stranger);
    // For each run, what the alias pointed to at any of its bulks.
    const duringBulks = [];
    await s.behindProxy(
      async (call) => void (isBulk(call) && duringBulks.at(-1).add(`${await s.es.behindAlias(s.index)}`)),
    );
    s.manifest(REPLACE);
    const made = [];
    for (const count of [30, 20, 10]) {
      s.write("data.ndjson", people(count));
      duringBulks.push(new Set());
      made.push((await s.runInProcess()).status.index);
      expect(await s.es.documents(s.index)).toEqual(byId(people(count)));
    }
    expect(duringBulks).toEqual(["", made[0], made[1]].map((index) => new Set([index])));
    expect(Object.keys(await s.es.call("GET", `${s.index}-*`)).sort()).toEqual([stranger, made[1], made[2]]);
  });
});

test("an acknowledged document that the server loses fails the load, with the alias unmoved, until it is replayed", async () => {
  const s = scenario();
  let losing = false;
  await s.behindProxy((call) =>
    losing && isBulk(call) ? answerItems(call, ({ id }) => id === "5" && { status: 201 }) : undefined,
  );
  s.write("data.ndjson", people(10));
  s.manifest(REPLACE);
  const first = (await s.runInProcess()).status.index;

  losing = true;
  s.write("data.ndjson", people(100));
  const { code, status } = await s.run();
  expect(status).toMatchObject({
    phase: "Failed",
    rows: { total: 100, indexed: 99, failed: 1 },
    validation: { result: "Failed", expected: 100, actual: 99, missing: 1 },
  });
  expect(code).toBe(1);
  expect(await s.es.behindAlias(s.index)).toEqual([first]);
  expect(s.stored()).toMatchObject([{ id: "5", error: { type: "missing_from_index" } }]);

  losing = false;
  expect((await s.replayInProcess()).status.rows.replayed).toBe(1);
  s.manifest(REPLACE, { annotations: { "indexload.dev/retry": "1" } });
  expect((await s.runInProcess()).status).toMatchObject({
    phase: "Succeeded",
    run: status.run,
    rows: { indexed: 100, failed: 0 },
  });
  expect(await s.es.documents(s.index)).toEqual(byId(people(100)));
});

test.each(["es8", "es9"])("on %s, a lost overwrite fails the load although its id is there", async (server) => {
  const s = scenario(inject(server));
  let losing = false;
  await s.behindProxy((call) =>
    losing && isBulk(call) ? answerItems(call, ({ id }) => id === "5" && { status: 200 }) : undefined,
  );
  const target = { settings: { number_of_shards: 5, number_of_replicas: 0 } };
  s.write("data.ndjson", people(100));
  s.manifest({ target });
  await s.runInProcess();

  losing = true;
  const renamed = people(100).map((person) => ({ ...person, name: "renamed" }));
  s.write("data.ndjson", renamed);
  expect((await s.runInProcess()).status).toMatchObject({
    phase: "Failed",
    validation: { result: "Failed", missing: 1 },
  });
  expect(s.stored()).toMatchObject([{ id: "5", error: { type: "missing_from_index" } }]);

  losing = false;
  await s.replayInProcess();
  s.manifest({ target }, { annotations: { "indexload.dev/retry": "1" } });
  expect((await s.runInProcess()).status).toMatchObject({ phase: "Succeeded", rows: { indexed: 100, failed: 0 } });
  expect(await s.es.documents(s.index)).toEqual(byId(renamed));
});

test("the count allows for documents that were there, and an audit decides when it cannot", async () => {
  const s = scenario();
  await s.es.call("PUT", `${s.index}/_doc/other`, {});
  s.write("data.ndjson", people(10));
  s.manifest();
  expect((await s.runInProcess()).status.validation).toEqual({
    result: "Passed",
    method: "Count",
    expected: 11,
    actual: 11,
  });

  s.write("data.ndjson", [...people(12), ...people(2)]);
  const { status } = await s.runInProcess();
  expect(status.validation).toEqual({
    result: "Passed",
    method: "Ids",
    expected: 12,
    actual: 12,
    missing: 0,
    duplicates: 2,
  });
  expect(status).toMatchObject({
    rows: { total: 14, indexed: 12, superseded: 2 },
    warnings: [expect.stringContaining("versionField")],
  });

  s.manifest({ validation: { mode: "None" } });
  expect((await s.runInProcess()).status.validation).toEqual({ result: "Skipped" });
});

test("an empty source replaces a full index only when allowed", async () => {
  const s = scenario();
  s.write("data.ndjson", people(3));
  s.manifest(REPLACE);
  await s.runInProcess();
  s.write("data.ndjson", "");
  expect((await s.runInProcess()).status).toMatchObject({
    phase: "Failed",
    message: expect.stringContaining("allowEmpty"),
  });
  expect((await s.es.documents(s.index)).size).toBe(3);
  s.manifest({ target: { mode: "Replace", allowEmpty: true } });
  expect((await s.run()).code).toBe(0);
  expect((await s.es.documents(s.index)).size).toBe(0);
});

test("Replace refuses a name that is an index", async () => {
  const s = scenario();
  await s.es.call("PUT", s.index);
  s.write("data.ndjson", people(3));
  s.manifest(REPLACE);
  expect((await s.run()).stderr).toContain("is an index, so Replace cannot use it as an alias");
});

describe("refresh and replicas", () => {
  const pick = (settings) => [settings["index.refresh_interval"], settings["index.number_of_replicas"]];

  async function watched(rows = people(100)) {
    const s = scenario();
    const state = { during: undefined, hold: false };
    await s.behindProxy(async (call) => {
      if (!isBulk(call)) return undefined;
      state.during = pick(await s.es.settings(s.index));
      return state.hold ? { status: 503 } : undefined;
    });
    s.write("data.ndjson", rows);
    return { s, state, now: async () => pick(await s.es.settings(s.index)) };
  }

  test("are off while loading, and back after success, with what was unset unset again", async () => {
    const { s, state, now } = await watched();
    s.manifest({ target: { settings: { number_of_replicas: 2 } } });
    await s.runInProcess();
    expect([state.during, await now()]).toEqual([
      ["-1", "0"],
      [undefined, "2"],
    ]);
  });

  const isFlush = ({ path }) => path.includes("/_flush");

  test.each([
    ["one index", () => ({}), 1],
    ["an index per row", (s) => ({ index: undefined, indexPerRow: `${s.index}-{team}` }), 2],
  ])("with %s, replicas come back once a flush has left them nothing to index again", async (_, target, indices) => {
    const s = scenario();
    const unflushed = [];
    await s.behindProxy(async ({ path, body }) => {
      if (!path.endsWith("/_settings") || !String(body).includes('"index.number_of_replicas":"1"')) return;
      const { _all } = await s.es.call("GET", path.slice(1).replace("_settings", "_stats/translog"));
      unflushed.push(_all.primaries.translog.uncommitted_operations);
    });
    s.write(
      "data.ndjson",
      people(100).map((row, n) => ({ ...row, team: n % 2 })),
    );
    s.manifest({ target: target(s) });
    expect((await s.runInProcess()).status).toMatchObject({ phase: "Succeeded", rows: { indexed: 100 } });
    expect(unflushed).toEqual(Array(indices).fill(0));
  });

  test.each([
    ["is forbidden", () => ({ status: 403 })],
    ["meets an outage", () => ({ status: 503 })],
    ["is cut off", () => "reset"],
    ["is killed", (cli) => cli.child.kill("SIGKILL") && "reset"],
  ])("are back when the flush %s", async (_, fault) => {
    const s = scenario();
    let flushes = 0;
    await s.behindProxy((call) => (isFlush(call) && ++flushes === 1 ? fault(cli) : undefined));
    s.write("data.ndjson", people(100));
    s.manifest({ target: { settings: { refresh_interval: "7s" } } });
    const cli = s.start(["run", "-f", "load.yaml"]);
    const killed = (await cli.ended).signal === "SIGKILL";
    expect((await (killed ? s.run() : cli.ended)).code).toBe(0);
    expect([flushes, pick(await s.es.settings(s.index))]).toEqual([killed ? 2 : 1, ["7s", "1"]]);
  });

  test("an index that gets no replicas is not flushed", async () => {
    const s = scenario();
    const flushes = [];
    await s.behindProxy((call) => void (isFlush(call) && flushes.push(call.path)));
    s.write("data.ndjson", people(3));
    s.manifest({ target: { settings: { number_of_replicas: 0 } } });
    expect([(await s.runInProcess()).status.phase, flushes]).toEqual(["Succeeded", []]);
  });

  test("are back after a failure", async () => {
    const { s, now } = await watched(people(100, () => true));
    s.manifest({ target: { mappings: AGE_MAPPINGS, settings: { refresh_interval: "7s" } } });
    expect((await s.run()).code).toBe(1);
    expect(await now()).toEqual(["7s", "1"]);
  });

  test.each([
    ["resumes", {}],
    ["starts a new run", { runToken: "2" }],
  ])("are back after a kill, when the next command %s", async (_, change) => {
    const { s, state, now } = await watched();
    const spec = { target: { settings: { refresh_interval: "7s" } } };
    s.manifest(spec);
    state.hold = true;
    const { child, ended } = s.start(["run", "-f", "load.yaml"]);
    await until("a bulk", () => state.during);
    child.kill("SIGKILL");
    await ended;
    expect(await now()).toEqual(["-1", "0"]);

    state.hold = false;
    s.manifest({ ...spec, ...change });
    expect((await s.run()).code).toBe(0);
    expect(await now()).toEqual(["7s", "1"]);
  });

  test("of an existing index are left alone unless asked", async () => {
    const { s, state, now } = await watched();
    await s.es.call("PUT", s.index, { settings: { refresh_interval: "9s" } });
    s.manifest();
    await s.runInProcess();
    expect(state.during).toEqual(["9s", "1"]);
    s.manifest({ target: { tuneIndex: "Always" } });
    await s.runInProcess();
    expect([state.during, await now()]).toEqual([
      ["-1", "0"],
      ["9s", "1"],
    ]);
  });
});
