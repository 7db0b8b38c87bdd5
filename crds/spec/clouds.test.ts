import { expect, test } from "vitest";
import { indexLoadSpec, runIdentity } from "../indexload.ts";

const specOf = (source) => ({ source, target: { urls: ["http://es:9200"], index: "products" } });
const identityOf = (source) => runIdentity(indexLoadSpec.parse(specOf(source)));

test.each([
  ["az://lake/a?/*@b", true],
  ["gs://lake", true],
  ["abfss://lake@acme.dfs.core.windows.net", true],
  ["abfss://My_Workspace@onelake.dfs.fabric.microsoft.com/a", true],
  ["abfss://lake/a", false],
  ["abfss://lake:hidden@acme.dfs.core.windows.net/a", false],
  ["abfss://lake@hidden@acme.dfs.core.windows.net/a", false],
  ["abfss://lake@acme.dfs.core.windows.net?sig=hidden", false],
  ["abfss://lake@acme.dfs.core.windows.net/a?sv=1&sig=hidden", false],
  ["az://hidden@lake/a", false],
  ["gs://lake/a?X-Goog-Signature=hidden", false],
  ["https://acme.blob.core.windows.net/lake?sig=hidden", false],
])("the URI %s is accepted: %s", (uri, accepted) => {
  const { success, error } = indexLoadSpec.safeParse(specOf({ uri }));
  expect([success, error?.message.includes("hidden") ?? false]).toEqual([accepted, false]);
});

test.each([
  { waitFor: "az://lake/_SUCCESS?sig=hidden" },
  { azure: { endpoint: "https://acme.blob.core.windows.net/?sig=hidden" } },
  { gcs: { endpoint: "https://user:hidden@gcs.test" } },
  { azure: { anonymous: true, secretName: "a" } },
])("%j is refused", (fields) => {
  expect(indexLoadSpec.safeParse(specOf({ uri: "az://lake", ...fields })).success).toBe(false);
});

test("containers of one name in two accounts are two sources, whatever credentials reach them", () => {
  const places = [
    { azure: { account: "one" } },
    { azure: { account: "two" } },
    { azure: { endpoint: "http://a.test" } },
    { azure: { secretName: "one" } },
    { azure: { secretName: "two" } },
    { uri: "gs://lake" },
    { uri: "gs://lake", gcs: { endpoint: "http://a.test" } },
  ];
  const identities = places.map((place) => identityOf({ uri: "az://lake", ...place }));
  expect(new Set(identities).size).toBe(places.length);
  expect(identityOf({ uri: "az://lake", azure: { account: "one", secretName: "new" } })).toBe(identities[0]);
  expect(identityOf({ uri: "gs://lake", gcs: { secretName: "new" } })).toBe(identities[5]);
});
