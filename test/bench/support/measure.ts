import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { availableParallelism, cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { needPackages } from "../../testbed/cache.ts";
import { run } from "../../testbed/process.ts";

export const MACHINE = `${availableParallelism()} cores of ${cpus()[0].model.trim()}, Node ${process.versions.node}`;

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "indexload-bench-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

const report = join(scratchFolder(), "usage");

/** Runs a command, and gives its output, its wall and CPU seconds, and its peak resident MiB. */
export async function measure(argv, options = {}) {
  await needPackages({ time: "/usr/bin/time" });
  const stdout = await run("/usr/bin/time", ["-o", report, "-f", "%e %U %S %M", ...argv], options);
  const [wall, user, system, kib] = readFileSync(report, "utf8").split(" ").map(Number);
  return { stdout, wall, cpu: user + system, mib: kib / 1024 };
}

/** Runs every contender in each round, starting one further along each time, and gives each one's results. */
export async function runRounds(contenders, rounds) {
  const names = Object.keys(contenders);
  const results = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const at of names.keys()) {
      const name = names[(at + round) % names.length];
      results[name].push(await contenders[name]());
    }
  }
  return results;
}

export function mediansOf(runs) {
  const median = (key) => runs.map((each) => each[key]).sort((a, b) => a - b)[runs.length >> 1];
  return Object.fromEntries(Object.keys(runs[0]).map((key) => [key, median(key)]));
}

/** As `runRounds`, but gives each contender's medians. */
export async function interleave(contenders, rounds) {
  const results = Object.entries(await runRounds(contenders, rounds));
  return Object.fromEntries(results.map(([name, runs]) => [name, mediansOf(runs)]));
}

/** The geometric mean of each round's ratio, and the range of two standard errors on each side. */
export function meanRatio(runs, others, key) {
  const logs = runs.map((each, round) => Math.log(each[key] / others[round][key]));
  const mean = logs.reduce((sum, each) => sum + each, 0) / logs.length;
  const variance = logs.reduce((sum, each) => sum + (each - mean) ** 2, 0) / (logs.length - 1);
  const margin = 2 * Math.sqrt(variance / logs.length);
  return { mean: Math.exp(mean), least: Math.exp(mean - margin), most: Math.exp(mean + margin) };
}

export function printTable(title, head, rows) {
  const cell = (value) => (typeof value === "number" ? value.toFixed(value >= 100 ? 0 : 2) : (value ?? ""));
  const lines = [head, head.map(() => "---"), ...rows].map((row) => `| ${row.map(cell).join(" | ")} |`);
  console.log(`\n${title}\n\n${lines.join("\n")}`);
}

export function printTarget(what, value, met) {
  console.log(`${met ? "met   " : "MISSED"} ${what}: ${value.toFixed(2)}`);
}
