import { z } from "zod";

// A location is `s3://bucket/key`, `gs://bucket/key`, `az://container/key`,
// `abfss://container@account.dfs.core.windows.net/key` or an absolute path. It is never percent-encoded and never ends in a
// slash.

/** One version of a file. */
export const storedFile = z.object({
  location: z.string(),
  size: z.number(),
  /** Changes whenever the content does: an ETag, a generation, or size and time on a disk. Absent when only the size is known. */
  tag: z.string().optional(),
  /** In a listing from a server that gives no ETag. */
  modified: z.number().optional(),
  /** In a listing: it is in a storage class that can be read only after a restore. */
  archived: z.boolean().optional(),
});
export type StoredFile = z.output<typeof storedFile>;

export interface FolderNames {
  names: string[];
  /** False when the folder has more. */
  complete: boolean;
}

/** Files in a cloud or on a disk. Calls throw a TransientError when a retry may help, and a LoadError otherwise. */
export interface Storage {
  /** The files below a folder, in no promised order. A folder that is not there has none. */
  list(folder: string, options?: { shallow?: boolean }): AsyncIterable<StoredFile>;
  /** Undefined for a folder, or for nothing. With `peek`, also when denied, as S3 may do for a key that is absent. */
  stat(location: string, options?: { peek?: boolean }): Promise<StoredFile | undefined>;
  /** The bytes from `start` up to `end` or the file's end. Throws SourceChanged if it is gone or no longer this version. */
  read(file: StoredFile, start: number, end: number): Promise<Buffer>;
  /** A whole small file, or undefined. */
  get(location: string): Promise<Buffer | undefined>;
  /**
   * The names of the files and folders directly in a folder that begin with `prefix`, as many as one request gives.
   * Undefined when access is denied, since it is used to look outside the source.
   */
  peekFolder(folder: string, prefix?: string): Promise<FolderNames | undefined>;
  /** A file's first bytes. Undefined when it is absent, or access is denied. */
  peekFile(location: string, maxBytes: number): Promise<Buffer | undefined>;
  /**
   * Writes all or nothing. Gives false, and writes nothing, when `ifAbsent` finds a file there. After a retry, a file with
   * these very bytes counts as this call's, so rivals must write different ones.
   */
  put(location: string, body: Buffer, options?: { ifAbsent?: boolean }): Promise<boolean>;
  /** Succeeds when the file is already gone. */
  delete(location: string): Promise<void>;
  deleteFolder(folder: string): Promise<void>;
  /** The spelling that tells a location from all others: az:// as abfss://. */
  inFull?(location: string): Promise<string>;
}
