import { copyFileSync, existsSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { BIN, cached, needPackages, stateFolder } from "../cache.ts";
import { run, startServer } from "../process.ts";
import { until } from "../wait.ts";
import { copyProductFiles, packImage, ROOT, readDockerfile } from "./image.ts";

/** Installs what runs the native cluster's containers. */
export async function installRuntime() {
  if (process.platform !== "linux" || process.getuid() !== 0) {
    throw new Error("The cluster needs either Docker with kind, or root on Linux.");
  }
  await needPackages({
    containerd: "containerd",
    runc: "runc",
    "containernetworking-plugins": "/usr/lib/cni/bridge",
    "busybox-static": "/usr/share/doc/busybox-static",
    iproute2: "ip",
    openssl: "openssl",
  });
}

/** Starts a cluster from Kubernetes' own binaries. It needs root, and no Docker. */
export async function startNativeCluster() {
  const state = stateFolder("k8s");
  const unshare = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"];
  const server = await startServer("Kubernetes", [...unshare, join(import.meta.dirname, "native.sh"), state], {
    env: { ...process.env, PATH: `${BIN}:${process.env.PATH}`, HOME: state },
    log: join(state, "output.log"),
    ready: () => existsSync(join(state, "ready")),
  });
  await importImage(state, "testbed/pause:1", { Entrypoint: ["/busybox", "sleep", "inf"], User: "65535" }, (root) =>
    copyFileSync("/bin/busybox", join(root, "busybox")),
  );
  return {
    info: { type: "native", state, host: "10.88.0.1", kubeconfig: join(state, "kubeconfig") },
    commandPrefix: ["nsenter", `--target=${server.pid}`, "--net"],
    async stop() {
      await server.stop();
      rmSync(state, { recursive: true, force: true, maxRetries: 20 });
    },
  };
}

export async function loadNativeImage({ state }, name, source) {
  const pack = (use) => packImage(name, readDockerfile(source).config, (root) => copyProductFiles(root, source), use);
  if (source === ROOT) return pack((archive) => importArchive(state, archive));
  // A release never changes, so its image is packed once and kept beside it.
  const kept = join(source, "image.tar");
  await cached(`the image ${name}`, kept, () => pack((archive) => renameSync(archive, kept)));
  return importArchive(state, kept);
}

export async function restartApiServer({ state }) {
  rmSync(join(state, "ready"));
  await until("the API server to be back", () => existsSync(join(state, "ready")), { seconds: 300 });
}

function importImage(state, name, config, copyFiles) {
  return packImage(name, config, copyFiles, (archive) => importArchive(state, archive));
}

export function importArchive(state, archive) {
  const ctr = ["--address", join(state, "containerd.sock"), "--namespace", "k8s.io"];
  return run("ctr", [...ctr, "images", "import", archive]);
}
