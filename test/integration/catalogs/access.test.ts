import { expect, test, vi } from "vitest";
import { restError } from "../../testbed/catalogs/rest.ts";
import { privateCa, startForwardProxy } from "../../testbed/forward-proxy.ts";
import { startProxy } from "../../testbed/proxy.ts";
import { until } from "../../testbed/wait.ts";
import { stopAtEnd } from "./lake.ts";
import { isLoadTable, withRest } from "./rest-lake.ts";

const portOf = (url) => Number(new URL(url).port);

test("sessions and tokens are renewed before they expire, and when they are refused", async () => {
  const { lake, catalog, ids, source, editTables } = await withRest();
  const { sessions } = lake;
  // Each is said to last two seconds and is good for longer, so that a slow machine is refused nothing.
  catalog.login.lifeSeconds = 2;
  editTables((body) => {
    body["storage-credentials"][0].config["s3.session-token-expires-at-ms"] = String(Date.now() + 2000);
  });
  const context = lake.open(source);
  await until("a renewal", async () => {
    expect(await lake.idsIn(context)).toEqual(ids);
    return sessions.keysSeen.size > 1 && catalog.login.issued.length > 1;
  });
  expect(sessions.refusals).toEqual([]);

  catalog.login.lifeSeconds = 3600;
  catalog.intercept = () => undefined;
  const lasting = lake.open(source);
  await lake.idsIn(lasting);
  const before = [sessions.issued.length, catalog.login.issued.length];
  sessions.expireAll();
  catalog.login.expireIssued();
  expect(await lake.idsIn(lasting)).toEqual(ids);
  expect([sessions.issued.length - 1, catalog.login.issued.length - 1]).toEqual(before);

  sessions.lifeMs = 0;
  expect(await lake.read(source)).toMatch(/^StorageDenied.*the credentials that the catalog vends/);
  expect(sessions.keysSeen).not.toContain("own-key");
  lake.expectNoneWritten(catalog.login.secrets());
});

test("a login that is wrong, missing or expired is explained, and a pod waits for its Secret to be replaced", async () => {
  const { lake, catalog, ids, source } = await withRest();
  const { clientKeys, tokenKeys } = catalog.login;
  const cases = [
    [
      { CATALOG_TOKEN: "old-token" },
      /^AuthenticationFailed.*401.*CATALOG_TOKEN in Secret "catalog" is wrong or has expired/,
    ],
    [{ CATALOG_TOKEN: "Bearer old-token" }, /^AuthenticationFailed.*without "Bearer"/],
    [{ ...clientKeys, CATALOG_CLIENT_ID: "other" }, /^AuthenticationFailed.*invalid_client/],
    [{ CATALOG_CLIENT_ID: "loader" }, /^SecretKeyMissing.*CATALOG_CLIENT_SECRET/],
  ];
  for (const [keys, error] of cases) {
    lake.secrets.catalog = keys;
    expect(await lake.read(source)).toMatch(error);
  }
  expect(await lake.read({ ...source, catalog: { ...catalog.spec, secretName: undefined } })).toMatch(/needs a login/);

  vi.stubEnv("CATALOG_TOKEN", tokenKeys.CATALOG_TOKEN);
  const bare = { ...source, catalog: { ...catalog.spec, secretName: undefined } };
  expect(await lake.read(bare)).toEqual(ids);
  const inPod = { inPod: true, failures: { stallTimeout: "1s" } };
  expect(await lake.read(bare, inPod), "the variables of a pod are not its author's").toMatch(/^Stalled/);

  lake.secrets.catalog = { CATALOG_TOKEN: "old-token" };
  const pod = lake.open(source, { inPod: true });
  const reading = lake.idsIn(pod);
  await until("the wait", () => pod.retrier.cause?.reason === "AuthenticationFailed");
  lake.secrets.catalog = tokenKeys;
  expect(await reading).toEqual(ids);
  lake.expectNoneWritten([
    ...catalog.login.secrets(),
    encodeURIComponent(clientKeys.CATALOG_CLIENT_SECRET),
    "old-token",
  ]);
});

test("an identity provider gets the client's secret and the scope, and the catalog only the token", async () => {
  const { lake, catalog, ids, source } = await withRest();
  Object.assign(catalog.login, { needsHeader: true, scope: "api://lake/.default" });
  const provider = stopAtEnd(await startProxy(catalog.url, (call) => catalog.login.answer(call)));
  const read = (oauth) => lake.read({ ...source, catalog: { ...catalog.spec, oauth } });
  expect(await read({ url: `${provider.url}/token` })).toMatch(
    /^AuthenticationFailed: The identity provider.*invalid_scope/,
  );
  expect(await read({ url: `${provider.url}/token`, scope: "api://lake/.default" })).toEqual(ids);
  expect(
    catalog.calls.filter(({ method, headers }) => method !== "GET" || !/^Bearer/.test(headers.authorization)),
  ).toEqual([]);
});

