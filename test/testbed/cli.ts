import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { CACHE } from "./cache.ts";
import { NO_METADATA_SERVERS } from "./clouds.ts";

export const CLI = join(import.meta.dirname, "../../dist/loader/cli/main.js");

/**
 * Starts `indexload`: the checkout's, unless `program` names a release's. `ended` gives its exit code and output, which are
 * also readable while it runs.
 */
export function startCli(args, { cwd = undefined, env = {}, input = "", program = CLI } = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(AWS|AZURE|GOOGLE|ELASTICSEARCH)_/.test(name));
  const child = spawn(process.execPath, [program, ...args], {
    cwd,
    env: {
      ...Object.fromEntries(inherited),
      ...NO_METADATA_SERVERS,
      NODE_COMPILE_CACHE: join(CACHE, "compiled"),
      ...env,
    },
  });
  const output = { stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"])
    child[stream].setEncoding("utf8").on("data", (text) => (output[stream] += text));
  child.stdin.on("error", () => {}).end(input);
  return { child, output, ended: once(child, "close").then(([code, signal]) => ({ code, signal, ...output })) };
}

export function indexload(args, options = {}) {
  return startCli(args, options).ended;
}

export function jsonLines(text) {
  return text
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}
