import type { DocumentSpec } from "../../crds/spec/document.ts";
import { fillPattern } from "../../crds/spec/index-pattern.ts";
import { hasSteps } from "../../crds/spec/transform.ts";
import { rowConverter } from "../document/document.ts";
import { neededColumns, pathsIn, requireField, spellingOf } from "../document/field-names.ts";
import { type DocumentField, documentFields } from "../document/field-types.ts";
import { idPaths, keyPaths, type RowSpec, rowSpecOf } from "../document/row-spec.ts";
import { LoadError } from "../errors.ts";
import type { PinRequest, Row, Split } from "../source/format.ts";
import { withNullForNonFinite } from "../source/json/non-finite.ts";
import { type PinnedSource, pinSource } from "../source/source.ts";
import type { Storage } from "../storage/storage.ts";
import type { LoadPlan } from "../store/plan.ts";
import { checkUnseenDeleteField } from "./delete-field.ts";
import { readBatches } from "./document-reader.ts";
import { withHitColumns } from "./hit-columns.ts";
import { wholeNumberIdWarnings } from "./id-warnings.ts";
import type { SourceLocation } from "./load-context.ts";
import {
  dialectOf,
  metadataWarnings,
  type ReadingSpec,
  readingLimitsOf,
  rowRulesOf,
  withoutActionField,
  withSuggestion,
} from "./row-rules.ts";
import type { PinnedTransform, TransformOptions } from "./transform-planning.ts";
import { checkWidened } from "./widened-columns.ts";

const SAMPLE_ROWS = 1000;
const SAMPLE_SPLITS = 3;
/** Deletes may have left nothing of a table's first files, and only reading them shows that. */
const TABLE_SPLITS_TRIED = 50;

export interface PinnedLoad {
  plan: LoadPlan;
  transform: PinnedTransform | undefined;
  splits: Split[];
  position: unknown;
  filesRead: string[];
  /** As in `PinResult`. */
  folders: string[] | undefined;
  /** The top-level columns, when the format declares them. */
  columns: string[] | undefined;
  /** The rows have no ids of their own. */
  derivesIds: boolean;
  fields(): Promise<DocumentField[]>;
  warnings: string[];
  /** The one of the warnings that no longer holds once a row is found that deletes. */
  noDeletes: string | undefined;
}

/** Pins the source, and finds the fields that the document's spec names in its columns or its first rows. */
export async function pinLoad(
  location: SourceLocation,
  spec: ReadingSpec,
  splitBytes: (totalBytes: number) => number,
  since?: unknown,
  { like, ...options }: TransformOptions & Pick<PinRequest, "like"> = {},
): Promise<PinnedLoad> {
  const { storage, root } = location;
  const { transform } = spec;
  const source = await pinSource(storage, spec.source, root, splitBytes, since, readingLimitsOf(spec), like);
  const pinTransform = async (jsonField: string | undefined) => {
    if (options.pinned || !hasSteps(transform)) return options.pinned;
    const planning = await import("./transform-planning.ts");
    return planning.pinTransform(location, { ...spec, transform }, { pinned: source, jsonField }, options);
  };
  return findFields(storage, spec, source, pinTransform).catch((error: unknown) => {
    throw withSuggestion(error, source.suggestion);
  });
}

async function findFields(
  storage: Storage,
  spec: ReadingSpec,
  source: PinnedSource,
  pinTransform: (jsonField: string | undefined) => Promise<PinnedTransform | undefined>,
): Promise<PinnedLoad> {
  const {
    splits,
    columns,
    position,
    filesRead = [],
    folders,
    declared: types = [],
    warnings: sourceWarnings = [],
    firstFields = [],
    suggestion,
    rewritten = [],
    ...pinned
  } = source;
  const rules = rowRulesOf(spec, { suggestion, isTable: pinned.version !== undefined });
  const sample = (document: DocumentSpec, more?: string[]) =>
    sampleRows(storage, { ...pinned, document, columns: neededColumns(document, columns, more) }, splits);
  const given = await withHitColumns(rowSpecOf(spec), { columns, ...rules }, () => sample({}));
  const { jsonField, dropNulls } = given;
  const named = namedPaths(given);
  const declared = areDeclared(spec, columns);

  const deep = named.some((path) => path.includes("."));
  const sampled = declared ? [] : (await sample({})).map(({ json }) => json);
  const inRows = new Set([...(columns ?? []), ...pathsIn(sampled, deep)]);
  const document: DocumentSpec = { jsonField: jsonField && requireField("document.jsonField", jsonField, inRows) };
  const convert = rowConverter({ ...document, rules });
  const texts = jsonField && !declared ? (await sample(document)).map((row) => convert("", row).text) : [];
  const inText = pathsIn(texts, deep);
  const transform = await pinTransform(document.jsonField);
  const inDocuments = new Set([...(jsonField ? inText : inRows), ...(transform?.paths(named) ?? [])]);
  const known = new Set([...inRows, ...inDocuments]);
  // With no rows to look at, nothing is known of what lies below the columns. A few changed rows may all lack a field.
  const mayBeAllDeleted = pinned.version !== undefined && !declared && sampled.length === 0;
  const mustHave = !pinned.changes && splits.some(({ rows }) => (rows === undefined ? !mayBeAllDeleted : rows > 0));
  const { deleteField } = given;
  const mayLackFlag = mustHave && deleteField !== undefined && (jsonField !== undefined || !source.declared);
  const noDeletes = mayLackFlag ? checkUnseenDeleteField(deleteField, known, [...sampled, ...texts]) : undefined;
  Object.assign(document, spellKeys(given, known, mustHave, noDeletes !== undefined));

  const { warnings, ...projection } = spellProjection(spec.document, inDocuments);
  const ids = idPaths(document);
  warnings.push(...(transform?.warnings ?? []), ...ownIdWarnings(known, ids, given));
  warnings.push(...checkWidened(rewritten, [...keyPaths(document), ...(transform?.reads ?? [])]));
  if (!transform?.writesAny(ids)) warnings.push(...(await wholeNumberIdWarnings(source, document, sample)));
  const spelled = withoutActionField({ ...document, ...projection, dropNulls, rules }, dialectOf(spec, suggestion));
  warnings.push(
    ...metadataWarnings(
      [...(jsonField ? inText : [...(columns ?? []), ...firstFields]), ...(transform?.paths([]) ?? [])],
      spelled,
    ),
  );
  return {
    plan: {
      ...pinned,
      document: spelled,
      transform: transform?.plan,
      transformReads: transform?.reads,
      columns: neededColumns(spelled, columns, transform?.reads),
    },
    transform,
    splits,
    position,
    filesRead,
    folders,
    columns,
    derivesIds: ids.length === 0 && !known.has("_id"),
    fields: () =>
      documentFields(transform?.declared(types) ?? types, spelled, async (include) => {
        const rows = await sample({ include }, transform?.reads).then(jsonOfRows, noRowsIfUnreadable);
        return transform?.sample(rows) ?? rows;
      }),
    warnings: [sourceWarnings, warnings, noDeletes ?? []].flat(),
    noDeletes,
  };
}

