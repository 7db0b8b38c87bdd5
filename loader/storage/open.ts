import type { CloudAccess, RequestLimits, StorageAccess } from "./access.ts";
import { type BucketClient, bucketStorage } from "./bucket.ts";
import { diskStorage } from "./disk.ts";
import { type Cloud, cloudOf } from "./location.ts";
import type { Storage } from "./storage.ts";

const LIMITS: RequestLimits = { timeoutMs: 120_000, pageSize: 1000 };

const CLIENTS: Record<Cloud, (access: CloudAccess) => Promise<BucketClient>> = {
  s3: async (access) => (await import("./s3.ts")).s3Buckets(access),
  azure: async (access) => (await import("./azure/azure.ts")).azureClient(access),
  gcs: async (access) => (await import("./gcs/gcs.ts")).gcsClient(access),
};

/** Storage that serves each location from its cloud or the disk. An SDK loads only when its cloud is first used. */
export function openStorage(access: StorageAccess): Storage {
  const { allowedFolders, retry } = access;
  const disk = diskStorage(allowedFolders);
  const buckets: Partial<Record<Cloud, Promise<Storage>>> = {};
  const of = async (location: string): Promise<Storage> => {
    const cloud = cloudOf(location);
    if (!cloud) return disk;
    const limits = { ...LIMITS, ...access.limits };
    const root = typeof access.root === "function" ? await access.root() : access.root;
    buckets[cloud] ??= CLIENTS[cloud]({ ...access, root, limits }).then((client) => bucketStorage(client, retry));
    return buckets[cloud];
  };
  const on = <T>(location: string, call: (storage: Storage) => Promise<T>) =>
    retry(async () => call(await of(location)));

  return {
    async *list(folder, options) {
      yield* (await of(folder)).list(folder, options);
    },
    stat: (location, options) => on(location, (storage) => storage.stat(location, options)),
    read: (file, start, end) => on(file.location, (storage) => storage.read(file, start, end)),
    get: (location) => on(location, (storage) => storage.get(location)),
    peekFolder: (folder, prefix) => on(folder, (storage) => storage.peekFolder(folder, prefix)),
    peekFile: (location, maxBytes) => on(location, (storage) => storage.peekFile(location, maxBytes)),
    put(location, body, options) {
      let tries = 0;
      return on(location, async (storage) => {
        tries++;
        if (await storage.put(location, body, options)) return true;
        // The file may be that of an earlier try, whose reply was lost.
        return tries > 1 && (await storage.get(location))?.equals(body) === true;
      });
    },
    deleteFolder: (folder) => on(folder, (storage) => storage.deleteFolder(folder)),
    delete: (location) => on(location, (storage) => storage.delete(location)),
    inFull: (location) => on(location, async (storage) => storage.inFull?.(location) ?? location),
  };
}
