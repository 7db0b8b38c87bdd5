// The CPU of one load from Azure and from GCS, against the same from S3. The SDK's start counts, and the servers' CPU does not.
// ROUNDS=n sets the repeats, and ROWS=n the size.
import { globSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { openStorage } from "../../loader/storage/open.ts";
import { CLI } from "../testbed/cli.ts";
import { AZURE_ACCOUNT, NO_METADATA_SERVERS, startAzure, startGcs } from "../testbed/clouds.ts";
import { startElasticsearch } from "../testbed/elasticsearch.ts";
import { startS3 } from "../testbed/s3.ts";
import { INDEX } from "./support/contenders.ts";
import { dataSet, SOURCES } from "./support/data.ts";
import { interleave, MACHINE, measure, printTable, printTarget, scratchFolder } from "./support/measure.ts";
import { startSink } from "./support/sink.ts";
import { titleOf, trial } from "./support/trial.ts";

const ROUNDS = Number(process.env.ROUNDS ?? 3);
const ROWS = Number(process.env.ROWS ?? 400_000);
const TARGET = 1.15;

const servers = await Promise.all([startElasticsearch({ major: 8 }), startS3(), startAzure(), startGcs()]);
const [node, s3, azure, gcs] = servers;
const sink = await startSink(node.url);
// GCS is read as on GKE, with a token from a metadata server, so that Google's library is started too.
const tokens = createServer((_request, response) =>
  response
    .writeHead(200, { "content-type": "application/json", "metadata-flavor": "Google" })
    .end(JSON.stringify({ access_token: "token", expires_in: 3600 })),
);
await new Promise((resolve) => tokens.listen(0, "127.0.0.1", resolve));
const scratch = scratchFolder();
const keys = { ...s3.env, ...azure.env };
const onGke = { HOME: scratch, K_SERVICE: "bench", GCE_METADATA_HOST: `127.0.0.1:${tokens.address().port}` };
const env = { PATH: process.env.PATH, ...NO_METADATA_SERVERS, ...keys, ...onGke };
const PLACES = {
  S3: { uri: "s3://lake", s3: { endpoint: s3.endpoint } },
  Azure: { uri: "az://lake", azure: { account: AZURE_ACCOUNT, endpoint: azure.endpoint } },
  GCS: { uri: "gs://lake", gcs: { endpoint: gcs.endpoint } },
};

async function upload(folder, pattern) {
  const storage = openStorage({
    s3: { ...PLACES.S3.s3, secretName: "keys" },
    azure: { ...PLACES.Azure.azure, secretName: "keys" },
    gcs: { ...PLACES.GCS.gcs, anonymous: true },
    readSecret: async () => keys,
    retry: (call) => call(),
  });
  for (const name of globSync(pattern, { cwd: folder }).filter((each) => statSync(join(folder, each)).isFile())) {
    for (const { uri } of Object.values(PLACES)) await storage.put(`${uri}/${name}`, readFileSync(join(folder, name)));
  }
}

let loads = 0;
function load(url, data, { uri, ...cloud }, format) {
  const { path, jsonField } = SOURCES[format];
  const spec = {
    source: { uri: `${uri}/${path}`, ...cloud },
    document: { idField: "id", jsonField },
    target: { urls: [url], index: INDEX, mappings: data.mappings },
    validation: { mode: "None" },
    throughput: { maxWorkers: 1 },
  };
  const resource = { apiVersion: "indexload.dev/v1alpha1", kind: "IndexLoad", metadata: { name: `n${loads++}` }, spec };
  writeFileSync(join(scratch, "load.yaml"), JSON.stringify(resource));
  return measure([process.execPath, CLI, "run", "-f", join(scratch, "load.yaml")], { env });
}

async function compare(title, data, format) {
  const contenders = Object.entries(PLACES).map(([name, place]) => [
    name,
    () => trial(node, data, (url) => load(url, data, place, format), { sink, counts: true }),
  ]);
  const results = await interleave(Object.fromEntries(contenders), ROUNDS);
  const ratio = (name) => results[name].cpu / results.S3.cpu;
  const rows = Object.entries(results).map(([name, { cpu, mib }]) => [name, cpu, ratio(name), mib]);
  printTable(title, ["from", "CPU s", "of S3", "peak MiB"], rows);
  for (const name of ["Azure", "GCS"])
    printTarget(`${name}: at most ${TARGET} times the CPU from S3`, ratio(name), ratio(name) <= TARGET);
}

try {
  console.log(`${MACHINE}; medians of ${ROUNDS} interleaved rounds`);
  const data = await dataSet("small", ROWS);
  await upload(data.folder, ["delta/**", "data.ndjson"]);
  for (const format of ["delta", "ndjson"]) await compare(`${titleOf(data)} of ${format} into a sink`, data, format);

  writeFileSync(join(scratch, "data.ndjson"), '{"id":"1"}\n');
  await upload(scratch, "data.ndjson");
  await compare("One document, which shows the cost of starting", { ...data, rows: 1 }, "ndjson");
} finally {
  tokens.close();
  await Promise.all([sink, ...servers].map((server) => server.stop()));
}
