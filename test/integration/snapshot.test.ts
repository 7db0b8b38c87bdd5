import { cpSync, existsSync, globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pino } from "pino";
import { expect, inject, onTestFinished, test } from "vitest";
import { indexLoad } from "../../crds/indexload.ts";
import { runLocally } from "../../loader/platform/local-run.ts";
import { jsonLines } from "../testbed/cli.ts";
import { indexClient } from "../testbed/index-client.ts";
import { isBulk, startProxy } from "../testbed/proxy.ts";
import { until } from "../testbed/wait.ts";
import { KEYS, placeIn, direct as storage } from "./cloud-places.ts";
import { byId, people, scenario } from "./scenario.ts";

const SETTINGS = { index: { number_of_shards: 5, number_of_replicas: 0 }, refresh_interval: "7s" };
const MAPPINGS = {
  _meta: { owner: "search" },
  properties: { age: { type: "integer" }, pets: { type: "nested", properties: { kind: { type: "keyword" } } } },
};

const withPets = (rows) =>
  rows.map((row, n) => ({ ...row, team: `t${n % 37}`, pets: [{ kind: `k${n % 3}` }, { kind: "cat" }] }));

/** A build by two workers, into a folder that the server `live` may read. */
async function building(live, builder, rows, { target = {}, ...spec } = {}) {
  const s = scenario(inject(live));
  const [node] = Object.values((await s.es.call("GET", "_nodes/settings")).nodes);
  const uri = join([node.settings.path.repo].flat()[0], s.index);
  const manifest = (more = {}) =>
    s.manifest({
      throughput: { minWorkers: 2 },
      target: { settings: SETTINGS, mappings: MAPPINGS, snapshot: { uri }, ...target, ...more },
      ...spec,
    });
  s.write("data.ndjson", rows);
  manifest();
  const args = (url = inject(builder)) => ["run", "-f", "load.yaml", "--builder-url", url, "--json"];
  const build = async (url = undefined, options = {}) => jsonLines((await s.cli(args(url), options)).stdout)[0].status;
  return { s, uri, args, build, manifest };
}

test("a build maps the source's declared types, whichever value each builder meets first, and leaves out deleted ids", async () => {
  const source = { uri: "prices.csv", csv: { types: { price: "number" } } };
  const transform = { where: "id <> 'test'", set: [{ field: "half", sql: "price / 2" }] };
  const document = { idField: "id", versionField: "v", deleteField: "gone" };
  const { s, build } = await building("es8", "es8", [], { source, transform, document });
  const prices = [10, 0.75, 10.99, 1, 2, 3].map((price, id) => `${id},${price},1,false\n`);
  s.write("prices.csv", `id,price,v,gone\n6,,2,true\n${prices.join("")}6,100,1,false\ntest,5,1,false\n`);
  expect(await build()).toMatchObject({
    phase: "Succeeded",
    rows: { indexed: 6, deleted: 1, superseded: 1, filtered: 1 },
  });
  const { aggregations } = await s.es.call("POST", `${s.index}/_search`, {
    aggs: { all: { sum: { field: "price" } }, half: { sum: { field: "half" } } },
  });
  expect(aggregations.all.value).toBeCloseTo(27.74, 12);
  expect(aggregations.half.value).toBeCloseTo(13.87, 12);
});

