import type { ClusterShape } from "../target/target.ts";
import { mostWorkers, type SizingProfile } from "./profile.ts";
import { BULK_SECONDS, type LoadSize } from "./size.ts";

const MIB = 1024 * 1024;
/** Fewer bytes than this are loaded before another pod would have started, even if they are costly to read. */
const BYTES_WORTH_A_WORKER = 16 * MIB;
/** A partition this small can take less time than its pod takes to start. */
const SMALL_PARTITION_BYTES = 32 * MIB;
const LARGE_PARTITION_BYTES = 512 * MIB;
const SHORT_LOAD_BYTES = 256 * MIB;
const PARTITIONS_PER_WORKER = 4;
const THREADS_WHEN_UNKNOWN = 16;
const THREADS_PER_WORKER = 48;

/** One partition for each `usable` worker. A large source gets several for each worker allowed, to grow and shrink by. */
export function partitionCount(bytes: number, profile: SizingProfile, usable = profile.maxWorkers): number {
  const { minWorkers, maxWorkers } = profile;
  const oneEach = Math.min(maxWorkers, usable, Math.ceil(bytes / BYTES_WORTH_A_WORKER));
  const rounds = Math.min(PARTITIONS_PER_WORKER, Math.floor(bytes / LARGE_PARTITION_BYTES / maxWorkers));
  return Math.max(minWorkers, oneEach, rounds * maxWorkers);
}

/**
 * Each partition's size against the others'. Where workers take several in turn, the first is half the size and the others
 * vary a little: equal ones would end together, and leave the cluster idle while every pod is replaced.
 */
export function partitionWeights(count: number, workers: number): number[] {
  const varied = (at: number) => (at === 0 ? 0.5 : 0.9 + 0.2 * ((at * 0.618) % 1));
  return Array.from({ length: count }, (_, at) => (count > workers && workers > 1 ? varied(at) : 1));
}

/** A lone pod would leave the cluster idle between its partitions, for as long as the next takes to start. */
export function forPods(profile: SizingProfile, partitions: number): SizingProfile {
  return { ...profile, minWorkers: Math.max(profile.minWorkers, Math.min(2, partitions, profile.maxWorkers)) };
}

export function forMachine(profile: SizingProfile, cores: number): SizingProfile {
  return { ...profile, maxReaders: cores };
}

/** The workers that could help. Any pod may, since nothing tells yet what the rows cost to read. */
export function usableWorkers({ writeThreads }: ClusterShape, profile: SizingProfile, bytes: number): number {
  const { maxReaders } = profile;
  const small = writeThreads !== undefined && writeThreads <= THREADS_PER_WORKER;
  // A short load ends before a trial of more workers, and one that takes two partitions leaves the cluster idle between them.
  const short = maxReaders !== undefined && bytes < SHORT_LOAD_BYTES;
  return mostWorkers(short ? { ...profile, maxReaders: Math.floor(maxReaders / 2) } : profile, small);
}

/** The tasks that a load starts with on a cluster that it has not measured. */
export function firstTasks({ writeThreads = THREADS_WHEN_UNKNOWN }: ClusterShape, profile: SizingProfile): number {
  return writeThreads * profile.tasksPerThread;
}

/** Where sizing starts: where the last run on this cluster ended, or else from the cluster's write threads. */
export function firstSize(
  { writeThreads }: ClusterShape,
  { partitions, bytes }: { partitions: number; bytes: number },
  profile: SizingProfile,
  inPod: boolean,
  last?: { workers: number; tasks?: number | undefined; bulkSeconds?: number | undefined },
): { size: LoadSize; reason: string } {
  const threads = writeThreads ?? THREADS_WHEN_UNKNOWN;
  const allAtOnce = inPod && partitions > 2 && bytes <= partitions * SMALL_PARTITION_BYTES;
  const wanted = allAtOnce ? partitions : (last?.workers ?? Math.ceil(threads / THREADS_PER_WORKER));
  const least = inPod ? Math.min(2, partitions) : 1;
  const shape = writeThreads ? `the cluster has ${writeThreads} write threads` : "the cluster's shape is not known";
  return {
    size: {
      workers: Math.max(profile.minWorkers, Math.min(Math.max(least, wanted), partitions, mostWorkers(profile, false))),
      tasks: last?.tasks ?? firstTasks({ writeThreads }, profile),
      bulkSeconds: last?.bulkSeconds ?? BULK_SECONDS,
      ceiling: Number.POSITIVE_INFINITY,
    },
    reason: allAtOnce ? "the partitions are small" : last ? "the last run settled there" : shape,
  };
}
