import { expect, test } from "vitest";
import { runSequence } from "./run-sequence.ts";

// Each sequence once gave a wrong result. The oracle judges every command in it, and a last run that is added to it.

const RUN = { do: "run" };
const DELETE_INDEX = { do: "deleteIndex" };
const run = (options) => ({ do: "run", ...options });
const replay = (...fixes) => ({ do: "replay", fixes });
const insert = (...rows) => ({ do: "insert", rows });
const update = (...rows) => ({ do: "update", rows });
const remove = (id, only = undefined) => ({ do: "delete", id, only });

// Every second one has workers resolve its changes and audit it. PASSES=driver or PASSES=workers gives that to all.
// TABLE=iceberg2 or TABLE=iceberg3 puts such a table in the place of each Delta table.
let count = 0;
function holds(name, settings, ...steps) {
  const passes = process.env.PASSES ?? (count++ % 2 === 0 ? "driver" : "workers");
  const isTable = (settings.source ?? "table").startsWith("table");
  const source = isTable && process.env.TABLE ? { source: process.env.TABLE } : {};
  test.concurrent(name, () => runSequence({ settings: { passes, ...settings, ...source }, steps }));
}

holds(
  "a run is not resumed into an index that was deleted",
  { source: "tableWithFeed" },
  RUN,
  update({ id: 0 }),
  run({ kill: "_bulk" }),
  DELETE_INDEX,
);
holds(
  "a record from before a reload does not bring its row back",
  {},
  insert({ id: 5, bad: "mapping" }),
  RUN,
  remove(5),
  DELETE_INDEX,
  RUN,
  replay("castAge"),
);
holds("a row's routing changes to another value on its shard", { routing: true }, RUN, update({ id: 0, route: "b" }));
holds(
  "a row that was replayed under another id goes when it is deleted",
  {},
  insert({ id: 5, bad: "id" }),
  RUN,
  replay("setId"),
  remove(5),
);
holds(
  "a row that was replayed with a routing exists once when it is corrected",
  { routing: true, shards: 3 },
  insert({ id: 5, bad: "routing" }),
  RUN,
  replay("setRouting"),
  update({ id: 5, route: "a" }),
);
holds(
  "a row that was restored to a lower version goes when it is deleted",
  { operation: "versioned" },
  update({ id: 0, v: 5 }),
  RUN,
  { do: "restore", back: 1 },
  remove(0),
);
holds(
  "a deleted row is inserted again at a lower version",
  { operation: "versioned" },
  RUN,
  remove(0),
  RUN,
  insert({ id: 0, v: 1 }),
);
holds(
  "a row's new form is inserted before its old one is deleted",
  { source: "tableWithFeed" },
  RUN,
  insert({ id: 0 }),
  remove(0, "oldest"),
);
holds(
  "upsert drops the fields of a row that was deleted and inserted again",
  { operation: "upsert", shape: "json" },
  RUN,
  remove(0),
  insert({ id: 0 }),
);
holds(
  "under create, a replay leaves a failed update open",
  { operation: "create" },
  RUN,
  update({ id: 0 }),
  RUN,
  replay(),
);
holds(
  "openFailures is right after a replay and a resume",
  {},
  insert({ id: 5, bad: "mapping" }),
  run({ kill: "result.json" }),
  replay("castAge"),
);
holds(
  "the record of an unreadable line closes when its file is corrected",
  { source: "files" },
  update({ id: 0, bad: "unreadable" }),
  RUN,
  update({ id: 0 }),
);
holds(
  "one bad row among two changed does not stop a load",
  { source: "tableWithFeed" },
  RUN,
  update({ id: 0, bad: "mapping" }, { id: 5 }),
  run({ strict: true }),
);
holds(
  "a resumed run reports how far behind it is",
  {},
  RUN,
  update({ id: 0 }),
  run({ kill: "_bulk" }),
  update({ id: 1 }),
);
holds("a renamed file with no ids is warned of", { source: "filesWithoutIds" }, RUN, { do: "renameFile", id: 0 });

