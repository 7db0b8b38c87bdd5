import { expect } from "vitest";
import { sourceSpec } from "../../crds/spec/source.ts";
import { SMALL_BATCH_BYTES } from "../../loader/source/limits.ts";
import { pinSource, readSplit } from "../../loader/source/source.ts";

const viaJson = (value) => (value === undefined ? undefined : JSON.parse(JSON.stringify(value)));

/** Files below /data, held in memory. `bytesRead` counts what was asked of them. */
export function memoryStorage(contents) {
  const files = new Map(Object.entries(contents).map(([name, body]) => [`/data/${name}`, Buffer.from(body)]));
  const stored = (location) => ({ location, size: files.get(location).length });
  return {
    bytesRead: 0,
    async *list(folder) {
      for (const location of files.keys()) if (location.startsWith(`${folder}/`)) yield stored(location);
    },
    stat: async (location) => (files.has(location) ? stored(location) : undefined),
    get: async (location) => files.get(location),
    async peekFolder(folder, prefix = "") {
      const below = [...files.keys()].filter((location) => location.startsWith(`${folder}/${prefix}`));
      return { names: [...new Set(below.map((path) => path.slice(folder.length + 1).split("/")[0]))], complete: true };
    },
    peekFile: async (location, maxBytes) => files.get(location)?.subarray(0, maxBytes),
    async read({ location }, start, end) {
      const bytes = files.get(location).subarray(start, end);
      this.bytesRead += bytes.length;
      return bytes;
    },
  };
}

/** Reads a split's batches. The layout, split and cursor go through JSON first, as they do when they are stored. */
export async function batchesOf(storage, { format, layout }, split, cursor?, textColumn?, batchBytes?) {
  const stored = { ...viaJson(split), bookmarks: split.bookmarks };
  const request = { storage, layout: viaJson(layout), split: stored, cursor: viaJson(cursor), textColumn, batchBytes };
  const batches = [];
  for await (const batch of readSplit(format, request)) batches.push(batch);
  return batches;
}

export function pinText(
  storage,
  { root = "/data", splitBytes = Number.POSITIVE_INFINITY, limits = undefined, ...spec } = {},
) {
  return pinSource(storage, sourceSpec.parse({ uri: root, ...spec }), root, () => splitBytes, undefined, limits);
}

/** Pins a source and reads all of it. */
export async function readText(storage, { textColumn = undefined, ...options } = {}) {
  const pinned = await pinText(storage, options);
  const batches = [];
  for (const split of pinned.splits) batches.push(...(await batchesOf(storage, pinned, split, undefined, textColumn)));
  const rows = batches.flatMap((batch) => batch.rows);
  const texts = rows.filter((row) => !row.error).map((row) => row.json.toString());
  return {
    ...pinned,
    batches,
    rows,
    texts,
    get documents() {
      return texts.map((text) => JSON.parse(text));
    },
    /** Each row's number and text, with the type of its error if it has one. */
    get listed() {
      return rows.map(({ number, json, error }) => [number, json.toString(), ...(error ? [error.type] : [])]);
    },
  };
}

export function readFiles(contents, options = {}) {
  return readText(memoryStorage(contents), options);
}

/** Checks that a file of several batches gives the same rows from each cursor, and when it is split. Returns them. */
export async function expectResumable(contents, options = {}) {
  const storage = memoryStorage(contents);
  const textOf = (batches) =>
    batches.flatMap(({ rows }) => rows.map((row) => `${row.number} ${row.error?.type} ${row.json}`)).join("\n");
  const whole = await readText(storage, options);
  expect(whole.batches.length).toBeGreaterThan(1);
  for (const [at, { cursor }] of whole.batches.slice(0, -1).entries()) {
    const rest = await batchesOf(storage, whole, whole.splits[0], cursor);
    expect(textOf(rest) === textOf(whole.batches.slice(at + 1))).toBe(true);
  }
  const small = await batchesOf(storage, whole, whole.splits[0], undefined, undefined, SMALL_BATCH_BYTES);
  const middle = small.length >> 1;
  const rest = await batchesOf(storage, whole, whole.splits[0], small[middle - 1].cursor, undefined, SMALL_BATCH_BYTES);
  expect(small.length).toBeGreaterThan(4 * whole.batches.length);
  expect(textOf([...small.slice(0, middle), ...rest]) === textOf(whole.batches)).toBe(true);
  const split = await readText(storage, { ...options, splitBytes: 1_000_000 });
  expect([split.splits.length > 3, textOf(split.batches) === textOf(whole.batches)]).toEqual([true, true]);
  return whole.texts;
}
