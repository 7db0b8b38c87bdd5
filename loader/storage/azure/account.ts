import type { AzureSpec } from "../../../crds/spec/azure.ts";
import { LoadError } from "../../errors.ts";
import { addressOf } from "../location.ts";

const PUBLIC_DOMAIN = "core.windows.net";
export const AZURE_DOMAINS = [PUBLIC_DOMAIN, "core.usgovcloudapi.net", "core.chinacloudapi.cn", "fabric.microsoft.com"];

/** What a Secret or the environment says. With no key and no SAS, the SDK's chain applies. */
export interface AzureKeys {
  key?: string | undefined;
  sas?: string | undefined;
  account?: string | undefined;
  domain?: string | undefined;
  endpoint?: string | undefined;
}

/** The one account that a storage sends requests to. */
export interface Account {
  /** Absent where only an endpoint was given, which does not name it. */
  name: string | undefined;
  /** What follows `.dfs.` in its abfss:// locations. Absent where an endpoint was given, and no such location. */
  domain: string | undefined;
  endpoint: string;
}

/** `from` names the Secret or the environment, for messages. A value is never quoted. */
export function keysIn(values: Record<string, string | undefined>, from: string): AzureKeys {
  const [key, sas, text] = ["KEY", "SAS_TOKEN", "CONNECTION_STRING"].map(
    (name) => values[`AZURE_STORAGE_${name}`]?.trim() || undefined,
  );
  if (key || sas || !text) return { key, sas, account: values.AZURE_STORAGE_ACCOUNT?.trim() || undefined };
  const part = (name: string) => new RegExp(`(?:^|;)\\s*${name}=([^;]+)`, "i").exec(text)?.[1]?.trim();
  const keys = {
    key: part("AccountKey"),
    sas: part("SharedAccessSignature"),
    account: part("AccountName"),
    domain: part("EndpointSuffix"),
    endpoint: part("BlobEndpoint"),
  };
  const isAddress = keys.endpoint === undefined || /^https?:\/\/[^/?#@ ]+(\/[^?# ]*)?$/.test(keys.endpoint);
  if ((keys.key || keys.sas) && isAddress && URL.canParse(keys.endpoint ?? `https://${keys.domain}`))
    return { ...keys, account: keys.account ?? accountAt(keys.endpoint) };
  throw new LoadError(
    "SecretKeyMissing",
    `AZURE_STORAGE_CONNECTION_STRING in ${from} needs AccountKey or SharedAccessSignature, and any BlobEndpoint must be an address with no query.`,
  );
}

function accountAt(endpoint: string | undefined): string | undefined {
  return /^https:\/\/([a-z0-9]+)\.(?:privatelink\.)?blob\./.exec(endpoint ?? "")?.[1];
}

/** The account that an abfss:// location names. */
export function accountIn(location: string | undefined): { name: string; domain: string } | undefined {
  const [, name, domain] = /^abfss:\/\/[^/@]+@([^./]+)\.dfs\.([^/]+)/.exec(location ?? "") ?? [];
  return name && domain ? { name, domain } : undefined;
}

/** The account's name as the manifest gives it. `root` is the location that the storage was opened for. */
export function statedAccount(spec: AzureSpec, root: string | undefined): string | undefined {
  return spec.account ?? accountIn(root)?.name;
}

/** Its address comes from the manifest, a Secret or a catalog, and never from a location that a table's files name. */
export function accountOf(spec: AzureSpec, root: string | undefined, keys: AzureKeys): Account {
  const endpoint = spec.endpoint ?? keys.endpoint;
  const name = statedAccount(spec, root) ?? keys.account ?? accountAt(endpoint);
  const domain = accountIn(root)?.domain ?? keys.domain;
  if (endpoint && (name || !keys.key)) return { name, domain, endpoint };
  if (!endpoint && domain && domain !== keys.domain && !AZURE_DOMAINS.includes(domain))
    throw new LoadError(
      "AzureAccountMissing",
      `${root} is on no domain of Azure's. Correct it, or set azure.endpoint.`,
    );
  if (name && /^[a-z0-9-]+$/.test(name))
    return { name, domain: domain ?? PUBLIC_DOMAIN, endpoint: `https://${name}.blob.${domain ?? PUBLIC_DOMAIN}` };
  throw accountMissing(root);
}

function accountMissing(location: string | undefined): LoadError {
  return new LoadError(
    "AzureAccountMissing",
    `No storage account is named${location ? ` for ${location}` : ""}. Set azure.account, or AZURE_STORAGE_ACCOUNT on the command line.`,
  );
}

/** An az:// location as abfss://. Throws where only an endpoint is known, which does not name its account. */
export function inAccount({ name, domain = PUBLIC_DOMAIN }: Account, location: string): string {
  if (!name) throw accountMissing(location);
  const { bucket, root } = addressOf(location);
  return `abfss://${bucket}@${name}.dfs.${domain}${location.slice(root.length)}`;
}

export function isAzureAddress(endpoint: string): boolean {
  const { protocol, hostname } = new URL(endpoint);
  return protocol === "https:" && AZURE_DOMAINS.some((domain) => hostname.endsWith(`.blob.${domain}`));
}

/** Another account's container of the same name holds other files, and must not be sent this account's credentials. */
export function requireAccount({ name, domain }: Account, location: string): void {
  const named = accountIn(location);
  if (!named || (named.name === name && named.domain === (domain ?? named.domain))) return;
  throw new LoadError(
    "AzureAccountDiffers",
    `${location} is not in the storage account that the credentials are for${name ? `, ${name}` : ""}. ` +
      "Each source, store and snapshot uses one account: correct azure.account, or copy the files into it.",
  );
}
