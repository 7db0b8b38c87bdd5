import { randomBytes } from "node:crypto";
import { existsSync, globSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { expect, inject, onTestFinished } from "vitest";
import { jsonLines, startCli } from "../testbed/cli.ts";
import { indexClient } from "../testbed/index-client.ts";
import { startProxy } from "../testbed/proxy.ts";

export const AGE_MAPPINGS = { properties: { age: { type: "integer" } } };

/** `count` people with ids "0", "1" and so on. Those that `isBad` picks have an age that AGE_MAPPINGS refuses. */
export function people(count, isBad = (_n) => false) {
  return Array.from({ length: count }, (_, n) => ({
    id: String(n),
    name: `person ${n}`,
    age: isBad(n) ? "secret-age" : n % 90,
  }));
}

export const byId = (rows) => new Map(rows.map((row) => [String(row.id), row]));

/** A folder with a manifest, and an index name of its own. Everything is removed when the test ends. */
export function scenario(url = inject("es8")) {
  const folder = mkdtempSync(join(tmpdir(), "indexload-test-"));
  const index = `t${randomBytes(5).toString("hex")}`;
  const es = indexClient(url);
  const running = [];
  let urls = [url];
  onTestFinished(async () => {
    for (const { child, ended } of running) if (child.kill("SIGKILL")) await ended;
    rmSync(folder, { recursive: true, force: true });
    if (url.startsWith("https")) return;
    const { indices } = await es.call("GET", `_resolve/index/${index}*`);
    for (const { name } of indices) await es.call("DELETE", name);
  });

  function write(name, content) {
    const lines =
      Array.isArray(content) && content.map((row) => `${typeof row === "string" ? row : JSON.stringify(row)}\n`);
    mkdirSync(dirname(resolve(folder, name)), { recursive: true });
    writeFileSync(resolve(folder, name), lines ? lines.join("") : content);
  }

  /** Writes load.yaml. By default it loads data.ndjson by its `id`. */
  function manifest({ target = {}, ...spec } = {}, metadata = {}) {
    const whole = {
      source: { uri: "data.ndjson" },
      document: { idField: "id" },
      target: { urls, index, ...target },
      ...spec,
    };
    write(
      "load.yaml",
      JSON.stringify({
        apiVersion: "indexload.dev/v1alpha1",
        kind: "IndexLoad",
        metadata: { name: "load", ...metadata },
        spec: whole,
      }),
    );
  }

  function writeReplay(spec) {
    const replay = {
      apiVersion: "indexload.dev/v1alpha1",
      kind: "ReplayJob",
      metadata: { name: "fix" },
      spec: { loadRef: { name: "load" }, ...spec },
    };
    write("replay.yaml", JSON.stringify(replay));
  }

  const inProcess = async (files, options = {}) =>
    (await import("./in-process.ts")).runInProcess(folder, files, options);

  function start(args, options = {}) {
    const cli = startCli(args, { cwd: folder, ...options });
    running.push(cli);
    return cli;
  }

  /** Runs to the end with --json, and adds the final status to the result. */
  async function withStatus(args, options) {
    const result = await start([...args, "--json"], options).ended;
    expect(result.stderr).not.toMatch(/^\s+at |unexpected error/m);
    return { ...result, status: jsonLines(result.stdout)[0]?.status };
  }

  return {
    folder,
    index,
    es,
    write,
    manifest,
    start,
    cli: (args, options = {}) => start(args, options).ended,
    run: (options = {}) => withStatus(["run", "-f", "load.yaml"], options),
    replay(spec = {}, options = {}) {
      writeReplay(spec);
      return withStatus(["replay", "-f", "load.yaml", "-f", "replay.yaml"], options);
    },
    /** As `run` and `replay`, for a test that needs no more of them than the status. */
    runInProcess: (options = {}) => inProcess(["load.yaml"], options),
    replayInProcess(spec = {}) {
      writeReplay(spec);
      return inProcess(["load.yaml", "replay.yaml"]);
    },
    /** Later manifests go through a proxy with this interceptor. */
    async behindProxy(intercept) {
      const proxy = await startProxy(url, intercept);
      onTestFinished(() => proxy.stop());
      urls = [proxy.url];
      return proxy;
    },
    /** `started` tells whether a command that was given `env` has started a thread. */
    watchThreads() {
      write(
        "threads.cjs",
        'if (!require("node:worker_threads").isMainThread) require("node:fs").writeFileSync("threaded", "");',
      );
      return { env: { NODE_OPTIONS: "--require=./threads.cjs" }, started: () => existsSync(join(folder, "threaded")) };
    },
    failureFiles: (state = "raw") => globSync(join(folder, `.indexload/failures/${state}/*/*/*.ndjson`)),
    /** The records in one state's folder, read as any other tool would. */
    stored(state = "raw") {
      return this.failureFiles(state).flatMap((file) => jsonLines(readFileSync(file, "utf8")));
    },
  };
}
