// What the flush at a load's end saves, until a Replace has its replicas and is published. ROUNDS=n sets the repeats.
import { startNodes } from "../testbed/elasticsearch.ts";
import { indexClient } from "../testbed/index-client.ts";
import { isBulk, startProxy } from "../testbed/proxy.ts";
import { INDEX, indexload } from "./support/contenders.ts";
import { dataSet } from "./support/data.ts";
import { interleave, MACHINE, printTable } from "./support/measure.ts";
import { titleOf } from "./support/trial.ts";

const ROUNDS = Number(process.env.ROUNDS ?? 3);
const settings = { number_of_shards: 4, number_of_replicas: 1 };

const data = await dataSet("small", 400_000);
const cluster = await startNodes(2, { heap: "2g", optimized: true });
const { url } = cluster.nodes[0];
const es = indexClient(url);

async function load({ flush }) {
  let lastBulk = 0;
  const proxy = await startProxy(url, async (call) => {
    if (call.path.includes("/_flush") && !flush) return { status: 403 };
    const reply = await call.forward();
    if (isBulk(call)) lastBulk = performance.now();
    return reply;
  });
  try {
    const { wall } = await indexload(proxy.url, data, { format: "delta", settings, validate: true, mode: "Replace" });
    const ending = (performance.now() - lastBulk) / 1000;
    const { status } = await es.call("GET", `_cluster/health/${INDEX}`);
    if (status !== "green") throw new Error(`The index is ${status}`);
    const [[index, { shards }]] = Object.entries(await es.call("GET", `${INDEX}/_recovery`));
    await es.call("DELETE", index);
    return { wall, ending, again: shards.reduce((sum, { translog }) => sum + translog.recovered, 0) };
  } finally {
    await proxy.stop();
  }
}

try {
  // The nodes' compilers need a load before their speed is steady.
  await load({ flush: false });
  const results = await interleave(
    { IndexLoad: () => load({ flush: true }), "with the flush refused": () => load({ flush: false }) },
    ROUNDS,
  );
  printTable(
    `${titleOf(data)} into 4 shards with a replica, on two nodes; ${MACHINE}; medians of ${ROUNDS} interleaved rounds`,
    ["", "until published s", "of which after the last bulk s", "documents that replicas indexed again"],
    Object.entries(results).map(([name, { wall, ending, again }]) => [name, wall, ending, String(again)]),
  );
} finally {
  await cluster.stop();
}
