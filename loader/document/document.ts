import { hash } from "node:crypto";
import { fieldsOfPattern } from "../../crds/spec/index-pattern.ts";
import type { RowError } from "../errors.ts";
import { checkObject, HAS_ID_KEY, HAS_LINE_BREAK, HAS_METADATA_KEY, withoutLineBreaks } from "../json/json-check.ts";
import {
  finderOf,
  kindOf,
  NULL,
  plainStringAt,
  startFinderOf,
  textOf,
  withoutUnderscoreMembers,
} from "../json/json-text.ts";
import type { Draft, Row } from "../source/format.ts";
import { withNullForNonFinite } from "../source/json/non-finite.ts";
import { withoutNulls } from "./drop-nulls.ts";
import { fitsIndexName, indexNamer } from "./index-name.ts";
import { deleteFlagOf, idOf, joinedIdOf, MAX_ID_BYTES, routingOf, versionOf } from "./keys.ts";
import { withoutMetadata } from "./metadata.ts";
import { dropPaths, keepPaths } from "./projection.ts";
import type { RowSpec } from "./row-spec.ts";

/** What a target is sent. The body is one valid JSON object with no line break, so it can never act as a bulk action. */
export interface Document {
  id: string;
  body: Buffer;
  routing?: string | undefined;
  version?: string | undefined;
  /** With `indexPerRow`, the row's own index. */
  index?: string | undefined;
  /** The document is to be deleted, and its body is ignored. */
  deleted?: boolean | undefined;
  /** The row's `deleteField` is true. Unlike a row that has left the source, it is ordered among its id's other rows. */
  deleteRow?: boolean | undefined;
}

/** A row as it came, which is what the failure store keeps. */
export interface OriginalRow {
  file: string;
  row: number;
  text: Buffer;
  /** With `jsonField`, the row's other columns as a JSON object. */
  columns?: Buffer | undefined;
  draft?: Draft | undefined;
  /** How many values were NaN or infinite, and became null. A batch's first row also has the count of its format. */
  nonFinite?: number;
  /** On a batch's first row, how many of the batch's CSV cells lost leading zeros. */
  zeroPadded?: number;
}

export interface ValidRow extends OriginalRow, Document {
  error?: undefined;
}

export interface FailedRow extends OriginalRow, Partial<Omit<Document, "body">> {
  error: RowError;
}

/** In place of an error, for a row that makes no document because the transform leaves it out. It is not stored. */
export const FILTERED: RowError = { type: "filtered", reason: "transform.where is not true for this row" };

export type ConvertedRow = ValidRow | FailedRow;

const EMPTY_OBJECT = Buffer.from("{}");

/** Gives the function that turns each row into a document, or says why it cannot be one. */
export function rowConverter(spec: RowSpec): (file: string, row: Row) => ConvertedRow {
  const complete = documentBuilder(spec);
  const { jsonField } = spec;
  const findText = finderOf(jsonField ?? "");
  const make = (file: string, { number: row, json, checked, text, error, draft }: Row): ConvertedRow => {
    if (error && draft && jsonField === undefined) {
      const made = complete({ file, row, text: draft.json });
      const { id, routing, version, index, deleteRow } = made;
      return deleteRow && !made.error ? made : { file, row, text: json, draft, id, routing, version, index, error };
    }
    if (error) return { file, row, text: json, error };
    if (jsonField === undefined) return complete({ file, row, text: json }, checked === json);
    if (text !== undefined) return complete({ file, row, text: text ?? NULL, columns: json }, checked === text);
    const reason = checkObject(json);
    if (typeof reason === "string") return { file, row, text: json, error: { type: "invalid_json", reason } };
    const value = findText(json) ?? NULL;
    const inner = kindOf(value) === "string" ? Buffer.from(textOf(value)) : value;
    return complete({ file, row, text: inner, columns: dropPaths(json, [jsonField]) });
  };
  /** Only a row that has failed is searched for NaN, so that other rows pay nothing for it. */
  const makeFinite = (file: string, row: Row): ConvertedRow => {
    const made = make(file, row);
    const finite = made.error?.type === "invalid_json" && spec.rules && !row.error && withNullForNonFinite(made.text);
    if (!finite) return made;
    const { columns } = made;
    const again = columns
      ? complete({ file, row: row.number, text: finite.json, columns })
      : makeFinite(file, { ...row, json: finite.json });
    return again.error?.type === "invalid_json"
      ? made
      : { ...again, nonFinite: finite.nonFinite + (again.nonFinite ?? 0) };
  };
  return (file, row) => (row.deleted ? deletionOf(makeFinite(file, row), spec) : makeFinite(file, row));
}

