import { unescape as decodePercents } from "node:querystring";
import { LoadError } from "../../errors.ts";
import { locationInTable } from "../../storage/location.ts";

/** Resolves a path from the log. It is a URI, percent-encoded once, and either absolute or relative to `folder`. */
export function resolveLogPath(folder: string, path: string): string {
  const decoded = decodePercents(path);
  if (!/^[a-z][a-z0-9+.-]*:\//i.test(path) && !decoded.startsWith("/")) return `${folder}/${decoded}`;
  const location = locationInTable(decoded, folder);
  if (location) return location;
  throw new LoadError(
    "UnsupportedDeltaFeature",
    `The table at ${folder} refers to ${path}, which is outside the storage that it is in.`,
  );
}
