import { rootCertificates } from "node:tls";
import { S3Client, type S3ClientConfig } from "@aws-sdk/client-s3";
import { defaultProvider } from "@aws-sdk/credential-provider-node";
import type { S3Spec } from "../../crds/spec/s3.ts";
import { type ReadSecret, readCa } from "../secrets.ts";
import { credentialsIn } from "./aws-credentials.ts";
import { AwsHttpHandler } from "./aws-http.ts";
import { profileRegion } from "./aws-region.ts";
import type { VendedS3 } from "./vended.ts";

const DEFAULT_REGION = "us-east-1";

/** A client reads its CA once, so a rotated one takes a new client. */
export function s3Client(spec: S3Spec, readSecret: ReadSecret, vended?: VendedS3): S3Client {
  const { env } = process;
  // The SDK's notice about Node 20's end of support is not ours to print.
  env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  const ownServer = spec.endpoint ?? vended?.endpoint ?? env.AWS_ENDPOINT_URL_S3 ?? env.AWS_ENDPOINT_URL;
  const { caSecretName } = spec;
  const ca = caSecretName === undefined ? undefined : () => readCa(readSecret, caSecretName);
  // Keys from a Secret have nothing to do with this machine's profile.
  const usualRegion = spec.secretName ? DEFAULT_REGION : profileRegion(DEFAULT_REGION);
  return new S3Client({
    region: spec.region ?? vended?.region ?? (env.AWS_REGION || env.AWS_DEFAULT_REGION || usualRegion),
    ...(ownServer ? { endpoint: ownServer, forcePathStyle: true } : { followRegionRedirects: true }),
    ...(vended ? { credentials: keysOf(vended) } : authentication(spec, readSecret, ca)),
    // The run retries, so that status can say what it waits for.
    maxAttempts: 1,
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
    requestHandler: new AwsHttpHandler(ca),
  });
}

function keysOf({ accessKeyId, secretAccessKey, sessionToken }: VendedS3) {
  return { accessKeyId, secretAccessKey, sessionToken };
}

function authentication(
  { secretName, anonymous }: S3Spec,
  readSecret: ReadSecret,
  ca: (() => Promise<string>) | undefined,
): S3ClientConfig {
  // The SDK has no switch for this. Without some credentials it would go looking for them.
  if (anonymous)
    return { credentials: { accessKeyId: "", secretAccessKey: "" }, signer: { sign: async (request) => request } };
  if (secretName) return { credentials: async () => credentialsIn(secretName, await readSecret(secretName)) };
  // STS and SSO may be Amazon's own, even when the bucket is behind a private CA.
  const requestHandler = new AwsHttpHandler(ca && (async () => [...rootCertificates, await ca()]));
  return { credentialDefaultProvider: (init) => defaultProvider({ ...init, clientConfig: { requestHandler } }) };
}
