import { setTimeout as sleep } from "node:timers/promises";
import type { estypes } from "@elastic/elasticsearch";
import type { SnapshotSpec } from "../../../crds/spec/snapshot.ts";
import { LoadError, TransientError } from "../../errors.ts";
import { addressOf, cloudOf } from "../../storage/location.ts";
import type { Api } from "../elasticsearch/api.ts";
import { type ApiError, reasonOf } from "../elasticsearch/api-error.ts";
import { identifyCluster } from "../elasticsearch/cluster.ts";
import { resolveName } from "../elasticsearch/indices.ts";
import { type BuildPlan, scratchName } from "./build.ts";
import { SNAPSHOT } from "./catalog.ts";
import { canRestore } from "./versions.ts";

const POLL_MS = 500;
/** Elasticsearch answers 500 for a repository that it cannot use, and a retry would not help. */
const REFUSALS = [400, 404, 500];

/** Throws if the live cluster cannot restore what this builder makes, and gives warnings if that cannot be known. */
export async function checkVersions(live: Api, builder: string): Promise<string[]> {
  const { version, openSearch } = await identifyCluster(live);
  if (!openSearch && version === undefined)
    return ["This user may not see the cluster's version, so it was not checked against the builder's."];
  if (version !== undefined && canRestore(version, builder)) return [];
  const next = openSearch ? "Load it directly." : "Use a builder of the cluster's version.";
  const cluster = openSearch ? "OpenSearch" : `Elasticsearch ${version}`;
  throw new LoadError("BuilderVersion", `${cluster} cannot restore a snapshot from Elasticsearch ${builder}. ${next}`);
}

export async function register(live: Api, build: BuildPlan, { repositorySettings }: SnapshotSpec): Promise<void> {
  const base = build.root.slice(0, build.root.length - build.subfolder.length);
  const { bucket, key } = addressOf(base);
  const cloud = cloudOf(base);
  const [type, place, defaults] = cloud
    ? [cloud, "base_path", { [cloud === "azure" ? "container" : "bucket"]: bucket, base_path: key }]
    : ["fs", "location", { location: base }];
  const settings: Record<string, unknown> = { ...defaults, ...repositorySettings, readonly: true };
  // At a bucket's root, the path starts with no slash.
  settings[place] = settings[place] === "" ? build.subfolder.slice(1) : `${settings[place]}${build.subfolder}`;
  // The user's settings go through as they are, and the cluster checks them.
  const repository = { type, settings } as unknown as estypes.SnapshotRepository;
  const name = scratchName(build, "restore");
  const { error } = await live.call(({ snapshot }) => snapshot.createRepository({ name, repository }), {
    allow: REFUSALS,
  });
  if (error) throw refused(`use ${build.root} as a repository`, error);
}

/** The restore releases its repository a moment after the last shard starts, so this retries. */
export function unregister(live: Api, build: BuildPlan): Promise<void> {
  const repository = scratchName(build, "restore");
  return live.retrier.retry(async () => {
    const { status } = await live.callOnce(({ snapshot }) => snapshot.deleteRepository({ name: repository }), {
      allow: [400, 404],
    });
    if (status === 400) throw new TransientError("RestoreWaiting", `The repository "${repository}" is still in use.`);
  });
}

/** Restores the snapshot's one index under this name, unless that has begun, and waits for its primary shards. */
export async function restore(live: Api, build: BuildPlan, spec: SnapshotSpec, name: string): Promise<void> {
  const isAbsent = async () => (await resolveName(live, name)).kind === "absent";
  if (await isAbsent()) {
    await register(live, build, spec);
    const request = {
      repository: scratchName(build, "restore"),
      snapshot: SNAPSHOT,
      rename_pattern: "(?s).+",
      rename_replacement: name.replaceAll("$", "\\$"),
      include_aliases: false,
    };
    const { error } = await live.call(({ snapshot }) => snapshot.restore(request), { allow: REFUSALS });
    if (error && (await isAbsent())) {
      await unregister(live, build);
      throw refused(`restore from ${build.root}`, error);
    }
  }
  await live.retrier.retry(() => primariesStarted(live, name, build.shards));
  await unregister(live, build);
}

/** An index is yellow from the start of its restore, so the shards are counted. */
async function primariesStarted(live: Api, name: string, shards: number): Promise<void> {
  for (;;) {
    const { body: now } = await live.callOnce(({ cluster }) => cluster.health({ index: name }));
    if (now?.active_primary_shards === shards) return;
    if (!now?.initializing_shards)
      throw new TransientError(
        "RestoreWaiting",
        `Shards of "${name}" are not being restored. See _cluster/allocation/explain.`,
      );
    live.retrier.progressed();
    await sleep(POLL_MS, undefined, { signal: live.retrier.signal });
  }
}

function refused(what: string, error: ApiError): LoadError {
  return new LoadError(
    "RestoreRefused",
    `The cluster could not ${what}: ${reasonOf(error).slice(0, 1000)}. Check its path.repo or its S3, Azure or GCS client, and target.snapshot.repositorySettings.`,
  );
}
