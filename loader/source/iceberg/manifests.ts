import { z } from "zod";
import { mapAtMost } from "../../concurrency.ts";
import { LoadError } from "../../errors.ts";
import { sourceChanged } from "../../storage/location.ts";
import { MAX_FILES } from "../limits.ts";
import { type AvroFile, openAvro, type WantedFields } from "./avro.ts";
import { boundsOf, type ColumnBounds, storedRange } from "./bounds.ts";
import { EXPORT_IT, unreadableMetadataError, unsupportedIcebergError } from "./errors.ts";
import type { Snapshot } from "./metadata.ts";
import { type Partition, partitionReader } from "./partitions.ts";
import type { Table } from "./table.ts";

const MANIFESTS_AT_ONCE = 8;
const STATUS = { existing: 0, added: 1, deleted: 2 };
const CONTENTS = ["data", "positions", "equality"] as const;
/** The id of `file_path` in a position delete file. */
export const FILE_PATH_ID = 2147483546;

/** Writers differ in which numbers they store as longs. */
const number = z.union([z.bigint(), z.number()]).transform(Number);
const bytes = z.instanceof(Buffer);
const pairs = z.custom<Record<string, unknown>[]>(Array.isArray).nullish();

const LIST_FIELDS = {
  manifest_path: 500,
  manifest_length: 501,
  partition_spec_id: 502,
  added_files_count: 504,
  existing_files_count: 505,
  sequence_number: 515,
  content: 517,
  key_metadata: 519,
};
const listEntry = z.object({
  manifest_path: z.string(),
  manifest_length: number.nullish(),
  partition_spec_id: number.nullish(),
  added_files_count: number.nullish(),
  existing_files_count: number.nullish(),
  sequence_number: number.nullish(),
  content: number.nullish(),
  key_metadata: bytes.nullish(),
});
export type Manifest = z.output<typeof listEntry>;

const DATA_FIELDS = {
  status: 0,
  data_file: 2,
  sequence_number: 3,
  file_path: 100,
  file_format: 101,
  partition: 102,
  record_count: 103,
  file_size_in_bytes: 104,
  key_metadata: 131,
  content: 134,
};
/** The bounds are most of a manifest, so they are skipped unless they are needed. */
const WITH_BOUNDS = {
  ...DATA_FIELDS,
  null_value_counts: 110,
  nulls_id: 121,
  nulls: 122,
  lower_bounds: 125,
  lower_id: 126,
  lower: 127,
  upper_bounds: 128,
  upper_id: 129,
  upper: 130,
};
const DELETE_FIELDS = {
  ...WITH_BOUNDS,
  equality_ids: 135,
  referenced_data_file: 143,
  content_offset: 144,
  content_size_in_bytes: 145,
};
const manifestEntry = z.object({
  status: z.number().min(STATUS.existing).max(STATUS.deleted),
  sequence_number: number.nullish(),
  data_file: z.object({
    file_path: z.string(),
    file_format: z.string(),
    partition: z.custom<Record<string, unknown>>((value) => typeof value === "object").nullish(),
    record_count: number,
    file_size_in_bytes: number,
    key_metadata: bytes.nullish(),
    content: number.nullish(),
    lower_bounds: pairs,
    upper_bounds: pairs,
    null_value_counts: pairs,
    equality_ids: z.array(number).nullish(),
    referenced_data_file: z.string().nullish(),
    content_offset: number.nullish(),
    content_size_in_bytes: number.nullish(),
  }),
});

/** A data file or a delete file that a snapshot has. */
export interface Entry {
  content: (typeof CONTENTS)[number];
  /** As the table spells it. */
  path: string;
  /** In upper case. */
  format: string;
  encrypted: boolean;
  size: number;
  records: number;
  /** Its data sequence number. */
  sequence: number;
  partition: Partition;
  equalityIds?: number[] | undefined;
  /** Of its equality columns, or for a data file, of the columns that were asked for. */
  bounds?: ColumnBounds[] | undefined;
  /** For position deletes that are all in one data file: its path. */
  dataFile?: string | undefined;
  /** For a deletion vector: where it is in its Puffin file. */
  blob?: { offset: number; length: number } | undefined;
}

export function holdsDeletes({ content }: Manifest): boolean {
  return Boolean(content);
}

export function encryptedError({ paths }: Table): LoadError {
  return unsupportedIcebergError(paths.folder, "is encrypted", EXPORT_IT);
}

async function withAvro<T>(
  { storage, paths }: Table,
  path: string,
  wanted: WantedFields,
  read: (file: AvroFile, size: number) => Promise<T>,
): Promise<T> {
  const location = paths.require(path);
  const file = await storage.get(location);
  if (!file) throw sourceChanged({ location, size: 0 }, "gone");
  try {
    return await read(openAvro(file, wanted), file.length);
  } catch (error) {
    throw unreadableMetadataError(location, error);
  }
}

