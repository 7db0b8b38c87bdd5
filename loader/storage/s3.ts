import {
  type _Object,
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
} from "@aws-sdk/client-s3";
import type { CloudAccess } from "./access.ts";
import type { BucketClient, Page } from "./bucket.ts";
import { addressOf } from "./location.ts";
import { s3Client } from "./s3-client.ts";
import { errorNameOf, explain, httpStatusOf } from "./s3-errors.ts";

export function s3Buckets({ s3: spec = {}, readSecret, limits }: CloudAccess): BucketClient {
  let client = s3Client(spec, readSecret);
  const timeout = () => ({ abortSignal: AbortSignal.timeout(limits.timeoutMs) });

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
      const { Contents = [], CommonPrefixes = [], NextContinuationToken } = await client.send(command, timeout());
      const folders = CommonPrefixes.flatMap(({ Prefix }) => Prefix ?? []);
      return { objects: Contents.flatMap(objectsOf), folders, next: NextContinuationToken };
    },
    async head(location) {
      const { ContentLength = 0, ETag } = await client.send(new HeadObjectCommand(objectAt(location)), timeout());
      return { size: ContentLength, tag: ETag || undefined };
    },
    async download(location, range) {
      const part = range && { Range: `bytes=${range.start}-${range.end - 1}`, IfMatch: range.tag };
      const command = new GetObjectCommand({ ...objectAt(location), ...part });
      const { Body, ContentRange } = await client.send(command, timeout());
      const bytes = (await Body?.transformToByteArray()) ?? new Uint8Array();
      return { bytes: Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), range: ContentRange };
    },
    upload(location, Body, ifAbsent) {
      const command = new PutObjectCommand({ ...objectAt(location), Body, IfNoneMatch: ifAbsent ? "*" : undefined });
      return client.send(command, timeout());
    },
    remove: (location) => client.send(new DeleteObjectCommand(objectAt(location)), timeout()),
    statusOf: (error) => (errorNameOf(error) === "NoSuchBucket" ? undefined : httpStatusOf(error)),
    explain(error, location) {
      const explained = explain(error, location, spec);
      // A Secret may have been rotated, and a new client reads it afresh.
      if ([400, 403].includes(httpStatusOf(error) ?? 0) || explained.reason === "CertificateUntrusted")
        client = s3Client(spec, readSecret);
      return explained;
    },
  };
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
