import { LoadError } from "../errors.ts";
import { plural } from "../format-numbers.ts";
import { type Passes, type PassRequest, type PassResult, passName, type WorkSize } from "../load/pass.ts";
import { FIRST_BLOCK } from "../source/blocks.ts";
import { bytesIn } from "../source/format.ts";
import { MIB } from "../source/limits.ts";
import type { Checkpoint, Control } from "../store/checkpoint.ts";
import type { RunFiles } from "../store/run-files.ts";
import { progressReader, type RunProgress } from "../store/run-progress.ts";
import { addTallies, tallyOf } from "../store/tally.ts";
import { BulkLimiter } from "../target/bulk-limiter.ts";
import type { DriverContext } from "./driver-context.ts";
import type { Platform } from "./platform.ts";
import type { Reporter } from "./reporter.ts";

const DRIVER_BYTES = 128 * MIB;
/** A pass sends no bulks. */
const LIMITS = { window: 1 };
/** In one process, more would add memory and no speed. */
const LOCAL_WORKERS = 2;

type PassContext = Pick<
  DriverContext,
  "assignment" | "kind" | "runFiles" | "retrier" | "profile" | "inPod" | "heartbeatMs" | "driverRows"
>;

/** Takes each pass to its end: in workers, or here when it is small. Either goes on from the other's checkpoints. */
export class PassRunner implements Passes {
  /** Whether this driver has begun any pass. */
  used = false;
  readonly #context: PassContext;
  readonly #platform: Platform;
  readonly #reporter: Reporter;
  /** Set while this driver has workers on a pass. */
  #control: Control | undefined;

  constructor(context: PassContext, platform: Platform, reporter: Reporter) {
    this.#context = context;
    this.#platform = platform;
    this.#reporter = reporter;
  }

  get workers(): number {
    const { minWorkers, maxWorkers } = this.#context.profile;
    return this.#context.inPod ? maxWorkers : Math.max(minWorkers, Math.min(maxWorkers, LOCAL_WORKERS));
  }

  isSmall({ rows, bytes }: WorkSize): boolean {
    return rows <= this.#context.driverRows && bytes <= DRIVER_BYTES;
  }

  async run(request: PassRequest): Promise<PassResult> {
    const { runFiles, assignment, heartbeatMs } = this.#context;
    const name = passName(request);
    this.used = true;
    const read = progressReader(runFiles.pass(name), request, { attempt: assignment.attempt, heartbeatMs });
    const small = this.isSmall({ rows: request.rows, bytes: bytesIn(request.partitions) });
    const checkpoints = await (small ? this.#runHere(request, await read()) : this.#runInWorkers(request, read));
    this.#reporter.passEnded(checkpoints);
    return { name, counts: countsOf(checkpoints), blocks: checkpoints.map((each) => each?.next.block ?? 0) };
  }

  async stopWorkers(files: RunFiles): Promise<void> {
    if (this.#control) await files.control.write({ ...this.#control, stop: true });
    this.#control = undefined;
  }

  async #runHere(request: PassRequest, { partitions: checkpoints }: RunProgress): Promise<(Checkpoint | undefined)[]> {
    const { kind, runFiles, retrier, assignment } = this.#context;
    const pass = passName(request);
    const limiter = new BulkLimiter(LIMITS, retrier.signal);
    const show = () => this.#reporter.inPass(checkpoints, request.describe(countsOf(checkpoints)));
    show();
    for (const [partition, { input }] of request.partitions.entries()) {
      const from = checkpoints[partition]?.next ?? FIRST_BLOCK;
      for await (const { counts, ...position } of kind.passBlocks?.({ pass, partition, input, from, limiter }) ?? []) {
        const tally = addTallies([checkpoints[partition]?.tally ?? tallyOf({}), tallyOf(counts)]);
        const sequence = (checkpoints[partition]?.sequence ?? 0) + 1;
        const checkpoint = { ...position, tally, deferred: [], rejections: 0, sequence, attempt: assignment.attempt };
        await runFiles.pass(pass).checkpoint(partition).write(checkpoint);
        checkpoints[partition] = checkpoint;
        show();
        retrier.signal.throwIfAborted();
      }
    }
    return checkpoints;
  }

  async #runInWorkers(request: PassRequest, read: () => Promise<RunProgress>): Promise<(Checkpoint | undefined)[]> {
    const { runFiles, retrier, heartbeatMs } = this.#context;
    const partitions = request.partitions.length;
    const desired = Math.min(this.workers, partitions);
    const wanted = { pass: passName(request), partitions, desired, reason: `the pass "${request.step}"` };
    let progress = await read();
    while (progress.partitionsLeft > 0 && !progress.error) {
      this.#control ??= await this.#instruct(request);
      const message = `${request.describe(progress.tally.counts)}, with ${plural(progress.running, "worker")}`;
      this.#reporter.inPass(progress.partitions, message, progress.retryCause);
      await this.#reporter.send(wanted);
      await this.#platform.sleep(heartbeatMs, retrier.signal);
      retrier.signal.throwIfAborted();
      progress = await read();
    }
    await this.stopWorkers(runFiles);
    if (!progress.error) return progress.partitions;
    // Planning may get past the error, with another pass or with none.
    this.#reporter.passEnded(progress.partitions);
    throw new LoadError(progress.error.reason, progress.error.message);
  }

  async #instruct(request: PassRequest): Promise<Control> {
    const { runFiles, assignment, retrier } = this.#context;
    const pass = passName(request);
    for (const [partition, { input }] of request.partitions.entries()) {
      await runFiles.pass(pass).input(partition).write({ input });
      retrier.stepped();
    }
    const control = { attempt: assignment.attempt, stop: false, pass, limits: LIMITS };
    await runFiles.control.write(control);
    return control;
  }
}

function countsOf(checkpoints: (Checkpoint | undefined)[]): PassResult["counts"] {
  return addTallies(checkpoints.flatMap((each) => each?.tally ?? [])).counts;
}
