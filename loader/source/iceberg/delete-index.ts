import { isLiveAt } from "./history.ts";
import type { DeleteFile, DeleteTarget } from "./layout.ts";

/** Finds the delete files that apply to a data file, by their partitions and sequence numbers. */
export class DeleteIndex {
  /** Highest sequence number first. Those for all partitions are under undefined. */
  readonly #byPartition = new Map<string | undefined, DeleteFile[]>();

  constructor(shared: DeleteFile[]) {
    for (const file of shared.toSorted((a, b) => b.sequence - a.sequence))
      if (!this.#byPartition.get(file.partition)?.push(file)) this.#byPartition.set(file.partition, [file]);
  }

  /** The shared ones, in any state. A position delete applies to data of its own commit, and an equality delete does not. */
  *shared({ sequence, partition }: DeleteTarget): Iterable<DeleteFile> {
    for (const key of [undefined, partition]) {
      for (const file of this.#byPartition.get(key) ?? []) {
        if (file.sequence < sequence) break;
        if (file.sequence > sequence || !file.equalityIds) yield file;
      }
    }
  }

  /** Those in force in one state, the file's own first. A deletion vector takes the place of all position delete files. */
  *inForce(target: DeleteTarget, state: number): Iterable<DeleteFile> {
    const own = target.own?.filter((file) => isLiveAt(file, state)) ?? [];
    const vectors = own.filter(({ vector }) => vector);
    yield* vectors.length > 0 ? vectors : own;
    for (const file of this.shared(target))
      if (isLiveAt(file, state) && (file.equalityIds || vectors.length === 0)) yield file;
  }

  /** Those in force in one state, and not in the other. */
  onlyIn(target: DeleteTarget, state: number, other: number): DeleteFile[] {
    const inOther = new Set(this.inForce(target, other));
    return [...this.inForce(target, state)].filter((file) => !inOther.has(file));
  }
}
