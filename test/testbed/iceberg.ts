import { hash } from "node:crypto";
import { globSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CACHE, cached, stateFolder } from "./cache.ts";
import { findJdk, maven } from "./java.ts";
import { freePort, run, startServer } from "./process.ts";

const SOURCES = join(import.meta.dirname, "iceberg");

const homeFor = (files) =>
  join(CACHE, `iceberg-${hash("sha256", files.map((file) => readFileSync(file)).join()).slice(0, 12)}`);

/** Gives the class path. */
export async function installIceberg(jdk = findJdk(21)) {
  const pom = join(SOURCES, "pom.xml");
  const sources = globSync(join(SOURCES, "*.java")).sort();
  const [jars, classes] = [homeFor([pom]), homeFor([pom, ...sources])];
  await cached("Iceberg", join(jars, "installed"), async () => {
    await maven("copy-dependencies", ["-f", pom, `-DoutputDirectory=${jars}`], CACHE);
    writeFileSync(join(jars, "installed"), "");
  });
  await cached("the Iceberg table writer", join(classes, "installed"), async () => {
    await run(join(jdk, "bin/javac"), ["-proc:none", "--release", "21", "-cp", `${jars}/*`, "-d", classes, ...sources]);
    writeFileSync(join(classes, "installed"), "");
  });
  return `${classes}:${jars}/*`;
}

/**
 * Starts Iceberg's own REST catalog, which has no login and vends no credentials. The same process writes and reads the
 * tables of iceberg-table.ts. It ends with ours.
 */
export async function startIceberg({ host = "127.0.0.1", heap = "512m" } = {}) {
  const jdk = findJdk(21);
  const classPath = await installIceberg(jdk);
  const state = stateFolder("iceberg");
  const port = await freePort(host);
  const url = `http://${host}:${port}`;
  const options = [`-Xmx${heap}`, "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", `-Djava.io.tmpdir=${state}`];
  const server = await startServer(
    "the Iceberg catalog",
    [join(jdk, "bin/java"), ...options, "-cp", classPath, "Main", host, String(port), state],
    { log: join(state, "output.log"), ready: async () => (await fetch(`${url}/v1/config`)).ok },
  );
  const removeState = () => rmSync(state, { recursive: true, force: true });
  return {
    url,
    /** Lets this process end without stopping the server first. */
    unref() {
      server.unref();
      process.once("exit", removeState);
      return url;
    },
    stop: () => server.stop().then(removeState),
  };
}

let own;

/** The URL of the server that the integration tests share, or else of one for this process. */
export async function icebergUrl() {
  if (process.env.TESTBED_ICEBERG_URL) return process.env.TESTBED_ICEBERG_URL;
  own ??= startIceberg().then((server) => server.unref());
  return own;
}
