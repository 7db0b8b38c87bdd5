import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parseAllDocuments } from "yaml";
import { indexLoad } from "../../../crds/indexload.ts";
import { replayJob } from "../../../crds/replayjob.ts";
import { parseResource } from "../../../loader/cli/manifests.ts";
import { CHART, helm, kubectl, OPERATOR_NAMESPACE } from "../../testbed/kubernetes/cluster.ts";
import { ROOT } from "../../testbed/kubernetes/image.ts";
import { healthOf } from "../harness/argocd-health.ts";
import { api, test } from "../harness/namespace.ts";

const pod = (settings) => ({ pod: settings });
const mount = (mountPath) => pod({ volumes: [{ claimName: "lake", mountPath }] });

/** Each is a change to a valid spec, and the field that both must name, or none when both must accept it. */
const LOADS = [
  [{}],
  [{ batchId: null, throughput: { maxWorkers: null } }],
  [{ target: { mappings: { properties: { a: { null_value: null } } } } }],
  [{ schedule: "*/15 2-4,6 * JAN MON-FRI", timeZone: "America/Argentina/Buenos_Aires" }],
  [pod({ resources: { limits: { cpu: 2, memory: "1.5Gi" } }, tolerations: [{ operator: "Exists" }] })],
  [mount("/variants/lake")],
  [{ source: { uri: null } }, "source.uri"],
  [{ source: { uri: "hdfs://lake/products" } }, "source.uri"],
  [{ source: { uri: "abfss://lake:secret@acme.dfs.core.windows.net/products" } }, "source.uri"],
  [{ source: { uri: "az://lake/products?sv=1&sig=secret" } }, "source.uri"],
  [{ source: { uri: "s3://key:secret@lake/products" } }, "source.uri"],
  [{ source: { format: "orc" } }, "source.format"],
  [{ source: { format: "csv", version: 3 } }, "source.version"],
  [{ source: { json: { dialect: "hits", recordsPath: "a.b" }, csv: { delimiter: "¦~\u0001", quoting: "mysql" } } }],
  [{ source: { json: { dialect: "bulk", recordsPath: "a" } } }, "source.json.recordsPath"],
  [{ source: { csv: { delimiter: ',"' } } }, "source.csv.delimiter"],
  [{ source: { version: 1.5 } }, "source.version"],
  [{ document: { idField: null, versionField: "at" } }, "document.versionField"],
  [{ document: { idfield: "id" } }, "document.idfield"],
  [{ document: { versionField: "at" }, target: { operation: "create" } }, "spec.target"],
  [{ document: { idField: null, idFields: ["a", "b"], versionField: "at", deleteField: "gone", dropNulls: true } }],
  [{ document: { idFields: ["a"] } }, "document.idFields"],
  [{ document: { idField: null, deleteField: "gone" } }, "document.deleteField"],
  [{ target: { index: null, indexPerRow: "a-{b.c}-{@d}", maxIndices: 5 } }],
  [{ target: { index: null, indexPerRow: "{tenant}" } }, "target.indexPerRow"],
  [{ target: { index: null, indexPerRow: "a-{b}", mode: "Replace" } }, "target.indexPerRow"],
  [{ target: { indexPerRow: "a-{b}" } }, "target.indexPerRow"],
  [{ target: { urls: null } }, "target.urls"],
  [{ target: { cloudId: "a:b" } }, "target.urls"],
  [{ target: { urls: ["https://elastic:secret@es:9200"] } }, "target.urls[0]"],
  [{ target: { urls: ["es:9200"] } }, "target.urls[0]"],
  [{ target: { index: "Products" } }, "target.index"],
  [{ target: { index: ".." } }, "target.index"],
  [{ target: { secretName: "../es" } }, "target.secretName"],
  [{ throughput: { minWorkers: 3, maxWorkers: 2 } }, "throughput.minWorkers"],
  [{ failures: { stopAbove: "101%" } }, "failures.stopAbove"],
  [{ runToken: 1 }, "runToken"],
  [{ schedule: "60 * * * *" }, "schedule"],
  [{ schedule: "* * * * * *" }, "schedule"],
  [pod({ resources: { limits: { memory: "1 GB" } } }), "pod.resources.limits.memory"],
  [pod({ resources: { limits: { cpu: 0.5 } } }), "pod.resources.limits.cpu"],
  [pod({ labels: { team: "a b" } }), "pod.labels.team"],
  [mount("/var/lib/lake")],
  [mount("/data/node_modules")],
  [mount("/node_modules"), "pod.volumes[0].mountPath"],
  [mount("/var/lib"), "pod.volumes[0].mountPath"],
  [mount("/app/dist"), "pod.volumes[0].mountPath"],
  [mount("/data/../app"), "pod.volumes[0].mountPath"],
];
const REPLAYS = [
  [{}],
  [
    {
      fixes: [
        { op: "set", field: "a", value: null },
        { op: "set", field: "b", value: { c: [1] } },
      ],
    },
  ],
  [{ loadRef: null }, "loadRef"],
  [{ fixes: [{ op: "cast", field: "a", to: "float" }] }, "fixes[0].to"],
  [{ fixes: [{ op: "truncate", field: "a" }] }, "fixes[0].bytes"],
  [{ maxAttempts: 0 }, "maxAttempts"],
  [{ timeZone: "+02:00" }, "timeZone"],
];

