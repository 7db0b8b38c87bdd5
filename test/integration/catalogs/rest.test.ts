import { cpSync } from "node:fs";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { restError } from "../../testbed/catalogs/rest.ts";
import { jsonLines } from "../../testbed/cli.ts";
import { icebergUrl } from "../../testbed/iceberg.ts";
import { icebergTable } from "../../testbed/iceberg-table.ts";
import { isBulk } from "../../testbed/proxy.ts";
import { byId } from "../scenario.ts";
import { rowsFrom } from "./lake.ts";
import { COLUMNS, isLoadTable, withRest } from "./rest-lake.ts";

const anew = (from, to) => [{ op: "drop" }, { op: "create", columns: COLUMNS, rows: rowsFrom(from, to, "anew") }];

test("every command takes a table's name, and writes no credential anywhere", async () => {
  const { lake, catalog, rows, source } = await withRest();
  const env = catalog.login.clientKeys;
  const byName = [source.table, "--catalog", "rest", "--catalog-url", catalog.spec.url, "--warehouse", "lake"];
  const init = await lake.cli(["init", ...byName, "--url", lake.url], { env });
  const manifest = parse(init.stdout);
  expect(manifest.spec, init.stderr).toMatchObject({ document: { idField: "id" }, target: { index: "orders" } });
  expect(manifest.spec.source).toEqual({ ...source, catalog: { ...catalog.spec, secretName: undefined } });
  const preview = await lake.cli(["preview", ...byName, "--id-field", "id", "--limit", "0"], { env });
  expect(new Map(jsonLines(preview.stdout).map(({ id, document }) => [id, document]))).toEqual(rows);

  // The manifest's Secret is in the cluster, and the variables stand in for it.
  lake.manifest({ source, target: { mappings: { properties: { id: { type: "byte" } } } } });
  const outputs = [init, preview];
  for (const command of ["check", "run", "report"]) {
    outputs.push(await lake.cli([command, "-f", "load.yaml", "--verbose"], { env }));
    expect(outputs.at(-1)).toMatchObject({ code: 0 });
  }
  expect(await lake.documents()).toEqual(rows);
  expect(outputs.at(-1).stdout).toContain(`From <code>${source.table}</code>`);
  expect(lake.sessions.issued.length).toBeGreaterThan(4);
  lake.expectNoneWritten(catalog.login.secrets(), ...outputs.flatMap(({ stdout, stderr }) => [stdout, stderr]));
});

test("a position follows the name in one warehouse, until the table is made again", async () => {
  const { lake, catalog, table, source: given } = await withRest();
  const source = { ...given, incremental: true };
  await lake.load(source);
  const { rows } = await table.change({ op: "positionDelete", where: { id: ["1", "2"] }, rows: rowsFrom(30, 31) });
  expect(await lake.load(source)).toMatchObject({ phase: "Succeeded", rows: { indexed: 1, deleted: 2 } });
  expect(await lake.documents()).toEqual(byId(rows));

  await table.change(...anew(100, 103));
  expect(await lake.load(source)).toMatchObject({ phase: "Failed", reason: "TableReplaced" });
  expect(await lake.documents()).toEqual(byId(rows));
  expect(await lake.load({ ...source, catalog: { ...catalog.spec, warehouse: "other" } })).toMatchObject({
    phase: "Succeeded",
    rows: { indexed: 3 },
    warnings: expect.arrayContaining([expect.stringContaining("has changed, so this run loads everything")]),
  });
});

test("a resumed run reads what was pinned, and takes no credentials of another table by that name", async () => {
  const { lake, catalog, table, rows, source } = await withRest();
  let stop;
  const es = await lake.behindProxy((call) => (isBulk(call) && stop?.abort() ? "reset" : undefined));
  const target = { urls: [es.url], index: lake.index };
  async function interrupt() {
    const controller = new AbortController();
    stop = { abort: () => !controller.abort() };
    expect(await lake.load(source, { target, signal: controller.signal })).toMatchObject({ phase: "Loading" });
    stop = undefined;
  }
  await interrupt();
  await table.change({ op: "append", rows: rowsFrom(30, 35) });
  expect(await lake.load(source, { target })).toMatchObject({ phase: "Succeeded", rows: { total: 30 } });
  expect(await lake.documents()).toEqual(rows);

  // The driver has resolved the name, and the table is replaced just before a worker asks for its own credentials.
  let [asked, issued] = [0, 0];
  catalog.intercept = async (call) => {
    if (!isLoadTable(call) || ++asked !== 2) return;
    await table.change(...anew(100, 103));
    issued = lake.sessions.issued.length;
    lake.sessions.keysSeen.clear();
  };
  const message = expect.stringContaining("dropped and made again");
  expect(await lake.load(source)).toMatchObject({ reason: "SourceChanged", message });
  expect([lake.sessions.issued.length > issued, lake.sessions.keysSeen.size]).toEqual([true, 0]);

  await interrupt();
  await table.change({ op: "drop" });
  expect((await lake.load(source, { target })).message).toContain("dropped or renamed after the run was planned");
});

