import { needPackages } from "../cache.ts";
import { installAzure } from "../clouds.ts";
import { installElasticsearch } from "../elasticsearch-install.ts";
import { installGcs, installKubernetes, installTools } from "../go.ts";
import { installIceberg } from "../iceberg.ts";
import { installPython } from "../python.ts";
import { installRelease, RELEASES } from "../release.ts";
import { isDockerRunning } from "./kind.ts";
import { installRuntime } from "./native.ts";

/**
 * Installs everything that a cluster and its tests need, since the native cluster's network has no route out. Gives the
 * type of cluster that this machine gets.
 */
export async function installForCluster() {
  await needPackages({ curl: "curl", openssl: "openssl", prometheus: "promtool", "lua5.1": "lua5.1" });
  await installTools();
  await installPython();
  await installAzure();
  await installGcs();
  await installIceberg();
  for (const major of [8, 9]) await installElasticsearch(major);
  for (const release of RELEASES) await installRelease(release);

  const type = process.env.INDEXLOAD_CLUSTER_TYPE ?? (isDockerRunning() ? "kind" : "native");
  if (type === "native") {
    await installRuntime();
    await installKubernetes();
  }
  return type;
}

if (import.meta.main) await installForCluster();
