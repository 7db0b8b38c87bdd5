import type { z } from "zod";
import { azureSpec } from "./azure.ts";
import { gcsSpec } from "./gcs.ts";
import { s3Spec } from "./s3.ts";

/** How to reach each cloud. A source, a store and a snapshot repository each have their own. */
export const cloudFields = { s3: s3Spec.optional(), azure: azureSpec.optional(), gcs: gcsSpec.optional() };
export type CloudSpecs = z.output<z.ZodObject<typeof cloudFields>>;

export function cloudSecrets({ s3, azure, gcs }: CloudSpecs): (string | undefined)[] {
  return [s3?.secretName, s3?.caSecretName, azure?.secretName, gcs?.secretName];
}

/**
 * What tells two buckets of one name apart, for digests. With only `s3` it is what release 0.1.0 hashed. Where nothing else
 * names the account of an az:// URI, its Secret does.
 */
export function serverOf({ uri, s3, azure, gcs }: CloudSpecs & { uri?: string | undefined }): unknown {
  const isUnnamed = uri?.startsWith("az:") && !azure?.account && !azure?.endpoint;
  const others = [azure?.account, azure?.endpoint, isUnnamed ? azure?.secretName : undefined, gcs?.endpoint];
  return others.some((each) => each !== undefined) ? [s3?.endpoint, ...others] : s3?.endpoint;
}
