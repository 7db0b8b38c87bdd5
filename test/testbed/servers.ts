import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CACHE } from "./cache.ts";
import { startAzure, startGcs } from "./clouds.ts";
import { startElasticsearch } from "./elasticsearch.ts";
import { startIceberg } from "./iceberg.ts";
import { startS3 } from "./s3.ts";

const RUNNING = join(CACHE, "running-servers.json");
const STARTERS = {
  es8: () => startElasticsearch({ major: 8 }),
  es9: () => startElasticsearch({ major: 9 }),
  s3: () => startS3(),
  azure: () => startAzure(),
  gcs: () => startGcs(),
  iceberg: () => startIceberg(),
};

async function startServers() {
  const names = process.env.SERVERS?.split(",").filter(Boolean) ?? Object.keys(STARTERS);
  const servers = await Promise.all(names.map((name) => STARTERS[name]()));
  const addresses = servers.map(({ url, endpoint, folder, env }, at) => [names[at], url ?? { endpoint, folder, env }]);
  return { addresses, stop: () => Promise.all(servers.map((server) => server.stop())) };
}

/**
 * The integration tests' shared servers: `inject("es8")` and `inject("es9")` give URLs, and `inject("s3")` gives
 * `{endpoint, folder, env}` with the buckets lake and ops. `azure` and `gcs` have the same buckets, and no folder.
 * SERVERS=s3,es8 starts only those, for a quicker run, and
 * SERVERS=running uses the ones that `make servers` keeps.
 */
export default async function setup({ provide }) {
  const { addresses, stop = undefined } =
    process.env.SERVERS === "running" ? JSON.parse(readFileSync(RUNNING, "utf8")) : await startServers();
  for (const [name, address] of addresses) provide(name, address);
  // Without it, each test file that writes an Iceberg table starts a server of its own.
  process.env.TESTBED_ICEBERG_URL ??= Object.fromEntries(addresses).iceberg ?? "";
  return stop;
}

if (import.meta.main) {
  const { addresses, stop } = await startServers();
  writeFileSync(RUNNING, JSON.stringify({ addresses }));
  console.log("The servers are up. Run tests with SERVERS=running, and end this with Ctrl-C.");
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stop().finally(() => rmSync(RUNNING)));
}
