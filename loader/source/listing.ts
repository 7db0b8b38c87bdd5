import picomatch from "picomatch";
import { LoadError } from "../errors.ts";
import type { Storage, StoredFile } from "../storage/storage.ts";
import { MAX_FILES } from "./limits.ts";
import { locationsOf } from "./writers/listed-files.ts";
import { ICEBERG_MARKER, icebergFolderOf } from "./writers/tables.ts";
import type { MatchedFiles, WriterContext } from "./writers/writer.ts";
import { applyWriters, isMarker } from "./writers/writers.ts";

const GLOB = /[*?[{]/;
const EXTENSION = /(\.([a-z][a-z0-9]*|\{[a-z0-9,.]+\}))+$/i;

export interface Listing {
  folder: string;
  files: StoredFile[];
  warnings: string[];
}

/** Lists the data files in a file, folder or glob, as the side files of whatever wrote them say. */
export async function listSource(storage: Storage, root: string, spec: WriterContext["spec"] = {}): Promise<Listing> {
  const matched = await matchFiles(storage, root);
  let locations: Set<string> | undefined;
  return applyWriters({ ...matched, storage, spec, locations: () => (locations ??= locationsOf(matched.files)) });
}

/** A path that exists is never treated as a glob. */
async function matchFiles(storage: Storage, root: string): Promise<MatchedFiles> {
  // A reader who may list only below the source is told "denied", and not "absent", about the folder's own name.
  const file = await storage.stat(root, { peek: true });
  if (file) return matchOneFile(file);

  const inFolder = await listMatching(storage, root, (path) => !isHidden(path));
  if (inFolder.files.length > 0) return inFolder;

  const parts = root.split("/");
  // A folder such as "exports [2026]" may come before the pattern, so the longest literal folder is tried first.
  for (let at = parts.length - 1; at > 0; at--) {
    if (!GLOB.test(parts[at] ?? "")) continue;
    const matches = globMatcher(parts.slice(at).join("/"));
    const wanted = (path: string) => matches(path) && !isHidden(path, parts);
    const folder = parts.slice(0, at).join("/") || "/";
    // A pattern such as *.csv most likely means files in this folder. Try that first: a recursive listing may be huge.
    const meansFiles = at === parts.length - 1 && EXTENSION.test(root) && !root.includes("**");
    for (const shallow of meansFiles ? [true, false] : [false]) {
      const found = await listMatching(storage, folder, wanted, shallow);
      if (found.files.length > 0) return found;
    }
  }
  // It may be a file that may not be read, and then the denial is the cause to report.
  const denied = await storage.stat(root);
  if (denied) return matchOneFile(denied);
  throw new LoadError("SourceNotFound", `There are no data files at ${root}. Check source.uri.`);
}

function matchOneFile(file: StoredFile): MatchedFiles {
  const { location } = file;
  const folder = location.slice(0, location.lastIndexOf("/"));
  return { folder, files: [file], markers: [location], listed: "file", covers: (other) => other === location };
}

/** Matches the files that the glob names, and everything in the folders it names. Extensions ignore letter case. */
function globMatcher(glob: string): (path: string) => boolean {
  // Brackets and braces are glob syntax, but parentheses are common in names.
  const pattern = glob.replace(/[()]/g, "\\$&");
  const anyCase = (letter: string) => `[${letter.toLowerCase()}${letter.toUpperCase()}]`;
  const anyCasePattern = pattern.replace(EXTENSION, (extension) => extension.replace(/[a-z]/gi, anyCase));
  return picomatch([anyCasePattern, `${anyCasePattern}/**`], { dot: true, nonegate: true });
}

async function listMatching(
  storage: Storage,
  folder: string,
  wanted: (path: string) => boolean,
  shallow = false,
): Promise<MatchedFiles> {
  const files: StoredFile[] = [];
  const markers: string[] = [];
  const below = folder === "/" ? folder : `${folder}/`;
  const covers = (location: string) => location.startsWith(below) && wanted(location.slice(below.length));
  for await (const file of storage.list(folder, { shallow })) {
    if (isMarker(file.location)) markers.push(file.location);
    if (covers(file.location) && files.push(file) > MAX_FILES) {
      throw new LoadError("TooManyFiles", `${folder} has over ${MAX_FILES} files. Narrow source.uri, or compact them.`);
    }
  }
  files.sort((a, b) => (a.location < b.location ? -1 : 1));
  return { folder, files, markers, listed: shallow ? "folder" : "tree", covers };
}

/** A table with both a Delta log and Iceberg's metadata, as UniForm writes, is Delta: its Iceberg side may lag. */
export async function tableFormatAt(storage: Storage, root: string): Promise<"delta" | "iceberg" | undefined> {
  // One file can be loaded by a reader who may not list anything.
  if (await storage.stat(root, { peek: true })) return icebergFolderOf(root) === undefined ? undefined : "iceberg";
  for await (const _ of storage.list(`${root}/_delta_log`, { shallow: true })) return "delta";
  const { names = [] } = (await storage.peekFolder(`${root}/metadata`)) ?? {};
  return names.some((name) => ICEBERG_MARKER.test(`/metadata/${name}`)) ? "iceberg" : undefined;
}

/**
 * True for marker files such as _SUCCESS, hidden files and Office lock files. A `_key=value` partition folder is not
 * hidden, and neither is a name that the user wrote out in the URI.
 */
function isHidden(path: string, explicitNames: string[] = []): boolean {
  return path.split("/").some((name) => {
    const hidden = name.startsWith(".") || (name.startsWith("_") && !name.includes("="));
    return (
      (hidden || /(\.crc|_\$folder\$)$|^~\$|^(Thumbs\.db|desktop\.ini)$/i.test(name)) && !explicitNames.includes(name)
    );
  });
}
