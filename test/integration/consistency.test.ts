import { renameSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { isBulk } from "../testbed/proxy.ts";
import { changeTable } from "../testbed/table-writer.ts";
import { AGE_MAPPINGS, people, scenario } from "./scenario.ts";

// What status says where features meet. The contents of the index are the model test's to check.

const FOLLOW = { source: { uri: "table", incremental: true }, target: { mappings: AGE_MAPPINGS } };
const CAST_AGE = { fixes: [{ op: "cast", field: "age", to: "integer" }] };

const change = (s, ...operations) => changeTable(join(s.folder, "table"), ...operations);
const rowsFor = (ids, age) => ids.map((id) => ({ id: String(id), part: "p", age: String(age) }));
const merge = (ids, age) => ({ op: "merge", rows: rowsFor(ids, age) });

/** A table of 20 rows that has been loaded. `killRun` starts a run, and kills it at the first request that `when` picks. */
async function followed() {
  const s = scenario();
  let onRequest = (_call) => {};
  await s.behindProxy((call) => onRequest(call));
  s.manifest(FOLLOW);
  await change(s, { op: "create", feed: true, rows: rowsFor([...Array(20).keys()], 0) });
  expect((await s.run()).code).toBe(0);
  async function killRun(when) {
    const { child, ended } = s.start(["run", "-f", "load.yaml"]);
    onRequest = (call) => (when(call) && child.kill("SIGKILL") ? "reset" : undefined);
    expect((await ended).signal).toBe("SIGKILL");
    onRequest = () => {};
  }
  return { s, killRun };
}

test("a stopped run whose index was deleted gives way to one that loads everything", async () => {
  const { s, killRun } = await followed();
  const table = await change(s, merge([1], 1));
  await killRun(isBulk);
  await s.es.call("DELETE", s.index);
  expect((await s.runInProcess()).status).toMatchObject({
    rows: { indexed: 20 },
    warnings: [expect.stringContaining("is gone")],
  });
  expect(await s.es.documents(s.index)).toEqual(table.rows);
});

test("a resumed run says how far behind it is, and counts the failures that are still open", async () => {
  const { s, killRun } = await followed();
  await change(s, merge([1], "bad"), merge([2], 1));
  await killRun(({ path }) => path.endsWith("/_refresh"));
  expect((await s.replayInProcess(CAST_AGE)).status.rows.replayed).toBe(1);
  await change(s, merge([3], 1));
  expect((await s.runInProcess()).status).toMatchObject({
    message: expect.stringMatching(/1 failed.*; 1 commit behind$/),
    position: { version: 2, lag: 1 },
    openFailures: 0,
  });
});

test("stopAbove is a share of the table, and rows that a replay has repaired stop no later run", async () => {
  const { s } = await followed();
  await change(s, merge([1], "bad"), merge([2], 1));
  expect((await s.runInProcess()).status).toMatchObject({ phase: "Succeeded", rows: { indexed: 1, failed: 1 } });
  await change(s, merge([3, 4], "bad"), merge([5], 1));
  expect((await s.runInProcess()).status.reason).toBe("FailureRateExceeded");
  await s.replayInProcess(CAST_AGE);
  expect((await s.runInProcess()).status).toMatchObject({
    phase: "Succeeded",
    rows: { superseded: 2 },
    openFailures: 0,
  });
  expect((await s.es.documents(s.index)).get("3").age).toBe(null);
});

test("a replay leaves records open while their index is gone, and says why", async () => {
  const { s } = await followed();
  await change(s, merge([1], "bad"));
  await s.runInProcess();
  await s.es.call("DELETE", s.index);
  expect((await s.replayInProcess(CAST_AGE)).status).toMatchObject({
    openFailures: 1,
    warnings: [expect.stringContaining("1 record left open, since their index does not exist")],
  });
  expect(await s.es.settings(s.index)).toBeUndefined();
});

test("an unreadable line's record closes once its file is corrected, and a rename without ids is warned of", async () => {
  const s = scenario();
  s.manifest({ source: { uri: "data", incremental: true }, document: {} });
  s.write("data/a.ndjson", [...people(30), "{broken"]);
  expect((await s.runInProcess()).status.openFailures).toBe(1);
  s.write("data/a.ndjson", people(31));
  const { status } = await s.runInProcess();
  expect([status.openFailures, status.warnings]).toEqual([0, undefined]);
  renameSync(join(s.folder, "data/a.ndjson"), join(s.folder, "data/b.ndjson"));
  expect((await s.runInProcess()).status.warnings).toEqual([expect.stringContaining("in the index twice")]);
});

test("a changed file whose only row has no id fails that row, and not the run", async () => {
  const s = scenario();
  s.manifest({ source: { uri: "data", incremental: true } });
  s.write("data/a.ndjson", people(30));
  await s.runInProcess();
  s.write("data/b.ndjson", [{ name: "no id" }]);
  expect((await s.runInProcess()).status).toMatchObject({ phase: "Succeeded", topErrors: [{ type: "invalid_id" }] });
});

test("where settings cannot be read, status warns, and an index that was made again empty is still reloaded", async () => {
  const s = scenario();
  await s.behindProxy(({ path }) => (path.includes("/_settings") ? { status: 403 } : undefined));
  s.manifest({ source: { uri: "data", incremental: true } });
  s.write("data/a.ndjson", people(3));
  await s.runInProcess();
  await s.es.call("DELETE", s.index);
  await s.es.call("PUT", s.index);
  expect((await s.runInProcess()).status).toMatchObject({
    rows: { indexed: 3 },
    warnings: expect.arrayContaining([expect.stringContaining("UUID cannot be seen")]),
  });
});
