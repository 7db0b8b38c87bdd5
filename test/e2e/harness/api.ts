import { KubeApi } from "../../../operator/runtime/api.ts";
import { kubectl } from "../../testbed/kubernetes/cluster.ts";

// Importing client-node, only to read the kubeconfig, would take each test file more than a second of CPU.
const { clusters, users } = JSON.parse(await kubectl(["config", "view", "--raw", "--flatten", "--minify", "-o=json"]));
const [[{ cluster }], [{ user }]] = [clusters, users];
const decoded = (text) => text && Buffer.from(text, "base64").toString();
const tls = {
  ca: decoded(cluster["certificate-authority-data"]),
  cert: decoded(user["client-certificate-data"]),
  key: decoded(user["client-key-data"]),
};

/** For polling, where starting kubectl each time would take the CPU that the pods need. */
export const api = new KubeApi({
  getCurrentCluster: () => cluster,
  async applyToHTTPSOptions(options) {
    Object.assign(options, tls);
    if (user.token) options.headers.authorization = `Bearer ${user.token}`;
  },
});

/**
 * Gives a resource as it is now or was a moment ago, but never as it was before this call. It uses a watch, since twenty
 * tests that each ask twice a second would take more of the API server's CPU than all that they test.
 */
export function follow(resource) {
  const { name, namespace } = resource.metadata;
  const stop = new AbortController();
  let [watching, latest] = [false, undefined];
  async function watch() {
    watching = true;
    try {
      const events = api
        .withSignal(stop.signal)
        .watch(resource.kind, namespace, { fieldSelector: `metadata.name=${name}` });
      for await (const { type, object } of events) {
        if (type !== "BOOKMARK") latest = type === "DELETED" ? undefined : object;
      }
    } catch {
      // The next `get` asks the server itself, and so meets any error that lasts.
    }
    [watching, latest] = [false, undefined];
  }
  return {
    get() {
      if (!watching) watch();
      return latest ?? api.get(resource);
    },
    stop: () => stop.abort(),
  };
}