test.concurrent("the API server and the command line accept and refuse the same manifests, naming the field", async ({
  namespace,
  expect,
}) => {
  const cases = [
    ...LOADS.map(([change, field]) => [indexLoad, namespace.load("small", change), field]),
    ...REPLAYS.map(([change, field]) => [replayJob, namespace.replay(change), field]),
  ];
  for (const [schema, manifest, field] of cases) {
    const path = `/apis/${manifest.apiVersion}/namespaces/${namespace.name}/${manifest.kind.toLowerCase()}s`;
    const create = ["create", "--raw", `${path}?dryRun=All&fieldValidation=Strict`, "-f", "-"];
    const server = await kubectl(create, JSON.stringify(manifest)).then((text) => JSON.parse(text).spec, String);
    const local = await Promise.try(() => parseResource(schema, manifest, "manifest").spec).catch(String);
    const named = field && expect.stringContaining(field);
    if (named) expect.soft([server, local]).toEqual([named, named]);
    else expect.soft([typeof local, server]).toMatchObject(["object", local]);
  }
});

test.concurrent("a new resource is not taken for finished, and kubectl explain describes its fields", async ({
  namespace,
  expect,
}) => {
  const created = await api.create(namespace.load("small", { suspend: true }));
  expect(created.status).toEqual({ observedGeneration: -1 });
  expect(await healthOf(created, "new")).toBe("Progressing");
  // kubectl may have cached the list of kinds before the chart was installed. This reads it again.
  await kubectl(["api-resources"]);
  expect(await kubectl(["explain", "il.spec.target.mode"])).toContain("Replace builds a new one");
});

test.concurrent("a schedule that never comes, or a damaged report, is explained and holds up nothing else", async ({
  namespace,
  expect,
}) => {
  const never = namespace.load("small", { name: "never", schedule: "0 0 30 2 *" });
  const stuck = namespace.load("small", { name: "stuck", pod: { nodeSelector: { no: "node" } } });
  await namespace.apply(never, stuck);
  expect((await namespace.untilReason(never, "InvalidSchedule")).status.phase).toBe("Failed");
  await namespace.untilReason(stuck, "Unschedulable");
  const [report] = await namespace.list("ConfigMap", "report");
  await api.patch(report, { data: { "report.json": '{"formatVersion": 1, "progress": [' } });
  expect((await namespace.event(stuck, "RunWarning")).message).toContain("report cannot be read");

  await namespace.edit(never, { schedule: null, suspend: true });
  await namespace.untilReason(never, "Suspended");
  await namespace.kubectl(["delete", "il/stuck", "--timeout=5m"]);
});

