// Embeddings from Parquet into Elasticsearch 9, against the helper. ROUNDS=n sets the repeats.
import { startElasticsearch } from "../testbed/elasticsearch.ts";
import { ceiling, indexload, PEERS } from "./support/contenders.ts";
import { dataSet } from "./support/data.ts";
import { interleave, MACHINE, printTable, printTarget } from "./support/measure.ts";
import { titleOf, trial, tunedIndex } from "./support/trial.ts";

const ROUNDS = Number(process.env.ROUNDS ?? 3);
const node = await startElasticsearch({ major: 9, heap: "4g", optimized: true });

function packed(line) {
  const document = JSON.parse(line);
  const floats = Buffer.from(Float32Array.from(document.embedding).buffer);
  return JSON.stringify({ ...document, embedding: floats.swap32().toString("base64") });
}

try {
  console.log(`${MACHINE}; medians of ${ROUNDS} interleaved rounds`);
  const data = await dataSet("vectors", 20_000, ["parquet"]);
  const settings = { number_of_shards: 2 };
  const ours = (more) => () =>
    trial(
      node,
      data,
      (url) => indexload(url, data, { format: "parquet", settings: { ...settings, ...more }, validate: true }),
      { counts: true },
    );
  const definition = tunedIndex(data, settings);
  const post = ceiling(data, { shards: 2, routingShards: 2 }, { edit: packed, sortedBytes: 5 * 2 ** 20 });
  const contenders = {
    IndexLoad: ours({}),
    "helpers.bulk": () => trial(node, data, PEERS["helpers.bulk"], { definition }),
    "ceiling, base64 built beforehand": () => trial(node, data, post, { definition }),
    // The default is 10 GB a shard, which a short load never reaches. A tiny one shows the most that flushes can cost.
    "IndexLoad, translog flushed at 8 MB": ours({ "translog.flush_threshold_size": "8mb" }),
    "IndexLoad, translog flushed at 100 GB": ours({ "translog.flush_threshold_size": "100gb" }),
  };
  // The node's compiler needs a load of each form before its speed is steady.
  for (const name of ["IndexLoad", "helpers.bulk"]) await contenders[name]();
  const results = await interleave(contenders, ROUNDS);
  const lead = (name) => results["helpers.bulk"].whole / results[name].whole;
  printTable(
    titleOf(data),
    ["", "s", "times the helper's speed", "CPU s", "peak MiB"],
    Object.entries(results).map(([name, { whole, cpu, mib }]) => [name, whole, lead(name), cpu, mib]),
  );
  printTarget("twice the helper's speed", lead("IndexLoad"), lead("IndexLoad") >= 2);
} finally {
  await node.stop();
}
