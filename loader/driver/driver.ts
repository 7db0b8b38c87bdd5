import type { Progress } from "../../crds/progress.ts";
import { asLoadError, type LoadError } from "../errors.ts";
import type { Plan } from "../store/plan.ts";
import { progressReader, type RunProgress } from "../store/run-progress.ts";
import type { DriverContext } from "./driver-context.ts";
import { PassRunner } from "./passes.ts";
import { makePlan } from "./planning.ts";
import type { Platform } from "./platform.ts";
import { Reporter } from "./reporter.ts";
import { pruneRuns, requireLatestRun } from "./run-history.ts";
import { ShardWatch } from "./shard-watch.ts";
import { Supervisor } from "./supervisor.ts";

/** How long the driver may take to clean up once it has been interrupted, or has failed. */
const CLEANUP_MS = 15_000;

/** Gives a context whose waits and requests end with the signal. Only the first one is `starting`. */
export type OpenDriverContext = (signal: AbortSignal, starting: boolean) => DriverContext;

/** Takes a run from wherever it is to its end. Gives its last status, which is final unless it was interrupted. */
export async function runDriver(
  open: OpenDriverContext,
  platform: Platform,
  interrupt: AbortSignal,
): Promise<Progress> {
  const context = open(interrupt, true);
  const reporter = new Reporter(context, platform);
  const status = await new Driver(open, context, platform, reporter).run(interrupt);
  await reporter.end(status);
  return status;
}

class Driver {
  readonly #open: OpenDriverContext;
  readonly #context: DriverContext;
  readonly #platform: Platform;
  readonly #reporter: Reporter;
  readonly #supervisor: Supervisor;
  readonly #passes: PassRunner;
  #plan: Plan | undefined;

  constructor(open: OpenDriverContext, context: DriverContext, platform: Platform, reporter: Reporter) {
    this.#open = open;
    this.#context = context;
    this.#platform = platform;
    this.#reporter = reporter;
    this.#supervisor = new Supervisor(context, platform, reporter);
    this.#passes = new PassRunner(context, platform, reporter);
  }

