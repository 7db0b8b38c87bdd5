import type { CloudSpecs } from "../../crds/spec/clouds.ts";
import { keysIn } from "../storage/azure/account.ts";

/** Gives a Secret's name, or undefined where the variable stands in for that Secret. */
export type UnlessVariable = (secretName: string | undefined, variable: string | undefined) => string | undefined;

/**
 * How a source, store or repository is reached, once the variables are taken in. An account or server that only they name
 * goes in the spec, so that its position is not taken for another's.
 */
export function withCloudVariables(
  { uri, s3, azure, gcs }: CloudSpecs & { uri?: string | undefined },
  unless: UnlessVariable,
): CloudSpecs {
  const { env } = process;
  const azureKeys = env.AZURE_STORAGE_KEY || env.AZURE_STORAGE_SAS_TOKEN || env.AZURE_STORAGE_CONNECTION_STRING;
  const ownAzure = azure && { ...azure, secretName: unless(azure.secretName, azureKeys) };
  const lacksAccount = uri?.startsWith("az:") && !ownAzure?.secretName && !azure?.account && !azure?.endpoint;
  const { account, endpoint } = lacksAccount ? keysIn(env, "the environment") : {};
  const emulator = uri?.startsWith("gs:") && env.STORAGE_EMULATOR_HOST?.replace(/^(?!https?:\/\/|$)/, "http://");
  return {
    s3: s3 && {
      ...s3,
      secretName: unless(s3.secretName, env.AWS_ACCESS_KEY_ID ?? env.AWS_PROFILE),
      caSecretName: unless(s3.caSecretName, env.NODE_EXTRA_CA_CERTS),
    },
    azure: account || endpoint ? { ...ownAzure, account, endpoint } : ownAzure,
    gcs: gcs
      ? { ...gcs, secretName: unless(gcs.secretName, env.GOOGLE_APPLICATION_CREDENTIALS) }
      : emulator
        ? { endpoint: emulator, anonymous: true }
        : undefined,
  };
}
