import { API_VERSION } from "../../crds/names.ts";
import { partsOf } from "../../crds/spec/catalog.ts";
import { openLoad } from "../platform/context.ts";
import { MIB } from "../source/limits.ts";
import { withSuggestedSettings } from "../source/source.ts";
import { icebergFolderOf } from "../source/writers/tables.ts";
import { Guess } from "./init/guess.ts";
import { manifestText } from "./init/manifest-text.ts";
import { propose } from "./init/proposal.ts";
import type { SampleLimit } from "./init/read-sample.ts";
import { surveyorOf } from "./init/survey.ts";
import { type InputFlags, namedLoad, readInputs, STANDARD_INPUT } from "./inputs.ts";
import { print } from "./terminal.ts";
import { UsageError } from "./usage-error.ts";

const DEFAULT_URL = "http://localhost:9200";
const DEFAULT_SAMPLE: SampleLimit = { rows: 100_000, bytes: 64 * MIB };

export interface InitFlags extends InputFlags {
  sample?: number;
}

export async function initCommand(source: string, flags: InitFlags): Promise<number> {
  await print(await proposedManifest(source, flags));
  return 0;
}

export async function proposedManifest(uri: string, flags: InitFlags): Promise<string> {
  if (uri === STANDARD_INPUT)
    throw new UsageError("A manifest cannot name standard input. Save it to a file, and give init that file.");
  const name = flags.catalog ? (partsOf(uri).at(-1) ?? "") : nameOf(uri);
  const { url = [DEFAULT_URL], index = indexNameOf(name), sample } = flags;
  const { loads, environment } = await readInputs(uri, { ...flags, url, index });
  const [{ given, load }] = loads as [(typeof loads)[number]];
  const context = openLoad(namedLoad(load), environment, new AbortController().signal);
  const all = Number.POSITIVE_INFINITY;
  const limit = sample === undefined ? DEFAULT_SAMPLE : { rows: sample || all, bytes: all };
  const read = await withSuggestedSettings(context.source.storage, load.spec.source, context.source.root);
  const survey = surveyorOf(context, limit, name);
  const { csv, transform, document, target, notes, whole } = await propose({ ...load.spec, source: read }, survey);

  const { incremental: _, ...source } = given.spec.source;
  const manifest = {
    apiVersion: API_VERSION,
    kind: "IndexLoad",
    metadata: { name: given.metadata.name },
    spec: {
      source: {
        ...source,
        azure: load.spec.source.azure,
        gcs: load.spec.source.gcs,
        json: detected(read.json, source.json),
        csv: { ...detected(read.csv, source.csv), ...stated(csv) },
      },
      transform,
      document: { ...stated(given.spec.document), ...stated(document) },
      target: { urls: flags.url ?? new Guess(url, "your cluster's address", { byValues: false }), index, ...target },
    },
  };
  return manifestText(manifest, notes, whole);
}

/** The settings, with a comment on each that was not given. */
function detected(settings: object = {}, given: object = {}): object {
  const why = (key: string) =>
    key === "recordsPath" ? "the rows are in this list, and the fields around it are not loaded" : "detected";
  const guesses = Object.entries(settings).map(([key, value]) => [
    key,
    new Guess(value, why(key), { byValues: false }),
  ]);
  return { ...Object.fromEntries(guesses), ...given };
}

function stated(values: object): object {
  return Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined));
}

/** The last part of the location that is no glob and no partition, without its extensions. */
function nameOf(uri: string): string {
  const parts = (icebergFolderOf(uri) ?? uri)
    .split(/[/\\]/)
    .filter((part) => /[\p{L}\d]/u.test(part) && !/[*?[{=]/.test(part));
  return (parts.at(-1) ?? "").replace(/(?<=.)\..*$/, "");
}

function indexNameOf(source: string): string {
  const name =
    source
      .toLowerCase()
      .replace(/[^a-z0-9]+/g, "-")
      .slice(0, 60)
      .replace(/^-|-$/g, "") || "load";
  // Elasticsearch keeps names such as logs-a-b for data streams.
  return /^(logs|metrics|traces|synthetics)-/.test(name) ? name.replaceAll("-", "_") : name;
}
