import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, mkdirSync, mkdtempSync } from "node:fs";
import { join } from "node:path";
import { run } from "./process.ts";

/** Outside the checkout, so that a fresh clone reuses the builds. */
export const CACHE = process.env.INDEXLOAD_TESTBED_CACHE ?? "/var/tmp/indexload-testbed";
export const BIN = join(CACHE, "bin");

/** Runs `install` unless `proof` exists, while no other process does. */
export async function cached(what, proof, install) {
  if (existsSync(proof)) return;
  mkdirSync(BIN, { recursive: true });
  const lock = spawn("flock", [join(CACHE, `${what.replace(/\W+/g, "-")}.lock`), "sh", "-c", "echo; cat"]);
  await once(lock.stdout, "data");
  try {
    if (existsSync(proof)) return;
    console.error(`Installing ${what} into ${CACHE} (first use only)`);
    await install();
  } finally {
    lock.stdin.end();
  }
}

/** A new folder for one server's state, which a server running as another user can use too. */
export function stateFolder(name, parent = join(CACHE, "run")) {
  mkdirSync(parent, { recursive: true });
  const folder = mkdtempSync(join(parent, `${name}-`));
  chmodSync(folder, 0o777);
  return folder;
}

/** The same, but in memory if memory-folder.ts has made room there, which it does only for tests. */
export const memoryStateFolder = (name) => stateFolder(name, process.env.INDEXLOAD_TESTBED_MEMORY);

export function hasCommand(command) {
  return spawnSync("sh", ["-c", 'command -v "$1"', "sh", command]).status === 0;
}

/** Installs Debian packages, each given with a command or absolute path that shows it is there. */
export async function needPackages(proofs) {
  const missing = Object.keys(proofs).filter((name) => !hasCommand(proofs[name]) && !existsSync(proofs[name]));
  if (missing.length === 0) return;
  if (process.getuid() !== 0 || !hasCommand("apt-get")) {
    throw new Error(`Install these first, as I cannot without root and apt: ${missing.join(", ")}`);
  }
  console.error(`Installing ${missing.join(", ")}`);
  const env = { ...process.env, DEBIAN_FRONTEND: "noninteractive" };
  await run("apt-get", ["update", "-qq"], { env });
  await run(
    "apt-get",
    ["install", "-y", "-qq", "--no-install-recommends", "-o", "DPkg::Lock::Timeout=300", ...missing],
    { env },
  );
}
