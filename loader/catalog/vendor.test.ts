import { setImmediate } from "node:timers/promises";
import { expect, test } from "vitest";
import { LoadError, TransientError } from "../errors.ts";
import { grantsIn } from "./rest-grants.ts";
import { renewingVendor } from "./vendor.ts";

const MINUTE = 60_000;
const FILE = "s3://lake/orders/data/1.parquet";

function vendorOf(lifeMs) {
  const state = { now: 0, asked: 0, error: undefined, answering: undefined };
  const ask = async () => {
    state.asked++;
    await state.answering;
    if (state.error) throw state.error;
    return [
      { prefix: "", credentials: { is: "s3", accessKeyId: state.asked, expiresAt: lifeMs && state.now + lifeMs } },
    ];
  };
  const vendor = renewingVendor(ask, () => state.now);
  const keyAt = async (now) => (await Object.assign(state, { now }).vendor.credentialsFor(FILE)).accessKeyId;
  return Object.assign(state, { vendor, keyAt });
}

test.each([
  ["an hour", 60 * MINUTE, 55 * MINUTE],
  ["two minutes", 2 * MINUTE, MINUTE],
  ["a time that has passed", -MINUTE, MINUTE],
])("credentials that last for %s are renewed in time", async (_, life, renewAt) => {
  const { keyAt } = vendorOf(life);
  expect([await keyAt(0), await keyAt(renewAt - 1), await keyAt(renewAt)]).toEqual([1, 1, 2]);
});

test("many requests that are refused at once cost one renewal", async () => {
  const { vendor, keyAt } = vendorOf(undefined);
  const first = await vendor.credentialsFor(FILE);
  expect(await keyAt(1000 * MINUTE)).toBe(1);
  vendor.refused(first);
  expect(await Promise.all([keyAt(0), keyAt(0)])).toEqual([2, 2]);
  vendor.refused(first);
  expect(await keyAt(0)).toBe(2);
});

test("credentials outlast an outage of the catalog until they expire, and not a refusal", async () => {
  const state = vendorOf(60 * MINUTE);
  await state.keyAt(0);
  state.error = new TransientError("CatalogUnavailable", "down");
  expect([await state.keyAt(56 * MINUTE), await state.keyAt(56 * MINUTE + 1), state.asked]).toEqual([1, 1, 2]);
  await expect(state.keyAt(60 * MINUTE)).rejects.toThrow("down");
  state.error = new LoadError("SourceChanged", "made again");
  await expect(state.keyAt(59 * MINUTE)).rejects.toThrow("made again");
});

test("a catalog that hangs holds up only the reads whose credentials have expired", async () => {
  const state = vendorOf(60 * MINUTE);
  await state.keyAt(0);
  const { promise, resolve } = Promise.withResolvers();
  state.answering = promise;
  expect([await state.keyAt(56 * MINUTE), await state.keyAt(59 * MINUTE), state.asked]).toEqual([1, 1, 2]);
  const waiting = state.keyAt(60 * MINUTE);
  await setImmediate();
  resolve();
  expect(await waiting).toBe(2);
});

const keys = (id) => ({ "s3.access-key-id": id, "s3.secret-access-key": "secret" });
const grants = grantsIn(
  {
    ...keys("table"),
    "s3.session-token": "of the table",
    "s3.endpoint": "https://s3.test",
    "adls.sas-token.one.dfs.core.windows.net": "?sig=1",
    "adls.sas-token-expires-at-ms.one.dfs.core.windows.net": "5",
    "adls.sas-token.two": "sig=2",
  },
  [
    { prefix: "s3a://lake/orders/", config: keys("orders") },
    { prefix: "s3://lake/orders/data", config: keys("data") },
    { prefix: "gs", config: { "gcs.oauth2.token": "google", "gcs.oauth2.token-expires-at": "7" } },
  ],
);

test.each([
  [FILE, { accessKeyId: "data", endpoint: "https://s3.test", sessionToken: undefined }],
  ["s3://lake/orders", { accessKeyId: "orders" }],
  ["s3://lake/orders-old/1.parquet", { accessKeyId: "table", sessionToken: "of the table" }],
  ["gs://lake/orders", { token: "google", expiresAt: 7 }],
  ["abfss://lake@one.dfs.core.windows.net/orders", { sasToken: "sig=1", expiresAt: 5 }],
  ["abfss://lake@two.dfs.core.windows.net/orders", { sasToken: "sig=2" }],
  ["abfss://lake@three.dfs.core.windows.net/orders", undefined],
  ["/lake/orders", undefined],
])("%s gets the credentials of its storage and its longest prefix", async (location, wanted) => {
  const credentials = await renewingVendor(async () => grants).credentialsFor(location);
  expect(credentials).toEqual(wanted && expect.objectContaining(wanted));
});
