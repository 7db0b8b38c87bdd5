import { LoadError } from "../errors.ts";
import { HOW_TO_RELOAD, type PinRequest, rowsIn } from "../source/format.ts";
import { SMALL_BATCH_BYTES } from "../source/limits.ts";
import {
  describeTableState,
  hasRewrittenFiles,
  isSameTableState,
  mayHaveMovedRows,
  shareUnchanged,
  tableVersionAt,
} from "../source/position.ts";
import type { FailureRecord } from "../store/failure-record.ts";
import type { NextPosition, Position } from "../store/position.ts";
import type { RunIndices } from "../target/target.ts";
import { type ResolveContext, type ResolvedChanges, resolveFiles, resolveTable } from "./changes/resolve.ts";
import { hasAddress, markOutdated } from "./outdated-records.ts";
import { type Pin, pinner } from "./pinner.ts";
import type { PinnedLoad } from "./pinning.ts";
import { appends, findStart, holdPosition, type PositionContext, type Start } from "./position.ts";
import { bindRowIndices } from "./row-indices/known.ts";
import { requireWithinLimit } from "./row-indices/names.ts";
import { requireIdField } from "./source-traits.ts";

type PlanningContext = PositionContext & ResolveContext & { pin: Pin };
type SplitBytes = PinRequest["splitBytes"];
type ResolvedLoad = PinnedLoad &
  Partial<Omit<ResolvedChanges, "splits" | "warnings">> & { tableRows?: number | undefined };

const HISTORY_ERRORS = ["HistoryGone", "TableReplaced", "SchemaChanged"];

/** Pins what a load's run is to read, and stores what must be known before it writes. */
export async function planLoad(
  given: PositionContext & ResolveContext,
  splitBytes: SplitBytes,
  startTime: string,
): Promise<PinnedLoad> {
  const { spec, files, run } = given;
  const now = new Date().toISOString();
  const start = await findStart(given, now);
  const { position, index } = start;
  const followed = positionToFollow(given, start);
  const context = {
    ...given,
    pin: pinner(given, splitBytes, { startTime, earlier: followed?.transform?.plans.at(-1) }),
  };
  const load = await (followed ? pinFromPosition(context, start, followed) : pinEverything(context, start));
  requireIdField(spec, load.plan);
  const history = await transformHistoryOf(load, position, followed !== undefined);
  const indices = await indicesOf(context, start, load);

  const { changes } = load.plan;
  const inPlace = changes !== undefined || appends(spec);
  const sourceRows = changes && (await sourceRowsOf(start, load));
  // Where planning did not read the rows, they are added once the run has counted them.
  const rows = load.growth === undefined ? undefined : sourceRows;
  const runFiles = files.run(run);
  let next: NextPosition = { ...start.fresh, source: load.position, loadedAt: now, transform: history.fresh };
  if (inPlace) {
    const held =
      changes && load.splits.length === 0 && position
        ? position
        : await holdPosition(context, withoutUndoneRepairs(context, start, load), load.position, now, history.during);
    await markOutdated(context, outdatedBy(load), load.outdatedMovedRows ?? new Set());
    const known = { loadedAt: changes ? held.loadedAt : now, rows, transform: history.after };
    next = nextPositionOf(held, load, known, followed !== undefined);
  }
  if (indices) await bindAtPlanning(context, start, indices, changes !== undefined);
  else await (inPlace && index ? runFiles.index.write({ uuid: index.uuid }) : runFiles.index.erase());
  await runFiles.nextPosition.write(next);
  const mayMoveRows = spec.source.incremental && (history.decides || indices !== undefined);
  const warnings = [
    start.warnings,
    inPlace ? warningsOf(position, load, mayMoveRows) : [],
    history.warnings,
    load.warnings,
  ].flat();
  // A transform pays for each batch that it hands to its engine.
  const batchBytes = load.plan.transform === undefined ? SMALL_BATCH_BYTES : undefined;
  return { ...load, plan: { ...load.plan, sourceRows, indices, batchBytes }, warnings };
}

async function indicesOf(
  { spec, passes }: PlanningContext,
  { known }: Start,
  { plan, splits }: PinnedLoad,
): Promise<RunIndices | undefined> {
  if (!known) return undefined;
  const indices = await (await import("./row-indices/scan.ts")).findIndices(passes, plan, splits);
  requireWithinLimit(
    indices,
    spec.target,
    known.map(({ name }) => name),
  );
  return indices;
}