holds(
  "a row that is replayed under another id warns of the document that it leaves",
  {},
  RUN,
  update({ id: 0, bad: "mapping" }),
  RUN,
  replay("setId", "castAge"),
);
holds(
  "a repaired row of a file is loaded again if an abandoned run has overwritten it",
  { source: "files" },
  update({ id: 0, bad: "mapping" }),
  run({ kill: "done.json" }),
  replay("castAge"),
  update({ id: 0 }),
  run({ kill: "done.json", abandon: true }),
  { do: "restore", back: 1 },
  run({ abandon: true }),
);
holds(
  "the rows of new files count towards the share that stopAbove allows",
  { source: "files" },
  remove(1),
  RUN,
  insert({ id: 5, bad: "mapping" }, { id: 6 }),
  run({ strict: true }),
);
holds(
  "a delete reaches a document that another writer gave another routing on its shard",
  { routing: true, operation: "versioned" },
  update({ id: 0, v: 1 }),
  RUN,
  update({ id: 0, v: 5 }),
  { do: "outsideWrite", id: 0, route: "b" },
  remove(0),
);
holds(
  "a document that a killed replay moved is followed, though the next replay conflicts with it",
  {},
  insert({ id: 5, bad: "mapping" }),
  RUN,
  { ...replay("setId", "castAge"), kill: "failures/" },
  replay("setId", "setAge"),
  remove(5),
);
holds(
  "a record stays open if only a fix has made its row lose to its earlier form",
  { operation: "versioned" },
  update({ id: 0, v: 5 }),
  RUN,
  update({ id: 0, v: 6, bad: "mapping" }),
  RUN,
  replay("setVersion", "castAge"),
);
holds(
  "a lowered row's document goes, though another row with its id wins and fails",
  { operation: "versioned" },
  RUN,
  update({ id: 0, v: 1 }),
  insert({ id: 0, bad: "mapping" }),
);
holds(
  "a lost delete is noticed when the row that was to replace its document fails",
  {},
  RUN,
  remove(0),
  insert({ id: 0, bad: "mapping" }),
  run({ lose: 0 }),
);
holds(
  "the record of a row with no id closes when its file is emptied",
  { source: "files" },
  insert({ id: 5, bad: "id" }),
  RUN,
  remove(5),
);

test.concurrent("files that are written again and again do not raise the number of failures that stopAbove allows", async () => {
  const rewrite = (bad) => update({ id: 0, bad }, { id: 1, bad });
  const steps = [RUN, rewrite(), RUN, rewrite("mapping"), run({ strict: true })];
  const outcomes = await runSequence({ settings: { source: "files" }, steps });
  expect(outcomes[2].status.reason).toBe("FailureRateExceeded");
});

for (const source of ["table", "iceberg3"])
  holds(
    `rows that left before a full run are taken from the table's size only once (${source})`,
    { source },
    RUN,
    insert({ id: 5 }, { id: 6 }),
    RUN,
    remove(5),
    remove(6),
    run({ full: true }),
    update({ id: 0, bad: "mapping" }),
    run({ strict: true }),
  );
holds(
  "a row with no version does not close the record of one with a higher version than the next",
  { operation: "versioned" },
  update({ id: 0, v: 6, bad: "mapping" }),
  RUN,
  insert({ id: 0, bad: "version" }),
  RUN,
  insert({ id: 0, v: 2 }),
);
holds(
  "a file that is renamed after an unfinished run is warned of",
  { source: "filesWithoutIds" },
  RUN,
  update({ id: 0 }),
  run({ kill: "done.json" }),
  { do: "renameFile", id: 0 },
  run({ abandon: true }),
);
holds(
  "dumped hits are resumed, replayed and followed as plain rows are",
  { source: "files", dialect: "hits", routing: true, validation: "Ids" },
  insert({ id: 5, bad: "mapping" }, { id: 6, bad: "unreadable" }),
  run({ kill: "done.json" }),
  RUN,
  { do: "replay", fixes: ["castAge"] },
  update({ id: 6 }),
);

holds(
  "a dumped hit that is cut short has one record, though it is all of its file",
  { source: "files", dialect: "hits" },
  RUN,
  insert({ id: 6, bad: "unreadable" }),
);

for (const source of ["table", "iceberg3"])
  holds(
    `${source} is followed by its name, after a kill that falls before its id is stored`,
    { source, named: true, passes: "workers" },
    run({ kill: "table.json" }),
    RUN,
    update({ id: 1 }),
    run({ kill: "done.json" }),
  );

test.concurrent("an audit that was killed begins anew if the index has lost a document since", async () => {
  const steps = [run({ kill: "passes/count" }), { do: "outsideDelete", id: 1 }];
  const [, resumed] = await runSequence({ settings: { validation: "Ids" }, steps });
  expect(resumed.status).toMatchObject({ reason: "ValidationFailed", validation: { missing: 1 } });
});
