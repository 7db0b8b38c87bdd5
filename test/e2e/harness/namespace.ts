import { randomBytes } from "node:crypto";
import { test as base, inject } from "vitest";
import { API_VERSION } from "../../../crds/names.ts";
import { kubectl } from "../../testbed/kubernetes/cluster.ts";
import { SAMPLE_MAPPINGS } from "../../testbed/sample-table.ts";
import { until } from "../../testbed/wait.ts";
import { api, follow } from "./api.ts";
import { startBlockingProxy } from "./blocking-proxy.ts";

export { api };
export const testbed = inject("testbed");

export const eventually = (what, probe) => until(what, probe, { seconds: 600, everyMs: 500 });

export const secret = (name, stringData) => ({ apiVersion: "v1", kind: "Secret", metadata: { name }, stringData });

/** One test's namespace, under the restricted Pod Security level. Its name is also the test's index. */
export class TestNamespace {
  name = `test-${randomBytes(4).toString("hex")}`;
  proxies = [];

  async create() {
    const labels = { "pod-security.kubernetes.io/enforce": "restricted" };
    await this.apply(
      { apiVersion: "v1", kind: "Namespace", metadata: { name: this.name, labels } },
      secret("lake", testbed.s3.env),
    );
    return this;
  }

  kubectl(args, input = "") {
    return kubectl(["--namespace", this.name, ...args], input);
  }

  /** Not as a List, which kubectl would validate by itself, after parsing the schemas of every kind. */
  apply(...items) {
    return this.kubectl(["apply", "-f", "-"], items.map((item) => JSON.stringify(item)).join("\n"));
  }

  /** An IndexLoad of one of setup.ts's tables. The other options are merged into its spec. */
  load(table, { name = "products", source = {}, document = {}, target = {}, ...spec } = {}) {
    return {
      apiVersion: API_VERSION,
      kind: "IndexLoad",
      metadata: { name, namespace: this.name },
      spec: {
        source: { uri: `s3://lake/${table}`, s3: { endpoint: testbed.s3.endpoint, secretName: "lake" }, ...source },
        document: { idField: "id", jsonField: "json", ...document },
        target: { urls: [testbed.elasticsearch.url], index: this.name, mappings: SAMPLE_MAPPINGS, ...target },
        ...spec,
      },
    };
  }

  /** Applies a load of two workers and small blocks, and waits until its proxy blocks it part of the way through. */
  async blockedLoad({ target = {}, intercept = undefined, ...spec } = {}) {
    const proxy = await this.blockingProxy(3000, intercept);
    const throughput = { minWorkers: 2, maxWorkers: 2, maxDocsPerSecond: 1000 };
    const load = this.load("medium", { throughput, ...spec, target: { urls: [proxy.url], ...target } });
    await this.apply(load);
    await this.until(load, "rows to be indexed", ({ rows }) => rows?.indexed > 0 && proxy.blocking);
    return { load, proxy };
  }

  async blockingProxy(limit, intercept = undefined) {
    this.proxies.push(await startBlockingProxy(testbed.elasticsearch.url, limit, intercept));
    return this.proxies.at(-1);
  }

  replay(spec = {}, name = "fix") {
    const metadata = { name, namespace: this.name };
    return { apiVersion: API_VERSION, kind: "ReplayJob", metadata, spec: { loadRef: { name: "products" }, ...spec } };
  }

  edit(resource, spec) {
    return api.patch(resource, { spec });
  }

  /** Waits until the status is for the latest generation and `matches`, and returns the resource. */
  until(resource, what, matches) {
    const followed = follow(resource);
    return eventually(`${resource.kind} in ${this.name}: ${what}`, async () => {
      const now = await followed.get();
      if (now.status.observedGeneration === now.metadata.generation && (await matches(now.status))) return now;
      throw new Error(`its status is ${JSON.stringify(now.status, null, 1)}`);
    }).finally(followed.stop);
  }

  /** Waits for the attempt to end, with no pod left running. */
  finished(resource, matches = (_) => true) {
    const ended = ({ phase, execution }) => ["Succeeded", "Failed"].includes(phase) && execution?.state === "Stopped";
    return this.until(resource, "the end", (status) => ended(status) && matches(status));
  }

  untilReason(resource, reason) {
    return this.until(resource, reason, (status) => status.reason === reason);
  }

  deleted(resource) {
    const absent = () =>
      api.get(resource).then(
        () => false,
        ({ code }) => code === 404,
      );
    return eventually(`${resource.kind} in ${this.name} to be deleted`, absent);
  }

  /** `component` is driver, worker or cleanup. */
  async list(kind, component = undefined) {
    const query = component ? { labelSelector: `app.kubernetes.io/component=${component}` } : {};
    return (await api.list(kind, this.name, query)).items.map((item) => ({ ...item, kind }));
  }

  async runningPods(component = undefined) {
    return (await this.list("Pod", component)).filter(({ status }) => status.phase === "Running");
  }

  /** Waits for an event about the resource, and returns it. */
  event({ metadata }, reason) {
    const matches = (event) => event.involvedObject.name === metadata.name && event.reason === reason;
    return eventually(`the event ${reason} in ${this.name}`, async () => (await this.list("Event")).find(matches));
  }

  async describe() {
    const logs = ["logs", "--selector=app.kubernetes.io/name=indexload", "--prefix", "--tail=15", "--ignore-errors"];
    const parts = [["get", "il,rj,jobs,pods", "--output=wide"], ["events"], logs];
    return (await Promise.all(parts.map((args) => this.kubectl(args).catch(String)))).join("\n");
  }

  async delete() {
    await kubectl(["delete", "namespace", this.name, "--wait=false", "--ignore-not-found"]);
    await Promise.all(this.proxies.map((proxy) => proxy.stop()));
  }
}

export const test = base.extend({
  async namespace({ task }, use) {
    const namespace = await new TestNamespace().create();
    await use(namespace);
    if (task.result?.state === "fail") console.error(await namespace.describe());
    await namespace.delete();
  },
});
