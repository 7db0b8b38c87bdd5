import { plural } from "../../format-numbers.ts";
import { baseName, bucketLocation } from "../../storage/location.ts";
import type { StoredFile } from "../../storage/storage.ts";
import { isPartitionFolder } from "../partition-folders.ts";
import { incomplete, type MatchedFiles, type Selection } from "./writer.ts";

/** A URI from a side file, spelled as a location is. */
export function listedLocation(uri: string): string {
  return bucketLocation(uri) ?? uri.replace(/^file:(\/\/[^/]*)?/, "");
}

/**
 * Where a listed file is below `root`. Side files hold absolute paths, which go on naming the old place after a folder is
 * copied or mounted. So this takes the longest end of the path that exists, and else the shortest that keeps its partition.
 */
export function locateBelow(root: string, listed: string, existing: Set<string>): string {
  if (listed.startsWith(`${root}/`)) return listed;
  const names = listed.split("/");
  let candidate = "";
  for (let cut = 0; cut < names.length; cut++) {
    const above = names[cut - 1] ?? "";
    if (isPartitionFolder(above) && !root.includes(`/${above}/`) && above !== baseName(root)) continue;
    candidate = `${root}/${names.slice(cut).join("/")}`;
    if (existing.has(candidate)) break;
  }
  return candidate;
}

export function locationsOf(files: StoredFile[]): Set<string> {
  return new Set(files.map(({ location }) => location));
}

/** Keeps the files that pass, and warns of the others. `why` follows "which", as in "the job never committed". */
export function keepFiles(files: StoredFile[], passes: (location: string) => boolean, why: string): Selection {
  const left = files.filter(({ location }) => !passes(location));
  return {
    files: files.filter(({ location }) => passes(location)),
    warnings: left[0] ? [`Left out ${plural(left.length, "file")} which ${why}, such as ${left[0].location}.`] : [],
  };
}

/** The listed files that `source.uri` would match, and that are not there. */
export function missingFiles(listed: Set<string>, existing: Set<string>, { covers }: MatchedFiles): string[] {
  return [...listed].filter((location) => !existing.has(location) && covers(location));
}

export function refuseMissing(lister: string, missing: string[]): void {
  if (missing.length === 0) return;
  throw incomplete(
    `${lister} lists ${plural(missing.length, "file")} that cannot be found, such as ${missing[0]}`,
    "Finish the copy, or export again",
  );
}
