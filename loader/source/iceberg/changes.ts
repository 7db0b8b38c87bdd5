import { type ColumnBounds, mayShareRows } from "./bounds.ts";
import { DeleteIndex } from "./delete-index.ts";
import type { DataFile, TableFiles } from "./files.ts";
import type { History } from "./history.ts";
import type { DeleteFile, RowSelection } from "./layout.ts";

const MAX_KINDS = 1000;

/** Some of a data file's rows. Among changes, `order` is the commit that changed them, or the last of several. */
export interface FileSelection {
  file: DataFile;
  rows: RowSelection;
  order?: number;
}

type Change = Omit<FileSelection, "file">;

/**
 * The rows that each commit added and removed. Commits that only add deletes to a file are read as one, so that a
 * stream's many small commits cost one pass over its keys. Each row still gets the commit that removed it.
 */
export function changedRows({ data, shared, bounds }: TableFiles, history: History): FileSelection[] {
  const all = new DeleteIndex(shared);
  const changing = new DeleteIndex(shared.filter(({ from, until }) => from > 0 || until !== undefined));
  const withDeletes = new Set(shared.map(({ partition }) => partition));
  const changesBy = (file: DataFile, deletes: DeleteFile[]) =>
    changesOfFile(file, commitsOf(file, deletes, history), history, all);

  // A table may have many files and many deletes that apply to them all, so files that are alike share the work.
  const known = new Map<string, { bounds: ColumnBounds[][]; matched: Change[]; unmatched: Change[] }>();
  function changesOf(file: DataFile): Change[] {
    const { entry, target } = file;
    if (target.own) return changesBy(file, [...target.own, ...changing.shared(target)]);
    const key = String([
      entry.sequence,
      entry.from,
      entry.until,
      withDeletes.has(target.partition) && target.partition,
    ]);
    let alike = known.get(key);
    if (!alike) {
      const deletes = [...changing.shared(target)];
      const [matched, unmatched] = [changesBy(file, deletes), changesBy(file, [])];
      alike = { bounds: deletes.map((each) => bounds.get(each) ?? []), matched, unmatched };
      if (known.size === MAX_KINDS) known.clear();
      known.set(key, alike);
    }
    return alike.bounds.some((each) => mayShareRows(each, entry.bounds ?? [])) ? alike.matched : alike.unmatched;
  }
  return data.flatMap((file) => changesOf(file).map((change) => ({ file, ...change })));
}

/** The commits that changed a file's deletes while the table had it, and whether each did nothing but add to them. */
function commitsOf({ entry }: DataFile, deletes: DeleteFile[], { rewrites }: History): [number, boolean][] {
  const commits = new Map<number, boolean>();
  for (const { from, until, vector } of deletes) {
    commits.set(from, !vector && !rewrites.has(from) && commits.get(from) !== false);
    if (until !== undefined) commits.set(until, false);
  }
  const end = entry.until ?? Number.POSITIVE_INFINITY;
  return [...commits].filter(([commit]) => commit > entry.from && commit < end).sort(([a], [b]) => a - b);
}

function changesOfFile(
  file: DataFile,
  commits: [number, boolean][],
  { last, rewrites }: History,
  index: DeleteIndex,
): Change[] {
  const { from, until } = file.entry;
  const selections: Change[] = [];
  const add = (order: number, rows: RowSelection) => selections.push({ rows, order });
  if (from > 0 && !rewrites.has(from)) add(from, { at: from });

  let [start, hasNewDeletes] = [from, false];
  for (const [commit, onlyAdds] of commits) {
    if (onlyAdds) {
      hasNewDeletes = true;
      continue;
    }
    const before = commit - 1;
    if (hasNewDeletes) add(before, { at: start, notAt: before, removed: true });
    [start, hasNewDeletes] = [commit, false];
    if (rewrites.has(commit)) continue;
    if (index.onlyIn(file.target, commit, before).length > 0) add(commit, { at: before, notAt: commit, removed: true });
    // A delete that goes may bring its rows back.
    if (index.onlyIn(file.target, before, commit).length > 0) add(commit, { at: commit, notAt: before });
  }

  const end = until === undefined ? last : until - 1;
  const rows = { at: start, notAt: hasNewDeletes ? end : undefined, removed: true };
  if (until !== undefined && !rewrites.has(until)) add(until, { ...rows, dropped: until });
  else if (hasNewDeletes) add(end, rows);
  return selections;
}