function namedPaths(spec: RowSpec): string[] {
  const { jsonField, include = [], exclude = [] } = spec;
  return [jsonField ?? [], keyPaths(spec), include, exclude].flat();
}

/** Whether every field that the document's spec names is a column or is set, so that no row needs to be read. */
function areDeclared(spec: ReadingSpec, columns: string[] | undefined): boolean {
  const { jsonField, include, exclude } = spec.document;
  const sure = new Set(columns && [...columns, ...(spec.transform?.set ?? []).map(({ field }) => field)]);
  return (
    namedPaths(rowSpecOf(spec)).every((path) => sure.has(path)) && !(jsonField && (include?.length || exclude?.length))
  );
}

function ownIdWarnings(known: Set<string>, ids: string[], given: RowSpec): string[] {
  if (!known.has("_id") || ids.length === 0 || ids.some((path) => /^_id($|\.)/.test(path))) return [];
  const from = idPaths(given).join('", "');
  return [`The field _id is left out of documents, as the cluster reserves it; ids come from "${from}".`];
}

function jsonOfRows(rows: Row[]): Buffer[] {
  return rows.map(({ json }) => json);
}

/** The worker that comes to a bad file reports it, as it would if no types were needed. */
function noRowsIfUnreadable(error: unknown): Buffer[] {
  if (error instanceof LoadError && ["SourceUnreadable", "RowTooLarge"].includes(error.reason)) return [];
  throw error;
}

function spellKeys(spec: RowSpec, known: Set<string>, mustHave: boolean, lacksFlag: boolean): RowSpec {
  const spell = (setting: string, path: string) =>
    mustHave && !(lacksFlag && setting === "document.deleteField")
      ? requireField(setting, path, known)
      : (spellingOf(setting, path, known) ?? path);
  const spelled: RowSpec = {
    idFields: spec.idFields?.map((path) => spell("document.idFields", path)),
    indexPerRow: spec.indexPerRow && fillPattern(spec.indexPerRow, (path) => `{${spell("target.indexPerRow", path)}}`),
  };
  for (const setting of ["idField", "routingField", "versionField", "deleteField"] as const) {
    const path = spec[setting];
    if (path !== undefined) spelled[setting] = spell(`document.${setting}`, path);
  }
  return spelled;
}

function spellProjection({ include, exclude }: DocumentSpec, known: Set<string>) {
  const warnings: string[] = [];
  const spell = (setting: string) => (path: string) => {
    const spelling = spellingOf(setting, path, known);
    const mayBeInArray = [...known].some((each) => path.startsWith(`${each}.`));
    if (!spelling && !mayBeInArray) warnings.push(`${setting} names "${path}", which the first rows do not have.`);
    return spelling ?? path;
  };
  return {
    include: include?.map(spell("document.include")),
    exclude: exclude?.map(spell("document.exclude")),
    warnings,
  };
}

async function sampleRows(storage: Storage, plan: LoadPlan, splits: Split[]): Promise<Row[]> {
  const rows: Row[] = [];
  const tries = plan.version === undefined || plan.changes ? SAMPLE_SPLITS : TABLE_SPLITS_TRIED;
  let withRows = 0;
  for (const split of splits.filter(({ rows, follows }) => rows !== 0 && !follows).slice(0, tries)) {
    for await (const batch of readBatches(storage, plan, split)) {
      rows.push(...batch.rows.filter(({ error }) => !error).slice(0, SAMPLE_ROWS - rows.length));
      withRows += Math.sign(batch.rows.length);
      break;
    }
    if (rows.length >= SAMPLE_ROWS || withRows === SAMPLE_SPLITS) break;
  }
  return rows.map((row) => ({ ...row, json: withNullForNonFinite(row.json)?.json ?? row.json }));
}
