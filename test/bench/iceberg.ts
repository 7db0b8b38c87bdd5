// Iceberg: planning 100,000 files, CPU per row against Delta, and a worker with a million equality deletes.
// Name some of plan, rows and deletes to run only those.

import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CLI } from "../testbed/cli.ts";
import { startElasticsearch } from "../testbed/elasticsearch.ts";
import { INDEX } from "./support/contenders.ts";
import { equalityDeletes, manyFiles, sameFiles } from "./support/iceberg-data.ts";
import { interleave, MACHINE, measure, printTable, printTarget, scratchFolder } from "./support/measure.ts";
import { startSink } from "./support/sink.ts";

const cwd = scratchFolder();
let node;

/** The driver and one worker in one process, into a sink that counts the documents. */
async function load(uri, rows) {
  node ??= await startElasticsearch({ major: 8 });
  const sink = await startSink(node.url);
  const spec = {
    source: { uri },
    document: { idField: "id" },
    target: { urls: [sink.url], index: INDEX },
    validation: { mode: "None" },
    throughput: { maxWorkers: 1 },
  };
  rmSync(join(cwd, ".indexload"), { recursive: true, force: true });
  const manifest = { apiVersion: "indexload.dev/v1alpha1", kind: "IndexLoad", metadata: { name: INDEX }, spec };
  writeFileSync(join(cwd, "load.yaml"), JSON.stringify(manifest));
  const { wall, cpu, mib } = await measure([process.execPath, CLI, "run", "-f", "load.yaml"], { cwd }).finally(
    sink.stop,
  );
  if (sink.seen.documents !== rows) throw new Error(`${sink.seen.documents} of ${rows} documents arrived`);
  return { wall, cpu, mib };
}

const CASES = {
  async plan() {
    // Preview pins the source just as a run does, and then reads one row.
    const table = join(await manyFiles(100), "iceberg");
    const { wall, cpu, mib } = await measure([process.execPath, CLI, "preview", table, "--limit", "1"]);
    printTable(
      `Pinning 100,000 files with statistics for 20 columns; ${MACHINE}`,
      ["wall s", "CPU s", "peak MiB"],
      [[wall, cpu, mib]],
    );
    printTarget("planning takes under 30 s", wall, wall < 30);
    printTarget("planning takes under 512 MiB", mib, mib < 512);
  },

  async rows() {
    const { folder, rows } = await sameFiles(400_000);
    const of = (format) => () => load(join(folder, format), rows);
    const results = await interleave({ Delta: of("delta"), Iceberg: of("iceberg") }, 5);
    printTable(
      `400,000 small documents from the same Parquet files, into a sink, median of 5; ${MACHINE}`,
      ["", "CPU s", "CPU µs a row", "peak MiB"],
      Object.entries(results).map(([name, { cpu, mib }]) => [name, cpu, (cpu / rows) * 1e6, mib]),
    );
    const ratio = results.Iceberg.cpu / results.Delta.cpu;
    printTarget("Iceberg takes under 1.1 times Delta's CPU", ratio, ratio < 1.1);
  },

  async deletes() {
    const { wall, cpu, mib } = await load(join(await equalityDeletes(1_000_000), "iceberg"), 1_000_000);
    printTable(
      `2,000,000 rows in 10 files, less 1,000,000 equality deletes, into a sink; ${MACHINE}`,
      ["wall s", "CPU s", "peak MiB"],
      [[wall, cpu, mib]],
    );
    printTarget("the driver and a worker together take under 512 MiB", mib, mib < 512);
  },
};

try {
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(CASES)) await CASES[name]();
} finally {
  await node?.stop();
}
