// What a user meets first: Delta into an existing index of 40 shards with dynamic mapping, with every default left alone.
// ROUNDS=n sets the repeats, and TENFOLD=0 leaves out the load of ten times the rows.
import { startElasticsearch } from "../testbed/elasticsearch.ts";
import { indexload, PEERS } from "./support/contenders.ts";
import { dataSet } from "./support/data.ts";
import { interleave, MACHINE, printTable, printTarget } from "./support/measure.ts";
import { titleOf, trial } from "./support/trial.ts";

const ROUNDS = Number(process.env.ROUNDS ?? 5);
const definition = { settings: { number_of_shards: 40 } };

const node = await startElasticsearch({ major: 8, heap: "4g", optimized: true });
const ours = (data) =>
  trial(node, data, (url) => indexload(url, { ...data, mappings: undefined }, { format: "delta", validate: true }), {
    definition,
    counts: true,
  });
const helper = (data) => trial(node, data, PEERS["helpers.bulk"], { definition });

try {
  console.log(`${MACHINE}; medians of ${ROUNDS} interleaved rounds`);
  const data = await dataSet("small", 400_000);
  // The node's compiler needs a load before its speed is steady.
  await ours(data);
  const results = await interleave({ IndexLoad: () => ours(data), "helpers.bulk": () => helper(data) }, ROUNDS);
  const once = results.IndexLoad;
  const seconds = ({ whole, creating }) => whole - creating;
  const lead = seconds(results["helpers.bulk"]) / seconds(once);
  const tenfold =
    process.env.TENFOLD === "0" ? undefined : await ours(await dataSet("small", 10 * data.rows, ["delta"]));
  printTable(
    `${titleOf(data)} into an existing index`,
    ["", "until counted s", "CPU s", "peak MiB"],
    Object.entries({ ...results, ...(tenfold && { "IndexLoad, ten times the rows": tenfold }) }).map(([name, each]) => [
      name,
      seconds(each),
      each.cpu,
      each.mib,
    ]),
  );
  printTarget("at least 1.1 times the helper's speed", lead, lead >= 1.1);
  const peak = Math.max(once.mib, tenfold?.mib ?? 0);
  printTarget("at most 512 MiB", peak, peak <= 512);
  if (tenfold)
    printTarget("memory within a tenth at ten times the rows", tenfold.mib / once.mib, tenfold.mib <= 1.1 * once.mib);
} finally {
  await node.stop();
}
