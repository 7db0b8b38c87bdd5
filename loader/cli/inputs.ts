import { availableParallelism } from "node:os";
import { join } from "node:path";
import { z } from "zod";
import { type IndexLoad, indexLoad, storeSpec } from "../../crds/indexload.ts";
import { API_VERSION } from "../../crds/names.ts";
import type { ReplayJob } from "../../crds/replayjob.ts";
import type { CloudSpecs } from "../../crds/spec/clouds.ts";
import { lookUpIndex, withIndex } from "../../crds/spec/data-source.ts";
import { storageUri } from "../../crds/spec/scalars.ts";
import type { SourceSpec } from "../../crds/spec/source.ts";
import { LoadError } from "../errors.ts";
import type { Environment, NamedLoad } from "../platform/context.ts";
import { locationOf } from "../storage/location.ts";
import { type CatalogFlags, catalogOfFlags } from "./catalog-flags.ts";
import { catalogOnMachine, requireOneLogin } from "./catalog-secrets.ts";
import { withCloudVariables } from "./cloud-variables.ts";
import { type FormatFlags, sourceOfFlags } from "./format-flags.ts";
import { type Manifests, parseResource, readManifests } from "./manifests.ts";
import { terminalLog } from "./terminal.ts";
import { UsageError } from "./usage-error.ts";

export const STANDARD_INPUT = "-";

/** The flags that several commands share. */
export interface InputFlags extends FormatFlags, CatalogFlags {
  filename?: string[];
  url?: string[];
  index?: string;
  idField?: string[];
  jsonField?: string;
  store?: string;
  builderUrl?: string;
  verbose?: boolean;
}

export interface Inputs {
  /** `given` is as the user wrote it; in `load`, the store is filled in and paths are absolute. */
  loads: { given: IndexLoad; load: IndexLoad }[];
  replays: ReplayJob[];
  environment: Environment;
}

/**
 * The loads that a command is about: those in `-f`, or the one that SOURCE and the flags describe. A `target` takes the
 * place of their own.
 */
export async function readInputs(source: string | undefined, flags: InputFlags, target?: object): Promise<Inputs> {
  const { filename = [], url, index, idField, jsonField, store } = flags;
  const [storeProblem] = storageUri.optional().safeParse(store || undefined).error?.issues ?? [];
  if (storeProblem) throw new UsageError(`--store ${storeProblem.message}.`);
  const manifests = await readManifests(filename, target);
  if (source !== undefined && manifests.loads.length > 0)
    throw new UsageError("Give either SOURCE or -f with an IndexLoad, not both.");
  if (source !== undefined) manifests.loads.push({ load: loadOfFlags(source, flags, target), folder: process.cwd() });
  else if (manifests.loads.length === 0) {
    throw new UsageError(
      filename.length > 0
        ? `There is no IndexLoad in ${filename.join(" or ")}.`
        : "Give -f with a manifest, or a SOURCE.",
    );
  } else if (
    [url, index, idField, jsonField, catalogOfFlags(flags), ...Object.values(sourceOfFlags(flags))].some(
      (flag) => flag !== undefined,
    )
  ) {
    throw new UsageError(
      "--url, --index, --id-field, --json-field, --catalog, --format and the other flags of a format go with SOURCE. With -f, set them in the manifest.",
    );
  }

  const readSecret = async (name: string) => {
    const keys = manifests.secrets.get(name);
    if (keys) return keys;
    throw new LoadError(
      "SecretNotFound",
      `Secret "${name}" was not given. Pass it with -f, or set the ELASTICSEARCH_*, CATALOG_*, AWS_*, AZURE_STORAGE_* or GOOGLE_APPLICATION_CREDENTIALS variables.`,
    );
  };
  const loads = manifests.loads.map(({ load, folder }) => ({
    given: load,
    load: withDefaults(withIndexOf(load, manifests), folder, manifests, store),
  }));
  requireOneLogin(loads.map(({ load }) => load));
  return {
    loads,
    replays: manifests.replays,
    environment: {
      inPod: false,
      folder: process.cwd(),
      builderUrl: flags.builderUrl,
      cores: availableParallelism(),
      readSecret,
      log: terminalLog(flags.verbose ?? false),
    },
  };
}

