import { LoadError, TransientError } from "../errors.ts";
import { isCertificateFault } from "../network/faults.ts";

/** For a request that got no reply. `caSettings` names where the service's CA can be given. */
export function connectionError(
  service: string,
  location: string,
  cause: string,
  caSettings = "NODE_EXTRA_CA_CERTS",
): LoadError {
  if (!isCertificateFault(cause)) {
    return new TransientError("StorageUnreachable", `Cannot reach ${service} for ${location}: ${cause}.`);
  }
  const next = `Give its CA in ${caSettings}, and use a name that the certificate has.`;
  return new LoadError(
    "CertificateUntrusted",
    `The certificate of ${service} for ${location} is not trusted: ${cause.split(";")[0]}. ${next}`,
  );
}
