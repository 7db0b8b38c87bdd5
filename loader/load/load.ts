import { LoadError, messageOf } from "../errors.ts";
import { formatCount, plural } from "../format-numbers.ts";
import { rowsIn } from "../source/format.ts";
import { pinSource } from "../source/source.ts";
import { OPEN_FAILURES, summarizeFailures } from "../store/failure-summary.ts";
import { loadPlan, type Plan } from "../store/plan.ts";
import type { RunProgress } from "../store/run-progress.ts";
import { bindIndex } from "./index-binding.ts";
import type { LoadContext } from "./load-context.ts";
import { planLoad } from "./load-planning.ts";
import { loadProcessor } from "./load-processor.ts";
import { failureRateError, findsNothingNew, type LoadStatus, statusOf, statusWhileLoading } from "./load-status.ts";
import { awaitMarker } from "./marker.ts";
import { bindTable, requireSameTable } from "./named-table.ts";
import { closeOutdated } from "./outdated-records.ts";
import type { Passes } from "./pass.ts";
import { passBlocks } from "./pass-steps.ts";
import { appends, bindPosition, movePosition } from "./position.ts";
import { clearLost } from "./rebuild.ts";
import { addKnown, bindRowIndices } from "./row-indices/known.ts";
import type { RunKind } from "./run-kind.ts";
import { traitsOf } from "./source-traits.ts";
import { type ValidationOutcome, validate } from "./validation.ts";

type Context = LoadContext & { run: string };

/** A run that loads the source. */
export function loadKind(context: Context): RunKind {
  const { spec, failures, run } = context;
  let resumed = false;
  let closedFailures = 0;
  return {
    async pin(splitBytes, passes, startTime) {
      await awaitMarker(context);
      await bindTable(context);
      if (spec.transform) await (await import("./lookup-copies.ts")).eraseUnusedCopies(context.files);
      const { plan, splits, warnings, fields } = await planLoad({ ...context, passes }, splitBytes, startTime);
      const source = { ...traitsOf(spec, plan), fields };
      const smallInMemory = !plan.changes && !spec.transform && spec.document.deleteField === undefined;
      return { purpose: plan.changes ? "changes" : "load", source, splits, work: plan, warnings, smallInMemory };
    },
    writes: (plan) => !findsNothingNew(plan),
    clearLost: async (plan) => spec.target.indexPerRow === undefined && clearLost(context, plan),
    async resume(plan, progress) {
      resumed = true;
      await bindFormat1Run(context, plan, progress);
      await requireSameIndex(context, plan);
      if (progress.partitionsLeft > 0) await requireSameTable(context);
      closedFailures = (await summarizeFailures(failures, { states: ["Archived"] }, { onlyRun: run })).total;
    },
    async prepared(plan) {
      const { indices } = loadPlan.parse(plan.work);
      if (indices)
        return addKnown(context, await bindRowIndices(context, context.files.run(run).index, indices), indices);
      const uuid = await requireSameIndex(context, plan);
      if (uuid !== undefined && writesInPlace(context, plan)) await bindPosition(context, uuid);
    },
    processor: (plan, sink) => loadProcessor(context, plan, sink),
    status: statusWhileLoading,
    stopReason: (plan, progress) => failureRateError(plan, progress, spec.failures.stopAbove, closedFailures),
    passBlocks: (partition) => passBlocks(context, partition),
    finish: (plan, progress, update, passes) => finish(context, plan, progress, { resumed, passes }, update),
  };
}

function writesInPlace({ spec }: Context, plan: Plan): boolean {
  return appends(spec) || loadPlan.parse(plan.work).changes !== undefined;
}

async function requireSameIndex(context: Context, plan: Plan): Promise<string | undefined> {
  const { files, run, spec, target } = context;
  const { indices } = loadPlan.parse(plan.work);
  if (indices) return bindRowIndices(context, files.run(run).index, indices).then(() => undefined);
  const name = writesInPlace(context, plan) ? undefined : plan.index;
  return bindIndex(files.run(run).index, await target(), { name, shown: name ?? spec.target.index ?? plan.index });
}

