import type { BlockResult } from "../load/run-kind.ts";
import type { RetryCause } from "../retrier.ts";
import { type Block, FIRST_BLOCK } from "../source/blocks.ts";
import type { Checkpoint } from "../store/checkpoint.ts";
import type { CheckpointFiles } from "../store/checkpoint-files.ts";
import { addTallies, type Tally } from "../store/tally.ts";
import type { BulkLimiter } from "../target/bulk-limiter.ts";

const NOTHING_DONE = { next: FIRST_BLOCK, tally: addTallies([]), fraction: 0, deferred: [] };

/** Keeps one partition's checkpoint, in memory and in the store. */
export class Checkpointer {
  /** An earlier worker has been on this partition. */
  readonly resumed: boolean;
  readonly #files: CheckpointFiles;
  readonly #partition: number;
  readonly #limiter: BulkLimiter;
  /** The totals when this worker began. */
  readonly #before: { written: number; rejections: number };
  readonly #since = Date.now();
  #state: Checkpoint;
  /** How much of the partition has been read, and how much of it each item of the latest block is. */
  #read = { fraction: 0, perItem: 0 };
  #saving: Promise<void> = Promise.resolve();

  constructor(
    files: CheckpointFiles,
    partition: number,
    attempt: number,
    earlier: Checkpoint | undefined,
    limiter: BulkLimiter,
  ) {
    this.resumed = earlier !== undefined;
    this.#files = files;
    this.#partition = partition;
    this.#limiter = limiter;
    this.#state = { ...NOTHING_DONE, rejections: 0, ...earlier, attempt, error: undefined };
    this.#before = { written: writtenIn(this.#state.tally), rejections: this.#state.rejections };
  }

  get state(): Checkpoint {
    return this.#state;
  }

  restart(): Promise<void> {
    return this.#save(NOTHING_DONE);
  }

  noteRead({ items, fraction }: Block<{ length: number }>): void {
    const before = Math.max(this.#read.fraction, this.#state.fraction);
    this.#read = { fraction, perItem: Math.max(0, fraction - before) / items.length };
  }

  /** Call for each block in order, once its failures are stored. */
  commit({ start, next, fraction }: Omit<Block<unknown>, "items">, { tally, deferred }: BlockResult): Promise<void> {
    return this.#save({
      next,
      fraction,
      tally: addTallies([this.#state.tally, tally]),
      deferred: [...this.#state.deferred, ...(deferred.length > 0 ? [{ start, items: deferred }] : [])],
    });
  }

  /** Call once the first of the deferred blocks has been tried again. */
  commitDeferred({ tally }: BlockResult): Promise<void> {
    return this.#save({ tally: addTallies([this.#state.tally, tally]), deferred: this.#state.deferred.slice(1) });
  }

  heartbeat(trouble: RetryCause | undefined, steps: number): Promise<void> {
    const [activity, work] = [this.#limiter.takeActivity(), { since: this.#since, steps }];
    const live = { beat: Date.now(), activity, work, trouble, ahead: 0, fractionAhead: 0 };
    return this.#save({ live, ...this.#measured() });
  }

  async markDone(): Promise<void> {
    const final = { ...this.#state, ...this.#measured(), fraction: 1, live: undefined };
    await this.#files.finalCheckpoint(this.#partition).create(final);
  }

  markStopped(error?: Checkpoint["error"]): Promise<void> {
    return this.#save({ ...this.#measured(), live: undefined, error });
  }

  #measured(): Pick<Checkpoint, "rejections" | "bulkLimit"> {
    const { totals, bulkLimit = this.#state.bulkLimit } = this.#limiter;
    return { rejections: this.#before.rejections + totals.rejected, bulkLimit };
  }

  /** Writes are queued, so that an older state never replaces a newer one. */
  #save(change: Partial<Checkpoint>): Promise<void> {
    const state = { ...this.#state, ...change, sequence: (this.#state.sequence ?? 0) + 1 };
    const ahead = Math.max(0, this.#limiter.totals.written + this.#before.written - writtenIn(state.tally));
    this.#state = { ...state, live: state.live && { ...state.live, ahead, fractionAhead: ahead * this.#read.perItem } };
    const write = () => this.#files.checkpoint(this.#partition).write(this.#state);
    this.#saving = this.#saving.then(write, write);
    return this.#saving;
  }
}

function writtenIn({ counts }: Tally): number {
  return (counts.indexed ?? 0) + (counts.deleted ?? 0) + (counts.replayed ?? 0);
}
