import { randomUUID } from "node:crypto";
import { type BigIntStats, createReadStream } from "node:fs";
import { link, mkdir, open, readdir, readFile, realpath, rename, rm, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { buffer } from "node:stream/consumers";
import { codeOf, LoadError, messageOf, TransientError } from "../errors.ts";
import { sourceChanged } from "./location.ts";
import type { Storage, StoredFile } from "./storage.ts";

const ABSENT = new Set(["ENOENT", "ENOTDIR", "EISDIR"]);
const PASSING = new Set(["ENOSPC", "EDQUOT", "EIO", "ESTALE", "EMFILE", "ENFILE", "EAGAIN", "ETIMEDOUT"]);
const STATS_AT_ONCE = 256;

/** Files on a disk. With `allowedFolders`, every path must lead into one of them once links are followed. */
export function diskStorage(allowedFolders?: string[]): Storage {
  async function on<T>(path: string, action: () => Promise<T>): Promise<T> {
    try {
      if (allowedFolders) await confine(path, allowedFolders);
      return await action();
    } catch (error) {
      if (error instanceof LoadError) throw error;
      const text = `Cannot use ${path}: ${messageOf(error)}`;
      if (PASSING.has(codeOf(error) ?? "")) throw new TransientError("StorageUnavailable", text);
      throw new LoadError("StorageDenied", `${text}. Check the path and its permissions.`);
    }
  }

  const statOf = (path: string) => on(path, () => stat(path, { bigint: true }).catch(ifAbsent));

  async function* walk(folder: string, shallow: boolean, ancestors: string[]): AsyncIterable<StoredFile> {
    const names = ((await on(folder, () => readdir(folder).catch(ifAbsent))) ?? []).sort();
    for (let at = 0; at < names.length; at += STATS_AT_ONCE) {
      const paths = names.slice(at, at + STATS_AT_ONCE).map((name) => join(folder, name));
      for (const [path, stats] of await Promise.all(paths.map(async (path) => [path, await statOf(path)] as const))) {
        if (stats?.isFile()) yield fileOf(path, stats);
        const node = `${stats?.dev}:${stats?.ino}`;
        // A link to a folder above would otherwise be followed for ever.
        const descend = stats?.isDirectory() && !shallow && !ancestors.includes(node);
        if (descend) yield* walk(path, false, [...ancestors, node]);
      }
    }
  }

  return {
    async *list(folder, options) {
      const stats = await statOf(folder);
      if (stats?.isDirectory()) yield* walk(folder, options?.shallow ?? false, [`${stats.dev}:${stats.ino}`]);
    },
    async stat(path) {
      const stats = await statOf(path);
      return stats?.isFile() ? fileOf(path, stats) : undefined;
    },
    read: (file, start, end) => on(file.location, () => readRange(file, start, Math.min(end, file.size))),
    get: (path) => on(path, () => readFile(path).catch(ifAbsent)),
    async peekFolder(folder, prefix = "") {
      const names = await on(folder, async () => (await readdir(folder).catch(ifAbsent)) ?? []).catch(ifDenied);
      return names && { names: names.filter((name) => name.startsWith(prefix)), complete: true };
    },
    async peekFile(path, maxBytes) {
      const stats = await statOf(path).catch(ifDenied);
      if (!stats?.isFile()) return undefined;
      return on(path, () => buffer(createReadStream(path, { end: maxBytes - 1 }))).catch(ifDenied);
    },
    put: (path, body, options) => on(path, () => writeWhole(path, body, options?.ifAbsent ?? false)),
    delete: (path) => on(path, () => rm(path, { force: true })),
    deleteFolder: (path) => on(path, () => rm(path, { force: true, recursive: true })),
  };
}

function fileOf(location: string, { size, mtimeNs }: BigIntStats): StoredFile {
  return { location, size: Number(size), tag: `${size}-${mtimeNs}` };
}

function ifAbsent(error: unknown): undefined {
  if (ABSENT.has(codeOf(error) ?? "")) return undefined;
  throw error;
}

function ifDenied(error: unknown): undefined {
  if (error instanceof TransientError) throw error;
  return undefined;
}

async function confine(path: string, allowedFolders: string[]): Promise<void> {
  const real = await nearestRealPath(path);
  if (allowedFolders.some((folder) => real === folder || real.startsWith(`${folder}/`))) return;
  throw new LoadError(
    "PathOutsideVolumes",
    `${path} is outside the load's volumes. Mount a claim that holds it with pod.volumes, or use a bucket.`,
  );
}

async function nearestRealPath(path: string): Promise<string> {
  return (await realpath(path).catch(ifAbsent)) ?? nearestRealPath(dirname(path));
}

async function readRange(file: StoredFile, start: number, end: number): Promise<Buffer> {
  const handle = await open(file.location).catch(ifAbsent);
  if (!handle) throw sourceChanged(file, "gone");
  try {
    const bytes = Buffer.allocUnsafe(Math.max(0, end - start));
    for (let filled = 0; filled < bytes.length; ) {
      const { bytesRead } = await handle.read(bytes, filled, bytes.length - filled, start + filled);
      if (bytesRead === 0) throw sourceChanged(file, "changed");
      filled += bytesRead;
    }
    const now = fileOf(file.location, await handle.stat({ bigint: true }));
    if (now.size !== file.size || (file.tag ?? now.tag) !== now.tag) throw sourceChanged(file, "changed");
    return bytes;
  } finally {
    await handle.close();
  }
}

async function writeWhole(path: string, body: Buffer, onlyIfAbsent: boolean): Promise<boolean> {
  await mkdir(dirname(path), { recursive: true });
  const draft = join(dirname(path), `.${randomUUID()}.tmp`);
  try {
    await writeFile(draft, body, { flush: true });
    await (onlyIfAbsent ? link(draft, path) : rename(draft, path));
    return true;
  } catch (error) {
    if (onlyIfAbsent && codeOf(error) === "EEXIST") return false;
    throw error;
  } finally {
    await rm(draft, { force: true });
  }
}
