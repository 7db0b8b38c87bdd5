import type { DocumentSpec } from "../../crds/spec/document.ts";
import { checkObject } from "../json/json-check.ts";
import { elementKindsOf, elementsOf, kindOf, membersOf, textOf } from "../json/json-text.ts";
import {
  type DeclaredField,
  type FieldPath,
  isFractional,
  joinRanges,
  type TimeRange,
} from "../source/declared-types.ts";

/** A double gives back any decimal of this many digits, and a long holds any whole number of that many. */
const DOUBLE_DIGITS = 15;
const LONG_DIGITS = 18;
/** The most digits that a printed double has. */
const PRINTED_DIGITS = 17;
const FIRST_PLAIN_YEAR = Date.parse("-009999-01-01T00:00:00Z");
const LAST_PLAIN_YEAR = Date.parse("9999-12-31T23:59:59.999Z") + 1;

/** What a document's field holds, by the source's declarations and its first rows. */
export type DocumentField = { path: FieldPath } & (NumberField | TimeField | { type: "other" });

export interface NumberField {
  /** The narrowest that takes all of its values, or comes nearest. */
  type: "integer" | "unsigned" | "float" | "double";
  /** It may have values that this type does not hold exactly. */
  exceeds: boolean;
  /** It is declared as any number, but the first rows are all whole, and some are too long for a double. */
  presumedWhole?: boolean;
  /** A decimal's digits in all, and after the point. */
  precision?: number | undefined;
  scale?: number | undefined;
  /** For a list, the length that most of the first rows have, among those that are not empty. */
  usualLength?: number | "varies" | "unknown" | undefined;
}

export interface TimeField {
  type: "time";
  /** The first rows have digits below the millisecond. */
  subMillisecond: boolean;
  /** It is known to have a year of more than four digits. */
  longYears: boolean;
  range: TimeRange | undefined;
}

/** Gives the first rows of the source as JSON, with at least these columns. */
export type SampleColumns = (columns: string[]) => Promise<Buffer[]>;

/** The declared fields that reach documents, each with one type. Rows are read only where a declaration leaves doubt. */
export async function documentFields(
  declared: DeclaredField[],
  spec: DocumentSpec,
  sample: SampleColumns,
): Promise<DocumentField[]> {
  if (spec.jsonField !== undefined) return [];
  const kept = declared.filter(({ path }) => isKept(path, spec));
  const doubtful = kept.filter(
    ({ type, listed }) => type.is === "time" || type.is === "number" || (listed && isFractional(type)),
  );
  const rows = doubtful.length > 0 ? await sample([...new Set(doubtful.flatMap(({ path }) => path[0] ?? []))]) : [];
  const objects = rows.filter((row) => typeof checkObject(row) === "number");
  const values = valuesAt(
    objects,
    doubtful.map(({ path }) => path),
  );

  // A name with dots stands for nested objects, so "a.b" and b within a are one field.
  const byName = new Map<string, DeclaredField[]>();
  for (const field of kept) {
    const name = JSON.stringify(namesOf(field.path));
    byName.set(name, [...(byName.get(name) ?? []), field]);
  }
  return [...byName.values()].map((same) => {
    const seen = same.flatMap(({ path }) => values.get(path) ?? []);
    return { path: namesOf(same[0]?.path ?? []), ...(numberField(same, seen) ?? timeField(same, seen)) };
  });
}

function namesOf(path: FieldPath): FieldPath {
  return path.flatMap((name) => name?.split(".") ?? null);
}

/** Under a map, a path may be kept for some keys and not for others. It then counts as kept. */
function isKept(path: FieldPath, { include, exclude }: DocumentSpec): boolean {
  const names = namesOf(path);
  const covers = (given: string, anyKey: boolean) => {
    const parts = given.split(".");
    const key = names.indexOf(null);
    if (anyKey && key >= 0) parts.length = Math.min(parts.length, key);
    return parts.every((part, at) => part === names[at]);
  };
  const included = !include?.length || include.some((given) => covers(given, true));
  return path[0] !== "_id" && included && !exclude?.some((given) => covers(given, false));
}

