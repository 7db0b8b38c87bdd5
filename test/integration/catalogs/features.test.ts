import { randomBytes } from "node:crypto";
import { availableParallelism } from "node:os";
import { isDeepStrictEqual } from "node:util";
import { expect, test, vi } from "vitest";
import { reportPage } from "../../../loader/cli/report.ts";
import { clearLost } from "../../../loader/load/rebuild.ts";
import { isBulk } from "../../testbed/proxy.ts";
import { byId } from "../scenario.ts";
import { rowsFrom } from "./lake.ts";
import { withRest } from "./rest-lake.ts";

test("a run by name that is stopped ends at its own snapshot, with passes in workers, and the next goes on", async () => {
  const { lake, catalog, table, source: given } = await withRest();
  const source = { ...given, incremental: true };
  let stop;
  const es = await lake.behindProxy((call) => void (isBulk(call) && stop?.abort()));
  const target = { urls: [es.url], index: lake.index };
  await lake.load(source, { target });
  const pinned = await table.change({ op: "positionDelete", where: { id: ["1"] }, rows: rowsFrom(30, 31) });
  stop = new AbortController();
  vi.stubEnv("INDEXLOAD_DRIVER_ROWS", "0");
  expect(await lake.load(source, { target, signal: stop.signal })).toMatchObject({ phase: "Loading" });
  stop = undefined;
  vi.stubEnv("INDEXLOAD_DRIVER_ROWS", undefined);

  const later = await table.change({ op: "positionDelete", where: { id: ["30"] } }, { op: "compact" });
  expect(await lake.load(source, { target })).toMatchObject({ position: { snapshot: pinned.snapshot, lag: 2 } });
  expect(await lake.documents()).toEqual(byId(pinned.rows));
  expect(await lake.load(source, { target })).toMatchObject({ position: { snapshot: later.snapshot, lag: 0 } });
  expect(await lake.documents()).toEqual(byId(later.rows));
  lake.expectNoneWritten(catalog.login.secrets());
});

test("a worker in a thread logs in, and reads with vended credentials", async () => {
  const { lake, catalog, table, source } = await withRest();
  const large = rowsFrom(30, 230).map((row) => ({ ...row, name: randomBytes(50_000).toString("hex") }));
  const { rows } = await table.change({ op: "append", rows: large });
  lake.manifest({ source, target: { mappings: { dynamic: false } }, throughput: { minWorkers: 2 } });
  const threads = lake.watchThreads();
  const { code, stdout, stderr } = await lake.cli(["run", "-f", "load.yaml", "--verbose"], {
    env: { ...catalog.login.clientKeys, ...threads.env },
  });
  expect([code, threads.started()], stderr).toEqual([0, availableParallelism() > 1]);
  expect(isDeepStrictEqual(await lake.documents(), byId(rows))).toBe(true);
  expect(lake.sessions.keysSeen).not.toContain("own-key");
  lake.expectNoneWritten(catalog.login.secrets(), stdout, stderr);
});

test("a table has the same derived ids by its name and by its folder", async () => {
  const { lake, source } = await withRest();
  const byFolder = { uri: lake.place("orders").location.replace("s3:", "s3a:"), s3: lake.ownS3 };
  const ids = await lake.read(source, { document: {} });
  expect([ids.length, await lake.read(byFolder, { document: {} })]).toEqual([30, ids]);
});

test("a replay by name makes an index per row, and a report's commands name the catalog", async () => {
  const { lake, catalog, table, source } = await withRest();
  for (const [name, value] of Object.entries(catalog.login.clientKeys)) vi.stubEnv(name, value);
  await table.write({ op: "append", rows: [{ id: "30", part: null, name: "late" }] });
  const target = { index: undefined, indexPerRow: `${lake.index}-{part}` };
  lake.manifest({ source, target, failures: { stopAbove: "100%" } });
  expect((await lake.runInProcess()).status).toMatchObject({ phase: "Succeeded", rows: { indexed: 30, failed: 1 } });
  const { status } = await lake.replayInProcess({ fixes: [{ op: "set", field: "part", value: "new" }] });
  expect(status).toMatchObject({ phase: "Succeeded", rows: { replayed: 1 } });
  expect([...(await lake.es.documents(`${lake.index}-new`)).keys()]).toEqual(["30"]);

  const settings = { urls: [lake.url], index: lake.index, mappings: { properties: { name: { type: "integer" } } } };
  lake.manifest({ source, target: settings }, { name: lake.index });
  await lake.runInProcess();
  const flags = { catalog: "rest", catalogUrl: catalog.spec.url, warehouse: "lake", ownCredentials: true };
  const place = { url: [lake.url], index: lake.index, store: `${lake.folder}/.indexload` };
  const page = await reportPage(source.table, { ...flags, ...place, snapshot: "main", examples: false });
  for (const words of ["--catalog rest", `--catalog-url ${flags.catalogUrl}`, "--own-credentials", "--snapshot main"])
    expect(/indexload failures [^#]*/.exec(page)[0]).toContain(`${words} `);
});

test("a new run reads the table of the run before, to tell whether an index with lost shards may go", async () => {
  const { lake, source } = await withRest();
  const progress = await lake.load(source);
  const context = { ...lake.open(source, { run: "next" }), run: "next" };
  await context.files.run(progress.run).result.write({ attempt: 1, progress: { ...progress, reason: "ShardsLost" } });
  // Only a cluster of its own can lose shards. Here the one that is left has the row "7".
  const deleted = [];
  const find = async (addresses) => addresses.flatMap(({ id }) => (id === "7" ? id : []));
  const recovery = {
    missingShards: async (index) => ({ state: "lost", index }),
    creates: () => "index",
    remaining: async () => ({ aliases: [], count: async () => 1, find }),
    deleteIndex: async (index) => deleted.push(index),
  };
  const { describeIndex } = await context.target();
  await clearLost({ ...context, target: async () => ({ describeIndex, recovery }) }, undefined);
  expect(deleted).toEqual([lake.index]);
});
