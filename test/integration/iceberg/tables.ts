import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { parseExactly, readSource } from "../../testbed/columnar-source.ts";
import { icebergTable } from "../../testbed/iceberg-table.ts";

export const COLUMNS = { id: "long!", part: "string", note: "string" };

export const range = (from, to) => Array.from({ length: to - from }, (_, n) => from + n);
export const rowsFor = (ids, note = "first") => ids.map((id) => ({ id, part: `p${id % 2}`, note }));
export const idsOf = (rows) => rows.map(({ id }) => id).sort((a, b) => a - b);

export const create = (options = {}) => ({ op: "create", columns: COLUMNS, rows: rowsFor(range(0, 8)), ...options });
export const append = (ids, note = "appended") => ({ op: "append", rows: rowsFor(ids, note) });

/** Deletes these ids in one of three ways. With a `note`, the same commit writes them again. */
export function remove(op, ids, note = undefined) {
  const rows = note === undefined ? [] : rowsFor(ids, note);
  return op === "equalityDelete" ? { op, by: ["id"], keys: rowsFor(ids), rows } : { op, where: { id: ids }, rows };
}

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), "indexload-iceberg-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

export const newTable = (folder = temporaryFolder(), name = "table") => icebergTable({ location: join(folder, name) });

/** Rows in an order, and with digits, that do not depend on who wrote their text. */
export function comparable(texts) {
  return texts
    .map(parseExactly)
    .sort((a, b) => String(a.id).localeCompare(b.id) || String(a.note).localeCompare(b.note));
}

/** Expects our reading of `root` to equal Iceberg's own, which is in `state`. Gives ours. */
export async function expectRead(root, state, options = {}) {
  const read = await readSource(root, options);
  expect(read.rows.filter(({ error }) => error)).toEqual([]);
  expect(comparable(read.texts)).toEqual(comparable(state.texts));
  return read;
}

/** Applies each operation, and after each expects both readings to agree. Gives the last state. */
export async function expectEachRead(table, ...operations) {
  let state;
  for (const operation of operations) {
    state = await table.change(operation);
    await expectRead(table.location, state).catch((error) => {
      error.message = `After ${JSON.stringify(operation).slice(0, 200)}: ${error.message}`;
      throw error;
    });
  }
  return state;
}

/** For what the specification allows and the Java library does not write. Numbers keep their digits. */
export function editMetadata({ metadataFile }, edit) {
  const metadata = JSON.parse(readFileSync(metadataFile, "utf8"), (_, value, { source }) =>
    typeof value === "number" && !Number.isSafeInteger(value) ? JSON.rawJSON(source) : value,
  );
  edit(metadata);
  writeFileSync(metadataFile, JSON.stringify(metadata));
}
