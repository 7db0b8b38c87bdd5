import type { S3Spec } from "../../crds/spec/s3.ts";
import type { Retry } from "../errors.ts";
import type { ReadSecret } from "../secrets.ts";
import { diskStorage } from "./disk.ts";
import { cloudOf } from "./location.ts";
import type { Storage } from "./storage.ts";
import type { CredentialVendor } from "./vended.ts";

export interface StorageAccess {
  s3?: S3Spec | undefined;
  readSecret: ReadSecret;
  allowedFolders?: string[] | undefined;
  retry: Retry;
  /** For a table from a catalog. */
  vended?: CredentialVendor | undefined;
}

/** Storage that serves each location from S3 or the disk. The AWS SDK loads only when S3 is first used. */
export function openStorage({ s3 = {}, readSecret, allowedFolders, retry }: StorageAccess): Storage {
  const disk = diskStorage(allowedFolders);
  let remote: Promise<Storage> | undefined;
  const of = async (location: string): Promise<Storage> => {
    if (!cloudOf(location)) return disk;
    remote ??= import("./s3.ts").then(({ s3Storage }) => s3Storage(s3, readSecret, retry));
    return remote;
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
    put: (location, body, options) => on(location, (storage) => storage.put(location, body, options)),
    deleteFolder: (folder) => on(folder, (storage) => storage.deleteFolder(folder)),
    delete: (location) => on(location, (storage) => storage.delete(location)),
  };
}
