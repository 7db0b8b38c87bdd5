import { digest, type IndexLoadSpec } from "../../crds/indexload.ts";
import { catalogIdentity, partsOf } from "../../crds/spec/catalog.ts";
import { serverOf } from "../../crds/spec/clouds.ts";
import { positionBetween, tableVersionAt, withBegun } from "../source/position.ts";
import { icebergFolderOf } from "../source/writers/tables.ts";
import type { NextPosition, Position, TransformHistory } from "../store/position.ts";
import { maybeSameIndex } from "../target/index-identity.ts";
import type { IndexInfo } from "../target/target.ts";
import type { KnownIndex } from "../target/target-state.ts";
import type { InRun } from "./load-context.ts";
import { readKnown } from "./row-indices/known.ts";

// Finds and moves a load's position, which is true of one index.

export type PositionContext = InRun<"spec" | "files" | "target" | "retrier">;

/** What a run starts from. */
export interface Start {
  /** The index that readers see. Undefined if there is none, or the target cannot be asked. */
  index: IndexInfo | undefined;
  /** That index's position. Absent when nothing is known to be in it. */
  position?: Position | undefined;
  /** What a new position inherits. */
  fresh: Pick<Position, "subject" | "previous" | "emptyAt">;
  /** With an index per row, those of earlier runs that are still there. */
  known?: KnownIndex[];
  warnings: string[];
}

/** Unlike a run's identity, it leaves out what only says when or how to run. */
function subjectOf({ source, transform, document, target }: IndexLoadSpec): string {
  return digest({
    // Each commit to an Iceberg table makes a new metadata file.
    uri: source.uri && (icebergFolderOf(source.uri) ?? source.uri),
    table: source.table && partsOf(source.table),
    catalog: source.catalog && catalogIdentity(source.catalog),
    endpoint: serverOf(source),
    csv: source.csv,
    json: source.json,
    // A lookup's source says only what it holds, and that may change between runs.
    transform: { ...transform, lookups: transform?.lookups?.map(({ source, ...join }) => join) },
    document,
    index: target.index,
    indexPerRow: target.indexPerRow,
    url: target.http?.url,
  });
}

/** Whether a run that loads everything writes to the index that readers see, and not to a new one. */
export function appends({ target }: IndexLoadSpec): boolean {
  return target.mode === "Append" && !target.snapshot;
}

export async function findStart(context: PositionContext, now: string): Promise<Start> {
  const { spec, files } = context;
  if (spec.target.indexPerRow !== undefined) return findStartPerRow(context);
  const [target, subject] = [await context.target(), subjectOf(spec)];
  const [stored, index] = await Promise.all([files.position.read(), target.describeIndex?.()]);
  const own = stored?.subject === subject ? stored : undefined;
  const fresh = {
    subject,
    previous: own && { generation: own.generation, source: own.source, transform: own.transform },
  };
  const start = (found: Partial<Start>, warning?: string | false): Start => {
    const warnings = [index?.hidden && UUID_HIDDEN, warning].filter((each) => typeof each === "string");
    return { index, fresh, ...found, warnings: spec.source.incremental ? warnings : [] };
  };
  if (!target.describeIndex || (own && index && (await isAbout(own, index)))) return start({ position: own });

  const gone = own?.complete && INDEX_GONE;
  if (index && !appends(spec)) return start({}, gone);
  if (!index || (stored && (await index.count({ exact: true })) === 0))
    return start({ fresh: { ...fresh, emptyAt: now } }, gone);
  if (!own) return start({}, stored && maybeSameIndex(stored.generation, index.uuid) && SUBJECT_CHANGED);
  // It may be a copy of the earlier index, with rows that have left the table since.
  const earlier = index.uuid !== undefined && own.previous?.generation === index.uuid ? own.previous : undefined;
  const { source, transform } = earlier ?? own;
  const position = { ...fresh, generation: index.uuid, source, transform, complete: false, fallback: {} };
  return start({ position }, !earlier && OTHER_INDEX);
}

