import { z } from "zod";
import { MAX_DEPTH } from "../../json/limits.ts";
import { EXPORT_IT, unreadableMetadataError, unsupportedIcebergError } from "./errors.ts";
import type { Schema } from "./metadata.ts";
import { type IcebergField, type IcebergType, type PrimitiveType, pathToField } from "./types.ts";
import { defaultText } from "./values.ts";

const field = z.object({
  id: z.number(),
  name: z.string(),
  type: z.unknown(),
  "initial-default": z.unknown().optional(),
});

const nestedType = z.discriminatedUnion("type", [
  z.object({ type: z.literal("struct"), fields: z.array(z.unknown()) }),
  z.object({ type: z.literal("list"), element: z.unknown() }),
  z.object({ type: z.literal("map"), key: z.unknown(), value: z.unknown() }),
]);

const PRIMITIVES = new Map<string, PrimitiveType>([
  ...(["boolean", "float", "double", "date", "time", "string", "uuid", "binary", "variant"] as const).map(
    (is) => [is, { is }] as const,
  ),
  ["int", { is: "integer" }],
  ["long", { is: "integer" }],
  ["timestamp", { is: "localTimestamp" }],
  ["timestamptz", { is: "timestamp" }],
  ["timestamp_ns", { is: "localTimestamp", nanoseconds: true }],
  ["timestamptz_ns", { is: "timestamp", nanoseconds: true }],
  ["unknown", { is: "void" }],
]);

function primitiveOf(text: string): PrimitiveType | undefined {
  const decimal = /^decimal\(\s*(\d+)\s*,\s*(\d+)\s*\)$/i.exec(text);
  if (decimal) return { is: "decimal", precision: Number(decimal[1]), scale: Number(decimal[2]) };
  const geometry = /^(?:geometry|geography)\s*(?:\(\s*['"]?([^,]*?)['"]?\s*(?:,.*)?\))?$/i.exec(text);
  if (geometry) return { is: "geometry", crs: geometry[1] };
  return /^fixed\[\s*\d+\s*]$/i.test(text) ? { is: "binary", fixed: true } : PRIMITIVES.get(text.toLowerCase());
}

/** Parses the fields of one of the table's schemas. */
export function parseFields(table: string, fields: Schema["fields"]): IcebergField[] {
  function fieldOf(json: unknown, depth: number): IcebergField {
    const { id, name, type: typeJson, "initial-default": initial = null } = field.parse(json);
    const type = typeOf(typeJson, name, depth + 1);
    try {
      return { id, name, type, initial: initial === null ? undefined : defaultText(type, initial) };
    } catch (cause) {
      throw new RangeError(`the default of its column "${name}" is not of that column's type`, { cause });
    }
  }

  function typeOf(json: unknown, name: string, depth: number): IcebergType {
    if (depth > MAX_DEPTH) throw unsupportedIcebergError(table, `nests deeper than ${MAX_DEPTH} levels`, "Flatten it");
    const primitive = typeof json === "string" ? primitiveOf(json) : undefined;
    if (primitive) return primitive;
    const nested = nestedType.safeParse(json).data;
    const inner = (each: unknown) => typeOf(each, name, depth + 1);
    if (nested?.type === "struct") return { is: "struct", fields: nested.fields.map((each) => fieldOf(each, depth)) };
    if (nested?.type === "list") return { is: "array", element: inner(nested.element) };
    if (nested?.type === "map") return { is: "map", key: inner(nested.key), value: inner(nested.value) };
    const what = `has a column "${name}" of the type ${String(JSON.stringify(json)).slice(0, 100)}`;
    throw unsupportedIcebergError(table, what, EXPORT_IT);
  }

  try {
    return fields.map((each) => fieldOf(each, 0));
  } catch (error) {
    throw unreadableMetadataError(`The schema of ${table}`, error);
  }
}

/** The schema that rows are read with, and the others, in which deletes and partitions find columns that it has dropped. */
export class Schemas {
  readonly fields: IcebergField[];
  readonly #table: string;
  readonly #others: Schema["fields"][];
  readonly #found = new Map<number, { path: IcebergField[]; other?: Schema["fields"] } | undefined>();

  /** The first of `others` to have a column decides its type. */
  constructor(table: string, fields: Schema["fields"], others: Schema["fields"][]) {
    this.fields = parseFields(table, fields);
    this.#table = table;
    this.#others = others;
  }

  /** As `pathToField`. */
  pathTo(id: number): IcebergField[] | undefined {
    if (!this.#found.has(id)) this.#found.set(id, this.#search(id));
    return this.#found.get(id)?.path;
  }

  /** Those of the other schemas that these columns are found in. */
  othersFor(ids: number[]): Schema["fields"][] {
    const needed = new Set(ids.map((id) => this.pathTo(id) && this.#found.get(id)?.other));
    return this.#others.filter((other) => needed.has(other));
  }

  #search(id: number) {
    const own = pathToField(this.fields, id);
    if (own) return { path: own };
    for (const other of this.#others) {
      const path = pathToField(parseFields(this.#table, other), id);
      if (path) return { path, other };
    }
    return undefined;
  }
}
