// Short-lived credentials that a catalog gives out for a table's files. They are held in memory only, and never go in a
// message. Where the catalog gives none, a storage uses its SDK's own chain.

interface Vended {
  /** Applies only where the spec names no endpoint, and only ever receives these credentials. */
  endpoint?: string | undefined;
  /** In milliseconds since 1970. Undefined when the catalog does not say. */
  expiresAt?: number | undefined;
}

export interface VendedS3 extends Vended {
  is: "s3";
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string | undefined;
  region?: string | undefined;
}

export interface VendedAzure extends Vended {
  is: "azure";
  /** With no leading `?`. */
  sasToken: string;
}

export interface VendedGcs extends Vended {
  is: "gcs";
  /** An OAuth access token. */
  token: string;
}

export type VendedCredentials = VendedS3 | VendedAzure | VendedGcs;
type VendedFor<Kind> = Extract<VendedCredentials, { is: Kind }>;

/** Gives credentials by location. It may ask the catalog, and throws a TransientError where a retry may help. */
export interface CredentialVendor {
  /**
   * Credentials that are not about to expire, or undefined if the catalog gives none for this location. It is cheap, and
   * gives the same object until that is renewed, so a client can be kept for each in a WeakMap.
   */
  credentialsFor(location: string): Promise<VendedCredentials | undefined>;
  /** Says that the storage refused these, so that `credentialsFor` asks for new ones. */
  refused(credentials: VendedCredentials): void;
}

/** Sends one request with the location's vended credentials, if any, and once more with new ones if they are refused. */
export async function sendWithVended<Kind extends VendedCredentials["is"], Reply>(
  vendor: CredentialVendor | undefined,
  { kind, location, isRefusal }: { kind: Kind; location: string; isRefusal: (error: unknown) => boolean },
  send: (credentials: VendedFor<Kind> | undefined) => Promise<Reply>,
): Promise<Reply> {
  if (!vendor) return send(undefined);
  const current = async () => {
    const credentials = await vendor.credentialsFor(location);
    return credentials?.is === kind ? (credentials as VendedFor<Kind>) : undefined;
  };
  const first = await current();
  try {
    return await send(first);
  } catch (error) {
    if (!first || !isRefusal(error)) throw error;
    vendor.refused(first);
    const renewed = await current();
    if (renewed === first) throw noted(error);
    return send(renewed).catch((again: unknown) => {
      throw renewed && isRefusal(again) ? noted(again) : again;
    });
  }
}

const refusals = new WeakSet<object>();

function noted(error: unknown): unknown {
  refusals.add(Object(error));
  return error;
}

/** What to do about an error of `sendWithVended`, if it is a refusal of vended credentials. */
export function vendedAdvice(error: unknown, kind: VendedCredentials["is"]): string | undefined {
  if (!refusals.has(Object(error))) return undefined;
  const also = kind === "s3" ? "s3.region" : "its clock";
  return `It refused the credentials that the catalog vends. Check the catalog's own access to the files and ${also}, or give credentials in ${kind}.secretName.`;
}
