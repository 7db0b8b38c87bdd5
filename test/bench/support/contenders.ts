import { once } from "node:events";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { text as textOf } from "node:stream/consumers";
import { shardOf } from "../../../loader/target/elasticsearch/routing.ts";
import { CACHE, cached } from "../../testbed/cache.ts";
import { CLI } from "../../testbed/cli.ts";
import { findJdk, maven } from "../../testbed/java.ts";
import { installPackage } from "../../testbed/node.ts";
import { installPython } from "../../testbed/python.ts";
import { SOURCES } from "./data.ts";
import { measure, scratchFolder } from "./measure.ts";

// Each sends a data set to `url`, into the index INDEX, and gives what that cost.

export const INDEX = "bench";
const scratch = scratchFolder();

/** Creates the index itself, and checkpoints to disk. A sink has nothing to validate against. */
export function indexload(url, data, { format, settings, validate = false, transform = undefined, mode = undefined }) {
  const { path, jsonField } = SOURCES[format];
  const spec = {
    source: { uri: join(data.folder, path) },
    transform,
    document: { idField: "id", jsonField },
    target: { urls: [url], index: INDEX, mode, settings, mappings: data.mappings },
    validation: { mode: validate ? "Count" : "None" },
    // A sink answers at once, which would make every worker worth having. One shows what a pod costs.
    throughput: validate ? {} : { maxWorkers: 1 },
  };
  rmSync(join(scratch, ".indexload"), { recursive: true, force: true });
  writeFileSync(
    join(scratch, "load.yaml"),
    JSON.stringify({ apiVersion: "indexload.dev/v1alpha1", kind: "IndexLoad", metadata: { name: INDEX }, spec }),
  );
  return measure([process.execPath, CLI, "run", "-f", join(scratch, "load.yaml")]);
}

export const PEERS = {
  "helpers.bulk": (url, data) =>
    measure([
      process.execPath,
      join(import.meta.dirname, "helpers-bulk.mjs"),
      url,
      INDEX,
      join(data.folder, "data.ndjson"),
    ]),

  async elasticdump(url, data) {
    const bin = await installPackage("elasticdump", "6.125.1");
    const input = join(data.folder, "dump.json");
    if (!existsSync(input))
      writeFileSync(
        input,
        linesOf(data)
          .map((line) => `{"_id":"${idIn(line)}","_source":${line}}\n`)
          .join(""),
      );
    // Its defaults send 100 documents at a time, five times in five seconds, which nobody keeps for a large load.
    const tuning = [
      `--limit=${data.shape === "wide" ? 200 : 10_000}`,
      "--concurrency=4",
      "--intervalCap=100000",
      "--noRefresh",
      "--quiet",
    ];
    return measure([
      join(bin, "elasticdump"),
      `--input=${input}`,
      `--output=${url}/${INDEX}`,
      "--type=data",
      ...tuning,
    ]);
  },

  "Spark connector": (url, data) => spark(url, data, "spark_job.py"),
};

/** Runs one of the scripts here, with the address, the index, the Delta table and any more arguments. */
export async function spark(url, data, script, ...more) {
  const interpreter = await installPython("spark", ["pyspark==3.5.7"]);
  const jar = join(CACHE, "elasticsearch-spark-30_2.12-8.19.21.jar");
  await cached("the Spark connector", jar, () =>
    maven("copy", ["-Dartifact=org.elasticsearch:elasticsearch-spark-30_2.12:8.19.21", "-DoutputDirectory=."], CACHE),
  );
  const env = {
    ...process.env,
    JAVA_HOME: findJdk(17, 17),
    PYSPARK_PYTHON: interpreter,
    PATH: `${join(interpreter, "..")}:${process.env.PATH}`,
    SPARK_LOCAL_IP: "127.0.0.1",
  };
  const options = ["--master", "local[*]", "--driver-memory", "4g", "--conf", "spark.ui.enabled=false", "--jars", jar];
  return measure(
    ["spark-submit", ...options, join(import.meta.dirname, script), url, INDEX, join(data.folder, "delta"), ...more],
    { env, cwd: scratch },
  );
}

const idIn = (line) => line.split('"', 4)[3];

function linesOf(data) {
  return readFileSync(join(data.folder, "data.ndjson"), "utf8").split("\n").slice(0, -1);
}

const POST = { method: "POST", headers: { "content-type": "application/x-ndjson" } };
const postWithFetch = async (url, body) => (await fetch(url, { ...POST, body })).text();
/** Unlike `fetch`, this does not copy the body. */
export const postWithoutCopy = async (url, body) => textOf((await once(request(url, POST).end(body), "response"))[0]);

/**
 * Bodies of 5 MB built beforehand and grouped by shard: over the whole source, or within each `sortedBytes` of it. `edit`
 * changes each document's text. Gives the function that posts them, four at a time.
 */
export function ceiling(data, routing, { sortedBytes = undefined, edit = (line) => line, post = postWithFetch } = {}) {
  const entries = linesOf(data).map((line) => ({
    shard: shardOf(idIn(line), routing),
    text: `{"index":{"_id":"${idIn(line)}"}}\n${edit(line)}\n`,
  }));
  const cut = (all, bytes) => {
    const each = bytes ? Math.floor(bytes / all.at(-1).text.length) : all.length;
    return Array.from({ length: Math.ceil(all.length / each) }, (_, at) => all.slice(at * each, (at + 1) * each));
  };
  const sorted = cut(entries, sortedBytes).flatMap((part) => part.sort((a, b) => a.shard - b.shard));
  const bodies = cut(sorted, 5 * 2 ** 20).map((part) => Buffer.from(part.map(({ text }) => text).join("")));
  return async (url) => {
    const [start, usage] = [performance.now(), process.cpuUsage()];
    const queue = bodies.values();
    const postAll = async () => {
      for (const body of queue) await post(`${url}/${INDEX}/_bulk?filter_path=errors`, body);
    };
    await Promise.all([postAll(), postAll(), postAll(), postAll()]);
    const { user, system } = process.cpuUsage(usage);
    return { wall: (performance.now() - start) / 1000, cpu: (user + system) / 1e6 };
  };
}
