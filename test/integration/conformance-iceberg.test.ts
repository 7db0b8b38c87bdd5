import { globSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { describe, expect, test } from "vitest";
import { parseExactly, readSource } from "../testbed/columnar-source.ts";

const CORPUS = process.env.INDEXLOAD_CORPUS;
const tables = CORPUS ? globSync(join(CORPUS, "iceberg/*/table")).map((root) => basename(join(root, ".."))) : [];
/** Upstream keeps its one data file elsewhere, so the corpus lacks it. */
const INCOMPLETE = "nested-columns";
const sorted = (rows) => rows.map((row) => JSON.stringify(row)).sort();

/** Upstream's rows are as DuckDB prints them. It spells times and bytes in its own way, and a float as a double. */
function asDocument(key, value) {
  if (key === "col_float") return `#${Number(Number(value.slice(1)).toPrecision(7))}`;
  if (typeof value !== "string") return value;
  if (value.startsWith("\\x")) return Buffer.from(value.replaceAll("\\x", ""), "hex").toString("base64");
  return value.replace(/^(\d{4}-\d\d-\d\d) /, "$1T").replace(/\+00$/, "Z");
}

describe.skipIf(!CORPUS)("the corpus in INDEXLOAD_CORPUS", () => {
  test("a copied Iceberg table whose data file lay outside its folder is refused, naming the file", async () => {
    await expect(readSource(join(CORPUS, "iceberg", INCOMPLETE, "table"))).rejects.toThrow("mock_data.parquet");
  });

  test.each(tables.filter((name) => name !== INCOMPLETE))(
    "the copied Iceberg table %s has upstream's rows, whole and in pieces",
    async (name) => {
      const lines = readFileSync(join(CORPUS, "iceberg", name, "expected/rows.ndjson"), "utf8").trim();
      const expected = lines
        .split("\n")
        .map((line) => Object.entries(parseExactly(line)).map(([key, value]) => [key, asDocument(key, value)]))
        .map(Object.fromEntries);
      for (const splitBytes of [Number.POSITIVE_INFINITY, 5 * expected.length]) {
        const { format, texts, splits } = await readSource(join(CORPUS, "iceberg", name, "table"), { splitBytes });
        expect([format, sorted(texts.map(parseExactly))]).toEqual(["iceberg", sorted(expected)]);
        if (splits.every((split) => split.rows !== undefined))
          expect(splits.reduce((sum, split) => sum + split.rows, 0)).toBe(expected.length);
      }
    },
  );
});
