import { randomBytes } from "node:crypto";
import { globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { jsonLines } from "../testbed/cli.ts";
import { startNodes } from "../testbed/elasticsearch.ts";
import { indexClient } from "../testbed/index-client.ts";
import { until } from "../testbed/wait.ts";
import { AGE_MAPPINGS, byId, people, scenario } from "./scenario.ts";

const STALL_SECONDS = 12;
const RUN = ["run", "-f", "load.yaml", "--json"];
const isBad = (n) => n % 500 === 3;
const ROWS = people(2000, isBad);
const GOOD = byId(ROWS.filter((_, n) => !isBad(n)));
/** Slow enough that a load is still running when the node goes. */
const SLOWLY = { throughput: { maxDocsPerSecond: 10 }, failures: { stallTimeout: `${STALL_SECONDS}s` } };

let cluster;
/** The node that goes, and one that stays. */
let master;
let other;

beforeAll(async () => {
  cluster = await startNodes(3);
  const es = indexClient(cluster.nodes[0].url);
  await es.call("GET", "_cluster/health?wait_for_nodes=3&timeout=2m");
  const [{ node }] = await es.call("GET", "_cat/master?format=json");
  master = cluster.nodes.find(({ name }) => name === node);
  other = cluster.nodes.find(({ name }) => name !== node);
});
afterAll(() => cluster?.stop());

/** A load of ROWS through all three nodes. */
function load({ target = {}, ...spec } = {}) {
  const s = scenario(other.url);
  s.write("data.ndjson", ROWS);
  const urls = cluster.nodes.map(({ url }) => url);
  const stored = (pattern) => globSync(join(s.folder, ".indexload/runs/*/*", pattern));
  const json = (path) => JSON.parse(readFileSync(path, "utf8"));
  const manifest = (more = {}) =>
    s.manifest({ ...spec, ...more, target: { urls, mappings: AGE_MAPPINGS, ...target, ...more.target } });
  return {
    ...s,
    manifest,
    storedFile: (name) => stored(name).map(json)[0],
    uuid: async () => (await s.es.settings(s.index))["index.uuid"],
    /** Starts it, and returns once it has a checkpoint with a failed row. */
    async begin(pace = SLOWLY) {
      manifest(pace);
      const cli = s.start(RUN);
      await until("a checkpoint", () => stored("*/checkpoints/0.json").some((path) => json(path).tally.counts.failed));
      return { ...cli, status: cli.ended.then(({ stdout }) => jsonLines(stdout)[0]?.status) };
    },
    /** Runs it at full speed. */
    finish(more = {}) {
      manifest(more);
      return s.run().then(({ status }) => status);
    },
    async expectExact(status) {
      expect(status, status.message).toMatchObject({
        phase: "Succeeded",
        rows: { total: 2000, indexed: 1996, failed: 4 },
        validation: { result: "Passed", method: "Count" },
      });
      expect(await s.es.documents(s.index)).toEqual(GOOD);
      const records = s.stored().filter(({ run }) => run === status.run);
      const { "index.uuid": uuid, ...settings } = await s.es.settings(s.index);
      expect(records.map(({ id, indexUuid }) => [id, indexUuid]).sort()).toEqual(
        ["1003", "1503", "3", "503"].map((id) => [id, uuid]),
      );
      expect([settings["index.number_of_replicas"], settings["index.refresh_interval"]]).toEqual(["1", undefined]);
      expect(stored("original-settings.json")).toEqual([]);
    },
  };
}

function expectLost(status, wayOut) {
  expect(status, status?.message).toMatchObject({ phase: "Failed", reason: "ShardsLost" });
  expect(status.message).toMatch(/^1 of the 3 shards of ".+" has no copy left/);
  expect(status.message).toContain(wayOut);
  expect(status.message).not.toMatch(/resumed|target\.urls|_exception/);
}

// Starting a node takes long, so these cases share one outage. They yield to wait: first until the master is
// killed, then until three shards may be placed without it, and last until it is back.
const CASES = {
  async *"a load waits for a node that restarts, under a new master"() {
    const l = load();
    const cli = await l.begin({ throughput: { maxDocsPerSecond: 10 } });
    const uuid = await l.uuid();
    yield;
    await until("the wait", () => cli.output.stderr.includes(`Waiting: 1 of the 3 shards of "${l.index}" has no copy`));
    yield;
    const rows = l.storedFile("*/checkpoints/0.json").tally.counts.rows;
    yield;
    await until("the load to go on", () => l.storedFile("*/checkpoints/0.json").tally.counts.rows > rows + 40);
    cli.child.kill("SIGTERM");
    await cli.ended;
    await l.expectExact(await l.finish());
    expect(await l.uuid()).toBe(uuid);
  },

  async *"a retry resumes when the node is back by then"() {
    const l = load();
    const cli = await l.begin();
    const uuid = await l.uuid();
    yield;
    expectLost(await cli.status, "Retry to rebuild");
    yield;
    yield;
    await l.expectExact(await l.finish());
    expect(await l.uuid()).toBe(uuid);
  },

  async *"a retry rebuilds the index that the run created, and survives a kill after deleting it"() {
    const l = load({ source: { uri: "data.ndjson", incremental: true } });
    const cli = await l.begin();
    yield;
    const failed = await cli.status;
    expectLost(failed, "Replicas are off while loading, with target.tuneIndex IfCreated. Retry to rebuild");
    const check = await l.cli(["check", "-f", "load.yaml"]);
    expect([check.code, check.stderr]).toEqual([1, expect.stringContaining("The index is red: 1 of the 3 shards")]);
    yield;
    const proxy = await l.behindProxy(async (call) => {
      if (call.method !== "DELETE") return undefined;
      await call.forward();
      killed.child.kill("SIGKILL");
      return "reset";
    });
    l.manifest({ target: { urls: [proxy.url] } });
    const killed = l.start(RUN);
    expect((await killed.ended).signal).toBe("SIGKILL");

    const status = await l.finish();
    expect(status).toMatchObject({ run: failed.run, openFailures: 4 });
    expect(status.warnings).toEqual([expect.stringContaining("starts from the beginning")]);
    await l.expectExact(status);
    expect(l.storedFile("position.json")).toMatchObject({ generation: await l.uuid(), complete: true });
    yield;
    expect(await l.es.documents(l.index)).toEqual(GOOD);
  },

  async *"a new run rebuilds the index that the run before it created"() {
    const l = load();
    const cli = await l.begin();
    yield;
    const failed = await cli.status;
    yield;
    const status = await l.finish({ runToken: "again" });
    expect(status.run).not.toBe(failed.run);
    await l.expectExact(status);
  },

  async *"Replace leaves its alias alone, and a retry builds another generation"() {
    const l = load({ target: { mode: "Replace" } });
    await l.es.call("PUT", `${l.index}-old`, { settings: { number_of_replicas: 0 }, aliases: { [l.index]: {} } });
    const cli = await l.begin();
    yield;
    const failed = await cli.status;
    expectLost(failed, "deletes this unpublished index");
    expect(await l.es.behindAlias(l.index)).toEqual([`${l.index}-old`]);
    const check = await l.cli(["check", "-f", "load.yaml"]);
    expect([check.code, check.stdout]).toEqual([0, expect.stringMatching(/warning +target: The index is red/)]);
    yield;
    const status = await l.finish();
    await l.expectExact(status);
    expect(await l.es.behindAlias(l.index)).toEqual([status.index]);
    expect(await l.es.settings(failed.index)).toBeUndefined();
  },

  async *"an index that another writer has used is not deleted"() {
    const l = load({ target: { settings: { refresh_interval: -1 } } });
    const cli = await l.begin();
    const { shards } = await l.es.call("GET", `${l.index}/_search_shards`);
    const { nodes } = await l.es.call("GET", `_nodes/${master.name}/_none`);
    const doomed = shards.flat().find(({ node }) => node in nodes).shard;
    let id = 0;
    while ((await l.es.call("GET", `${l.index}/_search_shards?routing=x${id}`)).shards[0][0].shard === doomed) id++;
    await l.es.call("PUT", `${l.index}/_doc/x${id}`, {});
    yield;
    await cli.status;
    yield;
    expectLost(await l.finish(), "it holds 1 document that this run's rows do not give");
    expect(await l.es.text(l.index, `x${id}`)).toBe("{}");
  },

  async *"an index that was there before is not deleted, and is loaded again once its owner has done that"() {
    const l = load({ target: { tuneIndex: "Always" } });
    await l.es.call("PUT", l.index, { settings: { number_of_replicas: 0 }, mappings: AGE_MAPPINGS });
    const cli = await l.begin();
    const uuid = await l.uuid();
    yield;
    const failed = await cli.status;
    expectLost(failed, "with target.tuneIndex Always. This run did not create the index");
    yield;
    expectLost(await l.finish(), "restore the index from a snapshot or delete it");
    expect(await l.uuid()).toBe(uuid);
    await l.es.call("DELETE", l.index);
    const status = await l.finish();
    expect(status.run).toBe(failed.run);
    await l.expectExact(status);
  },

  async *"Replace waits beyond the stall timeout for replicas that are being copied, and says so"() {
    const s = scenario(other.url);
    const throttle = (rate) =>
      s.es.call("PUT", "_cluster/settings", { persistent: { "indices.recovery.max_bytes_per_sec": rate } });
    await throttle("256kb");
    s.write(
      "data.ndjson",
      people(40).map((row) => ({ ...row, pad: randomBytes(250_000).toString("base64") })),
    );
    s.manifest({
      target: { mode: "Replace", settings: { number_of_shards: 1 }, mappings: { dynamic: false } },
      failures: { stallTimeout: `${STALL_SECONDS}s` },
    });
    yield;
    await until("a new master", () => s.es.call("GET", "_cluster/health?wait_for_nodes=2"));
    const cli = s.start(RUN);
    await until("the wait", () => /Waiting: .* 1 replica to go, 1 being copied/.test(cli.output.stderr));
    await until("a copy that has taken longer than the stall timeout", async () => {
      const recoveries = Object.values(await s.es.call("GET", `${s.index}-*/_recovery?active_only=true`));
      return recoveries[0].shards[0].total_time_in_millis > (STALL_SECONDS + 2) * 1000;
    });
    expect([cli.child.exitCode, await s.es.behindAlias(s.index)]).toEqual([null, []]);

    await throttle(null);
    expect(JSON.parse((await cli.ended).stdout).status.phase).toBe("Succeeded");
    expect(await s.es.call("GET", `_cluster/health/${s.index}`)).toMatchObject({ status: "green", active_shards: 2 });
    const [{ shards }] = Object.values(await s.es.call("GET", `${s.index}/_recovery`));
    expect(shards.filter(({ primary }) => !primary)).toMatchObject([{ translog: { recovered: 0 } }]);
  },
};

test.runIf(process.env.SOAK)(
  "loads wait for a master that restarts and for replicas, or say that shards are lost and rebuild",
  {
    timeout: 600_000,
  },
  async () => {
    const es = indexClient(other.url);
    const template = (settings) =>
      es.call("PUT", "_index_template/all", { index_patterns: ["t*"], template: { settings } });
    const cases = Object.entries(CASES).map(([name, steps]) => ({ name, steps: steps() }));
    async function step() {
      const results = await Promise.allSettled(cases.map(({ steps }) => steps.next()));
      for (const [at, { reason }] of results.entries())
        if (reason) throw Object.assign(reason, { message: `${cases[at].name}: ${reason.message}` });
    }

    await template({ number_of_shards: 3, "routing.allocation.total_shards_per_node": 1 });
    await step();
    await master.kill();
    await step();
    await template({ number_of_shards: 3 });
    await step();
    await master.restart();
    expect(await es.call("GET", "_cat/master?format=json")).not.toMatchObject([{ node: master.name }]);
    await step();
  },
);
