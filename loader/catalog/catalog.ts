import type { CatalogSpec } from "../../crds/spec/catalog.ts";
import type { ReadSecret } from "../secrets.ts";
import type { CredentialVendor, VendedCredentials } from "../storage/vended.ts";

// What every catalog gives. This file has only types, so that a load with `uri` loads nothing from this folder.

export interface CatalogContext {
  spec: CatalogSpec;
  /** The table's name as the manifest has it, and its parts. */
  name: string;
  parts: string[];
  /** False when the files are read with the manifest's own credentials. */
  asksForCredentials: boolean;
  /** Whether the manifest or the environment names an S3 server. */
  hasS3Endpoint: boolean;
  /** A pod's variables are the installer's, and must not go to an address that a load's author chooses. */
  inPod: boolean;
  readSecret: ReadSecret;
  signal: AbortSignal;
  requestTimeoutMs: number;
}

/** The commits of a Delta table that its catalog manages. */
export interface RatifiedCommits {
  /** Undefined when the catalog has seen no commit yet. */
  latest: number | undefined;
  /** Those that may not be published yet. Each is a file in `_delta_log/_staged_commits`. */
  staged: { version: number; name: string; size: number }[];
}

/** Where a table is, at one moment. */
export interface ResolvedTable {
  /** Changes when the table is dropped and made again. */
  id: string;
  format: "delta" | "iceberg";
  folder: string;
  /** What the format pins: a Delta table's folder, or an Iceberg table's current metadata file. */
  root: string;
  ratified?: RatifiedCommits | undefined;
}

/** What a run stores of its table. */
export type PinnedTable = Pick<ResolvedTable, "id" | "folder">;

/** Credentials for the locations that begin with `prefix`. */
export interface Grant {
  prefix: string;
  credentials: VendedCredentials;
  /** For Azure, the only account that they are for. */
  account?: string | undefined;
}

export interface CatalogEntry extends Omit<ResolvedTable, "ratified"> {
  /** The credentials of the table with this id, and of no other by its name. */
  grants?(): Promise<Grant[]>;
  commits?: (() => Promise<RatifiedCommits>) | undefined;
}

/**
 * Looks the table up, without retrying. Throws SourceNotFound if there is none, and another LoadError if its files alone
 * would not give the rows that the catalog's own users see.
 */
export type LookUp = () => Promise<CatalogEntry>;

/** A table that a manifest names. Nothing is contacted until it is used. */
export interface NamedTable extends CredentialVendor {
  /** Asks the catalog the first time, and gives the same answer from then on. */
  resolve(): Promise<ResolvedTable>;
  /** The table that this process resolved the name to, or else that its run pinned. */
  pinned(): Promise<PinnedTable>;
  /** Asks the catalog again, and throws SourceChanged unless the name still has the table that the run pinned. */
  requireSame(): Promise<void>;
}
