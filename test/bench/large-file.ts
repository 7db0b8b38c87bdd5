// One large text file: how soon the first bulk is sent, and how fast a worker scans up to its split.
// `node test/bench/large-file.ts 2` makes each file 2 GB in place of 10.
import { closeSync, fsyncSync, openSync, rmSync, writeFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import { sourceSpec } from "../../crds/spec/source.ts";
import { pinSource, readSplit } from "../../loader/source/source.ts";
import { openStorage } from "../../loader/storage/open.ts";
import { CLI, startCli } from "../testbed/cli.ts";
import { startElasticsearch } from "../testbed/elasticsearch.ts";
import { isBulk, startProxy } from "../testbed/proxy.ts";
import { MACHINE, printTable, printTarget, scratchFolder } from "./support/measure.ts";

const BYTES = Number(process.argv[2] ?? 10) * 1e9;
const SCANNED_BYTES = 500e6;
const body = (n) => `first line of ${n}\nand a second, with "quotes" ${"lorem ipsum ".repeat(35)}`;
const FORMATS = {
  ndjson: ["", (n) => `${JSON.stringify({ n, body: body(n) })}\n`, ""],
  csv: ["n,body\n", (n) => `${n},"${body(n).replaceAll('"', '""')}"\n`, ""],
  json: ["[", (n) => `${JSON.stringify({ n, body: body(n) })},`, "{}]"],
};

const cwd = scratchFolder();

function generate(path, [head, row, tail]) {
  const chunk = Buffer.from(Array.from({ length: 20_000 }, (_, n) => row(n)).join(""));
  const file = openSync(path, "w");
  writeSync(file, head);
  for (let size = 0; size < BYTES; size += chunk.length) writeFileSync(file, chunk);
  writeSync(file, tail);
  // So that the disk is not busy with this during the measurement.
  fsyncSync(file);
  closeSync(file);
}

async function secondsToFirstBulk(node, path, index) {
  const start = performance.now();
  let seconds;
  const proxy = await startProxy(node.url, (call) => {
    if (!isBulk(call)) return undefined;
    seconds ??= (performance.now() - start) / 1000;
    cli.child.kill("SIGKILL");
    return "reset";
  });
  const cli = startCli(["run", path, "--url", proxy.url, "--index", index], { cwd, program: CLI });
  const { stderr } = await cli.ended;
  await proxy.stop();
  if (seconds === undefined) throw new Error(`Nothing was sent: ${stderr}`);
  return seconds;
}

async function scannedPerCpuSecond(uri) {
  const storage = openStorage({ retry: (call) => call() });
  const { format, layout, splits } = await pinSource(storage, sourceSpec.parse({ uri }), uri, () => SCANNED_BYTES);
  const before = process.cpuUsage();
  for await (const _ of readSplit(format, { storage, layout, split: splits[1] })) break;
  const { user, system } = process.cpuUsage(before);
  return splits[0].bytes / (user + system);
}

const node = await startElasticsearch({ major: 8, heap: "1g" });
try {
  const rows = [];
  for (const [format, parts] of Object.entries(FORMATS)) {
    const path = join(cwd, `data.${format}`);
    generate(path, parts);
    const seconds = [];
    for (const round of [1, 2, 3]) seconds.push(await secondsToFirstBulk(node, path, `${format}-${round}`));
    rows.push([format, seconds.sort((a, b) => a - b)[1], await scannedPerCpuSecond(path)]);
    rmSync(path);
  }
  printTable(
    `One file of ${BYTES / 1e9} GB on a disk, with derived ids, median of three; ${MACHINE}`,
    ["", "s from the command to the first bulk", "MB scanned for each CPU s"],
    rows,
  );
  const slowest = Math.max(...rows.map(([, seconds]) => seconds));
  printTarget("sending begins within 5 s", slowest, slowest <= 5);
} finally {
  await node.stop();
}
