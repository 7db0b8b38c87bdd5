import { globSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, inject, onTestFinished, test } from "vitest";
import { startRestCatalog } from "../testbed/catalogs/rest.ts";
import { startSessions } from "../testbed/catalogs/sessions.ts";
import { startElasticsearch } from "../testbed/elasticsearch.ts";
import { icebergUrl } from "../testbed/iceberg.ts";
import { icebergTable } from "../testbed/iceberg-table.ts";
import { answerItems, isBulk, REJECTED } from "../testbed/proxy.ts";
import { seededRandom } from "../testbed/random.ts";
import { changeTable } from "../testbed/table-writer.ts";
import { sets } from "../testbed/transformed.ts";
import { until } from "../testbed/wait.ts";
import { failuresIn, KEYS, oneWriteASecond, placeIn } from "./cloud-places.ts";
import { AGE_MAPPINGS, byId, people, scenario } from "./scenario.ts";

// `make soak` runs this with 50 kills. The stores are on Azure, a disk and GCS. The kills of pods have theirs on S3.
const KILLS = Number(process.env.KILLS ?? 10);
const SEED = Number(process.env.SEED ?? 1);
const ROWS_PER_KILL = 2500;

const someItems = (item) => (call, random) => answerItems(call, () => random() < 0.3 && item);
const FAULTS = {
  429: () => ({ status: 429, body: { error: REJECTED.error } }),
  502: () => ({ status: 502, body: "<html>Bad Gateway</html>" }),
  503: () => ({ status: 503 }),
  "504 after the write": (call) => call.forward().then(() => ({ status: 504 })),
  413: (call) => (call.body.length > 20_000 ? { status: 413, body: "" } : undefined),
  reset: () => "reset",
  "reset after the write": (call) => call.forward().then(() => "reset"),
  "cut reply": (call) => call.forward().then((reply) => ({ ...reply, body: reply.body.subarray(0, 40) })),
  "item 429": someItems(REJECTED),
  "item breaker": someItems({ status: 429, error: { type: "circuit_breaking_exception", reason: "too large" } }),
  "item full disk": someItems({ status: 429, error: { type: "cluster_block_exception", reason: "flood stage" } }),
  "item 503": someItems({ status: 503, error: { type: "unavailable_shards_exception", reason: "not active" } }),
};

test(`${KILLS} kills, every fault and a restarted node leave the index equal to the source`, {
  timeout: 240_000 + KILLS * 30_000,
}, async () => {
  const node = await startElasticsearch({ major: 9, heap: "512m", settings: { "thread_pool.write.size": 2 } });
  onTestFinished(() => node.stop());
  const s = scenario(node.url);
  const random = seededRandom(SEED);
  const total = KILLS * ROWS_PER_KILL + 10_000;
  const rows = people(total, (n) => n % 97 === 0);
  const third = (part) => rows.filter((_, n) => n % 3 === part);
  s.write("data/plain.ndjson", third(0));
  s.write(
    "data/bulk.ndjson",
    third(1).flatMap((row) => [{ index: { _index: "old" } }, row]),
  );
  s.write("data/hits.json", JSON.stringify(third(2).map((row) => ({ _index: "old", _source: row }))));

  const injected = new Set();
  let onRequest = (_call) => {};
  let [bulks, hang] = [0, false];
  await s.behindProxy((call) => {
    onRequest(call);
    if (!isBulk(call))
      return random() < 0.05 ? FAULTS[random() < 0.5 ? 503 : "reset after the write"](call) : undefined;
    if (hang) {
      hang = false;
      return new Promise(() => {});
    }
    if (++bulks % 4 !== 0) return undefined;
    const [name, fault] = Object.entries(FAULTS)[(bulks / 4) % Object.keys(FAULTS).length];
    injected.add(name);
    return fault(call, random);
  });
  const spec = {
    source: { uri: "data" },
    store: await placeIn("azure", { bucket: "ops" }),
    target: {
      mappings: AGE_MAPPINGS,
      mode: "Replace",
      operation: "create",
      // With so many for two threads, workers do not read ahead. In the other tests here they do.
      settings: { number_of_shards: 20, refresh_interval: "3s" },
    },
    failures: { stallTimeout: "60s" },
  };
  // The rate limit makes blocks small, so that kills fall before, inside and between many of them.
  s.manifest({ ...spec, throughput: { minWorkers: 3, maxDocsPerSecond: 1500 } });

  for (let kill = 0; kill < KILLS; kill++) {
    const { child, ended } = s.start(["run", "-f", "load.yaml"], { env: KEYS });
    // The first kills fall while the index is being set up.
    let requestsLeft = 1 + Math.floor(random() * (kill < 3 ? 12 : 60));
    const delayMs = random() * 100;
    onRequest = () => --requestsLeft === 0 && sleep(delayMs).then(() => child.kill("SIGKILL"));
    expect(await ended).toMatchObject({ signal: "SIGKILL" });
  }

  s.manifest({ ...spec, throughput: { minWorkers: 3 } });
  hang = true;
  let [bulksLeft, restarted] = [5, undefined];
  onRequest = (call) => {
    if (isBulk(call) && --bulksLeft === 0) restarted = node.restart();
  };
  const { status } = await s.run({ env: KEYS });
  await restarted;

  const [good, bad] = [rows.filter((_, n) => n % 97 !== 0), rows.filter((_, n) => n % 97 === 0)];
  expect(status, status.message).toMatchObject({
    phase: "Succeeded",
    rows: { total, indexed: good.length, superseded: 0, failed: bad.length },
    validation: { result: "Passed", method: "Count" },
  });
  expect(await s.es.documents(s.index)).toEqual(byId(good));
  expect((await failuresIn(spec.store)).map(({ id }) => id).sort()).toEqual(bad.map(({ id }) => id).sort());
  expect(await s.es.settings(s.index)).toMatchObject({
    "index.refresh_interval": "3s",
    "index.number_of_replicas": "1",
  });
  expect(Object.keys(await s.es.call("GET", `${s.index}-*`))).toEqual([status.index]);
  expect([[...injected].sort(), restarted === undefined]).toEqual([Object.keys(FAULTS).sort(), false]);
});

