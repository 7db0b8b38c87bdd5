import { globSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pino } from "pino";
import { expect, test } from "vitest";
import { indexLoad } from "../../crds/indexload.ts";
import { startDriver, startWorker } from "../../loader/platform/processes.ts";
import { actionsOf, isBulk } from "../testbed/proxy.ts";
import { until } from "../testbed/wait.ts";
import { AGE_MAPPINGS, byId, people, scenario } from "./scenario.ts";

/** Runs load.yaml's driver, and a worker for each entry of `partitions`. */
async function driveInProcess(s, partitions, more = {}) {
  const { spec } = indexLoad.parse(JSON.parse(readFileSync(join(s.folder, "load.yaml"), "utf8")));
  const assignment = { formatVersion: 1, namespace: "default", run: "one", attempt: 1, load: { name: "load", spec } };
  const environment = { inPod: false, folder: s.folder, log: pino({ level: "silent" }), ...more };
  const { signal } = new AbortController();
  let workers;
  const platform = {
    async report({ workers: wanted }) {
      if (wanted) workers ??= partitions.map((partition) => startWorker(assignment, environment, partition, signal));
    },
    sleep: (milliseconds) => sleep(milliseconds),
    async waitForWorkers() {},
  };
  return { status: await startDriver(assignment, environment, platform, signal), workers: await Promise.all(workers) };
}

test("a pod that may not read for its audit waits, and takes up a new key at once", async () => {
  const s = scenario();
  s.write("data.ndjson", people(10));
  let refusals = 0;
  await s.behindProxy(({ path, headers }) => {
    if (!path.includes("_mget") || headers.authorization === "ApiKey reader") return undefined;
    refusals++;
    return { status: 403, body: { error: { type: "security_exception", reason: "action is unauthorized" } } };
  });
  s.manifest({ store: { uri: ".indexload" }, target: { secretName: "es" }, validation: { mode: "Ids" } });
  const readSecret = async () => ({ apiKey: refusals < 2 ? "writer" : "reader" });
  const { status } = await driveInProcess(s, [0], { inPod: true, readSecret });
  expect([status.phase, status.validation.method, refusals]).toEqual(["Succeeded", "Ids", 2]);
});

test.each(["index", "create"])(
  "two workers on every partition give the counts and the failures of one, with %s",
  async (operation) => {
    const s = scenario();
    const rows = people(6000, (n) => n % 100 === 0);
    for (const part of [0, 1]) s.write(`data/${part}.ndjson`, rows.slice(part * 3000, (part + 1) * 3000));
    let sent = 0;
    await s.behindProxy((call) => {
      if (isBulk(call)) sent += actionsOf(call.body).length;
    });
    s.manifest({
      source: { uri: "data" },
      store: { uri: ".indexload" },
      target: { operation, mappings: AGE_MAPPINGS },
      throughput: { minWorkers: 2, maxDocsPerSecond: 2000 },
    });
    const { status, workers } = await driveInProcess(s, [0, 0, 1, 1]);
    expect(status).toMatchObject({
      phase: "Succeeded",
      rows: { total: 6000, indexed: 5940, failed: 60 },
    });
    expect(workers).toEqual(["done", "done", "done", "done"]);
    expect(sent).toBeGreaterThan(6000);
    expect(s.stored()).toHaveLength(60);
    expect(await s.es.documents(s.index)).toEqual(byId(rows.filter((_, n) => n % 100 !== 0)));
  },
);

test("maxDocsPerSecond holds across all workers", async () => {
  const s = scenario();
  for (const part of [0, 1, 2]) s.write(`data/${part}.ndjson`, people(3000).slice(part * 1000, (part + 1) * 1000));
  const arrivals = [];
  await s.behindProxy((call) => void (isBulk(call) && arrivals.push(Date.now())));
  s.manifest({ source: { uri: "data" }, throughput: { minWorkers: 3, maxDocsPerSecond: 1000 } });
  const { status } = await s.run();
  // A slow machine can only lengthen this. Workers that each took the whole limit would need one second.
  expect([status.rows.indexed, arrivals.at(-1) - Date.parse(status.startTime) >= 2500]).toEqual([3000, true]);
});

