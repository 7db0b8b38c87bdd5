import type { Logger } from "pino";
import type { Assignment } from "../../crds/assignment.ts";
import type { IndexLoadSpec, StoreSpec } from "../../crds/indexload.ts";
import { fillPattern } from "../../crds/spec/index-pattern.ts";
import { millisecondsOf } from "../../crds/spec/scalars.ts";
import { isByName, type SourceSpec } from "../../crds/spec/source.ts";
import type { PinnedTable } from "../catalog/catalog.ts";
import { LoadError } from "../errors.ts";
import type { LoadContext } from "../load/load-context.ts";
import { Retrier } from "../retrier.ts";
import type { ReadSecret } from "../secrets.ts";
import { countingSteps } from "../storage/counting.ts";
import { locationOf } from "../storage/location.ts";
import { openStorage } from "../storage/open.ts";
import type { Spool } from "../storage/spool.ts";
import type { RunFiles } from "../store/run-files.ts";
import { openStore, type Store } from "../store/store.ts";
import { openTarget } from "../target/open.ts";
import type { Target, TargetContext } from "../target/target.ts";
import type { LockFiles } from "./lock.ts";
import { openNamedTable } from "./named-table.ts";

const FIRST_CONTACT_MS = 5000;

/** What differs between a pod and a terminal. */
export interface Environment {
  inPod: boolean;
  /** Where relative paths start. */
  folder: string;
  readSecret: ReadSecret;
  builderUrl?: string | undefined;
  /** In place of INDEXLOAD_DRIVER_ROWS. */
  driverRows?: number | undefined;
  /** How many threads may run workers. One when absent. */
  cores?: number | undefined;
  log: Logger;
  /** The copy of standard input, for a load whose source has its location. */
  standardInput?: Spool | undefined;
  /** Throws if this process may no longer write to the load. */
  guard?: () => Promise<void>;
}

export type NamedLoad = Pick<Assignment, "namespace" | "load" | "allowedFolders"> & { run?: string };

/** `signal` ends every wait and request. A context that is `starting` soon gives up on an address that never answers. */
export function openLoad(
  { namespace, load: { spec, name }, allowedFolders, run }: NamedLoad,
  { inPod, folder, readSecret, log, builderUrl, standardInput, guard }: Environment,
  signal: AbortSignal,
  starting = true,
): LoadContext & { store: Store } {
  const retrier = new Retrier({
    timeoutMs: millisecondsOf(spec.failures.stallTimeout),
    signal,
    guard,
    waitForAccess: inPod,
    firstContactMs: starting && !inPod ? FIRST_CONTACT_MS : undefined,
  });
  const access = { inPod, readSecret, allowedFolders, retry: retrier.retry };
  const openUncounted: TargetContext["openLocation"] = ({ uri, s3, azure, gcs }) => {
    const root = locationOf(uri, folder);
    const storage =
      uri === standardInput?.location ? standardInput.storage : openStorage({ ...access, root, s3, azure, gcs });
    return { storage, location: root };
  };
  const openLocation: TargetContext["openLocation"] = (place) => {
    const { storage, location } = openUncounted(place);
    return { storage: countingSteps(storage, retrier.stepped), location };
  };
  const openSource = (source: SourceSpec, pinned?: () => Promise<PinnedTable>) => {
    if (isByName(source)) return openNamedTable(source, { inPod, readSecret, allowedFolders, retrier, pinned });
    const { storage, location } = openLocation({ ...source, uri: source.uri ?? "" });
    return { storage, root: location };
  };
  // Heartbeats go through the store even when nothing advances, so only its failure records and lookups count as steps.
  const storeRoot = openUncounted(storeOf(spec));
  const store = openStore(storeRoot.storage, storeRoot.location);
  const countedStore = openStore(countingSteps(storeRoot.storage, retrier.stepped), storeRoot.location);
  const files = store.load(namespace, name);
  const state = files.targetState;
  const sourceOfRun = (runFiles: RunFiles | undefined) => ({
    ...openSource(spec.source, runFiles && (() => runFiles.table.require())),
    lookups: { open: openSource, copies: countedStore.load(namespace, name).lookups },
  });
  let target: Promise<Target> | undefined;
  return {
    namespace,
    name,
    spec,
    log,
    retrier,
    store,
    files,
    source: sourceOfRun(run === undefined ? undefined : files.run(run)),
    sourceOfRun,
    failures: countedStore.failures(namespace, name, failureFolderOf(spec) ?? name),
    target: () => (target ??= openTarget({ spec, readSecret, retrier, state, log, openLocation, builderUrl })),
  };
}

/** The load's lock files, with each call tried once. */
export function openLockFiles(
  { namespace, load, allowedFolders }: NamedLoad,
  { inPod, folder, readSecret }: Environment,
): LockFiles {
  const { uri, ...clouds } = storeOf(load.spec);
  const root = locationOf(uri, folder);
  const storage = openStorage({ ...clouds, root, inPod, readSecret, allowedFolders, retry: (call) => call() });
  return openStore(storage, root).load(namespace, load.name);
}

/** A field's name may hold a slash, which must not become part of a path. */
function failureFolderOf({ target: { index, indexPerRow } }: IndexLoadSpec): string | undefined {
  return index ?? (indexPerRow && fillPattern(indexPerRow, (path) => `{${path.replace(/[^\w.@-]/g, "_")}}`));
}

function storeOf({ store }: IndexLoadSpec): StoreSpec {
  if (store) return store;
  throw new LoadError(
    "StoreMissing",
    "There is no store for checkpoints. Set store.uri, or the chart's default store.",
  );
}
