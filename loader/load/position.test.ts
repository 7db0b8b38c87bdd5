import { expect, test } from "vitest";
import { indexLoadSpec } from "../../crds/indexload.ts";
import { findStart } from "./position.ts";

function startOf(azure, stored = undefined) {
  const source = { uri: "az://lake/orders", incremental: true, azure };
  const spec = indexLoadSpec.parse({ source, target: { urls: ["http://es:9200"], index: "orders" } });
  return findStart({ spec, files: { position: { read: async () => stored } }, target: async () => ({}) }, "now");
}

test("a position holds for its own Azure account, whatever the Secret, and not for another's container of that name", async () => {
  const stored = { subject: (await startOf({ account: "one" })).fresh.subject, source: {}, complete: true };
  expect((await startOf({ account: "one", secretName: "new" }, stored)).position).toBe(stored);
  expect((await startOf({ account: "two" }, stored)).position).toBeUndefined();
});
