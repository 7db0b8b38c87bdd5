import { LoadError } from "../../errors.ts";
import { formatCount } from "../../format-numbers.ts";
import { locationInTable, parentOf } from "../../storage/location.ts";
import type { StoredFile } from "../../storage/storage.ts";
import { abovePartitions } from "../partition-folders.ts";
import { dynamoChanges, dynamoExport, rdsExport, s3Inventory } from "./aws-exports.ts";
import { databricks, hadoopJob } from "./committers.ts";
import { refuseMissing } from "./listed-files.ts";
import { UNFINISHED, withoutLooseFiles } from "./loose-files.ts";
import { manifests } from "./manifests.ts";
import { lookAtParents } from "./parents.ts";
import { mapInBatches } from "./side-file.ts";
import { sparkSink } from "./spark-sink.ts";
import { TABLES } from "./tables.ts";
import type { Output, Selection, Writer, WriterContext } from "./writer.ts";

/** Of two writers that own one file, the earlier decides. */
const WRITERS: Writer[] = [
  ...TABLES,
  dynamoChanges,
  dynamoExport,
  s3Inventory,
  rdsExport,
  sparkSink,
  databricks,
  manifests,
  hadoopJob,
];
const MARKERS = [...WRITERS.map(({ marker }) => marker), UNFINISHED];
const WARNINGS_SHOWN = 5;

/** An output, with the source's files that belong to it. */
interface Claim {
  root: string;
  output: Output;
  rank: number;
  dataFiles: StoredFile[];
  hasSideFiles: boolean;
}

export function isMarker(location: string): boolean {
  return MARKERS.some((marker) => marker.test(location));
}

/** Narrows the matched files to those that hold current rows. With `source.format`, it only leaves out side files. */
export async function applyWriters(context: WriterContext): Promise<Selection & { folder: string }> {
  const parents = await lookAtParents(context.storage, context);
  const loose = withoutLooseFiles(context);
  const claims = await recognise([...new Set([...context.markers, ...parents.paths])], context);
  const unclaimed = assignFiles(loose.files, claims);
  const owners = claims.filter(({ dataFiles }) => dataFiles.length > 0);
  const withSideFiles = claims.filter(({ hasSideFiles }) => hasSideFiles);
  if (unclaimed.length === 0 && owners.length === 0 && withSideFiles.length > 0) return follow(withSideFiles, context);

  const selections = await mapInBatches(owners, (claim) =>
    context.spec.format ? plainFiles(claim) : claim.output.select(claim.dataFiles),
  );
  const notFollowed = withSideFiles
    .filter(({ output, dataFiles }) => output.follow && dataFiles.length === 0)
    .map(
      ({ root, output }) =>
        `${root} ${output.description}, whose files are not loaded. To load them, make it source.uri.`,
    );
  const files = selections.length > 0 ? sorted([unclaimed, ...selections.map((each) => each.files)].flat()) : unclaimed;
  const warnings = [...selections.flatMap((each) => each.warnings), ...notFollowed];
  const all = [...shortened(warnings), ...loose.warnings, ...parents.warnings];
  if (files.length === 0) throw noDataFiles(context, all.join(" ") || "It has only side files.");
  return { folder: context.folder, files, warnings: all };
}

/** Gives the outputs in the order of WRITERS, and for each writer the innermost first. */
async function recognise(paths: string[], context: WriterContext): Promise<Claim[]> {
  const candidates = WRITERS.flatMap((writer) => {
    const byRoot = new Map<string, string[]>();
    for (const path of paths) {
      const at = path.search(writer.marker);
      if (at < 0) continue;
      const root = path.slice(0, at);
      if (!byRoot.get(root)?.push(path)) byRoot.set(root, [path]);
    }
    return [...byRoot].sort(([a], [b]) => b.length - a.length).map(([root, markers]) => ({ writer, root, markers }));
  });
  const outputs = await mapInBatches(candidates, ({ writer, root, markers }) =>
    writer.recognise(root, markers, context),
  );
  return candidates.flatMap(({ root }, rank) => {
    const output = outputs[rank];
    return output ? [{ root, output, rank, dataFiles: [], hasSideFiles: false }] : [];
  });
}

