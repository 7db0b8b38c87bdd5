import { expect, test } from "vitest";
import { startUnity } from "../../testbed/catalogs/unity.ts";
import { AZURE_ACCOUNT, azureSas } from "../../testbed/clouds.ts";
import { changeTable } from "../../testbed/table-writer.ts";
import { placeIn, upload } from "../cloud-places.ts";
import { idsOf, openLake, rowsFrom, stopAtEnd } from "./lake.ts";

test("tables in Azure and GCS are read with what the catalog vends, renewed when it is refused", async () => {
  const lake = await openLake();
  const unity = stopAtEnd(await startUnity(lake.sessions));
  lake.secrets.catalog = unity.login.tokenKeys;
  const { folder } = lake.place("orders");
  const { rows } = await changeTable(folder, { op: "create", feed: false, rows: rowsFrom(0, 5) });
  const source = { table: "main.sales.orders", catalog: unity.spec };
  /** Gives the first answer once, and the second from then on. */
  const vend = (...answers) => {
    unity.intercept = ({ path }) =>
      path.endsWith("credentials")
        ? { status: 200, body: answers.length > 1 ? answers.shift() : answers[0] }
        : undefined;
  };

  // Only the table's location names the account, and a worker has that from the store.
  const azure = await placeIn("azure");
  await upload(folder, azure.uri);
  const inAccount = (domain) => azure.uri.replace("az://lake", `abfss://lake@${AZURE_ACCOUNT}.dfs.${domain}`);
  unity.create(source.table, inAccount("core.windows.net"));
  const tokens = [await azureSas("lake", { seconds: -60 }), await azureSas("lake", { permissions: "rl" })];
  vend(...tokens.map((sas_token) => ({ azure_user_delegation_sas: { sas_token } })));
  const status = await lake.load({ ...source, azure: { endpoint: azure.azure.endpoint } });
  expect(status, status.message).toMatchObject({ phase: "Succeeded" });
  expect(await lake.documents()).toEqual(rows);
  vend({ azure_user_delegation_sas: { sas_token: tokens[0] } });
  const refused = /^StorageDenied.*the credentials that the catalog vends/;
  expect(await lake.read({ ...source, azure: { endpoint: azure.azure.endpoint } })).toMatch(refused);
  unity.create(source.table, inAccount("other.test"));
  await expect((await lake.open(source).source.root()).resolve()).rejects.toThrow("other.test, which is not Azure's");

  const gcs = await placeIn("gcs", {
    intercept: ({ headers }) => (headers.authorization === "Bearer new-google-token" ? undefined : { status: 401 }),
  });
  await upload(folder, gcs.uri);
  unity.create(source.table, gcs.uri);
  vend(...["old-google-token", "new-google-token"].map((oauth_token) => ({ gcp_oauth_token: { oauth_token } })));
  expect(await lake.read({ ...source, gcs: { endpoint: gcs.gcs.endpoint } })).toEqual(idsOf(rows));
  vend({ gcp_oauth_token: { oauth_token: "old-google-token" } });
  expect(await lake.read({ ...source, gcs: { endpoint: gcs.gcs.endpoint } })).toMatch(refused);
  lake.expectNoneWritten(["google-token", ...tokens.map((token) => /sig=([^&]+)/.exec(token)[1])]);
});
