import { globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, onTestFinished, test } from "vitest";
import { actionsOf, answerItems, isBulk, REJECTED, startProxy } from "../testbed/proxy.ts";
import { until } from "../testbed/wait.ts";
import { byId, people, scenario } from "./scenario.ts";

const RUN = ["run", "-f", "load.yaml"];
const holds = (call, id) => actionsOf(call.body).some((action) => action.id === id);

test("a row that makes the cluster refuse a whole bulk is found, and fails alone", async () => {
  const s = scenario();
  const refusal = { status: 400, body: { error: { type: "illegal_argument_exception", reason: "no" } } };
  await s.behindProxy((call) => (isBulk(call) && holds(call, "321") ? refusal : undefined));
  s.write("data.ndjson", people(1000));
  s.manifest();
  expect((await s.run()).status).toMatchObject({ phase: "Succeeded", rows: { indexed: 999, failed: 1 } });
  expect(s.stored()).toMatchObject([{ id: "321", error: { type: "illegal_argument_exception" } }]);
});

test.each([
  ["413", { status: 413, body: "" }, "document_too_large"],
  ["a broken pipe", "reset", "request_failed"],
])("a request limit that shows as %s is learned, and only a row above it fails", async (_, refusal, type) => {
  const s = scenario();
  const refusals = new Map();
  let [learned, refusedSince] = [false, 0];
  await s.behindProxy(async (call) => {
    if (!isBulk(call)) return undefined;
    const { id } = actionsOf(call.body)[0];
    if (call.body.length > 400_000) {
      refusals.set(id, (refusals.get(id) ?? 0) + 1);
      if (learned && !holds(call, "huge")) refusedSince++;
      return refusal;
    }
    const reply = await call.forward();
    // One broken pipe may be chance.
    learned ||= refusals.get(id) >= (refusal === "reset" ? 2 : 1);
    return reply;
  });
  const rows = people(4000).map((row) => ({ ...row, pad: "x".repeat(5000) }));
  s.write("data.ndjson", [...rows, { id: "huge", pad: "x".repeat(500_000) }]);
  s.manifest({ target: { mappings: { dynamic: false } } });
  expect((await s.run()).status).toMatchObject({
    phase: "Succeeded",
    rows: { indexed: 4000, failed: 1 },
    topErrors: [{ type }],
  });
  // Some were on their way. Fifty bulks are needed, so a limit that was forgotten would be met far more often.
  expect(refusedSince).toBeLessThan(15);
});

test("a row that keeps failing while others succeed gets a last try after them", async () => {
  const s = scenario();
  const order = [];
  await s.behindProxy((call) => {
    if (!isBulk(call)) return undefined;
    const ids = actionsOf(call.body).map(({ id }) => id);
    order.push(...ids);
    const tries = order.filter((id) => id === "1").length;
    return answerItems(call, ({ id }) => (id === "2" || (id === "1" && tries <= 8)) && REJECTED);
  });
  s.write("data.ndjson", people(100));
  s.manifest();
  expect((await s.run()).status).toMatchObject({ phase: "Succeeded", rows: { total: 100, indexed: 99, failed: 1 } });
  expect(s.stored()).toMatchObject([{ id: "2", error: { type: "es_rejected_execution_exception" } }]);
  expect([...(await s.es.documents(s.index)).keys()].sort()).toEqual(
    people(100)
      .map(({ id }) => id)
      .filter((id) => id !== "2")
      .sort(),
  );
});

test("a write block is waited out, with the reason shown and no row blamed", async () => {
  const s = scenario();
  await s.es.call("PUT", s.index, { settings: { "index.blocks.write": true } });
  s.write("data.ndjson", people(5));
  s.manifest();
  const { output, ended } = s.start(RUN);
  await until("the reason", () => output.stderr.includes("Waiting: Elasticsearch blocks writes"));
  await s.es.call("PUT", `${s.index}/_settings`, { "index.blocks.write": null });
  expect((await ended).stdout).toContain("5 rows indexed, none failed");
});

test("a full disk fails the load only after stallTimeout, and the same run then resumes", async () => {
  const s = scenario();
  const full = {
    status: 429,
    error: { type: "cluster_block_exception", reason: "disk usage exceeded flood-stage watermark" },
  };
  let room = 1000;
  const sent = [];
  await s.behindProxy((call) =>
    isBulk(call) ? answerItems(call, ({ id }) => (room-- > 0 ? void sent.push(id) : full)) : undefined,
  );
  s.write("data.ndjson", people(3000));
  const throughput = { maxDocsPerSecond: 400 };
  s.manifest({ failures: { stallTimeout: "6s" }, throughput });
  const stalled = await s.run();
  expect(stalled.status).toMatchObject({
    phase: "Failed",
    message: expect.stringMatching(/No progress.*disk is full/),
    rows: { failed: 0 },
  });

  room = Number.POSITIVE_INFINITY;
  s.manifest();
  expect((await s.run()).status).toMatchObject({
    phase: "Succeeded",
    run: stalled.status.run,
    rows: { indexed: 3000, failed: 0 },
  });
  expect(sent.length).toBeLessThanOrEqual(3000 + 1000);
});

