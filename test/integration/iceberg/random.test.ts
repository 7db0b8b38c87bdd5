import { isDeepStrictEqual } from "node:util";
import { expect, test } from "vitest";
import { readSource } from "../../testbed/columnar-source.ts";
import { isBulk } from "../../testbed/proxy.ts";
import { seededRandom } from "../../testbed/random.ts";
import { tableScenario } from "./loads.ts";
import { randomCommits } from "./random-commits.ts";
import { range } from "./tables.ts";

// SEED=7 TABLES=200 makes it another and a longer search.
const SEED = process.env.SEED ?? "1";
const TABLES = Number(process.env.TABLES ?? (process.env.SOAK ? 100 : 4));
const RUNS = 7;
const MAINTENANCE = ["compact", "compactDeletes", "rewriteManifests", "partitionBy", "upgrade", "expire"];

const inOrder = (rows) => rows.toSorted((a, b) => a.v - b.v);

/** A document that was loaded before a column was added has no null for it. */
const withoutAddedNulls = (row) =>
  JSON.parse(JSON.stringify(row, (name, value) => (name.startsWith("added") && value === null ? undefined : value)));

/** Where rows share an id, the document is the one with the highest version, or without versions any of them. */
function expectIndexEquals(documents, rows, isVersioned) {
  const expected = [...Map.groupBy(inOrder(rows).map(withoutAddedNulls), ({ id }) => String(id))].map(
    ([id, rivals]) => {
      const held = documents.has(id) && withoutAddedNulls(documents.get(id));
      return [id, (!isVersioned && rivals.find((row) => isDeepStrictEqual(row, held))) || rivals.at(-1)];
    },
  );
  expect(new Map([...documents].map(([id, document]) => [id, withoutAddedNulls(document)]))).toEqual(new Map(expected));
}

test.each(range(0, TABLES))(`after each run the index equals table %i of SEED=${SEED}`, async (number) => {
  const random = seededRandom(`${SEED} ${number}`);
  const commits = randomCommits(random);
  const s = tableScenario({ passes: number % 4 === 3 ? "workers" : "driver" });
  const isVersioned = number % 3 === 1;
  const spec = {
    document: { idField: "id", versionField: isVersioned ? "v" : undefined },
    target: { mode: "Replace", allowEmpty: true, settings: { number_of_replicas: 0 }, mappings: { dynamic: false } },
  };
  const first = commits.create();
  const history = [JSON.stringify(first)];
  let state;
  /** Since the last run that succeeded: the operations, and the snapshots that the index may hold rows of. */
  let [operations, written] = [[], []];
  let isCutOff = false;
  // A run that is cut off has its first bulks applied, and is told that it may not write.
  await s.behindProxy((call) => (isCutOff && isBulk(call) ? call.forward().then(() => ({ status: 401 })) : undefined));

  async function change(next) {
    history.push(...next.map((operation) => JSON.stringify(operation)));
    operations.push(...next);
    state = await s.table.change(...next);
  }

  async function round(run) {
    for (let left = 1 + Math.floor(random() * 4); left > 0; left--) await change(commits.next(state));
    expect(inOrder((await readSource(s.table.location)).documents)).toEqual(inOrder(state.rows));

    isCutOff = run < RUNS && random() < 0.25;
    // With a new token, an unfinished run is given up. The model test resumes them.
    const status = await s.load({ ...spec, runToken: String(run) });
    history.push(`run: ${status.reason}: ${status.message}`);
    const causes = {
      Succeeded: true,
      AuthenticationFailed: isCutOff,
      HistoryGone: written.some((snapshot) => !state.ancestors.includes(snapshot)),
      SchemaChanged: operations.some(({ changesRows }) => changesRows),
    };
    expect(causes[status.reason], "whether the run had cause to end so").toBe(true);
    isCutOff = false;
    written.push(state.snapshot);
    if (status.reason === "AuthenticationFailed") return;

    if (status.phase === "Failed") await s.succeed({ ...spec, source: { uri: "table" } });
    else if (operations.every(({ op }) => MAINTENANCE.includes(op))) expect(status.rows?.total ?? 0).toBe(0);
    expectIndexEquals(await s.es.documents(s.index), state.rows, isVersioned);
    [operations, written] = [[], [state.snapshot]];
  }

  try {
    state = await s.table.change(first);
    await s.succeed(spec);
    written.push(state.snapshot);
    for (let run = 1; run <= RUNS; run++) await round(run);
  } catch (error) {
    error.message += `\n\n${history.join("\n")}`;
    throw error;
  }
});
