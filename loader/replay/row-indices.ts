import type { DocumentField } from "../document/field-types.ts";
import { LoadError } from "../errors.ts";
import type { LoadContext } from "../load/load-context.ts";
import { pinLoad } from "../load/pinning.ts";
import { readKnown } from "../load/row-indices/known.ts";
import { namesIn, requireWithinLimit } from "../load/row-indices/names.ts";
import type { BlockProcessor } from "../load/run-kind.ts";
import type { Split } from "../source/format.ts";
import type { RunIndices } from "../target/target.ts";

/** The indices that the records name once they are fixed, as a dry run counts them. Throws if they are too many. */
export async function findReplayIndices(
  context: Pick<LoadContext, "spec" | "files" | "target" | "retrier">,
  dryRun: BlockProcessor<Split, Split[]>,
  splits: Split[],
): Promise<RunIndices> {
  const earlier = splits.length > 0 ? (await readKnown(context)).kept.map(({ name }) => name) : [];
  const keys = new Set<string>();
  for (const [block, split] of splits.entries()) {
    const { tally } = await dryRun.send([split], { partition: 0, block, redone: false });
    for (const key of Object.keys(tally.counts)) keys.add(key);
    requireWithinLimit(namesIn(keys), context.spec.target, earlier);
  }
  return namesIn(keys);
}

/** The source's declared types, for an index that a fix is the first to name. A replay may outlive its source. */
export async function sourceFields(context: Pick<LoadContext, "spec" | "source" | "log">): Promise<DocumentField[]> {
  try {
    return await (await pinLoad(context.source, context.spec, () => Number.POSITIVE_INFINITY)).fields();
  } catch (error) {
    if (!(error instanceof LoadError) || error.reason === "Stalled") throw error;
    context.log.warn(`new indices do not get the source's declared types: ${error.message}`);
    return [];
  }
}
