import { mapAtMost } from "../../concurrency.ts";
import type { Storage, StoredFile } from "../../storage/storage.ts";
import { sampleEvenly } from "../parquet/splitting.ts";

const SAMPLED_FILES = 4;
const STATS_AT_ONCE = 16;

/**
 * Tools that move a table rewrite some of its files, and leave the old sizes in its manifests. If a sample shows that,
 * every file's size is set to what the storage says. A file that is missing is reported when it is read.
 */
export async function correctSizes(storage: Storage, files: StoredFile[]): Promise<void> {
  const sizesOf = (some: StoredFile[]) =>
    mapAtMost(STATS_AT_ONCE, some, async ({ location, size }) => (await storage.stat(location))?.size ?? size);
  const sample = sampleEvenly(files, SAMPLED_FILES);
  if ((await sizesOf(sample)).every((size, at) => size === sample[at]?.size)) return;
  const sizes = await sizesOf(files);
  for (const [at, file] of files.entries()) file.size = sizes[at] ?? file.size;
}
