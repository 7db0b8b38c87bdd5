// `indexload run` against its peers and the ceiling. PARTS=sink,node picks parts, PEERS=helpers.bulk peers, and ROUNDS=n the repeats.
import { BLOCK_LIMITS } from "../../loader/driver/planning.ts";
import { startElasticsearch } from "../testbed/elasticsearch.ts";
import { ceiling, indexload, PEERS } from "./support/contenders.ts";
import { dataSet, SOURCES } from "./support/data.ts";
import { interleave, MACHINE, printTable, printTarget } from "./support/measure.ts";
import { startSink } from "./support/sink.ts";
import { titleOf, trial } from "./support/trial.ts";

/** Times on a node vary more than CPU into a sink does. */
const ROUNDS = { sink: Number(process.env.ROUNDS ?? 3), node: Number(process.env.ROUNDS ?? 7) };
const PARTS = (process.env.PARTS ?? "sink,node").split(",");
const PEER_NAMES = process.env.PEERS?.split(",") ?? Object.keys(PEERS);
const ROUTING = { shards: 40, routingShards: 640 };
const settings = { number_of_shards: ROUTING.shards, "mapping.total_fields.limit": 5000 };

const node = await startElasticsearch({ major: 8, heap: "4g", optimized: true });
const sink = await startSink(node.url);

/** Others are given the settings that IndexLoad gives itself. */
function other(data, send, options = {}) {
  const definition = {
    settings: { ...settings, refresh_interval: -1, number_of_replicas: 0 },
    mappings: data.mappings,
  };
  return () => trial(node, data, send, { definition, ...options });
}
const ours =
  (data, format, into = undefined) =>
  () =>
    trial(node, data, (url) => indexload(url, data, { format, settings, validate: !into }), {
      sink: into,
      counts: true,
    });
const peers = (data, into = undefined) =>
  Object.fromEntries(PEER_NAMES.map((name) => [name, other(data, PEERS[name], { sink: into })]));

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
  const post = ceiling(data, ROUTING);
  // The node's compiler needs a load or two before its speed is steady.
  for (const _ of [1, 2]) await other(data, post)();
  const contenders = {
    ceiling: other(data, post),
    "ceiling, flushed": other(data, post, { flush: true }),
    "ceiling, sorted a block at a time": other(data, ceiling(data, ROUTING, { sortedBytes: BLOCK_LIMITS.bytes })),
    "IndexLoad, delta": ours(data, "delta"),
    ...peers(data),
  };
  const results = await interleave(contenders, ROUNDS.node);
  const { ceiling: top, "ceiling, flushed": flushed, "IndexLoad, delta": own } = results;
  const rows = Object.entries(results).map(([name, { wall, whole, mib, segments }]) => [
    name,
    name === "IndexLoad, delta" ? "" : wall,
    whole,
    top.whole / whole,
    mib,
    String(segments),
  ]);
  printTable(
    `${titleOf(data)} into 40 shards on a real node`,
    ["", "sending s", "with create, refresh and count s", "of the ceiling", "peak MiB", "segments"],
    rows,
  );
  const lead = Math.min(...PEER_NAMES.map((name) => results[name].whole / own.whole));
  printTarget("faster than every peer", lead, lead > 1);
  printTarget("at least 0.90 of the ceiling", top.whole / own.whole, top.whole / own.whole >= 0.9);
  printTarget("the same of the flushed ceiling", flushed.whole / own.whole, flushed.whole / own.whole >= 0.9);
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
