// with-cluster.ts COMMAND...: starts a cluster with the product's image, runs the command, and removes the cluster.
// The command finds it through KUBECONFIG and cluster.ts. Run `bash` to get a shell for trying things by hand.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { BIN } from "../cache.ts";
import { loadImage } from "./cluster.ts";
import { ROOT } from "./image.ts";
import { installForCluster } from "./install.ts";
import { startKindCluster } from "./kind.ts";
import { startNativeCluster } from "./native.ts";

const type = await installForCluster();
// For Kubernetes' own programs and kubectl, which then spend memory in place of CPU.
process.env.GOGC ??= "400";
console.error(`Starting a ${type} Kubernetes cluster`);
const cluster = await (type === "kind" ? startKindCluster() : startNativeCluster());
try {
  await loadImage(cluster.info);
  const [command, ...args] = [...cluster.commandPrefix, ...process.argv.slice(2)];
  const env = {
    ...process.env,
    PATH: [join(ROOT, "node_modules/.bin"), BIN, process.env.PATH].join(":"),
    KUBECONFIG: cluster.info.kubeconfig,
    KUBECACHEDIR: join(cluster.info.state, "kubectl-cache"),
    INDEXLOAD_CLUSTER: JSON.stringify(cluster.info),
    AWS_EC2_METADATA_DISABLED: "true",
  };
  const child = spawn(command, args, { stdio: "inherit", env });
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => child.kill(signal));
  const [code] = await once(child, "exit");
  process.exitCode = code ?? 1;
} finally {
  await cluster.stop();
}
