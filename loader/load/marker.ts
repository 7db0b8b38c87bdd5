import { setTimeout as sleep } from "node:timers/promises";
import { bucketLocation } from "../storage/location.ts";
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
  // A catalog's credentials are only for its table, whose name is not resolved until the wait is over.
  const byPath = { ...spec.source, uri: waitFor, table: undefined, catalog: undefined };
  const [storage, root] =
    typeof source.root === "string" ? [source.storage, source.root] : [source.lookups.open(byPath).storage, waitFor];
  // The source may not exist yet, so only its name can say whether it is a folder, a file or a glob.
  const beside = `${root.replace(/\/[^/]*[*?[{].*$|\/[^/]*$/s, "")}/${waitFor}`;
  const isGlob = /[*?]/.test(root);
  const usual = waitFor.startsWith("/")
    ? waitFor
    : (bucketLocation(waitFor) ?? (isGlob ? beside : `${root}/${waitFor}`));
  for (let delay = POLL_MS.first; ; delay = Math.min(1.5 * delay, POLL_MS.longest)) {
    const marker = usual.startsWith(`${root}/`) && (await storage.stat(root)) ? beside : usual;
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
