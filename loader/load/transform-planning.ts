import type { SourceSpec } from "../../crds/spec/source.ts";
import type { TransformSpec } from "../../crds/spec/transform.ts";
import type { RowSpec } from "../document/row-spec.ts";
import type { DeclaredField } from "../source/declared-types.ts";
import { type PinnedSource, pinSource } from "../source/source.ts";
import { declaredAfter } from "../transform/declared-fields.ts";
import { relativePath, type TransformPlan, transformPlan, valuesBehind } from "../transform/plan.ts";
import { planTransform } from "../transform/planning.ts";
import { prefixesOf } from "../transform/scope.ts";
import { transformBatch } from "../transform/transformer.ts";
import type { SourceLocation } from "./load-context.ts";
import { holdTables, storeTables } from "./lookup-tables.ts";

export interface TransformOptions {
  startTime?: string;
  /** The plan of the last run, when this one goes on from there. */
  earlier?: unknown;
  /** From an earlier pin in the same run, whose lookups must not be read again. */
  pinned?: PinnedTransform | undefined;
  /** Stores the lookups, where workers can read them. */
  stores?: boolean;
}

/** A planned transform, and what the rest of planning asks of it. */
export interface PinnedTransform {
  plan: TransformPlan;
  /** The paths that it reads outside any JSON text. */
  reads: string[];
  warnings: string[];
  /** The paths that it writes, their parents, and those of `named` that lie below them. */
  paths(named: string[]): string[];
  writesAny(paths: string[]): boolean;
  declared(source: DeclaredField[]): DeclaredField[];
  /** The results for these rows, none of which is filtered. */
  sample(rows: Buffer[]): Promise<Buffer[]>;
}

export async function pinTransform(
  location: SourceLocation,
  spec: { source: SourceSpec; transform: TransformSpec; document: RowSpec },
  { pinned, jsonField }: { pinned: PinnedSource; jsonField: string | undefined },
  { startTime = new Date().toISOString(), earlier, stores }: TransformOptions,
): Promise<PinnedTransform | undefined> {
  const warnings: string[] = [];
  const planned = await planTransform({
    spec: spec.transform,
    source: { storage: location.storage, pinned },
    jsonField,
    deleteField: spec.document.deleteField,
    startTime,
    followsTable: spec.source.incremental && pinned.version !== undefined,
    earlier: transformPlan.optional().parse(earlier),
    async openLookup({ name, source }) {
      const { storage, root } = location.lookups.open(source);
      const pinned = await pinSource(storage, source, root, () => Number.POSITIVE_INFINITY);
      warnings.push(...(pinned.warnings ?? []).map((warning) => `Lookup "${name}": ${warning}`));
      return { storage, pinned };
    },
  });
  if (!planned) return undefined;
  const { plan, tables } = planned;
  await (stores ? storeTables : holdTables)(location, plan, tables);
  const writes = (path: string) => plan.writes.some((write) => relativePath(path, write.path) !== undefined);
  const part = jsonField === undefined ? "text" : "columns";
  return {
    plan,
    warnings: [...warnings, ...deleteWarnings(plan, spec.document)],
    reads: plan.values.flatMap((value) => (value.is === "field" && value.in === part ? value.path : [])),
    paths: (named) => [...plan.writes.flatMap(({ path }) => prefixesOf(path)), ...named.filter(writes)],
    writesAny: (paths) => paths.some(writes),
    declared: (source) => declaredAfter(planned, source),
    async sample(rows) {
      return (await transformBatch({ ...plan, where: undefined }, tables, rows)).texts.flatMap((text) => text ?? []);
    },
  };
}

/** A row that deletes often has only its id, which makes most filters null. */
function deleteWarnings(plan: TransformPlan, { deleteField }: RowSpec): string[] {
  if (deleteField === undefined || plan.where === undefined) return [];
  const isFlag = ({ path }: { path: string }) => path.toLowerCase() === deleteField.toLowerCase();
  const read = valuesBehind(plan, [plan.where]).filter((value) => value.is === "field");
  if (read.some(isFlag) || plan.writes.some(isFlag)) return [];
  return [
    `transform.where does not look at "${deleteField}", and a row that it filters deletes nothing. If rows that delete may not match it, let them through with OR.`,
  ];
}
