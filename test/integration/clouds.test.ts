import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, onTestFinished, test, vi } from "vitest";
import { parse } from "yaml";
import { openStore } from "../../loader/store/store.ts";
import { addTallies } from "../../loader/store/tally.ts";
import { AZURE_ACCOUNT, AZURE_KEY, azureSas, azureService } from "../testbed/clouds.ts";
import { icebergTable } from "../testbed/iceberg-table.ts";
import { changeTable } from "../testbed/table-writer.ts";
import { readText } from "../testbed/text-source.ts";
import { checkAndRun } from "./check-and-run.ts";
import { startIdentities } from "./cloud-identities.ts";
import { CLOUDS, contentsOf, direct, oneWriteASecond, placeIn, storageOf, upload } from "./cloud-places.ts";
import { AGE_MAPPINGS, byId, people, scenario } from "./scenario.ts";

const document = { idField: "id" };
const linesOf = (rows) => Buffer.from(rows.map((row) => `${JSON.stringify(row)}\n`).join(""));
const fails = (reason, text) => ({ reason, message: expect.stringContaining(text) });
const asAbfss = (uri, account = AZURE_ACCOUNT) =>
  uri.replace(/^az:\/\/(\w+)/, `abfss://$1@${account}.dfs.core.windows.net`);

async function holding(cloud, rows, options = {}) {
  const place = await placeIn(cloud, options);
  await direct.put(`${place.uri}/rows.ndjson`, linesOf(rows));
  return place;
}

test("loads between the clouds succeed, or say why not, and nothing that they write holds a credential", async () => {
  const s = scenario();
  const { env, keyFile, secrets: tokens, bearers, proxy } = await startIdentities(s);
  const rows = people(40, (n) => n === 7);
  const good = rows.filter(({ id }) => id !== "7");

  // Each table's log names the one data file by an absolute path, as that of a shallow clone does.
  const tableRows = [{ id: "1", part: "a", age: "old" }];
  const table = await changeTable(join(s.folder, "table"), { op: "create", feed: false, rows: tableRows });
  const [onAzure, onGcs] = [await placeIn("azure"), await placeIn("gcs")];
  await Promise.all([onAzure, onGcs].map(({ uri }) => upload(join(s.folder, "table"), uri)));
  const commit = "_delta_log/00000000000000000000.json";
  async function cloneOf(folder, cloud) {
    const place = await placeIn(cloud);
    const log = readFileSync(join(s.folder, "table", commit), "utf8").replaceAll('"path":"', `"path":"${folder}/`);
    await direct.put(`${place.uri}/${commit}`, Buffer.from(log));
    return place.uri;
  }
  const clone = await cloneOf(asAbfss(onAzure.uri).replace(/^abfss(.*)\.dfs\./, "wasbs$1.blob."), "azure");
  const foreign = await cloneOf(asAbfss(onAzure.uri, "other"), "azure");

  const [files, teams, archive] = [await holding("gcs", rows), await placeIn("azure"), await holding("azure", rows)];
  await direct.put(`${files.uri}/_SUCCESS`, Buffer.alloc(0));
  await direct.put(`${teams.uri}/teams.csv`, Buffer.from("id,team\n3,red\n"));
  const lake = (await azureService(CLOUDS.azure.endpoint)).getContainerClient("lake");
  await lake.getBlobClient(`${archive.uri.split("/").at(-1)}/rows.ndjson`).setAccessTier("Archive");

  let requests = 0;
  const throttle = () =>
    ++requests % 5 === 0 ? { status: 503, headers: { "x-ms-error-code": "ServerBusy" } } : undefined;
  const stores = {
    azure: await placeIn("azure", { bucket: "ops", secretName: "ops", intercept: throttle }),
    gcs: { uri: (await placeIn("gcs", { bucket: "ops" })).uri, gcs: { secretName: "google" } },
  };
  const sas = {
    ops: await azureSas("ops"),
    lake: await azureSas("lake"),
    expired: await azureSas("lake", { seconds: -9 }),
  };
  const wrongKey = Buffer.from("a wrong key").toString("base64");
  const secrets = {
    ...Object.fromEntries(Object.entries(sas).map(([name, token]) => [name, { AZURE_STORAGE_SAS_TOKEN: token }])),
    keys: { AZURE_STORAGE_CONNECTION_STRING: `AccountName=${AZURE_ACCOUNT};AccountKey=${AZURE_KEY}` },
    wrong: { AZURE_STORAGE_KEY: wrongKey },
    google: { "credentials.json": JSON.stringify(keyFile) },
    cut: { "credentials.json": JSON.stringify({ ...keyFile, private_key: keyFile.private_key.slice(0, 300) }) },
  };
  const by = (secretName, { uri, azure }) => ({ uri, azure: { ...azure, secretName } });
  const failing = (source) => ({ source, store: stores.azure });

  const { statuses, output } = await checkAndRun(
    s,
    {
      aks: { source: { uri: asAbfss(clone) }, store: stores.gcs, document },
      gke: {
        source: { uri: `${files.uri}/*.ndjson`, waitFor: `${files.uri}/_SUCCESS` },
        transform: {
          lookups: [{ name: "member", source: by("lake", teams), key: "id", match: "id" }],
          set: [{ field: "team", sql: "member.team" }],
        },
        store: stores.azure,
        document,
        target: { mappings: AGE_MAPPINGS },
      },
      clone: { source: { uri: await cloneOf(onGcs.uri, "gcs"), gcs: onGcs.gcs }, document },
      foreign: failing({ uri: foreign, azure: onAzure.azure }),
      expired: failing(by("expired", teams)),
      wrong: failing(by("wrong", teams)),
      archived: failing(archive),
      cut: failing({ uri: files.uri, gcs: { secretName: "cut" } }),
    },
    { env, secrets, flags: ["--verbose"] },
  );
  expect(statuses).toMatchObject({
    aks: { phase: "Succeeded" },
    gke: { phase: "Succeeded", rows: { indexed: 39, failed: 1 } },
    foreign: fails("AzureAccountDiffers", "@other.dfs"),
    expired: fails("StorageDenied", "has expired"),
    wrong: fails("StorageDenied", "Azure answered 403"),
    archived: fails("ObjectArchived", "rows.ndjson is archived"),
    cut: fails("StorageDenied", 'The private key in Secret "cut"'),
  });
  for (const name of ["aks", "clone"]) expect(await s.es.documents(`${s.index}-${name}`)).toEqual(table.rows);
  const withTeams = good.map((row) => ({ ...row, team: row.id === "3" ? "red" : null }));
  expect(await s.es.documents(`${s.index}-gke`)).toEqual(byId(withTeams));
  expect([...bearers].sort()).toEqual(["azure", "gke", "key"]);
  expect(proxy.seen.filter((request) => !/testbed\.blob|login\.test|googleapis/.test(request))).toEqual([]);

  const stored = JSON.stringify([await contentsOf(stores.azure.uri), await contentsOf(stores.gcs.uri)]);
  expect(stored).toMatch(/plan\.json.*secret-age|secret-age.*plan\.json/);
  const signatures = Object.values(sas).map((token) => new URLSearchParams(token).get("sig"));
  for (const secret of [...tokens, ...signatures, AZURE_KEY, wrongKey, "sig="]) {
    for (const spelling of [secret, encodeURIComponent(secret)]) expect(output + stored).not.toContain(spelling);
  }
});