export function namedLoad({ metadata, spec }: IndexLoad): NamedLoad {
  return { namespace: metadata.namespace, load: { name: metadata.name, spec } };
}

function loadOfFlags(source: string, flags: InputFlags, target: object | undefined): IndexLoad {
  const { url, index, idField, jsonField, store } = flags;
  if (!target && (!url || index === undefined)) throw new UsageError("SOURCE needs --url and --index.");
  const name = index?.replace(/[^a-z0-9]+/g, "-").replace(/^-|-$/g, "") || "load";
  const catalog = catalogOfFlags(flags);
  const spec = {
    source: { ...(catalog ? { table: source, catalog } : { uri: source }), ...sourceOfFlags(flags) },
    document: { ...(idField?.length === 1 ? { idField: idField[0] } : { idFields: idField }), jsonField },
    target: target ?? { urls: url, index },
    store: store && { uri: store },
  };
  return parseResource(
    indexLoad,
    { apiVersion: API_VERSION, kind: "IndexLoad", metadata: { name }, spec },
    "the flags",
  );
}

/** A load that comes from a cluster says in its status which index it was given. */
function withIndexOf(load: IndexLoad, { configMaps }: Manifests): IndexLoad {
  const { dataSource } = load.spec.target;
  if (!dataSource) return load;
  const data = configMaps.get(dataSource.configMapName);
  const pinned = z.object({ execution: z.object({ index: z.string() }) }).safeParse(load.status).data?.execution;
  const found = data
    ? lookUpIndex(dataSource, data)
    : (pinned ?? { problem: `ConfigMap ${dataSource.configMapName} was not given. Pass it with -f.` });
  if ("problem" in found)
    throw new UsageError(`IndexLoad "${load.metadata.name}": spec.target.dataSource: ${found.problem}`);
  return { ...load, spec: withIndex(load.spec, found.index) };
}

function withDefaults(
  load: IndexLoad,
  folder: string,
  { secrets }: Manifests,
  storeFlag: string | undefined,
): IndexLoad {
  const { env } = process;
  // A Secret that lives only in the cluster gives way to the variables, so that one manifest serves both places.
  const unless = (name: string | undefined, variable: string | undefined) =>
    name && !secrets.has(name) && variable ? undefined : name;
  const awsKeys = env.AWS_ACCESS_KEY_ID ?? env.AWS_PROFILE;
  const resolved = <T extends CloudSpecs & { uri?: string | undefined }>(spec: T): T => ({
    ...spec,
    ...withCloudVariables(spec, unless),
    uri: spec.uri && locationOf(spec.uri, folder),
  });
  const resolvedSource = (spec: SourceSpec) => ({ ...resolved(spec), catalog: catalogOnMachine(spec, unless) });
  const { source, transform, target } = load.spec;
  const inCluster = z.object({ store: storeSpec }).safeParse(load.status).data?.store;
  const store = load.spec.store ?? inCluster ?? { uri: join(folder, ".indexload") };
  const spec = {
    ...load.spec,
    source: source.uri === STANDARD_INPUT ? source : resolvedSource(source),
    transform: transform && {
      ...transform,
      lookups: transform.lookups?.map((lookup) => ({ ...lookup, source: resolvedSource(lookup.source) })),
    },
    store: resolved(storeFlag === undefined ? store : { ...store, uri: locationOf(storeFlag, process.cwd()) }),
    target: {
      ...target,
      secretName: unless(target.secretName, env.ELASTICSEARCH_API_KEY ?? env.ELASTICSEARCH_PASSWORD),
      snapshot: target.snapshot && resolved(target.snapshot),
      aws: target.aws && { ...target.aws, secretName: unless(target.aws.secretName, awsKeys) },
      caSecretName: unless(target.caSecretName, env.NODE_EXTRA_CA_CERTS),
    },
  };
  return { ...load, spec };
}
