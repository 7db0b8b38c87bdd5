import { afterAll, expect, test, vi } from "vitest";
import { startGlue } from "../../testbed/catalogs/glue.ts";
import { signatureOf } from "../../testbed/catalogs/sessions.ts";
import { icebergTable } from "../../testbed/iceberg-table.ts";
import { isBulk, startProxy } from "../../testbed/proxy.ts";
import { changeTable } from "../../testbed/table-writer.ts";
import { until } from "../../testbed/wait.ts";
import { byId } from "../scenario.ts";
import { idsOf, openLake, rowsFrom, stopAtEnd } from "./lake.ts";

const glue = await startGlue();
afterAll(() => glue.stop());

const KEYS = { accessKeyId: "glue-key", secretAccessKey: "glue-secret", sessionToken: "glue-session" };
const failure = (__type, Message = "") => ({ status: 400, body: { __type, Message } });

/** moto, behind a proxy that checks signatures as Glue does. `intercept` injects what moto does not have. */
async function withGlue() {
  const lake = await openLake();
  const DatabaseName = lake.index;
  await glue.call("CreateDatabase", { DatabaseInput: { Name: DatabaseName } });
  const faults = { intercept: (_call) => undefined };
  const proxy = stopAtEnd(
    await startProxy(glue.url, async (call) =>
      call.headers.authorization === (await signatureOf(call, KEYS))
        ? faults.intercept(call)
        : failure("InvalidSignatureException", JSON.stringify(call.headers)),
    ),
  );
  lake.secrets.glue = KEYS;
  const catalog = { type: "glue", url: proxy.url, region: "us-east-1", secretName: "glue" };
  const sourceOf = (Name) => ({ table: `${DatabaseName}.\`${Name}\``, catalog, s3: lake.ownS3 });
  async function register(Name, table, action = "CreateTable") {
    await glue.call(action, { DatabaseName, TableInput: { Name, TableType: "EXTERNAL_TABLE", ...table } });
    return sourceOf(Name);
  }
  const drop = (Name) => glue.call("DeleteTable", { DatabaseName, Name });
  return { lake, faults, catalog, sourceOf, register, drop };
}

test("an Iceberg table is at the metadata file that Glue has, and is followed as that moves", async () => {
  const { lake, register } = await withGlue();
  const place = lake.place("orders");
  const table = icebergTable({ name: `${lake.index}.orders`, ...place });
  const entryOf = ({ metadataFile }) => ({
    Parameters: { table_type: "ICEBERG", metadata_location: metadataFile },
    StorageDescriptor: { Location: place.location },
  });
  const columns = { id: "string", part: "string", name: "string" };
  const first = await table.change({ op: "create", columns, rows: rowsFrom(0, 10) });
  const second = await table.change({ op: "positionDelete", where: { id: ["3"] }, rows: rowsFrom(10, 12) });
  const source = { ...(await register("orders", entryOf(first))), incremental: true };

  // A commit while the run loads does not make it another table.
  const es = await lake.behindProxy(async (call) => {
    if (isBulk(call)) await register("orders", entryOf(second), "UpdateTable");
  });
  expect(await lake.load(source, { target: { urls: [es.url], index: lake.index } })).toMatchObject({
    phase: "Succeeded",
  });
  expect(await lake.documents()).toEqual(byId(first.rows));
  expect(await lake.load(source)).toMatchObject({ phase: "Succeeded", rows: { indexed: 2, deleted: 1 } });
  expect(await lake.documents()).toEqual(byId(second.rows));
});

test("Delta tables are found as Spark, Athena and crawlers register them, and other tables are refused by name", async () => {
  const { lake, register } = await withGlue();
  const { location, folder } = lake.place("orders");
  const { rows } = await changeTable(folder, { op: "create", feed: false, rows: rowsFrom(0, 5) });
  const at = (Location, more = {}) => ({ StorageDescriptor: { Location, ...more } });
  const symlinks = { InputFormat: "org.apache.hadoop.hive.ql.io.SymlinkTextInputFormat" };
  const path = location.replace("s3:", "s3a:");
  const cases = {
    spark: [
      {
        Parameters: { "spark.sql.sources.provider": "DELTA" },
        ...at(`${location}-__PLACEHOLDER__`, { SerdeInfo: { Parameters: { path } } }),
      },
      idsOf(rows),
    ],
    'a "b".c/d': [{ Parameters: { table_type: "delta" }, ...at(`${location}/`) }, idsOf(rows)],
    crawled: [{ Parameters: { classification: "delta" }, ...at(location) }, idsOf(rows)],
    symlinks: [{ Parameters: { classification: "delta" }, ...at(location, symlinks) }, /^UnsupportedTable.*Hive table/],
    hive: [{ Parameters: { classification: "parquet" }, ...at(location) }, /Hive table.*source\.uri to s3:\/\/lake/],
    hudi: [at(location, { InputFormat: "org.apache.hudi.hadoop.HoodieParquetInputFormat" }), /is a Hudi table/],
    view: [{ TableType: "VIRTUAL_VIEW" }, /^UnsupportedTable.* is a view/],
    link: [{ TargetTable: { DatabaseName: "shared", Name: "orders" } }, /resource link.*shared\.orders/],
    unwritten: [{ Parameters: { table_type: "ICEBERG" }, ...at(location) }, /^UnsupportedTable.*has no location/],
  };
  for (const [name, [entry, wanted]] of Object.entries(cases))
    expect(await lake.read(await register(name, entry)), name).toEqual(
      wanted instanceof RegExp ? expect.stringMatching(wanted) : wanted,
    );
});

