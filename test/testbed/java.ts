import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { needPackages } from "./cache.ts";
import { run } from "./process.ts";

/** Options that save CPU in a server for tests. A benchmark's server gets none of them. */
export const TEST_JVM_OPTIONS = process.env.VITEST
  ? [
      "-XX:-AlwaysPreTouch",
      "-XX:+UseTransparentHugePages",
      "-XX:+UnlockDiagnosticVMOptions",
      "-XX:-BytecodeVerificationRemote",
      // Without the compiler's top tier the default is 48 MiB, and a full cache has methods compiled again and again.
      "-XX:ReservedCodeCacheSize=160m",
    ]
  : [];

/** The newest installed JDK, among these releases. */
export function findJdk(least, most = Number.POSITIVE_INFINITY) {
  const installed = existsSync("/usr/lib/jvm")
    ? readdirSync("/usr/lib/jvm").map((name) => join("/usr/lib/jvm", name))
    : [];
  const [best] = [process.env.ES_JAVA_HOME, process.env.JAVA_HOME, ...installed]
    .filter((home) => home && existsSync(join(home, "bin/javac")) && existsSync(join(home, "release")))
    .map((home) => ({
      home,
      release: Number(/JAVA_VERSION="(\d+)/.exec(readFileSync(join(home, "release"), "utf8"))?.[1]),
    }))
    .filter(({ release }) => release >= least && release <= most)
    .sort((a, b) => b.release - a.release);
  if (!best)
    throw new Error(
      `Install a JDK of release ${least}${most > least ? " or later" : ""}, or point ES_JAVA_HOME at one.`,
    );
  return best.home;
}

/** Runs a goal of Maven's dependency plugin. */
export async function maven(goal, args, cwd) {
  await needPackages({ maven: "mvn" });
  await run("mvn", ["-B", "-q", ...args, `org.apache.maven.plugins:maven-dependency-plugin:3.6.1:${goal}`], { cwd });
}
