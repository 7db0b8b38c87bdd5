import { LoadError } from "../../errors.ts";
import { baseName } from "../../storage/location.ts";
import type { Storage, StoredFile } from "../../storage/storage.ts";

const COMMIT = /^(\d{20})\.json$/;
const CHECKPOINT = /^(\d{20})\.checkpoint\.(?:parquet|\d{10}\.(\d{10})\.parquet|[0-9a-fA-F-]{36}\.(?:json|parquet))$/;

/** The commits and checkpoints in `_delta_log`. `_last_checkpoint` is only a hint, and is not read. */
export interface DeltaLogListing {
  root: string;
  commits: Map<number, StoredFile>;
  /** Only complete checkpoints: those with all their parts. */
  checkpoints: Map<number, StoredFile[]>;
  latest: number;
  /** Present when the table's catalog has given `latest`, with the latest version that is in `_delta_log`. */
  managed?: { published: number };
}

export async function listDeltaLog(storage: Storage, root: string): Promise<DeltaLogListing> {
  const commits = new Map<number, StoredFile>();
  const checkpoints = new Map<number, StoredFile[]>();
  const partial = new Map<string, StoredFile[]>();
  for await (const file of storage.list(`${root}/_delta_log`, { shallow: true })) {
    const name = baseName(file.location);
    const [, commit] = COMMIT.exec(name) ?? [];
    const [, version, parts] = CHECKPOINT.exec(name) ?? [];
    if (commit) commits.set(Number(commit), file);
    // An empty checkpoint file was left by a writer that crashed.
    if (version && file.size > 0) {
      const key = parts ? `${version} ${parts}` : name;
      const found = [...(partial.get(key) ?? []), file];
      partial.set(key, found);
      if (found.length === Number(parts ?? 1)) checkpoints.set(Number(version), found);
    }
  }
  const latest = [...commits.keys(), ...checkpoints.keys()].reduce((best, version) => Math.max(best, version), -1);
  if (latest < 0)
    throw new LoadError(
      "SourceNotFound",
      `There is no Delta table at ${root}: it has no commits in _delta_log. Check source.uri, or the location in the catalog.`,
    );
  return { root, commits, checkpoints, latest };
}

/** The commit files after version `after`, up to and including `upTo`, or else the first missing version. */
export function commitsBetween(
  { commits }: DeltaLogListing,
  after: number,
  upTo: number,
): StoredFile[] | { missing: number } {
  const files: StoredFile[] = [];
  for (let version = after + 1; version <= upTo; version++) {
    const file = commits.get(version);
    if (!file) return { missing: version };
    files.push(file);
  }
  return files;
}

/** The files that together give the table at a version: the newest checkpoint up to it, and the commits since. */
export function logSegmentAt(
  log: DeltaLogListing,
  version: number,
): { checkpoint: StoredFile[]; commits: StoredFile[] } {
  const { root, latest } = log;
  if (version > latest)
    throw new LoadError(
      "VersionNotFound",
      `The table at ${root} has no version ${version}; its latest is ${latest}. Check source.version.`,
    );
  const base = [...log.checkpoints.keys()].reduce((best, each) => (each <= version && each > best ? each : best), -1);
  const commits = commitsBetween(log, base, version);
  if (Array.isArray(commits)) return { checkpoint: log.checkpoints.get(base) ?? [], commits };
  throw version < latest
    ? new LoadError(
        "VersionNotFound",
        `Version ${version} of ${root} can no longer be read, as commit ${commits.missing} is gone from its log. Choose a later source.version.`,
      )
    : new LoadError(
        "SourceUnreadable",
        `The log of ${root} is missing commit ${commits.missing}, so the table's files are not known. Restore the log.`,
      );
}
