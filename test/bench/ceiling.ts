// The share of the ceiling, into a new index. SHAPES=small picks the documents, and ROUNDS=n sets the repeats.
import { LARGE_BLOCK } from "../../loader/sizing/block-size.ts";
import { startElasticsearch } from "../testbed/elasticsearch.ts";
import { ceiling, indexload, postWithoutCopy } from "./support/contenders.ts";
import { dataSet } from "./support/data.ts";
import { MACHINE, meanRatio, mediansOf, printTable, printTarget, runRounds } from "./support/measure.ts";
import { FORTY_SHARDS, titleOf, trial, tunedIndex } from "./support/trial.ts";

/** Small documents are near the target, and telling which side they are on takes many rounds. */
const SHAPES = { small: { rows: 400_000, rounds: 24 }, wide: { rows: 4000, rounds: 8 } };
const ROUTING = { shards: FORTY_SHARDS.number_of_shards, routingShards: 640 };

const node = await startElasticsearch({ major: 8, heap: "4g", optimized: true });

async function compare(data, rounds) {
  const definition = tunedIndex(data, FORTY_SHARDS);
  const [whole, byBlocks] = [ceiling(data, ROUTING), ceiling(data, ROUTING, { sortedBytes: LARGE_BLOCK.bytes })];
  const cheapest = ceiling(data, ROUTING, { post: postWithoutCopy });
  const ours = (url) => indexload(url, data, { format: "delta", settings: FORTY_SHARDS, validate: true });
  const contenders = {
    ceiling: () => trial(node, data, whole, { definition }),
    IndexLoad: () => trial(node, data, ours, { counts: true }),
    "ceiling without fetch, flushed": () => trial(node, data, cheapest, { definition, flush: true }),
    "ceiling by blocks, flushed": () => trial(node, data, byBlocks, { definition, flush: true }),
  };
  // The node's compiler needs a few loads before its speed is steady.
  await runRounds(contenders, 1);
  const runs = await runRounds(contenders, rounds);
  const ratio = (name, other) => meanRatio(runs[name], runs[other], "whole");
  const shown = ({ mean, least, most }) => `${mean.toFixed(2)} (${least.toFixed(2)} to ${most.toFixed(2)})`;
  printTable(
    `${titleOf(data)} into 40 shards; ${MACHINE}; ${rounds} interleaved rounds`,
    ["", "median s", "own CPU s", "segments", "share of the ceiling", "IndexLoad's share of this"],
    Object.keys(contenders).map((name) => {
      const { whole, cpu, segments } = mediansOf(runs[name]);
      return [name, whole, cpu, String(segments), shown(ratio("ceiling", name)), shown(ratio(name, "IndexLoad"))];
    }),
  );
  const { mean } = ratio("ceiling", "IndexLoad");
  printTarget("at least 0.90 of the ceiling", mean, mean >= 0.9);
}

try {
  for (const shape of process.env.SHAPES?.split(",") ?? Object.keys(SHAPES)) {
    const { rows, rounds } = SHAPES[shape];
    await compare(await dataSet(shape, rows), Number(process.env.ROUNDS ?? rounds));
  }
} finally {
  await node.stop();
}
