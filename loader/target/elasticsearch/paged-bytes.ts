const NO_PAGE: Buffer = Buffer.alloc(0);

/** Pages of one size. They are reused, since fresh memory costs the kernel and the collector more than filling it does. */
export class PagePool {
  readonly pageBytes: number;
  readonly #spare: Buffer[] = [];

  constructor(pageBytes: number) {
    this.pageBytes = pageBytes;
  }

  take(): Buffer {
    return this.#spare.pop() ?? Buffer.allocUnsafeSlow(this.pageBytes);
  }

  give(pages: Buffer[]): void {
    for (const page of pages) this.#spare.push(page);
  }
}

/** Bytes that grow at their end, and are never moved. */
export class PagedBytes {
  length = 0;
  /** The last page, and how much of it is free. A caller may fill the start of that itself, and then call `advance`. */
  page = NO_PAGE;
  free = 0;
  readonly #pool: PagePool;
  #pages: Buffer[] = [];

  constructor(pool: PagePool) {
    this.#pool = pool;
  }

  advance(bytes: number): void {
    this.length += bytes;
    this.free -= bytes;
  }

  append(bytes: Buffer): void {
    let rest = bytes;
    while (rest.length > this.free) {
      const part = rest.subarray(0, this.free);
      rest = rest.subarray(this.free);
      this.#put(part);
      this.page = this.#pool.take();
      this.free = this.page.length;
      this.#pages.push(this.page);
    }
    this.#put(rest);
  }

  /** Views of the bytes from `start` up to `end`, one for each page. */
  parts(start: number, end: number): Buffer[] {
    if (end > this.length) throw new Error(`Only ${this.length} bytes are kept, and not ${end}.`);
    const { pageBytes } = this.#pool;
    const first = Math.floor(start / pageBytes);
    return this.#pages
      .slice(first, Math.ceil(end / pageBytes))
      .map((page, at) => page.subarray(at === 0 ? start % pageBytes : 0, end - (first + at) * pageBytes));
  }

  /** Forgets the bytes. With `reuse`, others may overwrite them. */
  clear({ reuse }: { reuse: boolean }): void {
    if (reuse) this.#pool.give(this.#pages);
    [this.#pages, this.page, this.length, this.free] = [[], NO_PAGE, 0, 0];
  }

  #put(bytes: Buffer): void {
    this.page.set(bytes, this.page.length - this.free);
    this.advance(bytes.length);
  }
}
