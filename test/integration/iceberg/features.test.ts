import { randomUUID } from "node:crypto";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, onTestFinished, test } from "vitest";
import { proposedManifest } from "../../../loader/cli/init.ts";
import { jsonLines } from "../../testbed/cli.ts";
import { icebergTable } from "../../testbed/iceberg-table.ts";
import { answerItems, isBulk } from "../../testbed/proxy.ts";
import { sets } from "../../testbed/transformed.ts";
import { checkAndRun } from "../check-and-run.ts";
import { byId } from "../scenario.ts";
import { tableScenario } from "./loads.ts";
import { append, COLUMNS, create, newTable, range, remove, rowsFor } from "./tables.ts";

const DELETES = [
  remove("positionDelete", [0]),
  remove("equalityDelete", [1]),
  remove("equalityDelete", [2], "upserted"),
];

test("the command checks and loads a table on S3, and shows its snapshot with every digit", async () => {
  const s = tableScenario();
  const { endpoint, folder, env } = inject("s3");
  const key = `lake/iceberg-${randomUUID()}`;
  onTestFinished(() => rmSync(join(folder, key), { recursive: true }));
  const table = icebergTable({ name: ["features", randomUUID()], location: `s3://${key}`, folder: join(folder, key) });
  const first = await table.change(create({ version: 3, partitionBy: ["part"] }));
  const state = await table.change(...DELETES);
  await s.table.write(create(), { ...append([8]), format: "orc" });

  const document = { idField: "id" };
  const source = { uri: table.location, s3: { endpoint } };
  const { statuses } = await checkAndRun(
    s,
    {
      now: { source, document, validation: { mode: "Ids" } },
      past: { source: { ...source, snapshot: first.snapshot }, document },
      orc: { source: { uri: "table" }, document },
    },
    { env },
  );
  expect(statuses).toMatchObject({
    now: { phase: "Succeeded", sourceSnapshot: state.snapshot, rows: { total: 6, indexed: 6 } },
    past: { phase: "Succeeded", sourceSnapshot: first.snapshot },
    orc: { reason: "UnsupportedIcebergFeature" },
  });
  expect(await s.es.documents(`${s.index}-now`)).toEqual(byId(state.rows));
  expect(await s.es.documents(`${s.index}-past`)).toEqual(byId(first.rows));
  expect(await s.es.settings(`${s.index}-orc`)).toBeUndefined();
});

test("init proposes a manifest that loads the table, with fields of its declared types", async () => {
  const s = tableScenario();
  const columns = { ...COLUMNS, price: "decimal(9,2)", in: { at: "timestamptz", ratios: ["double"] } };
  const rows = rowsFor(range(0, 8)).map((row) => ({
    ...row,
    price: 1,
    in: { at: "2026-01-02T03:04:05Z", ratios: [1] },
  }));
  const state = await s.table.change(create({ columns, rows }), ...DELETES);
  s.write("load.yaml", await proposedManifest(s.table.location, { url: [inject("es8")], index: s.index }));
  expect((await s.load()).phase).toBe("Succeeded");
  expect(await s.es.documents(s.index)).toEqual(byId(state.rows));
  expect(Object.values(await s.es.call("GET", `${s.index}/_mapping`))[0].mappings.properties).toMatchObject({
    price: { type: expect.stringMatching(/^(double|scaled_float)$/) },
    in: { properties: { at: { type: "date" }, ratios: { type: "double" } } },
  });
  const { stdout } = await s.cli(["preview", "table", "--snapshot", state.ancestors.at(-1), "--limit", "0"]);
  expect(jsonLines(stdout)).toHaveLength(8);
});

test("a transform sees the table's types, and follows another Iceberg table as its lookup", async () => {
  const s = tableScenario();
  const parts = newTable(s.folder, "parts");
  const label = (part, text) => ({
    op: "equalityDelete",
    by: ["part"],
    keys: [{ part }],
    rows: [{ part, label: text }],
  });
  await parts.write(
    create({ columns: { part: "string", label: "string" }, rows: [{ part: "p0", label: "gone" }] }),
    label("p0", "even"),
    label("p1", "odd"),
  );
  const priced = (ids) => rowsFor(ids).map((row) => ({ ...row, price: "0.10", on: "2026-01-31" }));
  await s.table.write(
    create({ columns: { ...COLUMNS, price: "decimal(9,2)", on: "date" }, rows: priced([0, 1, 2, 3]) }),
    remove("positionDelete", [0]),
  );
  const spec = {
    transform: {
      lookups: [{ name: "shelf", source: { uri: "parts" }, key: "part", match: "part" }],
      where: "shelf.label <> 'closed'",
      set: sets({ label: "shelf.label", total: "price * 3", due: '"on" + 1' }),
    },
    document: { idField: "id", include: ["label", "total", "due"] },
  };
  const expected = (labels) =>
    new Map(Object.entries(labels).map(([id, label]) => [id, { label, total: 0.3, due: "2026-02-01" }]));
  await s.succeed(spec);
  expect(await s.es.documents(s.index)).toEqual(expected({ 1: "odd", 2: "even", 3: "odd" }));

  await s.table.write({ op: "append", rows: priced([4]) }, remove("equalityDelete", [2]));
  await parts.write(label("p1", "closed"));
  await s.succeed();
  expect(await s.es.documents(s.index)).toEqual(expected({ 4: "even" }));
});

