import { z } from "zod";
import { type Shape, shapeOf } from "../parquet/json/shapes.ts";
import type { ParquetColumn } from "../parquet/schema.ts";
import { unreadableMetadataError } from "./errors.ts";
import type { TableMetadata } from "./metadata.ts";

const PROPERTY = "schema.name-mapping.default";

/** Gives field ids to the columns of files that were added to the table as they were. */
export type NameMapping = {
  names: string[];
  "field-id"?: number | null | undefined;
  fields?: NameMapping | null | undefined;
}[];

const nameMapping: z.ZodType<NameMapping> = z.array(
  z.object({
    names: z.array(z.string()),
    "field-id": z.number().nullish(),
    fields: z.lazy(() => nameMapping).nullish(),
  }),
);

export function nameMappingOf({ properties }: TableMetadata): string | undefined {
  return properties[PROPERTY];
}

export function parseNameMapping(table: string, text: string | undefined): NameMapping | undefined {
  try {
    return text === undefined ? undefined : nameMapping.parse(JSON.parse(text));
  } catch (error) {
    throw unreadableMetadataError(`The property ${PROPERTY} of ${table}`, error);
  }
}

/** The ids that the mapping gives a file's columns, at every depth. */
export function mappedIds(columns: ParquetColumn[], mapping: NameMapping): Map<ParquetColumn, number> {
  const ids = new Map<ParquetColumn, number>();
  const byName = (fields: NameMapping) => new Map(fields.flatMap((each) => each.names.map((name) => [name, each])));

  function visitStruct(children: ParquetColumn[], fields: NameMapping): void {
    const named = byName(fields);
    for (const column of children) {
      const { "field-id": id, fields: inner } = named.get(column.name) ?? {};
      if (typeof id === "number") ids.set(column, id);
      visit(shapeOf(column), inner);
    }
  }

  function visit(shape: Shape | undefined, fields: NameMapping | null | undefined): void {
    if (!shape || !fields) return;
    const inside = (name: string) => byName(fields).get(name)?.fields;
    if (shape.is === "struct") visitStruct(shape.column.children, fields);
    if (shape.is === "list") visit(shape.element, inside("element"));
    if (shape.is === "map") {
      visit(shape.key, inside("key"));
      visit(shape.value, inside("value"));
    }
  }

  visitStruct(columns, mapping);
  return ids;
}
