import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pino } from "pino";
import { API_VERSION, RETRY_ANNOTATION } from "../../../crds/names.ts";
import { replayJob } from "../../../crds/replayjob.ts";
import { runLocally } from "../../../loader/platform/local-run.ts";
import { nameSource } from "./catalog.ts";
import { openCluster } from "./cluster.ts";
import { startFaults } from "./faults.ts";
import { fileSource } from "./file-source.ts";
import { History } from "./oracle/history.ts";
import { judgeReplay, judgeRun } from "./oracle/oracle.ts";
import { openRowIndices } from "./row-indices.ts";
import { FIXES } from "./rows.ts";
import { manifestOf } from "./settings.ts";
import { plannedRuns, readRecords } from "./store.ts";
import { tableSource } from "./table-source.ts";
import { writeLookup } from "./transform.ts";

const HIGH_VERSION = 1000;
/** A command that takes longer than this is taken to wait for ever. */
const COMMAND_MS = 120_000;

/** One sequence's source, store and index. Every command is judged by the oracle, and throws if that objects. */
export async function openWorld(url, settings) {
  const folder = mkdtempSync(join(tmpdir(), "indexload-model-"));
  const paths = {
    index: `m${randomBytes(5).toString("hex")}`,
    source: join(folder, "source"),
    store: join(folder, "store"),
  };
  const cluster = await (settings.perRow ? openRowIndices : openCluster)(url, paths.index, settings);
  const faults = await startFaults(url, paths.store, settings);
  if (settings.transform) writeLookup(paths.source);
  const source = (settings.isTable ? tableSource : fileSource)(paths.source, settings);
  const named = await nameSource(paths.source, settings);
  const history = new History(settings, source.snapshots, cluster.placeOf);
  const driverRows = settings.passes === "workers" ? 0 : undefined;
  const environment = {
    inPod: false,
    folder,
    driverRows,
    readSecret: async () => named.keys,
    log: pino({ enabled: false }),
  };
  const counters = { abandoned: 0, retried: 0 };
  const outcomes = [];
  let state = { uuid: undefined, documents: [], records: [] };

  async function look() {
    const { uuidOf = ({ indexUuid }) => indexUuid, ...seen } = await cluster.look();
    state = { ...seen, records: readRecords(paths.store).map((each) => ({ ...each, indexUuid: uuidOf(each) })) };
    history.saw(state);
  }

  async function command(options, injected, replay = undefined) {
    const load = manifestOf(
      settings,
      { ...paths, url: faults.url, naming: named.source },
      {
        ...options,
        runToken: String(counters.abandoned),
        annotations: { [RETRY_ANNOTATION]: String(counters.retried) },
      },
    );
    const [before, earlier] = [state, plannedRuns(paths.store, replay?.metadata.name)];
    history.tick++;
    const { status, lost } = await faults.during(injected, (killed) =>
      runLocally(
        { load, replay },
        environment,
        AbortSignal.any([killed, AbortSignal.timeout(COMMAND_MS)]),
        () => {},
      ).catch((error) => ({ phase: "Failed", reason: error.reason ?? "Crashed", message: error.stack })),
    );
    await look();
    const outcome = { status, lost, resumed: earlier.includes(status.run), before, after: state };
    outcomes.push({ ...outcome, kind: replay ? "replay" : "run" });
    return outcome;
  }

  /** The manual says which lost overwrites an audit can see. Only those, and other lost writes, are injected. */
  function isLossVisible({ operation, id, lines }) {
    const present = state.documents.filter((document) => document.id === id);
    if (operation === "delete" || present.length === 0) return true;
    if (!settings.versioned) return settings.operation === "index";
    const { version } = JSON.parse(lines.toString().split("\n")[0])[operation];
    return present.every(({ storedVersion }) => storedVersion < version);
  }

  return {
    source,
    cluster,
    history,
    outcomes,
    state: () => state,

    async run({ full = false, strict = false, kill, lose, retry, abandon }) {
      if (retry) counters.retried++;
      if (abandon) counters.abandoned++;
      const loses = lose === undefined ? undefined : (action) => action.id === String(lose) && isLossVisible(action);
      const outcome = await command({ full, strict }, { kill, loses });
      history.attempted(plannedRuns(paths.store), { full, ...outcome });
      judgeRun(history, { ...outcome, full, strict });
      return outcome;
    },

    async replay({ fixes: names = [], kill, overwrite, dead }) {
      const fixes = names.map((name) => FIXES[name]);
      const replay = replayJob.parse({
        apiVersion: API_VERSION,
        kind: "ReplayJob",
        metadata: { name: "fix" },
        spec: { loadRef: { name: "load" }, fixes, maxAttempts: 2, select: { state: dead ? "Dead" : "Pending" } },
      });
      const operation = overwrite && settings.operation === "create" ? "index" : settings.operation;
      history.replaying(state.records, fixes);
      const outcome = await command({ operation }, { kill }, replay);
      const unpublished = [];
      for (const { index, uuid } of settings.mode === "Replace" ? await cluster.indices() : []) {
        if (!history.wasServed(uuid)) unpublished.push(...(await cluster.documentsOf(index)));
      }
      judgeReplay(history, { ...outcome, fixes, operation, unpublished, selected: dead ? "dead" : "pending" });
      return outcome;
    },

    async replaceIndex(change) {
      const before = state;
      await change(before);
      await look();
      if (state.uuid !== before.uuid) history.indexReplaced(before, state);
    },

    async writeFromOutside({ id, route, high, deletes }) {
      const keys = {
        id: String(id),
        route: route ?? state.documents.find((each) => each.id === String(id))?.route ?? "a",
      };
      // A write would create the index, with none of its mappings.
      if (!state.uuid || (await cluster.takes?.(keys)) === false) return;
      const tick = ++history.tick;
      const version = high && settings.versioned ? HIGH_VERSION + tick : undefined;
      const reply = await (deletes
        ? cluster.delete(keys)
        : cluster.write(keys, { outside: tick, v: version }, version));
      history.wroteFromOutside(state.uuid, cluster.placeOf(keys), { tick, deletes, version: reply?._version });
      await look();
    },

    async close() {
      await faults.stop();
      await named.stop?.();
      await cluster.deleteAll();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