test.each(["azure", "gcs"])("an Iceberg table on %s is read by the absolute paths in its manifests", async (cloud) => {
  const [{ folder }, place] = [scenario(), await placeIn(cloud)];
  const root = asAbfss(place.uri);
  const table = icebergTable({ name: ["clouds", randomUUID()], location: root.replace("abfss:", "abfs:"), folder });
  const { rows } = await table.change(
    { op: "create", columns: { id: "long!" }, rows: [{ id: 1 }, { id: 2 }] },
    { op: "positionDelete", where: { id: [1] } },
  );
  await upload(folder, place.uri);
  for (const uri of new Set([root, place.uri]))
    expect([(await readText(storageOf(place), { root: uri })).documents, rows]).toEqual([[{ id: 2 }], [{ id: 2 }]]);
});

test("a load keeps to GCS's one write a second to an object", async () => {
  const s = scenario();
  const limit = oneWriteASecond();
  const store = await placeIn("gcs", { bucket: "ops", intercept: limit.intercept });
  const rows = people(1500, (n) => n % 400 === 0);
  s.write("data/a.ndjson", rows);
  s.manifest({
    source: { uri: "data", incremental: true },
    store,
    target: { mappings: AGE_MAPPINGS, mode: "Replace" },
    throughput: { minWorkers: 2, maxDocsPerSecond: 500 },
    validation: { mode: "Ids" },
  });
  expect((await s.run()).status).toMatchObject({ phase: "Succeeded", rows: { indexed: 1496, failed: 4 } });
  expect(limit.refused).toEqual([]);
  const rewritten = limit.writes.filter((name, at) => limit.writes.indexOf(name) < at).join("\n");
  for (const name of ["checkpoints/0.json", "locks/1.json", "original-settings.json"])
    expect(rewritten).toContain(name);
});

test("on GCS a checkpoint never waits for the one before, and the newest is read", async () => {
  const limit = oneWriteASecond();
  const place = await placeIn("gcs", { bucket: "ops", intercept: limit.intercept });
  const files = openStore(storageOf(place), place.uri).load("default", "load").run("a");
  const at = (block) => {
    const next = { block, split: 0, skip: 0 };
    return { next, sequence: block, tally: addTallies([]), fraction: 0, deferred: [], rejections: 0, attempt: 1 };
  };
  await files.checkpoint(10).write(at(99));
  const tags = new Set();
  for (let block = 1; block <= 12; block++) {
    await files.checkpoint(1).write(at(block));
    const listed = (await files.listCheckpoints())(1);
    tags.add(listed.tag);
    expect([await listed.read(), await files.checkpoint(1).read()]).toEqual([at(block), at(block)]);
  }
  expect([tags.size, limit.refused]).toEqual([12, []]);
  expect(limit.writes).toContainEqual(expect.stringMatching(/checkpoints\/1\.1\.json$/));
});

