// `indexload run` against its peers. PARTS=sink,node picks parts, PEERS=helpers.bulk peers, and ROUNDS=n the repeats.
import { startElasticsearch } from "../testbed/elasticsearch.ts";
import { indexload, PEERS } from "./support/contenders.ts";
import { dataSet, SOURCES } from "./support/data.ts";
import { interleave, MACHINE, printTable, printTarget } from "./support/measure.ts";
import { startSink } from "./support/sink.ts";
import { FORTY_SHARDS, titleOf, trial, tunedIndex } from "./support/trial.ts";

/** Times on a node vary more than CPU into a sink does. */
const ROUNDS = { sink: Number(process.env.ROUNDS ?? 3), node: Number(process.env.ROUNDS ?? 7) };
const PARTS = (process.env.PARTS ?? "sink,node").split(",");
const PEER_NAMES = process.env.PEERS?.split(",") ?? Object.keys(PEERS);

const node = await startElasticsearch({ major: 8, heap: "4g", optimized: true });
const sink = await startSink(node.url);

const ours =
  (data, format, into = undefined) =>
  () =>
    trial(node, data, (url) => indexload(url, data, { format, settings: FORTY_SHARDS, validate: !into }), {
      sink: into,
      counts: true,
    });
const peers = (data, into = undefined) =>
  Object.fromEntries(
    PEER_NAMES.map((name) => [
      name,
      () => trial(node, data, PEERS[name], { definition: tunedIndex(data, FORTY_SHARDS), sink: into }),
    ]),
  );

async function intoSink(data) {
  const formats = Object.keys(SOURCES).map((format) => [`IndexLoad, ${format}`, ours(data, format, sink)]);
  const results = await interleave({ ...Object.fromEntries(formats), ...peers(data, sink) }, ROUNDS.sink);
  const ratio = (name) => results[name].cpu / results["helpers.bulk"].cpu;
  const rows = Object.entries(results).map(([name, { cpu, mib }]) => [name, cpu, ratio(name), mib]);
  printTable(`${titleOf(data)} into a sink`, ["", "CPU s", "of helpers.bulk", "peak MiB"], rows);
  for (const name of ["IndexLoad, delta", "IndexLoad, ndjson"])
    printTarget(`${name}: at most 0.6 of the helper's CPU`, ratio(name), ratio(name) <= 0.6);
  const most = Math.max(...formats.map(([name]) => ratio(name)));
  printTarget("no format above the helper's CPU", most, most <= 1);
  const peak = Math.max(...formats.map(([name]) => results[name].mib));
  printTarget("at most 512 MiB for a worker and the driver together", peak, peak <= 512);
}

async function intoNode(data) {
  const load = ours(data, "delta");
  // The node's compiler needs a load or two before its speed is steady.
  for (const _ of [1, 2]) await load();
  const results = await interleave({ IndexLoad: load, ...peers(data) }, ROUNDS.node);
  printTable(
    `${titleOf(data)} into 40 shards on a real node`,
    ["", "with create, refresh and count s", "peak MiB"],
    Object.entries(results).map(([name, { whole, mib }]) => [name, whole, mib]),
  );
  const lead = Math.min(...PEER_NAMES.map((name) => results[name].whole / results.IndexLoad.whole));
  printTarget("faster than every peer", lead, lead > 1);
}

try {
  console.log(`${MACHINE}; medians of interleaved rounds: ${ROUNDS.sink} into the sink, ${ROUNDS.node} into the node`);
  const sets = [await dataSet("small", 400_000), await dataSet("wide", 4000)];
  if (PARTS.includes("sink")) for (const data of sets) await intoSink(data);
  if (PARTS.includes("node")) for (const data of sets) await intoNode(data);
} finally {
  await sink.stop();
  await node.stop();
}