/** For each format: makes a table, and gives its source and a function that merges rows twice, deletes ids, and gives the rows by id. */
const TABLES = {
  async Delta(s, rows) {
    const path = join(s.folder, "table");
    await changeTable(path, { op: "create", feed: true, rows });
    const change = async (first, second, ids) => {
      const merges = [first, second].map((merged) => ({ op: "merge", rows: merged }));
      return (await changeTable(path, ...merges, { op: "delete", ids })).rows;
    };
    return { source: { uri: "table" }, change };
  },
  /** By its name, with vended credentials. */
  async Iceberg(s, rows) {
    const s3 = inject("s3");
    const sessions = await startSessions(s3);
    const catalog = await startRestCatalog(await icebergUrl(), sessions);
    onTestFinished(() => Promise.all([sessions.stop(), catalog.stop()]));
    const place = { location: `s3://lake/${s.index}`, folder: join(s3.folder, "lake", s.index) };
    const table = icebergTable({ name: `${s.index}.table`, ...place });
    const columns = { id: "string", part: "string", age: "string" };
    await table.write({ op: "create", version: 3, columns, partitionBy: ["part"], rows });
    const change = async (first, second, ids) => {
      const changed = await table.change(
        { op: "equalityDelete", by: ["id"], keys: first, rows: first },
        { op: "positionDelete", where: { id: second.map(({ id }) => id) }, rows: second },
        { op: "equalityDelete", by: ["id"], keys: ids.map((id) => ({ id })), global: true },
      );
      return byId(changed.rows);
    };
    const source = { table: table.name, catalog: catalog.spec, s3: { endpoint: sessions.endpoint } };
    return { source, keys: catalog.login.clientKeys, change };
  },
};

test.each(process.env.SOAK ? ["Delta", "Iceberg"] : ["Iceberg"])(
  "kills while workers resolve changes and audit them repeat little, and leave the index equal to the %s table",
  async (format) => {
    const s = scenario();
    const stored = (pattern) => globSync(join(s.folder, ".indexload/runs/default/load/*", pattern));
    const ids = (from, to) => Array.from({ length: to - from }, (_, n) => String(from + n));
    const rows = (from, to, age) => ids(from, to).map((id) => ({ id, part: `p${Number(id) % 4}`, age }));
    const { source, keys, change } = await TABLES[format](s, rows(0, 3000, "old"));
    const env = { ...keys, INDEXLOAD_DRIVER_ROWS: "0" };
    let onRequest = (_call) => {};
    await s.behindProxy((call) => onRequest(call));
    const manifest = (throughput) =>
      s.manifest({ source: { ...source, incremental: true }, throughput: { minWorkers: 2, ...throughput } });

    /** Runs until `isTime` picks a request, which is never answered. */
    async function killAt(isTime) {
      const { child, ended } = s.start(["run", "-f", "load.yaml"], { env });
      onRequest = (call) => (isTime(call) && child.kill("SIGKILL") ? "reset" : undefined);
      expect(await ended).toMatchObject({ signal: "SIGKILL" });
    }

    manifest();
    await s.run({ env: keys });
    const changed = await change(rows(1000, 4000, "newer"), rows(2000, 2500, "newest"), ids(500, 1500));

    // The rate limit gives the plan blocks of 100 rows. Workers ask for the inserted ids once they have read the changes.
    manifest({ maxDocsPerSecond: 100 });
    const isLookup = ({ path }) => path.includes("_mget");
    await killAt(isLookup);
    const scanned = () => stored("passes/scan-*/shares/*/*.json").map((file) => [file, statSync(file).mtimeMs]);
    const before = scanned();
    expect([before.length > 0, stored("passes/resolve-*/checkpoints/*.json").length > 0]).toEqual([true, true]);

    onRequest = () => {};
    const deciding = s.start(["run", "-f", "load.yaml"], { env });
    await until("a decision", () => stored("decisions/*/*.json").length > 0, { everyMs: 5 });
    deciding.child.kill("SIGKILL");
    await deciding.ended;
    await killAt(isBulk);
    expect(scanned()).toEqual(before);

    manifest();
    let asked = 0;
    const countAsked = (call) => {
      if (isLookup(call) && stored("passes/audit.json").length > 0) asked += JSON.parse(call.body).docs.length;
      return asked;
    };
    const limits = [600, 1500, 2800];
    for (const limit of limits) await killAt((call) => countAsked(call) > limit);
    onRequest = (call) => void countAsked(call);
    const { status } = await s.run({ env });

    expect(status).toMatchObject({
      phase: "Succeeded",
      rows: { indexed: 2500, deleted: 1000, failed: 0 },
      validation: { result: "Passed", method: "Ids", expected: 3500, duplicates: 0 },
    });
    expect(await s.es.documents(s.index)).toEqual(changed);
    // Each kill repeats at most one block in each of the two workers.
    expect(asked).toBeLessThanOrEqual(3500 + limits.length * 2 * 100);
    expect(stored("passes/**/*.json")).toEqual([]);
  },
);

