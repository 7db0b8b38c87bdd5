import { expect, test } from "vitest";
import { indexLoadSpec, runIdentity } from "../indexload.ts";
import { partsOf, tableName } from "./catalog.ts";
import { sourceSpec } from "./source.ts";

const catalog = { type: "rest", url: "https://catalog.test" };
const named = (more) => ({ table: "sales.orders", catalog: { ...catalog, ...more } });

test.each([
  ["main.sales.orders", ["main", "sales", "orders"]],
  ["`a.b`.`c``d`", ["a.b", "c`d"]],
  ['it\'s a/b."c"', ["it's a/b", '"c"']],
  ...["orders", "a..b", "a.", "a.`b", "a.b`c`", "a.``", "a.b\x1fc"].map((name) => [name, undefined]),
])("the name %j has the parts %j", (name, parts) => {
  expect(tableName.safeParse(name).success ? partsOf(name) : undefined).toEqual(parts);
});

test.each([
  [{}, "uri"],
  [{ uri: "a", ...named() }, "uri"],
  [{ table: "a.b" }, "catalog"],
  [{ uri: "a", catalog }, "catalog"],
  [{ ...named(), waitFor: "_SUCCESS" }, "waitFor"],
  [named({ url: undefined }), "catalog.url"],
  [named({ url: "https://user:password@catalog.test" }), "catalog.url"],
  [named({ type: "unity", warehouse: "lake" }), "catalog.warehouse"],
  [named({ region: "eu-west-1" }), "catalog.type"],
  [named({ type: "glue", oauth: {} }), "catalog.type"],
])("the source %j is refused for its %s", (source, path) => {
  expect(sourceSpec.safeParse(source).error.issues.map((issue) => issue.path.join("."))).toEqual([path]);
});

test("another catalog starts a new run, and another login does not", () => {
  const identityOf = (source) =>
    runIdentity(indexLoadSpec.parse({ source, target: { urls: ["http://es"], index: "a" } }));
  const login = { secretName: "a", caSecretName: "b", oauth: { scope: "c" }, ownCredentials: true };
  expect(identityOf(named(login))).toBe(identityOf(named()));
  const others = [{}, { warehouse: "a" }, { url: "https://other.test" }, { type: "unity" }, { type: "glue" }];
  others.push({ type: "glue", region: "eu-west-1" }, { type: "glue", id: "1" });
  expect(new Set(others.map(named).map(identityOf)).size).toBe(others.length);
});
