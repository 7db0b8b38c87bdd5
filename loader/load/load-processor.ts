import { FILTERED, type ValidRow } from "../document/document.ts";
import type { BatchReader } from "../source/blocks.ts";
import { recordKey, stateOf } from "../store/failure-record.ts";
import { RECORDS_PER_GROUP } from "../store/failure-store.ts";
import { loadPlan, type Plan } from "../store/plan.ts";
import { tallyOf } from "../store/tally.ts";
import { isFailure, type Sink, type WriteOutcome } from "../target/target.ts";
import { BlockRows, isSent } from "./block-rows.ts";
import { countChangedValues } from "./changed-values.ts";
import { documentReader, type LoadRow } from "./document-reader.ts";
import { type OriginContext, originOf, type RowFailure, recordsOf } from "./failed-rows.ts";
import type { InRun } from "./load-context.ts";
import { followTable, requireUnmoved, storeOutcomes } from "./pipeline-outcomes.ts";
import { appends } from "./position.ts";
import { indexedIn } from "./row-indices/names.ts";
import type { BlockAttempt, BlockProcessor } from "./run-kind.ts";
import { traitsOf } from "./source-traits.ts";

const LOG_EVERY_MS = 1000;
const LOGGED_AT_ONCE = 5;

export async function loadProcessor(
  context: OriginContext & InRun<"failures" | "source" | "log">,
  plan: Plan,
  sink: Sink,
): Promise<BlockProcessor<LoadRow, BlockRows>> {
  const { failures, files, run, source, spec, log } = context;
  const work = loadPlan.parse(plan.work);
  const origin = await originOf(context, plan);
  // A run that deletes keeps each block's writes in one order.
  const mayPack = work.changes === undefined && work.document.deleteField === undefined && !work.indices;
  let loggedAt = 0;

  function logSome(failed: RowFailure[]): void {
    if (failed.length === 0 || Date.now() - loggedAt < LOG_EVERY_MS) return;
    loggedAt = Date.now();
    for (const failure of failed.slice(0, LOGGED_AT_ONCE)) {
      const [{ file, row }, { type, field }] = [failure.row, failure.error];
      log.warn({ file, row, type, field }, `row ${row} of ${file} failed: ${type}${field ? ` in ${field}` : ""}`);
    }
  }

  async function storeFailures(failed: RowFailure[], rows: number, attempt: BlockAttempt): Promise<void> {
    const partOf = (part: number) => failed.slice(part * RECORDS_PER_GROUP, (part + 1) * RECORDS_PER_GROUP);
    const names = failures.groupNames(run, plan.startTime, attempt, attempt.redone ? rows : failed.length);
    if (attempt.redone) await storeAgain(names, failed, partOf);
    else
      for (const [part, name] of names.entries())
        await failures.store(name, await recordsOf(partOf(part), sink, origin));
    logSome(failed);
  }

  /** A row that failed in an earlier try keeps that record, since a replay or another writer may have come in between. */
  async function storeAgain(
    names: string[],
    failed: RowFailure[],
    partOf: (part: number) => RowFailure[],
  ): Promise<void> {
    const groups = await Promise.all(names.map((name) => failures.read(name)));
    const failing = new Set(failed.map(({ row }) => recordKey(row)));
    const stored = new Set(groups.flatMap(({ records }) => records.map(({ source }) => recordKey(source))));
    for (const [part, group] of groups.entries()) {
      const kept = group.records.filter(
        (record) => failing.has(recordKey(record.source)) || stateOf(record) === "Archived",
      );
      const fresh = await recordsOf(
        partOf(part).filter(({ row }) => !stored.has(recordKey(row))),
        sink,
        origin,
      );
      await failures.save({ ...group, records: [...kept, ...fresh] });
    }
  }

  return {
    ...onlyOwnedRows(sink, documentReader(source, work)),
    newList: () => new BlockRows(mayPack ? sink.pack?.() : undefined),
    async send(block, attempt) {
      const { rows, positions, outcomes: written } = await block.write(sink, { redone: attempt.redone });
      const valid = rows.filter(isSent);
      if (work.document.deleteField !== undefined) requireUnmoved(written);
      const outcomes = traitsOf(spec, work).followsTable
        ? await followTable(sink, valid, written, work.changes !== undefined || appends(spec))
        : written;
      const { counts, failed, deferred } = classify(rows, outcomes, attempt.pass === "last");
      const errors = failed.map(({ error }) => error);
      const { length } = block;
      counts.indexed += length - rows.length;
      // Unlike those that a pipeline drops, these filtered rows have no claim on an id.
      const unmatched = rows.filter(({ error }) => error === FILTERED).length;
      return {
        tally: tallyOf(
          {
            ...counts,
            ...(unmatched > 0 && { unmatched }),
            ...(work.indices && countByIndex(valid, outcomes)),
            failed: failed.length,
            rows: length - deferred.length,
          },
          errors,
        ),
        deferred: deferred.map((at) => positions[at] as number),
        async storeFailures() {
          await storeOutcomes(files.run(run), attempt, valid, outcomes);
          await storeFailures(failed, length, attempt);
        },
      };
    },
  };
}

/** Leaves out other partitions' rows. A row that makes no document is assigned by its number, so that it has one owner. */
function onlyOwnedRows({ owns }: Sink, reader: BatchReader<LoadRow>): BatchReader<LoadRow> {
  if (!owns) return reader;
  return {
    ...reader,
    async *read(split, cursor) {
      for await (const batch of reader.read(split, cursor))
        yield { ...batch, items: batch.items.filter((row) => owns(row.error ? { id: String(row.row) } : row)) };
    },
  };
}

/** Gives each row one state. `outcomes` are those of the rows that were sent, in order. */
function classify(rows: LoadRow[], outcomes: WriteOutcome[], last: boolean) {
  const counts = { indexed: 0, deleted: 0, superseded: 0, filtered: 0, elsewhere: 0, nonFinite: 0, zeroPadded: 0 };
  const failed: RowFailure[] = [];
  const deferred: number[] = [];
  let sent = 0;
  let at = -1;
  for (const row of rows) {
    at++;
    const outcome = outcomeWithoutSending(row) ?? outcomes[sent++];
    if (!outcome) throw new Error("The target gave too few outcomes.");
    if (!last) countChangedValues(counts, row);
    if (typeof outcome === "string") counts[outcome]++;
    else if (!isFailure(outcome)) {
      counts[outcome.state]++;
      if (outcome.elsewhere) counts.elsewhere++;
    } else if (outcome.transient && !last) deferred.push(at);
    else failed.push({ row, error: outcome.error });
  }
  return { counts, failed, deferred };
}

function countByIndex(sent: ValidRow[], outcomes: WriteOutcome[]): Record<string, number> {
  const counts = new Map<string, number>();
  for (const [at, { index = "" }] of sent.entries()) {
    const outcome = outcomes[at];
    const state = typeof outcome === "object" && "state" in outcome ? outcome.state : outcome;
    if (state === "indexed") counts.set(index, (counts.get(index) ?? 0) + 1);
  }
  return Object.fromEntries([...counts].map(([index, count]) => [indexedIn(index), count]));
}

function outcomeWithoutSending({ superseded, error }: LoadRow): WriteOutcome | undefined {
  if (error === FILTERED) return "filtered";
  return superseded ? "superseded" : error && { error };
}
