import type { RetryCause } from "../retrier.ts";
import { bytesIn } from "../source/format.ts";
import { type Activity, sumActivity } from "../target/activity.ts";
import type { Checkpoint } from "./checkpoint.ts";
import type { CheckpointFiles, ListedCheckpoint } from "./checkpoint-files.ts";
import { addTallies, type Tally } from "./tally.ts";

/** A worker whose checkpoint has not changed for this many heartbeats is taken to be gone. */
const MISSED_HEARTBEATS = 5;

/** The sum of a run's checkpoints. */
export interface RunProgress {
  tally: Tally;
  /** How much of the source is done, by bytes. */
  fraction: number;
  /** By partition. Undefined for one that no worker has begun. */
  partitions: (Checkpoint | undefined)[];
  partitionsLeft: number;
  rejections: number;
  bulkLimit: number | undefined;
  running: number;
  /** Documents written since the checkpoints, so that status moves inside a long block too. */
  ahead: number;
  activity: Activity;
  /** Why some worker is retrying. */
  retryCause: RetryCause | undefined;
  /** The error that stopped a worker of this attempt. */
  error: Checkpoint["error"];
}

/** Gives a function that reads the run's progress, fetching only the checkpoints that have changed. */
export function progressReader(
  files: CheckpointFiles,
  plan: { partitions: { bytes: number }[] },
  { attempt, heartbeatMs }: { attempt: number; heartbeatMs: number },
): () => Promise<RunProgress> {
  const known = new Map<number, { done: boolean; tag: string | undefined; value: Checkpoint; changedAt: number }>();

  async function refresh(partition: number, { done, tag, read }: ListedCheckpoint): Promise<void> {
    const old = known.get(partition);
    if (old?.done === done && tag !== undefined && old.tag === tag) return;
    const value = await read();
    const changedAt = old && old.value.live?.beat === value?.live?.beat ? old.changedAt : Date.now();
    if (value) known.set(partition, { done, tag, value, changedAt });
  }

  return async () => {
    const listed = await files.listCheckpoints();
    await Promise.all(
      plan.partitions.map((_, partition) => {
        const file = listed(partition);
        return file && refresh(partition, file);
      }),
    );
    const all = [...known.values()];
    const current = all.filter(({ value }) => value.attempt === attempt);
    const live = current.flatMap(({ value, changedAt }) =>
      value.live && Date.now() - changedAt < MISSED_HEARTBEATS * heartbeatMs ? value.live : [],
    );
    const partitions = plan.partitions.map((_, partition) => known.get(partition)?.value);
    const partitionsLeft = partitions.length - all.filter(({ done }) => done).length;
    const bytesDone = plan.partitions.reduce((sum, { bytes }, at) => {
      const { fraction = 0, live: heartbeat } = partitions[at] ?? {};
      return sum + bytes * (fraction + (heartbeat && live.includes(heartbeat) ? heartbeat.fractionAhead : 0));
    }, 0);
    const bulkLimits = all.flatMap(({ value }) => value.bulkLimit ?? []);
    return {
      partitions,
      partitionsLeft,
      running: live.length,
      ahead: live.reduce((sum, { ahead }) => sum + ahead, 0),
      tally: addTallies(all.map(({ value }) => value.tally)),
      fraction: partitionsLeft === 0 ? 1 : Math.min(0.99, bytesDone / (bytesIn(plan.partitions) || 1)),
      rejections: all.reduce((sum, { value }) => sum + value.rejections, 0),
      bulkLimit: bulkLimits.length > 0 ? Math.min(...bulkLimits) : undefined,
      activity: sumActivity(live.map(({ activity }) => activity)),
      retryCause: live.find(({ trouble }) => trouble)?.trouble,
      error: current.find(({ value }) => value.error)?.value.error,
    };
  };
}
