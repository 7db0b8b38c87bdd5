import { isRestError } from "@azure/core-rest-pipeline";
import type { AzureSpec } from "../../../crds/spec/azure.ts";
import { LoadError, TransientError } from "../../errors.ts";
import { NoReply } from "../../network/exchange.ts";
import { isPassingStatus } from "../../network/faults.ts";
import { connectionError } from "../connection-error.ts";
import { NoToken } from "../token-requests.ts";
import { vendedAdvice } from "../vended.ts";

// The SDK's errors hold the request, and Azure's messages quote what was signed. So only a status and a code are used.

/** Azure refused a SAS or token whose time is over. */
export class Expired extends Error {}

const NO_CONTAINER = ["ContainerNotFound", "ContainerBeingDeleted", "FilesystemNotFound"];
const ADVICE: Record<string, string> = {
  AuthenticationFailed: "Check the key or SAS, azure.account, and this machine's clock.",
  AuthorizationFailure: "Check the SAS, and that the account's firewall admits this network.",
  KeyBasedAuthenticationNotPermitted: "The account accepts no keys: use workload identity, or a user delegation SAS.",
};

function answerIn(error: unknown): { status: number; code: string } | undefined {
  const response = isRestError(error) ? error.response : undefined;
  if (!isRestError(error) || !response || response.status < 300) return undefined;
  const code = response.headers.get("x-ms-error-code") ?? error.code ?? "";
  return { status: response.status, code: /^[A-Za-z]{1,60}$/.test(code) ? code : "" };
}

export function isRefusal(error: unknown): boolean {
  return error instanceof Expired || [401, 403].includes(answerIn(error)?.status ?? 0);
}

export function saysExpired(error: unknown): boolean {
  const text = isRestError(error) ? (error.response?.bodyAsText ?? "") : "";
  return /token is expired|Lifetime validation failed|not valid in the specified (key )?time frame/i.test(text);
}

export function statusOf(error: unknown): number | undefined {
  const { status, code = "" } = answerIn(error) ?? {};
  if (NO_CONTAINER.includes(code) || code === "ResourceNotFound") return undefined;
  return code === "BlobAlreadyExists" ? 412 : status;
}

export function explain(error: unknown, location: string, { anonymous }: AzureSpec): LoadError {
  if (error instanceof LoadError) return error;
  if (error instanceof NoReply) return connectionError("Azure", location, error.message);
  if (error instanceof NoToken) return error.requests.explain(location) ?? noCredentials(location);
  if (error instanceof Expired) {
    const next =
      vendedAdvice(error, "azure") ?? "Put a new one in the Secret or the variable, and check this machine's clock.";
    return new LoadError("StorageDenied", `The SAS or token for ${location} has expired, or is not valid yet. ${next}`);
  }
  const { status, code = "" } = answerIn(error) ?? {};
  if (status === undefined) {
    const problem = `Azure's reply for ${location} was cut short, or is not a Blob service's.`;
    return new TransientError("StorageUnavailable", problem);
  }
  if (NO_CONTAINER.includes(code)) {
    const next = "Check its name, azure.account and azure.endpoint.";
    return new LoadError("BucketNotFound", `The container of ${location} does not exist. ${next}`);
  }
  if (code === "BlobArchived" || code === "BlobBeingRehydrated") {
    const next = "Rehydrate it with `az storage blob set-tier`, and try again once that has finished.";
    return new LoadError("ObjectArchived", `${location} is archived, and cannot be read. ${next}`);
  }
  const answer = `Azure answered ${status}${code && ` ${code}`} for ${location}.`;
  if (isPassingStatus(status)) return new TransientError("StorageUnavailable", answer);
  const usual =
    "Check the credentials: reading needs Storage Blob Data Reader, and writing Storage Blob Data Contributor.";
  const next = anonymous ? "It is not open to the public: remove azure.anonymous, and give credentials." : ADVICE[code];
  return new LoadError("StorageDenied", `${answer} ${vendedAdvice(error, "azure") ?? next ?? usual}`);
}

function noCredentials(location: string): LoadError {
  return new LoadError(
    "StorageDenied",
    `No Azure credentials for ${location}. Set azure.secretName, or AZURE_STORAGE_KEY, AZURE_STORAGE_SAS_TOKEN or ` +
      "AZURE_STORAGE_CONNECTION_STRING, or run `az login`. For workload identity, a pod needs the label azure.workload.identity/use.",
  );
}
