import { randomBytes } from "node:crypto";
import { globSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { afterAll, inject, onTestFinished } from "vitest";
import { openStorage } from "../../loader/storage/open.ts";
import { jsonLines } from "../testbed/cli.ts";
import { AZURE_ACCOUNT, startAzure, startGcs } from "../testbed/clouds.ts";
import { startProxy } from "../testbed/proxy.ts";

async function shared(name, start) {
  if (inject(name)) return inject(name);
  const own = await start();
  afterAll(() => own.stop());
  return own;
}

const [azure, gcs] = await Promise.all([shared("azure", startAzure), shared("gcs", startGcs)]);

/** The server of each cloud, and the fields beside `endpoint` that a manifest needs for it. */
export const CLOUDS = {
  s3: { ...inject("s3"), scheme: "s3", fields: { secretName: "keys" } },
  azure: { ...azure, scheme: "az", fields: { account: AZURE_ACCOUNT, secretName: "keys" } },
  gcs: { ...gcs, scheme: "gs", fields: { anonymous: true } },
};

/** The Secret `keys`. As variables, they stand in for it on the command line. */
export const KEYS = { ...CLOUDS.s3.env, ...CLOUDS.azure.env };

/** A new folder in a cloud, as a manifest's source or store. With `intercept`, it is behind a proxy until the test ends. */
export async function placeIn(cloud, { bucket = "lake", intercept = undefined, ...fields } = {}) {
  const { scheme, endpoint: direct } = CLOUDS[cloud];
  const { origin, pathname } = new URL(direct);
  const proxy = intercept && (await startProxy(origin, intercept));
  if (proxy) onTestFinished(() => proxy.stop());
  const endpoint = proxy ? `${proxy.url}${pathname}`.replace(/\/$/, "") : direct;
  const uri = `${scheme}://${bucket}/t${randomBytes(5).toString("hex")}`;
  return { uri, [cloud]: { endpoint, ...CLOUDS[cloud].fields, ...fields } };
}

/** The loader's storage for a place, with each call tried once. */
export function storageOf({ uri, ...clouds }, options = {}) {
  return openStorage({ ...clouds, root: uri, readSecret: async () => KEYS, retry: (call) => call(), ...options });
}

/** Reaches every cloud with no proxy. */
export const direct = storageOf(
  Object.fromEntries(Object.entries(CLOUDS).map(([cloud, { endpoint, fields }]) => [cloud, { endpoint, ...fields }])),
);

export async function upload(folder, uri) {
  const names = globSync("**", { cwd: folder }).filter((name) => statSync(join(folder, name)).isFile());
  await Promise.all(names.map((name) => direct.put(`${uri}/${name}`, readFileSync(join(folder, name)))));
}

/** The text of every file below a folder, by its path from there. */
export async function contentsOf(uri) {
  const files = await Array.fromAsync(direct.list(uri));
  const read = async ({ location }) => [location.slice(uri.length + 1), String(await direct.get(location))];
  return Object.fromEntries(await Promise.all(files.map(read)));
}

/** The open failure records in a store, read as any other tool would. */
export async function failuresIn({ uri }) {
  return Object.values(await contentsOf(`${uri}/failures/raw`)).flatMap(jsonLines);
}

/**
 * Stands for GCS's limit, which the emulator lacks: a write or deletion is refused within a second of the last one to that
 * object. `writes` and `refused` have the objects' names.
 */
export function oneWriteASecond() {
  const [changedAt, writes, refused] = [new Map(), [], []];
  async function intercept({ method, path, forward }) {
    if (method === "GET") return undefined;
    const url = new URL(path, "http://gcs");
    const name = url.searchParams.get("name") ?? decodeURIComponent(url.pathname.split("/o/")[1]);
    if (performance.now() - (changedAt.get(name) ?? Number.NEGATIVE_INFINITY) < 1000) {
      refused.push(name);
      return { status: 429, body: { error: { errors: [{ reason: "rateLimitExceeded" }] } } };
    }
    const reply = await forward();
    if (reply.status < 300) changedAt.set(name, performance.now());
    writes.push(name);
    return reply;
  }
  return { intercept, writes, refused };
}