/** The values at each path, where a list of scalars is one value. Each row is gone through once. */
function valuesAt(values: Buffer[], paths: FieldPath[], depth = 0): Map<FieldPath, Buffer[]> {
  const found = new Map(paths.filter(({ length }) => length === depth).map((path) => [path, values]));
  const groups = new Map<string | null, { paths: FieldPath[]; values: Buffer[] }>();
  for (const path of paths.filter(({ length }) => length > depth)) {
    const name = path[depth] ?? null;
    groups.set(name, { paths: [...(groups.get(name)?.paths ?? []), path], values: [] });
  }
  const objects = groups.size > 0 ? values.flatMap(flattened).filter((value) => kindOf(value) === "object") : [];
  for (const { key, value } of objects.flatMap(membersOf))
    for (const name of [key, null]) groups.get(name)?.values.push(value);
  for (const group of groups.values())
    for (const [path, below] of valuesAt(group.values, group.paths, depth + 1)) found.set(path, below);
  return found;
}

function flattened(value: Buffer): Buffer[] {
  return kindOf(value) === "array" ? elementsOf(value).flatMap(flattened) : [value];
}

function textsOf(values: Buffer[], kind: "number" | "string"): string[] {
  return values.flatMap(flattened).flatMap((value) => (kindOf(value) === kind ? textOf(value) : []));
}

function numberField(same: DeclaredField[], seen: Buffer[]): NumberField | undefined {
  const types = same.map(({ type }) => type).filter(({ is }) => is !== "time" && is !== "other");
  if (types.length === 0) return undefined;
  const all = (kind: string) => types.every(({ is }) => is === kind);
  const decimals = types.filter((type) => type.is === "decimal");
  const scale = Math.max(0, ...decimals.map((type) => type.scale));
  const precision = scale + Math.max(0, ...decimals.map((type) => type.precision - type.scale));
  const has = (...kinds: string[]) => types.some(({ is }) => kinds.includes(is));
  if (!types.some(isFractional)) {
    if (all("unsigned")) return { type: "unsigned", exceeds: false };
    return { type: "integer", exceeds: precision > LONG_DIGITS || has("unsigned") };
  }

  const texts = has("number") ? textsOf(seen, "number") : [];
  const tooLong = texts.some(isTooLongForDouble);
  if (tooLong && texts.every((text) => /^-?\d+$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text)))
    return { type: "integer", exceeds: false, presumedWhole: true };
  const lengths = seen.flatMap((value) => (kindOf(value) === "array" && vectorLength(value)) || []);
  return {
    type: all("float") ? "float" : "double",
    exceeds: tooLong || precision > DOUBLE_DIGITS || has("integer", "unsigned"),
    ...(all("decimal") ? { precision, scale } : {}),
    usualLength: same.some(({ listed }) => listed) ? usualLength(lengths) : undefined,
  };
}

function usualLength(lengths: number[]): NumberField["usualLength"] {
  const median = lengths.toSorted((a, b) => a - b)[lengths.length >> 1];
  if (median === undefined) return "unknown";
  return lengths.filter((length) => length === median).length > lengths.length / 2 ? median : "varies";
}

/** A list of lists counts as 1, so that it never passes for a vector. */
function vectorLength(array: Buffer): number {
  const kinds = elementKindsOf(array);
  return kinds.includes("array") ? 1 : kinds.length;
}

function isTooLongForDouble(text: string): boolean {
  if (/^-?\d+$/.test(text)) return !Number.isSafeInteger(Number(text));
  return text.replace(/e.*|\D/gi, "").replace(/^0+|0+$/g, "").length > PRINTED_DIGITS;
}

/** A field that is a time in some files and text in others is not a time. */
function timeField(same: DeclaredField[], seen: Buffer[]): TimeField | { type: "other" } {
  const times = same.flatMap(({ type }) => (type.is === "time" ? type : []));
  if (times.length < same.length) return { type: "other" };
  const range = times.map((type) => type.range).reduce(joinRanges);
  const texts = textsOf(seen, "string");
  const outside = range !== undefined && (range[0] < FIRST_PLAIN_YEAR || range[1] > LAST_PLAIN_YEAR);
  return {
    type: "time",
    range,
    subMillisecond: texts.some((text) => /\.\d{3}0*[1-9]/.test(text)),
    longYears: outside || texts.some((text) => /^[-+]\d{5}/.test(text)),
  };
}
