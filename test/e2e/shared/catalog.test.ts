import { join } from "node:path";
import { startRestCatalog } from "../../testbed/catalogs/rest.ts";
import { startSessions } from "../../testbed/catalogs/sessions.ts";
import { icebergUrl } from "../../testbed/iceberg.ts";
import { icebergTable } from "../../testbed/iceberg-table.ts";
import { indexClient } from "../../testbed/index-client.ts";
import { currentCluster } from "../../testbed/kubernetes/cluster.ts";
import { secret, test, testbed } from "../harness/namespace.ts";

test("pods load an Iceberg table by its name, each with credentials that the catalog vends to it", async ({
  namespace,
  expect,
  onTestFinished,
}) => {
  const { host } = currentCluster();
  const sessions = await startSessions(testbed.s3, { host });
  const catalog = await startRestCatalog(await icebergUrl(), sessions, { host });
  onTestFinished(() => Promise.all([sessions.stop(), catalog.stop()]));
  const path = `lake/${namespace.name}`;
  const table = icebergTable({ name: "sales.orders", location: `s3://${path}`, folder: join(testbed.s3.folder, path) });
  const { rows } = await table.change(
    { op: "create", columns: { id: "long" }, rows: Array.from({ length: 100 }, (_, id) => ({ id })) },
    { op: "positionDelete", where: { id: [3, 5] } },
  );

  const load = namespace.load("", { document: { jsonField: undefined }, target: { mappings: undefined } });
  load.spec.source = { table: table.name, catalog: catalog.spec };
  const both = { ...load, spec: { ...load.spec, source: { ...load.spec.source, uri: table.location } } };
  await expect(namespace.apply(both)).rejects.toThrow("but not both");
  await namespace.apply(secret("catalog", catalog.login.clientKeys), load);

  const finished = await namespace.finished(load);
  expect(finished.status).toMatchObject({
    phase: "Succeeded",
    rows: { indexed: 98 },
    validation: { result: "Passed" },
  });
  const documents = await indexClient(testbed.elasticsearch.url).documents(namespace.name);
  expect(documents).toEqual(new Map(rows.map((row) => [String(row.id), row])));
  expect([sessions.keysSeen.size, sessions.refusals], "the driver's and the worker's").toEqual([2, []]);

  const written = await Promise.all([
    namespace.kubectl(["get", "il,configmaps,jobs,events", "--output=json"]),
    namespace.kubectl(["logs", "--selector=app.kubernetes.io/name=indexload", "--tail=-1", "--ignore-errors"]),
  ]);
  const secrets = [...sessions.secrets(), ...catalog.login.secrets()];
  expect(secrets.filter((each) => written.join().includes(each))).toEqual([]);
});
