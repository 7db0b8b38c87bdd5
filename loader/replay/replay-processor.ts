import type { Assignment } from "../../crds/assignment.ts";
import { digest } from "../../crds/indexload.ts";
import { type ConvertedRow, documentBuilder, FILTERED, type ValidRow } from "../document/document.ts";
import { repairWith } from "../document/fixes.ts";
import type { RowSpec } from "../document/row-spec.ts";
import type { RowError } from "../errors.ts";
import type { InRun } from "../load/load-context.ts";
import { countNames } from "../load/row-indices/names.ts";
import type { BlockProcessor, BlockResult } from "../load/run-kind.ts";
import type { Split } from "../source/format.ts";
import {
  type FailureRecord,
  type ReplayAttempt,
  recordKey,
  repairableOf,
  setOutdatedBy,
} from "../store/failure-record.ts";
import type { FailureGroup } from "../store/failure-store.ts";
import type { MovedRow } from "../store/moved-rows.ts";
import { replaySplitDetail } from "../store/plan.ts";
import { tallyOf } from "../store/tally.ts";
import { type DocumentAddress, type DocumentWrite, isFailure, type Sink, type WriteOutcome } from "../target/target.ts";
import { isOwnAddress, movedRowOf, outcomeOfMoved, updateMovedRows } from "./moved-rows.ts";
import { filterOf, indexStateOf, isDue } from "./selection.ts";
import type { Rebuild, RebuiltRow } from "./transformed-records.ts";

export type Replay = NonNullable<Assignment["replay"]>;

/** A group takes this many times its file's size in memory, since its records are held as objects. */
const MEMORY_FACTOR = 6;
/** The text of such a row may be valid JSON, but it is an action or a wrapper, or still has its dialect's form. */
const NOT_DOCUMENTS = ["invalid_record", "unsupported_action"];

