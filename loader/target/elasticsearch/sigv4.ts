import { Sha256 } from "@smithy/core/checksum";
import { SignatureV4 } from "@smithy/signature-v4";
import type { AwsSpec } from "../../../crds/spec/aws.ts";
import type { ReadSecret } from "../../secrets.ts";
import { signingCredentials } from "../../storage/aws-signing.ts";

export interface Unsigned {
  method: string;
  url: URL;
  body: Buffer | undefined;
}

/** Gives the headers that make a request acceptable to Amazon OpenSearch Service. */
export type Sign = (request: Unsigned) => Promise<Record<string, string>>;

export function sigV4({ region, service, secretName }: AwsSpec, readSecret: ReadSecret): Sign {
  const credentials = signingCredentials({ region, secretName }, readSecret, {
    unreachable: "ClusterUnreachable",
    purpose: "to sign requests with",
    setting: "target.aws.secretName",
  });
  const signer = new SignatureV4({ region, service, credentials, sha256: Sha256 });
  return async ({ method, url, body }) => {
    const { protocol, hostname, host, pathname: path, searchParams } = url;
    const query = Object.fromEntries(searchParams);
    return (await signer.sign({ method, protocol, hostname, path, query, headers: { host }, body })).headers;
  };
}