test("the variables are enough for a SOURCE, and without them the error says what to set", async () => {
  const s = scenario();
  const rows = people(3);
  const [source, store] = [await holding("azure", rows), await placeIn("gcs", { bucket: "ops" })];
  const { endpoint } = CLOUDS.azure;
  const env = {
    AZURE_STORAGE_CONNECTION_STRING: `AccountName=${AZURE_ACCOUNT};AccountKey=${AZURE_KEY};BlobEndpoint=${endpoint}`,
    STORAGE_EMULATOR_HOST: CLOUDS.gcs.endpoint,
  };
  const init = await s.cli(["init", source.uri, "--url", inject("es8"), "--index", s.index], { env });
  expect(parse(init.stdout).spec.source, init.stderr).toEqual({
    uri: source.uri,
    azure: { account: AZURE_ACCOUNT, endpoint },
  });
  s.write("load.yaml", init.stdout);
  s.write(
    "log-imports.mjs",
    `import { registerHooks } from "node:module";
     registerHooks({ load: (url, context, next) => (console.error(url), next(url, context)) });`,
  );
  const logged = { ...env, NODE_OPTIONS: "--import=./log-imports.mjs" };
  const run = await s.cli(["run", "-f", "load.yaml", "--store", store.uri], { env: logged });
  expect([run.code, await s.es.documents(s.index)]).toEqual([0, byId(rows)]);
  // With a key for Azure and none for GCS, no credential library is needed.
  expect(run.stderr).toMatch(/chunks\/azure-/);
  expect(run.stderr).not.toMatch(/chunks\/identity-|google-auth|@aws-sdk/);

  // Nothing may be asked for credentials, but if it were, the request would end at these servers.
  const identities = await startIdentities(s);
  const bare = { ...identities.env, K_SERVICE: undefined, AZURE_FEDERATED_TOKEN_FILE: undefined };
  s.manifest({ source: { uri: asAbfss(source.uri) }, store: { uri: store.uri } });
  const { stderr } = await s.cli(["check", "-f", "load.yaml"], { env: bare });
  expect(stderr).toMatch(
    /No Azure credentials .* AZURE_STORAGE_KEY.*No Google credentials .* GOOGLE_APPLICATION_CREDENTIALS/s,
  );
  expect([identities.tokenRequests, identities.proxy.seen]).toEqual([[], []]);

  const signed = await s.cli(["run", "-f", "load.yaml", "--store", "az://ops/a?sv=1&sig=hidden"]);
  expect(signed).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("must not contain a password or a signature"),
  });
  expect(signed.stderr).not.toContain("hidden");
});

test("derived ids tell two Azure accounts apart, and not two spellings of one", async () => {
  const s = scenario();
  const { uri, azure } = await holding("azure", people(2));
  vi.stubEnv("AZURE_STORAGE_SAS_TOKEN", await azureSas("lake"));
  onTestFinished(() => vi.unstubAllEnvs());
  const countAfter = async (source) => {
    s.manifest({ source, document: {} });
    expect((await s.runInProcess()).status).toMatchObject({ phase: "Succeeded" });
    return (await s.es.documents(s.index)).size;
  };
  // The emulator stands for both accounts.
  expect(await countAfter({ uri, azure: { ...azure, account: "europe" } })).toBe(2);
  expect(await countAfter({ uri, azure: { ...azure, account: "america" } })).toBe(4);
  expect(await countAfter({ uri: asAbfss(uri, "europe"), azure: { endpoint: azure.endpoint } })).toBe(4);
  s.manifest({ source: { uri, azure: { endpoint: azure.endpoint } }, document: {} });
  expect((await s.runInProcess()).status).toMatchObject(fails("AzureAccountMissing", "Set azure.account"));
});

test("a marker may be on a disk or in another cloud, and an address that is neither is refused", async () => {
  const s = scenario();
  const { uri, azure } = await holding("azure", []);
  vi.stubEnv("AZURE_STORAGE_KEY", AZURE_KEY);
  onTestFinished(() => vi.unstubAllEnvs());
  s.write("data.ndjson", people(1));
  const statusWith = async (waitFor) => {
    s.manifest({ source: { uri: "data.ndjson", waitFor, azure: { endpoint: azure.endpoint } } });
    return (await s.runInProcess()).status;
  };
  for (const marker of [`${asAbfss(uri)}/rows.ndjson`, `file://${s.folder}/data.ndjson`])
    expect(await statusWith(marker)).toMatchObject({ phase: "Succeeded" });
  const refused = await statusWith("https://lake.blob.core.windows.net/ready?sig=hidden");
  expect(refused).toMatchObject(fails("InvalidSource", "source.waitFor must be s3://"));
  expect(JSON.stringify(refused)).not.toContain("hidden");
});
