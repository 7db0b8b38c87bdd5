import { bucketLocation } from "../storage/location.ts";
import type { Grant } from "./catalog.ts";

export type Properties = Record<string, string | undefined>;

const SAS_TOKEN = "adls.sas-token.";

/** The credentials in a REST catalog's reply. Those for a prefix come before those in the table's own properties. */
export function grantsIn(table: Properties, byPrefix: { prefix: string; config: Properties }[]): Grant[] {
  // A prefix's keys are never mixed with the table's, whose session token or expiry is of other keys.
  const places = Object.fromEntries(Object.entries(table).filter(([key]) => /endpoint$|region$|\.host$/.test(key)));
  return [
    // A prefix that names no bucket, such as "s3", stands for all of its storage.
    ...byPrefix.flatMap(({ prefix, config }) => grantsOf(bucketLocation(prefix) ?? "", { ...places, ...config })),
    ...grantsOf("", table),
  ];
}

function grantsOf(prefix: string, config: Properties): Grant[] {
  const expiry = (key: string) => Number(config[key] ?? config["expiration-time"]) || undefined;
  const grants: Grant[] = [];
  const [accessKeyId, secretAccessKey] = [config["s3.access-key-id"], config["s3.secret-access-key"]];
  if (accessKeyId && secretAccessKey) {
    const keys = { accessKeyId, secretAccessKey, sessionToken: config["s3.session-token"] || undefined };
    const region = config["client.region"] || config["s3.region"] || undefined;
    const [endpoint, expiresAt] = [endpointIn(config["s3.endpoint"]), expiry("s3.session-token-expires-at-ms")];
    grants.push({ prefix, credentials: { is: "s3", ...keys, region, endpoint, expiresAt } });
  }
  const token = config["gcs.oauth2.token"];
  if (token) {
    const [endpoint, expiresAt] = [endpointIn(config["gcs.service.host"]), expiry("gcs.oauth2.token-expires-at")];
    grants.push({ prefix, credentials: { is: "gcs", token, endpoint, expiresAt } });
  }
  for (const [key, sas] of Object.entries(config)) {
    if (!key.startsWith(SAS_TOKEN) || !sas) continue;
    // The key ends in the account, or in its host's name.
    const host = key.slice(SAS_TOKEN.length);
    const [sasToken, expiresAt] = [sas.replace(/^\?/, ""), expiry(`adls.sas-token-expires-at-ms.${host}`)];
    grants.push({ prefix, account: host.split(".")[0], credentials: { is: "azure", sasToken, expiresAt } });
  }
  return grants;
}

/** Undefined for anything but a plain web address. */
export function endpointIn(url: string | null | undefined): string | undefined {
  return url && /^https?:\/\/[^@?#\s]+$/.test(url) && URL.canParse(url) ? url : undefined;
}