/** Lost indices are forgotten only now that the position says so. Changes are true only while all the others last. */
async function bindAtPlanning(
  context: PlanningContext,
  start: Start,
  indices: RunIndices,
  ofChanges: boolean,
): Promise<void> {
  const { files, run } = context;
  const { fresh, known = [] } = start;
  await files.targetState.rowIndices.write({ subject: fresh.subject, indices: known });
  await files.run(run).index.write({ indices: ofChanges ? known : [] });
  await bindRowIndices(context, files.run(run).index, indices);
}

function positionToFollow({ spec }: PositionContext, { position }: Start): Position | undefined {
  return spec.source.incremental && (position?.complete || appends(spec)) ? position : undefined;
}

async function transformHistoryOf(load: PinnedLoad, position: Position | undefined, follows: boolean) {
  const kept = position?.transform;
  // With no rows, a transform may not be planned at all.
  if (!load.transform) return { during: kept, after: kept, fresh: undefined, decides: false, warnings: [] };
  return (await import("./transform-history.ts")).historyOf(load, position, follows);
}

function isTable({ position }: PinnedLoad): boolean {
  return tableVersionAt(position) !== undefined;
}

/** Files have no history that would show a later run which repaired rows this one overwrote. */
function withoutUndoneRepairs({ spec }: PlanningContext, start: Start, load: ResolvedLoad): Start {
  const { position } = start;
  const undoes = !isTable(load) && (load.undoesRepairs || !spec.source.incremental);
  return undoes && position ? { ...start, position: { ...position, pendingSince: undefined } } : start;
}

async function pinEverything(context: PlanningContext, { index, position }: Start): Promise<ResolvedLoad> {
  const { spec } = context;
  const load = await context.pin();
  // An overwrite shows in the document's revision, so a replay sees it. A merge or a create that changes nothing does not.
  // Nor does a replay get as far as the document when the transform of the record's run fails on its row again.
  const showsInRevisions = spec.target.operation === "index" && !spec.source.incremental && !load.transform;
  const overFiles = !isTable(load) && appends(spec);
  if ((!overFiles || showsInRevisions) && spec.document.deleteField === undefined) return load;
  const pendingSince = overFiles && spec.source.incremental ? position?.pendingSince : undefined;
  const request = { plan: load.plan, index: appends(spec) ? index : undefined, pendingSince };
  return merge(load, await resolveFiles(context, request, load.splits));
}

async function pinFromPosition(context: PlanningContext, start: Start, position: Position): Promise<ResolvedLoad> {
  try {
    return await pinChanges(context, start, position);
  } catch (caught) {
    const error = asHistoryError(caught);
    const { fallback } = position;
    if (!fallback || !(error instanceof LoadError && HISTORY_ERRORS.includes(error.reason))) throw error;
    const load = await (fallback.source === undefined
      ? pinEverything(context, start)
      : pinFromPosition(context, start, { ...position, ...fallback, fallback: undefined, uniqueIds: false }));
    const warning = `The table's changes since ${describeTableState(position.source)} cannot be read, so rows that left it before the last full load may still be in the index. ${HOW_TO_RELOAD}`;
    return { ...load, warnings: [warning, ...load.warnings] };
  }
}

async function pinChanges(
  context: PlanningContext,
  start: Start,
  { source: since, complete, pendingSince, uniqueIds = false, fallback, transform, rows }: Position,
): Promise<ResolvedLoad> {
  const { spec, pin } = context;
  const { index } = start;
  if (!complete && tableVersionAt(since) === undefined) return pinEverything(context, start);
  const changed = await pin({ since });
  if (!changed.plan.changes) return changed;
  if (!isTable(changed)) {
    const read = new Set(changed.splits.map(({ file }) => file));
    const pinUnchanged = async () => (await pin()).splits.filter(({ file }) => !read.has(file));
    const request = { plan: changed.plan, index, pendingSince, pinUnchanged };
    return merge(changed, await resolveFiles(context, request, changed.splits));
  }

  const former = changed.transform ? (await import("./transform-history.ts")).formerPlans(transform, changed.plan) : [];
  if (former.length > 0 && !appends(spec)) return pinEverything(context, start);
  const pinTable = () => pin({ like: { layout: changed.plan.layout, position: changed.position } });
  const whole = complete && former.length === 0 ? undefined : await pinTable();
  const load = whole ?? changed;
  const pinLiveRows = async () => (whole ?? (await pinTable())).splits;
  const request = { plan: load.plan, changes: changed.splits, everything: whole !== undefined, former, pinLiveRows };
  // What a replay repaired under a former plan may not be where the row now belongs.
  const known = { index, uniqueIds, pendingSince: former.length > 0 ? undefined : pendingSince };
  const resolved = merge(load, await resolveTable(context, { ...request, ...known }));
  // After a run that was not incremental, the position's count of rows already has some of these changes in it.
  // Where deletes hide the table's own count, that of the position is the nearest.
  return fallback?.source === undefined ? resolved : { ...resolved, tableRows: rowsIn(await pinLiveRows()) ?? rows };
}

