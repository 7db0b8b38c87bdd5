import { defaultProvider } from "@aws-sdk/credential-provider-node";
import { LoadError, TransientError } from "../errors.ts";
import { ProxyError } from "../network/proxy-error.ts";
import type { ReadSecret } from "../secrets.ts";
import { credentialsIn } from "./aws-credentials.ts";
import { AwsHttpHandler } from "./aws-http.ts";

/** What errors say about the service that is signed for. */
export interface SigningErrors {
  /** The reason when a proxy keeps the credentials out of reach. */
  unreachable: string;
  /** Follows "There are no AWS credentials". */
  purpose: string;
  /** The field that names a Secret. */
  setting: string;
}

/** For a signer: the credentials in a Secret, or with none, those of the SDK's chain. */
export function signingCredentials(
  { region, secretName }: { region: string; secretName?: string | undefined },
  readSecret: ReadSecret,
  { unreachable, purpose, setting }: SigningErrors,
) {
  const chain = defaultProvider({ clientConfig: { region, requestHandler: new AwsHttpHandler() } });
  return async () => {
    if (secretName) return credentialsIn(secretName, await readSecret(secretName));
    return chain().catch((error: unknown) => {
      if (error instanceof LoadError) throw error;
      if (error instanceof ProxyError)
        throw new TransientError(unreachable, `Cannot get AWS credentials: ${error.message}.`);
      const next = `Set ${setting} or the AWS_* variables, or give the ServiceAccount a role.`;
      throw new LoadError("AuthenticationFailed", `There are no AWS credentials ${purpose}. ${next}`);
    });
  };
}
