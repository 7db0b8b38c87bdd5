import { renameSync } from "node:fs";
import { join } from "node:path";
import { BIN, cached, hasCommand } from "./cache.ts";
import { run } from "./process.ts";

async function build(folder, ldflags) {
  if (!hasCommand("go")) throw new Error("Install Go 1.26 or later: the testbed builds its servers from Go modules.");
  await run("go", ["install", `-ldflags=-s -w ${ldflags}`, "tool"], {
    cwd: join(import.meta.dirname, "go", folder),
    env: { ...process.env, CGO_ENABLED: "0", GOBIN: BIN },
  });
}

/** Puts helm and versitygw in BIN. About 4 minutes on first use. */
export async function installTools() {
  for (const tool of ["helm", "versitygw"])
    await cached("Helm and the S3 server", join(BIN, tool), () => build("tools", ""));
}

/** Puts fake-gcs-server in BIN. About 2 minutes on first use. */
export function installGcs() {
  return cached("the GCS emulator", join(BIN, "fake-gcs-server"), () => build("gcs", ""));
}

/** Puts etcd, kubectl, the kubelet and the control plane in BIN. About 12 minutes on first use. */
export function installKubernetes() {
  return cached("Kubernetes", join(BIN, "etcd"), async () => {
    const version = "k8s.io/component-base/version";
    await build("kubernetes", `-X ${version}.gitVersion=v1.37.2 -X ${version}.gitMajor=1 -X ${version}.gitMinor=37`);
    renameSync(join(BIN, "server"), join(BIN, "etcd"));
  });
}
