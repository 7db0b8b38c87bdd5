import { MIB } from "../limits.ts";
import type { DeleteFile } from "./layout.ts";

/** Above this, only the deletes that the current partition's files share are kept. */
const LIMIT_BYTES = 96 * MIB;
/** About what a small entry takes besides its arrays. */
const ENTRY_BYTES = 1024;

interface Sized {
  bytes: number;
}

interface Entry {
  value: Sized;
  table: string;
  /** One of the files that it holds. */
  file: DeleteFile;
  counted: number;
}

/** The deletes that this thread has read, so that the splits which share them read them once. Least recently used first. */
const entries = new Map<string, Entry>();
let totalBytes = 0;

/** Calls `use` with what is kept under a name, which `make` gives if nothing is. A name must always go with one type. */
export async function withCached<T extends Sized, R>(
  { table, name, file }: Pick<Entry, "table" | "file"> & { name: string },
  make: () => T,
  use: (value: T) => Promise<R>,
): Promise<R> {
  const key = `${table} ${name}`;
  const entry = entries.get(key) ?? { value: make(), table, file, counted: 0 };
  entries.delete(key);
  entries.set(key, entry);
  try {
    return await use(entry.value as T);
  } finally {
    const bytes = entry.value.bytes + ENTRY_BYTES;
    if (entries.get(key) === entry) totalBytes += bytes - entry.counted;
    entry.counted = bytes;
  }
}

/** Call before reading the deletes of a data file in this table and partition. */
export function makeRoomFor(table: string, partition: string, limit = LIMIT_BYTES): void {
  for (const [key, entry] of entries) {
    if (totalBytes <= limit) return;
    const { partition: own, equalityIds } = entry.file;
    if (entry.table === table && (own === undefined ? equalityIds : own === partition)) continue;
    entries.delete(key);
    totalBytes -= entry.counted;
  }
}

/** Runs each load once, however many workers ask for it. */
export class Loads<T> {
  readonly #begun = new Map<string, Promise<T>>();

  async once(key: string, load: () => Promise<T>): Promise<T> {
    const begun = this.#begun.get(key);
    // Another worker's load also fails when that worker is stopped.
    if (begun) return begun.catch(() => this.once(key, load));
    const loading = load().catch((error: unknown) => {
      this.#begun.delete(key);
      throw error;
    });
    this.#begun.set(key, loading);
    return loading;
  }
}