/** Deleting takes only an address, so a row with one is valid whatever else is wrong with it. */
function deletionOf(converted: ConvertedRow, { routingField, indexPerRow }: RowSpec): ConvertedRow {
  const { id, routing, index } = converted;
  if (id === undefined || (routingField && routing === undefined) || (indexPerRow && index === undefined))
    return { ...converted, deleted: true, deleteRow: undefined };
  return { ...converted, id, body: EMPTY_OBJECT, deleted: true, deleteRow: undefined, error: undefined };
}

/** A change to a document's body, made after include and exclude. It may also name the value that is to be its id. */
export type Repair = (body: Buffer) => { body: Buffer; id?: { value: Buffer | undefined; field: string } | undefined };

/** Gives the function that checks a row's text, shapes it, and finds its id, routing and version. */
export function documentBuilder(
  spec: RowSpec,
  repair?: Repair,
): (original: OriginalRow, isChecked?: boolean) => ConvertedRow {
  const { idField = "_id", idFields, routingField, versionField, deleteField, indexPerRow, dropNulls } = spec;
  const findIdParts = lookupOfAll(idFields ?? []);
  const findIndexParts = lookupOfAll(fieldsOfPattern(indexPerRow ?? ""), fitsIndexName);
  const indexNameOf = indexNamer(indexPerRow ?? "");
  const findDeleteFlag = lookupOf(deleteField ?? "", (value) => typeof deleteFlagOf(value, "") === "boolean");
  const findId = lookupOf(idField);
  const findIdStart = startFinderOf(idField);
  const findRouting = lookupOf(routingField ?? "_routing");
  const findVersion = lookupOf(versionField ?? "");

  function idFor({ file, row, columns }: OriginalRow, json: Buffer, body: Buffer, flags: number): string | RowError {
    if (spec.idField !== undefined) return plainId(columns, json) ?? idOf(findId(columns, json, body), idField);
    if (idFields) return joinedIdOf(findIdParts(columns, json, body), idFields);
    const own = flags & HAS_ID_KEY || columns ? findId(columns, json, body) : undefined;
    return own ? idOf(own, idField) : derivedId(file, row);
  }

  /** The usual id, found without making an object. */
  function plainId(columns: Buffer | undefined, json: Buffer): string | undefined {
    if (repair) return undefined;
    const inColumns = columns ? findIdStart(columns) : -1;
    const id = columns && inColumns >= 0 ? plainStringAt(columns, inColumns) : plainStringAt(json, findIdStart(json));
    return id && id.length <= MAX_ID_BYTES ? id : undefined;
  }

  function routingFor({ columns }: OriginalRow, json: Buffer, body: Buffer, flags: number) {
    if (routingField !== undefined) return routingOf(findRouting(columns, json, body), routingField);
    const own = spec.rules?.takesRouting && (flags & HAS_METADATA_KEY || columns) && findRouting(columns, json, body);
    return own && kindOf(own) !== "null" && textOf(own) !== "" ? routingOf(own, "_routing") : undefined;
  }

  /** Adds the row's index, and makes it a delete if it says so. Deleting needs no body, so that may be broken. */
  function withIndexAndFlag(made: ConvertedRow, json: Buffer, body: Buffer): ConvertedRow {
    const named = indexPerRow && indexNameOf(findIndexParts(made.columns, json, body));
    const flag = deleteField !== undefined && deleteFlagOf(findDeleteFlag(made.columns, json, body), deleteField);
    made.index = textIn(named);
    if (flag === true) made.deleteRow = true;
    const { id, routing, version } = made;
    const error = isText(named) ? (typeof flag === "object" ? flag : undefined) : named;
    if (error) return { ...made, error: made.error ?? error };
    if (!flag || id === undefined || (routingField && !routing) || (versionField && !version)) return made;
    return { ...made, id, body: EMPTY_OBJECT, deleted: true, error: undefined };
  }

  return (original, isChecked) => {
    const { text } = original;
    const checked = isChecked ? 0 : checkObject(text);
    const json = typeof checked === "number" ? text : EMPTY_OBJECT;
    const shaped = shape(json, Number(checked) || 0, spec);
    const repaired = repair?.(shaped);
    const whole = repaired?.body ?? shaped;
    const body = dropNulls ? withoutNulls(whole) : whole;
    const made = withKeys(original, checked, json, body, repaired);
    return indexPerRow === undefined && deleteField === undefined ? made : withIndexAndFlag(made, json, body);
  };

  function withKeys(
    original: OriginalRow,
    checked: number | string,
    json: Buffer,
    body: Buffer,
    repaired: ReturnType<Repair> | undefined,
  ): ConvertedRow {
    const { file, row, text, columns } = original;
    const flags = Number(checked) || 0;
    const id = repaired?.id ? idOf(repaired.id.value, repaired.id.field) : idFor(original, json, body, flags);
    const routing = routingFor(original, json, body, flags);
    const version = versionField && versionOf(findVersion(columns, json, body), versionField);
    if (typeof checked === "number" && typeof id === "string" && isText(routing) && isText(version)) {
      return { file, row, text, columns, id, routing, version, body };
    }
    const keyError =
      typeof checked === "number" ? [id, routing, version].find((key) => typeof key === "object") : undefined;
    const error = keyError ?? { type: "invalid_json", reason: String(checked), field: spec.jsonField };
    return { ...original, id: textIn(id), routing: textIn(routing), version: textIn(version), error };
  }

  function lookupOfAll(paths: string[], isUsable = usable) {
    const finders = paths.map((path) => lookupOf(path, isUsable));
    return (columns: Buffer | undefined, json: Buffer, body: Buffer) =>
      finders.map((find) => find(columns, json, body));
  }

  /** Looks in the columns, then in the text. A repair may supply what the row lacked, so its body comes first. */
  function lookupOf(path: string, isUsable = usable) {
    const find = finderOf(path);
    return (columns: Buffer | undefined, json: Buffer, body: Buffer): Buffer | undefined => {
      const inColumns = columns && find(columns);
      if (!repair) return inColumns ?? find(json);
      return (inColumns && isUsable(inColumns) ? inColumns : undefined) ?? find(body) ?? inColumns ?? find(json);
    };
  }
}

function shape(json: Buffer, flags: number, { include, exclude, rules }: RowSpec): Buffer {
  let body = flags & HAS_LINE_BREAK ? withoutLineBreaks(json) : json;
  // Elasticsearch refuses a document that holds its own metadata field.
  if (flags & HAS_METADATA_KEY && rules?.dropsMetadata) body = withoutMetadata(body);
  else if (flags & HAS_ID_KEY) body = withoutUnderscoreMembers(body, (key) => key === "_id");
  if (include?.length) body = keepPaths(body, include) ?? body;
  return exclude?.length ? dropPaths(body, exclude) : body;
}

function usable(value: Buffer): boolean {
  return typeof idOf(value, "") === "string";
}

function isText(key: string | RowError | undefined): key is string | undefined {
  return typeof key !== "object";
}

function textIn(key: string | RowError | undefined): string | undefined {
  return isText(key) ? key : undefined;
}

let lastFile = { location: "", prefix: "" };

/** The same for the same row of the same file, in every run, so that loading again overwrites and never duplicates. */
export function derivedId(file: string, row: number): string {
  if (lastFile.location !== file) lastFile = { location: file, prefix: hash("sha256", file, "hex").slice(0, 20) };
  return `${lastFile.prefix}-${row}`;
}
