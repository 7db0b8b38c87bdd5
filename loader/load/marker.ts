import { setTimeout as sleep } from "node:timers/promises";
import { storageUri } from "../../crds/spec/scalars.ts";
import { LoadError } from "../errors.ts";
import { bucketLocation, cloudOf, locationOf } from "../storage/location.ts";
import type { Storage } from "../storage/storage.ts";
import type { LoadContext } from "./load-context.ts";

const POLL_MS = { first: 500, longest: 10_000 };

/** Waits, for as long as it takes, until `source.waitFor` exists. */
export async function awaitMarker({
  spec,
  source,
  retrier,
}: Pick<LoadContext, "spec" | "source" | "retrier">): Promise<void> {
  const { waitFor } = spec.source;
  if (waitFor === undefined) return;
  const full = fullLocationOf(waitFor);
  const root = typeof source.root === "string" ? source.root : undefined;
  // A catalog's credentials are only for its table, and an Azure source's storage only for its account.
  const byPath = { ...spec.source, uri: full, table: undefined, catalog: undefined };
  const isApart = full !== undefined && (root === undefined || cloudOf(root) !== cloudOf(full));
  const { storage } = isApart ? source.lookups.open(byPath) : source;
  for (let delay = POLL_MS.first; ; delay = Math.min(1.5 * delay, POLL_MS.longest)) {
    const marker = full ?? `${await folderOf(storage, root ?? "")}/${waitFor}`;
    if (await storage.stat(marker)) break;
    retrier.cause = {
      reason: "WaitingForMarker",
      message: `${marker} does not exist yet (source.waitFor).`,
      expected: true,
    };
    await sleep(delay, undefined, { signal: retrier.signal });
  }
  retrier.cause = undefined;
}

/** Undefined for a path in the source's folder. An address that can never hold a marker is refused, and not quoted. */
function fullLocationOf(waitFor: string): string | undefined {
  if (waitFor.startsWith("/")) return waitFor;
  if (!/^[a-z][a-z0-9+.-]*:\/\//i.test(waitFor)) return undefined;
  const [problem] = storageUri.safeParse(waitFor).error?.issues ?? [];
  if (problem) throw new LoadError("InvalidSource", `source.waitFor ${problem.message}.`);
  return bucketLocation(waitFor) ?? locationOf(waitFor, "/");
}

/** The source may not exist yet, so until it does, only its name can say whether it is a folder, a file or a glob. */
async function folderOf(storage: Storage, root: string): Promise<string> {
  const isFolder = !/[*?]/.test(root) && !(await storage.stat(root));
  return isFolder ? root : root.replace(/\/[^/]*[*?[{].*$|\/[^/]*$/s, "");
}
