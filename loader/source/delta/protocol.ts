import { LoadError } from "../../errors.ts";
import type { DeltaProtocol } from "./actions.ts";
import type { DeltaLogListing } from "./log-segment.ts";

const MAX_READER_VERSION = 3;
const SUPPORTED_FEATURES = new Set([
  "columnMapping",
  "deletionVectors",
  "timestampNtz",
  "timestampWithoutTimezone",
  "v2Checkpoint",
  "typeWidening",
  "typeWidening-preview",
  "variantType",
  "variantType-preview",
  "variantShredding",
  "variantShredding-preview",
  "vacuumProtocolCheck",
]);
const CATALOG_FEATURES = ["catalogManaged", "catalogOwned-preview"];

export function unsupportedDeltaError(root: string, what: string): LoadError {
  return new LoadError("UnsupportedDeltaFeature", `The Delta table at ${root} ${what}.`);
}

/** Throws if the table needs a reader version or feature that is not supported, and names it. */
export function requireSupportedProtocol(
  { root, managed, latest }: DeltaLogListing,
  { minReaderVersion, readerFeatures }: DeltaProtocol,
  version: number,
): void {
  if (minReaderVersion > MAX_READER_VERSION) {
    throw unsupportedDeltaError(
      root,
      `needs reader version ${minReaderVersion}, and IndexLoad reads up to ${MAX_READER_VERSION}`,
    );
  }
  const features = readerFeatures ?? [];
  const isManaged = features.some((feature) => CATALOG_FEATURES.includes(feature));
  // The catalog's version is the latest only if the catalog managed the table at that version.
  if (managed && !isManaged && version === latest && managed.published > latest)
    throw unsupportedDeltaError(
      root,
      `has version ${managed.published}, and its catalog knows only ${latest}, which it did not manage. Commit to the table through the catalog, or repair its entry`,
    );
  const unknown = features.filter(
    (feature) => !SUPPORTED_FEATURES.has(feature) && !(managed && CATALOG_FEATURES.includes(feature)),
  );
  if (unknown.length === 0) return;
  const byPath = unknown.some((feature) => CATALOG_FEATURES.includes(feature));
  const why = byPath
    ? "Its latest commits are known only to its catalog (catalogManaged), so its files alone would give stale rows. Load it with source.table from the Unity Catalog that manages it"
    : "Drop the feature, or load a copy";
  throw unsupportedDeltaError(
    root,
    `uses the reader feature ${unknown.join(", ")}, which IndexLoad cannot read${byPath ? " by path" : ""}. ${why}`,
  );
}

export function allowsColumnMapping({ minReaderVersion, readerFeatures }: DeltaProtocol): boolean {
  return minReaderVersion === 2 || (readerFeatures ?? []).includes("columnMapping");
}