  async run(interrupt: AbortSignal): Promise<Progress> {
    const shards = new ShardWatch(this.#context, this.#reporter, () => this.#plan);
    try {
      const earlier = await this.#earlierResult();
      if (earlier) return earlier;
      await this.#reporter.send();
      await this.#context.acquireLock();
      const { plan, resumed } = await this.#readOrMakePlan();
      const read = this.#progressReader(this.#context, plan);
      const before = await read();
      await this.#prepareTarget(plan, before, resumed);
      const after = await this.#supervisor.runWorkers(plan, before, read);
      await this.#validateAndPublish(plan, after);
      const context = this.#openForCleanup();
      const result = await this.#storeResult(context, undefined);
      if (this.#passes.used) await this.#erasePasses(context);
      return result;
    } catch (error) {
      const failure = interrupt.aborted ? undefined : await shards.explain(asLoadError(error, this.#context.log));
      const context = this.#openForCleanup();
      // The store and the index's settings are the new holder's now.
      const isLost = failure?.reason === "LockLost";
      if (isLost) [this.#plan, this.#reporter.needsCleanup] = [undefined, false];
      await this.#cleanUp(context, failure !== undefined && !isLost);
      if (!failure) return this.#reporter.status;
      const result = await this.#storeResult(context, failure);
      if (!isLost && (this.#plan || this.#passes.used)) await this.#erasePasses(context);
      return result;
    } finally {
      await shards.stop();
    }
  }

  /** The final status, if an earlier driver of this attempt got that far, or any attempt succeeded. */
  async #earlierResult(): Promise<Progress | undefined> {
    const { runFiles, assignment, kind } = this.#context;
    const result = await runFiles.result.read();
    if (result?.attempt === assignment.attempt) return result.progress;
    if (result?.progress.phase !== "Succeeded") return undefined;
    if (assignment.replay) return result.progress;
    // The resource has been restored from a backup. The run is still a success only if its index is still there.
    const plan = await runFiles.plan.require();
    await kind.resume(plan, await this.#progressReader(this.#context, plan)());
    return result.progress;
  }

  async #readOrMakePlan(): Promise<{ plan: Plan; resumed: boolean }> {
    const { runFiles, resourceFiles, assignment, target, kind } = this.#context;
    const stored = await runFiles.plan.read();
    if (!stored) await resourceFiles.checkWrites();
    else await requireLatestRun(resourceFiles, assignment.run);
    const cleared = await kind.clearLost?.(stored);
    if (cleared) this.#reporter.warn(["The index that lost shards is gone, so this run starts from the beginning."]);
    const earlier = cleared ? undefined : stored;
    // A killed run may have left refresh off, and this run may fail while planning.
    if (!earlier && !assignment.replay) await (await target()).restoreSettings();
    this.#plan = earlier ?? (await makePlan(this.#context, this.#passes));
    await pruneRuns(resourceFiles, assignment.run);
    return { plan: this.#plan, resumed: earlier !== undefined };
  }

  async #prepareTarget(plan: Plan, progress: RunProgress, resumed: boolean): Promise<void> {
    const { kind, log, assignment, retrier, target } = this.#context;
    const reporter = this.#reporter;
    reporter.planned(plan, progress, kind.status(plan, progress));
    log.info(`${resumed ? "resuming" : "starting"} run ${assignment.run} into ${plan.index}`);
    if (resumed) {
      await (await target()).requireSameCluster?.(plan.destination);
      await kind.resume(plan, progress);
    }
    if (kind.writes(plan) && (progress.partitionsLeft > 0 || plan.partitions.length === 0)) {
      reporter.needsCleanup = true;
      await reporter.send();
      reporter.warn(await (await target()).prepare(plan.destination));
      await kind.prepared(plan);
    }
    retrier.progressed();
  }

  async #validateAndPublish(plan: Plan, progress: RunProgress): Promise<void> {
    const { kind, target } = this.#context;
    const reporter = this.#reporter;
    reporter.validating(progress, this.#supervisor.sizer?.maxRunning ?? 0);
    await this.#supervisor.sizer?.finish();
    if (kind.writes(plan)) {
      await (await target()).flush?.();
      await (await target()).restoreSettings();
    }
    reporter.needsCleanup = false;
    await kind.finish(plan, progress, (status) => reporter.update(status), this.#passes);
  }

  async #storeResult({ runFiles, assignment, log }: DriverContext, failure: LoadError | undefined): Promise<Progress> {
    const progress = this.#reporter.final(failure);
    if (!this.#plan) return progress;
    await runFiles.result
      .write({ attempt: assignment.attempt, progress })
      .catch((error: unknown) => log.warn(`the result was not stored: ${asLoadError(error, log).message}`));
    return progress;
  }

  async #erasePasses({ runFiles, log }: DriverContext): Promise<void> {
    await runFiles.erasePasses().catch(() => log.warn("could not erase the passes' files; they go with the run's"));
  }

  /** After a failure or an interruption. Each step is tried even if the one before failed. */
  async #cleanUp(context: DriverContext, failed: boolean): Promise<void> {
    const [plan, reporter, supervisor] = [this.#plan, this.#reporter, this.#supervisor];
    const tryTo = (what: string, step: () => Promise<void>) =>
      step().catch(() => context.log.warn(`could not ${what}; the next attempt will`));
    if (failed) {
      await tryTo("stop the workers", () => supervisor.stopWorkers(context.runFiles));
      await tryTo("stop the pass's workers", () => this.#passes.stopWorkers(context.runFiles));
    }
    await this.#platform.waitForWorkers();
    if (!plan) return;
    if (reporter.needsCleanup) {
      await tryTo("restore the index's settings", async () => {
        await (await context.target()).restoreSettings();
        reporter.needsCleanup = false;
      });
    }
    // The index may be mended before the next attempt, or lose more, so that one audits anew.
    if (failed) await tryTo("end the audit", () => context.runFiles.audit.erase());
    if (reporter.status.phase !== "Loading") return;
    await tryTo("sum the checkpoints", async () => {
      supervisor.showProgress(plan, { ...(await this.#progressReader(context, plan)()), ahead: 0 });
      await supervisor.sizer?.finish();
    });
  }

  /** The first context cannot be used by now: its signal may have fired, or its retries timed out. */
  #openForCleanup(): DriverContext {
    return this.#open(AbortSignal.timeout(CLEANUP_MS), false);
  }

  #progressReader({ runFiles, assignment: { attempt }, heartbeatMs }: DriverContext, plan: Plan) {
    return progressReader(runFiles, plan, { attempt, heartbeatMs });
  }
}