test(`${KILLS / 2} kills leave a load with a transform, a lookup, deletes and several indices equal to its source`, {
  timeout: 240_000 + KILLS * 10_000,
}, async () => {
  const s = scenario();
  const random = seededRandom(SEED);
  const rows = people((KILLS / 2) * 600 + 1000, (n) => n % 97 === 0).map((row) => ({ ...row, v: 1, note: null }));
  const kept = rows.filter(({ id }) => id % 7 !== 1);
  const [good, bad] = [kept.filter(({ id }) => id % 97 !== 0), kept.filter(({ id }) => id % 97 === 0)];
  // Each delete comes before the row that it ends.
  const deletes = good.filter(({ id }) => id % 20 === 5).map((row) => ({ ...row, v: 2, gone: true }));
  s.write("data.ndjson", [...deletes, ...rows]);
  const writeTeams = (team) =>
    s.write("teams.csv", `digit,team\n${[..."0123456789"].map((n) => `${n},${team(n)}\n`).join("")}`);
  const teamOf = (id) => `t${id.at(-1) % 3}`;
  writeTeams(teamOf);
  let onRequest = (_call) => {};
  await s.behindProxy((call) => void onRequest(call));
  const spec = {
    store: await placeIn("gcs", { bucket: "ops", intercept: oneWriteASecond().intercept }),
    transform: {
      lookups: [{ name: "member", source: { uri: "teams.csv" }, key: "digit", match: "id[-1]" }],
      where: "id::INT % 7 <> 1",
      set: sets({ team: "member.team", age: "age + 1", loaded: "run_start_time()" }),
    },
    document: { idFields: ["team", "id"], versionField: "v", deleteField: "gone", dropNulls: true },
    target: { index: undefined, indexPerRow: `${s.index}-{team}`, settings: { number_of_replicas: 0 } },
    validation: { mode: "Ids" },
  };
  s.manifest({ ...spec, throughput: { minWorkers: 2, maxDocsPerSecond: 200 } });

  for (let kill = 0; kill < KILLS / 2; kill++) {
    const { child, ended } = s.start(["run", "-f", "load.yaml"]);
    // The first kill falls before the run is planned, or while its indices are being made.
    let left = 1 + Math.floor(random() * (kill === 0 ? 12 : 3));
    const delayMs = random() * 100;
    onRequest = (call) =>
      (kill === 0 || isBulk(call)) && --left === 0 && sleep(delayMs).then(() => child.kill("SIGKILL"));
    expect(await ended).toMatchObject({ signal: "SIGKILL" });
    if (kill === 1) writeTeams(() => "late");
  }

  onRequest = () => {};
  s.manifest({ ...spec, throughput: { minWorkers: 2 } });
  const { status } = await s.run();
  const left = good.filter(({ id }) => id % 20 !== 5);
  expect(status).toMatchObject({
    phase: "Succeeded",
    rows: {
      total: rows.length + deletes.length,
      indexed: left.length,
      deleted: deletes.length,
      superseded: deletes.length,
      filtered: rows.length - kept.length,
      failed: bad.length,
    },
    validation: { result: "Passed" },
  });
  const { loaded } = (await s.es.documents(`${s.index}-t1`)).get("t1:4");
  for (const team of ["t0", "t1", "t2"]) {
    const own = left
      .filter(({ id }) => teamOf(id) === team)
      .map(({ note, ...row }) => [`${team}:${row.id}`, { ...row, age: row.age + 1, team, loaded }]);
    expect(await s.es.documents(`${s.index}-${team}`)).toEqual(new Map(own));
  }
  expect(Object.keys(await s.es.call("GET", `${s.index}-*`))).toHaveLength(3);
  expect(
    (await failuresIn(spec.store)).map(({ document }) => JSON.parse(document)).sort((a, b) => a.id - b.id),
  ).toEqual(bad);
});
