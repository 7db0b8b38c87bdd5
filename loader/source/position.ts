import { z } from "zod";
import { LoadError } from "../errors.ts";
import type { StoredFile } from "../storage/storage.ts";
import { HOW_TO_RELOAD } from "./format.ts";
import type { Listing } from "./listing.ts";

/** The version of each file that has been loaded, by its path below the folder. */
const folderPosition = z.object({ files: z.array(z.tuple([z.string(), z.string()])) });
/** What every table format's position has. */
const tablePosition = z.object({ version: z.number() });

const tableState = z.object({ snapshot: z.string().nullable(), schemaId: z.number() });
/** For a table whose history can branch, so that a version does not say which commits lie behind it. */
export const snapshotPosition = tablePosition.extend({
  ...tableState.shape,
  /** The other states that runs have begun to write since. The next one must follow from these too. */
  begun: z.array(tableState).optional(),
});
/** An incremental run checks them all before it adds one, so the last is what counts. */
const MAX_BEGUN = 100;

/** In place of a version, for a file that a run has begun to load. */
const PARTLY_NEW = "new";
const PARTLY_CHANGED = "changed";

function filesAt(position: unknown): Map<string, string> {
  return new Map(folderPosition.safeParse(position).data?.files);
}

/** The table's version at this position. Undefined for files, which have no order and no deletes. */
export function tableVersionAt(position: unknown): number | undefined {
  return tablePosition.safeParse(position).data?.version;
}

function snapshotAt(position: unknown): string | null | undefined {
  return snapshotPosition.safeParse(position).data?.snapshot;
}

export function isSameTableState(a: unknown, b: unknown): boolean {
  const snapshot = snapshotAt(a);
  return snapshot === snapshotAt(b) && (snapshot !== undefined || tableVersionAt(a) === tableVersionAt(b));
}

/** For people, as in "version 5". */
export function describeTableState(position: unknown): string {
  const snapshot = snapshotAt(position);
  if (snapshot === undefined) return `version ${tableVersionAt(position)}`;
  return snapshot === null ? "the empty table" : `snapshot ${snapshot}`;
}

export function cannotFollowError(root: string, reason: string, why: string): LoadError {
  return new LoadError(reason, `The changes to ${root} cannot be followed: ${why}. ${HOW_TO_RELOAD}`);
}

/** The files that are new or changed since a position, and the position after them. Time alone never decides. */
export function changedFiles({ folder, files }: Listing, since: unknown): { files: StoredFile[]; position: unknown } {
  const entryOf = ({ location, size, tag, modified }: StoredFile) =>
    [location.slice(folder.length), tag ?? `${size}-${modified}`] as const;
  const loaded = filesAt(since);
  const changed = files.filter((file) => loaded.get(entryOf(file)[0]) !== entryOf(file)[1]);
  return { files: changed, position: { files: files.map(entryOf) } };
}

/** The share of the files at one position that are the same at another. */
export function shareUnchanged(from: unknown, to: unknown): number {
  const [before, after] = [[...filesAt(from)].filter(([, tag]) => tag !== PARTLY_NEW), filesAt(to)];
  return before.filter(([path, tag]) => after.get(path) === tag).length / Math.max(1, before.length);
}

/** The position that holds for an index that is part way from one to the other. */
export function positionBetween(from: unknown, to: unknown): unknown {
  const [before, after] = [tableVersionAt(from), tableVersionAt(to)];
  if (before !== undefined || after !== undefined)
    return before !== undefined && (after ?? -1) >= before ? withBegun(from, to) : withBegun(to, from);
  // A changed file counts as not loaded, so that it is read again even if it is changed back. Its name stays known.
  const files = filesAt(from);
  for (const [path, tag] of filesAt(to)) {
    const loaded = files.get(path) ?? PARTLY_NEW;
    if (loaded !== tag) files.set(path, loaded === PARTLY_NEW ? PARTLY_NEW : PARTLY_CHANGED);
  }
  return { files: [...files] };
}

/** The position. One with snapshots now also says that the index has rows of the other. */
export function withBegun(position: unknown, other: unknown): unknown {
  const [own, theirs] = [position, other].map((each) => snapshotPosition.loose().safeParse(each).data);
  if (!own || !theirs) return position;
  const states = [own.begun ?? [], theirs.begun ?? [], theirs].flat().map((each) => tableState.parse(each));
  const distinct = new Map(states.map((state) => [JSON.stringify(state), state]));
  distinct.delete(JSON.stringify(tableState.parse(own)));
  return { ...own, begun: [...distinct.values()].slice(-MAX_BEGUN) };
}

/** Whether a file that was loaded, in whole or in part, now has other contents. */
export function hasRewrittenFiles(from: unknown, to: unknown): boolean {
  const before = filesAt(from);
  return [...filesAt(to)].some(([path, tag]) => ![tag, PARTLY_NEW, undefined].includes(before.get(path)));
}

/** Whether rows may have come back under other file names: some files went and others came, or a table changed. */
export function mayHaveMovedRows(from: unknown, to: unknown): boolean {
  if (tableVersionAt(from) !== undefined) return !isSameTableState(from, to);
  const [before, after] = [filesAt(from), filesAt(to)];
  return (
    [...before.keys()].some((path) => !after.has(path)) &&
    [...after.keys()].some((path) => (before.get(path) ?? PARTLY_NEW) === PARTLY_NEW)
  );
}