export function replayProcessor(
  { failures, files, run }: InRun<"failures" | "files">,
  { name, spec }: Replay,
  document: RowSpec,
  sink: Pick<Sink, "write">,
  rebuild?: Rebuild,
): BlockProcessor<Split, Split[]> {
  const { fixes = [], maxAttempts } = spec;
  const filter = filterOf(spec);
  const fixesVersion = fixes.length > 0 ? digest(JSON.stringify(fixes)) : "none";
  const setsId = fixes.some(({ op }) => op === "setId");
  let changedBy: number[] = [];
  const rebuilt = new WeakMap<FailureRecord, RebuiltRow>();
  const build = documentBuilder(
    document,
    repairWith(fixes, (position) => changedBy.push(position)),
  );

  /** A cell that could not be read is sent only once a fix has said what becomes of it. */
  function unreadPartOf({ error, draft }: FailureRecord): RowError | undefined {
    if (NOT_DOCUMENTS.includes(error.type)) return error;
    return draft?.errors.find((each) => !fixes.some(({ op, field }) => op !== "setId" && field === each.field));
  }

  function addressOf(row: ValidRow, { id, routing, index }: FailureRecord): DocumentAddress {
    return { id: setsId ? row.id : (id ?? row.id), routing: row.routing ?? routing, index: row.index ?? index };
  }

  function rowOf(record: FailureRecord): ConvertedRow {
    const transformed = rebuilt.get(record);
    changedBy = [...(transformed?.changedBy ?? [])];
    return transformed?.row ?? build(repairableOf(record));
  }

  /** `sameIndex` is false for a record about another index, where its revision means nothing. */
  function writeOf(record: FailureRecord, sameIndex = true): DocumentWrite | RowError {
    changedBy = [];
    const { deleted, routing, version, index, seen } = record;
    const onlyIf = seen === null || (seen && sameIndex) ? seen : "unknown";
    if (deleted && record.id !== null)
      return { id: record.id, body: Buffer.alloc(0), deleted, routing, version, index, onlyIf };
    const unread = unreadPartOf(record);
    if (unread) return unread;
    const row = rowOf(record);
    // An unreadable row is still unreadable, and its first error is more useful than "not JSON".
    if (row.error) return row.error.type === "invalid_json" ? record.error : row.error;
    const address = addressOf(row, record);
    return {
      ...address,
      body: row.body,
      version: row.version,
      deleted: row.deleted,
      deleteRow: row.deleteRow,
      onlyIf: isOwnAddress(record, address) ? onlyIf : "unknown",
    };
  }

  function recordAttempt(record: FailureRecord, outcome: WriteOutcome): void {
    const error = isFailure(outcome) ? outcome.error : undefined;
    const written = typeof outcome === "object" && "state" in outcome ? outcome.state : outcome;
    const exhausted = filter.states.includes("Dead") || record.attempts.length + 1 >= maxAttempts;
    const state: ReplayAttempt["outcome"] = error
      ? exhausted
        ? "dead"
        : "pending"
      : written === "superseded" || written === "filtered"
        ? "superseded"
        : "replayed";
    record.attempts.push({
      timestamp: new Date().toISOString(),
      replay: name,
      run,
      fixes: fixesVersion,
      outcome: state,
      filtered: written === "filtered" || undefined,
      error,
    });
    setOutdatedBy(record, undefined);
    if (!error) return;
    record.originalError ??= record.error;
    record.error = error;
  }

  const triedInThisRun = ({ attempts }: FailureRecord) => attempts.at(-1)?.run === run;

  /** Whether the row went to another address, while a document had its own. That may be the row's earlier form. */
  function leftDocument(record: FailureRecord): boolean {
    if (!record.seen || record.attempts.at(-1)?.outcome !== "replayed") return false;
    const write = writeOf(record);
    return "body" in write && movedRowOf(record, write, document)?.sameAddress === false;
  }

  function dryRun(records: FailureRecord[]): BlockResult {
    const counts: Record<string, number> = { rows: records.length, changed: 0 };
    const errors: RowError[] = [];
    for (const record of records) {
      const write = writeOf(record);
      if (!("body" in write) && write !== FILTERED) errors.push(write);
      for (const key of [
        ...changedBy.map((position) => `fix${position}`),
        ...(changedBy.length > 0 ? ["changed"] : []),
      ]) {
        counts[key] = (counts[key] ?? 0) + 1;
      }
    }
    return {
      tally: tallyOf({ ...counts, [spec.select.state === "Dead" ? "dead" : "pending"]: records.length }, errors),
      deferred: [],
    };
  }

  /** The group's records that are still to be tried, each with its write or its error. Neither if it is superseded. */
  function dueIn({ name: group, records }: FailureGroup, split: Split | undefined) {
    const detail = replaySplitDetail.parse(split?.detail);
    const outdated = new Set(detail.outdated);
    return records
      .filter((record) => isDue(record, filter, detail) && !triedInThisRun(record))
      .map((record) => {
        const index = indexStateOf(record, detail);
        const superseded = index === "reloaded" || outdated.has(recordKey(record.source));
        const result = superseded ? undefined : writeOf(record, index === undefined);
        const [write, error] = result && "body" in result ? [result] : [undefined, result];
        return { group, record, write, error, moved: write && movedRowOf(record, write, document) };
      });
  }

  async function replay(groups: FailureGroup[], splits: Split[], redone: boolean): Promise<void> {
    const due = groups.flatMap((group, at) => dueIn(group, splits[at]));
    const movedIn = (name: string, some: typeof due) =>
      some.flatMap(({ group, moved }) => (group === name && moved) || []);
    const added = new Set<MovedRow | undefined>();
    // Stored first, so that no kill leaves a document that the table's changes cannot reach.
    for (const { name } of groups)
      for (const row of await updateMovedRows(files, name, { add: movedIn(name, due) })) added.add(row);
    const outcomes = (
      await sink.write(
        due.flatMap(({ write }) => write ?? []),
        { redone },
      )
    ).reverse();
    for (const { record, write, error, moved } of due)
      recordAttempt(
        record,
        outcomeOfMoved(
          record,
          moved,
          (write ? outcomes.pop() : error === FILTERED ? "filtered" : error && { error }) ?? "superseded",
        ),
      );
    // One that was stored before may be of a document that an earlier replay wrote.
    const unwritten = due.filter(
      ({ record, moved }) => added.has(moved) && record.attempts.at(-1)?.outcome !== "replayed",
    );
    for (const { name } of groups) await updateMovedRows(files, name, { remove: movedIn(name, unwritten) });
  }

  return {
    async *read(split) {
      yield { items: [split], cursor: undefined, fraction: 1 };
    },
    bytesOf: ({ bytes }) => bytes * MEMORY_FACTOR,
    newList: () => [],
    async send(splits, { redone }) {
      const groups: FailureGroup[] = [];
      for (const { file } of splits) groups.push(await failures.read(file));
      const records = groups.flatMap((group) => group.records);
      for (const group of groups)
        for (const [record, row] of (await rebuild?.(group.records)) ?? []) rebuilt.set(record, row);
      if (spec.dryRun) {
        const due = groups.flatMap((group, at) => dueIn(group, splits[at]));
        const result = dryRun(due.map(({ record }) => record));
        if (document.indexPerRow)
          Object.assign(result.tally.counts, countNames(due.flatMap(({ write }) => write ?? [])));
        return { ...result, storeFailures: async () => undefined };
      }
      await replay(groups, splits, redone);

      // Counted from the records, so that those done before a kill count once, like the rest.
      const tried = records.filter(triedInThisRun);
      const attempts = tried.flatMap((record) => record.attempts.slice(-1));
      const counts: Record<string, number> = {
        rows: attempts.length,
        leftDocuments: tried.filter(leftDocument).length,
      };
      for (const state of attempts.map(({ outcome, filtered }) => (filtered ? "filtered" : outcome)))
        counts[state] = (counts[state] ?? 0) + 1;
      return {
        tally: tallyOf(
          counts,
          attempts.flatMap(({ error }) => error ?? []),
        ),
        deferred: [],
        async storeFailures() {
          for (const group of groups) await failures.save(group);
        },
      };
    },
  };
}
