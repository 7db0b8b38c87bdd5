import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { parse, parseAllDocuments } from "yaml";
import { PLAIN_MANIFEST, plainManifest } from "../../crds/generate/plain-manifest.ts";
import { RESOURCE_METRICS } from "../../operator/metrics/resources.ts";
import { parseSettings } from "../../operator/settings.ts";
import { argoHealth, healthFolder } from "../testbed/argocd.ts";
import { BIN, needPackages } from "../testbed/cache.ts";
import { installTools } from "../testbed/go.ts";
import { CHART } from "../testbed/kubernetes/cluster.ts";
import { ROOT, readDockerfile } from "../testbed/kubernetes/image.ts";
import { run } from "../testbed/process.ts";

const HELM = join(BIN, "helm");
const read = (...path) => readFileSync(join(...path), "utf8");
beforeAll(installTools);

async function render(values = {}) {
  const text = await run(HELM, ["template", "indexload", CHART, "--namespace=indexload", "--values=-"], {
    input: JSON.stringify(values),
  });
  return parseAllDocuments(text)
    .map((document) => document.toJS())
    .filter(Boolean);
}
const containerIn = (objects) => objects.find(({ kind }) => kind === "Deployment").spec.template.spec.containers[0];

test("the plain manifest is up to date (run `node crds/generate.ts` with helm on the PATH)", () => {
  expect(read(ROOT, PLAIN_MANIFEST)).toBe(plainManifest(ROOT, HELM));
});

test("the chart, the package and the Dockerfile agree on the version and on where the programs are", async () => {
  const { version, bin } = JSON.parse(read(ROOT, "package.json"));
  const { config } = readDockerfile();
  const { image, command } = containerIn(await render());
  expect(image).toBe(`indexload:${version}`);
  expect(command.at(-1)).toBe(join(config.WorkingDir, bin["indexload-operator"]));
  expect(config.Entrypoint).toEqual(["node", join(config.WorkingDir, bin.indexload)]);
  expect(config.User).toMatch(/^[1-9]\d*:/);
});

test("the default store may be on Azure, with the label that workload identity needs", async () => {
  const values = {
    defaultStore: { uri: "abfss://ops@acme.dfs.core.windows.net/indexload" },
    loads: { podLabels: { "azure.workload.identity/use": "true" } },
  };
  expect(parseSettings(containerIn(await render(values)).env[0].value)).toMatchObject(values);
});

test("the operator reads the values as they were given", async () => {
  const loads = { keepFailedSeconds: 12_000_000, env: [{ name: "URL", value: "$(HOST)/a" }] };
  const [{ value }] = containerIn(await render({ loads, watchNamespaces: ["a"] })).env;
  expect(value).toContain("$$(HOST)");
  expect(parseSettings(value.replaceAll("$$", "$"))).toMatchObject({
    loads,
    watchNamespaces: ["a"],
    image: { tag: expect.stringMatching(/^\d/) },
  });
});

test.each([
  [{ replicas: 3 }, "replicas"],
  [{ operator: { logLevel: "loud" } }, "logLevel"],
  [{ defaultStore: { s3: { region: "eu-west-1" } } }, "defaultStore needs a uri"],
  [{ defaultStore: { uri: "s3://key:secret@ops" } }, "must not contain credentials"],
  [{ defaultStore: { uri: "abfss://ops:secret@acme.dfs.core.windows.net" } }, "must be s3://"],
  [{ defaultStore: { uri: "az://ops?sv=1&sig=secret" } }, "must not contain credentials"],
  [{ defaultStore: { uri: "hdfs://ops" } }, "must be s3://"],
  [{ loads: { allowedPodLabels: ["*.example/team"] } }, "allowedPodLabels"],
  [{ loads: { serviceAccounts: ["indexload"] } }, "the operator's own"],
])("the values %j are refused", async (values, cause) => {
  await expect(render(values)).rejects.toThrow(cause);
});

test("GitOps tools are told never to prune the CRDs, whether they come from the chart or from crds/", async () => {
  const plain = ["indexloads", "replayjobs"].map((name) => parse(read(ROOT, `crds/${name}.yaml`)));
  const charted = (await render()).filter(({ kind }) => kind === "CustomResourceDefinition");
  const marks = ({ metadata: { annotations } }) =>
    `${annotations["argocd.argoproj.io/sync-options"]} ${annotations["kustomize.toolkit.fluxcd.io/prune"]}`;
  expect([...plain, ...charted].map(marks)).toEqual(Array(4).fill("Prune=false,Delete=false disabled"));
});

test("the lockfile has every native package for both of the image's architectures", () => {
  const paths = Object.keys(JSON.parse(read(ROOT, "package-lock.json")).packages);
  const x64 = paths.filter((path) => path.includes("linux-x64"));
  expect(x64).toContain("node_modules/@duckdb/node-bindings-linux-x64");
  expect(paths).toEqual(expect.arrayContaining(x64.map((path) => path.replace("x64", "arm64"))));
});

test("no role has a wildcard or a right to Secrets", async () => {
  const rules = (await render()).flatMap((object) => object.rules ?? []);
  expect(rules.flatMap(({ resources }) => resources)).toContain("jobs");
  expect(JSON.stringify(rules)).not.toMatch(/\*|secrets|escalate|bind"|impersonate/);
});

test("each alert fires when it should and not before, under promtool", async () => {
  await needPackages({ prometheus: "promtool" });
  const cwd = mkdtempSync(join(tmpdir(), "alerts-"));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  const { spec } = (await render({ monitoring: { prometheusRule: true } })).find(
    ({ kind }) => kind === "PrometheusRule",
  );
  const cases = read(import.meta.dirname, "alerts.yaml");
  writeFileSync(join(cwd, "rules.yaml"), JSON.stringify(spec));
  writeFileSync(join(cwd, "cases.yaml"), cases);
  expect(await run("promtool", ["test", "rules", "cases.yaml"], { cwd })).toContain("SUCCESS");

  for (const { alert } of spec.groups[0].rules) if (alert) expect(cases).toContain(`alertname="${alert}"`);
  const exported = ["operator_leader", ...RESOURCE_METRICS.map(({ name }) => name)];
  for (const [, name] of JSON.stringify(spec).matchAll(/indexload_(\w+)/g)) expect(exported).toContain(name);
});

test("the monitoring page lists every metric of a resource", () => {
  for (const { name } of RESOURCE_METRICS) expect(read(ROOT, "docs/monitoring.md")).toContain(`\`indexload_${name}\``);
});

test.each(["IndexLoad", "ReplayJob"])(
  "Argo CD's health check for %s judges captured statuses as its fixtures say",
  async (kind) => {
    const folder = healthFolder(kind);
    const { tests } = parse(read(folder, "health_test.yaml"));
    for (const { inputPath, healthStatus } of tests)
      expect(await argoHealth(parse(read(folder, inputPath)))).toEqual(healthStatus);
    expect(new Set(tests.map(({ healthStatus }) => healthStatus.status))).toEqual(
      new Set(["Healthy", "Progressing", "Degraded", "Suspended"]),
    );

    const edited = parse(read(folder, "testdata/healthy.yaml"));
    edited.metadata.generation++;
    expect((await argoHealth(edited)).status).toBe("Progressing");
  },
);