function merge(load: PinnedLoad, resolution: ResolvedChanges): ResolvedLoad {
  const standing = load.warnings.filter((warning) => !resolution.hasDeleteRows || warning !== load.noDeletes);
  return { ...load, ...resolution, warnings: [...standing, ...resolution.warnings] };
}

function asHistoryError(error: unknown): unknown {
  if (!(error instanceof LoadError && error.reason === "SourceChanged" && error.message.includes("vacuumed")))
    return error;
  const cause = error.message.replace(/\. Start a new run.*/, "");
  return new LoadError("HistoryGone", `${cause}, so the changes since the last run are not known. ${HOW_TO_RELOAD}`);
}

/** Which open records the run makes obsolete. */
function outdatedBy(load: ResolvedLoad): (group: string, record: FailureRecord) => boolean {
  const { plan, splits, filesRead, folders = [], isOutdated = () => false } = load;
  const files = new Set([...filesRead, ...splits.map(({ file }) => file)]);
  const readsAgain = (record: FailureRecord) => {
    if (!isTable(load)) return !hasAddress(record, plan.document) && files.has(record.source.file);
    // Each of the table's rows is indexed or fails anew. A delete is not made up for.
    const { file } = record.source;
    return !plan.changes && !record.deleted && (files.has(file) || folders.some((each) => file.startsWith(`${each}/`)));
  };
  return (group, record) => readsAgain(record) || isOutdated(group, record);
}

/** About how many rows a table has. For files, how many are in those that the run does not read. */
async function sourceRowsOf({ position, index }: Start, load: ResolvedLoad): Promise<number | undefined> {
  const { growth = 0, splits, tableRows } = load;
  if (tableRows !== undefined) return tableRows;
  const before = position?.rows ?? (splits.length > 0 ? await index?.count({ exact: false }) : undefined);
  if (before === undefined) return undefined;
  return isTable(load)
    ? Math.max(0, before + growth)
    : Math.round(before * shareUnchanged(position?.source, load.position));
}

function nextPositionOf(held: Position, load: ResolvedLoad, known: Partial<Position>, follows: boolean): NextPosition {
  const { subject, previous, emptyAt, highestVersion } = held;
  const next = {
    subject,
    previous,
    emptyAt,
    highestVersion: follows ? undefined : highestVersion,
    ...known,
    source: load.position,
    uniqueIds: load.uniqueIds,
  };
  if (follows || !isTable(load) || isSameTableState(held.source, load.position)) return next;
  // This run deletes nothing, so the next incremental one must still apply the removals since the earlier position.
  return { ...next, source: held.source, fallback: { source: load.position }, uniqueIds: false };
}

function warningsOf(
  position: Position | undefined,
  { plan, position: now, derivesIds }: PinnedLoad,
  mayMoveRows: boolean,
): string[] {
  if (!position) return [];
  const { highestVersion = 0 } = position;
  const later = plan.snapshot === undefined ? `version ${highestVersion}` : "a later snapshot";
  return [
    mayMoveRows &&
      hasRewrittenFiles(position.source, now) &&
      `Files have been rewritten, and a file does not show what its rows were. A row that is now filtered, or that has another id, routing or index, keeps its earlier document. ${HOW_TO_RELOAD}`,
    derivesIds &&
      mayHaveMovedRows(position.source, now) &&
      "Files have gone from the source and others have come. Ids derive from file names, so a row that was in both is in the index twice. Set document.idField, and reload.",
    plan.version !== undefined &&
      plan.version < highestVersion &&
      `An earlier run wrote rows of ${later}, which loading ${describeTableState(now)} does not undo. ${HOW_TO_RELOAD}`,
  ].filter((warning) => warning !== false);
}
