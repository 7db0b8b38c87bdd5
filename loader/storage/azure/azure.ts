import type { BlobItem, BlockBlobClient, ContainerClient } from "@azure/storage-blob";
import { LoadError } from "../../errors.ts";
import type { CloudAccess } from "../access.ts";
import type { BucketClient, Page } from "../bucket.ts";
import { addressOf } from "../location.ts";
import { sendWithVended, type VendedAzure } from "../vended.ts";
import { inAccount, requireAccount } from "./account.ts";
import { type Connection, connect, ownConnection } from "./connection.ts";
import { Expired, explain, isRefusal, saysExpired, statusOf } from "./errors.ts";

const MAX_NAME_LENGTH = 1024;

/** Blob Storage and ADLS, both through the Blob API. A write is one request, which Azure allows up to 5,000 MiB. */
export function azureClient({ azure: spec = {}, root, inPod, readSecret, vended, limits }: CloudAccess): BucketClient {
  const place = { spec, root, inPod, timeoutMs: limits.timeoutMs };
  const own = ownConnection(place, readSecret);
  const connections = new WeakMap<VendedAzure, Connection>();

  function vendedConnection(credentials: VendedAzure): Connection {
    const { sasToken: sas, endpoint } = credentials;
    const connection = connections.get(credentials) ?? connect(place, { sas, endpoint });
    connections.set(credentials, connection);
    return connection;
  }

  function inContainer<T>(location: string, send: (container: ContainerClient) => Promise<T>): Promise<T> {
    return sendWithVended(vended, { kind: "azure", location, isRefusal }, async (credentials) => {
      const { account, service, expiresAt } = credentials ? vendedConnection(credentials) : await own.current();
      requireAccount(account, location);
      requireName(location);
      try {
        return await send(service.getContainerClient(addressOf(location).bucket));
      } catch (error) {
        const isOver = saysExpired(error) || (expiresAt !== undefined && expiresAt < Date.now());
        throw isRefusal(error) && isOver ? new Expired() : error;
      }
    });
  }

  const onBlob = <T>(location: string, send: (blob: BlockBlobClient) => Promise<T>) =>
    inContainer(location, (container) => send(container.getBlockBlobClient(addressOf(location).key)));

  return {
    service: "Azure",
    list: (folder, { prefix, shallow, token }) =>
      inContainer(folder, async (container) => {
        const options = { prefix, includeMetadata: true };
        const listing = shallow ? container.listBlobsByHierarchy("/", options) : container.listBlobsFlat(options);
        const pages = listing.byPage({ maxPageSize: limits.pageSize, ...(token ? { continuationToken: token } : {}) });
        const { segment, continuationToken } = (await pages.next()).value;
        return pageOf(segment, continuationToken);
      }),
    head: (location) =>
      onBlob(location, async (blob) => {
        const { contentLength = 0, etag, metadata } = await blob.getProperties();
        return isFolder(metadata) ? undefined : { size: contentLength, tag: unquoted(etag) };
      }),
    download: (location, range) =>
      onBlob(location, async (blob) => {
        const options = { maxRetryRequests: 0, conditions: range?.tag ? { ifMatch: `"${range.tag}"` } : {} };
        const reply = await blob.download(range?.start, range && range.end - range.start, options);
        const chunks: Buffer[] = [];
        for await (const chunk of reply.readableStreamBody ?? []) chunks.push(chunk as Buffer);
        const bytes = chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks);
        return isFolder(reply.metadata) ? undefined : { bytes, range: reply.contentRange, tag: unquoted(reply.etag) };
      }),
    async upload(location, body, ifAbsent) {
      // Azure may drop such a dot, and a listing of the name would then find nothing.
      if (/\.(\/|$)/.test(addressOf(location).key)) throw badName(location, "a part of it ends in a dot");
      const conditions = ifAbsent ? { ifNoneMatch: "*" } : {};
      await onBlob(location, (blob) => blob.upload(body, body.length, { conditions }));
    },
    remove: (location) => onBlob(location, (blob) => blob.delete()),
    async inFull(location) {
      try {
        return location.startsWith("az:") ? inAccount((await own.current()).account, location) : location;
      } catch (error) {
        throw explain(error, location, spec);
      }
    },
    statusOf,
    explain(error, location) {
      const explained = explain(error, location, spec);
      if (explained.reason === "StorageDenied") own.discard();
      return explained;
    },
  };
}

function pageOf(segment: { blobItems: BlobItem[]; blobPrefixes?: { name: string }[] }, next: string | undefined): Page {
  const { blobItems, blobPrefixes = [] } = segment;
  return {
    objects: blobItems
      .filter(({ metadata }) => !isFolder(metadata))
      .map(({ name, properties: { contentLength = 0, etag, accessTier } }) => ({
        key: name,
        size: contentLength,
        tag: unquoted(etag),
        ...(accessTier === "Archive" ? { archived: true } : {}),
      })),
    folders: blobPrefixes.map(({ name }) => name),
    folderObjects: blobItems.filter(({ metadata }) => isFolder(metadata)).map(({ name }) => name),
    next: next || undefined,
  };
}

/** An account with a hierarchical namespace shows each folder as an empty blob, and Hadoop writes such blobs in others. */
function isFolder(metadata: Record<string, string> | undefined): boolean {
  return Object.entries(metadata ?? {}).some(([name, value]) => /^hdi_isfolder$/i.test(name) && /^true$/i.test(value));
}

/** Azure quotes an ETag in a header, and not in a listing. */
function unquoted(etag: string | undefined): string | undefined {
  return etag?.replaceAll('"', "");
}

/** A name is part of the request's path, where `..` would lead to another blob or container. */
function requireName(location: string): void {
  const { bucket, key } = addressOf(location);
  if (/(^|[/\\])\.\.?([/\\]|$)/.test(`${bucket}/${key}`)) throw badName(location, "a part of it is . or ..");
  if (key.length > MAX_NAME_LENGTH) throw badName(location, `it has over ${MAX_NAME_LENGTH} characters`);
}

function badName(location: string, why: string): LoadError {
  return new LoadError("InvalidObjectName", `Azure cannot hold ${location}, since ${why}. Use another name.`);
}
