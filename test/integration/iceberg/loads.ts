import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pino } from "pino";
import { expect } from "vitest";
import { indexLoad } from "../../../crds/indexload.ts";
import { runLocally } from "../../../loader/platform/local-run.ts";
import { scenario } from "../scenario.ts";
import { newTable } from "./tables.ts";

export const FOLLOW = { uri: "table", incremental: true };

/** A scenario with a table in its folder. `load` runs its manifest in this process, which costs far less than the command. */
export function tableScenario({ passes = "driver" } = {}) {
  const s = scenario();
  const driverRows = passes === "workers" ? 0 : undefined;
  const environment = {
    inPod: false,
    folder: s.folder,
    driverRows,
    readSecret: async () => ({}),
    log: pino({ enabled: false }),
  };

  async function load(spec = undefined) {
    if (spec) s.manifest({ source: FOLLOW, ...spec });
    const manifest = indexLoad.parse(JSON.parse(readFileSync(join(s.folder, "load.yaml"), "utf8")));
    manifest.spec.store = { uri: join(s.folder, ".indexload") };
    return runLocally({ load: manifest }, environment, AbortSignal.timeout(200_000), () => {});
  }

  async function succeed(spec = undefined) {
    const status = await load(spec);
    expect(status.phase, `${status.reason}: ${status.message}`).toBe("Succeeded");
    return status;
  }

  return { ...s, table: newTable(s.folder), load, succeed };
}
