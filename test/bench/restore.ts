// The live node's CPU for restoring an offline build, against loading the same rows into it directly.
import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { indexload, jsonLines } from "../testbed/cli.ts";
import { startElasticsearch } from "../testbed/elasticsearch.ts";
import { indexClient } from "../testbed/index-client.ts";
import { MACHINE, printTable, printTarget, scratchFolder } from "./support/measure.ts";

const ROWS = Number(process.argv[2] ?? 400_000);
const WARM_UP_ROWS = 20_000;
const cwd = scratchFolder();

function writeRows(file, count) {
  const word = (n) => (Math.imul(n, 2654435761) >>> 16).toString(36);
  for (let from = 0; from < count; from += 10_000) {
    const rows = Array.from({ length: Math.min(10_000, count - from) }, (_, at) => {
      const n = from + at;
      const text = Array.from({ length: 60 }, (_, place) => word(n * 61 + place)).join(" ");
      return `${JSON.stringify({ id: String(n), title: `${word(n)} ${word(n + 7)}`, price: n % 997, text })}\n`;
    });
    appendFileSync(join(cwd, file), rows.join(""));
  }
}

/** User and system time, which the kernel counts in hundredths of a second. */
function cpuSeconds(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ");
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

const [live, builder] = await Promise.all([0, 1].map(() => startElasticsearch({ major: 9, optimized: true })));

async function liveCpuOf(index, file, offline) {
  const snapshot = offline ? { uri: join(live.state, "snapshots", index) } : undefined;
  const settings = { number_of_shards: 5, number_of_replicas: 0 };
  const spec = {
    source: { uri: file },
    document: { idField: "id" },
    target: { urls: [live.url], index, mode: "Replace", settings, snapshot },
    throughput: { minWorkers: 2 },
  };
  const load = { apiVersion: "indexload.dev/v1alpha1", kind: "IndexLoad", metadata: { name: index }, spec };
  writeFileSync(join(cwd, "load.yaml"), JSON.stringify(load));
  const before = cpuSeconds(live.pid());
  const { code, stdout, stderr } = await indexload(["run", "-f", "load.yaml", "--builder-url", builder.url, "--json"], {
    cwd,
  });
  if (code !== 0) throw new Error(stderr);
  await indexClient(live.url).call("POST", `${index}/_flush`);
  const seconds = cpuSeconds(live.pid()) - before;
  await indexClient(live.url).call("DELETE", jsonLines(stdout)[0].status.index);
  return seconds;
}

try {
  writeRows("few.ndjson", WARM_UP_ROWS);
  writeRows("all.ndjson", ROWS);
  await liveCpuOf("warm-direct", "few.ndjson", false);
  await liveCpuOf("warm-restored", "few.ndjson", true);
  const restored = await liveCpuOf("restored", "all.ndjson", true);
  const direct = await liveCpuOf("direct", "all.ndjson", false);
  const rows = [
    ["direct load", direct],
    ["offline build and restore", restored],
  ];
  printTable(`${ROWS.toLocaleString("en")} rows into five shards; ${MACHINE}`, ["method", "live node, CPU s"], rows);
  printTarget("a restore takes under 0.10 of a direct load's CPU", restored / direct, restored / direct < 0.1);
} finally {
  await Promise.all([live.stop(), builder.stop()]);
}
