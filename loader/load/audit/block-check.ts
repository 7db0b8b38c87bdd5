import type { ValidRow } from "../../document/document.ts";
import { type Comparison, compareWithDocument, documentKey } from "../../document/order.ts";
import { LoadError } from "../../errors.ts";
import { recordKey } from "../../store/failure-record.ts";
import type { FailureBlock } from "../../store/failure-store.ts";
import type { Plan } from "../../store/plan.ts";
import type { DocumentAddress, FoundDocument, Sink } from "../../target/target.ts";
import type { LoadRow } from "../document-reader.ts";
import { type OriginContext, originOf, recordsOf } from "../failed-rows.ts";
import type { InRun } from "../load-context.ts";
import type { PassCounts } from "../pass.ts";
import { type AuditedRow, outcomeReader } from "../pipeline-outcomes.ts";
import { MISSING_FROM_INDEX } from "./audit.ts";

export type BlockCheckContext = OriginContext & InRun<"failures" | "files" | "retrier">;

/** Follows the key of a row whose document is in the index as this load's. */
export const INDEXED = "\t";

export interface CheckedBlock {
  /** The key of each row that was looked for. */
  lines: string[];
  counts: PassCounts;
}

/** Gives the function that looks for the documents of a block's rows, and stores those that are missing as failures. */
export async function blockChecker(
  context: BlockCheckContext,
  plan: Plan,
  sink: Sink,
): Promise<(block: FailureBlock, rows: LoadRow[]) => Promise<CheckedBlock>> {
  const { failures, files, run } = context;
  const stored = await failures.list(["Pending", "Dead", "Archived"]);
  const origin = await originOf(context, plan);
  const asWritten = await outcomeReader(files.run(run));

  async function failedIn(block: FailureBlock, rows: number): Promise<Set<string>> {
    const keys = new Set<string>();
    for (const name of [block, { ...block, pass: "last" as const }].flatMap((each) =>
      failures.groupNames(run, plan.startTime, each, rows),
    )) {
      if (stored.has(name)) for (const { source } of (await failures.read(name)).records) keys.add(recordKey(source));
    }
    return keys;
  }

  /** A pod waits for the privilege, as it does for any other. */
  function find(addresses: DocumentAddress[]): Promise<(FoundDocument | undefined)[]> {
    return context.retrier.retry(async () => {
      const found = await sink.find(addresses);
      if (found) return found;
      throw new LoadError(
        "PrivilegeMissing",
        `This user may not read "${plan.index}" to validate it. Grant read, or set validation.mode to None.`,
      );
    });
  }

  async function check(block: FailureBlock, rows: LoadRow[]): Promise<CheckedBlock> {
    const failed = await failedIn(block, rows.length);
    const sent = rows.filter(
      (row): row is ValidRow => !row.error && !row.superseded && (failed.size === 0 || !failed.has(recordKey(row))),
    );
    const entries: AuditedRow<ValidRow>[] = await asWritten(block, sent);
    const found = await find(entries);
    const comparisons = entries.map((entry, at) => compare(entry, found[at]));
    const having = (wanted: Comparison) => entries.filter((_, at) => comparisons[at] === wanted);
    // The routing that a document has shows which rows share it.
    const keys = entries.map(
      ({ id, routing, index, deleted, elsewhere, storedIn }, at) =>
        (elsewhere ? `${storedIn} ` : "") +
        documentKey({
          id,
          index,
          routing: deleted || routing === undefined ? routing : (found[at]?.routing ?? routing),
        }),
    );
    // A replay sends a row as it was first sent.
    const missing = having("newer").map((entry) => entry.asSent ?? entry);
    const name = failures.groupName(run, plan.startTime, { ...block, pass: "missing" });
    if (missing.length > 0 || stored.has(name)) await storeMissing(name, missing);
    return {
      lines: keys.map((key, at) => (comparisons[at] === "same" && !entries[at]?.deleted ? key + INDEXED : key)),
      counts: {
        deleted: having("same").filter(({ deleted }) => deleted).length,
        kept: having("older").filter(({ deleted }) => deleted).length,
        repeated: found.filter((each) => each?.repeated).length,
        missing: missing.length,
      },
    };
  }

  /** A row that an earlier audit stored keeps its record and its attempts, unless a replay thought it repaired. */
  async function storeMissing(name: string, missing: ValidRow[]): Promise<void> {
    const group = await failures.read(name);
    const fresh = await recordsOf(
      missing.map((row) => ({ row, error: MISSING_FROM_INDEX })),
      sink,
      origin,
    );
    const byKey = new Map(
      group.records.filter(({ attempts }) => attempts.length > 0).map((record) => [recordKey(record.source), record]),
    );
    for (const record of fresh) {
      const earlier = byKey.get(recordKey(record.source));
      if (!earlier?.attempts.at(-1)?.error) byKey.set(recordKey(record.source), record);
    }
    await failures.save({ ...group, records: [...byKey.values()] });
  }

  return check;
}

/** "newer" when the index does not show the row's change. */
function compare(row: LoadRow, found: FoundDocument | undefined): Comparison {
  if (!found || row.deleted) return compareWithDocument(row, found);
  // Whatever was sent would have been written over this one.
  if (found.unwritten && (row.version ?? found.storedVersion) === found.storedVersion) return "newer";
  return row.version === undefined ? "same" : compareWithDocument(row, found);
}
