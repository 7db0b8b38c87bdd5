import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { icebergTable } from "../../testbed/iceberg-table.ts";
import { RELEASES } from "../../testbed/release.ts";
import { changeTable } from "../../testbed/table-writer.ts";
import { byId } from "../scenario.ts";
import { upgradeScenario } from "./upgrade-scenario.ts";

const FOLLOW = { source: { uri: "table", incremental: true } };

// Each row has a partition of its own, so that a change rewrites no other row's file.
const rowsFor = (ids, age) => ids.map((id) => ({ id, part: id, age }));
const create = (feed) => ({ op: "create", feed, rows: rowsFor(["kept", "changed", "removed"], "old") });
const CHANGES = [
  { op: "merge", rows: rowsFor(["changed", "added"], "new") },
  { op: "delete", ids: ["removed"] },
];
const SENT = ["delete removed", "index added", "index changed"];

describe.each(RELEASES)("a position that $version stored", (release) => {
  test("in a Delta table is followed by sending only the changes, into the index that Replace made", async () => {
    const s = await upgradeScenario(release);
    await changeTable(join(s.folder, "table"), create(true));
    s.manifest({ ...FOLLOW, target: { mode: "Replace" } });
    const { index } = (await s.run(s.old)).status;
    s.takeSent();

    const table = await changeTable(join(s.folder, "table"), ...CHANGES);
    expect((await s.run()).status).toMatchObject({
      phase: "Succeeded",
      index,
      rows: { indexed: 2, deleted: 1, failed: 0 },
      position: { version: table.version, lag: 0 },
    });
    expect([s.takeSent(), await s.es.documents(s.index)]).toEqual([SENT, table.rows]);
  });

  test("moves on when a killed run over a table with no change feed is resumed", async () => {
    const s = await upgradeScenario(release);
    await changeTable(join(s.folder, "table"), create(false));
    s.manifest(FOLLOW);
    await s.run(s.old);
    const pinned = await changeTable(join(s.folder, "table"), ...CHANGES);
    await s.killReleaseAfter(0, ["run", "-f", "load.yaml"]);
    const latest = await changeTable(join(s.folder, "table"), { op: "append", rows: rowsFor(["later"], "new") });

    expect((await s.run()).status).toMatchObject({ phase: "Succeeded", position: { version: pinned.version } });
    expect([s.takeSent(), await s.es.documents(s.index)]).toEqual([SENT, pinned.rows]);
    await s.run();
    expect([s.takeSent(), await s.es.documents(s.index)]).toEqual([["index later"], latest.rows]);
  });

  test("in a folder is followed by loading only new and rewritten files", async () => {
    const s = await upgradeScenario(release);
    const file = (name, age) => s.write(`files/${name}.csv`, `id;age;secret\n${name};${age};x\n`);
    // The position applies only while a digest of these settings is the same.
    s.manifest({
      source: { uri: "files", incremental: true, csv: { delimiter: ";", types: { age: "integer" } } },
      document: { idField: "id", exclude: ["secret"] },
    });
    file("kept", 1);
    file("rewritten", 2);
    await s.run(s.old);
    s.takeSent();

    file("rewritten", 30);
    file("added", 4);
    expect((await s.run()).status).toMatchObject({ phase: "Succeeded", rows: { total: 2, indexed: 2 } });
    expect(s.takeSent()).toEqual(["index added", "index rewritten"]);
    expect(await s.es.documents(s.index)).toEqual(
      byId([
        { id: "kept", age: 1 },
        { id: "rewritten", age: 30 },
        { id: "added", age: 4 },
      ]),
    );
  });
});

test.each(RELEASES)("$version refuses the Iceberg position of a folder that is also a Delta table", async (release) => {
  const s = await upgradeScenario(release);
  const location = join(s.folder, "table");
  await changeTable(location, create(false));
  await icebergTable({ location }).write({ op: "create", columns: { id: "string" }, rows: [{ id: "gone" }] });
  s.manifest({ source: { ...FOLLOW.source, format: "iceberg" } });
  expect((await s.runInProcess()).status).toMatchObject({ phase: "Succeeded" });
  s.manifest(FOLLOW);
  expect((await s.run(s.old)).status).toMatchObject({ reason: "StoreTooNew" });
});
