import { asksForCredentials, type TableSource } from "../../crds/spec/source.ts";
import type { NamedTable } from "../catalog/catalog.ts";
import type { TableAccess } from "../catalog/named-table.ts";
import type { SourceRoot } from "../source/source.ts";
import { countingSteps } from "../storage/counting.ts";
import { openStorage } from "../storage/open.ts";
import type { Storage } from "../storage/storage.ts";
import type { CredentialVendor } from "../storage/vended.ts";

/** Opens a source that is a table's name. The catalog's code loads only when that is first used. */
export function openNamedTable(
  source: TableSource,
  access: TableAccess & { allowedFolders: string[] | undefined },
): { storage: Storage; root: SourceRoot } {
  const { inPod, readSecret, allowedFolders, retrier } = access;
  let opening: Promise<NamedTable> | undefined;
  let opened: NamedTable | undefined;
  const table = async () => {
    opening ??= import("../catalog/named-table.ts").then(({ openTable }) => openTable(source, access));
    opened = await opening;
    return opened;
  };
  const vendor: CredentialVendor = {
    credentialsFor: async (location) => (await table()).credentialsFor(location),
    refused: (credentials) => opened?.refused(credentials),
  };
  const { s3, azure, gcs } = source;
  const storage = openStorage({
    s3,
    azure,
    gcs,
    inPod,
    readSecret,
    allowedFolders,
    retry: retrier.retry,
    root: async () => (await (await table()).pinned()).folder,
    vended: asksForCredentials(source) ? vendor : undefined,
  });
  return { storage: countingSteps(storage, retrier.stepped), root: table };
}
