import { writeFileSync } from "node:fs";
import { join } from "node:path";
import build from "../../testbed/build.ts";
import { startElasticsearch } from "../../testbed/elasticsearch.ts";
import { currentCluster, installChart } from "../../testbed/kubernetes/cluster.ts";
import { startS3 } from "../../testbed/s3.ts";
import { writeSampleTable } from "../../testbed/sample-table.ts";

const TABLES = {
  medium: { rows: 8000 },
  small: { rows: 500 },
  flawed: { rows: 1000, bad: 12 },
};
const LARGE_TABLE = { large: { rows: 200_000 } };

async function writeTables(s3, tables) {
  for (const [name, size] of Object.entries(tables)) {
    const rows = await writeSampleTable(join(s3.folder, "lake", name), size);
    writeFileSync(join(s3.folder, "..", `${name}.json`), JSON.stringify([...rows]));
  }
}

/** What every project needs. */
async function startCommon(host, s3, operator) {
  const values = {
    defaultStore: { uri: "s3://ops/indexload", s3: { endpoint: s3.endpoint, secretName: "lake" } },
    loads: { serviceAccounts: ["default", "loader"], keepSucceededSeconds: 45 },
  };
  const [plain] = await Promise.all([
    startElasticsearch({ major: 9, host }),
    installChart({ ...values, operator }),
    writeTables(s3, TABLES),
  ]);
  return {
    provided: {
      values,
      elasticsearch: { url: plain.url },
      s3: { endpoint: s3.endpoint, folder: s3.folder, env: s3.env },
    },
    servers: [s3, plain],
  };
}

/** What only the tests in shared/ need. */
async function startForShared(host, s3) {
  const [secure] = await Promise.all([
    startElasticsearch({ major: 8, host, secure: true, roles: { outsider: { cluster: ["monitor"] } } }),
    writeTables(s3, LARGE_TABLE),
    build(),
  ]);
  return { provided: { secureElasticsearch: { url: secure.url, ca: secure.ca } }, servers: [secure] };
}

/** Starts the servers that pods can reach, writes the tables and installs the chart, once for all the e2e projects. */
export default async function setup({ name, provide }) {
  const { host } = currentCluster();
  globalThis.e2eS3 ??= await startS3({ host });
  const isShared = name === "e2e";
  // The shared tests' pods can hold up the API server for longer than the default Lease. The operator would then stop,
  // and list everything again.
  globalThis.e2eCommon ??= startCommon(host, globalThis.e2eS3, isShared ? { leaseSeconds: 60 } : {});
  const parts = await Promise.all([
    globalThis.e2eCommon,
    ...(isShared ? [startForShared(host, globalThis.e2eS3)] : []),
  ]);
  provide("testbed", Object.assign({}, ...parts.map(({ provided }) => provided)));
  // The first project to be torn down takes the common servers.
  return () => Promise.all(parts.flatMap(({ servers }) => servers.splice(0)).map((server) => server.stop()));
}