test.each([
  ["es8", "es8", undefined],
  ["es9", "es9", "team"],
  ["es9", "es8", undefined],
])("%s restores a build from %s that equals a direct load (routing by %s)", async (live, builder, routingField) => {
  const rows = withPets(people(2000));
  rows[5].rare = "only one builder maps this";
  rows[6].scarce = 6;
  const document = { idField: "id", routingField };
  const { s, uri, build, manifest } = await building(live, builder, rows, { document });
  manifest({ snapshot: { uri, maxSegments: 1 } });
  const status = await build();
  expect(status, status.message).toMatchObject({
    phase: "Succeeded",
    rows: { total: 2000, indexed: 2000, failed: 0 },
    validation: { result: "Passed", expected: 2000, actual: 2000 },
  });
  expect(globSync(`${s.folder}/.indexload/runs/*/*/*/checkpoints/*.done.json`)).toHaveLength(2);
  expect(await s.es.behindAlias(s.index)).toEqual([status.index]);
  const stats = await s.es.call("GET", `${s.index}/_stats/indexing,segments`);
  expect(stats._all.total).toMatchObject({ indexing: { index_total: 0 }, segments: { count: 5 } });
  const docs = rows.map(({ id, team }) => ({ _id: id, routing: routingField && team }));
  expect((await s.es.call("POST", `${s.index}/_mget`, { docs })).docs.map(({ _source }) => _source)).toEqual(rows);

  const direct = `${s.index}direct`;
  manifest({ index: direct, snapshot: undefined });
  await s.run();
  const query = { nested: { path: "pets", query: { term: { "pets.kind": "k1" } } } };
  const view = async (index) => {
    const search = { query, sort: ["id.keyword"], size: 50, aggs: { ages: { stats: { field: "age" } } } };
    const { hits, aggregations } = await s.es.call("POST", `${index}/_search`, search);
    const own = /\.(uuid|provided_name|creation_date|version\..*)$/;
    return {
      found: [hits.total, hits.hits.map(({ _id }) => _id), aggregations],
      mappings: Object.values(await s.es.call("GET", `${index}/_mapping`)),
      settings: Object.entries(await s.es.settings(index)).filter(([name]) => !own.test(name)),
    };
  };
  expect(await view(s.index)).toEqual(await view(direct));
  expect((await s.es.call("PUT", `${s.index}/_doc/7?routing=${routingField ? "t7" : "7"}`, {})).result).toBe("updated");
  const left = await indexClient(inject(builder)).call("GET", "_resolve/index/indexload-*");
  expect(left.indices).toEqual([]);
});

test.each(["s3", "azure", "gcs"])(
  "a build on %s is a standard repository, holds the plain name, and is never overwritten",
  async (cloud) => {
    const [snapshot, env] = [await placeIn(cloud, { bucket: "ops" }), KEYS];
    const rows = [...people(500), { id: "3", name: "person 3", age: 3 }, "not json"];
    const { s, uri, build, manifest } = await building("es9", "es9", rows);
    manifest({ urls: undefined, snapshot });
    expect(await build(undefined, { env })).toMatchObject({
      rows: { total: 502, indexed: 500, superseded: 1, failed: 1 },
      validation: { result: "Passed", duplicates: 1 },
    });
    const files = await Array.fromAsync(storage.list(snapshot.uri));
    if (cloud === "s3") {
      expect((await build(undefined, { env })).message).toContain("holds a snapshot repository already");
      expect(await Array.fromAsync(storage.list(snapshot.uri))).toEqual(files);
    }

    for (const { location } of files)
      await storage.put(location.replace(snapshot.uri, uri), await storage.get(location));
    await s.es.call("PUT", `_snapshot/${s.index}`, { type: "fs", settings: { location: uri } });
    await s.es.call("POST", `_snapshot/${s.index}/indexload/_restore?wait_for_completion=true`, {});
    expect(await s.es.documents(s.index)).toEqual(byId(people(500)));
    const next = await s.es.call("PUT", `_snapshot/${s.index}/next?wait_for_completion=true`, { indices: s.index });
    expect(next.snapshot.state).toBe("SUCCESS");
    await s.es.call("DELETE", `_snapshot/${s.index}`);
  },
);