test("nothing that a catalog says sends its token, or the user's keys, to another address", async () => {
  const { lake, catalog, ids, source, editTables } = await withRest();
  const reached = [];
  const other = stopAtEnd(await startProxy(catalog.url, ({ path }) => reached.push(path) && { status: 404 }));
  const named = {
    uri: other.url,
    "oauth2-server-uri": `${other.url}/tokens`,
    "client.refresh-credentials-endpoint": `${other.url}/credentials`,
  };
  catalog.intercept = async ({ path }, answer) => {
    const reply = await answer();
    if (reply.status === 200 && !path.includes("oauth"))
      Object.assign(reply.body.overrides ?? reply.body.config, named);
    return reply;
  };
  const context = lake.open(source);
  await lake.idsIn(context);
  lake.sessions.expireAll();
  catalog.login.expireIssued();
  expect(await lake.idsIn(context)).toEqual(ids);

  const redirect = (location) => ({ status: 307, headers: { location } });
  for (const part of ["/oauth/", "/config", "/tables/"]) {
    catalog.intercept = ({ path }) => (path.includes(part) ? redirect(other.url + path) : undefined);
    expect(await lake.read(source)).toMatch(/^RedirectRefused.*to another origin/);
  }
  catalog.intercept = ({ path }) => (path.startsWith("/old/") ? redirect(path.replace("/old/", "/api/")) : undefined);
  expect(await lake.read({ ...source, catalog: { ...catalog.spec, url: `${catalog.url}/old` } })).toEqual(ids);

  editTables((body) => Object.assign(body, { config: { "s3.endpoint": other.url }, "storage-credentials": [] }));
  expect(await lake.read({ ...source, s3: lake.ownS3 })).toEqual(ids);
  expect(await lake.read(source), "the machine's keys, at the machine's endpoint").toMatch(/^StorageDenied/);
  // With no endpoint of the machine's, the name alone is resolved, so that no request could leave for Amazon.
  vi.stubEnv("AWS_ENDPOINT_URL_S3", undefined);
  await expect((await lake.open(source).source.root()).resolve()).rejects.toThrow("Set source.s3.endpoint");
  expect(reached).toEqual([]);
});

test("throttling and outages are waited for, with status saying so, up to the stall timeout", async () => {
  const { lake, catalog, rows, source } = await withRest();
  const [reasons, times] = [new Set(), []];
  const throttled = { ...restError(429, "TooManyRequests"), headers: { "retry-after": "1" } };
  const faults = { CatalogThrottled: throttled, CatalogUnavailable: restError(503, "ServiceUnavailableException") };
  catalog.intercept = (call) => {
    if (!isLoadTable(call)) return undefined;
    times.push(Date.now());
    const fault = Object.entries(faults).find(([reason]) => !reasons.has(reason))?.[1];
    return fault ?? (reasons.size === 2 && reasons.add("reset") ? "reset" : undefined);
  };
  const show = ({ reason, message }) =>
    reason in faults && message.startsWith("Waiting: The catalog") && reasons.add(reason);
  expect(await lake.load(source, { show })).toMatchObject({ phase: "Succeeded" });
  expect([reasons.size, times[1] - times[0] >= 1000]).toEqual([3, true]);
  expect(await lake.documents()).toEqual(rows);

  catalog.intercept = () => ({ ...throttled, headers: { "retry-after": "86400" } });
  expect(await lake.read(source, { failures: { stallTimeout: "1s" } })).toMatch(/^Stalled.*The catalog at/);
});

test("the catalog is reached through the environment's proxy, and behind a private CA", async () => {
  const { lake, catalog, ids, source } = await withRest();
  const { ca, front } = await privateCa("DNS:catalog.test", "IP:127.0.0.1");
  const port = await front(portOf(catalog.url));
  lake.secrets.ca = { "ca.crt": ca };
  const read = (url, caSecretName = undefined) =>
    lake.read({ ...source, catalog: { ...catalog.spec, url: `${url}/api`, caSecretName } });
  expect(await read(`https://127.0.0.1:${port}`)).toMatch(/^CertificateUntrusted.*catalog\.caSecretName/);
  expect(await read(`https://127.0.0.1:${port}`, "ca")).toEqual(ids);
  expect(await read(catalog.url.replace("http:", "https:"))).toMatch(/does not speak TLS/);

  const proxy = await startForwardProxy({ "catalog.test:443": port, "catalog.test:80": portOf(catalog.url) });
  for (const name of ["http_proxy", "https_proxy"]) vi.stubEnv(name, proxy.url);
  vi.stubEnv("no_proxy", "localhost");
  expect(await read("https://catalog.test", "ca")).toEqual(ids);
  expect(await read("http://catalog.test")).toEqual(ids);
  expect(new Set(proxy.seen)).toEqual(
    new Set(["CONNECT catalog.test:443", "POST catalog.test:80", "GET catalog.test:80"]),
  );
});
