import { isWrittenLately } from "../storage/write-spacing.ts";
import { type Checkpoint, checkpoint } from "./checkpoint.ts";
import type { JsonFolder } from "./json-folder.ts";

// A block waits for its checkpoint, and GCS takes one write a second to a file. So a checkpoint that would have to wait goes
// to another of the partition's files, `<n>.1` and so on, and readers take the one with the highest `sequence`. On other
// stores nothing waits, and a partition has only the file `<n>`.

const MAX_FILES = 32;
const NAME = /^(\d+)(?:\.(\d+|done))?$/;

export type CheckpointFiles = ReturnType<typeof checkpointFiles>;

/** A partition's checkpoint, as a listing shows it. */
export interface ListedCheckpoint {
  done: boolean;
  /** Changes when the checkpoint does. */
  tag: string | undefined;
  read(): Promise<Checkpoint | undefined>;
}

/** The checkpoints of a run's partitions, or of those of one of its passes. */
export function checkpointFiles(folder: JsonFolder) {
  const file = (name: string) => folder.file(name, checkpoint);

  async function newestOf(names: string[]): Promise<Checkpoint | undefined> {
    const all = await Promise.all(names.map((name) => file(name).read()));
    return all.filter((each) => each !== undefined).sort((a, b) => (b.sequence ?? 0) - (a.sequence ?? 0))[0];
  }

  return {
    checkpoint: (number: number) => ({
      async read(): Promise<Checkpoint | undefined> {
        const names = await folder.namesFrom(`${number}.`);
        return newestOf(names.filter((name) => NAME.test(name) && !name.endsWith(".done")));
      },
      /** Its `sequence` must be higher than that of the last one written or read. */
      write(value: Checkpoint): Promise<void> {
        const nth = (at: number) => file(at === 0 ? String(number) : `${number}.${at}`);
        for (let at = 0; at < MAX_FILES; at++) if (!isWrittenLately(nth(at).location)) return nth(at).write(value);
        return nth((value.sequence ?? 0) % MAX_FILES).write(value);
      },
    }),
    /** A partition's last checkpoint, which is written once. */
    finalCheckpoint: (number: number) => file(`${number}.done`),
    /** Lists the checkpoints once. The result gives a partition's, if it has one. */
    async listCheckpoints(): Promise<(number: number) => ListedCheckpoint | undefined> {
      const tags = await folder.list();
      const byPartition = new Map<number, string[]>();
      for (const name of tags.keys()) {
        const number = Number(NAME.exec(name)?.[1]);
        byPartition.set(number, [...(byPartition.get(number) ?? []), name]);
      }
      return (number) => {
        const done = tags.has(`${number}.done`);
        const names = done ? [`${number}.done`] : byPartition.get(number);
        if (!names) return undefined;
        const own = names.map((name) => tags.get(name));
        return { done, tag: own.includes(undefined) ? undefined : own.join(), read: () => newestOf(names) };
      };
    },
  };
}
