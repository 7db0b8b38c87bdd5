import { MIB } from "../limits.ts";

/** For each entry: the next one in its bucket, its hash, its owner, and the chunk and offset where its key ends. */
const [NEXT, HASH, OWNER, CHUNK, END, WORDS] = [0, 1, 2, 3, 4, 5];
const FIRST_CAPACITY = 64;

/** Keys of bytes, each with a numbered owner. One takes 24 to 48 bytes besides its own, and none is an object on the heap. */
export class KeyTable {
  #buckets = new Int32Array(FIRST_CAPACITY);
  /** Entry 0 stands for none. */
  #entries = new Int32Array(FIRST_CAPACITY * WORDS);
  /** Keys are never moved, so growing does not hold them twice. */
  readonly #chunks: Buffer[] = [];
  #chunkBytes = 0;
  #count = 0;

  get bytes(): number {
    return this.#buckets.byteLength + this.#entries.byteLength + this.#chunkBytes;
  }

  add(key: Buffer, owner: number): void {
    const hash = hashOf(key);
    const same = this.#find(key, hash, this.#firstOf(hash));
    if (same > 0 && this.#word(same, OWNER) === owner) return;
    if (this.#count + 1 === this.#buckets.length) this.#grow();
    const end = this.#store(key);
    const at = ++this.#count * WORDS;
    this.#entries[at + HASH] = hash;
    this.#entries[at + OWNER] = owner;
    this.#entries[at + CHUNK] = this.#chunks.length - 1;
    this.#entries[at + END] = end;
    this.#link(this.#count);
  }

  /** The least of `least` and of the values that the key's owners have. */
  least(key: Buffer, valueOfOwner: (number | undefined)[], least: number): number {
    const hash = hashOf(key);
    let result = least;
    for (let entry = this.#find(key, hash, this.#firstOf(hash)); entry > 0 && result > 0; ) {
      result = Math.min(result, valueOfOwner[this.#word(entry, OWNER)] ?? result);
      entry = this.#find(key, hash, this.#word(entry, NEXT));
    }
    return result;
  }

  /** Gives where the key ends, in what is then the last chunk. */
  #store(key: Buffer): number {
    const [last, start] = [this.#chunks.at(-1), this.#word(this.#count, END)];
    if (last && start + key.length <= last.length) return start + key.copy(last, start);
    const chunk = Buffer.alloc(Math.max(key.length, Math.min(MIB, this.#chunkBytes + FIRST_CAPACITY)));
    this.#chunks.push(chunk);
    this.#chunkBytes += chunk.length;
    return key.copy(chunk);
  }

  #word(entry: number, word: number): number {
    return this.#entries[entry * WORDS + word] ?? 0;
  }

  #firstOf(hash: number): number {
    return this.#buckets[hash & (this.#buckets.length - 1)] ?? 0;
  }

  /** The first entry with this key, from this one on. */
  #find(key: Buffer, hash: number, from: number): number {
    for (let entry = from; entry > 0; entry = this.#word(entry, NEXT)) {
      if (this.#word(entry, HASH) !== hash) continue;
      const chunk = this.#word(entry, CHUNK);
      const start = this.#word(entry - 1, CHUNK) === chunk ? this.#word(entry - 1, END) : 0;
      if (this.#chunks[chunk]?.compare(key, 0, key.length, start, this.#word(entry, END)) === 0) return entry;
    }
    return 0;
  }

  #link(entry: number): void {
    const hash = this.#word(entry, HASH);
    this.#entries[entry * WORDS + NEXT] = this.#firstOf(hash);
    this.#buckets[hash & (this.#buckets.length - 1)] = entry;
  }

  #grow(): void {
    const entries = new Int32Array(2 * this.#entries.length);
    entries.set(this.#entries);
    [this.#entries, this.#buckets] = [entries, new Int32Array(2 * this.#buckets.length)];
    for (let entry = 1; entry <= this.#count; entry++) this.#link(entry);
  }
}

/** FNV-1a, with its high bits folded into the low ones that pick a bucket. */
function hashOf(key: Buffer): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ (key[at] ?? 0), 0x01000193);
  return hash ^ (hash >>> 15);
}
