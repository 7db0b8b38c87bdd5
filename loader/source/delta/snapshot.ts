import { LoadError } from "../../errors.ts";
import type { Storage, StoredFile } from "../../storage/storage.ts";
import { MAX_FILES } from "../limits.ts";
import {
  type DeltaAction,
  type DeltaDataFile,
  type DeltaMetadata,
  type DeltaProtocol,
  type FileAction,
  deltaMetadata as metadataSchema,
} from "./actions.ts";
import { readActions } from "./log-file.ts";
import { type DeltaLogListing, logSegmentAt } from "./log-segment.ts";
import { resolveLogPath } from "./paths.ts";
import { requireSupportedProtocol, unsupportedDeltaError } from "./protocol.ts";

export interface DeltaSnapshot {
  protocol: DeltaProtocol;
  metadata: DeltaMetadata;
  files: DeltaDataFile[];
}

export function toDataFile(
  root: string,
  { path, size, partitionValues, deletionVector, stats, stats_parsed }: FileAction,
): DeltaDataFile {
  // Match only a leading numRecords, where writers put it. A later one could be a column of that name.
  const numRecords = /^\{\s*"numRecords"\s*:\s*(\d+)/.exec(stats ?? "")?.[1];
  return {
    location: resolveLogPath(root, path),
    size: size ?? undefined,
    records: numRecords === undefined ? (stats_parsed?.numRecords ?? undefined) : Number(numRecords),
    partitionValues: partitionValues ?? undefined,
    vector: deletionVector ?? undefined,
  };
}

/** Log replay identifies a file by its path together with its deletion vector. */
export function logicalFileKey({ location, vector }: DeltaDataFile): string {
  return vector ? `${location}\n${vector.storageType}${vector.pathOrInlineDv}@${vector.offset ?? ""}` : location;
}

/** Replays the log up to a version. Without `withFiles`, it reads only what the table's definition needs. */
export async function snapshotAt(
  storage: Storage,
  log: DeltaLogListing,
  version: number,
  withFiles = true,
): Promise<DeltaSnapshot> {
  const { root } = log;
  const { checkpoint, commits } = logSegmentAt(log, version);
  const live = new Map<string, DeltaDataFile>();
  const latest: Pick<DeltaAction, "protocol" | "metaData"> = {};
  const sidecars: StoredFile[] = [];

  async function replay(file: StoredFile, isCommit: boolean): Promise<void> {
    // One commit can both add and remove a file, in either order. The add wins.
    const added = isCommit ? new Set<string>() : undefined;
    for await (const actions of readActions(storage, file, withFiles ? undefined : ["protocol", "metaData"])) {
      latest.protocol = actions.findLast(({ protocol }) => protocol)?.protocol ?? latest.protocol;
      latest.metaData = actions.findLast(({ metaData }) => metaData)?.metaData ?? latest.metaData;
      if (withFiles) for (const action of actions) apply(action, added);
      if (live.size > MAX_FILES)
        throw new LoadError("TooManyFiles", `The table at ${root} has over ${MAX_FILES} files. Compact it.`);
    }
  }

  /** `added` is undefined for a checkpoint, whose removes are only tombstones and are ignored. */
  function apply({ add, remove, sidecar }: DeltaAction, added: Set<string> | undefined): void {
    if (sidecar)
      sidecars.push({
        location: resolveLogPath(`${root}/_delta_log/_sidecars`, sidecar.path),
        size: sidecar.sizeInBytes,
      });
    const removed = remove && logicalFileKey(toDataFile(root, remove));
    if (removed && added?.has(removed) === false) live.delete(removed);
    if (!add) return;
    const file = toDataFile(root, add);
    live.set(logicalFileKey(file), file);
    added?.add(logicalFileKey(file));
  }

  for (const file of checkpoint) await replay(file, false);
  for (const sidecar of sidecars) await replay((await storage.stat(sidecar.location)) ?? sidecar, false);
  for (const file of commits) await replay(file, true);

  const { protocol } = latest;
  if (protocol) requireSupportedProtocol(log, protocol, version);
  const metadata = metadataSchema.safeParse(latest.metaData).data;
  if (!protocol || !metadata)
    throw new LoadError(
      "SourceUnreadable",
      `The log of ${root} has no ${protocol ? "schema" : "protocol"} at version ${version}.`,
    );
  const provider = metadata.format?.provider ?? "parquet";
  if (provider.toLowerCase() !== "parquet")
    throw unsupportedDeltaError(root, `keeps its rows as ${provider}, and not as Parquet`);
  return { protocol, metadata, files: [...live.values()].sort((a, b) => (a.location < b.location ? -1 : 1)) };
}
