import { globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { LARGE_BLOCK, USUAL_BLOCK } from "../../loader/sizing/block-size.ts";
import { actionsOf, isBulk } from "../testbed/proxy.ts";
import { sets } from "../testbed/transformed.ts";
import { AGE_MAPPINGS, people, scenario } from "./scenario.ts";

const settings = { number_of_shards: 20, number_of_replicas: 0 };

/** The node's own write threads are as many as this machine's cores. */
const withThreads = (size, { path }) =>
  path.includes("/thread_pool?")
    ? { status: 200, body: { nodes: { one: { thread_pool: { write: { size } } } } } }
    : undefined;

const idsIn = (body) => actionsOf(body).map(({ id }) => Number(id));

const plansOf = (s) =>
  globSync(join(s.folder, ".indexload/runs/*/*/*/plan.json")).map((file) => JSON.parse(readFileSync(file, "utf8")));

test.each([
  ["a new index of many shards", LARGE_BLOCK, {}],
  ["an existing one", LARGE_BLOCK, { exists: true }],
  ["a rate limit", { ...LARGE_BLOCK, rows: 2000 }, { throughput: { maxDocsPerSecond: 1000 } }],
  ["few shards", USUAL_BLOCK, { target: { settings: { ...settings, number_of_shards: 19 } } }],
  ["more tasks than shards", USUAL_BLOCK, { threads: 6 }],
  ["a transform", USUAL_BLOCK, { transform: { set: sets({ older: "age + 1" }) } }],
  ["a deleteField", USUAL_BLOCK, { document: { idField: "id", deleteField: "gone" } }],
])("the size of blocks, with %s", async (_, block, { exists, threads = 5, ...spec }) => {
  const s = scenario();
  await s.behindProxy((call) => withThreads(threads, call));
  if (exists) await s.es.call("PUT", s.index, { settings });
  s.write("data.ndjson", people(3));
  s.manifest({ target: exists ? {} : { settings }, ...spec });
  expect((await s.runInProcess()).status).toMatchObject({ phase: "Succeeded", rows: { indexed: 3 } });
  expect(plansOf(s)).toMatchObject([{ block }]);
});

test("a load of large blocks resumes after a kill, and its audit finds a lost document", async () => {
  const s = scenario();
  const rows = people(1200, (n) => n % 100 === 0).map((row) => ({ ...row, filler: "x".repeat(100_000) }));
  let [cli, firstResent] = [undefined, Number.POSITIVE_INFINITY];
  await s.behindProxy(async (call) => {
    if (call.path.includes("_mget")) await s.es.call("DELETE", `${s.index}/_doc/1101`);
    if (!isBulk(call)) return withThreads(2, call);
    if (!cli) firstResent = Math.min(firstResent, ...idsIn(call.body));
    // The third block waits for the checkpoint of the first.
    else if (idsIn(call.body).includes(701)) return cli.child.kill("SIGKILL") && "reset";
    return undefined;
  });
  s.write("data.ndjson", rows);
  s.manifest({
    target: { settings, mappings: { ...AGE_MAPPINGS, dynamic: false } },
    throughput: { maxWorkers: 1 },
    validation: { mode: "Ids" },
  });
  cli = s.start(["run", "-f", "load.yaml"]);
  expect(await cli.ended).toMatchObject({ signal: "SIGKILL" });
  expect(plansOf(s)).toMatchObject([{ block: LARGE_BLOCK }]);

  cli = undefined;
  const { status } = await s.run();
  expect(status.rows, status.message).toMatchObject({ total: 1200, indexed: 1187, failed: 13 });
  // The first block has 105 rows, and the second 525.
  expect([105, 630]).toContain(firstResent);
  const failed = [...rows.filter((_, n) => n % 100 === 0).map(({ id }) => id), "1101"];
  expect(
    s
      .stored()
      .map(({ id }) => id)
      .sort(),
  ).toEqual(failed.sort());
  await s.es.call("POST", `${s.index}/_refresh`);
  expect(await s.es.call("GET", `${s.index}/_count`)).toMatchObject({ count: 1187 });
});
