import { z } from "zod";
import { LoadError } from "../errors.ts";
import type { Storage } from "../storage/storage.ts";

/** The newest version that this code reads. A file is written with the oldest version whose readers get it right. */
const FORMAT_VERSION = 2;
const EXTENSION = ".json";
const versioned = z.object({ formatVersion: z.number() });

/** A file's format version, or how its contents decide that. */
type Version<T> = number | ((value: T) => number);

/** One JSON file of the store, with its schema and a format version. */
export class JsonFile<T extends object> {
  readonly location: string;
  readonly #storage: Storage;
  readonly #schema: z.ZodType<T>;
  readonly #version: Version<T>;

  constructor(storage: Storage, location: string, schema: z.ZodType<T>, version: Version<T>) {
    this.#version = version;
    this.#storage = storage;
    this.location = location;
    this.#schema = schema;
  }

  async read(): Promise<T | undefined> {
    const { location } = this;
    const body = await this.#storage.get(location);
    if (!body) return undefined;
    try {
      const json: unknown = JSON.parse(body.toString());
      const { formatVersion } = versioned.parse(json);
      if (formatVersion <= FORMAT_VERSION) return this.#schema.parse(json);
      throw new LoadError(
        "StoreTooNew",
        `${location} has format version ${formatVersion}, from a later release. Upgrade IndexLoad.`,
      );
    } catch (cause) {
      if (cause instanceof LoadError) throw cause;
      throw new LoadError("StoreDamaged", `${location} is damaged. Remove it, and start a new run.`, { cause });
    }
  }

  /** As `read`, for a file that an earlier step has written. */
  async require(): Promise<T> {
    const value = await this.read();
    if (value !== undefined) return value;
    throw new LoadError(
      "StoreDamaged",
      `${this.location} is gone. Check that all pods see one store, and start a new run.`,
    );
  }

  async write(value: T): Promise<void> {
    await this.#storage.put(this.location, bodyOf(value, this.#version));
  }

  /** False, with nothing written, when the file exists. */
  create(value: T): Promise<boolean> {
    return this.#storage.put(this.location, bodyOf(value, this.#version), { ifAbsent: true });
  }

  erase(): Promise<void> {
    return this.#storage.delete(this.location);
  }
}

/** A folder of the store that holds JSON files. Names have no extension. */
export class JsonFolder {
  readonly location: string;
  readonly #storage: Storage;

  constructor(storage: Storage, location: string) {
    this.#storage = storage;
    this.location = location;
  }

  child(name: string): JsonFolder {
    return new JsonFolder(this.#storage, `${this.location}/${name}`);
  }

  file<T extends object>(name: string, schema: z.ZodType<T>, version: Version<T> = 1): JsonFile<T> {
    return new JsonFile(this.#storage, `${this.location}/${name}${EXTENSION}`, schema, version);
  }

  /** The files here, each with a tag that changes when it does. */
  async list(): Promise<Map<string, string | undefined>> {
    const tags = new Map<string, string | undefined>();
    for await (const { location, tag } of this.#storage.list(this.location, { shallow: true })) {
      if (location.endsWith(EXTENSION)) tags.set(location.slice(this.location.length + 1, -EXTENSION.length), tag);
    }
    return tags;
  }

  /** The names of the few files here that begin so. */
  async namesFrom(prefix: string): Promise<string[]> {
    const page = await this.#storage.peekFolder(this.location, prefix);
    const files = page?.complete ? page.names : [...(await this.list()).keys()].map((name) => name + EXTENSION);
    return files.flatMap((name) =>
      name.startsWith(prefix) && name.endsWith(EXTENSION) ? name.slice(0, -EXTENSION.length) : [],
    );
  }

  eraseAll(): Promise<void> {
    return this.#storage.deleteFolder(this.location);
  }
}

function bodyOf<T extends object>(value: T, version: Version<T>): Buffer {
  const formatVersion = typeof version === "number" ? version : version(value);
  return Buffer.from(`${JSON.stringify({ formatVersion, ...value })}\n`);
}
