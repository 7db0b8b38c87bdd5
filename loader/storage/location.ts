import { resolve } from "node:path";
import { LoadError } from "../errors.ts";
import type { StoredFile } from "./storage.ts";

/** The location that a manifest's URI names. Relative paths start at `folder`. */
export function locationOf(uri: string, folder: string): string {
  const inBucket = bucketLocation(uri);
  if (inBucket) return inBucket.replace(/\/+$/, "");
  if (!uri.startsWith("file://")) return resolve(folder, uri);
  // Not parsed as a URL, where a glob's ? or a name's # would cut the path short.
  const path = uri.replace(/^file:\/\/(localhost(?=\/))?/, "");
  return resolve(folder, path.replace(/(%[0-9A-Fa-f]{2})+/g, decodeEscapes));
}

function decodeEscapes(escapes: string): string {
  return Buffer.from(escapes.replaceAll("%", ""), "hex").toString();
}

/**
 * The location that an absolute URI or path in the metadata of the table at `folder` names. Nothing is percent-decoded.
 * Undefined for a relative path, for a storage that we do not have, and for a path on this machine that a table in a
 * bucket names: whoever can write to a bucket must not be able to have this machine's files indexed.
 */
export function locationInTable(uri: string, folder: string): string | undefined {
  const inBucket = bucketLocation(uri);
  if (inBucket || cloudOf(folder)) return inBucket;
  const path = uri.replace(/^file:(\/\/(localhost)?(?=\/))?/i, "");
  return path.startsWith("/") && !path.startsWith("//") ? path : undefined;
}

/** Spells the schemes of Hadoop and other writers as ours. Undefined for a URI that names no bucket. */
export function bucketLocation(uri: string): string | undefined {
  const [, scheme = "", authority = "", path = ""] = /^([a-z0-9]+):\/\/([^/]+)(.*)$/is.exec(uri) ?? [];
  // Older Hadoop took keys before the bucket's name, and catalogs still hold such addresses.
  const bucket = authority.replace(/.*@/s, "");
  if (/^s3[an]?$/i.test(scheme)) return `s3://${bucket}${path}`;
  if (/^gc?s$/i.test(scheme)) return `gs://${bucket}${path}`;
  if (!/^(az|abfss?|wasbs?)$/i.test(scheme)) return undefined;
  if (!authority.includes("@")) return `az://${authority}${path}`;
  const [, container, account, domain] = /^([^@:]+)@([a-z0-9-]+)\.(?:dfs|blob)\.([a-z0-9.-]+)$/i.exec(authority) ?? [];
  return container && `abfss://${container}@${`${account}.dfs.${domain}`.toLowerCase()}${path}`;
}

export type Cloud = "s3" | "azure" | "gcs";

const CLOUDS: Record<string, Cloud> = { "s3:": "s3", "az:": "azure", "abfss:": "azure", "gs:": "gcs" };

/** Undefined for a location on a disk. */
export function cloudOf(location: string): Cloud | undefined {
  return CLOUDS[location.slice(0, location.indexOf("://") + 1)];
}

/** The parts of a location in a cloud. `root` is the bucket's own location. */
export function addressOf(location: string): { root: string; bucket: string; key: string } {
  const [scheme, , authority = "", ...names] = location.split("/");
  return { root: `${scheme}//${authority}`, bucket: authority.replace(/@.*/, ""), key: names.join("/") };
}

export function baseName(location: string): string {
  return location.slice(location.lastIndexOf("/") + 1);
}

/** The folder that holds a location. Undefined for a bucket, and for the disk's root. */
export function parentOf(location: string): string | undefined {
  if (location === "/" || /^[a-z0-9]+:\/\/[^/]*$/.test(location)) return undefined;
  return location.slice(0, Math.max(0, location.lastIndexOf("/"))) || "/";
}

export function sourceChanged({ location }: StoredFile, how: "gone" | "changed"): LoadError {
  const what = how === "gone" ? "is gone: it was deleted or vacuumed" : "was changed after the run was planned";
  return new LoadError("SourceChanged", `${location} ${what}. Start a new run to load the source as it is now.`);
}

export function conditionalWritesMissing(): LoadError {
  return new LoadError(
    "ConditionalWritesUnsupported",
    "The store's server does not honour conditional writes (If-None-Match), so two processes could both take one run. " +
      "Upgrade the server, or set store.uri to another server or a volume.",
  );
}
