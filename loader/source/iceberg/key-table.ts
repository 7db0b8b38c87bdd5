/** For each entry: the next one in its bucket, its hash, its owner, and where its key ends. Entry 0 stands for none. */
const [NEXT, HASH, OWNER, END, WORDS] = [0, 1, 2, 3, 4];
const FIRST_CAPACITY = 64;

/** Keys of bytes, each with a numbered owner. One takes about 20 bytes besides its own, and none is an object on the heap. */
export class KeyTable {
  #buckets = new Int32Array(FIRST_CAPACITY);
  #entries = new Int32Array(FIRST_CAPACITY * WORDS);
  #keys = Buffer.alloc(FIRST_CAPACITY);
  #count = 0;

  get bytes(): number {
    return this.#buckets.byteLength + this.#entries.byteLength + this.#keys.length;
  }

  add(key: Buffer, owner: number): void {
    const hash = hashOf(key);
    const same = this.#find(key, hash, this.#firstOf(hash));
    if (same > 0 && this.#word(same, OWNER) === owner) return;
    if (this.#count + 1 === this.#buckets.length) this.#grow();
    const start = this.#word(this.#count, END);
    if (start + key.length > this.#keys.length) this.#keys = Buffer.concat([this.#keys], 2 * (start + key.length));
    this.#keys.set(key, start);
    const at = ++this.#count * WORDS;
    this.#entries[at + HASH] = hash;
    this.#entries[at + OWNER] = owner;
    this.#entries[at + END] = start + key.length;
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
      if (key.compare(this.#keys, this.#word(entry - 1, END), this.#word(entry, END)) === 0) return entry;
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
