import type { CloudSpecs } from "../../crds/spec/clouds.ts";
import type { Retry } from "../errors.ts";
import type { ReadSecret } from "../secrets.ts";
import type { CredentialVendor } from "./vended.ts";

export interface RequestLimits {
  /** For a whole request, its reply's body included. */
  timeoutMs: number;
  /** Entries in one page of a listing. */
  pageSize: number;
}

/** All that opening a storage takes. */
export interface StorageAccess extends CloudSpecs {
  /** The location that this storage is for. An abfss:// one names the only Azure account that it may use. */
  root?: string | (() => Promise<string>) | undefined;
  readSecret: ReadSecret;
  allowedFolders?: string[] | undefined;
  /** A pod's own credentials are the installer's, and go to no endpoint that a load's author chooses. */
  inPod?: boolean | undefined;
  retry: Retry;
  /** For a table from a catalog, unless the manifest gives credentials of its own. */
  vended?: CredentialVendor | undefined;
  limits?: Partial<RequestLimits>;
}

export type CloudAccess = StorageAccess & { root?: string | undefined; limits: RequestLimits };
