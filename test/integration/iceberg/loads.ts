import { join } from "node:path";
import { expect } from "vitest";
import { icebergTable } from "../../testbed/iceberg-table.ts";
import { scenario } from "../scenario.ts";

export const FOLLOW = { uri: "table", incremental: true };

/** A scenario with a table in its folder. `load` runs a manifest that follows it, or else the last one, and gives the status. */
export function tableScenario({ passes = "driver" } = {}) {
  const s = scenario();

  async function load(spec = undefined) {
    if (spec) s.manifest({ source: FOLLOW, ...spec });
    return (await s.runInProcess({ driverRows: passes === "workers" ? 0 : undefined })).status;
  }

  async function succeed(spec = undefined) {
    const status = await load(spec);
    expect(status.phase, `${status.reason}: ${status.message}`).toBe("Succeeded");
    return status;
  }

  return { ...s, table: icebergTable({ location: join(s.folder, "table") }), load, succeed };
}
