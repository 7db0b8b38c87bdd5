import { z } from "zod";
import { digest } from "../../crds/indexload.ts";
import { loadProgress, type Progress, replayProgress } from "../../crds/progress.ts";
import type { JsonFolder } from "./json-folder.ts";
import { lookupFiles } from "./lookups.ts";
import { movedRows } from "./moved-rows.ts";
import { position, versionOfPosition } from "./position.ts";
import { runFiles } from "./run-files.ts";
import { targetState } from "./target-state.ts";
import { checkWrites } from "./write-check.ts";

export const RUN_NAME = /^[a-z0-9-]+$/;

const history = z.object({ runs: z.array(z.string().regex(RUN_NAME)) });

const lastSize = z.object({
  cluster: z.string().optional(),
  /** A digest of the sizing profile. */
  tuning: z.string(),
  workers: z.number(),
  window: z.number(),
  /** 0.1.0 wrote neither. */
  tasks: z.number().optional(),
  bulkSeconds: z.number().optional(),
});

const currentRun = z.object({ run: z.string(), attempt: z.number(), identity: z.string(), tuning: z.string() });
export type CurrentRun = z.output<typeof currentRun>;

const lockHolder = z.object({
  host: z.string(),
  pid: z.number(),
  /** 0 once released. */
  renewedAt: z.number(),
  /** For a pod: its resource as `Kind name`, when that was created, and its run. */
  pod: z.object({ resource: z.string(), createdAt: z.string(), run: z.string() }).optional(),
  /** The holder's workers, which are other pods, may still be writing. */
  hasWorkers: z.boolean().optional(),
});
export type LockHolder = z.output<typeof lockHolder>;

export type ResourceFiles = ReturnType<typeof resourceFiles>;

/** The files that an IndexLoad and a ReplayJob each have. */
function resourceFiles(folder: JsonFolder, progress: z.ZodType<Progress>) {
  return {
    /** Unique in the store. */
    id: digest(folder.location),
    run: (name: string) => runFiles(folder.child(name), progress),
    /** The runs whose files are kept, oldest first. */
    history: folder.file("runs", history),
    /** Where sizing last settled. */
    lastSize: folder.file("last-size", lastSize),
    /** The command line's latest run. In a cluster, status has this. */
    currentRun: folder.file("current", currentRun),
    checkWrites: () => checkWrites(folder),
  };
}

export type LoadFiles = ReturnType<typeof loadFiles>;

/** The files of one IndexLoad, and of its ReplayJobs. */
export function loadFiles(folder: JsonFolder) {
  const locks = folder.child("locks");
  const moved = folder.child("moved-rows");
  return {
    ...resourceFiles(folder, loadProgress),
    replay: (name: string) => resourceFiles(folder.child(`replays/${name}`), replayProgress),
    position: folder.file("position", position, versionOfPosition),
    lookups: lookupFiles(folder.child("lookups")),
    movedRows: (group: string) => moved.file(digest(group), movedRows),
    listMovedRows: async () => [...(await moved.list()).keys()].sort().map((name) => moved.file(name, movedRows)),
    targetState: targetState(folder),
    lock: (number: number) => locks.file(String(number), lockHolder),
    listLocks: async () => [...(await locks.list()).keys()].map(Number).filter(Number.isInteger),
  };
}
