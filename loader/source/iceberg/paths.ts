import { cloudOf, locationInTable, parentOf } from "../../storage/location.ts";
import type { Storage } from "../../storage/storage.ts";
import { unsupportedIcebergError } from "./errors.ts";
import type { Snapshot, TableMetadata } from "./metadata.ts";

/** Where a table's files are now. Its metadata names them by where they were written. */
export interface TablePaths {
  folder: string;
  /** Undefined for a path that cannot be reached from the table. */
  find(path: string): string | undefined;
  /** The same, but it throws. */
  require(path: string): string;
}

/**
 * In a table that was copied, what lay below its old folder is read from below the new one. A table in a catalog is where its
 * metadata says, since that is what the catalog's other users read.
 */
export async function pathsOf(
  storage: Storage,
  metadata: TableMetadata,
  snapshot: Snapshot | undefined,
  isInCatalog = false,
): Promise<TablePaths> {
  const oldFolder = spelled(metadata.location);
  const copy = isInCatalog ? undefined : await folderOfCopy(storage, metadata.file, oldFolder, snapshot);
  const folder = copy ?? locationInTable(oldFolder, metadata.file) ?? metadata.file;
  const find = (path: string) => {
    const below = copy === undefined ? undefined : pathBelow(oldFolder, spelled(path));
    return locationInTable(below === undefined ? path : copy + below, metadata.file);
  };
  return {
    folder,
    find,
    require(path) {
      const location = find(path);
      if (location) return location;
      const what = `refers to ${path.slice(0, 500)}, outside the storage that it is in`;
      throw unsupportedIcebergError(folder, what, "Have a writer move that file into the table's folder");
    },
  };
}

/** A table was copied if its snapshot lies beside its metadata file, and says that it is elsewhere. */
async function folderOfCopy(storage: Storage, file: string, oldFolder: string, snapshot: Snapshot | undefined) {
  const written = snapshot?.["manifest-list"] ?? snapshot?.manifests?.[0];
  const below = written === undefined ? undefined : pathBelow(oldFolder, spelled(written));
  if (below === undefined) return undefined;
  const [here = "", inside] = [parentOf(file), below.slice(0, below.lastIndexOf("/"))];
  const folder = here.slice(0, here.length - inside.length);
  const isElsewhere = here.endsWith(inside) && folder !== oldFolder && cloudOf(folder) === cloudOf(file);
  return isElsewhere && (await storage.stat(folder + below, { peek: true })) ? folder : undefined;
}

/** One spelling for one place, so that s3a://b and s3://b, or file:/a and /a, compare equal. */
function spelled(path: string): string {
  return locationInTable(path, "/") ?? path;
}

/** With its first slash. */
function pathBelow(folder: string, path: string): string | undefined {
  return path.startsWith(`${folder}/`) ? path.slice(folder.length) : undefined;
}
