import { type LoadError, type Retry, TransientError } from "../errors.ts";
import { addressOf, conditionalWritesMissing, sourceChanged } from "./location.ts";
import type { Storage, StoredFile } from "./storage.ts";

export interface PageQuery {
  /** Of the keys, from the bucket's root. */
  prefix: string;
  shallow: boolean;
  token?: string | undefined;
}

export interface Page {
  objects: ({ key: string } & Omit<StoredFile, "location">)[];
  /** The keys of the folders that a shallow listing stops at, with or without a slash at the end. */
  folders: string[];
  /** The keys of empty objects that stand for folders, and have to be deleted with them. */
  folderObjects?: string[];
  next: string | undefined;
}

/** From `start` up to `end`, and only of the version that has this tag. */
export interface ByteRange {
  start: number;
  end: number;
  tag?: string | undefined;
}

export interface Download {
  bytes: Buffer;
  /** The reply's Content-Range. Absent when the server has sent the whole object. */
  range: string | undefined;
  /** The version that was sent, from a server that spells it as its listings do. */
  tag?: string | undefined;
}

/** One cloud's requests. Each is tried once, and throws whatever its library does. */
export interface BucketClient {
  /** For messages. */
  service: string;
  list(folder: string, query: PageQuery): Promise<Page>;
  /** This and `download` give undefined for an object that stands for a folder. */
  head(location: string): Promise<Omit<StoredFile, "location"> | undefined>;
  download(location: string, range?: ByteRange): Promise<Download | undefined>;
  upload(location: string, body: Buffer, ifAbsent: boolean): Promise<unknown>;
  remove(location: string): Promise<unknown>;
  inFull?: Storage["inFull"];
  /** The status that S3 would give, where the error is an answer about one object, and not about its whole bucket. */
  statusOf(error: unknown): number | undefined;
  /** Also arranges for refused credentials to be read afresh. */
  explain(error: unknown, location: string): LoadError;
}

/** What S3, Azure and GCS have in common. `retry` runs each page of a listing, which cannot be retried from outside. */
export function bucketStorage(client: BucketClient, retry: Retry): Storage {
  /** Runs one request. The statuses in `expected` are answers, given back as numbers, and not errors. */
  async function request<T>(location: string, expected: number[], send: () => Promise<T>): Promise<T | number> {
    try {
      return await send();
    } catch (error) {
      const status = client.statusOf(error);
      if (status && expected.includes(status)) return status;
      throw client.explain(error, location);
    }
  }

  async function* pages(folder: string, shallow: boolean, eachPage: Retry): AsyncIterable<Page> {
    let token: string | undefined;
    do {
      const query = { prefix: prefixOf(folder), shallow, token };
      const page = await eachPage(() => request(folder, [], () => client.list(folder, query)));
      if (typeof page === "number") return;
      yield page;
      token = page.next;
    } while (token);
  }

  const exists = async (location: string) =>
    typeof (await request(location, [404], () => client.head(location))) === "object";
  const remove = (location: string, expected = [404]) => request(location, expected, () => client.remove(location));

  return {
    async *list(folder, options) {
      for await (const page of pages(folder, options?.shallow ?? false, retry)) yield* filesOf(folder, page);
    },
    async stat(location, options) {
      if (!addressOf(location).key) return undefined;
      const head = await request(location, options?.peek ? [401, 403, 404] : [404], () => client.head(location));
      return typeof head === "object" ? { location, ...head } : undefined;
    },
    async read(file, start, end) {
      const { location, size, tag } = file;
      const stop = Math.min(end, size);
      if (stop <= start) return Buffer.alloc(0);
      const part = await request(location, [404, 412, 416], () => client.download(location, { start, end: stop, tag }));
      // Azure may answer 412 for a blob that is gone.
      if (typeof part !== "object")
        throw sourceChanged(file, part !== 404 && (await exists(location)) ? "changed" : "gone");
      if ((part.range && !part.range.endsWith(`/${size}`)) || (tag && part.tag && part.tag !== tag))
        throw sourceChanged(file, "changed");
      const bytes = !part.range && part.bytes.length === size ? part.bytes.subarray(start, stop) : part.bytes;
      if (bytes.length === stop - start && (part.range || part.bytes.length === size)) return bytes;
      const problem = `${client.service} sent ${bytes.length} of ${stop - start} bytes asked for, of ${location}.`;
      throw new TransientError("StorageUnavailable", problem);
    },
    async get(location) {
      const whole = await request(location, [404], () => client.download(location));
      return typeof whole === "object" ? whole.bytes : undefined;
    },
    async peekFolder(folder, prefix = "") {
      const below = prefixOf(folder);
      const query = { prefix: below + prefix, shallow: true };
      const page = await request(folder, [401, 403], () => client.list(folder, query));
      if (typeof page === "number") return undefined;
      const keys = [...page.objects.map(({ key }) => key), ...page.folders, ...(page.folderObjects ?? [])];
      const names = new Set(keys.map((key) => key.slice(below.length).replace(/\/$/, "")));
      return { names: [...names].filter(Boolean), complete: !page.next };
    },
    async peekFile(location, maxBytes) {
      const range = { start: 0, end: maxBytes };
      const part = await request(location, [401, 403, 404, 416], () => client.download(location, range));
      // An empty object has no range to give.
      if (part === 416) return (await exists(location)) ? Buffer.alloc(0) : undefined;
      return typeof part === "object" ? part.bytes.subarray(0, maxBytes) : undefined;
    },
    async put(location, body, { ifAbsent = false } = {}) {
      const reply = await request(location, ifAbsent ? [412, 501] : [], () => client.upload(location, body, ifAbsent));
      if (reply === 501) throw conditionalWritesMissing();
      return reply !== 412;
    },
    async deleteFolder(folder) {
      const folderObjects: string[] = [];
      for await (const page of pages(folder, false, retry)) {
        for (const { location } of filesOf(folder, page)) await retry(() => remove(location));
        folderObjects.push(...(page.folderObjects ?? []));
      }
      // The deepest go first. One that another process has just filled again stays.
      const { root } = addressOf(folder);
      for (const key of folderObjects.sort().reverse()) await retry(() => remove(`${root}/${key}`, [404, 409]));
    },
    inFull: client.inFull,
    async delete(location) {
      await remove(location);
    },
  };
}

function prefixOf(folder: string): string {
  const { key } = addressOf(folder);
  return key ? `${key}/` : "";
}

/** Leaves out the empty objects that some tools put for folders. */
function filesOf(folder: string, { objects }: Page): StoredFile[] {
  const { root } = addressOf(folder);
  return objects.flatMap(({ key, ...file }) => (key.endsWith("/") ? [] : [{ location: `${root}/${key}`, ...file }]));
}
