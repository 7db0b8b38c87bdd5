import { globSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { pino } from "pino";
import { expect, inject, onTestFinished, vi } from "vitest";
import { indexLoad } from "../../../crds/indexload.ts";
import { API_VERSION } from "../../../crds/names.ts";
import { sampleSource } from "../../../loader/cli/sample.ts";
import { openLoad } from "../../../loader/platform/context.ts";
import { runLocally } from "../../../loader/platform/local-run.ts";
import { startSessions } from "../../testbed/catalogs/sessions.ts";
import { scenario } from "../scenario.ts";

export const rowsFrom = (from, to, name = "old") =>
  Array.from({ length: to - from }, (_, n) => ({ id: String(from + n), part: `p${n % 3}`, name }));

export function stopAtEnd(server) {
  onTestFinished(() => server.stop());
  return server;
}

/**
 * A scenario with a place in S3 and a source of sessions, whose loads run in this process. The machine has AWS keys of its
 * own, which no server takes.
 */
export async function openLake() {
  const s = scenario();
  const s3 = inject("s3");
  const sessions = stopAtEnd(await startSessions(s3));
  const machine = { AWS_ACCESS_KEY_ID: "own-key", AWS_SECRET_ACCESS_KEY: "own-secret", AWS_REGION: "us-east-1" };
  // Were a vended endpoint ignored, the request would still stay on this machine.
  for (const [name, value] of Object.entries({ ...machine, AWS_ENDPOINT_URL_S3: s3.endpoint })) vi.stubEnv(name, value);
  onTestFinished(() => vi.unstubAllEnvs());
  const secrets = { s3: s3.env };
  const said = [];
  const environment = {
    inPod: false,
    folder: s.folder,
    readSecret: async (name) => secrets[name],
    log: pino({ level: "debug" }, { write: (line) => said.push(line) }),
  };
  const loadOf = (source, more) =>
    indexLoad.parse({
      apiVersion: API_VERSION,
      kind: "IndexLoad",
      metadata: { name: "load" },
      spec: {
        source,
        document: { idField: "id" },
        target: { urls: [inject("es8")], index: s.index, settings: { number_of_replicas: 0 } },
        store: { uri: join(s.folder, ".indexload") },
        ...more,
      },
    });

  function open(source, { allowedFolders = undefined, inPod = false, run = undefined, ...more } = {}) {
    const load = { name: "load", spec: loadOf(source, more).spec };
    return openLoad(
      { namespace: "default", load, allowedFolders, run },
      { ...environment, inPod },
      AbortSignal.timeout(200_000),
    );
  }

  async function idsIn(context) {
    const ids = [];
    for await (const rows of (await sampleSource(context, 1e6)).batches) ids.push(...rows.map(({ id }) => id));
    return ids.sort((a, b) => a - b);
  }

  return {
    ...s,
    url: inject("es8"),
    sessions,
    secrets,
    ownS3: { endpoint: s3.endpoint, secretName: "s3" },
    /** Where a table's files go: its `location` in S3, and the `folder` on this disk that holds it. */
    place: (name) => ({ location: `s3://lake/${s.index}/${name}`, folder: join(s3.folder, "lake", s.index, name) }),
    documents: () => s.es.documents(s.index),
    open,
    idsIn,
    /** The source's ids, or else its error as "Reason: message". */
    read: (source, more = {}) =>
      idsIn(open(source, more)).catch((error) => {
        said.push(error.message);
        return `${error.reason}: ${error.message}`;
      }),
    async load(source, { signal = new AbortController().signal, show = (_status) => {}, ...more } = {}) {
      const status = await runLocally({ load: loadOf(source, more) }, environment, signal, (report) => {
        said.push(JSON.stringify(report));
        show(report.progress);
      });
      said.push(JSON.stringify(status));
      return status;
    },
    /** Searches the store, and every status, error and log line so far. */
    expectNoneWritten(more, ...outputs) {
      const files = globSync(join(s.folder, ".indexload/**/*")).filter((file) => statSync(file).isFile());
      const written = [...said, ...outputs, ...files.map((file) => readFileSync(file, "utf8"))].join("\n");
      expect([...sessions.secrets(), ...more].filter((secret) => written.includes(secret))).toEqual([]);
    },
  };
}

export const idsOf = (rows) => [...rows.values()].map(({ id }) => id).sort((a, b) => a - b);