test("idFields, versionField, deleteField and an index per row work on columns that the files name otherwise", async () => {
  const s = tableScenario({ passes: "workers" });
  const row = (n, tenant, v, gone = false) => ({ n, tenant, v, gone });
  const columns = { old: "int", tenant: "string", v: "long" };
  await s.table.write(
    create({
      version: 3,
      columns,
      partitionBy: ["tenant"],
      rows: [1, 2, 3, 4].map((old) => ({ old, tenant: "a", v: 5 })),
    }),
    { op: "renameColumn", name: "old", to: "n" },
    { op: "addColumn", name: "gone", type: "boolean", default: false },
    { op: "append", rows: [row(1, "a", 4), row(2, "a", 6, true), row(5, "never", 1)] },
    { op: "equalityDelete", by: ["n"], keys: [{ n: 5 }], global: true },
  );
  const spec = {
    document: { idFields: ["tenant", "n"], versionField: "v", deleteField: "gone" },
    target: { index: undefined, indexPerRow: `${s.index}-{tenant}` },
  };
  const versions = async () => [...(await s.es.documents(`${s.index}-*`))].map(([id, { v }]) => `${id} ${v}`).sort();
  await s.succeed(spec);
  expect(await versions()).toEqual(["a:1 5", "a:3 5", "a:4 5"]);
  expect(await s.es.settings(`${s.index}-never`)).toBeUndefined();

  // The row that won is deleted, the row that deletes is deleted, and a third moves to another index.
  await s.table.write(
    { op: "equalityDelete", by: ["n", "v"], keys: [row(1, "a", 5), row(2, "a", 6)] },
    { op: "positionDelete", where: { n: [3] }, rows: [row(3, "b", 1)] },
  );
  await s.succeed();
  expect(await versions()).toEqual(["a:1 4", "a:2 5", "a:4 5", "b:3 1"]);
});

test("without idField, each row keeps its id through deletes in its file, so loading again adds nothing", async () => {
  const s = tableScenario();
  await s.table.write(create(), append([3], "first"));
  const spec = { source: { uri: "table" }, document: {}, validation: { mode: "Ids" } };
  await s.succeed(spec);
  const before = await s.es.documents(s.index);
  expect(before.size).toBe(9);
  await s.table.write(remove("positionDelete", [0]), remove("equalityDelete", [1]));
  expect((await s.succeed()).rows.indexed).toBe(7);
  expect(await s.es.documents(s.index)).toEqual(before);
  expect((await s.load({ document: {} })).message).toContain("needs document.idField");
});

test("the audit finds a lost row among deleted ones, and a replay repairs it but brings back no deleted row", async () => {
  const s = tableScenario({ passes: "workers" });
  let lost = "5";
  await s.behindProxy((call) =>
    isBulk(call) ? answerItems(call, ({ id }) => id === lost && { status: 201 }) : undefined,
  );
  const rows = rowsFor(range(0, 8), "1").map((row) => (row.id >= 6 ? { ...row, note: "bad" } : row));
  await s.table.write(create({ rows }), remove("positionDelete", [0]), remove("equalityDelete", [1]));
  const spec = { target: { mappings: { properties: { note: { type: "integer" } } } }, failures: { stopAbove: "100%" } };
  expect(await s.load(spec)).toMatchObject({ reason: "ValidationFailed", validation: { missing: 1 } });
  expect(
    s
      .stored()
      .map(({ id }) => id)
      .sort(),
  ).toEqual(["5", "6", "7"]);

  lost = undefined;
  await s.table.write(remove("equalityDelete", [6]));
  await s.succeed();
  await s.replayInProcess({ fixes: [{ op: "set", field: "note", value: "1" }] });
  expect(await s.es.documents(s.index)).toEqual(byId(rowsFor([2, 3, 4, 5, 7], "1")));
});
