import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { until } from "./wait.ts";

/** Runs a command to its end and gives its standard output. */
export function run(command, args, { input = "", ...options } = {}) {
  return new Promise<string>((resolve, reject) => {
    const child = execFile(command, args, { maxBuffer: 1 << 30, ...options }, (error, stdout) =>
      error
        ? reject(Object.assign(error, { message: `${error.message}\n${String(stdout).slice(-2000)}` }))
        : resolve(String(stdout)),
    );
    child.stdin.on("error", () => {}).end(input);
  });
}

/** Starts a server that dies with this process, and waits until `ready` holds. `user` applies only when we are root. */
export async function startServer(name, argv, { log, ready, user = undefined, ...options }) {
  const become = user && process.getuid() === 0 ? [`--reuid=${user}`, "--regid=nogroup", "--clear-groups"] : [];
  const output = openSync(log, "a");
  const child = spawn("setpriv", [...become, "--pdeathsig=KILL", ...argv], {
    ...options,
    stdio: ["ignore", output, output],
    detached: true,
  });
  closeSync(output);
  const exited = once(child, "exit");
  const running = () => child.exitCode === null && child.signalCode === null;
  const stop = async (signal = "SIGKILL") => {
    if (running()) process.kill(-child.pid, signal);
    await exited;
  };
  try {
    await until(`${name} to start`, async () => !running() || (await ready()), { seconds: 300, everyMs: 250 });
    if (!running()) throw new Error(`${name} exited:\n${readFileSync(log, "utf8").slice(-4000)}`);
  } catch (error) {
    await stop();
    throw error;
  }
  return { pid: child.pid, stop, unref: () => child.unref() };
}

/** A port below the ephemeral range, so that no outgoing connection can take it before the server does. */
export async function freePort(host = "127.0.0.1") {
  for (;;) {
    const port = 20_000 + Math.floor(Math.random() * 12_000);
    const server = createServer().listen(port, host);
    const error = await once(server, "listening").then(
      () => undefined,
      (refusal) => refusal,
    );
    if (!error) return new Promise<number>((resolve) => server.close(() => resolve(port)));
    if (error.code !== "EADDRINUSE") throw error;
  }
}
