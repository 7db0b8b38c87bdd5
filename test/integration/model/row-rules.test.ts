import { test } from "vitest";
import { runSequence } from "./run-sequence.ts";

// Sequences for rows that delete and for an index per row, which the few random ones of `make test` may not reach.

const RUN = { do: "run" };
const insert = (...rows) => ({ do: "insert", rows });
const update = (...rows) => ({ do: "update", rows });
const holds = (name, settings, ...steps) => test.concurrent(name, () => runSequence({ settings, steps }));

holds(
  "a table's row that deletes holds back an older one of a later commit, until it leaves the table",
  { operation: "versioned", deleteRows: true },
  RUN,
  update({ id: 0, v: 5, gone: true }),
  RUN,
  insert({ id: 0, v: 4 }),
  RUN,
  { do: "delete", id: 0, only: "oldest" },
);
holds(
  "a row whose index changes leaves nothing behind, even in the run that finds another index deleted",
  { indices: "perRow" },
  insert({ id: 5, route: "b" }),
  RUN,
  update({ id: 0, route: "c" }),
  { do: "deleteIndex", route: "b" },
);
holds(
  "a document that a replay put in an index goes when its row leaves the table",
  { source: "iceberg3", indices: "perRow", passes: "workers" },
  insert({ id: 5, bad: "routing" }),
  RUN,
  { do: "replay", fixes: ["setRouting"] },
  { do: "delete", id: 5 },
);
