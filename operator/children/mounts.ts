import { dirname } from "node:path";
import type { V1Volume } from "@kubernetes/client-node";
import type { PodRole } from "../../crds/assignment.ts";
import { ASSIGNMENT_FILE, POD_FOLDER } from "../../crds/assignment.ts";
import { GROUP } from "../../crds/names.ts";
import { cloudSecrets } from "../../crds/spec/clouds.ts";
import { asksForCredentials } from "../../crds/spec/source.ts";
import type { AsJson } from "../runtime/objects.ts";
import type { RunAttempt } from "./attempt.ts";
import { ASSIGNMENT_KEY } from "./config-maps.ts";
import { childName } from "./names.ts";

export const ASSIGNMENT_ANNOTATION = `${GROUP}/assignment`;

/** A volume, and where the loader's container mounts it. */
export interface Mount {
  path: string;
  readOnly: boolean;
  volume: AsJson<V1Volume>;
}

/**
 * A cleanup pod reads its assignment from an annotation, because a foreground deletion removes the ConfigMap at once.
 */
export function assignmentMount({ resource, execution }: RunAttempt, role: PodRole): Mount {
  const fieldRef = { fieldPath: `metadata.annotations['${ASSIGNMENT_ANNOTATION}']` };
  const source =
    role === "cleanup"
      ? { downwardAPI: { items: [{ path: ASSIGNMENT_KEY, fieldRef }] } }
      : { configMap: { name: childName(resource, execution, "assignment") } };
  return {
    path: `${POD_FOLDER}/${dirname(ASSIGNMENT_FILE)}`,
    readOnly: true,
    volume: { name: "assignment", ...source },
  };
}

export function secretMounts({ runSpec }: RunAttempt, role: PodRole): Mount[] {
  const { source, transform, store, target } = runSpec.load.spec;
  // A replay into an index per row looks at the source, for the types of an index that it is the first to name.
  const readsSource = runSpec.replay ? role === "driver" && target.indexPerRow !== undefined : role !== "cleanup";
  // The driver copies each lookup to the store, where workers and replays read it.
  const lookups = readsSource && role === "driver" ? (transform?.lookups ?? []).map((lookup) => lookup.source) : [];
  // A worker asks the catalog for nothing but credentials.
  const asksCatalog = readsSource && (role === "driver" || asksForCredentials(source));
  const names = [
    target.secretName,
    target.caSecretName,
    target.http?.secretName,
    target.aws?.secretName,
    ...[store, ...(readsSource ? [target.snapshot, source] : []), ...lookups].flatMap((place) =>
      cloudSecrets(place ?? {}),
    ),
    ...[...(asksCatalog ? [source] : []), ...lookups].flatMap(({ catalog }) => [
      catalog?.secretName,
      catalog?.caSecretName,
    ]),
  ];
  return [...new Set(names.filter((name) => typeof name === "string"))].map((secretName, at) => ({
    path: `${POD_FOLDER}/secrets/${secretName}`,
    readOnly: true,
    volume: { name: `secret-${at}`, secret: { secretName } },
  }));
}

/** One volume for each claim, however often it is mounted: the kubelet hangs on two volumes of one claim. */
export function claimMounts({ runSpec }: RunAttempt): Mount[] {
  const volumes = runSpec.load.spec.pod?.volumes ?? [];
  return volumes.map(({ claimName, mountPath, readOnly }) => {
    const sameClaim = volumes.filter((other) => other.claimName === claimName);
    const name = `claim-${volumes.findIndex((other) => other.claimName === claimName)}`;
    const persistentVolumeClaim = { claimName, readOnly: sameClaim.every((other) => other.readOnly) };
    return { path: mountPath, readOnly, volume: { name, persistentVolumeClaim } };
  });
}
