import fs from "node:fs/promises";
import { syncBuiltinESMExports } from "node:module";
import { isWrittenLately, spaced } from "../../../loader/storage/write-spacing.ts";
import { answerItems, isBulk, startProxy } from "../../testbed/proxy.ts";

// Loads run in this process, so a kill is made by cutting one off. From the chosen write on, neither the store nor the
// cluster takes anything more from it. Writes that were already on their way land, as they may after SIGKILL.

const gates = new Map();

// A file in the store appears or goes only by one of these calls. The number says which argument is its path.
for (const [name, argument] of Object.entries({ rename: 1, link: 1, rm: 0, unlink: 0 })) {
  const real = fs[name];
  fs[name] = async (...args) => {
    const path = String(args[argument]);
    const gate = [...gates].find(([store]) => path.startsWith(`${store}/`))?.[1];
    return gate && /\.(nd)?json$/.test(path) ? gate(path, () => real(...args)) : real(...args);
  };
}
syncBuiltinESMExports();

const isRead = ({ method, path }) => ["GET", "HEAD"].includes(method) || /\/_(mget|search|count|has_priv)/.test(path);

/** Stands between one load and both its store and its cluster. */
export async function startFaults(cluster, store, { checkpointFiles }) {
  const inFlight = new Set();
  let attempt;

  /** Gives false once the attempt is dead. `kill` counts writes, or is text in the path of the one to die at. */
  function survives(path) {
    const { kill, controller } = attempt;
    if (controller.signal.aborted) return false;
    if (kill === ++attempt.writes || (typeof kill === "string" && path.includes(kill))) {
      attempt.killedAt = path.replace(store, "").split("?")[0];
      controller.abort();
      return false;
    }

    return true;
  }

  function track(promise) {
    inFlight.add(promise);
    return promise.finally(() => inFlight.delete(promise));
  }

  function lose(action) {
    if (!attempt.loses(action)) return undefined;
    attempt.lost++;
    return { status: 200 };
  }

  gates.set(store, (path, write) => {
    // The file then counts as written lately, as on GCS, but nothing waits.
    if (checkpointFiles === "several" && !isWrittenLately(path)) void spaced(path, async () => {});
    return survives(path) ? track(write()) : Promise.reject(new Error("killed"));
  });
  const proxy = await startProxy(cluster, (call) => {
    const alive = isRead(call) ? !attempt.controller.signal.aborted : survives(call.path);
    // Unlike a reset, this is not retried, so the dead attempt ends at once.
    if (!alive) return { status: 401 };
    return track(attempt.loses && isBulk(call) ? answerItems(call, lose) : call.forward());
  });

  return {
    url: proxy.url,
    /** Runs `action` under these faults. Bulk actions that `loses` picks are acknowledged and not applied. */
    async during({ kill, loses }, action) {
      const controller = new AbortController();
      attempt = { kill, loses, controller, writes: 0, lost: 0 };
      const status = await action(controller.signal);
      controller.abort();
      await Promise.allSettled(inFlight);
      const { killedAt, lost } = attempt;
      // One that is killed with only its result left to store has done all that it says, and is judged by that.
      const isCutShort = killedAt && status.phase !== "Succeeded";
      return {
        status: isCutShort ? { phase: "Killed", reason: "Killed", message: `at ${killedAt}` } : status,
        lost,
      };
    },
    async stop() {
      gates.delete(store);
      await proxy.stop();
    },
  };
}
