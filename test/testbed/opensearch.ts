import { cpSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { CACHE, cached, memoryStateFolder, needPackages, stateFolder } from "./cache.ts";
import { findJdk, maven, TEST_JVM_OPTIONS } from "./java.ts";
import { freePort, run, startServer } from "./process.ts";

const VERSION = "3.5.0";
const HOME = join(CACHE, `opensearch-${VERSION}`);

async function install() {
  await needPackages({ unzip: "unzip" });
  const folder = stateFolder("opensearch-zip");
  const artifact = `org.opensearch.distribution.integ-test-zip:opensearch:${VERSION}:zip`;
  await maven("copy", [`-Dartifact=${artifact}`, "-DoutputDirectory=."], folder);
  await maven(
    "copy",
    [`-Dartifact=org.opensearch.plugin:opensearch-knn:${VERSION}.0:zip`, "-DoutputDirectory=."],
    folder,
  );
  // That module would download its databases.
  await run("unzip", ["-q", `opensearch-${VERSION}.zip`, "-x", "*/modules/ingest-geoip/*"], { cwd: folder });
  const plugin = `opensearch-${VERSION}/plugins/opensearch-knn`;
  await run("unzip", ["-q", `opensearch-knn-${VERSION}.0.zip`, "-d", plugin], { cwd: folder });
  if (process.getuid() === 0) await run("chown", ["-R", "nobody", folder]);
  renameSync(join(folder, `opensearch-${VERSION}`), HOME);
  rmSync(folder, { recursive: true });
}

/** Starts one real OpenSearch node, with ingest processors, scripts, data streams and k-NN, but no security plugin. */
export async function startOpenSearch() {
  await cached("OpenSearch", HOME, install);
  const state = memoryStateFolder("opensearch");
  const port = await freePort();
  cpSync(join(HOME, "config"), join(state, "config"), { recursive: true });
  mkdirSync(join(state, "tmp"));
  if (process.getuid() === 0) await run("chown", ["-R", "nobody", state]);
  const settings = {
    "discovery.type": "single-node",
    "network.host": "127.0.0.1",
    "http.port": port,
    "transport.port": 0,
    "path.data": join(state, "data"),
    "path.logs": join(state, "logs"),
    "cluster.routing.allocation.disk.threshold_enabled": false,
  };
  const url = `http://127.0.0.1:${port}`;
  const argv = ["bin/opensearch", ...Object.entries(settings).map(([key, value]) => `-E${key}=${value}`)];
  const server = await startServer("OpenSearch", argv, {
    cwd: HOME,
    env: {
      ...process.env,
      HOME: state,
      OPENSEARCH_JAVA_HOME: findJdk(21),
      OPENSEARCH_PATH_CONF: join(state, "config"),
      OPENSEARCH_TMPDIR: join(state, "tmp"),
      OPENSEARCH_JAVA_OPTS: ["-Xms512m", "-Xmx512m", "-XX:TieredStopAtLevel=1", ...TEST_JVM_OPTIONS].join(" "),
    },
    user: "nobody",
    log: join(state, "output.log"),
    ready: async () => (await fetch(`${url}/_cluster/health?wait_for_status=yellow&timeout=2s`)).ok,
  });
  return {
    url,
    async stop() {
      await server.stop();
      rmSync(state, { recursive: true, force: true, maxRetries: 10 });
    },
  };
}