/** Notes each file in the claim that it belongs to, and gives those that belong to none. */
function assignFiles(files: StoredFile[], claims: Claim[]): StoredFile[] {
  if (claims.length === 0) return files;
  const byRoot = new Map<string, Claim[]>();
  for (const claim of claims) byRoot.set(claim.root, [...(byRoot.get(claim.root) ?? []), claim]);
  return files.filter((file) => {
    const above: Claim[] = [];
    for (let folder = parentOf(file.location); folder; folder = parentOf(folder))
      above.push(...(byRoot.get(folder) ?? []));
    above.sort((a, b) => a.rank - b.rank);
    const pathIn = ({ root }: Claim) => file.location.slice(root.length + 1);
    const side = above.find((claim) => claim.output.isSideFile(pathIn(claim)));
    const owner = side ? undefined : above.find((claim) => claim.output.owns(pathIn(claim)));
    if (side) side.hasSideFiles = true;
    owner?.dataFiles.push(file);
    return !side && !owner;
  });
}

function plainFiles({ root, output: { description, risk }, dataFiles }: Claim): Selection {
  const warning = `${root} ${description}, but source.format is set, so its plain files are loaded. They ${risk}.`;
  return { files: dataFiles, warnings: risk ? [warning] : [] };
}

/** For a source of side files alone, such as one manifest: the files that they list, wherever those are. */
async function follow(claims: Claim[], context: WriterContext): Promise<Selection & { folder: string }> {
  const lists = await mapInBatches(claims, async ({ root, output }) => {
    if (output.follow) return output.follow();
    // A table refuses here, with its own way out.
    if (!context.spec.format) await output.select([]);
    throw noDataFiles(context, `It has only side files of ${root}, which ${output.description}.`);
  });
  const locations = [...new Set(lists.flat())];
  if (locations.length === 0) throw noDataFiles(context, "Its manifest lists none.");
  const foreign = locations.find((each) => !locationInTable(each, context.folder));
  if (foreign) {
    const problem = `A manifest in ${context.folder} lists ${foreign}, which cannot be reached from there.`;
    throw new LoadError("InvalidSource", `${problem} Point source.uri at the data files.`);
  }
  const found = await mapInBatches(locations, (location) => context.storage.stat(location));
  refuseMissing(
    `A manifest in ${context.folder}`,
    locations.filter((_, at) => !found[at]),
  );
  const files = sorted(found.filter((file) => file !== undefined));
  const folder = abovePartitions(commonFolder(files));
  const lost = claims.find(({ root }, at) => {
    const partition = root.slice(Math.max(context.folder.length, abovePartitions(root).length));
    return lists[at]?.some((location) => !location.includes(`${partition}/`));
  });
  const warning = `The key=value folders of ${lost?.root} give no columns, since the files that it lists are not in such folders.`;
  return { folder, files, warnings: lost ? [warning] : [] };
}

function commonFolder(files: StoredFile[]): string {
  let folder = parentOf(files[0]?.location ?? "");
  while (folder && !files.at(-1)?.location.startsWith(`${folder}/`)) folder = parentOf(folder);
  return folder ?? "";
}

function sorted(files: StoredFile[]): StoredFile[] {
  return files.sort((a, b) => (a.location < b.location ? -1 : 1));
}

/** A table may have thousands of partitions, each with the same warning. */
function shortened(warnings: string[]): string[] {
  if (warnings.length <= WARNINGS_SHOWN + 1) return warnings;
  const rest = `There are ${formatCount(warnings.length - WARNINGS_SHOWN)} more such warnings, about other folders.`;
  return [...warnings.slice(0, WARNINGS_SHOWN), rest];
}

function noDataFiles({ folder, files, listed }: WriterContext, why: string): LoadError {
  const place = listed === "file" ? files[0]?.location : folder;
  return new LoadError("SourceNotFound", `There are no data files at ${place}. ${why} Check source.uri.`);
}
