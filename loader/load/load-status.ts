import type { LoadProgress } from "../../crds/progress.ts";
import { fractionOf } from "../../crds/spec/scalars.ts";
import { LoadError } from "../errors.ts";
import { formatCount, formatPercent, plural } from "../format-numbers.ts";
import { bytesIn, rowsIn } from "../source/format.ts";
import { loadPlan, type Plan } from "../store/plan.ts";
import type { RunProgress } from "../store/run-progress.ts";
import { addTallies, type Tally } from "../store/tally.ts";
import { changedValueWarnings } from "./changed-values.ts";
import { isFailureRateExceeded } from "./failure-rate.ts";
import type { StatusUpdate } from "./run-kind.ts";

export type LoadStatus = StatusUpdate &
  Pick<
    LoadProgress,
    "validation" | "sourceVersion" | "sourceSnapshot" | "detected" | "failureRate" | "rows" | "position" | "indices"
  >;

export function statusWhileLoading(plan: Plan, progress: RunProgress): LoadStatus {
  return statusOf(plan, withAhead(plan, progress), totalOf(plan, progress));
}

export function findsNothingNew({ work, partitions }: Plan): boolean {
  return partitions.length === 0 && loadPlan.parse(work).changes !== undefined;
}

/** Adds the documents written since the checkpoints, unless they may be deletions or may be written again from the start. */
function withAhead({ work, wholeSource }: Plan, { tally, ahead }: RunProgress): Tally {
  if (wholeSource || loadPlan.parse(work).changes) return tally;
  return addTallies([tally, { counts: { rows: ahead, indexed: ahead }, errors: [] }]);
}

function totalOf(plan: Plan, { partitionsLeft, tally }: RunProgress): number | undefined {
  return partitionsLeft === 0 ? (tally.counts.rows ?? 0) : rowsIn(plan.partitions);
}

/** Where a table has snapshots, its version is only for our own use. */
function shownState(version: number | undefined, snapshot: string | null | undefined) {
  return snapshot === undefined ? { version } : { snapshot: snapshot ?? undefined };
}

export function statusOf(plan: Plan, { counts, errors }: Tally, total: number | undefined): LoadStatus {
  const { rows = 0, indexed = 0, deleted = 0, superseded = 0, filtered = 0, failed = 0 } = counts;
  const { version, snapshot, detected, changes, indices } = loadPlan.parse(plan.work);
  const pinned = shownState(version, snapshot);
  const failureRate = formatPercent(failed, rows - filtered);
  const spread = indices?.written.length;
  const parts = [
    `${plural(indexed, "row")} indexed${spread ? ` in ${formatCount(spread)} ${spread === 1 ? "index" : "indices"}` : ""}`,
    ...(deleted > 0 ? [`${formatCount(deleted)} deleted`] : []),
    ...(superseded > 0 ? [`${formatCount(superseded)} superseded`] : []),
    ...(filtered > 0 ? [`${formatCount(filtered)} filtered`] : []),
    failed > 0 ? `${formatCount(failed)} failed (${failureRate})` : "none failed",
  ];
  return {
    message: findsNothingNew(plan) ? "Nothing new" : parts.join(", "),
    failureRate,
    sourceVersion: pinned.version,
    sourceSnapshot: pinned.snapshot,
    indices: spread,
    position: changes && {
      ...shownState(changes.fromVersion, changes.fromSnapshot),
      lag: changes.lag,
      asOf: plan.startTime,
    },
    rows: { total, indexed, deleted, superseded, ...(filtered > 0 ? { filtered } : {}), failed },
    detected: detected.length > 0 ? detected.slice(0, 20).map((phrase) => phrase.slice(0, 2000)) : undefined,
    topErrors: errors.length > 0 ? errors.slice(0, 10) : undefined,
    warnings: rows === total ? changedValueWarnings(counts) : [],
  };
}

/** `closed` is how many of the run's failures a replay has dealt with. Those no longer count. */
export function failureRateError(
  plan: Plan,
  progress: RunProgress,
  stopAbove: string,
  closed: number,
): LoadError | undefined {
  const { filtered = 0, failed = 0 } = progress.tally.counts;
  // Rows that were never meant for the index do not dilute the rate.
  const rows = (progress.tally.counts.rows ?? 0) - filtered;
  const all = totalOf(plan, progress);
  const total = all && all - filtered;
  const [limit, open] = [fractionOf(stopAbove), Math.max(0, failed - closed)];
  // The limit is a share of the source, however few of its rows have changed.
  const { sourceRows = 0, changes, version } = loadPlan.parse(plan.work);
  const inNewFiles = changes && version === undefined ? (total ?? rows) : 0;
  if (open <= limit * (sourceRows + inNewFiles) * (1 + 1e-12)) return undefined;
  const bytes = bytesIn(plan.partitions) || 1;
  const partitions = plan.partitions.map((partition, at) => {
    const { tally, fraction = 0 } = progress.partitions[at] ?? {};
    return {
      weight: partition.bytes / bytes,
      fraction,
      done: (tally?.counts.rows ?? 0) - (tally?.counts.filtered ?? 0),
      failed: ((tally?.counts.failed ?? 0) * open) / failed,
    };
  });
  if (!isFailureRateExceeded(partitions, total, limit)) return undefined;
  const [top] = progress.tally.errors;
  return new LoadError(
    "FailureRateExceeded",
    `${formatCount(failed)} of ${plural(rows, "row")} failed (${formatPercent(failed, rows)}), above failures.stopAbove (${stopAbove}). ` +
      `The most common error is ${top?.type}${top?.field ? ` in ${top.field}` : ""}. ` +
      "See `indexload failures`, then fix the cause and load again, or raise the limit to go on.",
  );
}
