import { globSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { AZURE_ACCOUNT, azureSas, azureService, gcsBucket, startAzure, startGcs } from "../../testbed/clouds.ts";
import { currentCluster } from "../../testbed/kubernetes/cluster.ts";
import { mismatchedIds } from "../harness/elasticsearch.ts";
import { secret, test, testbed } from "../harness/namespace.ts";

test.concurrent("kubectl apply loads a Delta table from Azure with a SAS, with the store on GCS", async ({
  namespace,
  expect,
  onTestFinished,
}) => {
  const { host } = currentCluster();
  const [azure, gcs] = await Promise.all([startAzure({ host }), startGcs({ host })]);
  const lake = (await azureService(azure.endpoint)).getContainerClient("lake");
  const table = join(testbed.s3.folder, "lake/small");
  for (const name of globSync("**", { cwd: table }).filter((each) => statSync(join(table, each)).isFile()))
    await lake.getBlockBlobClient(`small/${name}`).uploadData(readFileSync(join(table, name)));

  const load = namespace.load("small", {
    source: {
      uri: `abfss://lake@${AZURE_ACCOUNT}.dfs.core.windows.net/small`,
      s3: undefined,
      azure: { endpoint: azure.endpoint, secretName: "azure" },
    },
    store: { uri: "gs://ops/indexload", gcs: { endpoint: gcs.endpoint, anonymous: true } },
  });
  onTestFinished(() => Promise.all([azure.stop(), gcs.stop()]));
  const sas = await azureSas("lake", { permissions: "rl" });
  await namespace.apply(secret("azure", { AZURE_STORAGE_SAS_TOKEN: sas }), load);

  const { status } = await namespace.finished(load);
  expect(status).toMatchObject({ phase: "Succeeded", validation: { result: "Passed" } });
  expect(await mismatchedIds(namespace.name, "small")).toEqual([]);
  const [stored] = await (await gcsBucket(gcs.endpoint, "ops")).getFiles();
  expect(stored.map(({ name }) => name)).toContainEqual(expect.stringMatching(/checkpoints\/0\.done\.json$/));
});