export async function manifestsOf(table: Table, snapshot: Snapshot | undefined): Promise<Manifest[]> {
  if (!snapshot) return [];
  if (snapshot["key-id"]) throw encryptedError(table);
  const { "manifest-list": list, manifests: paths } = snapshot;
  if (!list && !paths) throw unreadableMetadataError(table.metadata.file, "a snapshot names no manifests");
  if (!list) return (paths ?? []).map((path) => ({ manifest_path: path }));
  return withAvro(table, list, LIST_FIELDS, async ({ records }) => {
    const manifests: Manifest[] = [];
    for await (const block of records) for (const record of block) manifests.push(listEntry.parse(record));
    if (manifests.length === 0 && Number(snapshot.summary?.["total-data-files"]) > 0)
      throw new RangeError("it is empty, but its snapshot has files");
    return manifests;
  });
}

/** The files in these manifests, without those that are marked as deleted. `bounded` are ids of columns. */
export async function entriesOf(table: Table, manifests: Manifest[], bounded: number[] = []): Promise<Entry[]> {
  let count = 0;
  const lists = await mapAtMost(MANIFESTS_AT_ONCE, manifests, async (manifest) => {
    const entries = await readManifest(table, manifest, bounded);
    count += entries.length;
    if (count <= MAX_FILES) return entries;
    throw new LoadError("TooManyFiles", `${table.paths.folder} has over ${MAX_FILES} files. Compact it.`);
  });
  return lists.flat();
}

async function readManifest(table: Table, manifest: Manifest, bounded: number[]): Promise<Entry[]> {
  if (manifest.key_metadata?.length) throw encryptedError(table);
  const wanted = holdsDeletes(manifest) ? DELETE_FIELDS : bounded.length > 0 ? WITH_BOUNDS : DATA_FIELDS;
  return withAvro(table, manifest.manifest_path, wanted, async ({ note, records }, size) => {
    const partitionOf = partitionReader(table, manifest.partition_spec_id ?? Number(note("partition-spec-id") ?? 0));
    const entries: Entry[] = [];
    for await (const block of records) {
      for (const record of block) {
        const stored = manifestEntry.parse(record);
        if (stored.status === STATUS.deleted) continue;
        const entry = toEntry(stored, manifest, partitionOf(stored.data_file.partition ?? {}));
        const ids = entry.equalityIds ?? bounded;
        if (ids.length > 0) entry.bounds = boundsOf(stored.data_file, ids, table.schemas);
        entries.push(entry);
      }
    }
    if (isCutShort(manifest, size, entries.length)) throw new RangeError("it is cut short");
    return entries;
  });
}

/** Tools that move a table leave the length stale, and some writers miscount. Both at once mean lost blocks. */
function isCutShort(manifest: Manifest, size: number, entries: number): boolean {
  const counted = (manifest.added_files_count ?? Number.NaN) + (manifest.existing_files_count ?? Number.NaN);
  return size < (manifest.manifest_length ?? 0) && !(entries >= counted);
}

function toEntry(stored: z.output<typeof manifestEntry>, manifest: Manifest, partition: Partition): Entry {
  const file = stored.data_file;
  const inherited = manifest.sequence_number ?? 0;
  const sequence =
    stored.sequence_number ?? (stored.status === STATUS.added || inherited === 0 ? inherited : undefined);
  if (sequence === undefined) throw new RangeError("a file that an earlier snapshot added has no sequence number");
  const content = CONTENTS[file.content ?? 0];
  if (!content || (content !== "data") !== holdsDeletes(manifest))
    throw new RangeError(`it lists a file with the content ${file.content ?? 0}, which does not belong in it`);
  const entry: Entry = {
    content,
    path: file.file_path,
    format: file.file_format.toUpperCase(),
    encrypted: Boolean(file.key_metadata?.length),
    size: file.file_size_in_bytes,
    records: file.record_count,
    sequence,
    partition,
  };
  return content === "data" ? entry : { ...entry, ...deleteDetails(file, entry) };
}

function deleteDetails(file: z.output<typeof manifestEntry>["data_file"], { content, format }: Entry): Partial<Entry> {
  if (content === "equality") {
    if (!file.equality_ids?.length) throw new RangeError("it lists equality deletes that name no columns");
    return { equalityIds: [...new Set(file.equality_ids)].sort((a, b) => a - b) };
  }
  const { referenced_data_file: referenced, content_offset: offset, content_size_in_bytes: length } = file;
  if (format === "PUFFIN") {
    if (!referenced || !offset || !length)
      throw new RangeError("it lists a deletion vector with no data file or place");
    return { dataFile: referenced, blob: { offset, length } };
  }
  // A bound that was shortened is lowered or raised, so two equal ones are the whole path.
  const [lower, upper] = storedRange(file, FILE_PATH_ID);
  return { dataFile: referenced ?? (lower && upper?.equals(lower) ? lower.toString() : undefined) };
}
