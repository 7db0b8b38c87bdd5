import { S3ServiceException } from "@aws-sdk/client-s3";
import type { S3Spec } from "../../crds/spec/s3.ts";
import { LoadError, messageOf, TransientError } from "../errors.ts";
import { isPassingStatus } from "../network/faults.ts";
import { connectionError } from "./connection-error.ts";
import { vendedAdvice } from "./vended.ts";

const KMS_MESSAGE = /\bkms:[A-Z]|customer master key|\bKMS key/;

export function httpStatusOf(error: unknown): number | undefined {
  if (error instanceof S3ServiceException) return error.$metadata.httpStatusCode;
  // The SDK throws a parser's error for an outage whose reply is not XML, such as a load balancer's.
  const status = (error as Partial<S3ServiceException> | undefined)?.$response?.statusCode;
  return status && status >= 500 ? status : undefined;
}

export function errorNameOf(error: unknown): string {
  return error instanceof Error ? error.name : "";
}

export function explain(error: unknown, location: string, { anonymous }: S3Spec): LoadError {
  if (error instanceof LoadError) return error;
  const status = httpStatusOf(error);
  const name = errorNameOf(error);
  if (name === "CredentialsProviderError") {
    const next = "Set s3.secretName or the AWS_* variables, or s3.anonymous for a public bucket.";
    return new LoadError("StorageDenied", `No AWS credentials for ${location}. ${next}`);
  }
  if (name === "NoSuchBucket") {
    return new LoadError("BucketNotFound", `The bucket of ${location} does not exist. Check its name and s3.endpoint.`);
  }
  if (name === "InvalidObjectState") {
    return new LoadError(
      "ObjectArchived",
      `${location} is archived, in Glacier or an archive tier, and cannot be read. Restore it with \`aws s3api restore-object\`, and try again.`,
    );
  }
  if (status === undefined)
    return connectionError("S3", location, messageOf(error) || name, "s3.caSecretName or NODE_EXTRA_CA_CERTS");
  // The server's own message is left out, as some quote the access key.
  const answer = `S3 answered ${status}${/^(Unknown|Error$)/.test(name) || name === `${status}` ? "" : ` ${name}`} for ${location}.`;
  const passing = isPassingStatus(status) || status === 409 || /^RequestTimeout$|Throttling/.test(name);
  if (passing) return new TransientError("StorageUnavailable", answer);
  if (name.startsWith("KMS.") || KMS_MESSAGE.test(messageOf(error))) {
    const next = "Check that the key is enabled, and grant kms:Decrypt on it, with kms:GenerateDataKey for writing.";
    return new LoadError("StorageDenied", `${answer} Its KMS key may not be used. ${next}`);
  }
  const next = anonymous
    ? "It is not open to the public: remove s3.anonymous, and give credentials."
    : "Check the credentials, their permissions and s3.region.";
  return new LoadError("StorageDenied", `${answer} ${vendedAdvice(error, "s3") ?? next}`);
}