/** Format 1 did not store a run's index. Changes were to that of the position, and any index that has rows must exist. */
async function bindFormat1Run({ files, run }: Context, plan: Plan, { tally }: RunProgress): Promise<void> {
  const file = files.run(run).index;
  if (await file.read()) return;
  if (loadPlan.parse(plan.work).changes) await file.write({ uuid: (await files.position.read())?.generation });
  else if (tally.counts.indexed && !plan.wholeSource) await file.write({});
}

async function finish(
  context: Context,
  plan: Plan,
  { tally: sent }: RunProgress,
  { resumed, passes }: { resumed: boolean; passes: Passes },
  update: (status: LoadStatus) => void,
): Promise<void> {
  const { rows = 0 } = sent.counts;
  const target = await context.target();
  requireAllRead(plan, rows);
  await target.assemble?.(plan.destination, plan.partitions.length);
  const uuid = await requireSameIndex(context, plan);

  const untouched: ValidationOutcome = { validation: { result: "Skipped" }, tally: sent, summary: "" };
  const {
    validation,
    tally,
    summary,
    warnings = [],
  } = findsNothingNew(plan) ? untouched : await validate(context, passes, plan, sent, update);
  const status = statusOf(plan, tally, rows);
  const message = summary ? `${status.message}; ${summary}` : status.message;
  update({ ...status, message, validation, warnings });
  const countOpen = async () =>
    update({ openFailures: (await summarizeFailures(context.failures, OPEN_FAILURES)).total });
  if (validation.result === "Failed") {
    await countOpen();
    throw new LoadError(
      "ValidationFailed",
      `${plural(validation.missing ?? 0, "row")} that the cluster acknowledged ${validation.missing === 1 ? "is" : "are"} not in "${plan.index}", and nothing was published. ` +
        "They are stored as failures: replay them, then retry this load.",
    );
  }

  if (!findsNothingNew(plan)) await requireSameTable(context);
  const { indexed = 0, elsewhere = 0, filtered = 0, unmatched = 0 } = tally.counts;
  update({ warnings: await target.publish(plan.destination, Math.max(0, indexed - elsewhere)) });
  await closeOutdated(context);
  await countOpen();
  const { changes, sourceRows = 0 } = loadPlan.parse(plan.work);
  const uniqueIds = !changes && validation.result === "Passed" && indexed === rows - unmatched;
  const { source } = await movePosition(context, uuid, {
    rows: (changes ? sourceRows : 0) + rows - filtered,
    uniqueIds,
  });
  if (!context.spec.source.incremental) return;
  update({
    position: { version: status.sourceVersion, snapshot: status.sourceSnapshot, lag: 0, asOf: plan.startTime },
  });
  if (resumed) update(await lagSince(context, source, { ...status, message }));
}

function requireAllRead(plan: Plan, rows: number): void {
  const planned = rowsIn(plan.partitions);
  if (planned === undefined || planned === rows) return;
  throw new LoadError(
    "RowCountMismatch",
    `The source declares ${plural(planned, "row")}, but ${formatCount(rows)} were read. Check it for damage.`,
  );
}

/** Looks at the source again, since it may have moved on while the run was stopped. */
async function lagSince(
  { source, spec }: Context,
  position: unknown,
  { message, sourceVersion, sourceSnapshot }: LoadStatus,
): Promise<LoadStatus> {
  try {
    const { changes, version } = await pinSource(
      source.storage,
      spec.source,
      source.root,
      () => Number.POSITIVE_INFINITY,
      position,
    );
    const { lag = 0 } = changes ?? {};
    return {
      position: { version: sourceVersion, snapshot: sourceSnapshot, lag, asOf: new Date().toISOString() },
      message: lag > 0 ? `${message}; ${plural(lag, version === undefined ? "file" : "commit")} behind` : message,
    };
  } catch (error) {
    return {
      warnings: [
        `The source could not be looked at again, so position.lag is as of the run's start: ${messageOf(error)}`,
      ],
    };
  }
}