test("a table that Glue has made again while it loads is not published", async () => {
  const { lake, register, drop } = await withGlue();
  const entries = [];
  for (const name of ["old", "new"]) {
    const { location, folder } = lake.place(name);
    await changeTable(folder, { op: "create", feed: false, rows: rowsFrom(0, 5, name) });
    entries.push({ Parameters: { table_type: "delta" }, StorageDescriptor: { Location: location } });
  }
  const source = await register("orders", entries[0]);
  let replaced;
  const es = await lake.behindProxy(async (call) => {
    if (isBulk(call)) replaced ??= drop("orders").then(() => register("orders", entries[1]));
    await replaced;
  });
  const target = { urls: [es.url], index: lake.index, mode: "Replace", settings: { number_of_replicas: 0 } };
  expect(await lake.load(source, { target })).toMatchObject({
    reason: "SourceChanged",
    message: expect.stringContaining("dropped and made again"),
  });
  expect((await lake.es.call("GET", `_resolve/index/${lake.index}*`)).aliases).toEqual([]);
  expect(await lake.load(source, { target })).toMatchObject({ phase: "Succeeded" });
  expect(await lake.documents()).toEqual(byId(rowsFrom(0, 5, "new")));

  // In the same folder, only the time of its creation tells it from the old one.
  const table = await lake.open(source).source.root();
  await table.resolve();
  await table.requireSame();
  await until("another time of creation", async () => {
    await drop("orders");
    await register("orders", entries[1]);
    return table.requireSame().catch(({ reason }) => reason === "SourceChanged");
  });
});

test("Glue's refusals are explained, and its throttling is waited for", async () => {
  const { lake, faults, catalog, sourceOf, register } = await withGlue();
  const { location, folder } = lake.place("orders");
  const { rows } = await changeTable(folder, { op: "create", feed: false, rows: rowsFrom(0, 5) });
  const source = await register("orders", {
    Parameters: { table_type: "delta" },
    StorageDescriptor: { Location: location },
  });
  expect(await lake.read(sourceOf("other"))).toMatch(/^SourceNotFound: Glue has no table/);
  expect(await lake.read({ ...source, table: "other.orders" })).toMatch(/^SourceNotFound: Glue has no database/);
  expect(await lake.read({ ...source, table: "a.b.c" })).toMatch(/^InvalidSource.*database\.table/);

  // With no Secret, the machine's keys and region are used.
  const bare = { ...source, catalog: { type: "glue", id: "123456789012" } };
  vi.stubEnv("AWS_ENDPOINT_URL_GLUE", catalog.url);
  vi.stubEnv("AWS_SESSION_TOKEN", KEYS.sessionToken);
  expect(await lake.read(bare)).toMatch(/^AuthenticationFailed.*InvalidSignatureException/);
  vi.stubEnv("AWS_ACCESS_KEY_ID", KEYS.accessKeyId);
  vi.stubEnv("AWS_SECRET_ACCESS_KEY", KEYS.secretAccessKey);
  const [asked, passing] = [[], [failure("ThrottlingException"), { status: 500 }]];
  faults.intercept = ({ body }) => asked.push(JSON.parse(body).CatalogId) && passing.shift();
  expect(await lake.read(bare)).toEqual(idsOf(rows));
  expect(asked).toEqual(Array(3).fill("123456789012"));

  faults.intercept = () => failure("AccessDeniedException", "not authorized to perform: glue:GetTable");
  expect(await lake.read(source)).toMatch(/^PrivilegeMissing.*glue:GetTable/);
  faults.intercept = () => failure("AccessDeniedException", "Insufficient Lake Formation permission(s) on orders");
  expect(await lake.read(source)).toMatch(/^PrivilegeMissing.*Lake Formation/);
  faults.intercept = async ({ forward }) => {
    const { Table } = JSON.parse((await forward()).body);
    return { status: 200, body: { Table: { ...Table, IsRegisteredWithLakeFormation: true } } };
  };
  expect(await lake.read(source)).toMatch(/^TableRestricted.*Lake Formation/);
  lake.expectNoneWritten(Object.values(KEYS));
});
