import { z } from "zod";
import type { Progress } from "../../crds/progress.ts";
import type { Bookmarks, Split } from "../source/format.ts";
import { blockOutcomes } from "./block-outcomes.ts";
import { control } from "./checkpoint.ts";
import { checkpointFiles } from "./checkpoint-files.ts";
import type { FailureBlock } from "./failure-store.ts";
import type { JsonFolder } from "./json-folder.ts";
import { auditState, passFiles } from "./pass-files.ts";
import { type Plan, partitionSplits, plan } from "./plan.ts";
import { nextPosition } from "./position.ts";
import { decisionFile, withDecisions } from "./row-decisions.ts";
import { series } from "./series.ts";
import { knownIndices } from "./target-state.ts";

export type RunFiles = ReturnType<typeof runFiles>;

/** The files of one run. `progress` is the schema of its status: a load's or a replay's. */
export function runFiles(folder: JsonFolder, progress: z.ZodType<Progress>) {
  const checkpoints = folder.child("checkpoints");
  const partition = (planId: string, number: number) =>
    folder.file(`partitions/${planId}-${number}`, partitionSplits, 2);
  const decisions = folder.child("decisions");
  const passes = folder.child("passes");
  const audit = passes.file("audit", auditState);
  const outcomes = folder.child("outcomes");
  const blockName = ({ partition, block, pass }: FailureBlock) => `${partition}-${block}${pass ? `-${pass}` : ""}`;
  const bookmarks: Bookmarks = (name) => {
    const file = folder.file(`bookmarks/${name}`, z.object({ place: z.unknown() }));
    return { read: async () => (await file.read())?.place, write: (place) => file.write({ place }) };
  };
  const readable = async (splits: Split[]): Promise<Split[]> =>
    (await withDecisions(decisions, splits)).map((split) => ({ ...split, bookmarks }));
  return {
    plan: folder.file("plan", plan, 2),
    partition,
    readSplits: async ({ id }: Plan, number: number): Promise<Split[]> =>
      readable((await partition(id, number).require()).splits),
    /** Gives stored splits what their readers need from the run: the decisions about their rows, and its bookmarks. */
    readable,
    decisions: (pass: string, file: number, share: number) => decisionFile(decisions, pass, file, share),
    control: folder.file("control", control),
    ...checkpointFiles(checkpoints),
    pass: (name: string) => passFiles(passes.child(name)),
    audit,
    /** The audit's state goes first, so that no audit resumes from what is left. */
    async erasePasses(): Promise<void> {
      await audit.erase();
      await passes.eraseAll();
    },
    blockOutcomes: (block: FailureBlock) => outcomes.file(blockName(block), blockOutcomes),
    /** Lists those files once. The result says whether a block has one. */
    async listBlockOutcomes(): Promise<(block: FailureBlock) => boolean> {
      const names = await outcomes.list();
      return (block) => names.has(blockName(block));
    },
    /** The sizing measurements up to this time. */
    series: (milliseconds: number) => folder.file(`series/${milliseconds}`, series),
    /** The times of those files, oldest first. */
    listSeries: async () =>
      [...(await folder.child("series").list()).keys()]
        .map(Number)
        .filter(Number.isInteger)
        .sort((a, b) => a - b),
    /** The index that the run writes to, from when that exists. With an index per row, `indices` has each. */
    index: folder.file("index", z.object({ uuid: z.string().optional(), indices: knownIndices.optional() })),
    /** For a table from a catalog: the one that the run pinned, with the catalog's id for it. */
    table: folder.file("table", z.object({ id: z.string(), folder: z.string() })),
    nextPosition: folder.file("position", nextPosition),
    /** The final status of the latest attempt that ended. */
    result: folder.file("result", z.object({ attempt: z.number(), progress })),
    eraseCheckpoints: () => checkpoints.eraseAll(),
    /** Planning again replaces the run's other files. */
    async erasePlan(): Promise<void> {
      await folder.file("plan", plan).erase();
      await folder.child("partitions").eraseAll();
    },
    eraseAll: () => folder.eraseAll(),
  };
}
