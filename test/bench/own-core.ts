// The share of the ceiling when the loader takes no CPU from the node, as on a machine of its own. ROUNDS=n sets the repeats.
import { availableParallelism } from "node:os";
import { startElasticsearch } from "../testbed/elasticsearch.ts";
import { run } from "../testbed/process.ts";
import { ceiling, indexload } from "./support/contenders.ts";
import { dataSet } from "./support/data.ts";
import { interleave, MACHINE, printTable, printTarget } from "./support/measure.ts";
import { titleOf, trial } from "./support/trial.ts";

const ROUNDS = Number(process.env.ROUNDS ?? 3);
const settings = { number_of_shards: 40 };
const lastCore = availableParallelism() - 1;
/** What this process starts from then on keeps to the same cores. */
const keepTo = (cores) => run("taskset", ["--all-tasks", "--pid", "--cpu-list", cores, String(process.pid)]);

const data = await dataSet("small", 400_000);
await keepTo(`0-${lastCore - 1}`);
const node = await startElasticsearch({ major: 8, heap: "4g", optimized: true });
try {
  await keepTo(String(lastCore));
  const post = ceiling(data, { shards: 40, routingShards: 640 });
  const definition = {
    settings: { ...settings, refresh_interval: -1, number_of_replicas: 0 },
    mappings: data.mappings,
  };
  const contenders = {
    ceiling: () => trial(node, data, post, { definition }),
    "ceiling, flushed": () => trial(node, data, post, { definition, flush: true }),
    IndexLoad: () =>
      trial(node, data, (url) => indexload(url, data, { format: "delta", settings, validate: true }), { counts: true }),
  };
  // The node's compiler needs a load or two before its speed is steady.
  for (const load of Object.values(contenders)) await load();
  const results = await interleave(contenders, ROUNDS);
  const share = (name) => results.ceiling.whole / results[name].whole;
  printTable(
    `${titleOf(data)} into 40 shards, with one core for the sender; ${MACHINE}; medians of ${ROUNDS} interleaved rounds`,
    ["", "with create, refresh and count s", "of the ceiling"],
    Object.entries(results).map(([name, { whole }]) => [name, whole, share(name)]),
  );
  printTarget("at least 0.90 of the ceiling", share("IndexLoad"), share("IndexLoad") >= 0.9);
} finally {
  await node.stop();
}