/** Once any index is lost, all rows are loaded again. The others still need the table's deletes since the position. */
async function findStartPerRow(context: PositionContext): Promise<Start> {
  const { spec, files } = context;
  const fresh = { subject: subjectOf(spec) };
  const [stored, index] = await Promise.all([files.position.read(), (await context.target()).describeIndex?.()]);
  const { kept, lost, hidden } = await readKnown(context, fresh.subject);
  const own = stored?.subject === fresh.subject ? stored : undefined;
  const position =
    own && lost.length > 0
      ? { ...fresh, source: own.source, transform: own.transform, complete: false, fallback: {} }
      : own;
  const more = lost.length > 1 ? ` and ${lost.length - 1} more of the load's indices were` : " was";
  const warnings = [
    hidden && UUIDS_HIDDEN,
    stored &&
      !own &&
      "The source, transform, document or target.indexPerRow has changed, so this run loads everything. It deletes nothing that earlier runs loaded.",
    lost.length > 0 && `"${lost[0]}"${more} deleted or made again, so this run loads everything.`,
  ].filter((warning) => typeof warning === "string");
  return { index, position, fresh, known: kept, warnings: spec.source.incremental ? warnings : [] };
}

async function isAbout({ generation, complete, rows }: Position, index: IndexInfo): Promise<boolean> {
  if (!index.hidden) return maybeSameIndex(generation, index.uuid);
  return !complete || rows === 0 || (await index.count({ exact: false })) !== 0;
}

const UUID_HIDDEN =
  "The index's UUID cannot be seen, so an index that is deleted and made again is noticed only while it is empty. Grant view_index_metadata, if this cluster has it.";
const UUIDS_HIDDEN =
  "The indices' UUIDs cannot be seen, so one that is deleted is noticed only while it is absent. Grant view_index_metadata, if this cluster has it.";
const INDEX_GONE = "The index that earlier runs loaded is gone, so this run loads everything.";
const SUBJECT_CHANGED =
  "The source, transform or document has changed, so this run loads everything. It deletes nothing that earlier runs loaded.";
const OTHER_INDEX =
  "This is not the index that earlier runs loaded, so this run loads everything. If it is a copy from before the last run, it may keep rows that left the source since; to be rid of those, delete it or use Replace.";

/** Call before a run writes to the index that readers see. From then on, that is between its position and `source`. */
export async function holdPosition(
  { files }: PositionContext,
  { index, position, fresh }: Start,
  source: unknown,
  now: string,
  transform: TransformHistory | undefined,
): Promise<Position> {
  const held: Position = position
    ? { ...position, source: positionBetween(position.source, source) }
    : { ...fresh, generation: index?.uuid, source, complete: false };
  if (held.fallback?.source !== undefined) held.fallback = { source: withBegun(held.fallback.source, source) };
  const version = tableVersionAt(source);
  held.highestVersion = version === undefined ? undefined : Math.max(version, held.highestVersion ?? 0);
  held.pendingSince ??= now;
  held.transform = transform;
  if (!held.complete) held.loadedAt = now;
  await files.position.write(held);
  return held;
}

/** Names the index in a position that was stored before the run created it. */
export async function bindPosition({ files }: PositionContext, uuid: string): Promise<void> {
  const position = await files.position.read();
  if (position && !position.complete && position.generation === undefined)
    await files.position.write({ ...position, generation: uuid });
}

/** Call only once the run has succeeded. `measured` fills in what planning did not know. */
export async function movePosition(
  { spec, files, run }: PositionContext,
  generation: string | undefined,
  measured: Pick<Position, "rows" | "uniqueIds">,
): Promise<NextPosition> {
  const next = await files.run(run).nextPosition.require();
  await files.position.write({ subject: subjectOf(spec), ...measured, ...next, generation, complete: true });
  return next;
}
