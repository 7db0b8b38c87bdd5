import { z } from "zod";
import { otherCrsWarning } from "../../crs.ts";
import type { ParquetFooter } from "../footer.ts";
import { type CustomWriter, cursorBelow, customWriters, type FieldWriter } from "../json/field-writer.ts";
import type { JsonOutput } from "../json/json-output.ts";
import { type ParquetColumn, PHYSICAL_TYPE, walkColumns } from "../schema.ts";
import { GEOMETRY_TYPES, type GeometryType, geometryJson, listJson, positionJson } from "./geojson.ts";
import { wkbToGeoJson } from "./wkb.ts";

const geoMetadata = z.object({
  columns: z.record(z.string(), z.object({ encoding: z.string(), crs: z.unknown().optional() })),
});
const projJson = z.object({ id: z.object({ authority: z.string(), code: z.union([z.string(), z.number()]) }) });
/** WGS 84 in degrees, with or without heights. Parquet has longitude first, whatever the system says. */
const WGS_84 = /^(OGC:CRS84h?|(EPSG|srid):(4326|4979)|srid:0)$/i;

/** Has the columns that GeoParquet's metadata or Parquet's own types mark as geometry written as GeoJSON. Gives warnings. */
export function readAsGeoJson({ columns, keyValues }: ParquetFooter): string[] {
  const described = new Map(Object.entries(geoMetadata.safeParse(parsed(keyValues.get("geo"))).data?.columns ?? {}));
  return columns.flatMap((top) =>
    [...walkColumns(top)].flatMap((column) => {
      const { encoding, crs } = (column === top ? described.get(top.name) : undefined) ?? column.geometry ?? {};
      const writer = encoding === undefined ? undefined : writerOf(column, encoding);
      if (writer) customWriters.set(column, writer);
      return writer && !isWgs84(crs, keyValues) ? otherCrsWarning(`The column "${top.name}"`) : [];
    }),
  );
}

/** For a column that its table says is geometry, whether or not the file does. */
export function readWkbAsGeoJson(column: ParquetColumn): void {
  const writer = writerOf(column, "WKB");
  if (writer) customWriters.set(column, writer);
}

function parsed(json: Buffer | string | undefined): unknown {
  try {
    return JSON.parse(String(json));
  } catch {
    return undefined;
  }
}

/** It is also true where the file does not say. */
export function isWgs84(crs: unknown, keyValues: ReadonlyMap<string, Buffer | string>): boolean {
  if (typeof crs === "string") {
    const definition = parsed(keyValues.get(crs.replace(/^projjson:/, "")) ?? crs);
    return crs === "" || WGS_84.test(crs) || (typeof definition === "object" && isWgs84(definition, keyValues));
  }
  const { authority, code } = projJson.safeParse(crs).data?.id ?? {};
  return crs === undefined || crs === null || WGS_84.test(`${authority}:${code}`);
}

function writerOf(column: ParquetColumn, encoding: string): CustomWriter | undefined {
  if (encoding === "WKB") return column.leaf?.physical === PHYSICAL_TYPE.bytes ? () => wkbWriter(column) : undefined;
  const type = GEOMETRY_TYPES.find((name) => name.toLowerCase() === encoding);
  return type && !column.leaf ? (plain) => geoArrowWriter(type, plain) : undefined;
}

function wkbWriter(column: ParquetColumn): FieldWriter {
  const cursor = cursorBelow(column);
  return {
    cursors: cursor ? [cursor] : [],
    write(out) {
      if (!cursor?.takeValue()) return false;
      const bytes = cursor.values.bytes.subarray(cursor.start, cursor.end);
      return writeGeometry(
        out,
        () => wkbToGeoJson(bytes),
        () => `"${bytes.toString("base64")}"`,
      );
    },
  };
}

/** GeoParquet's native encodings are lists, to some depth, of structs with x, y and perhaps z. */
function geoArrowWriter(type: GeometryType, { cursors, write }: FieldWriter): FieldWriter {
  return {
    cursors,
    write(out) {
      const { length, nonFinite } = out;
      if (!write(out)) return false;
      // NaN is how an empty point is written.
      out.nonFinite = nonFinite;
      const plain = out.takeBack(length).toString("latin1");
      return writeGeometry(
        out,
        () => geometryJson(type, coordinatesJson(type, JSON.parse(plain))),
        () => plain,
      );
    },
  };
}

function coordinatesJson(type: GeometryType, value: unknown): string | undefined {
  if (Array.isArray(value)) return listJson(value.map((part) => coordinatesJson(type, part)));
  if (typeof value !== "object" || value === null || !("x" in value && "y" in value))
    throw new RangeError("a position has no x or y");
  const number = (each: unknown) => (typeof each === "number" ? each : Number.NaN);
  return positionJson(type, number(value.x), number(value.y), "z" in value ? number(value.z) : undefined);
}

/** A geometry that cannot be converted fails its row, and stands in it as it is stored. */
function writeGeometry(out: JsonOutput, convert: () => string | undefined, stored: () => string): boolean {
  try {
    const json = convert();
    if (json !== undefined) out.text(json);
    return json !== undefined;
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    out.error = { type: "unreadable_value", reason: `a geometry cannot be decoded: ${error.message}` };
    out.text(stored());
    return true;
  }
}