test("loads with one store and one cluster see each other's rates, and keep their measurements", async () => {
  const s = scenario();
  s.write("data.ndjson", people(50_000));
  const running = ["a", "b"].map((name) => {
    s.manifest({ target: { index: `${s.index}-${name}` }, throughput: { maxDocsPerSecond: 100 } }, { name });
    return s.start(["run", "-f", "-"], { input: readFileSync(join(s.folder, "load.yaml")) });
  });
  const read = (pattern) =>
    globSync(join(s.folder, ".indexload", pattern)).map((file) => JSON.parse(readFileSync(file, "utf8")));
  const rates = () => read("clusters/*/*.json").filter(({ bytesPerSecond }) => bytesPerSecond > 0);
  await until("both rates", () => rates().length === 2);
  // Each reads the rates just after it writes its own, so two rounds on, both have seen the other.
  for (const _ of [1, 2]) {
    const since = Date.now();
    await until("newer rates", () => read("clusters/*/*.json").every(({ at }) => at > since));
  }
  for (const { child } of running) child.kill("SIGTERM");
  await Promise.all(running.map(({ ended }) => ended));

  for (const name of ["a", "b"]) {
    const points = read(`runs/default/${name}/*/series/*.json`).flatMap((file) => file.points);
    expect(points.some(({ peers, cluster }) => peers.length === 1 && cluster?.heap > 0)).toBe(true);
  }
  expect(read("clusters/*/*.json")).toEqual([]);
});

test("workers that each find their own place in a large file give its rows their line numbers", async () => {
  const s = scenario();
  const filler = `one\ntwo ${"x".repeat(34_000)}`;
  const lines = Array.from({ length: 1000 }, (_, n) => `${n},${n === 900 ? "old" : 1},"${filler}"\n`);
  s.write("data.csv", `n,age,filler\n${lines.join("")}`);
  s.manifest({
    source: { uri: "data.csv" },
    document: { exclude: ["filler"] },
    target: { mappings: AGE_MAPPINGS },
    throughput: { minWorkers: 3 },
    validation: { mode: "Ids" },
  });
  expect((await s.run()).status).toMatchObject({ phase: "Succeeded", rows: { total: 1000, indexed: 999, failed: 1 } });
  const documents = [...(await s.es.documents(s.index))];
  expect(documents.filter(([id, { n }]) => !id.endsWith(`-${2 + 2 * n}`))).toEqual([]);
  expect(s.stored()).toMatchObject([{ source: { row: 1802 } }]);
  expect(globSync(join(s.folder, ".indexload/runs/*/*/*/bookmarks/*.json")).length).toBeGreaterThan(1);
});

test("workers of large partitions run in threads, which log, use Secrets and stop as the command's own do", async () => {
  const s = scenario();
  const rows = people(200, (n) => n % 100 === 0).map((row) => ({ ...row, pad: "x".repeat(100_000) }));
  for (const part of [0, 1]) s.write(`data/${part}.ndjson`, rows.slice(part * 100, (part + 1) * 100));
  const keys = new Set();
  let first;
  await s.behindProxy((call) => {
    keys.add(call.headers.authorization);
    if (isBulk(call) && actionsOf(call.body).some(({ id }) => id === "101") && !first.child.killed)
      first.child.kill("SIGINT");
  });
  const mappings = { ...AGE_MAPPINGS, dynamic: false };
  s.manifest({
    source: { uri: "data" },
    target: { mappings, secretName: "es" },
    throughput: { minWorkers: 2 },
    failures: { stopAbove: "100%" },
  });
  s.write("secret.yaml", "{apiVersion: v1, kind: Secret, metadata: {name: es}, stringData: {apiKey: abc}}");
  const args = ["run", "-f", "load.yaml", "-f", "secret.yaml", "--json"];
  const threads = s.watchThreads();
  first = s.start(args, { env: threads.env });
  const interrupted = await first.ended;
  expect([interrupted.code, threads.started()], interrupted.stderr).toEqual([130, availableParallelism() > 1]);
  const { stdout, stderr } = await s.cli(args);
  expect(JSON.parse(stdout).status).toMatchObject({ phase: "Succeeded", rows: { indexed: 198, failed: 2 } });
  expect(interrupted.stderr + stderr).toMatch(/row 1 of .*1\.ndjson failed/);
  expect([...keys]).toEqual(["ApiKey abc"]);
});
