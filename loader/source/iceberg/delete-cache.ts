import { MIB } from "../limits.ts";

/** What is kept of deletes that no split is using. */
const IDLE_BYTES = 96 * MIB;
/** About what a small entry takes besides its arrays. */
const ENTRY_BYTES = 1024;

interface Sized {
  bytes: number;
}

/** The deletes that this thread has read, so that the splits which share them read them once. Least recently used first. */
const entries = new Map<string, { value: Sized; users: number; counted: number }>();
let idleBytes = 0;

/** Calls `use` with what is kept under a key, which `make` gives if nothing is. A key must always go with one type. */
export async function withCached<T extends Sized, R>(
  key: string,
  make: () => T,
  use: (value: T) => Promise<R>,
): Promise<R> {
  const entry = entries.get(key) ?? { value: make(), users: 0, counted: 0 };
  entries.delete(key);
  entries.set(key, entry);
  idleBytes -= entry.counted;
  entry.counted = 0;
  entry.users++;
  // Nothing is dropped when a use ends, so that one entry above the limit lasts for as long as it alone is needed.
  for (const [other, { users, counted }] of entries) {
    if (idleBytes <= IDLE_BYTES) break;
    if (users > 0) continue;
    entries.delete(other);
    idleBytes -= counted;
  }
  try {
    return await use(entry.value as T);
  } finally {
    if (--entry.users === 0) {
      entry.counted = entry.value.bytes + ENTRY_BYTES;
      idleBytes += entry.counted;
    }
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