test("a create whose reply was lost is not taken for a conflict", async () => {
  const s = scenario();
  let lost = 0;
  await s.behindProxy(async (call) => (isBulk(call) && lost++ === 0 ? call.forward().then(() => "reset") : undefined));
  s.write("data.ndjson", people(100));
  s.manifest({ target: { operation: "create" } });
  expect((await s.run()).status).toMatchObject({ phase: "Succeeded", rows: { indexed: 100, failed: 0 } });
});

test("requests spread over the given addresses and avoid a dead one", async () => {
  const s = scenario();
  const bulks = [0, 0];
  const proxies = await Promise.all([0, 1].map((at) => s.behindProxy((call) => void (isBulk(call) && bulks[at]++))));
  s.write("data.ndjson", people(2000));
  s.manifest({
    target: { urls: ["http://127.0.0.1:1", ...proxies.map(({ url }) => url)] },
    throughput: { maxDocsPerSecond: 1000 },
  });
  expect((await s.run()).status.rows.indexed).toBe(2000);
  expect(Math.min(...bulks)).toBeGreaterThan(0);
});

test("S3 errors on the source and the store are waited out", async () => {
  const { endpoint, env } = inject("s3");
  const s = scenario();
  let calls = 0;
  const faults = [
    { status: 503, body: "<Error><Code>SlowDown</Code></Error>" },
    undefined,
    "reset",
    undefined,
    undefined,
  ];
  const proxy = await startProxy(endpoint, () => faults[calls++ % faults.length]);
  onTestFinished(() => proxy.stop());
  s.write(join(inject("s3").folder, "lake", s.index, "data.ndjson"), [...people(500), "bad"]);
  const s3 = { endpoint: proxy.url };
  s.manifest({ source: { uri: `s3://lake/${s.index}`, s3 }, store: { uri: `s3://ops/${s.index}`, s3 } });
  expect((await s.run({ env })).status).toMatchObject({ phase: "Succeeded", rows: { indexed: 500, failed: 1 } });
});

test("SIGTERM checkpoints and exits 143, and the next command sends nothing twice", async () => {
  const s = scenario();
  const sent = [];
  await s.behindProxy((call) => void (isBulk(call) && sent.push(...actionsOf(call.body).map(({ id }) => id))));
  s.write("data.ndjson", people(10_000));
  s.manifest({ throughput: { maxDocsPerSecond: 500 } });
  const { child, ended } = s.start(RUN);
  await until("a bulk", () => sent.length > 0);
  child.kill("SIGTERM");
  expect(await ended).toMatchObject({ code: 143, stderr: expect.stringContaining("Run the same command to resume") });
  expect((await s.es.settings(s.index))["index.refresh_interval"]).toBeUndefined();

  s.manifest();
  expect((await s.run()).status).toMatchObject({ phase: "Succeeded", rows: { indexed: 10_000 } });
  expect(sent).toHaveLength(10_000);
});

test("a second command on a running load is refused, and harms nothing", async () => {
  const s = scenario();
  const gate = Promise.withResolvers();
  let waiting = false;
  await s.behindProxy(async (call) => {
    waiting ||= isBulk(call);
    if (isBulk(call)) await gate.promise;
  });
  s.write("data.ndjson", people(100));
  s.manifest();
  const first = s.run();
  await until("a bulk", () => waiting);
  expect(await s.cli(RUN)).toMatchObject({ code: 1, stderr: expect.stringContaining("already running") });
  gate.resolve();
  expect((await first).code).toBe(0);
  expect(await s.es.documents(s.index)).toEqual(byId(people(100)));
});

test.each([
  ["the source has changed", (s) => s.write("data.ndjson", people(101)), "was changed after the run was planned"],
  [
    "the target is another cluster",
    (s) => s.manifest({ target: { urls: [inject("es9")] } }),
    "not the cluster that this run began on",
  ],
])("a run does not resume when %s, and the next command starts anew", async (_, change, message) => {
  const s = scenario();
  let down = true;
  await s.behindProxy((call) => (down && isBulk(call) ? { status: 503 } : undefined));
  s.write("data.ndjson", people(100));
  s.manifest();
  const { child, ended } = s.start(RUN);
  const checkpoints = join(s.folder, ".indexload/runs/default/load/*/checkpoints/0.json");
  await until("a wait", () => readFileSync(globSync(checkpoints)[0], "utf8").includes("ClusterUnavailable"));
  child.kill("SIGKILL");
  await ended;

  down = false;
  change(s);
  expect((await s.run()).status).toMatchObject({ phase: "Failed", message: expect.stringContaining(message) });
  expect((await s.run()).status.phase).toBe("Succeeded");
});
