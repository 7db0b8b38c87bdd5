import { pbkdf2Sync, randomBytes } from "node:crypto";
import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { memoryStateFolder, needPackages } from "./cache.ts";
import { installElasticsearch } from "./elasticsearch-install.ts";
import { TEST_JVM_OPTIONS } from "./java.ts";
import { freePort, run, startServer } from "./process.ts";

/** The users of a secure node. `writer` has only the privileges index and read. */
export const USERS = { admin: "admin-password", writer: "writer-password" };

/**
 * Starts one real node. `secure` (8 only) adds TLS from a private CA, USERS, and a user for each of `roles`.
 * `optimized` leaves the JIT compiler whole, for benchmarks: short tests finish sooner without its top tier.
 */
export async function startElasticsearch({
  major = 8,
  host = "127.0.0.1",
  secure = false,
  roles = {},
  settings = {},
  heap = "1g",
  optimized = false,
  jvmOptions = [],
} = {}) {
  const { home, jdk } = await installElasticsearch(major);
  const state = memoryStateFolder(`es${major}`);
  const config = join(state, "config");
  const port = await freePort(host);
  const env = { ...process.env, HOME: state, ES_JAVA_HOME: jdk, ES_PATH_CONF: config, ES_TMPDIR: join(state, "tmp") };
  cpSync(join(home, "config"), config, { recursive: true });
  for (const folder of ["snapshots", "tmp"]) mkdirSync(join(state, folder));
  const all = {
    "node.name": `node-${port}`,
    "discovery.type": "single-node",
    "network.host": host,
    "http.port": port,
    "transport.port": 0,
    "path.data": join(state, "data"),
    "path.logs": join(state, "logs"),
    "path.repo": join(state, "snapshots"),
    "cluster.routing.allocation.disk.threshold_enabled": false,
    ...(major === 8 ? { "xpack.security.enabled": secure } : {}),
    ...(secure ? await secureNode(config, host, roles) : {}),
    ...settings,
  };
  const pairs = Object.entries(all).map(([key, value]) => `${key}=${value}`);
  const jvm = [
    `-Xms${heap}`,
    `-Xmx${heap}`,
    ...(optimized ? [] : ["-XX:TieredStopAtLevel=1", ...TEST_JVM_OPTIONS]),
    ...jvmOptions,
  ];
  const modules = "--add-modules=ALL-MODULE-PATH,jdk.net,jdk.management.agent,jdk.incubator.vector";
  const argv =
    major === 8
      ? ["bin/elasticsearch", ...pairs.map((pair) => `-E${pair}`)]
      : [
          join(jdk, "bin/java"),
          ...jvm,
          "-Des.distribution.type=tar",
          "--module-path=lib",
          modules,
          "-cp",
          "launch",
          "Launch",
          `path.home=${home}`,
          ...pairs,
        ];
  // Version 8 refuses to run as root.
  const user = major === 8 ? "nobody" : undefined;
  if (user && process.getuid() === 0) await run("chown", ["-R", user, state]);

  const url = `${secure ? "https" : "http"}://${host}:${port}`;
  const caFile = secure ? join(config, "ca.crt") : undefined;
  const access = secure ? ["--cacert", caFile, "--user", `admin:${USERS.admin}`] : [];
  await needPackages({ curl: "curl" });
  const launch = () =>
    startServer(`Elasticsearch ${major}`, argv, {
      cwd: home,
      // The second is for the launcher, which is a JVM of its own.
      env: { ...env, ES_JAVA_OPTS: jvm.join(" "), CLI_JAVA_OPTS: "-XX:TieredStopAtLevel=1 -Xms64m" },
      user,
      log: join(state, "output.log"),
      ready: () =>
        run("curl", ["-sf", "--noproxy", "*", ...access, `${url}/_cluster/health?wait_for_status=yellow&timeout=2s`]),
    });
  let server = await launch();
  return {
    url,
    ca: caFile && readFileSync(caFile, "utf8"),
    state,
    name: all["node.name"],
    pid: () => server.pid,
    /** Kills the node, and keeps its data for `restart`. */
    kill: () => server.stop(),
    /** Kills the node and starts it again on the same data and port. */
    async restart() {
      await server.stop();
      server = await launch();
    },
    async stop() {
      await server.stop();
      rmSync(state, { recursive: true, force: true, maxRetries: 10 });
    },
  };
}

/** Starts nodes of version 8 as one cluster, in which any node can be the master. */
export async function startNodes(count, options = {}) {
  const ports = new Set<number>();
  while (ports.size < count) ports.add(await freePort());
  const names = Array.from(ports, (_, at) => `node-${at}`);
  const started = await Promise.allSettled(
    [...ports].map((port, at) =>
      startElasticsearch({
        heap: "256m",
        jvmOptions: ["-XX:-AlwaysPreTouch"],
        ...options,
        settings: {
          "node.name": names[at],
          "discovery.type": "multi-node",
          "transport.port": port,
          "discovery.seed_hosts": [...ports].map((each) => `127.0.0.1:${each}`).join(),
          "cluster.initial_master_nodes": names.join(),
        },
      }),
    ),
  );
  const nodes = started.flatMap((each) => (each.status === "fulfilled" ? each.value : []));
  const stop = () => Promise.all(nodes.map((node) => node.stop()));
  if (nodes.length === names.length) return { nodes, stop };
  await stop();
  throw started.find(({ status }) => status === "rejected").reason;
}

function passwordHash(password) {
  const [rounds, salt] = [1000, randomBytes(32)];
  const hash = pbkdf2Sync(password, salt, rounds, 32, "sha512");
  return [`{PBKDF2}${rounds}`, salt.toString("base64"), hash.toString("base64")].join("$");
}

/** Each of `roles` gets a user of its name, whose password is that name followed by "-password". */
async function secureNode(config, host, roles) {
  await needPackages({ openssl: "openssl" });
  const newKey = ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "30"];
  await run("openssl", [...newKey, "-keyout", "ca.key", "-out", "ca.crt", "-subj", "/CN=testbed-ca"], { cwd: config });
  const leaf = [
    "-addext",
    `subjectAltName=IP:${host}`,
    "-addext",
    "basicConstraints=CA:FALSE",
    "-CA",
    "ca.crt",
    "-CAkey",
    "ca.key",
  ];
  await run("openssl", [...newKey, "-keyout", "node.key", "-out", "node.crt", "-subj", "/CN=node", ...leaf], {
    cwd: config,
  });

  const all = { writer: { indices: [{ names: ["*"], privileges: ["index", "read"] }] }, ...roles };
  const lines = Object.entries(all).map(([name, role]) => `${name}:\n  ${JSON.stringify(role)}\n`);
  writeFileSync(join(config, "roles.yml"), lines.join(""));
  // bin/elasticsearch-users would start a JVM for each user.
  const forEachUser = (lineOf) => ["admin", ...Object.keys(all)].map((name) => `${lineOf(name)}\n`).join("");
  const users = forEachUser((name) => `${name}:${passwordHash(`${name}-password`)}`);
  const usersOfRoles = forEachUser((name) => `${name === "admin" ? "superuser" : name}:${name}`);
  writeFileSync(join(config, "users"), users);
  writeFileSync(join(config, "users_roles"), usersOfRoles);
  return {
    "xpack.security.http.ssl.enabled": true,
    "xpack.security.http.ssl.key": "node.key",
    "xpack.security.http.ssl.certificate": "node.crt",
  };
}
