import { z } from "zod";
import { withRules } from "../rule.ts";

// Patterns here must mean the same in JavaScript and in Go's RE2: no lookaround, no flags.
const DNS_SUBDOMAIN = /^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$/;

export const objectName = z.string().max(253).regex(DNS_SUBDOMAIN, "must be a Kubernetes object name");

export const fieldPath = z.string().min(1).max(1024);

export const percentage = z
  .string()
  .max(12)
  .regex(/^(100(\.0+)?|[0-9]{1,2}(\.[0-9]+)?)%$/, "must be a percentage from 0% to 100%, such as 0.5%");

export function fractionOf(percent: string): number {
  return Number.parseFloat(percent) / 100;
}

export const duration = z
  .string()
  .max(8)
  .regex(/^[1-9][0-9]*[smh]$/, "must be a whole number of seconds, minutes or hours, such as 90s or 30m");

export function millisecondsOf(text: string): number {
  const seconds = text.endsWith("h") ? 3600 : text.endsWith("m") ? 60 : 1;
  return Number.parseInt(text, 10) * seconds * 1000;
}

export const noCredentials = {
  cel: "!self.matches('^[a-z0-9]+://[^/]*@')",
  holds: (url: string) => !/^[a-z0-9]+:\/\/[^/]*@/.test(url),
  message: "must not contain credentials; put them in a Secret",
};

export const httpUrl = withRules(
  z
    .string()
    .max(2048)
    .regex(/^https?:\/\/[^/?# ]+(\/[^?# ]*)?$/, "must be an http:// or https:// URL with no query"),
  noCredentials,
);

/** A SAS, a signed URL or a password, in the URI of a cloud whose URIs may hold an @ or a glob's ?. */
export const noSignature = {
  cel: "!self.matches('^(az|abfss|gs)://([^/]*:[^/]*@|.*[?&](sig|X-Goog-Signature)=)')",
  holds: (uri: string) => !/^(az|abfss|gs):\/\/([^/]*:[^/]*@|.*[?&](sig|X-Goog-Signature)=)/.test(uri),
  message: "must not contain a password or a signature; put it in a Secret",
};

const ABFSS = "abfss://[A-Za-z0-9_$-]+@[a-z0-9-]+[.]dfs[.][a-z0-9.-]+(/|$)";
const KNOWN_SCHEME = `^((s3a?|az|gs)://[^/]|file://|${ABFSS})`;

export const storageUri = withRules(
  z.string().min(1).max(2048),
  {
    ...noCredentials,
    cel: `${noCredentials.cel} || self.startsWith('abfss://')`,
    holds: (uri) => noCredentials.holds(uri) || uri.startsWith("abfss://"),
  },
  noSignature,
  {
    cel: `!self.matches('^[A-Za-z][A-Za-z0-9+.-]*://') || self.matches('${KNOWN_SCHEME}')`,
    holds: (uri) => !/^[A-Za-z][A-Za-z0-9+.-]*:\/\//.test(uri) || new RegExp(KNOWN_SCHEME).test(uri),
    message:
      "must be s3://bucket/..., gs://bucket/..., az://container/..., abfss://container@account.dfs.core.windows.net/..., file:// or a path",
  },
);

export const indexName = withRules(
  z
    .string()
    .max(200)
    .regex(
      /^[^-_+A-Z\\/*?"<>|,#: ][^A-Z\\/*?"<>|,#: ]*$/,
      'must be lower case, not start with - _ or +, and hold no space or \\ / * ? " < > | , # :',
    ),
  {
    cel: "self != '.' && self != '..'",
    holds: (name) => name !== "." && name !== "..",
    message: "must not be . or ..",
  },
);

/** JSON that we pass on without looking inside. */
export const opaqueObject = z.record(z.string(), z.unknown()).meta({ "x-kubernetes-preserve-unknown-fields": true });

/** A map of bounded size, which CEL's cost estimate requires. */
export function boundedMap<Value extends z.ZodType>(value: Value, maxEntries: number): z.ZodRecord<z.ZodString, Value> {
  return z
    .record(z.string(), value)
    .refine((map) => Object.keys(map).length <= maxEntries, `must have at most ${maxEntries} entries`)
    .meta({ maxProperties: maxEntries });
}
