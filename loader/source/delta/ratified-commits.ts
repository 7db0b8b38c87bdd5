import type { RatifiedCommits } from "../../catalog/catalog.ts";
import { LoadError } from "../../errors.ts";
import type { Storage } from "../../storage/storage.ts";
import type { DeltaLogListing } from "./log-segment.ts";

/**
 * The log of a catalog-managed table: the catalog's commits take the place of published ones, and nothing counts beyond its
 * latest version. The log must have been listed after the catalog was asked, or a commit could be in neither.
 */
export async function withRatified(
  storage: Storage,
  log: DeltaLogListing,
  { latest = log.latest, staged }: RatifiedCommits,
): Promise<DeltaLogListing> {
  const commits = new Map(log.commits);
  for (const { version, name, size } of staged.filter(({ version }) => version <= latest)) {
    const location = `${log.root}/_delta_log/_staged_commits/${name}`;
    const file = await storage.stat(location);
    // A staged file may be cleaned up once it is published.
    if (!file && commits.has(version)) continue;
    if (file?.size !== size)
      throw new LoadError(
        "SourceUnreadable",
        `The catalog gives ${location} as commit ${version}, and it ${file ? `has ${file.size} bytes in place of ${size}` : "is not there"}. Restore it.`,
      );
    commits.set(version, file);
  }
  return { ...log, commits, latest, managed: { published: log.latest } };
}