test.concurrent("the operator, drivers and the built-in roles have the rights they need and no more", async ({
  namespace,
  expect,
}) => {
  const load = namespace.load("small", { pod: { nodeSelector: { no: "node" } } });
  await namespace.apply(load);
  await namespace.untilReason(load, "Unschedulable");
  for (const role of ["view", "edit"])
    await namespace.kubectl(["create", "rolebinding", role, `--clusterrole=${role}`, `--user=${role}`]);
  const [[report], [assignment]] = await Promise.all(
    ["report", "assignment"].map((part) => namespace.list("ConfigMap", part)),
  );
  const operator = `system:serviceaccount:${OPERATOR_NAMESPACE}:indexload`;
  const driver = `system:serviceaccount:${namespace.name}:default`;
  const rights = [
    [operator, "create jobs", true],
    [operator, "get secrets", false],
    [operator, "list secrets", false],
    [operator, "create pods", false],
    [driver, `patch configmaps/${report.metadata.name}`, true],
    [driver, `patch configmaps/${assignment.metadata.name}`, false],
    [driver, "list configmaps", false],
    ["view", "list replayjobs", true],
    ["view", "create indexloads", false],
    ["edit", "create indexloads", true],
    ["edit", "update indexloads --subresource=status", false],
  ];
  for (const [user, right, expected] of rights) {
    const answer = await namespace
      .kubectl(["auth", "can-i", ...right.split(" "), `--as=${user}`])
      .catch(({ message }) => message);
    expect.soft(answer.trim().split("\n").at(-1), `${user} ${right}`).toBe(expected ? "yes" : "no");
  }
});

const EXAMPLES = join(ROOT, "examples");

/** Stands in for the CRD of a product that is not installed here. It checks nothing but the object's metadata. */
function standIn({ apiVersion, kind }) {
  const [group, name] = apiVersion.split("/");
  const plural = `${kind.toLowerCase()}s`;
  const schema = { openAPIV3Schema: { type: "object", "x-kubernetes-preserve-unknown-fields": true } };
  return {
    apiVersion: "apiextensions.k8s.io/v1",
    kind: "CustomResourceDefinition",
    metadata: { name: `${plural}.${group}` },
    spec: {
      group,
      scope: "Namespaced",
      names: { kind, plural },
      versions: [{ name, served: true, storage: true, schema }],
    },
  };
}

test.concurrent("the API server accepts every example, and the chart with every option on", async ({
  namespace,
  expect,
}) => {
  const files = readdirSync(EXAMPLES, { recursive: true }).filter((file) => file.endsWith(".yaml"));
  const options =
    "networkPolicy.enabled=true,monitoring.serviceMonitor=true,monitoring.prometheusRule=true,monitoring.dashboard=true";
  const chart = await helm(["template", "other", CHART, "--set", `${options},installCRDs=false,watchNamespaces={a}`]);
  const objects = [chart, ...files.map((file) => readFileSync(join(EXAMPLES, file), "utf8"))]
    .flatMap((text) => parseAllDocuments(text).map((document) => document.toJS()))
    .filter((object) => object?.apiVersion);
  const foreign = objects.filter(({ apiVersion }) =>
    /(argoproj\.io|fluxcd\.io|elastic\.co|coreos\.com)\//.test(apiVersion),
  );
  await namespace.apply(...new Map(foreign.map((object) => [object.kind, standIn(object)])).values());
  await kubectl(["wait", "crd", "--all", "--for=condition=Established"]);

  const items = objects.map((object) => ({ ...object, metadata: { ...object.metadata, namespace: namespace.name } }));
  const applied = await namespace.kubectl(
    ["apply", "--dry-run=server", "-f", "-"],
    JSON.stringify({ apiVersion: "v1", kind: "List", items }),
  );
  expect(files).toContain("eck.yaml");
  expect(applied.trim().split("\n")).toHaveLength(objects.length);
});

test.concurrent("a watch from a version that has expired ends with the 410 that makes a cache list again", async ({
  expect,
}) => {
  await expect(api.watch("IndexLoad", undefined, { resourceVersion: "1" }).next()).rejects.toMatchObject({ code: 410 });
});
