import {
  type _Object,
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  type S3Client,
} from "@aws-sdk/client-s3";
import type { CloudAccess } from "./access.ts";
import type { BucketClient, Page } from "./bucket.ts";
import { addressOf } from "./location.ts";
import { s3Client } from "./s3-client.ts";
import { errorNameOf, explain, httpStatusOf } from "./s3-errors.ts";
import { sendWithVended, type VendedS3 } from "./vended.ts";

export function s3Buckets({ s3: spec = {}, readSecret, vended, limits }: CloudAccess): BucketClient {
  let own: S3Client | undefined;
  let ofVended = new WeakMap<VendedS3, S3Client>();
  const timeout = () => ({ abortSignal: AbortSignal.timeout(limits.timeoutMs) });

  function send<Reply>(location: string, request: (client: S3Client) => Promise<Reply>): Promise<Reply> {
    return sendWithVended(vended, { kind: "s3", location, isRefusal }, (keys) => {
      const client = (keys ? ofVended.get(keys) : own) ?? s3Client(spec, readSecret, keys);
      if (keys) ofVended.set(keys, client);
      else own = client;
      return request(client);
    });
  }

  return {
    service: "S3",
    async list(folder, { prefix, shallow, token }) {
      const command = new ListObjectsV2Command({
        Bucket: addressOf(folder).bucket,
        Prefix: prefix,
        Delimiter: shallow ? "/" : undefined,
        ContinuationToken: token,
        MaxKeys: limits.pageSize,
      });
      const {
        Contents = [],
        CommonPrefixes = [],
        NextContinuationToken,
      } = await send(folder, (client) => client.send(command, timeout()));
      const folders = CommonPrefixes.flatMap(({ Prefix }) => Prefix ?? []);
      return { objects: Contents.flatMap(objectsOf), folders, next: NextContinuationToken };
    },
    async head(location) {
      const command = new HeadObjectCommand(objectAt(location));
      const { ContentLength = 0, ETag } = await send(location, (client) => client.send(command, timeout()));
      return { size: ContentLength, tag: ETag || undefined };
    },
    async download(location, range) {
      const part = range && { Range: `bytes=${range.start}-${range.end - 1}`, IfMatch: range.tag };
      const command = new GetObjectCommand({ ...objectAt(location), ...part });
      const { Body, ContentRange } = await send(location, (client) => client.send(command, timeout()));
      const bytes = (await Body?.transformToByteArray()) ?? new Uint8Array();
      return { bytes: Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), range: ContentRange };
    },
    upload(location, Body, ifAbsent) {
      const command = new PutObjectCommand({ ...objectAt(location), Body, IfNoneMatch: ifAbsent ? "*" : undefined });
      return send(location, (client) => client.send(command, timeout()));
    },
    remove: (location) =>
      send(location, (client) => client.send(new DeleteObjectCommand(objectAt(location)), timeout())),
    statusOf: (error) => (errorNameOf(error) === "NoSuchBucket" ? undefined : httpStatusOf(error)),
    explain(error, location) {
      const explained = explain(error, location, spec);
      // A Secret may have been rotated, and a new client reads it afresh.
      if ([400, 403].includes(httpStatusOf(error) ?? 0) || explained.reason === "CertificateUntrusted")
        [own, ofVended] = [undefined, new WeakMap()];
      return explained;
    },
  };
}

/** S3 answers 400 for a session that has expired. */
function isRefusal(error: unknown): boolean {
  return [400, 401, 403].includes(httpStatusOf(error) ?? 0);
}

function objectsOf({ Key, Size = 0, ETag, LastModified, StorageClass }: _Object): Page["objects"] {
  if (!Key) return [];
  return [
    {
      key: Key,
      size: Size,
      ...(ETag ? { tag: ETag } : { modified: LastModified?.getTime() }),
      ...(StorageClass === "GLACIER" || StorageClass === "DEEP_ARCHIVE" ? { archived: true } : {}),
    },
  ];
}

function objectAt(location: string): { Bucket: string; Key: string } {
  const { bucket, key } = addressOf(location);
  return { Bucket: bucket, Key: key };
}
