import { chmodSync, existsSync, mkdtempSync, readFileSync, rmSync, statfsSync } from "node:fs";
import { freemem } from "node:os";
import { join } from "node:path";

const SHARED_MEMORY = "/dev/shm";
const NEEDED_BYTES = 8 * 2 ** 30;

function isUsable() {
  if (!existsSync(SHARED_MEMORY)) return false;
  const { bavail, bsize } = statfsSync(SHARED_MEMORY);
  const mount = readFileSync("/proc/mounts", "utf8")
    .split("\n")
    .findLast((line) => line.includes(` ${SHARED_MEMORY} `));
  // Java and Node load native libraries from their temporary folders.
  return Math.min(bavail * bsize, freemem()) >= NEEDED_BYTES && mount?.includes("noexec") === false;
}

/**
 * Keeps the tests' temporary files and their search nodes' data in memory, on a machine that has enough. A store and a
 * node both wait for the disk at every write. Tests kill processes and never the machine, so they see no difference.
 */
export default function setup() {
  if (process.env.INDEXLOAD_TESTBED_MEMORY || !isUsable()) return;
  const folder = mkdtempSync(join(SHARED_MEMORY, "indexload-"));
  // Servers that run as another user need it too.
  chmodSync(folder, 0o1777);
  Object.assign(process.env, { TMPDIR: folder, INDEXLOAD_TESTBED_MEMORY: folder });
  // Unlike a teardown, this also runs after Ctrl-C.
  process.once("exit", () => rmSync(folder, { recursive: true, force: true, maxRetries: 10 }));
}
