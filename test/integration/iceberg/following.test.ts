import { globSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { writeWithPython } from "../../testbed/columnar-source.ts";
import { actionsOf, isBulk } from "../../testbed/proxy.ts";
import { byId } from "../scenario.ts";
import { FOLLOW, tableScenario } from "./loads.ts";
import { append, COLUMNS, create, remove, rowsFor } from "./tables.ts";

const REPLACE = { target: { mode: "Replace" } };

/** `follow` changes the table, loads it, expects the index to equal it, and gives what was sent. */
async function watched(options = {}) {
  const s = tableScenario(options);
  const bulks = [];
  await s.behindProxy((call) => void (isBulk(call) && bulks.push(call.body)));
  s.manifest({ source: FOLLOW });
  async function follow(...operations) {
    const { rows, snapshot } = await s.table.change(...operations);
    const status = await s.succeed();
    expect(await s.es.documents(s.index)).toEqual(byId(rows));
    expect([status.sourceSnapshot, status.position.snapshot, status.position.lag]).toEqual([snapshot, snapshot, 0]);
    return bulks
      .splice(0)
      .flatMap(actionsOf)
      .map(({ operation, id }) => `${operation} ${id}`)
      .sort()
      .join(", ");
  }
  return { s, follow };
}

test.each([
  [2, "driver"],
  [3, "workers"],
])(
  "in version %i, each kind of commit sends only the rows that it changed (passes in the %s)",
  async (version, passes) => {
    const { follow } = await watched({ passes });
    await follow(create({ version, partitionBy: ["part"] }));
    expect(await follow(append([8]), remove("copyOnWrite", [0]), remove("copyOnWrite", [1], "copied"))).toBe(
      "delete 0, index 1, index 8",
    );
    expect(await follow(remove("positionDelete", [2]), remove("positionDelete", [3], "moved"))).toBe(
      "delete 2, index 3",
    );
    // A second delete in one file, which in version 3 replaces its vector.
    expect(await follow(remove("positionDelete", [4]))).toBe("delete 4");
    expect(await follow(remove("equalityDelete", [2, 5, 99]), remove("equalityDelete", [6], "upserted"))).toBe(
      "delete 5, index 6",
    );
    expect(
      await follow({ op: "equalityDelete", by: ["note"], keys: [{ id: 0, note: "appended" }], global: true }),
    ).toBe("delete 8");
    expect(await follow({ op: "replacePartitions", rows: rowsFor([7, 9]) })).toBe("delete 1, delete 3, index 9");
  },
);

test("compaction of each kind loads nothing, alone or between changes", async () => {
  const { s, follow } = await watched();
  await follow(
    create(),
    append([8]),
    remove("positionDelete", [0]),
    remove("positionDelete", [1]),
    remove("equalityDelete", [2]),
  );
  const maintenance = [
    [{ op: "compactDeletes" }, { op: "rewriteManifests" }],
    [{ op: "upgrade", to: 3 }, { op: "compactDeletes" }],
    [
      { op: "partitionBy", terms: ["part"] },
      { op: "compact", keepSequence: true },
    ],
    [{ op: "expire" }],
  ];
  for (const operations of maintenance) expect(await follow(...operations)).toBe("");
  expect((await s.succeed()).message).toBe("Nothing new");
  expect(
    await follow(
      remove("equalityDelete", [3]),
      { op: "compact", back: 1, keepSequence: true },
      remove("positionDelete", [4]),
      { op: "compact" },
      append([9]),
    ),
  ).toBe("delete 3, delete 4, index 9");
});

test("a file that leaves the table and comes back is new, so that earlier deletes no longer apply to it", async () => {
  const { s, follow } = await watched();
  await follow(create({ rows: rowsFor([0, 1, 2]) }));
  const [path] = globSync(join(s.table.location, "data/*.parquet"));
  const comesBack = [{ op: "overwrite" }, { op: "addFiles", files: [{ path, rows: 3 }] }];
  expect(await follow(remove("positionDelete", [0]), remove("equalityDelete", [1]))).toBe("delete 0, delete 1");
  expect(await follow(...comesBack)).toMatch(/^index 0, index 1/);
});

test("a new column that imported files already have does not leave their documents without it", async () => {
  const s = tableScenario();
  const folder = await writeWithPython(`pq.write_table(pa.table({"id": [1], "later": ["there"]}), "plain.parquet")`);
  const files = [{ path: join(folder, "plain.parquet"), rows: 1 }];
  await s.table.write(
    create({ columns: { id: "long" }, rows: undefined }),
    { op: "mapNames" },
    { op: "addFiles", files },
  );
  await s.succeed({});
  await s.table.write({ op: "addColumn", name: "later", type: "string" }, append([2]));
  expect((await s.load()).reason).toBe("SchemaChanged");
});

test("a table is followed from before its first snapshot, and through its upgrades", async () => {
  const s = tableScenario();
  await s.table.write(create({ version: 1, rows: undefined }));
  await s.succeed({ target: { allowEmpty: true } });
  for (const operations of [
    [append([0, 1, 2, 3, 4])],
    // In version 1, every snapshot has the sequence number 0.
    [remove("copyOnWrite", [0]), append([0], "again")],
    [remove("copyOnWrite", [1], "one"), { op: "upgrade", to: 2 }, remove("equalityDelete", [1], "two")],
    [remove("positionDelete", [2]), { op: "upgrade", to: 3 }, remove("positionDelete", [3])],
  ]) {
    const { rows } = await s.table.change(...operations);
    await s.succeed();
    expect(await s.es.documents(s.index)).toEqual(byId(rows));
  }
});

test("a branch is followed, and so are commits that reach main by a fast-forward or a cherry-pick", async () => {
  const { s, follow } = await watched();
  await follow(create());
  const onBranch = (operation) => ({ ...operation, branch: "next" });
  expect(
    await follow({ op: "branch", name: "next" }, onBranch(remove("positionDelete", [0])), onBranch(append([8]))),
  ).toBe("");
  expect(await follow({ op: "fastForward", to: "next" })).toBe("delete 0, index 8");
  expect(
    await follow(onBranch(append([9])), remove("equalityDelete", [1]), { op: "cherryPick", snapshot: "next" }),
  ).toBe("delete 1, index 9");

  const branch = { source: { ...FOLLOW, snapshot: "next" }, target: { index: `${s.index}-next` } };
  await s.succeed(branch);
  await s.table.write(onBranch(remove("equalityDelete", [2])), append([10]));
  expect((await s.succeed()).rows).toMatchObject({ total: 1, deleted: 1 });
  expect(await s.es.documents(`${s.index}-next`)).toEqual(byId((await s.table.read("next")).rows));
});

test("a wider type and a new column are followed, and a rollback of what was never loaded is not noticed", async () => {
  const s = tableScenario();
  await s.table.write(create({ columns: { ...COLUMNS, id: "int!" }, rows: rowsFor([0, 1, 2]) }));
  await s.succeed({});
  await s.table.write(
    remove("positionDelete", [0]),
    { op: "setCurrent", back: 1 },
    { op: "promoteColumn", name: "id", to: "long" },
    { op: "addColumn", name: "added", type: "string" },
    { op: "equalityDelete", by: ["id"], keys: [{ id: 1 }], rows: [{ id: "9007199254740993", added: "new" }] },
  );
  expect((await s.succeed()).rows).toMatchObject({ total: 2, indexed: 1, deleted: 1 });
  expect([...(await s.es.documents(s.index)).keys()].sort()).toEqual(["0", "2", "9007199254740993"]);
});

const changes =
  (...operations) =>
  (table) =>
    table.write(...operations);

test.each([
  ["its snapshot expired", "HistoryGone", changes(remove("copyOnWrite", [1]), append([9]), { op: "expire" })],
  [
    "a snapshot after it expired",
    "HistoryGone",
    changes({ op: "tag", name: "kept" }, remove("copyOnWrite", [1]), append([9]), { op: "expire" }),
  ],
  ["the table was rolled back", "HistoryGone", changes({ op: "setCurrent", back: 1 })],
  [
    "the table was rolled back and went on",
    "HistoryGone",
    changes({ op: "setCurrent", back: 1 }, append([9]), append([10])),
  ],
  [
    "the table was made again",
    "TableReplaced",
    (table) => rmSync(table.location, { recursive: true }) ?? table.write(create(), append([9]), append([10])),
  ],
  [
    "a column was renamed, with no commit since",
    "SchemaChanged",
    changes({ op: "renameColumn", name: "note", to: "text" }),
  ],
  [
    "a column was dropped and added again",
    "SchemaChanged",
    changes({ op: "dropColumn", name: "note" }, { op: "addColumn", name: "note", type: "string" }, append([9])),
  ],
  ["old rows got a default", "SchemaChanged", changes({ op: "addColumn", name: "added", type: "int", default: 1 })],
])("when %s, the run stops and says how to reload, and that works", async (_, reason, change) => {
  const s = tableScenario();
  const loaded = await s.table.change(create({ version: 3 }), append([8]));
  await s.succeed(REPLACE);
  await change(s.table);
  expect(await s.load()).toMatchObject({
    phase: "Failed",
    reason,
    message: expect.stringContaining("source.incremental false"),
  });
  expect(await s.es.documents(s.index)).toEqual(byId(loaded.rows));

  await s.succeed({ source: { uri: "table" }, ...REPLACE });
  const { rows } = await s.table.change(remove("positionDelete", [2]));
  expect((await s.succeed(REPLACE)).rows).toMatchObject({ total: 1, deleted: 1 });
  expect(await s.es.documents(s.index)).toEqual(byId(rows));
});

test("a rollback of rows that a failed run wrote does not leave them in the index", async () => {
  const s = tableScenario();
  const spec = { target: { mappings: { properties: { note: { type: "integer" } } } } };
  await s.table.write(create({ rows: rowsFor([0, 1], "1") }));
  await s.succeed(spec);
  await s.table.write({ op: "append", rows: [...rowsFor([2], "2"), ...rowsFor([3], "bad")] });
  expect((await s.load()).reason).toBe("FailureRateExceeded");
  expect((await s.es.documents(s.index)).has("2")).toBe(true);
  await s.table.write({ op: "setCurrent", back: 1 }, append([4], "4"));
  expect((await s.load()).reason).toBe("HistoryGone");
});

test("a commit that cannot be read stops an incremental run before it writes", async () => {
  const s = tableScenario();
  const { rows } = await s.table.change(create());
  await s.succeed({});
  await s.table.write(append([8]), { ...remove("equalityDelete", [1]), format: "avro" });
  expect(await s.load()).toMatchObject({
    reason: "UnsupportedIcebergFeature",
    message: expect.stringMatching(/avro/i),
  });
  expect(await s.es.documents(s.index)).toEqual(byId(rows));
});