test("a lookup may be a table's name, and the name is resolved only once the marker is there", async () => {
  const { lake, table, source } = await withRest();
  const parts = icebergTable({ name: `${lake.index}.parts`, ...lake.place("parts") });
  await parts.change({ op: "create", columns: COLUMNS, rows: rowsFrom(0, 3, "looked up") });
  const lookup = { name: "other", source: { ...source, table: parts.name }, key: "part", match: "part" };
  const transform = { lookups: [lookup], set: [{ field: "name", sql: "other.name" }] };
  let marked;
  const show = ({ reason }) => {
    if (reason === "WaitingForMarker")
      marked ??= table.change({ op: "append", rows: rowsFrom(30, 32) }).then(() => lake.write("ready", ""));
  };
  const status = await lake.load({ ...source, waitFor: `${lake.folder}/ready` }, { transform, show });
  await marked;
  expect(status).toMatchObject({ phase: "Succeeded" });
  expect(await lake.documents()).toEqual(byId(rowsFrom(0, 32, "looked up")));
});

test("names stay text, and what is missing or is a view is named", async () => {
  const { lake, catalog, source } = await withRest();
  const odd = icebergTable({ name: [lake.index, "a b+c", 'it\'s "é".?#&`'], ...lake.place("odd") });
  await odd.change({ op: "create", columns: COLUMNS, rows: rowsFrom(7, 8) });
  expect(await lake.read({ ...source, table: `${lake.index}.a b+c.\`it's "é".?#&\`\`\`` })).toEqual(["7"]);
  await lake.read({ ...source, table: "a/b.`c/../%2F`" });
  expect(catalog.calls.findLast(isLoadTable).path).toContain("/namespaces/a%2Fb/tables/c%2F..%2F%252F?");
  // This server separates the levels of a namespace with a dot.
  for (const table of ["sales.`..`", "`a.b`.orders"])
    expect(await lake.read({ ...source, table })).toMatch(/^InvalidSource/);

  const schema = { type: "struct", "schema-id": 0, fields: [{ id: 1, name: "id", type: "int", required: false }] };
  const representations = [{ type: "sql", sql: "select 1 id", dialect: "spark" }];
  const version = { "version-id": 1, "timestamp-ms": 1, "schema-id": 0, summary: {}, "default-namespace": [] };
  const view = { name: "recent", schema, "view-version": { ...version, representations }, properties: {} };
  await fetch(`${await icebergUrl()}/v1/namespaces/${lake.index}/views`, {
    method: "POST",
    body: JSON.stringify(view),
  });
  const elsewhere = (more) => ({ catalog: { ...catalog.spec, ...more } });
  const cases = [
    [{ table: `${lake.index}.recent` }, /^UnsupportedTable.*recent is a view/],
    [{ table: `${lake.index}.absent` }, /^SourceNotFound.*has no table/],
    [{ table: "absent.orders" }, /^SourceNotFound.*has no namespace/],
    [elsewhere({ warehouse: "a&b" }), /^SourceNotFound.*the warehouse "a&b"/],
    [elsewhere({ url: catalog.url, oauth: { url: `${catalog.spec.url}/v1/oauth/tokens` } }), /404.*ends before \/v1/],
    [elsewhere({ url: catalog.url }), /^InvalidCatalog.*catalog\.oauth\.url/],
    [{ version: 1 }, /^InvalidSource.*source\.version/],
  ];
  for (const [change, error] of cases) expect(await lake.read({ ...source, ...change })).toMatch(error);
  catalog.intercept = (call) => (isLoadTable(call) ? restError(403, "ForbiddenException") : undefined);
  expect(await lake.read(source)).toMatch(/^PrivilegeMissing.*403 \(ForbiddenException\).*may read the table/);
  catalog.intercept = (call) => (isLoadTable(call) ? { status: 200, body: "<html>Sign in</html>" } : undefined);
  expect(await lake.read(source)).toMatch(/^InvalidCatalog.*something else/);
});

test("a table that the catalog would filter, or sign requests for, is refused", async () => {
  const { lake, ids, source, editTables } = await withRest();
  const own = { ...source, s3: lake.ownS3 };
  const filter = { type: "eq", term: "part", value: "p0" };
  for (const more of [
    { "read-restrictions": { "required-row-filter": filter } },
    { "read-restrictions": { "required-row-filter": false } },
    { "read-restrictions": { "required-column-projections": [{ "field-id": 1 }] } },
    { config: { "scan-planning-mode": "server" } },
  ]) {
    editTables((body) => Object.assign(body, more));
    expect(await lake.read(own)).toMatch(/^TableRestricted/);
  }
  const signing = {
    config: { "s3.remote-signing-enabled": "true" },
    "storage-credentials": [],
    "read-restrictions": {},
  };
  editTables((body) => Object.assign(body, signing));
  expect(await lake.read(source)).toMatch(/^UnsupportedTable.*remote signing/);
  expect(await lake.read(own)).toEqual(ids);
});

test("a registered table is read where its metadata says, wherever its metadata file is", async () => {
  const { lake, ids, source, table } = await withRest();
  const { metadataFile } = await table.read();
  const [from, to] = [lake.place("orders"), lake.place("elsewhere")];
  cpSync(`${from.folder}/metadata`, `${to.folder}/metadata`, { recursive: true });
  const body = JSON.stringify({ name: "again", "metadata-location": metadataFile.replace(from.location, to.location) });
  // This shows the test's catalog where the second folder's files are.
  await icebergTable({ name: `${lake.index}.mount`, ...to }).write({ op: "create", columns: COLUMNS });
  await fetch(`${await icebergUrl()}/v1/namespaces/${lake.index}/register`, { method: "POST", body });
  expect(await lake.read({ ...source, table: `${lake.index}.again`, s3: lake.ownS3 })).toEqual(ids);
});
