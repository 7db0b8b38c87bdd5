import { mapAtMost } from "../../concurrency.ts";
import { LoadError } from "../../errors.ts";
import { baseName } from "../../storage/location.ts";
import type { Storage } from "../../storage/storage.ts";
import { ICEBERG_METADATA_NAME } from "../writers/tables.ts";
import { readMetadata, type TableMetadata } from "./metadata.ts";

// A table with no catalog commits by renaming a file to v<N>.metadata.json, so the highest is current. A catalog commits by
// pointing at a file <N>-<uuid>.metadata.json that is already there, so the folder also holds commits that failed.

const HINT = "version-hint.text";
/** How many files are read besides the newest, to rule out that one of them is the current one. */
const MAX_RIVALS = 20;
const FILES_AT_ONCE = 4;

interface Candidate {
  location: string;
  name: string;
  number: number;
  byCatalog: boolean;
}

export interface CurrentMetadata {
  metadata: TableMetadata;
  warnings: string[];
}

/** `root` is one metadata file, or a table's folder. */
export async function findCurrentMetadata(storage: Storage, root: string): Promise<CurrentMetadata> {
  if (/\.metadata\.json(\.gz)?$/.test(root) || (await storage.stat(root, { peek: true })))
    return { metadata: await readMetadata(storage, root), warnings: [] };
  const { candidates, hint } = await listCandidates(storage, root);
  const hinted = candidates.filter(({ name, number }) =>
    /^\d+$/.test(hint ?? "") ? number === Number(hint) : [name, name.replace(/\..*/, "")].includes(hint ?? ""),
  );
  const hintedNumber = Number(/^v?(\d+)/.exec(hint ?? "")?.[1] ?? -1);
  if (candidates.every(({ number }) => number < hintedNumber))
    throw unknownVersionError(root, `its ${HINT} names version ${hintedNumber}, whose file is missing`);

  const [newest, metadata] = await findNewest(storage, root, candidates, hinted);
  await ruleOutRivals(storage, root, metadata, candidates);
  const isCertain = !newest.byCatalog || (hinted.length === 1 && hinted[0] === newest);
  const warning = `Only the table's catalog knows its current version. ${newest.name} is the newest metadata file and is loaded, but it could be of a commit that failed. To be sure, ${NAME_IT}.`;
  return { metadata, warnings: isCertain ? [] : [warning] };
}

const NAME_IT = "name the table with source.table and source.catalog, or point source.uri at its current metadata file";

function unknownVersionError(root: string, why: string): LoadError {
  return new LoadError(
    "CurrentVersionUnknown",
    `The current version of the Iceberg table at ${root} cannot be known without its catalog: ${why}. To load it, ${NAME_IT}.`,
  );
}

/** Highest number first. The hint may be stale, so the folder is always listed. */
async function listCandidates(storage: Storage, root: string) {
  const candidates: Candidate[] = [];
  let hint: string | undefined;
  for await (const { location } of storage.list(`${root}/metadata`, { shallow: true })) {
    const name = baseName(location);
    if (name === HINT) hint = (await storage.get(location))?.toString().trim();
    if (!ICEBERG_METADATA_NAME.test(name)) continue;
    candidates.push({ location, name, number: Number(/\d+/.exec(name)), byCatalog: !name.startsWith("v") });
  }
  if (candidates.length === 0) {
    throw new LoadError(
      "SourceNotFound",
      `There is no Iceberg table at ${root}: it has no metadata/*.metadata.json. Point source.uri at the table's folder, or at one of its metadata files.`,
    );
  }
  return { candidates: candidates.sort((a, b) => b.number - a.number || (a.name < b.name ? -1 : 1)), hint };
}

/** Of the files with the highest number of their kind, the one that no other follows. */
async function findNewest(storage: Storage, root: string, candidates: Candidate[], hinted: Candidate[]) {
  const highest = [false, true].flatMap((kind) => {
    const ofKind = candidates.filter(({ byCatalog }) => byCatalog === kind);
    const tied = ofKind.filter(({ number }) => number === ofKind[0]?.number);
    return hinted.length === 1 && tied.some((each) => each === hinted[0]) ? hinted : tied;
  });
  const tooMany = () =>
    unknownVersionError(root, `${highest[0]?.name} and ${highest[1]?.name} could each be the newest metadata file`);
  if (highest.length > MAX_RIVALS) throw tooMany();
  const read = await mapAtMost(
    FILES_AT_ONCE,
    highest,
    async (each) => [each, await readMetadata(storage, each.location)] as const,
  );
  const followed = new Set(read.flatMap(([, { earlierFiles }]) => earlierFiles.map(baseName)));
  const [newest, ...others] = read.filter(([{ name }]) => !followed.has(name));
  if (!newest || others.length > 0) throw tooMany();
  return newest;
}

/**
 * A table that was dropped or renamed may have left higher numbers than the one in its place has reached. That shows
 * as a number that is used twice, or as a gap in the numbers.
 */
async function ruleOutRivals(storage: Storage, root: string, newest: TableMetadata, all: Candidate[]): Promise<void> {
  const own = new Set([newest.file, ...newest.earlierFiles].map(baseName));
  const rivals = all.filter(
    ({ name, number }, at) => !own.has(name) && (all[at - 1]?.number !== number + 1 || all[at + 1]?.number === number),
  );
  const top = all.find(({ location }) => location === newest.file)?.number;
  await mapAtMost(FILES_AT_ONCE, rivals.slice(0, MAX_RIVALS), async ({ location, name, number }) => {
    const rival = await readMetadata(storage, location).catch(ifUnusable);
    if (rival?.uuid && newest.uuid && rival.uuid !== newest.uuid)
      throw unknownVersionError(root, `${name} and ${baseName(newest.file)} are of different tables`);
    if (rival && rival.updatedMs > newest.updatedMs && number !== top)
      throw unknownVersionError(root, `${name} was written after ${baseName(newest.file)}, whose number is higher`);
  });
}

/** A commit that failed may have left half a file, or have removed it since. */
function ifUnusable(error: unknown): undefined {
  if (error instanceof LoadError && ["SourceUnreadable", "SourceNotFound"].includes(error.reason)) return undefined;
  throw error;
}
