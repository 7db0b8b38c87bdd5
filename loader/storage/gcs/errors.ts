import type { GcsSpec } from "../../../crds/spec/gcs.ts";
import { LoadError, TransientError } from "../../errors.ts";
import { type HttpReply, NoReply } from "../../network/exchange.ts";
import { isPassingStatus } from "../../network/faults.ts";
import { connectionError } from "../connection-error.ts";
import { NoToken } from "../token-requests.ts";
import { vendedAdvice } from "../vended.ts";

/** GCS answered with an error. Its own message is left out, as it names the account. */
export class GcsAnswer extends Error {
  readonly status: number;
  /** Such as `forbidden`. Empty where the reply is not JSON, as for a download. */
  readonly code: string;
  readonly lacksBucket: boolean;
  readonly permission: string | undefined;

  /** `namesObject` is false for a request that can miss nothing but its bucket. */
  constructor({ status, body }: HttpReply, namesObject: boolean) {
    super(`GCS answered ${status}`);
    const text = body.toString();
    this.status = status;
    this.code = /"reason"\s*:\s*"([A-Za-z]{1,60})"/.exec(text)?.[1] ?? "";
    this.lacksBucket = status === 404 && (!namesObject || text.includes("The specified bucket does not exist"));
    this.permission = /\bstorage\.objects\.[a-z]+/.exec(text)?.[0];
  }

  get isThrottled(): boolean {
    return this.status === 429 || /rateLimitExceeded$/i.test(this.code);
  }
}

export function isRefusal(error: unknown): boolean {
  return error instanceof GcsAnswer && !error.isThrottled && [401, 403].includes(error.status);
}

export function statusOf(error: unknown, { anonymous }: GcsSpec): number | undefined {
  if (!(error instanceof GcsAnswer) || error.lacksBucket || error.isThrottled) return undefined;
  // A bad token says nothing of whether this object may be read.
  return error.status === 401 && !anonymous ? undefined : error.status;
}

export function explain(error: unknown, location: string, spec: GcsSpec): LoadError {
  if (error instanceof LoadError) return error;
  if (error instanceof NoReply) return connectionError("GCS", location, error.message);
  if (error instanceof NoToken) return error.requests.explain(location) ?? noCredentials(location, spec);
  if (!(error instanceof GcsAnswer))
    return new TransientError("StorageUnavailable", `The reply for ${location} was cut short, or is not from GCS.`);
  const { status, code, permission } = error;
  if (error.lacksBucket)
    return new LoadError(
      "BucketNotFound",
      `The bucket of ${location} does not exist. Check its name and gcs.endpoint.`,
    );
  const answer = `GCS answered ${status}${code && ` ${code}`} for ${location}.`;
  if (isPassingStatus(status) || error.isThrottled) return new TransientError("StorageUnavailable", answer);
  if (spec.anonymous) {
    const next = "It is not open to the public: remove gcs.anonymous, and give credentials.";
    return new LoadError("StorageDenied", `${answer} ${next}`);
  }
  const [cause, next] =
    status === 401
      ? [" The token has expired, or was revoked.", "Renew the credentials, and check this machine's clock."]
      : [
          permission ? ` The credentials lack ${permission}.` : "",
          "Check the roles: reading needs roles/storage.objectViewer, and writing roles/storage.objectUser.",
        ];
  return new LoadError("StorageDenied", `${answer}${cause} ${vendedAdvice(error, "gcs") ?? next}`);
}

function noCredentials(location: string, { secretName }: GcsSpec): LoadError {
  const next = secretName
    ? `The private key in Secret "${secretName}" cannot be used. Put the whole key file in credentials.json.`
    : "Set gcs.secretName, or GOOGLE_APPLICATION_CREDENTIALS to a key file, or run `gcloud auth application-default login`. On GKE, turn on workload identity. For a public bucket, set gcs.anonymous.";
  return new LoadError("StorageDenied", `No Google credentials for ${location}. ${next}`);
}
