import { BlobServiceClient, StorageSharedKeyCredential } from "@azure/storage-blob";
import type { AzureSpec } from "../../../crds/spec/azure.ts";
import { LoadError } from "../../errors.ts";
import type { ReadSecret } from "../../secrets.ts";
import { type Renewing, renewing } from "../renewing.ts";
import { type Account, type AzureKeys, accountOf, isAzureAddress, keysIn, statedAccount } from "./account.ts";
import { blobOptions } from "./transport.ts";

export interface Connection {
  account: Account;
  service: BlobServiceClient;
  /** When its SAS ends, in milliseconds since 1970. */
  expiresAt: number | undefined;
}

export interface AzurePlace {
  spec: AzureSpec;
  /** The location that the storage was opened for. */
  root: string | undefined;
  inPod: boolean | undefined;
  timeoutMs: number;
}

/** The connection with the Secret's credentials, or else with the environment's. */
export function ownConnection(place: AzurePlace, readSecret: ReadSecret): Renewing<Connection> {
  const { secretName } = place.spec;
  return renewing(
    async () => (secretName ? readSecret(secretName) : process.env),
    (values) => connect(place, secretName ? keysOfSecret(place, secretName, values) : keysOfEnvironment(place, values)),
  );
}

export function connect({ spec, root, timeoutMs }: AzurePlace, keys: AzureKeys): Connection {
  const account = accountOf(spec, root, keys);
  const sas = keys.key ? undefined : keys.sas?.replace(/^\?/, "");
  const url = `${account.endpoint.replace(/\/+$/, "")}${sas ? `?${sas}` : ""}`;
  const needsToken = !keys.key && !sas && !spec.anonymous;
  if (needsToken && !url.startsWith("https:")) {
    const next = "Use https://, or give a key or a SAS in azure.secretName or the AZURE_STORAGE_* variables.";
    throw new LoadError("StorageDenied", `A token cannot be sent to ${account.endpoint}, which has no TLS. ${next}`);
  }
  const credential = keys.key
    ? new StorageSharedKeyCredential(account.name ?? "", keys.key)
    : needsToken
      ? lazyChain()
      : undefined;
  const expiresAt = Date.parse(new URLSearchParams(sas).get("se") ?? "") || undefined;
  return { account, expiresAt, service: new BlobServiceClient(url, credential, blobOptions(timeoutMs)) };
}

function lazyChain() {
  const chain = import("./identity.ts").then(({ chainCredential }) => chainCredential());
  return { getToken: async (scopes: string | string[]) => (await chain).getToken(scopes) };
}

function keysOfSecret({ spec, root }: AzurePlace, name: string, values: Record<string, string | undefined>): AzureKeys {
  const keys = keysIn(values, `Secret "${name}"`);
  if (!keys.key && !keys.sas) {
    const names = "AZURE_STORAGE_KEY, AZURE_STORAGE_SAS_TOKEN or AZURE_STORAGE_CONNECTION_STRING";
    throw new LoadError("SecretKeyMissing", `Secret "${name}" needs the key ${names}. Add one.`);
  }
  const stated = statedAccount(spec, root);
  if (!stated || !keys.account || stated === keys.account) return keys;
  const problem = `Secret "${name}" is for another storage account than ${stated}.`;
  throw new LoadError("StorageDenied", `${problem} Correct azure.account or the Secret.`);
}

/** Variables that name an account apply to that account alone. */
function keysOfEnvironment({ spec, root, inPod }: AzurePlace, values: Record<string, string | undefined>): AzureKeys {
  if (inPod && spec.endpoint && !spec.anonymous && !isAzureAddress(spec.endpoint)) {
    const problem = `A pod's own identity is sent only to Azure, and not to ${spec.endpoint}.`;
    throw new LoadError("EndpointNotAllowed", `${problem} Set azure.secretName or azure.anonymous.`);
  }
  const { key, sas, ...address } = keysIn(values, "the environment");
  const stated = statedAccount(spec, root);
  if (stated && address.account && stated !== address.account) return {};
  return spec.anonymous ? address : { ...address, key, sas };
}
