import { randomUUID } from "node:crypto";
import { cpSync, mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startUnity } from "../../testbed/catalogs/unity.ts";
import { icebergUrl } from "../../testbed/iceberg.ts";
import { icebergTable } from "../../testbed/iceberg-table.ts";
import { changeTable } from "../../testbed/table-writer.ts";
import { byId } from "../scenario.ts";
import { idsOf, openLake, rowsFrom, stopAtEnd } from "./lake.ts";

const NAME = "main.sales.orders";
const MANAGED = { table_type: "MANAGED", properties: { "delta.feature.catalogManaged": "supported" } };

async function withUnity(iceberg = undefined) {
  const lake = await openLake();
  const unity = stopAtEnd(await startUnity(lake.sessions, iceberg));
  lake.secrets.catalog = unity.login.clientKeys;
  const { location, folder } = lake.place("orders");
  const { rows } = await changeTable(folder, { op: "create", feed: false, rows: rowsFrom(0, 30) });
  const entry = unity.create(NAME, location);
  return { lake, unity, entry, location, folder, rows, source: { table: NAME, catalog: unity.spec } };
}

const commitFile = (folder, version) => join(folder, "_delta_log", `${String(version).padStart(20, "0")}.json`);

/** deltalake cannot write a catalog-managed table, so the feature is added to the first commit of a copy. */
function managedCopy(from, to) {
  rmSync(to, { recursive: true, force: true });
  cpSync(from, to, { recursive: true });
  const features = { readerFeatures: ["catalogManaged"], writerFeatures: ["catalogManaged", "inCommitTimestamp"] };
  const protocol = JSON.stringify({ protocol: { minReaderVersion: 3, minWriterVersion: 7, ...features } });
  writeFileSync(commitFile(to, 0), readFileSync(commitFile(to, 0), "utf8").replace(/^\{"protocol".*$/m, protocol));
}

/** Takes a commit out of the log, and gives what the catalog knows of it. */
function stage(folder, version) {
  const file_name = `${String(version).padStart(20, "0")}.${randomUUID()}.json`;
  const staged = join(folder, "_delta_log/_staged_commits", file_name);
  mkdirSync(join(staged, ".."), { recursive: true });
  renameSync(commitFile(folder, version), staged);
  return { version, file_name, file_size: statSync(staged).size, timestamp: 0, file_modification_timestamp: 0 };
}

test("a Delta table is followed by its name, until the name has another table", async () => {
  const { lake, unity, location, folder, rows, source: given } = await withUnity();
  const source = { ...given, incremental: true };
  expect(await lake.load(source)).toMatchObject({
    phase: "Succeeded",
    detected: ["format delta", `location ${location}`],
  });
  expect(await lake.documents()).toEqual(rows);

  const changed = await changeTable(
    folder,
    { op: "delete", ids: ["1"] },
    { op: "merge", rows: rowsFrom(29, 32, "new") },
  );
  // Another spelling of the name and the address, and another login, are the same table.
  lake.secrets.token = unity.login.tokenKeys;
  const catalog = { ...unity.spec, url: `${unity.url}/`, secretName: "token" };
  const followed = await lake.load({ ...source, table: "main.`sales`.orders", catalog });
  expect(followed).toMatchObject({ phase: "Succeeded", rows: { deleted: 1 }, position: { version: 2 } });
  expect(await lake.documents()).toEqual(changed.rows);

  // A copy has the Delta table's id, and from here on other commits.
  const copy = lake.place("copy");
  cpSync(folder, copy.folder, { recursive: true });
  unity.create(NAME, copy.location);
  expect(await lake.load(source)).toMatchObject({
    reason: "TableReplaced",
    message: expect.stringContaining(location),
  });
  rmSync(folder, { recursive: true });
  await changeTable(folder, { op: "create", feed: false, rows: rowsFrom(50, 53) });
  unity.create(NAME, location);
  expect(await lake.load(source)).toMatchObject({ reason: "TableReplaced" });
  expect(await lake.documents()).toEqual(changed.rows);
  expect(lake.sessions.keysSeen).not.toContain("own-key");
  lake.expectNoneWritten(unity.login.secrets());
});

test("a catalog-managed table has the commits that its catalog ratified, and no others", async () => {
  const { lake, unity, folder: plain, rows: first, source: given } = await withUnity();
  const versions = [first];
  const changes = [1, 2, 3, 4, 5].map((n) =>
    n % 2 ? { op: "delete", ids: [`${n}`] } : { op: "insert", rows: rowsFrom(n * 50, n * 50 + 2) },
  );
  for (const change of changes) versions.push((await changeTable(plain, change)).rows);
  const { location, folder } = lake.place("managed");
  managedCopy(plain, folder);
  const source = { ...given, incremental: true };
  const entry = unity.create(NAME, location, { ...MANAGED, latest: 1 });

  // Versions 2 to 5 are in the log, and the catalog has not ratified them.
  expect(await lake.load(source)).toMatchObject({ phase: "Succeeded", sourceVersion: 1 });
  expect(await lake.documents()).toEqual(versions[1]);
  expect(await lake.read({ ...given, version: 2 })).toMatch(/^VersionNotFound/);
  expect(await lake.read({ uri: location, s3: lake.ownS3 })).toMatch(
    /^UnsupportedDeltaFeature.*catalogManaged.*source\.table/,
  );

  // Three commits take two pages. A writer that went around the catalog has published its own version 3.
  Object.assign(entry, { latest: 4, commits: [2, 3, 4].map((version) => stage(folder, version)) });
  cpSync(commitFile(folder, 5), commitFile(folder, 3));
  stage(folder, 5);
  expect(await lake.load(source)).toMatchObject({ phase: "Succeeded", rows: { deleted: 1 }, position: { version: 4 } });
  expect(await lake.documents()).toEqual(versions[4]);
  expect(await lake.read({ ...given, version: 3 })).toEqual(idsOf(versions[3]));

  const staged = join(folder, "_delta_log/_staged_commits", entry.commits[2].file_name);
  renameSync(staged, commitFile(folder, 4));
  expect(await lake.read(given), "published, and cleaned up").toEqual(idsOf(versions[4]));
  rmSync(commitFile(folder, 4));
  expect(await lake.read(given)).toMatch(/^SourceUnreadable.*as commit 4, and it is not there/);
  writeFileSync(staged, "");
  expect(await lake.read(given)).toMatch(/^SourceUnreadable.*has 0 bytes/);
  entry.commits.pop();
  expect(await lake.read(given)).toMatch(/^SourceUnreadable.*missing commit 4/);

  managedCopy(plain, folder);
  Object.assign(entry, { latest: -1, commits: [] });
  expect(await lake.read(given), "no commit has gone through the catalog").toEqual(idsOf(versions[5]));
  unity.create(NAME, location);
  expect(await lake.read(given), "the catalog does not manage it").toMatch(/^UnsupportedDeltaFeature/);
  unity.create(NAME, lake.place("orders").location, { ...MANAGED, latest: 0 });
  expect(await lake.read(given)).toMatch(/^UnsupportedDeltaFeature.*has version 5, and its catalog knows only 0/);
});

test("what Unity would not show as its files are is refused, with any credentials", async () => {
  const { lake, unity, location, source } = await withUnity();
  const cases = [
    [{ table_type: "VIEW", data_source_format: null, storage_location: null }, /^UnsupportedTable.* is a view/],
    [{ table_type: "MATERIALIZED_VIEW" }, /^UnsupportedTable.* is a view/],
    [{ table_type: "STREAMING_TABLE" }, /^UnsupportedTable.*STREAMING_TABLE/],
    [{ data_source_format: "CSV" }, /^UnsupportedTable.* is CSV.*source\.uri/],
    [{ storage_location: "dbfs:/mnt/orders" }, /^UnsupportedTable.*dbfs:/],
    [{ row_filter: { function_name: "main.sales.mine" } }, /^TableRestricted.*row filter/],
    [{ columns: [{ name: "id" }, { name: "name", mask: { function_name: "hide" } }] }, /^TableRestricted.*column mask/],
    [{ securable_kind_manifest: { capabilities: ["HAS_STORAGE"] } }, /^TableRestricted.*outside Databricks/],
  ];
  for (const [entry, error] of cases) {
    unity.create(NAME, location, entry);
    expect(await lake.read({ ...source, s3: lake.ownS3 })).toMatch(error);
  }
  unity.create(NAME, location);
  expect(await lake.read({ ...source, table: "main.sales.other" })).toMatch(
    /^SourceNotFound.*no table main.sales.other/,
  );
  expect(await lake.read({ ...source, table: "main.other.orders" })).toMatch(/^SourceNotFound.*no schema/);
  for (const table of ["sales.orders", "main.`a.b`.orders"])
    expect(await lake.read({ ...source, table })).toMatch(/^InvalidSource.*catalog\.schema\.table/);
  expect(await lake.read({ ...source, format: "parquet" })).toMatch(/^InvalidSource.* is delta, and not parquet/);
});

test("the manifest's credentials come before vended ones, and a refusal to vend never falls back to the machine's", async () => {
  const { lake, unity, location, rows, source } = await withUnity();
  const odd = 'main.sales.`it\'s a "t"/?#%2F+``é`';
  unity.create('main.sales.it\'s a "t"/?#%2F+`é', location);
  const withApi = { ...unity.spec, url: `${unity.url}/api/2.1/unity-catalog` };
  expect(await lake.read({ table: odd, catalog: withApi, s3: lake.ownS3 })).toEqual(idsOf(rows));
  expect(await lake.read({ ...source, catalog: { ...unity.spec, ownCredentials: true } })).toMatch(/^StorageDenied/);
  expect(lake.sessions.issued).toEqual([]);

  const details = [{ reason: "EXTERNAL_ACCESS_DISABLED_ON_METASTORE" }];
  unity.intercept = ({ method, path }) =>
    method === "POST" && path.includes("credentials")
      ? { status: 403, body: { error_code: "PERMISSION_DENIED", details } }
      : undefined;
  expect(await lake.read(source)).toMatch(
    /^PrivilegeMissing.*EXTERNAL_ACCESS_DISABLED_ON_METASTORE.*EXTERNAL USE SCHEMA/,
  );
});

test("a location from a catalog must be in the folders that a pod may read", async () => {
  const { lake, unity, folder, rows, source } = await withUnity();
  unity.create(NAME, `file://${folder}/`);
  expect(await lake.read(source, { allowedFolders: [folder] })).toEqual(idsOf(rows));
  expect(await lake.read(source, { allowedFolders: [lake.folder] })).toMatch(/^PathOutsideVolumes/);
});

test("Unity's Iceberg tables are read through its Iceberg API, and not followed from a Delta table's position", async () => {
  const { lake, unity, source: given } = await withUnity(await icebergUrl());
  const [table, place] = [`main.${lake.index}.orders`, lake.place("iceberg")];
  const source = { ...given, table, incremental: true };
  unity.create(table, lake.place("orders").location);
  expect(await lake.load(source)).toMatchObject({ phase: "Succeeded" });

  const columns = { id: "string", part: "string", name: "string" };
  const iceberg = icebergTable({ name: `${lake.index}.orders`, ...place });
  const { rows } = await iceberg.change({ op: "create", columns, rows: rowsFrom(100, 105) });
  for (const entry of [{ data_source_format: "ICEBERG" }, { securable_kind: "TABLE_DELTA_ICEBERG_MANAGED" }]) {
    unity.create(table, place.location, entry);
    expect(await lake.read(source)).toEqual(idsOf(byId(rows)));
  }
  expect(await lake.load(source)).toMatchObject({ phase: "Failed", reason: "TableReplaced" });
});