test("a kill rebuilds only unfinished shards; failures replay, and a rebuild leaves the old repository alone", async () => {
  const { s, uri, args, build } = await building(
    "es9",
    "es8",
    people(1000, (n) => n % 250 === 0),
  );
  const bulks = [];
  let holding = true;
  const proxy = await startProxy(inject("es8"), (call) => {
    if (isBulk(call)) bulks.push(/-(\d)\/_bulk/.exec(call.path)[1]);
    if (!holding || call.method !== "PUT" || !call.path.endsWith("-1/indexload")) return undefined;
    return call.forward().then(() => new Promise(() => bulks.push("held")));
  });
  onTestFinished(() => proxy.stop());
  const first = s.start(args(proxy.url));
  const done = () => globSync(`${s.folder}/.indexload/runs/*/*/*/checkpoints/0.done.json`).length > 0;
  await until("one partition to be done, and the other nearly", () => done() && bulks.includes("held"));
  first.child.kill("SIGKILL");
  await first.ended;
  expect(existsSync(join(uri, "index-0"))).toBe(false);

  [holding, bulks.length] = [false, 0];
  expect((await build(proxy.url)).rows).toMatchObject({ total: 1000, indexed: 996, failed: 4 });
  expect(new Set(bulks)).toEqual(new Set(["1"]));
  expect(s.stored()).toHaveLength(4);
  expect((await s.replay({ fixes: [{ op: "remove", field: "age" }] })).status.rows.replayed).toBe(4);
  expect((await s.es.documents(s.index)).size).toBe(1000);

  const catalog = readFileSync(join(uri, "index-0"));
  s.write("data.ndjson", people(10));
  expect((await build()).warnings).toEqual([expect.stringContaining(`${uri}/builds/`)]);
  expect(await s.es.documents(s.index)).toEqual(byId(people(10)));
  expect(readFileSync(join(uri, "index-0"))).toEqual(catalog);
});

test("keepBuilds deletes this load's old builds, but none that the cluster has registered and nothing else", async () => {
  const { s, uri, manifest } = await building("es9", "es8", people(3));
  const environment = { inPod: false, folder: s.folder, builderUrl: inject("es8"), log: pino({ enabled: false }) };
  const folders = () => globSync(`${uri}/builds/*`).sort();
  /** Gives the build's status, and its folder. */
  async function build(keepBuilds) {
    const before = folders();
    manifest({ settings: { number_of_replicas: 0 }, snapshot: { uri, keepBuilds } });
    const load = indexLoad.parse(JSON.parse(readFileSync(join(s.folder, "load.yaml"), "utf8")));
    load.spec.store = { uri: ".indexload" };
    const status = await runLocally({ load }, environment, new AbortController().signal, () => {});
    expect(status.phase, status.message).toBe("Succeeded");
    return { ...status, folder: folders().find((each) => !before.includes(each)) };
  }

  await build();
  const [registered, old] = [await build(), await build()];
  const foreign = `${uri}/builds/2020-01-01-${"0".repeat(22)}`;
  cpSync(old.folder, foreign, { recursive: true });
  await s.es.call("PUT", `_snapshot/${s.index}`, {
    type: "fs",
    settings: { location: registered.folder, readonly: true },
  });
  onTestFinished(() => s.es.call("DELETE", `_snapshot/${s.index}`));
  expect(folders()).toHaveLength(3);

  const latest = await build(1);
  expect(folders()).toEqual([foreign, registered.folder, latest.folder].sort());
  expect(latest.warnings).toContainEqual(expect.stringContaining(`as the repository "${s.index}"`));
  expect([uri, latest.folder].map((root) => existsSync(join(root, "index-0")))).toEqual([true, true]);
});

test("builders that map a field differently fail the build by its name, and publish nothing", async () => {
  const rows = people(40).map((row, n) => ({ ...row, [`f${n >> 1}`]: n % 2 ? 1 : 1.5 }));
  const { s, uri, build } = await building("es9", "es9", rows);
  expect((await build()).message).toMatch(/cannot be merged: f\d+ \(float or long\)/);
  expect(existsSync(join(uri, "index-0"))).toBe(false);
  expect((await s.es.call("GET", `_resolve/index/${s.index}*`)).indices).toEqual([]);
});

test("what would spoil the restore is refused before anything is built", async () => {
  const { s, uri, build, manifest } = await building("es8", "es9", people(10));
  expect((await s.run()).status.message).toContain("Give --builder-url");
  expect((await build()).message).toMatch(/Elasticsearch 8\S+ cannot restore a snapshot from Elasticsearch 9/);
  manifest({ snapshot: { uri: "elsewhere" } });
  expect((await build(inject("es8"))).message).toContain("path.repo");
  expect([existsSync(uri), existsSync(join(s.folder, "elsewhere"))]).toEqual([false, false]);

  manifest();
  await s.es.call("PUT", `${s.index}/_doc/theirs`, {});
  expect((await build(inject("es8"))).message).toContain(`The builder already has "${s.index}"`);
  expect((await s.es.documents(s.index)).size).toBe(1);
});
