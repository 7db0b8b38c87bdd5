import "../testbed/loopback-dns.mjs";
import { generateKeyPairSync } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { getCACertificates, setDefaultCACertificates } from "node:tls";
import { afterEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { AZURE_ACCOUNT, AZURE_KEY, azureSas, azureService } from "../testbed/clouds.ts";
import { startIdentities } from "./cloud-identities.ts";
import { CLOUDS, direct, placeIn, storageOf } from "./cloud-places.ts";
import { scenario } from "./scenario.ts";

const TEXT = Buffer.from("text");
const OTHER_KEY = Buffer.from("another key").toString("base64");
const fails = (reason, text = "") => ({ reason, message: expect.stringContaining(text) });
const withSecret = (place, keys) => storageOf(place, { readSecret: async () => keys });
const stubAll = (variables) => Object.entries(variables).map(([name, value]) => vi.stubEnv(name, value));

afterEach(() => vi.unstubAllEnvs().useRealTimers());

async function holdingText(cloud, options = {}) {
  const place = await placeIn(cloud, options);
  await direct.put(place.uri, TEXT);
  return place;
}

describe("Azure", async () => {
  const { endpoint } = CLOUDS.azure;
  const sas = await azureSas("lake");

  test.each([
    ["KEY", `${AZURE_KEY}\n`, { account: AZURE_ACCOUNT, endpoint }],
    ["SAS_TOKEN", `?${sas}`, { endpoint }],
    ["CONNECTION_STRING", `AccountName=${AZURE_ACCOUNT};AccountKey=${AZURE_KEY};BlobEndpoint=${endpoint};`, {}],
    ["CONNECTION_STRING", `BlobEndpoint=${endpoint}/;SharedAccessSignature=${sas}`, {}],
  ])("AZURE_STORAGE_%s works in a Secret, and as a variable (%#)", async (name, value, azure) => {
    const { uri } = await holdingText("azure");
    const keys = { [`AZURE_STORAGE_${name}`]: value };
    expect(await withSecret({ uri, azure: { ...azure, secretName: "own" } }, keys).get(uri)).toEqual(TEXT);
    stubAll(keys);
    expect(await storageOf({ uri, azure }).get(uri)).toEqual(TEXT);
  });

  test.each([
    [{}, fails("SecretKeyMissing", "AZURE_STORAGE_SAS_TOKEN")],
    [{ AZURE_STORAGE_CONNECTION_STRING: "AccountName=testbed" }, fails("SecretKeyMissing", "needs AccountKey")],
    [{ AZURE_STORAGE_CONNECTION_STRING: "AccountName=other;AccountKey=a" }, fails("StorageDenied", "another storage")],
    [{ AZURE_STORAGE_KEY: OTHER_KEY }, fails("StorageDenied", "403")],
    [{ AZURE_STORAGE_SAS_TOKEN: await azureSas("lake", { seconds: -60 }) }, fails("StorageDenied", "has expired")],
    [{ AZURE_STORAGE_SAS_TOKEN: await azureSas("lake", { permissions: "rl" }) }, fails("StorageDenied", "Contributor")],
  ])("a Secret that cannot write is explained, and works once it is corrected (%#)", async (wrong, error) => {
    const place = await placeIn("azure");
    let keys = wrong;
    const storage = storageOf(place, { readSecret: async () => keys });
    await expect(storage.put(place.uri, TEXT)).rejects.toMatchObject(error);
    keys = { AZURE_STORAGE_KEY: AZURE_KEY };
    expect(await storage.put(place.uri, TEXT)).toBe(true);
  });

  test("a rotated Secret is picked up before the old one is refused", async () => {
    const sent = [];
    const place = await holdingText("azure", { intercept: ({ path }) => void sent.push(/sp=(\w+)/.exec(path)[1]) });
    const keys = { AZURE_STORAGE_SAS_TOKEN: sas };
    const storage = withSecret(place, keys);
    await storage.get(place.uri);
    keys.AZURE_STORAGE_SAS_TOKEN = await azureSas("lake", { permissions: "r" });
    vi.setSystemTime(Date.now() + 31_000);
    await storage.get(place.uri);
    expect(sent).toEqual(["racwdl", "r"]);
  });

  test("an expired SAS is not taken for a folder that may not be seen", async () => {
    const place = await placeIn("azure");
    const of = async (options) => withSecret(place, { AZURE_STORAGE_SAS_TOKEN: await azureSas("lake", options) });
    expect(await (await of({ permissions: "r" })).peekFolder(place.uri)).toBeUndefined();
    await expect((await of({ seconds: -60 })).peekFolder(place.uri)).rejects.toThrow("has expired");
  });

  test("credentials go to the manifest's account, whatever account a location names", async () => {
    const requests = [];
    const place = await holdingText("azure", { intercept: ({ path }) => void requests.push(path), account: undefined });
    const at = (host) => place.uri.replace("az://lake", `abfss://lake@${host}`);
    const storage = storageOf({ ...place, uri: at("testbed.dfs.core.windows.net") });
    for (const host of ["other.dfs.core.windows.net", "testbed.dfs.elsewhere.test"])
      await expect(storage.get(at(host))).rejects.toMatchObject(fails("AzureAccountDiffers", host));
    expect(requests).toEqual([]);
    for (const location of [place.uri, at("testbed.dfs.core.windows.net")])
      expect(await storage.get(location)).toEqual(TEXT);

    // A table elsewhere gives no account at all.
    stubAll({ AZURE_STORAGE_SAS_TOKEN: sas });
    const named = storageOf({ uri: "s3://lake/table" }).get(at("other.dfs.elsewhere.test"));
    await expect(named).rejects.toMatchObject(fails("AzureAccountMissing", "Set azure.account"));
    const registered = at("other.dfs.elsewhere.test");
    await expect(storageOf({ uri: registered }).get(registered)).rejects.toThrow("on no domain of Azure's");
  });

  test("a redirect is not followed", async () => {
    const requests = [];
    const intercept = ({ path }) => requests.push(path) && { status: 307, headers: { location: `${path}x` }, body: "" };
    const place = await placeIn("azure", { intercept });
    await expect(storageOf(place).get(place.uri)).rejects.toThrow("Azure answered 307");
    expect(requests).toHaveLength(1);
  });

  test("a public container needs no credentials, and a private one says so", async () => {
    const { index } = scenario();
    await (await azureService(endpoint)).createContainer(index, { access: "container" });
    const anonymous = { secretName: undefined, anonymous: true };
    const [open, closed] = [
      await holdingText("azure", { ...anonymous, bucket: index }),
      await holdingText("azure", anonymous),
    ];
    expect(await storageOf(open).get(open.uri)).toEqual(TEXT);
    await expect(storageOf(closed).get(closed.uri)).rejects.toMatchObject(fails("StorageDenied", "azure.anonymous"));
  });
});

test.each([
  [401, "Invalid Credentials", "authError", fails("StorageDenied", "has expired")],
  [
    403,
    "a@b.test does not have storage.objects.get access",
    "forbidden",
    fails("StorageDenied", "lack storage.objects.get."),
  ],
  [403, "", "userRateLimitExceeded", fails("StorageUnavailable")],
  [404, "The specified bucket does not exist.", "notFound", fails("BucketNotFound")],
])("GCS's %i %s %s is named", async (code, message, reason, error) => {
  const intercept = () => ({ status: code, body: { error: { code, message, errors: [{ message, reason }] } } });
  const place = await placeIn("gcs", { intercept, anonymous: false });
  const credentials = { is: "gcs", token: "token" };
  const vended = { credentialsFor: async () => credentials, refused() {} };
  await expect(storageOf(place, { vended }).get(place.uri)).rejects.toMatchObject(error);
});

describe("with identities", () => {
  const secretOf = (file) => ({ "credentials.json": JSON.stringify(file) });
  const [ON_AZURE, ON_GCS] = [{ azure: { account: AZURE_ACCOUNT } }, { gcs: { secretName: "own" } }];

  async function identities() {
    const s = scenario();
    const all = await startIdentities(s);
    const usual = getCACertificates();
    setDefaultCACertificates([all.ca]);
    onTestFinished(() => setDefaultCACertificates(usual));
    stubAll(all.env);
    return { ...all, s };
  }

  test("a token server's outage is left to the retrier, and its refusal is named", async () => {
    const { s, keyFile, outage, tokenRequests } = await identities();
    const [az, gs] = [(await holdingText("azure")).uri, (await holdingText("gcs")).uri];
    const keys = secretOf(keyFile);
    const [aks, gke, byKey] = [storageOf({ uri: az, ...ON_AZURE }), storageOf({ uri: gs }), withSecret(ON_GCS, keys)];
    outage.status = 503;
    for (const call of [() => aks.get(az), () => gke.get(gs), () => byKey.get(gs)])
      await expect(call()).rejects.toMatchObject(fails("StorageUnavailable", "answered 503"));
    expect(tokenRequests).toEqual(["entra", "gke", "google"]);

    // A source and a store each have a storage, and the library has one client for the metadata server.
    for (const storage of [storageOf({ uri: gs }), gke])
      await expect(storage.get(gs)).rejects.toMatchObject(fails("StorageUnavailable", "answered 503"));

    outage.status = 404;
    await expect(gke.get(gs)).rejects.toMatchObject(fails("StorageDenied", "No Google credentials"));

    outage.status = undefined;
    expect([await aks.get(az), await gke.get(gs), await byKey.get(gs)]).toEqual([TEXT, TEXT, TEXT]);
    tokenRequests.length = 0;
    await Promise.all([aks.get(az), gke.get(gs), byKey.get(gs)]);
    expect(tokenRequests).toEqual([]);

    s.write("federated-token", "another namespace's");
    await expect(storageOf({ uri: az, ...ON_AZURE }).get(az)).rejects.toMatchObject(
      fails("StorageDenied", "AADSTS700213"),
    );
    const pem = { type: "pkcs8", format: "pem" };
    const revoked = generateKeyPairSync("rsa", {
      modulusLength: 1024,
      privateKeyEncoding: pem,
      publicKeyEncoding: { ...pem, type: "spki" },
    });
    const rotated = secretOf({ ...keyFile, private_key: revoked.privateKey });
    const storage = withSecret(ON_GCS, rotated);
    await expect(storage.get(gs)).rejects.toMatchObject(fails("StorageDenied", "invalid_grant"));
    Object.assign(rotated, keys);
    expect(await storage.get(gs)).toEqual(TEXT);
  });

  test("a Secret's credentials.json cannot name a program, a file or an address", async () => {
    const { s, keyFile, proxy } = await identities();
    const { uri } = await holdingText("gcs");
    stubAll({ GOOGLE_EXTERNAL_ACCOUNT_ALLOW_EXECUTABLES: "1" });
    const ran = join(s.folder, "ran");
    const external = {
      type: "external_account",
      audience: "a",
      subject_token_type: "t",
      token_url: "https://login.test/",
    };
    const program = { ...external, credential_source: { executable: { command: `/usr/bin/touch ${ran}` } } };
    const file = { ...external, credential_source: { file: join(s.folder, "federated-token") } };
    const impersonated = { type: "impersonated_service_account", source_credentials: program };
    for (const keys of [...[program, file, impersonated].map(secretOf), { "credentials.json": "{" }, {}])
      await expect(withSecret(ON_GCS, keys).get(uri)).rejects.toMatchObject(
        fails("SecretKeyMissing", "credentials.json"),
      );
    expect([existsSync(ran), proxy.seen]).toEqual([false, []]);

    const padded = {
      ...program,
      ...keyFile,
      keyFile: "/etc/passwd",
      token_uri: "https://login.test/",
      universe_domain: "test",
    };
    expect(await withSecret(ON_GCS, secretOf(padded)).get(uri)).toEqual(TEXT);
    expect([existsSync(ran), proxy.seen]).toEqual([
      false,
      ["CONNECT www.googleapis.com:443", "CONNECT storage.googleapis.com:443"],
    ]);
  });

  test("a pod's own identity goes only to its cloud", async () => {
    const { proxy } = await identities();
    const uris = { azure: (await holdingText("azure")).uri, gcs: (await holdingText("gcs")).uri };
    const get = (cloud, endpoint) => storageOf({ [cloud]: { endpoint } }, { inPod: true }).get(uris[cloud]);
    for (const cloud of ["azure", "gcs"]) {
      for (const host of ["login.test", "a.blob.core.windows.net.test", "login.test/.googleapis.com"])
        await expect(get(cloud, `https://${host}`)).rejects.toMatchObject(
          fails("EndpointNotAllowed", `${cloud}.secretName`),
        );
    }
    expect(proxy.seen).toEqual([]);
    expect(await get("azure", "https://testbed.blob.core.windows.net")).toEqual(TEXT);
    expect(await get("gcs", "https://storage.googleapis.com")).toEqual(TEXT);
  });

  test("a proxy's refusal is an outage that names the proxy", async () => {
    await identities();
    const places = [
      { uri: "az://lake/a", azure: { account: "other", secretName: "keys" } },
      { uri: "gs://lake/a", gcs: { endpoint: "http://gcs.test", anonymous: true } },
    ];
    for (const place of places)
      await expect(storageOf(place).get(place.uri)).rejects.toMatchObject(fails("StorageUnreachable", "the proxy"));
  });
});
