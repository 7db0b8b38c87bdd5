import { mapAtMost } from "../../concurrency.ts";
import { type Entry, entriesOf, holdsDeletes, type Manifest, manifestsOf } from "./manifests.ts";
import type { Snapshot } from "./metadata.ts";
import type { Table } from "./table.ts";

// A run sees a table in a row of states. State 0 is where it starts, and commit N makes state N. A load of the whole
// table has only state 0.

const LISTS_AT_ONCE = 8;

/** The states in which the table has a file: from one, up to but without another. */
export interface Lifetime {
  from: number;
  until?: number | undefined;
}

export function isLiveAt({ from, until = Number.POSITIVE_INFINITY }: Lifetime, state: number): boolean {
  return from <= state && state < until;
}

export type TimedEntry = Entry & Lifetime;

export interface History {
  last: number;
  /** The commits that only moved rows between files, such as a compaction. */
  rewrites: Set<number>;
  /** Every delete file, and the data files that may have gained or lost rows. */
  entries: TimedEntry[];
}

export async function filesOf(table: Table, snapshot: Snapshot | undefined): Promise<TimedEntry[]> {
  return (await entriesOf(table, await manifestsOf(table, snapshot))).map(fromTheStart);
}

function fromTheStart(entry: Entry): TimedEntry {
  return Object.assign(entry, { from: 0 });
}

/** Compares each snapshot's manifests with those before it. It reads the unchanged data manifests only if deletes changed. */
export async function historyOf(table: Table, start: Snapshot | undefined, commits: Snapshot[]): Promise<History> {
  const entries: TimedEntry[] = [];
  const added = new Map<string, TimedEntry>();
  const rewrites = new Set<number>();
  let [manifests, state, deletesChanged] = [await manifestsOf(table, start), 0, false];
  for await (const [snapshot, next] of listsOf(table, commits)) {
    state++;
    // With no start, the first commit brings all that the expired ones before it did.
    if (snapshot.summary?.operation === "replace" && (start || state > 1)) rewrites.add(state);
    const { gone, come } = await difference(table, manifests, next);
    for (const entry of gone) {
      const known = added.get(keyOf(entry));
      added.delete(keyOf(entry));
      if (known) known.until = state;
      else entries.push({ ...entry, from: 0, until: state });
    }
    for (const entry of come) {
      const timed = { ...entry, from: state };
      added.set(keyOf(entry), timed);
      entries.push(timed);
    }
    deletesChanged ||= !rewrites.has(state) && [...gone, ...come].some(({ content }) => content !== "data");
    manifests = next;
  }
  const needed = manifests.filter((manifest) => deletesChanged || holdsDeletes(manifest));
  const bounded = [...new Set(entries.flatMap(({ equalityIds }) => equalityIds ?? []))];
  for (const entry of await entriesOf(table, needed, bounded))
    if (!added.has(keyOf(entry))) entries.push(fromTheStart(entry));
  return { last: state, rewrites, entries };
}

async function* listsOf(table: Table, snapshots: Snapshot[]): AsyncIterable<readonly [Snapshot, Manifest[]]> {
  for (let at = 0; at < snapshots.length; at += LISTS_AT_ONCE) {
    const some = snapshots.slice(at, at + LISTS_AT_ONCE);
    yield* await mapAtMost(LISTS_AT_ONCE, some, async (each) => [each, await manifestsOf(table, each)] as const);
  }
}

/** A file that is added again is another file to the deletes, since it has a new sequence number. */
function keyOf({ path, sequence, blob }: Entry): string {
  return `${sequence} ${blob?.offset ?? ""} ${path}`;
}

async function difference(table: Table, before: Manifest[], after: Manifest[]) {
  const pathOf = ({ manifest_path }: Manifest) => manifest_path;
  const old = await entriesOf(table, without(before, after, pathOf));
  const now = await entriesOf(table, without(after, before, pathOf));
  return { gone: without(old, now, keyOf), come: without(now, old, keyOf) };
}

function without<T>(items: T[], others: T[], key: (item: T) => string): T[] {
  const keys = new Set(others.map(key));
  return items.filter((item) => !keys.has(key(item)));
}
