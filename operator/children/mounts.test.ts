import { expect, test } from "vitest";
import { FakeCluster } from "../../test/testbed/kubernetes/fake-cluster.ts";

test("pods mount the CA of the source, the store and the snapshot", () => {
  const on = (name) => ({ uri: `s3://${name}/x`, s3: { caSecretName: `${name}-ca` } });
  const spec = { source: on("source"), store: on("store"), target: { index: "products", snapshot: on("snapshot") } };
  const cluster = new FakeCluster(spec).startLoading();
  for (const role of ["driver", "worker"]) {
    const { volumes } = cluster.job(role).spec.template.spec;
    expect(volumes.flatMap(({ secret }) => secret?.secretName ?? [])).toEqual(["store-ca", "snapshot-ca", "source-ca"]);
  }
});

test("only the driver mounts a lookup's Secrets, since workers read its copy in the store", () => {
  const source = { uri: "s3://other/sellers", s3: { secretName: "sellers", caSecretName: "sellers-ca" } };
  const lookups = [{ name: "seller", source, key: "id", match: "seller_id" }];
  const cluster = new FakeCluster({ transform: { lookups } }).startLoading();
  const secretsOf = (role) =>
    cluster.job(role).spec.template.spec.volumes.flatMap(({ secret }) => secret?.secretName ?? []);
  expect(secretsOf("driver")).toEqual(expect.arrayContaining(["sellers", "sellers-ca"]));
  expect(secretsOf("worker")).not.toContain("sellers");
});

test.each([
  [{ index: "products" }, []],
  [{ index: undefined, indexPerRow: "products-{tenant}" }, ["lake", "sellers"]],
])("the driver of a replay into %j mounts the sources' Secrets %j", (target, expected) => {
  const on = (secretName) => ({ uri: `s3://${secretName}/x`, s3: { secretName } });
  const lookups = [{ name: "seller", source: on("sellers"), key: "id", match: "seller_id" }];
  const spec = { source: on("lake"), transform: { lookups }, target: { urls: ["http://es:9200"], ...target } };
  const replay = new FakeCluster({}, "ReplayJob");
  replay.load = new FakeCluster(spec).finish("Succeeded").resource;
  const { volumes } = replay.startLoading().job("driver").spec.template.spec;
  const secrets = volumes.flatMap(({ secret }) => secret?.secretName ?? []);
  expect(secrets.filter((name) => ["lake", "sellers"].includes(name))).toEqual(expected);
});

test.each([
  [{}, {}, ["catalog", "catalog-ca"]],
  [{ type: "glue" }, {}, []],
  [{ ownCredentials: true }, {}, []],
  [{}, { secretName: "lake" }, []],
])("with the catalog %j and s3 %j, workers mount its Secrets %j", (more, s3, expected) => {
  const catalog = { type: "rest", url: "https://catalog", secretName: "catalog", caSecretName: "catalog-ca", ...more };
  const cluster = new FakeCluster({ source: { table: "sales.orders", catalog, s3 } }).startLoading();
  const secretsOf = (role) =>
    cluster.job(role).spec.template.spec.volumes.flatMap(({ secret }) => secret?.secretName.match(/^catalog.*/) ?? []);
  expect([secretsOf("driver"), secretsOf("worker")]).toEqual([["catalog", "catalog-ca"], expected]);
});

test("pods mount the Secrets of Azure and GCS", () => {
  const source = { uri: "abfss://lake@acme.dfs.core.windows.net/x", azure: { secretName: "azure" } };
  const cluster = new FakeCluster({ source, store: { uri: "gs://ops", gcs: { secretName: "google" } } }).startLoading();
  for (const role of ["driver", "worker"]) {
    const { volumes } = cluster.job(role).spec.template.spec;
    expect(volumes.flatMap(({ secret }) => secret?.secretName ?? [])).toEqual(["google", "azure"]);
  }
});
